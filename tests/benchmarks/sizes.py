"""How often the backtest's tests reject at 5% when nothing is wrong: their size."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from benchmarks.measure import show
from levycore.backtesting import scores

SAMPLES, LAW, BOTH = 2000, stats.t(4), (0.01, 0.99)
CASES = [
    (21, 1, BOTH),
    (22, 12, BOTH),
    (22, 38, BOTH),
    (40, 38, BOTH),
    (126, 12, BOTH),
    (252, 12, (0.01,)),
]
CASES += [(1501, 1, BOTH), (301, 1, (0.05, 0.95)), (375, 12, BOTH), (400, 38, (0.001, 0.999))]
OVERLAPPING = [(250, 1, 10), (3700, 1, 10), (3100, 1, 2), (500, 13, 4), (520, 39, 13)]


def equally_wrong(tail):
    """A quantile that is a tenth too narrow, and the wide one that has the same mean loss."""

    def loss(q):
        return q * (LAW.cdf(q) - tail) + (4 + q**2) / 3 * LAW.pdf(q)

    truth = LAW.ppf(tail)
    return 0.9 * truth, brentq(lambda q: loss(q) - loss(0.9 * truth), 2 * truth, truth)


def p_values(rng, days, bars, levels, narrow, wide):
    n, signs = days * bars, np.where(levels < 0.5, 1, -1)
    returns, day, truth = rng.standard_t(4, n), np.arange(n) // bars, LAW.ppf(levels)
    noisy = [truth * np.exp(0.15 * rng.standard_normal(days))[day, None] for _ in range(2)]
    breached = scores.breaches(returns, truth, levels)[:, 0]
    return {
        "loss, equal noise": scores.equal_loss(returns, *noisy, levels, day),
        "loss, narrow and wide": scores.equal_loss(
            returns, narrow * signs, wide * signs, levels, day
        ),
        "binomial": scores.binomial(breached, levels[0]),
        "Kupiec": scores.kupiec(breached, levels[0]),
        "Christoffersen": scores.christoffersen(breached),
        "time of day": scores.kruskal_wallis(returns, np.arange(n) % bars),
        "memory": scores.ljung_box(returns, bars)[1],
    }


def overlapping(rng, days, bars, horizon):
    """Sums of normal returns, from every bar on."""
    totals = rng.standard_normal(days * bars + horizon).cumsum()
    returns = (totals[horizon:] - totals[:-horizon]) / np.sqrt(horizon)
    levels = np.array(BOTH)
    day, truth = np.arange(days * bars) // bars, stats.norm.ppf(levels)
    block = day // -(-horizon // bars)
    noisy = [truth * np.exp(0.15 * rng.standard_normal(days))[day, None] for _ in range(2)]
    breached = scores.breaches(returns, truth, levels)[:, 0]
    return {
        "loss, equal noise": scores.equal_loss(returns, *noisy, levels, block, horizon),
        "binomial": scores.binomial(breached, levels[0], horizon),
    }


def largest_size(design, p_values_of, *arguments):
    found = pd.DataFrame(p_values_of(*arguments) for _ in range(SAMPLES))
    sizes = (found < 0.05).mean()[found.notna().any()]
    show(design, ", ".join(f"{name} {size:.1%}" for name, size in sizes.items()))
    return sizes.max()


def main():
    rng, worst = np.random.default_rng(1), 0
    for days, bars, levels in CASES:
        wrong = equally_wrong(levels[0])
        design = f"{days} days of {bars} bars at {levels}"
        size = largest_size(design, p_values, rng, days, bars, np.array(levels), *wrong)
        worst = max(worst, size)
    for days, bars, horizon in OVERLAPPING:
        design = f"{days} days of {bars} bars, {horizon} ahead"
        worst = max(worst, largest_size(design, overlapping, rng, days, bars, horizon))
    show("The largest size", f"{worst:.1%}", "≤ 8%", worst <= 0.08)
