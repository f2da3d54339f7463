"""The fit to returns alone: its speed against scipy, and the coverage of its intervals."""

import warnings

import numpy as np
from scipy import stats

import levycore as lc
from benchmarks.measure import show, side_by_side

STEP, BARS, SAMPLES = 1 / 13, 2496, 200
TRUTH = {"mu1": -2e-3, "sigma1": 0.01, "shape1": 13, "location1": 0}
TRUTH |= {"mu2": 1e-3, "sigma2": 0.02, "shape2": 20, "location2": 0}
TRUTH |= {"delta": 2.0, "correlation": 0.6}


def coverage(family):
    clock = lc.Subordinator(
        [family.unit_clock(TRUTH[f"shape{k}"]) for k in (1, 2)], lc.Clayton(TRUTH["delta"])
    )
    model = lc.TimeChangedBrownian(clock, (-2e-3, 1e-3), (0.01, 0.02), TRUTH["correlation"])
    hits, flagged = [], 0
    for seed in range(SAMPLES):
        with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
            fit = lc.fit_returns(
                model.simulate(STEP, 1, BARS, rng=seed).values[:, 1], STEP, margin=family
            )
        flagged += fit.status != "ok"
        hits.append([low < TRUTH[name] < high for name, (low, high) in fit.conf_int().items()])
    shares = ", ".join(f"{name} {share:.1%}" for name, share in zip(TRUTH, np.mean(hits, axis=0)))
    show(f"Coverage, {family.__name__}, {SAMPLES} samples, {flagged} flagged", shares)


def main():
    x = stats.norminvgauss(1.2, -0.1, scale=0.004).rvs(BARS, random_state=1)
    ours, theirs = side_by_side(
        lambda: lc.fit_returns(x, STEP), lambda: stats.norminvgauss.fit(x), rounds=3
    )
    gain = (
        lc.fit_returns(x, STEP).loglik
        - stats.norminvgauss.logpdf(x, *stats.norminvgauss.fit(x)).sum()
    )
    figure = f"{ours / theirs:.2f}× the time ({ours * 1000:.0f} ms), ln L higher by {gain:.1e}"
    show(
        "One NIG series, over scipy", figure, "faster, and as high", ours < theirs and gain > -1e-4
    )
    for family in (lc.InverseGaussianProcess, lc.GammaProcess):
        coverage(family)
