"""What own clocks add to forecasts of daily stocks, alone and in portfolios."""

import os
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import levycore as lc
from benchmarks.forecasts import DAILY, FAR_LEVELS, LEVELS, Data
from benchmarks.measure import show

STOCKS = 60
REFIT = 252
# The percent of days that may lie beyond each quantile, as the mean of both tails.
SHARES_BEYOND = {"0.1%": (0.06, 0.17), "1%": (0.8, 1.3)}
# The mean loss at 0.1% and 99.9% that `measure` gives under release 0.4.0, which had one clock.
RELEASED_LOSSES = {
    "One stock": 1.74831e-4,
    "Six, equal": 6.31585e-5,
    "Six, long–short": 4.77338e-5,
    "Thirty, equal": 5.14178e-5,
    "Thirty, long–short": 1.77598e-5,
}
MOST_OVER_RELEASED = 0.965


def sets():
    """Every third stock alone, ten sets of six, and two of thirty."""
    for size, step in [(30, 30), (6, 6), (1, 3)]:
        for first in range(0, STOCKS, step):
            yield Data(DAILY, "daily-mixed", 1440, symbols=slice(first, first + size))


def portfolios(count):
    if count == 1:
        return {"One stock": [1]}
    size = {6: "Six", 30: "Thirty"}[count]
    return {
        f"{size}, equal": np.ones(count) / count,
        f"{size}, long–short": (-1.0) ** np.arange(count) / count,
    }


def measure(data):
    bars = data.read()
    rows = []
    for name, weights in portfolios(bars.trades.shape[1]).items():
        scores = lc.backtest(bars, weights, LEVELS + FAR_LEVELS, refit=REFIT).scores
        for tail, levels in {"0.1%": FAR_LEVELS, "1%": LEVELS}.items():
            chosen = scores[scores["level"].isin(levels)]
            means = chosen.groupby("model")[["share_beyond", "quantile_loss"]].mean()
            rows.append(means.assign(row=name, tail=tail))
    return pd.concat(rows).reset_index()


def report(means):
    for tail, (least, most) in SHARES_BEYOND.items():
        shares = 100 * means["share_beyond"][tail].unstack()
        losses = means["quantile_loss"][tail].unstack()
        table = shares[["levycore", "one clock"]].add_prefix("% beyond: ")
        for rival in ("one clock", "HAR", "threshold GARCH"):
            table[f"loss over {rival}"] = losses["levycore"] / losses[rival]
        print(f"\nAt {tail}\n{table.round(3).to_string()}")
        ours = shares["levycore"]
        met = ours.between(least, most).all()
        show(f"% beyond the {tail} quantile", ours.round(2).tolist(), f"{least} to {most}", met)

    losses = means["quantile_loss"]["0.1%"].unstack()["levycore"]
    ratio = (losses / pd.Series(RELEASED_LOSSES)).mean()
    met = ratio <= MOST_OVER_RELEASED
    show("Loss at 0.1% over that of 0.4.0", f"{ratio:.3f}", f"≤ {MOST_OVER_RELEASED}", met)


def main():
    if "LEVYCORE_TEST_DATA" not in os.environ:
        return show("Skipped", "LEVYCORE_TEST_DATA is unset")
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(measure, sets()))
    return report(rows.groupby(["tail", "row", "model"]).mean())
