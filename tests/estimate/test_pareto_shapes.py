"""Fits of generalised Pareto laws whose shape is near 0 or below it."""

import numpy as np
import pytest
from scipy import stats

import levycore as lc
from support.laws import assert_recovers

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")


def fitted(sizes):
    return lc.fit_jumps(sizes, horizon=10, jumps=lc.GeneralisedPareto)


@pytest.mark.parametrize("shape", [-0.4, -0.2, 0.0, 0.05])
def test_the_estimate_is_scipys(shape):
    sizes = stats.genpareto(shape, scale=2).rvs(500, random_state=1)
    fit = fitted(sizes)
    best, _, scale = stats.genpareto.fit(sizes, floc=0)
    assert fit.status == "ok"
    assert [fit.params["shape"], fit.params["scale"]] == pytest.approx([best, scale], abs=1e-3)


def test_the_interval_of_an_exponential_sample_has_both_signs():
    fit = fitted(stats.expon.rvs(size=4000, random_state=2))
    low, high = fit.conf_int()["shape"]
    assert low < 0 < high
    assert high - low == pytest.approx(2 * 1.96 / np.sqrt(4000), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.05, 0.5])
def test_intervals_cover_the_shape(shape):
    samples = stats.genpareto(shape).rvs((1000, 200), random_state=3)
    low, high = np.array([fitted(sizes).conf_int()["shape"] for sizes in samples]).T
    # That is 95% with over three standard errors on each side.
    assert 0.925 < np.mean((low < shape) & (shape < high)) < 0.975


@pytest.mark.parametrize("count", [2, 3])
def test_bounded_lines_are_recovered_from_their_simulation(count):
    margin = lc.CompoundPoisson(20.0, lc.GeneralisedPareto(-0.4, 2.0))
    clock = lc.Subordinator([margin] * count, lc.Clayton(1.5))
    for seed in range(8):
        sizes = clock.simulate_jumps(10, seed).clock
        assert sizes.max() < 5
        fit = lc.fit_jumps(sizes, horizon=10, jumps=lc.GeneralisedPareto)
        assert_recovers(fit, {"shape1": -0.4, "scale2": 2.0, "delta": 1.5})


@pytest.mark.parametrize(("shape", "status"), [(-0.8, "doubtful"), (-1.3, "boundary")])
def test_an_abrupt_end_is_named_and_no_endless_law_is_advised(shape, status):
    fit = fitted(stats.genpareto(shape).rvs(1000, random_state=0))
    notes = " ".join(fit.notes)
    assert fit.status == status
    assert "end abruptly" in notes
    assert "Try another" not in notes
