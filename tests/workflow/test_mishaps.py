"""Bad settings, bad data, awkward names, and runs that are killed."""

import os
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest

from levycore.study.clean import BarStore
from support.documents import pdf_text, typeset
from support.market import make_bars, related_bars, write
from support.massive_mock import KEY, massive_mock
from support.workflow import (
    FIT_TABLES,
    SMALL,
    command,
    contents,
    differing,
    manifest_of,
    planned_rules,
    rules_that_ran,
    run,
    table,
)

TRADES_TABLE = "results/tables/trades.csv"


def test_a_mistyped_key_gets_one_message_before_any_job(tmp_path):
    output = run(tmp_path, "--config", "bar_minute=30", succeeds=False)
    assert output.count("Did you mean `bar_minutes`?") == 1
    assert "Traceback" not in output and not (tmp_path / "results").exists()


def test_the_cause_of_a_failed_job_is_said_last(tmp_path):
    data = write(tmp_path / "data", A=related_bars(1), B=related_bars(2).assign(price=0))
    output = run(tmp_path, TRADES_TABLE, succeeds=False, data=data, symbols=["A", "B"], **SMALL)
    assert (
        "B.csv, row 2: price is '0'" in "".join(output.splitlines()[-2:])
        and "Traceback" not in output
    )
    assert list(BarStore([tmp_path / "results/work/bars/1.zip"]).series) == ["A"]


@pytest.mark.slow
def test_a_study_with_nothing_to_fit_is_refused(tmp_path):
    days = {
        "A": ("2024-02-01", "2024-03-14"),
        "B": ("2024-04-01", "2024-04-30"),
        "C": ("2024-03-14", "2024-03-20"),
    }
    data = write(
        tmp_path / "data", **{name: related_bars(ord(name), *span) for name, span in days.items()}
    )
    output = run(tmp_path, FIT_TABLES[0], succeeds=False, data=data, symbols=list(days), **SMALL)
    assert "no pair can be fitted. A and B: No common days" in output and "B.csv" in output
    assert (
        "A and C, 30-minute bars, not fitted: Too few"
        in (tmp_path / "logs/fit_copula/1.log").read_text()
    )


@pytest.mark.slow
def test_a_file_swapped_for_an_older_one_is_read_again_and_one_from_the_future_is_read(tmp_path):
    data = write(tmp_path / "data", A=related_bars(1), B=related_bars(2))
    settings = {"data": data, "symbols": ["A", "B"], **SMALL}
    run(tmp_path, TRADES_TABLE, **settings)
    write(data, B=related_bars(2)[13:])
    assert "ingest" in planned_rules(
        run(tmp_path, TRADES_TABLE, "--dry-run", "--rerun-triggers", "mtime", **settings)
    )
    os.utime(data / "B.csv", (1e9, 1e9))
    os.utime(data / "A.csv", (time.time() + 1e8,) * 2)
    run(tmp_path, TRADES_TABLE, **settings)
    assert table(tmp_path, "trades")["n"].diff()[1] == -13


@pytest.mark.slow
def test_awkward_names_and_pairs_that_cannot_be_fitted(tmp_path):
    frames = {
        symbol: related_bars(k)
        for k, symbol in enumerate(["BRK.B", "BRK_B", "BF-B", "NA", "7203", "BTC/USDT", "S&P$1$"])
    }
    frames["ON"] = related_bars(9, "2024-04-01", "2024-04-30")
    frames["TWIN"] = frames["NA"].assign(
        trades=frames["NA"]["trades"] * 10 + np.arange(len(frames["NA"])) % 2
    )
    everything = pd.concat(frame.assign(symbol=symbol) for symbol, frame in frames.items())
    data = write(tmp_path / "my bars {2024} <b>&'$x", **{"all <b>": everything}) / "all <b>.csv"
    pairs = [["BTC/USDT", "S&P$1$"], ["NA", "TWIN"], ["ON", "7203"]]
    study = tmp_path / "a study"
    output = run(study, data=data, symbols=list(frames), pairs=pairs, simulation="series", **SMALL)

    fits = table(study, "copula").set_index(["symbol1", "symbol2"])
    assert fits["status"].value_counts().to_dict() == {"ok": 27, "not fitted": 8, "boundary": 1}
    assert "Warning: BRK.B and ON, 30-minute bars, not fitted: No common days" in output
    for name in (
        "copula",
        "brownian",
        "dependence",
        "simulation",
        "nonparametric",
        "candidates",
        "checks",
    ):
        assert (
            table(study, name).query("symbol1 == 'NA' and symbol2 == 'TWIN'")["status"].iloc[0]
            == "boundary"
        )
        assert all(
            "BOUNDARY" in (study / f"results/tables/{name}.{ending}").read_text()
            for ending in ("md", "tex")
        )
    assert "too few days" in table(study, "backtest").query("symbol2 == 'ON'")["note"].item()
    figures = study / "results/figures"
    assert "BOUNDARY" in pdf_text(figures / "figure4_brownian.pdf")
    assert "NOT FITTED" in pdf_text(figures / "pairs/7203_vs_ON/30min_check.pdf")
    assert all(
        words in pdf_text(figures / "figure2_clock.pdf")
        for words in ("BTC/USDT and S&P$1$", "series, truncated at")
    )
    page = (study / "results/report.html").read_text()
    assert (
        "S&amp;P$1$" in page
        and "&lt;b&gt;" in page
        and "<b>" not in page
        and "Fits to doubt" in page
    )
    assert "my bars" not in page and str(tmp_path) not in page
    assert "S&P$1$" in typeset(
        [path.read_text() for path in (study / "results/tables").glob("*.tex")], tmp_path
    )


def test_other_families_by_setting(tmp_path):
    run(
        tmp_path,
        *FIT_TABLES,
        "--config",
        "copula=husler_reiss",
        "jumps=lognormal",
        symbols=["CSCO", "INTC"],
        **SMALL,
    )
    [fit] = table(tmp_path, "copula").to_dict("records")
    assert (fit["copula"], fit["jumps"]) == ("HuslerReiss", "LogNormal") and fit["sdlog1"] > 0
    assert fit["a"] > fit["a_se"] > 0 and table(tmp_path, "brownian")["variance1"][0] > 0
    for name in ("copula.md", "copula.tex", "brownian.md", "brownian.tex"):
        text = (tmp_path / "results/tables" / name).read_text()
        assert "Reiss copula and Lognormal jumps" in text and "paper's Table" not in text


@pytest.mark.slow
@pytest.mark.xdist_group("default study")
@pytest.mark.parametrize("backend", ["file", "db"])
def test_a_killed_run_resumes_once_it_is_unlocked(backend, study, tmp_path):
    killed, arguments = tmp_path / "killed", [TRADES_TABLE, "--persistence-backend", backend]
    with subprocess.Popen(
        command(killed, *arguments), start_new_session=True, stderr=subprocess.DEVNULL
    ) as process:
        while not list(killed.glob("logs/clean/*.log")):
            assert process.poll() is None
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)
    assert not (killed / TRADES_TABLE).exists()
    # What a job that writes in place would leave behind.
    if not (output := killed / "results/work/bars/1.zip").exists():
        output.write_bytes(b"half")
    assert "snakemake --unlock" in run(killed, *arguments, succeeds=False)
    run(killed, *arguments, "--unlock")
    run(killed, *arguments)
    assert "clean" in rules_that_ran(killed) and "stand_in" not in rules_that_ran(killed)
    assert (
        differing(contents(killed, "tables/[tr][re]*"), contents(study, "tables/[tr][re]*")) == []
    )


@pytest.mark.slow
def test_downloads_feed_the_study_and_the_key_is_nowhere(tmp_path):
    frames = {
        symbol: make_bars("2014-08-25", "2014-11-21", seed=k)
        for k, symbol in enumerate(["CSCO", "INTC"])
    }
    with massive_mock(frames) as server:
        settings = {
            "download": True,
            "download_url": server.url,
            "symbols": list(frames),
            "env": {"MASSIVE_API_KEY": KEY},
        }
        output = run(tmp_path, TRADES_TABLE, **settings)
        assert len(manifest_of(tmp_path)["inputs"]) == 2
        assert table(tmp_path, "trades")["n"].tolist() == [832, 832, 2496, 2496]
        server.requests.clear()
        output += run(tmp_path, "download", "--force", **settings)
    assert not server.requests and KEY not in output
    assert [
        path for path in tmp_path.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()
    ] == []


@pytest.mark.slow
def test_the_stand_in_takes_bars_as_long_as_the_day(tmp_path):
    run(
        tmp_path,
        TRADES_TABLE,
        symbols=["CSCO", "INTC"],
        bar_minutes=[390],
        price_column="of my own files",
    )
    assert table(tmp_path, "trades")["n"].tolist() == [64, 64]
