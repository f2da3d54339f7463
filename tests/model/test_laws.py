"""Laws by inversion, against closed forms and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import levycore as lc
from support.laws import TABLE_1

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")

LEVELS = np.array([1e-4, 1e-3, 0.01, 0.2, 0.5, 0.8, 0.99, 0.999, 1 - 1e-4])


def nig(shape, mu, sigma, t):
    """scipy's form of X(t) on an inverse Gaussian clock of mean 1."""
    scale = sigma * t * np.sqrt(shape)
    beta = mu / sigma**2
    return stats.norminvgauss(np.hypot(shape * t, beta * scale), beta * scale, scale=scale)


def tail_mean(exact, quantile, level):
    spread = np.diff(exact.interval(0.5))[0] if exact.dist.name != "norminvgauss" else exact.std()
    if level <= 0.5:
        ends = (max(exact.support()[0], quantile - 400 * spread), quantile)
    else:
        ends = (quantile, quantile + 4000 * spread)
    points = np.clip([quantile - spread, quantile + spread, quantile + 30 * spread], *ends)
    integral, _ = integrate.quad(
        lambda x: x * exact.pdf(x), *ends, points=points, epsabs=0, limit=200
    )
    return integral / min(level, 1 - level)


def assert_is(law, exact, shortfall=True):
    quantiles = law.ppf(LEVELS)
    assert_allclose(
        np.minimum(exact.cdf(quantiles), exact.sf(quantiles)),
        np.minimum(LEVELS, 1 - LEVELS),
        rtol=1e-4,
    )
    assert_allclose(law.pdf(quantiles), exact.pdf(quantiles), rtol=1e-4)
    assert_allclose(law.cdf(quantiles), LEVELS, rtol=1e-7)
    if shortfall:
        expected = [tail_mean(exact, *pair) for pair in zip(quantiles, LEVELS)]
        assert_allclose(law.expected_shortfall(LEVELS), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("shape", "mu", "sigma", "t"),
    [(2, 0, 0.01, 1), (13, -0.3, 0.2, 1 / 13), (0.3, 0.1, 1, 1), (5, 1e-3, 1e-2, 20)],
)
def test_nig(shape, mu, sigma, t):
    assert_is(
        lc.TimeChangedBrownian(lc.InverseGaussianProcess(1.0, shape), mu, sigma).law(t),
        nig(shape, mu, sigma, t),
    )


@pytest.mark.parametrize("shape", [0.2, 1.0, 7.0, 1e5])
def test_gamma(shape):
    assert_is(
        lc.Subordinator(lc.GammaProcess(shape / 2, 1e-3)).law(2.0), stats.gamma(shape, scale=1e3)
    )


def test_a_stable_clock_has_levys_law_and_an_infinite_shortfall():
    law = lc.Subordinator(lc.StableProcess(0.5, 1.0)).law()
    exact = stats.levy(scale=2 * np.pi)
    assert_is(law, exact, shortfall=False)
    assert law.expected_shortfall([0.01, 0.99]) == pytest.approx(
        [tail_mean(exact, exact.ppf(0.01), 0.01), np.inf]
    )


@pytest.mark.parametrize("copula", [lc.CompleteDependence(), lc.Independence()])
def test_sums_of_two_gamma_clocks(copula):
    law = lc.Subordinator([lc.GammaProcess(1.5, 2.0)] * 2, copula).law(1.0, (1, 1))
    assert_is(law, stats.gamma(3.0, scale=0.5) if copula == lc.Independence() else stats.gamma(1.5))


def test_two_motions_on_one_clock_are_one_motion():
    clock = lc.Subordinator([lc.InverseGaussianProcess(1.0, 2.0)] * 2, lc.CompleteDependence())
    law = lc.TimeChangedBrownian(clock, (0.1, -0.05), (0.2, 0.3), 0.6).law(0.5, (2, -1))
    assert_is(law, nig(2.0, 0.25, np.sqrt(0.16 + 0.09 - 2 * 0.6 * 0.12), 0.5))


@pytest.mark.parametrize("rate", [0.01, 2.0, 300.0])
def test_the_atom_of_a_compound_poisson_law(rate):
    law = lc.Subordinator(lc.CompoundPoisson(rate, lc.Exponential(0.5), drift=3.0)).law()
    counts = np.arange(1, 600)
    x = law.ppf([0.995, 0.9999])[:, None] - 3
    chances = stats.poisson(rate).pmf(counts)
    assert (law.atom, law.atom_at) == (pytest.approx(np.exp(-rate)), 3.0)
    assert_allclose(stats.gamma(counts, scale=2).sf(x) @ chances, [0.005, 1e-4], rtol=1e-4)
    assert_allclose(law.pdf(x[:, 0] + 3), stats.gamma(counts, scale=2).pdf(x) @ chances, rtol=1e-4)
    beyond = stats.gamma(counts + 1, scale=2).sf(x) @ (2 * counts * chances) / [0.005, 1e-4]
    assert_allclose(law.expected_shortfall([0.995, 0.9999]), 3 + beyond, rtol=1e-4)
    assert law.cdf([2.999, 3.0]).tolist() == [0, law.atom]
    assert law.ppf([0, 1]).tolist() == [
        3,
        np.inf,
    ]
    if rate < 10:
        assert law.ppf(law.atom / 2) == 3
        assert law.expected_shortfall(min(law.atom / 2, 0.5)) == 3


MIXED = lc.Subordinator(
    [lc.GammaProcess(3.0, 2.0), lc.CompoundPoisson(2.0, lc.LogNormal(0, 0.8))], lc.Logistic(2.0)
)
RARE = lc.Subordinator(
    [lc.CompoundPoisson(0.7, lc.Weibull(0.8, 1)), lc.CompoundPoisson(0.4, lc.Gamma(2, 1))],
    lc.Clayton(3),
)
HEAVY = lc.Subordinator(
    [lc.CompoundPoisson(r, lc.GeneralisedPareto(0.4, 1)) for r in (6, 4)], lc.Clayton(1.0)
)
STEADY = lc.Subordinator(
    [lc.CompoundPoisson(3.0, lc.Exponential(1), drift=d) for d in (0.5, 0)], lc.HuslerReiss(1)
)
CASES = {
    "the paper's clock": (TABLE_1[0], (1, 1)),
    "the paper's returns": (
        lc.TimeChangedBrownian(TABLE_1[0], (2e-5, 1e-5), (1.5e-3, 2e-3)),
        (0.5, 0.5),
    ),
    "mixed clocks": (MIXED, (1, 2)),
    "a difference of clocks": (RARE, (1, -1)),
    "short in both": (RARE, (-1, -2)),
    "heavy tails": (HEAVY, (1, 1)),
    "rare moves": (lc.TimeChangedBrownian(RARE, (0.2, -0.1), (1, 2), 0.7), (1, -0.5)),
    "with a steady part": (lc.TimeChangedBrownian(STEADY, (0.2, 0.0), (1, 2), -0.5), (1, 1)),
    "mixed returns": (lc.TimeChangedBrownian(MIXED, (-0.1, 0.1), (0.3, 0.2), 0.5), (1, 1)),
}


@pytest.mark.slow
@pytest.mark.parametrize(("model", "weights"), CASES.values(), ids=CASES)
def test_portfolios_against_simulation(model, weights):
    law = model.law(0.8, weights)
    n = 400_000
    sample = model.simulate(0.8, 1, n, rng=1).values[:, 1] @ weights
    for level, quantile, shortfall in zip(LEVELS, law.ppf(LEVELS), law.expected_shortfall(LEVELS)):
        error = 4.5 * np.sqrt(level * (1 - level) / n)
        assert np.mean(sample < quantile) - error <= level <= np.mean(sample <= quantile) + error
        excess = (
            np.minimum(sample - quantile, 0) / level
            if level <= 0.5
            else np.maximum(sample - quantile, 0) / (1 - level)
        )
        assert abs(quantile + excess.mean() - shortfall) <= 4.5 * excess.std() / np.sqrt(n) + 1e-9
    assert abs(np.mean(sample == law.atom_at) - law.atom) <= 4.5 * np.sqrt(law.atom / n)


def test_a_tail_without_a_mean_on_one_side_only():
    wild = lc.CompoundPoisson(1.0, lc.GeneralisedPareto(1.5, 1))
    tame = lc.CompoundPoisson(3.0, lc.Exponential(1))
    clock = lc.Subordinator([wild, tame], lc.Independence())
    sample = np.sort(clock.simulate(1.0, 1, 400_000, rng=1).values[:, 1] @ (1, -1))[:4000]
    lower, upper = clock.law(1.0, (1, -1)).expected_shortfall([0.01, 0.99])
    assert lower == pytest.approx(sample.mean(), abs=7 * sample.std() / np.sqrt(4000))
    assert upper == np.inf


def test_what_cannot_be_reached_is_warned_of_and_bad_arguments_are_refused():
    with pytest.warns(lc.AccuracyWarning, match="quantile at 1e-14"):
        CASES["rare moves"][0].law(1, (1, 1)).ppf(1e-14)
    for weights in (None, (1,), (0, 0), (1, np.nan)):
        with pytest.raises(ValueError, match="weights"):
            RARE.law(1.0, weights)
    with pytest.raises(ValueError, match="probability"):
        RARE.law(1.0, (1, 0)).ppf(99)


def test_transforms_are_right_inside_their_domain_and_refused_outside():
    margin = lc.CompoundPoisson(24.91, lc.Exponential(0.29))
    assert margin.laplace_exponent(-0.1) == pytest.approx(24.91 * -0.1 / 0.19)
    assert lc.Subordinator(margin).characteristic_function(1 + 2j) == pytest.approx(
        np.exp(-24.91 * (2 - 1j) / (2.29 - 1j))
    )
    light = lc.CompoundPoisson(1.0, lc.Weibull(2.0, 1.0))
    assert light.laplace_exponent(-3.0) == pytest.approx(
        1 - stats.weibull_min(2).expect(lambda x: np.exp(3 * x), ub=20)
    )
    heavy = [
        lc.CompoundPoisson(1, law)
        for law in (lc.LogNormal(0, 1), lc.Weibull(0.8, 1), lc.Gamma(2, 2))
    ]
    for refused in (margin, lc.GammaProcess(2, 0.9), lc.StableProcess(0.5, 1), *heavy):
        with pytest.raises(ValueError, match="infinite"):
            refused.laplace_exponent(-1)
    with pytest.raises(ValueError, match="infinite"):
        TABLE_1[0].laplace_exponent([-0.2, -0.1])
    with pytest.raises(ValueError, match="must be real"):
        CASES["rare moves"][0].characteristic_function([1j, 0])


@pytest.mark.parametrize("shape", [0.003, 0.01, 0.03])
def test_a_law_whose_median_is_far_below_its_mean_warns_of_nothing_that_is_right(shape):
    levels = np.array([0.9, 0.99, 0.999])
    law = lc.Subordinator(lc.GammaProcess(shape, 1.0)).law()
    quantiles = stats.gamma(shape).ppf(levels)
    assert_allclose(law.ppf(levels), quantiles, rtol=1e-6)
    shortfalls = shape * stats.gamma(shape + 1).sf(quantiles) / (1 - levels)
    assert_allclose(law.expected_shortfall(levels), shortfalls, rtol=1e-6)
    motion = lc.TimeChangedBrownian(lc.GammaProcess(shape, 1.0), 0.0, 1.0).law()
    clock = stats.gamma(shape)
    [chance, _] = integrate.quad(lambda x: stats.norm.sf(x**-0.5) * clock.pdf(x), 0, 50, epsabs=0)
    assert motion.sf(1.0) == pytest.approx(chance, rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weights", [(1, 1), (1, -1)])
def test_the_law_of_two_nearly_comonotone_clocks_needs_no_warning(weights):
    margins = [lc.CompoundPoisson(3, lc.Exponential(1)), lc.CompoundPoisson(6, lc.Exponential(3))]
    law = lc.Subordinator(margins, lc.Clayton(200)).law(1, weights)
    assert law.expect(lambda y: (y - law.mean()) ** 2) == pytest.approx(law.var(), rel=1e-5)
