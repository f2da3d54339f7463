"""Three components or more, against the bivariate formulas, closed forms and simulation."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from support.laws import SIGMAS, assert_covariance, assert_mean, assert_poisson

N = lc.NestedClayton
TREE = N(0.7, [3, N(1.6, [N(4.0, [0, 4]), 2]), N(0.7, [1, 5])])
MARGINS = [
    lc.CompoundPoisson(rate, lc.Exponential(1 / (k + 1)))
    for k, rate in enumerate([3, 5, 2, 4, 6, 1])
]
CLOCK = lc.Subordinator(MARGINS, TREE, "ABCDEF")
MATRIX = np.array([[1, 0.8, -0.3], [0.8, 1, 0.1], [-0.3, 0.1, 1]])
LEVELS = [0.001, 0.01, 0.2, 0.8, 0.99, 0.999]
pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")


def rate_beyond(member, levels):
    """The tree's F, written out. A level of infinity leaves its component free."""
    if isinstance(member, int):
        return levels.get(member, np.inf)
    total = sum(rate_beyond(inner, levels) ** -member.delta for inner in member.members)
    return total ** (-1 / member.delta) if total else np.inf


def test_the_rates_of_jumps_shared_by_one_two_and_three():
    sizes = CLOCK.simulate_jumps(20_000, rng=1).clock
    for chosen in (group for count in (1, 2, 3) for group in combinations(range(6), count)):
        for bar in (0.0, 2.0):
            levels = {k: MARGINS[k].tail(bar) for k in chosen}
            assert_poisson(
                np.all(sizes[:, chosen] > bar, axis=1).sum(), 20_000 * rate_beyond(TREE, levels)
            )
            if len(chosen) == 2:
                assert TREE.pair(*chosen)(*levels.values()) == pytest.approx(
                    rate_beyond(TREE, levels)
                )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: N(2.0, [N(1.0, [0, 1]), 2]), "may not fall toward the leaves"),
        (lambda: N(1.0, [N(2.0, [0, 1]), 1]), "stands once"),
        (lambda: N(1.0, ["A", "B"]), "components' numbers"),
        (lambda: lc.Subordinator(MARGINS[:3], TREE), "components 0 to 2"),
        (lambda: TREE(1.0, 2.0), r"\.pair\(i, j\)"),
        (lambda: lc.TimeChangedBrownian(CLOCK, [0] * 6, [1] * 6, -0.5), "negative eigenvalue"),
        (lambda: lc.TimeChangedBrownian(CLOCK, [0] * 6, [1] * 6, MATRIX), "6 × 6"),
        (lambda: CLOCK.law(1, {"A": 1, "Z": 1}), "the components are"),
    ],
)
def test_what_is_no_model_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def mixed_model():
    margins = [
        lc.CompoundPoisson(4, lc.LogNormal(0, 0.6), drift=1),
        lc.GammaProcess(3, 2, drift=0.5),
        MARGINS[0],
    ]
    clock = lc.Subordinator(margins, N(1.0, [N(3.0, [0, 1]), 2]), "ABC")
    return lc.TimeChangedBrownian(clock, (0.2, -0.3, 0.1), (1, 2, 0.5), MATRIX, location=(1, 0, -2))


@pytest.mark.slow
def test_a_matrix_of_correlations_gives_each_pairs_covariance():
    model = mixed_model()
    paths = model.simulate(1.0, steps=2, paths=100_000, rng=1)
    assert_mean(paths.values[:, -1], model.mean())
    assert_covariance(paths.values[:, -1], model.covariance())
    assert_mean(paths.brownian[:, -1], 0)
    for i, j in combinations(range(3), 2):
        clock = lc.Subordinator(
            [model.clock.margins[k] for k in (i, j)], lc.Clayton(3.0 if j == 1 else 1.0)
        )
        pair = lc.TimeChangedBrownian(
            clock, np.take(model.mu, [i, j]), np.take(model.sigma, [i, j]), MATRIX[i, j]
        )
        assert model.covariance()[i, j] == pytest.approx(pair.covariance()[0, 1])
    jumps = model.simulate_jumps(3000, rng=2)
    shared = jumps.clock.all(axis=1)
    assert_covariance(jumps.brownian[shared] / np.sqrt(jumps.clock[shared]), MATRIX)


def test_components_are_chosen_as_from_a_list():
    model = mixed_model()
    assert model.select([-1, 0]) == model.select([2, 0])
    for process in (model, model.clock):
        with pytest.raises(IndexError, match="no component 3: they are 0 to 2"):
            process.select([0, 3])
        with pytest.raises(ValueError, match="distinct"):
            process.select([2, -1])


def test_arguments_are_matched_by_name():
    model = mixed_model()
    backward = ["C", "B", "A"]
    labelled = {
        name: pd.Series(getattr(model, name)[::-1], backward)
        for name in ("mu", "sigma", "location")
    }
    matrix = pd.DataFrame(MATRIX[::-1, ::-1], backward, backward)
    assert lc.TimeChangedBrownian(model.clock, correlation=matrix, **labelled) == model
    assert CLOCK.law(1, pd.Series({"B": 1, "A": 0})).mean() == pytest.approx(10)
    pair = CLOCK.select([0, 1])
    assert pair.laplace_exponent({"B": 1.0, "A": 0.0}) == pytest.approx(
        MARGINS[1].laplace_exponent(1.0)
    )
    with pytest.warns(UserWarning, match="paired in order"):
        pair.law(1, pd.Series({"x": 1, "y": 0}))


@pytest.mark.slow
@pytest.mark.parametrize("t", [0.1, 5.0])
def test_motions_on_one_shared_clock_are_scipys_nig(t):
    clock = lc.Subordinator([lc.InverseGaussianProcess(1.0, 2.0)] * 3, lc.CompleteDependence())
    mu = np.array([0.3, -0.1, 0.2])
    sigma = np.array([1, 2, 0.5])
    weights = np.array([1, -0.4, 2])
    law = lc.TimeChangedBrownian(clock, mu, sigma, MATRIX, location=0.1).law(t, weights)
    spread = np.sqrt(weights * sigma @ MATRIX @ (weights * sigma))
    scale = spread * t * np.sqrt(2)
    skew = weights @ mu / spread**2
    nig = stats.norminvgauss(
        scale * np.hypot(np.sqrt(2) / spread, skew), scale * skew, 0.26 * t, scale
    )
    assert_allclose(law.ppf(LEVELS), nig.ppf(LEVELS), rtol=5e-4, atol=5e-4 * nig.std())
    assert (law.mean(), law.std()) == pytest.approx((nig.mean(), nig.std()), rel=1e-3)
    assert_allclose(law.logpdf(nig.ppf(LEVELS)), nig.logpdf(nig.ppf(LEVELS)), atol=3e-3)


# A difference of clocks is near the limit of three digits, and may say so.
@pytest.mark.slow
@pytest.mark.parametrize(("t", "weights"), [(0.2, [1, 2]), (8.0, [1, 2]), (1.0, [1, -1])])
def test_a_third_component_of_no_weight_to_speak_of_leaves_the_law_of_two(t, weights):
    warnings.filterwarnings("ignore", "this law is tabulated")
    margins = [
        lc.CompoundPoisson(5, lc.LogNormal(0, 1.2)),
        lc.CompoundPoisson(3, lc.GeneralisedPareto(0.3, 1)),
    ]
    three = lc.Subordinator([*margins, MARGINS[0]], N(0.8, [N(2.0, [0, 2]), 1])).law(
        t, [*weights, 1e-7]
    )
    two = lc.Subordinator(margins, lc.Clayton(0.8)).law(t, weights)
    levels = [0.8, 0.99, 0.999]
    assert_allclose(three.ppf(levels), two.ppf(levels), rtol=1e-3)
    assert_allclose(three.expected_shortfall(levels), two.expected_shortfall(levels), rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "weights"), [(CLOCK, [1, 1, 2, -1, 1, 0.5]), (mixed_model(), [1, -1, 2])]
)
def test_laws_against_simulation_and_their_own_draws(model, weights):
    warnings.filterwarnings("ignore", "this law is tabulated")
    law = model.law(1.0, weights)
    count = 300_000
    quantiles = law.ppf(LEVELS)
    levels = np.array(LEVELS)
    for draws in (
        model.simulate(1.0, paths=count, rng=3).values[:, 1] @ weights,
        law.rvs(count, 4),
    ):
        shares = np.mean(draws[:, None] <= quantiles, axis=0)
        assert np.all(np.abs(shares - levels) <= SIGMAS * np.sqrt(levels * (1 - levels) / count))
        assert_mean((draws - law.mean()) ** 2, law.var())
    assert law.isf(0.01) == pytest.approx(quantiles[-2])


def test_a_law_is_repeatable_and_warns_when_its_points_are_too_few(monkeypatch):
    monkeypatch.setattr("levycore.model.laws.sampled_measure.POINTS", 2**10)
    with pytest.warns(lc.AccuracyWarning, match="quasi-random"):
        assert CLOCK.law(1, [1] * 6).ppf(0.999) == CLOCK.law(1, [1] * 6).ppf(0.999)


@pytest.mark.parametrize(("rate", "shape"), [(25, 1e4), (12, 400), (300, 1e4)])
def test_nearly_fixed_claims(rate, shape):
    law = lc.Subordinator(lc.CompoundPoisson(rate, lc.Gamma(shape, 1 / shape))).law()
    counts = np.arange(1, 600)
    for x in (rate - 0.9, rate + 3.02):
        exact = stats.poisson.pmf(counts, rate) @ stats.gamma.cdf(
            x, counts * shape, scale=1 / shape
        ) + np.exp(-rate)
        assert law.cdf(x) == pytest.approx(exact, abs=1e-6)


def test_claims_that_are_too_nearly_fixed_warn():
    with pytest.warns(lc.AccuracyWarning):
        lc.Subordinator(lc.CompoundPoisson(25, lc.Gamma(1e10, 1e-10))).law().cdf(24.1)
