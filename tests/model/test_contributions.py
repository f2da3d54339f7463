"""Euler's shares of a shortfall, against closed forms, simulation and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import levycore as lc
from support.laws import assert_mean

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")


def lines(shape):
    first = lc.CompoundPoisson(4.0, lc.Shifted(lc.GeneralisedPareto(0.2, 1.0), 2.0))
    second = lc.CompoundPoisson(3.0, lc.GeneralisedPareto(shape, 2.0), drift=2.0)
    return lc.Subordinator([first, second], lc.Clayton(1.0), names=["fire", "storm"])


@pytest.mark.parametrize("level", [0.05, 0.99])
def test_independent_gamma_clocks_of_one_rate_share_by_their_shapes(level):
    shapes = np.array([0.5, 3.0, 7.0])
    clock = lc.Subordinator([lc.GammaProcess(shape, 2.0) for shape in shapes], lc.Independence())
    shortfall = clock.law(2.0, (1, 0, 1)).expected_shortfall(level)
    shares = clock.contributions(2.0, (1, 0, 1), level)
    assert_allclose(shares, shortfall * np.array([0.5, 0, 7.0]) / 7.5, rtol=3e-4)
    assert shares.sum() == pytest.approx(shortfall, rel=1e-12)


NIG = lc.Subordinator(
    [lc.InverseGaussianProcess(1, 2, drift=0.2), lc.InverseGaussianProcess(1, 5, drift=0.3)],
    lc.Clayton(2.0),
)
TREE = lc.NestedClayton(0.6, [0, lc.NestedClayton(2.0, [1, 2])])
CASES = {
    "a hedge": (lines(0.1), (1, -1), 0.95),
    "three": (lc.Subordinator([*lines(0.1).margins, lc.GammaProcess(2, 1)], TREE), (1, 1, 2), 0.95),
    "a shock": (lines(0.1) + lc.Subordinator(NIG.margins, lc.Independence()), (1, 3), 0.95),
    "returns": (lc.TimeChangedBrownian(NIG, (0.1, -0.2), (1, 2), 0.5, 0.1), (1, -0.3), 0.05),
}


@pytest.mark.slow
@pytest.mark.parametrize(("model", "weights", "level"), CASES.values(), ids=CASES)
def test_they_are_the_simulated_means_in_the_tail(model, weights, level):
    holdings = model.simulate(0.8, 1, 100_000, rng=1, tolerance=0.002).values[:, 1] * weights
    above = holdings.sum(axis=1) > model.law(0.8, weights).ppf(level)
    in_tail = above if level > 0.5 else ~above
    assert_mean(holdings[in_tail], model.contributions(0.8, weights, level))


@pytest.mark.slow
def test_under_a_very_heavy_tail_they_are_the_slopes_of_the_shortfall():
    clock = lines(0.9)
    slopes = [
        clock.law(1, 1 + step).expected_shortfall(0.99)
        - clock.law(1, 1 - step).expected_shortfall(0.99)
        for step in 0.005 * np.eye(2)
    ]
    assert_allclose(clock.contributions(1, (1, 1), 0.99), np.divide(slopes, 0.01), rtol=1e-3)


def test_a_quantile_in_the_atom_gives_each_line_its_mean_over_the_tail():
    rare = [lc.CompoundPoisson(rate, lc.Exponential(0.5)) for rate in (0.002, 0.003)]
    clock = lc.Subordinator(rare, lc.Clayton(1.0))
    assert_allclose(clock.contributions(1, (1, 1), 0.99), clock.mean() / 0.01, rtol=1e-5)


@pytest.mark.slow
def test_only_the_line_without_a_mean_has_an_infinite_share():
    fire, storm = lines(1.2).contributions(weights={"storm": 1, "fire": 1})
    assert lines(1.2).mean()[0] < fire < storm == np.inf


def test_one_line_has_it_all_and_a_bad_level_is_refused():
    clock = lines(0.1)
    shortfall = clock.law(1, (0, 2)).expected_shortfall(0.99)
    assert clock.contributions(weights={"storm": 2}).tolist() == [0, shortfall]
    with pytest.raises(ValueError, match="one probability"):
        clock.contributions(1, (1, 1), 99)
