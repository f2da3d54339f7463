"""How often a right fit is doubted or shows a false group, and a real market's sectors."""

import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import levycore as lc
from benchmarks.measure import show
from levycore.estimate.bars import sharing
from support.many import BARS, JUMPS, RETURNS, TREE, bars_of
from support.sectors import market_fit, sector_score

N = lc.NestedClayton
STEP = 1 / 13
MOST_DOUBTED = MOST_WITH_A_GROUP = 0.1
LEAST_SCORES = {"2015": 0.80, "2023": 0.92}
OTHER_YEARS = [(str(year), str(year + 1)) for year in (2015, 2017, 2019, 2021)]
OTHER_YEARS += [(str(year), str(year)) for year in range(2015, 2025)]


def jumps(count, law, copula, horizon, seed, threshold=None):
    clock = lc.Subordinator([lc.CompoundPoisson(10.0, law)] * count, copula)
    sizes = clock.simulate_jumps(horizon, rng=seed).clock
    return lc.fit_jumps(sizes, horizon, jumps=type(law), copula=N, threshold=threshold)


def tree_of_jumps(seed):
    return lc.fit_jumps(JUMPS.simulate_jumps(100, rng=seed).clock, 100, copula=N)


def increments(model, bars, seed):
    return lc.fit_increments(*bars_of(model, STEP, bars, seed), STEP, copula=N)


def returns(model, bars, seed):
    return lc.fit_returns(bars_of(model, 1.0, bars, seed)[1], 1.0, copula=N)


def alike(margin, count, delta):
    clock = lc.Subordinator([margin] * count, lc.Clayton(delta))
    return lc.TimeChangedBrownian(clock, [0] * count, [1e-3] * count, 0.4)


ONE = lc.Clayton(1.0)
BUSY = BARS.clock.margins[0]
UNSEEN = RETURNS.clock.margins[0]
PLAIN = JUMPS.margins[0].with_params({"lambda": 26.0})
PARETO = lc.GeneralisedPareto(0.4, 1.0)
# For each, a fit from a seed, the number of samples, and whether the true tree is flat.
RIGHT_FITS = {
    "300 exponential jumps": (partial(jumps, 1, lc.Exponential(1.0), None, 30), 300, False),
    "1,000 lognormal jumps": (partial(jumps, 1, lc.LogNormal(0, 2.0), None, 100), 300, False),
    "a pair's Pareto jumps": (partial(jumps, 2, PARETO, ONE, 50), 200, False),
    "3 columns above a threshold": (partial(jumps, 3, PARETO, ONE, 100, threshold=1), 200, True),
    "6 columns of jumps": (partial(jumps, 6, lc.Exponential(1.0), ONE, 20), 200, True),
    "10 columns of jumps": (partial(jumps, 10, lc.LogNormal(0, 1.0), ONE, 20), 100, True),
    "a tree of 4 columns of jumps": (tree_of_jumps, 200, False),
    "a pair's 832 increments": (partial(increments, BARS.select([0, 2]), 832), 200, False),
    "a pair's 832 increments, no drift": (
        partial(increments, alike(PLAIN, 2, 2.0), 832),
        100,
        False,
    ),
    "a tree of 4, 2,496 increments": (partial(increments, BARS, 2496), 100, False),
    "6 series of 832 increments": (partial(increments, alike(BUSY, 6, 1.0), 832), 200, True),
    "30 series of 250 increments": (partial(increments, alike(BUSY, 30, 1.0), 250), 100, True),
    "500 returns": (partial(returns, RETURNS.select([1]), 500), 200, False),
    "a pair's 2,500 returns": (partial(returns, RETURNS.select([0, 1]), 2500), 200, False),
    "a pair's 2,500 returns, δ = 2": (partial(returns, alike(UNSEEN, 2, 2.0), 2500), 200, False),
    "a pair's 500 returns": (partial(returns, alike(UNSEEN, 2, 1.0), 500), 200, False),
    "4 series of 2,500 returns": (partial(returns, alike(UNSEEN, 4, 1.0), 2500), 60, True),
}


def verdict(fitting, seed):
    """Whether it is doubted at all, by a check against the data, and whether it shows a group."""
    fit = fitting(seed)
    missed = any(check.misses for check in fit._adequacy)
    return fit.status != "ok", missed, "delta_2" in fit.params


def right_fits():
    for name, (fitting, samples, flat) in RIGHT_FITS.items():
        with ProcessPoolExecutor() as pool:
            verdicts = list(pool.map(partial(verdict, fitting), range(samples)))
        doubted, missed, grouped = np.mean(verdicts, axis=0)
        figure = f"{doubted:.1%} of {samples} ({missed:.1%} by the checks against the data)"
        show(f"Doubted, {name}", figure, "≤ 10%", doubted <= MOST_DOUBTED)
        if flat:
            show(f"False group, {name}", f"{grouped:.1%}", "≤ 10%", grouped <= MOST_WITH_A_GROUP)


def covered_by_ordinary_bars(seed):
    """A right model has no spikes, so the way for them is forced."""
    sharing.LEAST_OWN_SHARE = np.inf
    intervals = lc.fit_increments(*bars_of(BARS, STEP, 2496, seed), STEP, copula=TREE).conf_int()
    return [intervals[name][0] < delta < intervals[name][1] for name, delta in TREE.params.items()]


def coverage():
    with ProcessPoolExecutor() as pool:
        shares = np.mean(list(pool.map(covered_by_ordinary_bars, range(300))), axis=0)
    figure = ", ".join(f"{name} {share:.1%}" for name, share in zip(TREE.params, shares))
    met = all(0.92 <= share <= 0.98 for share in shares)
    show("Coverage, from the ordinary bars", figure, "92% to 98%", met)


def sectors(data):
    for first, last in [*((year, None) for year in LEAST_SCORES), *OTHER_YEARS]:
        fit = market_fit(data, first, last)
        score = sector_score(fit, data)
        figure = f"{score:.3f}, with {len(fit.model.clock.copula.params)} groups"
        if last:
            show(f"Sectors, {first} to {last}", figure)
        else:
            least = LEAST_SCORES[first]
            show(f"Sectors, from {first}", figure, f"≥ {least}", score >= least)


def main():
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        # The simulation of the samples warns of its third digit.
        warnings.simplefilter("ignore", lc.AccuracyWarning)
        if folder := os.environ.get("LEVYCORE_TEST_DATA"):
            sectors(Path(folder))
        coverage()
        right_fits()
