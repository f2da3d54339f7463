"""What whole studies say of dependence: on the demo's indices, and on unrelated stocks."""

import re
import subprocess

import numpy as np
import pytest
from arch.data import sp500

from support.documents import sentences_in, slips_in, typeset
from support.market import make_bars, write
from support.workflow import ROOT, SMALL, checked_results, findings_of, manifest_of, run, table


@pytest.mark.slow
def test_make_demo_studies_archs_indices_and_says_whose_they_are(tmp_path):
    make = ["make", "demo", "CORES=1", f"ARGS=--directory {tmp_path}", "forecast_refit=1000"]
    terminal = subprocess.run(make, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    page = (tmp_path / "results/report.html").read_text()
    assert "arch package" in terminal and "arch package" in page and slips_in(page) == []
    assert not manifest_of(tmp_path)["synthetic"] and "tables/periods.csv" in checked_results(
        tmp_path
    )
    volume = table(tmp_path, "trades").set_index("symbol").loc["SP500"]
    assert volume["mean"] * volume["clock_unit"] == pytest.approx(sp500.load()["Volume"].mean())

    # From a separate implementation.
    dependence, periods, *_ = findings = findings_of(tmp_path)
    assert re.match(r"SP500 and NASDAQ trade together: .* 0\.\d\d beyond the placebo", dependence)
    assert "it is 0.76, against 0.82 to 0.97 in 20 periods of 252 days" in periods
    assert max(sentences_in([finding]) for finding in findings) <= 3
    tables = [
        (tmp_path / f"results/tables/{name}.tex").read_text() for name in ("placebo", "periods")
    ]
    assert "2018-12-31" in typeset(tables, tmp_path)


@pytest.mark.slow
def test_a_study_of_unrelated_stocks_claims_no_dependence(tmp_path):
    frames = {}
    for seed, (symbol, ends) in enumerate({"KO": 6, "PG": 6, "GE": 2, "BA": 2}.items()):
        frame = make_bars("2024-09-03", "2024-12-06", 30, seed=seed)
        hours = frame["time"].dt.hour + frame["time"].dt.minute / 60
        u_shape = 1 + (ends - 1) * ((hours - 12.5) / 3) ** 2
        rng = np.random.default_rng([1, seed])
        trades = (frame["trades"] * u_shape * rng.lognormal(0, 0.25, len(frame))).astype(int)
        prices = 40 * np.exp(rng.normal(0, 4e-5 * np.sqrt(trades)).cumsum())
        frames[symbol] = frame.assign(trades=trades, price=prices)
    data = write(tmp_path / "data", **frames)
    run(tmp_path, data=data, symbols=list(frames), pairs=[["KO", "PG"], ["GE", "BA"]], **SMALL)
    assert table(tmp_path, "copula")["dependence"].max() > 0.6 and len(table(tmp_path, "joint")) > 1
    assert table(tmp_path, "dependence")["busiest_shared"].between(0.03, 0.2).all()
    of_the_pairs, of_the_tree, *_ = findings_of(tmp_path)
    assert of_the_pairs.startswith("None of the 2 pairs") and of_the_tree.startswith("No group")


@pytest.mark.xdist_group("default study")
def test_the_placebo_is_that_of_table_1_and_leads_the_findings(study):
    placebo, copula = table(study, "placebo"), table(study, "copula")
    shared = ["symbol1", "symbol2", "bar_minutes", "dependence", "status"]
    assert placebo[shared].equals(copula[shared]) and table(study, "periods").empty
    findings = findings_of(study)
    beyond = placebo["dependence"] - placebo["rotated"]
    assert f"{beyond.min():.2f} to {beyond.max():.2f} beyond the placebo" in findings[0]
    assert max(sentences_in([finding]) for finding in findings) <= 3
    increments = table(study, "increments")
    assert increments["rotated"].between(0.1, increments["dependence"]).all()
