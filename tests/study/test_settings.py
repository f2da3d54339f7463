from datetime import date
from pathlib import Path

import pytest
import yaml
from snakemake.cli import parse_config

from levycore.study.plan import Plan
from levycore.study.settings import RULES, SettingsError, as_written, load_settings
from support.workflow import ROOT


def settings_from(text):
    return load_settings(yaml.safe_load(text))


def test_the_written_config_has_the_defaults():
    assert (
        yaml.safe_load((ROOT / "config.yaml").read_text()) == load_settings({}) and len(RULES) > 40
    )


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("saved").glob("*.yaml")), ids=lambda path: path.name
)
def test_released_configs_still_load_whole(path):
    stored = yaml.safe_load(path.read_text())
    assert stored.items() <= load_settings(stored).items()


def test_text_from_the_command_line_is_converted():
    given = {
        "symbols": "ON, 7203",
        "bar_minutes": ["30", "10"],
        "download": "False",
        "end": "null",
        "data": 2024,
    }
    settings = load_settings(given | {"start": date(2024, 8, 6), "simulated_days": "1e3"})
    expected = {
        "symbols": ["ON", "7203"],
        "bar_minutes": [30, 10],
        "download": False,
        "end": None,
        "data": "2024",
    }
    assert (expected | {"start": "2024-08-06", "simulated_days": 1000}).items() <= settings.items()
    assert settings_from("bar_minutes: 30")["bar_minutes"] == [30]


@pytest.mark.parametrize(
    "text", ["2024_25", "1e3", "007", "2024.10", "True", "{symbol}", "[old] bars", "a #1", "a: b"]
)
def test_a_path_on_the_command_line_stays_as_written(text):
    arguments = [f"data={text}", "venues=01"]
    settings = load_settings(as_written(parse_config(arguments), arguments, []))
    assert (settings["data"], settings["venues"]) == (text, ["01"])


def test_a_path_in_a_file_stays_as_written(tmp_path):
    (tmp_path / "config.yaml").write_text("data: 2024_25\nseed: 1_000")
    config = as_written({"data": 202425, "seed": 1000}, [], [tmp_path / "config.yaml"])
    assert config == {"data": "2024_25", "seed": 1000}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol: [A, B]", "Did you mean `symbols`"),
        ("symbols: [ON, MSFT]", "in quotes"),
        ("symbols: [7203, 6758]", "in quotes"),
        ("symbols: [MSFT]", "Two or more"),
        ("symbols: [MSFT, '=1+1']", "a letter or digit"),
        ("symbols: [BTC/USDT, BTC-USDT]", "share the file name"),
        ("portfolio: {IBM: 1}", "IBM, which is not in `symbols`"),
        ("portfolio: {CSCO: 0}", "not all 0"),
        ("portfolio: CSCO:1,CSCO:2", "The weight of each symbol"),
        ("bar_minutes: [0]", "from 1 to 1440"),
        ("bar_minutes: [7.5]", "whole minutes"),
        ("start: 06/08/2024", "as 2024-08-06"),
        ("start: '2024-02-30'", "date that exists"),
        ("{start: 2024-03-02, end: 2024-03-01}", "is after `end`"),
        ("start: 2024-03-01", "both `start` and `end`"),
        ("clock: volume", "needs `data`"),
        ("overnight: no", "keep, or drop"),
        ("calendar: London", "XLON"),
        ("timezone: New York", "America/New_York"),
        ("encoding: rot13", "cp1252"),
        ("copula: gumbel", "choose from Clayton, Logistic"),
        ("candidate_copulas: [independence]", "have a density"),
        ("increments_margin: stable_process", "no variance"),
        ("series_cut: 20", "unless `simulation` is series"),
        ("{download: true, data: bars}", "one source"),
        ("download_url: http://example.org", "https"),
        ("pairs: [[CSCO, AAPL]]", "must be in `symbols`"),
    ],
)
def test_a_bad_setting_gets_its_remedy(text, message):
    with pytest.raises(SettingsError, match=message):
        settings_from(text)


@pytest.mark.parametrize("count", [2, 3, 7, 100])
def test_batches_hold_every_pair_once_and_grow_with_the_symbols(count):
    plan = Plan(load_settings({"symbols": [f"S{k}" for k in range(count)]}))
    batched = [pair for pairs in plan.batches.values() for pair in pairs]
    assert batched == plan.pairs and len(batched) == count * (count - 1) // 2
    assert (
        len(plan.batches) <= count / 5 + 1
        and len(plan.chosen) <= 6
        and len(plan.numbered_figures()) == 7
    )


@pytest.mark.parametrize("text", ["MSFT:-0.5,CSCO:1", "{MSFT: -0.5, CSCO: 1, INTC: 0}"])
def test_the_portfolio_from_the_command_line(text):
    plan = Plan(load_settings(parse_config([f"portfolio={text}"])))
    assert plan.held["portfolio"] == {"CSCO": 1, "MSFT": -0.5}
    assert "portfolio" not in Plan(load_settings({"symbols": "A,B"})).held


def test_a_users_own_keys_are_let_through_once_they_are_named():
    with pytest.raises(SettingsError, match="list it in `own_keys`"):
        settings_from("threshold: 3")
    assert "threshold" not in settings_from("{threshold: 3, own_keys: [threshold]}")


def test_symbols_may_differ_in_case_alone_where_file_names_can(monkeypatch):
    monkeypatch.setattr("levycore.study.settings._file_names_ignore_case", lambda: False)
    assert list(Plan(settings_from("symbols: [TPC, TpC]")).chosen) == ["TPC_vs_TpC"]
    monkeypatch.setattr("levycore.study.settings._file_names_ignore_case", lambda: True)
    with pytest.raises(SettingsError, match="share the file name"):
        settings_from("symbols: [TPC, TpC]")


@pytest.mark.parametrize(
    ("pairs", "held"),
    [
        ([["CSCO", "INTC"]], [("CSCO", 1), ("INTC", -2)]),
        ([["INTC", "CSCO"]], [("CSCO", -2), ("INTC", 1)]),
        ([["INTC", "CSCO"], ["CSCO", "INTC"]], [("CSCO", -2), ("INTC", 1)]),
    ],
)
def test_a_pairs_weights_go_by_the_order_in_which_it_is_written(pairs, held):
    plan = Plan(load_settings({"pairs": pairs, "forecast_weights": [1, -2]}))
    assert (
        plan.chosen == {"CSCO_vs_INTC": ("CSCO", "INTC")}
        and list(plan.held["CSCO_vs_INTC"].items()) == held
    )
    assert ["first listing: INTC, then CSCO" in warning for warning in plan.warnings()] == [
        True
    ] * (len(pairs) - 1)


def test_the_demo_has_its_own_bars_and_all_their_days():
    settings = load_settings({"demo": "true", "start": "2010-01-01"})
    assert (settings["bar_minutes"], settings["clock"]) == ([1440], "volume")
    assert Plan(settings).window == {"start": "2010-01-01", "end": None}
    # A cluster's jobs, and a module, are given the settings as they came out.
    assert load_settings(settings) == settings


@pytest.mark.parametrize(
    "clash", [{"data": "bars"}, {"download": True}, {"symbols": "A,B"}, {"bar_minutes": 5}]
)
def test_the_demo_overrides_no_setting_in_silence(clash):
    with pytest.raises(SettingsError, match=f"`demo` and `{next(iter(clash))}` are both set"):
        load_settings({"demo": True} | clash)


def test_the_study_needs_a_clock():
    with pytest.raises(ValueError, match="needs a clock.*read_bars"):
        load_settings({"data": "files", "clock": "none"})


def test_an_absurd_horizon_is_refused_before_the_run():
    assert load_settings({"bar_minutes": [30], "horizon": 253})["horizon"] == 253
    with pytest.raises(SettingsError, match="`horizon` counts bars"):
        load_settings({"bar_minutes": [1440], "horizon": 253})
