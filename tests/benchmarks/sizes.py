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
        "Kupiec": scores.kupiec(breached, levels[0]),
        "Christoffersen": scores.christoffersen(breached),
        "time of day": scores.kruskal_wallis(returns, np.arange(n) % bars),
        "memory": scores.ljung_box(returns, bars)[1],
    }


def main():
    rng, worst = np.random.default_rng(1), 0
    for days, bars, levels in CASES:
        wrong = equally_wrong(levels[0])
        found = pd.DataFrame(
            p_values(rng, days, bars, np.array(levels), *wrong) for _ in range(SAMPLES)
        )
        sizes = (found < 0.05).mean()[found.notna().any()]
        worst = max(worst, sizes.max() if len(sizes) else 0)
        figure = ", ".join(f"{name} {size:.1%}" for name, size in sizes.items())
        show(f"{days} days of {bars} bars at {levels}", figure or "no p-value")
    show("The largest size", f"{worst:.1%}", "≤ 8%", worst <= 0.08)
