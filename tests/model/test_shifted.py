"""Jumps above a threshold, against closed forms and simulation."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from support.laws import assert_covariance, assert_mean, assert_poisson

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")

LEVELS = np.array([0.02, 0.3, 0.5, 0.7, 0.9, 0.995])
PATHS = 100_000


def shifted(rate, excess, threshold, drift=0.0):
    return lc.CompoundPoisson(rate, lc.Shifted(excess, threshold), drift=drift)


SINGULAR = shifted(3.0, lc.Gamma(0.4, 2.0), 2.0, drift=0.5)
PARETO = shifted(2.0, lc.GeneralisedPareto(0.1, 1.0), 1.0)
LOGNORMAL = shifted(2.0, lc.LogNormal(0.0, 0.5), 2.0)
PLAIN = lc.CompoundPoisson(4.0, lc.Exponential(1.0))
CLAYTON = lc.Clayton(1.5)


@pytest.mark.parametrize(
    ("excess", "reference"),
    [
        (lc.Gamma(0.3, 2.0), stats.gamma(0.3, loc=3, scale=2)),
        (lc.Weibull(0.7, 2.0), stats.weibull_min(0.7, loc=3, scale=2)),
        (lc.LogNormal(0.0, 0.8), stats.lognorm(0.8, loc=3)),
        (lc.GeneralisedPareto(0.6, 2.0), stats.genpareto(0.6, loc=3, scale=2)),
    ],
)
def test_the_law_agrees_with_scipy_on_both_sides_of_the_threshold(excess, reference):
    law = lc.Shifted(excess, 3)
    sizes = np.array([0.0, 1.0, 2.999, 3.001, 5.0, 40.0])
    assert_allclose(law.log_pdf(sizes), reference.logpdf(sizes), rtol=1e-9)
    assert_allclose(law.log_sf(sizes), reference.logsf(sizes), rtol=1e-9, atol=1e-15)
    assert_allclose(law.size_at(-law.log_sf(sizes[-2:])), sizes[-2:], rtol=1e-8)


def test_a_margin_has_no_jump_beyond_its_rate():
    assert PARETO.inverse_tail([0, 2, 4]).tolist() == [np.inf, 0, 0]
    assert_allclose(PARETO.tail([0, 0.5, 1, np.inf]), [2, 2, 2, 0])


@pytest.mark.parametrize("order", [-1, 0, 0.5, 1, 1.5, 2, 2.48])
def test_moments_agree_with_mpmath(order):
    # 3 + Y is 5·Z − 2, where Z has Pareto's law with the index 2.5.
    exact = 5**order * 2.5 / (2.5 - order) * mpmath.hyp2f1(-order, 2.5 - order, 3.5 - order, 0.4)
    law = lc.Shifted(lc.GeneralisedPareto(0.4, 2.0), 3.0)
    assert_allclose(law.moment(order), float(exact), rtol=1e-9)


@pytest.mark.parametrize(("shape", "order"), [(0.5, 2), (0.5, 3), (1.0, 1), (2.0, 0.5)])
def test_a_moment_is_infinite_with_the_excess(shape, order):
    assert lc.Shifted(lc.GeneralisedPareto(shape, 1.0), 3.0).moment(order) == np.inf


def test_the_transform_keeps_its_digits():
    s = np.array([1e-14, -0.2, 0.3 - 2j, 1e3j])
    with mpmath.workdps(40):
        exact = [complex(1 - mpmath.exp(-3 * p) / (1 + 2 * p)) for p in map(mpmath.mpc, s)]
    margin = shifted(1.0, lc.Exponential(0.5), 3.0)
    assert_allclose(margin.laplace_exponent(s), exact, rtol=1e-12)


def test_the_parameters_are_those_of_the_excess():
    assert PARETO.params == {"lambda": 2.0, "shape": 0.1, "scale": 1.0}
    assert PARETO.with_params({"scale": 5.0}) == shifted(2.0, lc.GeneralisedPareto(0.1, 5.0), 1.0)
    assert lc.Shifted.built_from_parts()


@pytest.mark.parametrize(
    ("excess", "threshold", "message"),
    [
        (lc.Exponential, 1.0, "excess must be a jump law"),
        (PARETO.jumps, 1.0, "add the two thresholds"),
        (PLAIN.jumps, -1.0, "threshold must be finite and 0 or more"),
        (PLAIN.jumps, np.nan, "threshold must be finite and 0 or more"),
    ],
)
def test_bad_parts_are_refused(excess, threshold, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.Shifted(excess, threshold)


def assert_is_mixture_of_gammas(law, jumps, shape, threshold):
    """Given n jumps, the total is n thresholds plus a gamma variable with n times the shape."""
    counts = np.arange(1, 200)
    chances = stats.poisson.pmf(counts, jumps)
    given_count = stats.gamma(counts[:, None] * shape, loc=counts[:, None] * threshold)
    x = threshold * np.array([0.5, 0.999, 1.001, 1.5, 2.001, 3.3, 1.1 * jumps + 0.123])
    assert_allclose(law.cdf(x), np.exp(-jumps) + chances @ given_count.cdf(x), atol=1e-7)
    assert_allclose(law.pdf(x), chances @ given_count.pdf(x), atol=1e-4)

    quantile = law.ppf(0.995)
    excess = np.maximum(quantile - counts * threshold, 0)
    beyond = threshold * stats.gamma.sf(excess, counts * shape)
    beyond += shape * stats.gamma.sf(excess, counts * shape + 1)
    assert_allclose(law.expected_shortfall(0.995), chances @ (counts * beyond) / 0.005, rtol=1e-5)


@pytest.mark.parametrize("jumps", [0.05, 3.0, 16.0, 60.0])
@pytest.mark.parametrize(("shape", "threshold"), [(1.0, 2.0), (0.3, 2.0), (1.0, 50.0)])
def test_one_component_has_a_poisson_mixture_of_shifted_gammas(shape, threshold, jumps):
    law = lc.Subordinator(shifted(jumps, lc.Gamma(shape, 1.0), threshold)).law()
    assert_is_mixture_of_gammas(law, jumps, shape, threshold)


@pytest.mark.parametrize(
    ("copula", "weight", "jumps"),
    [
        (lc.Independence(), 1.0, 3.0),
        # A mixture takes the way of a dependent pair.
        (lc.Mixture([lc.Independence(), lc.Independence()], [0.5, 0.5]), 1.0, 3.0),
        (lc.CompleteDependence(), 0.5, 1.5),
    ],
)
def test_a_pair_at_either_end_of_dependence_has_that_mixture_too(copula, weight, jumps):
    margin = shifted(1.5, lc.Gamma(0.6, 1.0), 2.0)
    law = lc.Subordinator([margin, margin], copula).law(1.0, [weight, weight])
    assert_is_mixture_of_gammas(law, jumps, 0.6, 2.0)


def assert_follows(sample, law):
    quantiles = law.ppf(LEVELS)
    off_the_atom = quantiles != law.atom_at
    assert off_the_atom.sum() >= 3
    assert_mean(sample[:, None] <= quantiles[off_the_atom], LEVELS[off_the_atom])
    assert_mean(sample, law.mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("margins", "weights", "t"),
    [
        ([LOGNORMAL, PARETO], [1, 1], 0.5),
        ([SINGULAR, PARETO], [1, -0.7], 0.5),
        ([SINGULAR, LOGNORMAL], [-1, 1], 3.0),
        ([PLAIN, PARETO], [-1, -2], 0.5),
        ([lc.GammaProcess(2.0, 1.0), PARETO], [1, 1], 0.5),
        ([SINGULAR, PARETO, LOGNORMAL], [1, -0.2, 1], 3.0),
    ],
)
def test_the_law_of_a_sum_agrees_with_simulation(margins, weights, t):
    clock = lc.Subordinator(margins, CLAYTON)
    sample = clock.simulate(t, paths=PATHS, rng=1).clock[:, -1] @ weights
    assert_follows(sample, clock.law(t, weights))


@pytest.mark.slow
def test_three_components_warn_only_where_they_blur_a_threshold():
    margins = [PARETO] * 3
    exact = lc.Subordinator(margins, lc.Independence()).law(0.2, [1, 1, 1])
    sampled = lc.Subordinator(margins, lc.Clayton(0.02)).law(0.2, [1, 1, 1])
    assert_allclose(sampled.cdf([0.5, 1.5, 5.0]), exact.cdf([0.5, 1.5, 5.0]), atol=1e-3)
    with pytest.warns(lc.AccuracyWarning, match="may be off by"):
        sampled.cdf(1.0)


@pytest.mark.slow
def test_three_components_follow_jumps_that_a_threshold_makes_alike():
    margins = [shifted(14.0, lc.Exponential(1.0), 14.0)] * 3
    exact = lc.Subordinator(margins, lc.Independence()).law(1.0, [1, 1, 1])
    sampled = lc.Subordinator(margins, lc.Clayton(0.02)).law(1.0, [1, 1, 1])
    assert_allclose(sampled.cdf(exact.ppf(LEVELS)), LEVELS, rtol=0, atol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 3])
def test_brownian_motions_on_such_a_clock_agree_with_simulation(count):
    clock = lc.Subordinator([PARETO, SINGULAR, LOGNORMAL][:count], CLAYTON)
    correlation = 0.5 if count > 1 else 0.0
    model = lc.TimeChangedBrownian(clock, [0.2] * count, [1.0] * count, correlation)
    weights = [1, -0.5, 1][:count]
    sample = model.simulate(2.0, paths=PATHS, rng=2).values[:, -1]
    assert_follows(sample @ weights, model.law(2.0, weights))
    assert_covariance(sample, model.covariance(2.0))


@pytest.mark.parametrize("count", [2, 3])
def test_moments_and_transforms_agree_with_simulation(count):
    clock = lc.Subordinator([SINGULAR, PARETO, LOGNORMAL][:count], CLAYTON)
    sample = clock.simulate(0.5, paths=PATHS, rng=3).clock[:, -1]
    z = np.array([0.3, -0.5, 0.2][:count])
    transform = clock.characteristic_function(z, 0.5)
    assert_mean(sample, clock.mean(0.5))
    assert_covariance(sample, clock.covariance(0.5))
    assert_mean(np.cos(sample @ z), transform.real)
    assert_mean(np.sin(sample @ z), transform.imag)


def test_a_simulated_jump_is_above_its_threshold_or_is_none():
    clock = lc.Subordinator([SINGULAR, PARETO], CLAYTON)
    sizes = clock.simulate_jumps(2000, rng=4).clock
    assert np.all((sizes == 0) | (sizes >= [2.0, 1.0]))
    assert_poisson(np.count_nonzero(sizes[:, 1]), 2000 * PARETO.rate)
    assert_poisson(sizes.all(axis=1).sum(), 2000 * clock.common_rate)
