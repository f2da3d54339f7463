"""The coverage and the time of an actuary's intervals, and a law's time beside `aggregate`'s."""

import itertools
import os
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from aggregate import Aggregate
from scipy import stats
from scipy.interpolate import RectBivariateSpline

import levycore as lc
from benchmarks.measure import show, side_by_side
from support.laws import DANISH_TOTALS

SHAPES = (-0.2, 0.0, 0.05, 0.5)
SAMPLES = 2000
YEARS = 10
LEVEL = 0.995
RETENTION = 1000
FOUR_DIGITS = 1e-4


def pareto(rate, shape):
    return lc.Subordinator(lc.CompoundPoisson(rate, lc.GeneralisedPareto(shape, 1.0)))


def quick_quantile():
    """The 99.5% year from a table of the library's own, since half a million laws take hours."""
    log_rates = np.linspace(np.log(18), np.log(50), 7)
    shapes = np.linspace(-0.6, 1.4, 41)
    quantiles = [[pareto(np.exp(r), shape).law().ppf(LEVEL) for shape in shapes] for r in log_rates]
    table = RectBivariateSpline(log_rates, shapes, np.log(quantiles))

    def quantile(model):
        [margin] = model.margins
        return margin.jumps.scale * np.exp(table.ev(np.log(margin.rate), margin.jumps.shape))

    between = pareto(31, 0.52)
    assert abs(quantile(between) / between.law().ppf(LEVEL) - 1) < 1e-3
    return quantile


def show_coverage(what, intervals, truth):
    share = np.mean([low < truth < high for low, high in intervals])
    show(what, f"{share:.1%}", "92% to 98%", 0.92 <= share <= 0.98)


def coverage():
    fitted = partial(lc.fit_jumps, horizon=YEARS, jumps=lc.GeneralisedPareto)
    quantile = quick_quantile()
    for shape in SHAPES:
        samples = stats.genpareto(shape).rvs((SAMPLES, 200), random_state=1)
        intervals = [fitted(sizes).conf_int()["shape"] for sizes in samples]
        show_coverage(f"The shape {shape}, from 200 sizes", intervals, shape)
        truth = pareto(300 / YEARS, shape)
        intervals = [
            fitted(truth.simulate_jumps(YEARS, seed).clock).interval(quantile, rng=seed)
            for seed in range(SAMPLES)
        ]
        show_coverage("Its 99.5% year, from 300 claims", intervals, truth.law().ppf(LEVEL))


def danish_interval(folder):
    lines = pd.read_csv(Path(folder) / "danish-fire.csv")[["Building", "Contents", "Profits"]]
    fit = lc.fit_jumps(lines, 11, jumps=lc.GeneralisedPareto, copula=lc.NestedClayton, threshold=2)
    figures = {
        "99.5% year": lambda model: model.law(1.0, (1, 1, 1)).ppf(LEVEL),
        "shares of capital": lambda model: model.contributions(1.0, (1, 1, 1)),
    }
    for name, figure in figures.items():
        start = time.perf_counter()
        fit.interval(figure, rng=1)
        seconds = time.perf_counter() - start
        show(f"Three Danish lines' {name}", f"{seconds:.0f} s", "< 120 s", seconds < 120)


def ours():
    law = DANISH_TOTALS.law()
    return np.array([law.ppf(LEVEL), law.stop_loss(RETENTION)])


def theirs(log2, bucket):
    """At its best: interpolated within a bucket, and with the exact mean for the far tail."""
    [margin] = DANISH_TOTALS.margins
    claims = Aggregate(
        "fires",
        exp_en=margin.rate,
        freq_name="poisson",
        sev_name="genpareto",
        sev_a=margin.jumps.excess.shape,
        sev_scale=margin.jumps.excess.scale,
        sev_loc=margin.jumps.threshold,
    )
    claims.update(log2=log2, bs=bucket, normalize=False)
    cdf = np.cumsum(claims.agg_density)
    edges = margin.drift + claims.xs + bucket / 2
    below = np.interp(RETENTION, edges + bucket / 2, np.cumsum(cdf) * bucket)
    return np.array([np.interp(LEVEL, cdf, edges), margin.cumulant(1) - RETENTION + below])


def beside_aggregate():
    """Its grid is the smallest that gives four digits, as found by trying them all."""
    exact = theirs(20, 1 / 128)
    for grid in itertools.product(range(8, 20), 2.0 ** np.arange(2, -5, -1)):
        their_error = np.abs(theirs(*grid) / exact - 1).max()
        if their_error < FOUR_DIGITS:
            break
    our_error = np.abs(ours() / exact - 1).max()
    our_time, their_time = side_by_side(ours, partial(theirs, *grid))
    show("levycore", f"{1000 * our_time:.0f} ms, error {our_error:.0e}")
    show(f"aggregate, 2^{grid[0]} buckets of {grid[1]}", f"{1000 * their_time:.0f} ms")
    show("Its error", f"{their_error:.0e}")


def main():
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        beside_aggregate()
        if folder := os.environ.get("LEVYCORE_TEST_DATA"):
            danish_interval(folder)
        coverage()
