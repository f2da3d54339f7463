"""The study with no settings: one run, looked at from every side."""

import json
import re
import shutil
import subprocess
import warnings
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.paper import printed_by_symbol
from support.documents import pdf_text, slips_in, typeset
from support.market import related_bars, write
from support.workflow import (
    ROOT,
    SMALL,
    checked_results,
    contents,
    copy_of_the_checkout,
    differing,
    planned_rules,
    run,
    table,
)

pytestmark = pytest.mark.xdist_group("default study")

PAPERS_TABLES = ("copula", "brownian", "trades", "returns")
NO_RESULT = re.compile("results/(work/|stand_in/|manifest.json|SHA256SUMS|fits/\\.)")


def test_the_terminal_is_brief_and_the_log_is_whole(study):
    lines = (study / "terminal.txt").read_text().splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 250
    for words in (
        "Studying CSCO, INTC, MSFT",
        "steps done",
        "Synthetic stand-in data",
        "times the data's",
    ):
        assert words in "".join(lines)
    assert lines[-1] == f"The report is {study}/results/report.html"
    assert "rule fit_copula:" in min((study / ".snakemake/log").iterdir()).read_text()


def test_the_stand_in_has_the_papers_size_and_moments(study):
    for name, columns in {"trades": ["mean", "stdev"], "returns": ["stdev"]}.items():
        rows = table(study, name).set_index(["symbol", "bar_minutes"])
        for key, printed in printed_by_symbol(name).items():
            assert rows.loc[key, "n"] == {30: 832, 10: 2496}[key[1]] - (name == "returns")
            assert rows.loc[key, columns].tolist() == pytest.approx(
                [printed[c] for c in columns], rel=0.05
            )
    raw = pd.read_csv(study / "results/stand_in/CSCO_30min.csv")
    by_time = raw.groupby(raw["time"].str[11:16])["trades"].mean()
    assert min(by_time["09:30"], by_time["15:30"]) > 2 * by_time["12:30"] > 10 * by_time["16:00"]
    assert (
        table(study, "cleaning").query("reason == 'stub at the close'")["count"].tolist()
        == [64] * 6
    )


def test_the_four_tables_keep_their_contract(study):
    copula, brownian = table(study, "copula"), table(study, "brownian")
    assert list(copula)[:10] == [
        "symbol1",
        "symbol2",
        "bar_minutes",
        "n",
        "theta1",
        "theta2",
        "delta",
        "lambda1",
        "lambda2",
        "loglik",
    ]
    assert list(brownian)[:7] == [
        "symbol1",
        "symbol2",
        "bar_minutes",
        "mu1",
        "mu2",
        "variance1",
        "variance2",
    ]
    assert list(table(study, "trades"))[:11] == [
        "symbol",
        "bar_minutes",
        "n",
        "mean",
        "stdev",
        "min",
        "max",
        "median",
        "m2",
        "m3",
        "m4",
    ]
    assert set(copula["status"]) == {"ok"} and (copula["delta"] > 4 * copula["delta_se"]).all()
    assert np.allclose(brownian["variance1_paper"] * copula["n"], brownian["variance1"], atol=0)
    for number, name in enumerate(["copula", "brownian"], 1):
        assert f"(the paper's Table {number})" in (study / f"results/tables/{name}.tex").read_text()


def test_everything_made_from_the_stand_in_says_so(study):
    tables = [
        path for path in (study / "results/tables").iterdir() if not path.name.startswith("audit")
    ]
    figures = [
        path
        for path in (study / "results/figures").rglob("*.pdf")
        if path.parent.name != "published"
    ]
    assert len(tables) == 25 * 3 and len(figures) == 7 + 4 + 2 + 4 + 6 + 6 * 8
    # These have a header alone.
    for name in ("periods", "joint_left_out"):
        tables.remove(study / f"results/tables/{name}.csv")
    for path in [
        *tables,
        *(study / "results").glob("fo*/*.csv"),
        *(study / "results/fits").glob("*.json"),
        study / "results/report.html",
    ]:
        assert "ynthetic stand-in" in path.read_text(), path
    for path in figures:
        assert "Synthetic stand-in" in pdf_text(path) and path.with_suffix(".png").exists(), path
    assert "by construction" in (study / "results/tables/comparison.md").read_text()


def test_numbered_figures_are_the_papers_cases(study):
    cases = ["CSCO and INTC, 30-minute"] * 3 + ["CSCO and MSFT, 10-minute"] * 3 + ["Lévy copulas"]
    for folder in ("figures", "figures/published"):
        for number, case in enumerate(cases, 1):
            [path] = (study / "results" / folder).glob(f"figure{number}_*.pdf")
            assert case in pdf_text(path)


def test_the_latex_tables_compile_and_fit_the_page(study, tmp_path):
    text = typeset(
        [path.read_text() for path in sorted((study / "results/tables").glob("*.tex"))], tmp_path
    )
    assert "2496" in text and "Synthetic stand-in" in text


def test_saved_fits_open_and_match_the_table(study):
    fit = lc.load_fit(study / "results/fits/CSCO_vs_INTC_30min_paper.json")
    assert fit.params["delta"] == pytest.approx(table(study, "copula")["delta"][0], rel=1e-14)
    assert fit.model.law(1, pd.Series({"INTC": 1, "CSCO": 0})).mean() == pytest.approx(
        fit.model.mean()[1]
    )
    assert (
        lc.load_fit(study / "results/fits/INTC_vs_MSFT_10min_increments.json").model.correlation
        > 0.3
    )
    assert lc.load_fit(study / "results/fits/all_30min_joint.json").names == (
        "CSCO",
        "INTC",
        "MSFT",
    )


def test_the_forecasts_are_the_librarys(study):
    bars = lc.read_bars(study / "results/stand_in", ["CSCO", "INTC"], 30)
    test, written = (
        lc.backtest(bars),
        pd.read_csv(study / "results/forecasts/CSCO_vs_INTC_30min.csv"),
    )
    assert (
        test.window == 42
        and pd.to_datetime(written["time"], utc=True).tolist() == test.quantiles.index.tolist()
    )
    assert np.allclose(
        written[["quantile_0.01", "quantile_0.99"]], test.quantiles, rtol=1e-5, atol=0
    )
    first = "symbol2 == 'INTC' and bar_minutes == 30"
    assert np.allclose(
        table(study, "backtest").query(first)["quantile_loss"],
        test.scores["quantile_loss"],
        1e-5,
        0,
    )
    ahead = table(study, "next_bar").query(first)
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        law = lc.fit_forecast(bars[-42 * 13 :]).model.law(bars[-42 * 13 :])
    assert set(ahead["time"]) == {"2014-11-24 09:30-05:00"} and np.allclose(
        ahead["quantile"], law.ppf([0.01, 0.99]), 3e-3, 0
    )


def test_the_portfolio_is_the_librarys_and_leads_the_forecasts(study):
    test = lc.backtest(lc.read_bars(study / "results/stand_in", ["CSCO", "INTC", "MSFT"], 30))
    written = pd.read_csv(study / "results/forecasts/portfolio_30min.csv")
    assert np.allclose(
        written[["quantile_0.01", "quantile_0.99"]], test.quantiles, rtol=1e-5, atol=0
    )
    assert "Forecasts of the portfolio" in (study / "results/report.html").read_text()
    assert {*table(study, "portfolio")["status"], *table(study, "backtest")["status"]} == {"ok"}


def test_the_report_is_in_a_readers_words(study):
    assert slips_in((study / "results/report.html").read_text()) == []


def test_the_target_paper_makes_the_four_tables_and_seven_figures_and_nothing_else(study, tmp_path):
    assert "Tables 1 to 4" in run(tmp_path, "paper")
    made = {
        name: content
        for name, content in contents(tmp_path, "**/*").items()
        if not NO_RESULT.match(name)
    }
    expected = contents(study, "figures/figure*", *(f"tables/{name}.*" for name in PAPERS_TABLES))
    assert len(expected) == 7 * 2 + 4 * 3 and differing(made, expected) == []
    assert [f"results/{name}" for name in checked_results(tmp_path)] == sorted(made)


def test_the_manifest(study):
    manifest = json.loads((study / "results/manifest.json").read_text())
    assert manifest["synthetic"] and manifest["settings"]["seed"] == 1503
    assert manifest["packages"]["numpy"] == np.__version__ and len(manifest["inputs"]) == 6
    for entry in manifest["inputs"]:
        assert entry["sha256"] == sha256((study / entry["file"]).read_bytes()).hexdigest()
    results = [name for name in contents(study, "**/*") if not NO_RESULT.match(name)]
    assert [f"results/{name}" for name in checked_results(study)] == sorted(results)
    assert manifest["other_files"] == manifest["other_software"] == []


def test_the_readme_of_results_lists_every_table_and_column(study):
    listed = set(re.findall(r"`(?:tables/)?(\w+)`", (ROOT / "results/README.md").read_text()))
    for path in (study / "results/tables").glob("*.csv"):
        columns = [column for column in pd.read_csv(path) if column not in listed]
        stems = {re.sub(r"[12]?(_se|_paper)?$", "", column) for column in columns}
        assert {path.stem, *stems} - listed == set()


def test_a_second_run_does_nothing_and_a_setting_reruns_only_what_uses_it(study):
    assert "Nothing to be done" in run(study)
    rules = planned_rules(run(study, "--dry-run", overnight="drop"))
    assert {"clean", "fit_brownian", "report"} <= rules and not rules & {
        "stand_in",
        "ingest",
        "audit",
    }
    rules = planned_rules(run(study, "--dry-run", simulation="series"))
    assert {"simulate", "pair_figures"} <= rules and not rules & {"clean", "fit_copula"}


@pytest.mark.slow
def test_a_copy_of_the_study_is_up_to_date_and_a_hand_edit_is_kept(study, tmp_path):
    subprocess.run(["cp", "-r", study, copy := tmp_path / "copy"], check=True)
    # A copied checkout has new times on its scripts too.
    checkout = copy_of_the_checkout(tmp_path)
    (copy / "results/tables/copula.tex").write_text("mine")
    assert "Nothing to be done" in run(copy, **checkout)
    run(copy, "results/tables/copula.tex", "--force", **checkout)
    [kept] = (copy / "earlier_results").rglob("*.tex")
    assert kept.read_text() == "mine" != (copy / "results/tables/copula.tex").read_text()


def test_deleting_all_output_deletes_the_studys_files_and_none_of_the_users(study, tmp_path):
    shutil.copytree(study, tmp_path, dirs_exist_ok=True)
    mine = {
        f"results/{folder}/mine.json": b"mine"
        for folder in ("fits", "tables", "figures", "forecasts")
    }
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    run(tmp_path, "--delete-all-output")
    assert contents(tmp_path, "**/*") == mine


@pytest.mark.parametrize("record", ["missing", "of another run"])
def test_results_that_are_not_on_record_are_made_again(record, study, tmp_path):
    shutil.copytree(study / "results", tmp_path / "results")
    if record == "of another run":
        shutil.copytree(study / ".snakemake", tmp_path / ".snakemake")
        (tmp_path / "results/work/bars/1.zip").write_text("other bars")
    assert {"stand_in", "fit_copula", "report"} <= planned_rules(run(tmp_path, "--dry-run"))


def said_to_be_synthetic(folder):
    """The note under the table `comparison` speaks of the stand-in whatever the data."""
    texts = {
        name: pdf_text(folder / name).encode() if name.endswith(".pdf") else content
        for name, content in contents(folder, "**/*").items()
    }
    label = re.compile(rb"(?<!On the )synthetic\s+stand-in", re.IGNORECASE)
    return [name for name, text in texts.items() if label.search(text)]


@pytest.mark.slow
def test_a_copied_study_run_on_real_data_keeps_nothing_synthetic_and_all_that_is_the_users(
    study, tmp_path
):
    shutil.copytree(study / "results", tmp_path / "results")
    mine = [
        "notes.txt",
        "figures/pairs/CSCO_vs_MSFT/mine.png",
        "fits/mine.json",
        "tables/mine.csv",
        "stand_in/a.csv",
    ]
    for name in mine:
        (tmp_path / "results" / name).write_text("mine")
    data = write(tmp_path / "data", CSCO=related_bars(1), INTC=related_bars(2))
    output = run(tmp_path, data=data, symbols=["CSCO", "INTC"], **SMALL)
    now = contents(tmp_path, "**/*")
    assert [now[f"results/{name}"] for name in mine] == [b"mine"] * len(mine)
    assert len(said_to_be_synthetic(study)) > 150 and said_to_be_synthetic(tmp_path) == []
    assert not any(
        "MSFT" in name or "10min" in name for name in now.keys() - {f"results/{mine[1]}"}
    )
    [aside] = (tmp_path / "earlier_results").glob("2*")
    [kept] = (tmp_path / "earlier_results/kept/tables").glob("copula_*.csv")
    assert kept.read_bytes() == (study / "results/tables/copula.csv").read_bytes()
    assert f"earlier_results/{aside.name}" in output
    for name in contents(study, "**/*").keys() - now.keys():
        assert (aside / name.removeprefix("results/")).read_bytes() == (study / name).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edited", "stale", "spared"),
    [
        (
            [
                "present/tables/paper_tables.py",
                "present/figures/copula_figure.py",
                "draw/marks.py",
                "backtesting/scores.py",
            ],
            {"tables_of_fit_copula", "pair_figures", "backtest", "report"},
            {
                "clean",
                "fit_copula",
                "fit_brownian",
                "fit_increments",
                "rank_candidates",
                "simulate",
                "check_models",
            },
        ),
        (
            ["estimate/jumps/likelihood.py"],
            {"fit_copula", "fit_brownian", "report"},
            {"stand_in", "ingest", "clean"},
        ),
    ],
)
def test_an_edit_redoes_what_it_touches_and_no_more(edited, stale, spared, study, tmp_path):
    checkout = copy_of_the_checkout(tmp_path)
    for name in edited:
        module = tmp_path / "workflow/levycore" / name
        module.write_text(module.read_text() + "# edited\n")
    rules = planned_rules(run(study, "--dry-run", **checkout))
    assert stale <= rules and not rules & spared
