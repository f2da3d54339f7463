from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import levycore as lc
from levycore.estimate.jumps.goodness import _common_jumps
from levycore.estimate.jumps.rounding import grid_of
from support.laws import (
    TABLE_1,
    all_jumps,
    assert_mean,
    assert_poisson,
    assert_recovers,
    clock_params,
    common_jumps,
)


@pytest.mark.slow
def test_p_values_are_uniform_under_the_true_model():
    samples = [common_jumps(TABLE_1[0], 15, rng=seed) for seed in range(40)]
    tests = [
        lc.goodness_of_fit(lc.fit_common_jumps(*s, 15), *s, replicates=29, rng=100 + k)
        for k, s in enumerate(samples)
    ]
    assert stats.kstest([test.p_value - 1 / 60 for test in tests], "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("fitting", "sample"), [(lc.fit_common_jumps, common_jumps), (lc.fit_jumps, all_jumps)]
)
def test_a_wrong_jump_law_is_rejected(fitting, sample):
    clock = lc.Subordinator([lc.CompoundPoisson(20, lc.LogNormal(0, 0.5))] * 2, lc.Clayton(2))
    x, y = sample(clock, 40, rng=1)
    assert lc.goodness_of_fit(fitting(x, y, 40), x, y, replicates=39, rng=2).p_value == 1 / 40


def test_needs_the_sample_of_the_fit():
    x, y = common_jumps(TABLE_1[0], 15, rng=1)
    with pytest.raises(ValueError, match="same sample"):
        lc.goodness_of_fit(lc.fit_common_jumps(x, y, 15), x[1:], y[1:])


def test_a_very_busy_component_is_not_simulated_in_full():
    clock = lc.Subordinator(
        [lc.CompoundPoisson(rate, lc.Exponential(1)) for rate in (1e12, 20)], lc.Clayton(2)
    )
    x, y = common_jumps(TABLE_1[0], 15, rng=1)
    sizes = _common_jumps(
        replace(lc.fit_common_jumps(x, y, 500), model=clock), np.random.default_rng(1)
    )
    assert_poisson(len(sizes), 20 * 500)
    assert_mean(sizes[:, 1], 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
@pytest.mark.parametrize(
    "rounding", [np.ceil, np.round, lambda steps: np.maximum(np.round(steps), 1)]
)
def test_rounding_does_not_reject_the_true_model(rounding):
    rejected = 0
    for seed in range(10):
        sizes = rounding(common_jumps(TABLE_1[0], 64, rng=seed) * 2) / 2
        x, y = sizes[:, sizes.all(axis=0)]
        rejected += (
            lc.goodness_of_fit(lc.fit_common_jumps(x, y, 64), x, y, replicates=19, rng=99).p_value
            <= 0.05
        )
    assert rejected <= stats.binom.isf(1e-3, 10, 0.05)


def test_grids_are_found_only_where_they_are():
    x = common_jumps(TABLE_1[0], 64, rng=1)[0]
    assert vars(grid_of(np.ceil(x * 10) / 10)) == pytest.approx({"least": 0.1, "step": 0.1})
    assert vars(grid_of(np.floor(x) + 0.5)) == pytest.approx({"least": 0.5, "step": 1})
    assert grid_of(x) is grid_of(np.repeat(x, 2)) is grid_of(np.round(x, 4)) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fitting", "sample"), [(lc.fit_common_jumps, common_jumps), (lc.fit_jumps, all_jumps)]
)
def test_jumps_need_no_moments(fitting, sample):
    clock = lc.Subordinator(
        [lc.CompoundPoisson(20, lc.GeneralisedPareto(s, 1)) for s in (1.3, 0.7)], lc.Clayton(2)
    )
    x, y = sample(clock, 30, rng=1)
    fit = fitting(x, y, 30, jumps=lc.GeneralisedPareto)
    assert_recovers(fit, clock_params(clock))
    assert lc.goodness_of_fit(fit, x, y, replicates=9, rng=1).p_value > 0.1
