"""Small daily and hourly files in the layouts of real exports, each with its right answer."""

import warnings

import pandas as pd
import pytest

import levycore as lc

MUMBAI = {"calendar": "XBOM"}
BHAV = MUMBAI | {"time_column": "DATE1", "trades_column": "NO_OF_TRADES"}
BROKER = {"calendar": "FX", "trades_column": "tick_volume"}
COIN = {"calendar": "24/7"}


def read(real_data, case, symbols, settings):
    minutes = 60 if case in ("hourly", "broker-epochs") else 1440
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        return lc.read_bars(real_data / "daily-cases" / case, symbols.split(), minutes, **settings)


@pytest.mark.parametrize(
    ("case", "symbols", "settings", "count", "totals"),
    [
        ("file-a-day", "AAA BBB", {}, 10, [82_597, 84_294]),
        ("text-dates", "AAA", {}, 19, [166_870]),
        ("unfinished-bar/whole_AAA.csv", "AAA", COIN, 500, None),
        ("broker-epochs", "AAABBB", BROKER | {"timezone": "Europe/Athens"}, 4077, [8_483_012]),
        ("outside-window", "AAA", {"start": "2024-02-01"}, 40, [399_202]),
        ("outside-window", "AAA", {"start": "2024-01-31"}, 41, None),
        ("splits", "BBB", {}, 62, None),
        (
            "two-securities",
            "AAA",
            MUMBAI | {"event_column": "series", "trade_events": ["EQ"]},
            20,
            [1_889_215],
        ),
        ("fx-sundays", "AAABBB", {"calendar": "FX"}, 25, [1_495_586]),
        ("hourly", "AAA", {"hours": "10:00-16:00"}, 126, [1_537_428]),
        ("special-session", "AAA", MUMBAI, 22, None),
        ("wrong-calendar", "AAA", MUMBAI, 165, [1_483_290]),
        ("one-day-no-zone", "AAA BBB", BHAV, 7, [58_320, 66_208]),
        ("evening-stamps", "AAA", {}, 15, None),
        ("yfinance-download", "AAA BBB", {"clock": "volume"}, 20, [39_873_203, 41_869_991]),
        ("suffixed-volume", "AAA", {"clock": "volume"}, 29, [30_016_910]),
        ("crsp-negative", "AAA", {"price_column": "PRC", "trades_column": "NUMTRD"}, 28, [1090]),
    ],
)
def test_cases_that_are_read_without_a_warning(case, symbols, settings, count, totals, real_data):
    bars = read(real_data, case, symbols, settings)
    assert (
        len(bars) == count and totals in (None, bars.trades.sum().tolist()) and bars.warnings == []
    )


@pytest.mark.parametrize(
    ("case", "symbols", "settings", "warning"),
    [
        ("unfinished-bar/unfinished_AAA.csv", "AAA", COIN, "under a tenth of the usual trades"),
        (
            "splits",
            "AAA",
            {},
            "2023-10-19 09:30, which looks like an unadjusted 10-for-1 split (others like it, 3",
        ),
        (
            "stale-symbol",
            "AAA BBB",
            {},
            "BBB: its bars end on 2024-05-23, and those of AAA on 2024-06-28",
        ),
        ("wrong-calendar", "AAA", {}, "trading on 8 days that XNAS does not have"),
        ("yfinance-download", "AAA", {"trades_column": "Volume"}, "a name for share volume"),
    ],
)
def test_cases_that_are_warned_of(case, symbols, settings, warning, real_data):
    [line] = read(real_data, case, symbols, settings).warnings
    assert warning in line


@pytest.mark.parametrize(
    ("case", "symbols", "settings", "message"),
    [
        ("broker-epochs", "AAABBB", BROKER, "`timezone`, such as Europe/Athens"),
        ("outside-window", "AAA", {}, "2024-01-31.*`start`"),
        ("two-securities", "AAA", MUMBAI, "series has 'EQ', 'T0'.*`event_column`.*`trade_events`"),
        ("hourly", "BBB", {}, "row 72"),
        ("dates-a-day-early", "AAA", {"calendar": "XPAR"}, "from Sunday to Thursday, a day early"),
        ("yfinance-download", "AAA", {}, "clock=volume"),
    ],
)
def test_cases_that_are_refused(case, symbols, settings, message, real_data):
    with pytest.raises(ValueError, match=message):
        read(real_data, case, symbols, settings)


def test_the_sums_of_returns(real_data):
    assert read(real_data, "splits", "BBB", {}).returns.sum().item() == pytest.approx(
        0.280239, abs=1e-6
    )
    bars = read(real_data, "suffixed-volume", "AAA", {"clock": "volume"})
    assert bars.returns.sum().item() == pytest.approx(0.008476, abs=1e-6)


def test_the_forecast_beside_an_open_bar_is_for_that_bar(real_data, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "levycore.market.place.live.now", lambda: pd.Timestamp("2026-12-21 02:00Z").value
    )
    bars = read(real_data, "unfinished-bar/unfinished_AAA.csv", "AAA", COIN)
    law = lc.fit_forecast(bars).model.law(bars)
    assert f"{law.time:%Y-%m-%d}" == "2026-12-21"

    whole = (real_data / "daily-cases/unfinished-bar/unfinished_AAA.csv").read_text()
    (tmp_path / "AAA.csv").write_text("\n".join(whole.splitlines()[:-1]))
    finished = lc.read_bars(tmp_path, "AAA", 1440, **COIN)
    assert law.ppf(0.01) == lc.fit_forecast(finished).model.law(finished).ppf(0.01)
