"""The law of a revalued book against 20 million plain draws, and its time for 100 holdings."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import levycore as lc
from benchmarks.measure import show
from support.market import read_quietly

LEVELS = np.array([0.01, 0.05, 0.25, 0.75, 0.95, 0.99])
BOOK = {"AAPL": 3, "GME": -1, "GOOG": 2, "GOOGL": -1, "JNJ": 10, "SAVA": 1, "WAL": 2}
BOOKS = {"seven stocks": BOOK, "GOOG less GOOGL": {"GOOG": 1, "GOOGL": -1}}
BATCHES, DRAWS = 100, 200_000


def against_draws(pnl):
    """The largest gaps in the quantiles, and in the shortfalls if the draws have a variance."""
    draws = np.sort(np.concatenate([pnl.rvs(DRAWS, seed) for seed in range(BATCHES)]))
    ranks = (LEVELS * draws.size).astype(int)
    gaps = [np.abs(pnl.ppf(LEVELS) / draws[ranks] - 1).max()]
    if np.isfinite(pnl.var()):
        means = [(draws[:k] if 2 * k < draws.size else draws[k:]).mean() for k in ranks]
        gaps.append(np.abs(pnl.expected_shortfall(LEVELS) / means - 1).max())
    return gaps


def accuracy(data):
    for end in ("2019-06-28", "2021-01-27", "2024-11-25"):
        bars = read_quietly(data / "daily-book", list(BOOK), clock="volume", end=end)
        model = lc.fit_forecast(bars[-750:]).model
        for name, book in BOOKS.items():
            for horizon in (1, 10):
                gaps = against_draws(model.pnl(bars, book, horizon))
                figure = ", ".join(f"{gap:.2%}" for gap in gaps)
                show(f"{name}, {end}, {horizon} days", figure, "≤ 1%", max(gaps) <= 0.01)


def speed(data):
    files = [*data.glob("daily-mixed/*.csv*"), *data.glob("daily-market/*.csv*")]
    files = {path.name.split(".")[0]: path for path in files}
    frames = {symbol: pd.read_csv(files[symbol]) for symbol in sorted(files)[:100]}
    bars = read_quietly(frames, list(frames), 1440, clock="volume", start="2022-01-01")
    model = lc.fit_forecast(bars).model
    for name, weights in {"equal": None, "long–short": (-1.0) ** np.arange(100)}.items():
        for horizon in (1, 10):
            forecast = model.forecast(bars, horizon)
            start = time.perf_counter()
            forecast.pnl(weights).ppf(0.01)
            seconds = time.perf_counter() - start
            show(f"100 holdings, {name}, {horizon} days", f"{seconds:.1f} s", "about 1 s")


def main():
    if "LEVYCORE_TEST_DATA" not in os.environ:
        return show("Skipped", "LEVYCORE_TEST_DATA is unset")
    data = Path(os.environ["LEVYCORE_TEST_DATA"])
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        speed(data)
        return accuracy(data)
