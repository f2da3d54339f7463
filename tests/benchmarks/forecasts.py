"""Forecasts of the next bar on real data, against the threshold GARCH and the HAR."""

import os
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import levycore as lc
from benchmarks.measure import show, side_by_side
from support.portfolios import bars_from, stocks

STOCKS = "Stocks within the day"
COINS = "Coins and currencies"
DAILY = "Daily"
MARKET = "Daily, all 61"
UNSEEN = "Daily, held out"
EQUAL = "equal"
LONG_SHORT = "long–short"
LEVELS = [0.01, 0.99]
FAR_LEVELS = [0.001, 0.999]
DAILY_SET = 6
SHARE_BEYOND = (0.7, 1.3)
# Each row's sets, its kinds of weights, and the most that its loss may be over the threshold
# GARCH's.
TARGETS = [
    (STOCKS, [EQUAL, LONG_SHORT], 0.957),
    (DAILY, [EQUAL], 1.00),
    (DAILY, [LONG_SHORT], 0.94),
    (COINS, [EQUAL, LONG_SHORT], 0.99),
]
MOST_BEYOND_AFTER_A_CLOSURE = {STOCKS: 1.5, COINS: 2.5}
FEWEST_BARS = 100
THIRDS = ["first third", "second third", "last third"]


class Data(NamedTuple):
    group: str
    folder: str
    minutes: int
    calendar: str = "XNAS"
    symbols: slice = slice(None)

    def read(self):
        folder = Path(os.environ["LEVYCORE_TEST_DATA"]) / self.folder
        symbols = sorted(path.name.split(".")[0] for path in folder.glob("*.csv*"))[self.symbols]
        clock = "volume" if self.minutes == 1440 else "trades"
        with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
            return lc.read_bars(folder, symbols, self.minutes, calendar=self.calendar, clock=clock)


SETS = [
    Data(STOCKS, "full-bars/us-10min", 10),
    Data(STOCKS, "full-bars/us-10min", 30),
    Data(STOCKS, "nasdaq-30min", 30),
    Data(COINS, "full-bars/crypto-60min", 60, "24/7"),
    Data(COINS, "full-bars/fx-60min", 60, "FX"),
    *(
        Data(DAILY, "daily-market", 1440, symbols=slice(first, first + DAILY_SET))
        for first in range(0, 60, DAILY_SET)
    ),
    Data(MARKET, "daily-market", 1440),
    Data(UNSEEN, "full-bars/yahoo-daily", 1440),
]


def figures_of(scores):
    """Our loss over each rival's, and the percent of bars beyond each quantile."""
    losses = scores[scores["level"].isin(LEVELS)].groupby("model")["quantile_loss"].mean()
    far_losses = scores[scores["level"].isin(FAR_LEVELS)].groupby("model")["quantile_loss"].mean()
    beyond = 100 * scores[scores["model"] == "levycore"].set_index("level")["share_beyond"]
    return {
        **(losses["levycore"] / losses.drop("levycore")),
        "below 1%": beyond[0.01],
        "above 99%": beyond[0.99],
        "threshold GARCH, at 0.1%": far_losses["levycore"] / far_losses["threshold GARCH"],
        "one clock, at 0.1%": far_losses["levycore"] / far_losses["one clock"],
        "beyond 0.1%": beyond[FAR_LEVELS].mean(),
    }


def by_thirds(test):
    """The percent of ordinary bars beyond a 1% quantile, in each third of the day."""
    history = test._rolled.history
    beyond = (test.returns < test.quantiles[0.01]) | (test.returns > test.quantiles[0.99])
    thirds = ((history.minute / history.bar_minutes + 0.5) * history.step * 3).astype(int)
    ordinary = ~history.after_closure
    return {name: 50 * beyond[ordinary & (thirds == k)].mean() for k, name in enumerate(THIRDS)}


def portfolios(data, bars):
    """Each one's kind, bars and weights. Within the day, every pair is one too."""
    count = bars.trades.shape[1]
    for own in (bars, replace(bars, highs=None, lows=None)):
        yield EQUAL, own, np.ones(count) / count
        yield LONG_SHORT, own, (-1.0) ** np.arange(count) / count
        yield "first alone", own, np.eye(count)[0]
    if data.minutes < 1440:
        for pair in combinations(bars.trades.columns, 2):
            yield "pairs", bars, dict.fromkeys(pair, 0.5)


def measure(data):
    """A row for each portfolio and kind of bar."""
    refit = 63 if data.minutes == 1440 else 21
    rows = []
    for kind, bars, weights in portfolios(data, data.read()):
        test = lc.backtest(bars, weights, LEVELS + FAR_LEVELS, refit=refit)
        for kind_of_bar, scores in test.scores.groupby("bars"):
            row = {"group": data.group, "kind": kind, "ranges": bars.highs is not None}
            row["closure"] = kind_of_bar == "after a closure"
            row["fallbacks"] = sum(test.fallbacks.values())
            if data.minutes < 1440 and not row["closure"]:
                row |= by_thirds(test)
            if scores["n"].iloc[0] >= FEWEST_BARS:
                rows.append(row | figures_of(scores))
    return pd.DataFrame(rows)


def check_row(name, means, most):
    loss = means["threshold GARCH"]
    show(f"{name}: over the threshold GARCH", f"{loss:.4f}", f"≤ {most}", loss <= most)
    show(f"{name}: over the HAR", f"{means['HAR']:.4f}", "≤ 1", means["HAR"] <= 1)
    shares = means[["below 1%", "above 99%"]]
    met = shares.between(*SHARE_BEYOND).all()
    show(f"{name}: % beyond, by tail", shares.round(2).tolist(), "0.7 to 1.3", met)


def report(rows):
    for (closure, ranges), part in rows.groupby(["closure", "ranges"]):
        bars = "After a closure" if closure else "Ordinary bars"
        print(f"\n{bars}, {'with' if ranges else 'without'} ranges")
        means = part.drop(columns=["closure", "ranges"]).groupby(["group", "kind"]).mean()
        print(means.dropna(axis=1, how="all").round(3).to_string())

    rows = rows[rows["ranges"] & (rows["kind"].isin([EQUAL, LONG_SHORT]))]
    for group, kinds, most in TARGETS:
        chosen = rows[(rows["group"] == group) & rows["kind"].isin(kinds) & ~rows["closure"]]
        check_row(f"{group}, {' and '.join(kinds)}", chosen.mean(numeric_only=True), most)
    for group, most in MOST_BEYOND_AFTER_A_CLOSURE.items():
        closures = rows[(rows["group"] == group) & rows["closure"]]
        for kind, chosen in [("both kinds", closures), *closures.groupby("kind")]:
            shares = chosen[["below 1%", "above 99%"]].mean()
            name = f"{group}, {kind}, after a closure: % beyond, by tail"
            show(name, shares.round(2).tolist(), f"< {most}", shares.max() < most)


def speed():
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        many, pair = bars_from(Path(one), stocks(100)), bars_from(Path(other), stocks(2))
    slow, quick = side_by_side(lambda: lc.backtest(many), lambda: lc.backtest(pair), rounds=3)
    show(
        "A year of 100 stocks, over one pair",
        f"{slow / quick:.1f}× ({slow:.1f} s)",
        "≤ 10",
        slow <= 10 * quick,
    )


def main():
    speed()
    if "LEVYCORE_TEST_DATA" not in os.environ:
        return show("The rest is skipped", "LEVYCORE_TEST_DATA is unset")
    with ProcessPoolExecutor() as pool:
        return report(pd.concat(pool.map(measure, SETS)))
