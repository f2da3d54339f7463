"""One whole study, on currencies in hourly and daily bars, as a module of another workflow."""

import os

import numpy as np
import pandas as pd
import pytest

from support import warm
from support.market import related_bars, write
from support.workflow import ROOT, SMALL, checked_results, planned_rules, table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("currencies")]


def currencies():
    hours = pd.date_range("2024-01-08", "2024-05-04", freq="h", inclusive="left")
    times = (hours[hours.day_of_week < 5] - pd.Timedelta("7h")).tz_localize("America/New_York")
    rng = np.random.default_rng(1)
    busy = rng.gamma(4, size=times.size) * np.repeat(rng.gamma(6, size=times.size // 24), 24)
    frames = {}
    for name in ("EURUSD", "GBPUSD"):
        trades = (40 * busy * np.repeat(rng.gamma(12, 1 / 12, times.size // 24), 24)).astype(
            int
        ) + 20
        prices = np.exp(np.cumsum(3e-5 * np.sqrt(trades) * rng.standard_normal(times.size)))
        frames[name] = pd.DataFrame(
            {"time": times, "price": prices, "trades": trades + rng.integers(0, 400, times.size)}
        )
    return frames


def as_a_module(folder, frames, **settings):
    """A function that runs the other workflow, and gives its exit status and what it printed."""
    write(folder / "data", **frames)
    (folder / "Snakefile").write_text(f"""
rule mine:
    output: touch("mine.txt")

module study:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: {SMALL | settings | {"data": "data", "symbols": list(frames)}}
    prefix: "sub/one"

use rule * from study as levy_*
""")
    start = [
        "--snakefile",
        folder / "Snakefile",
        "--directory",
        folder,
        "--cores",
        "1",
        "--scheduler",
        "greedy",
    ]
    return lambda *targets: warm.snakemake([*start, *targets], dict(os.environ))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("currencies")
    settings = {
        "bar_minutes": [1440, 60],
        "calendar": "FX",
        "bar_label": "start",
        "forecast_refit": 100,
    }
    status, output = as_a_module(folder, currencies(), **settings)("levy_all")
    assert status == 0, output[-4000:]
    return folder


def test_the_whole_study_on_currencies(folder):
    study = folder / "sub/one"
    copula = table(study, "copula")
    assert copula["n"].tolist() == [85, 85 * 24] and copula["days"].round(9).tolist() == [85, 85]
    assert table(study, "returns")["n"].tolist() == [84, 84, 85 * 24 - 1, 85 * 24 - 1]
    assert table(study, "increments")["n"].tolist() == [84, 85 * 24 - 17]
    assert set(table(study, "next_bar")["time"]) == {"2024-05-05 17:00-04:00"}
    assert "EURUSD and GBPUSD, daily bars" in (study / "results/report.html").read_text()


def test_a_module_keeps_all_that_it_makes_under_its_prefix(folder):
    assert "<img" in (folder / "sub/one/results/report.html").read_text()
    assert "report.html" in checked_results(folder / "sub/one")
    assert not (folder / "results").exists() and not (folder / "sub/one/earlier_results").exists()


def test_a_module_leaves_the_default_target_and_shows_its_warnings_and_errors(tmp_path):
    snakemake = as_a_module(tmp_path, {"A": related_bars(1), "B": related_bars(2)[:-3]})
    assert planned_rules(snakemake("--dry-run")[1]) == {"mine"}
    status, output = snakemake("levy_describe")
    assert status == 0 and "Warning: B: the last day is cut short" in output, output[-4000:]
    write(tmp_path / "data", B=related_bars(2).assign(price=0))
    assert "Error: data/B.csv, row 2: price is '0'" in snakemake("levy_describe")[1]
