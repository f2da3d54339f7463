"""Jumps of either sign, against the copula's formula, the margins' own laws and simulation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special

import levycore as lc
from support.laws import assert_covariance, assert_mean, assert_poisson
from support.signed import EXPIRY, TANKOVS_PRICES, prices, tankovs_pair

pytestmark = pytest.mark.filterwarnings("error")

Brownian = lc.TimeChangedBrownian
VG = Brownian(lc.GammaProcess(5, 5), -0.2, 0.3)
NIG = Brownian(lc.InverseGaussianProcess(1, 2), 0.3, 0.25, location=0.1)
LAPLACE = Brownian(lc.CompoundPoisson(2, lc.Exponential(1)), 0.3, 0.2)
RARE = Brownian(lc.CompoundPoisson(1, lc.Gamma(3, 0.4)), -0.2, 0.3)
DIFFUSING = Brownian(lc.CompoundPoisson(2, lc.Exponential(1), drift=0.5), 0.1, 0.2)
ROUGH = Brownian(lc.TemperedStableProcess(0.85, 0.1, 1), -0.5, 0.3)
STABLE = Brownian(lc.StableProcess(0.7, 0.1), 0, 0.3)
COPULA = lc.TwoSidedClayton(2.0, 0.8)
PAIRS = [
    pytest.param([LAPLACE, RARE], id="finite"),
    pytest.param([VG, NIG], id="vg-nig", marks=pytest.mark.slow),
    pytest.param([DIFFUSING, VG], id="diffusing-vg", marks=pytest.mark.slow),
    pytest.param([ROUGH, ROUGH], id="rough", marks=pytest.mark.slow),
]
LEVELS = np.array([0.005, 0.05, 0.3, 0.7, 0.95, 0.995])


def assert_has_law(sample, law):
    quantiles = law.ppf(LEVELS)
    assert_mean(sample[:, None] <= quantiles, law.cdf(quantiles))


@pytest.mark.parametrize("eta", [0, 0.3, 1])
def test_the_copula_is_grounded_and_increasing_with_uniform_margins(eta):
    copula = lc.TwoSidedClayton(1.7, eta)
    u = np.sort(np.append(np.random.default_rng(1).standard_cauchy(40), 0))
    values = copula(u[:, None], u)
    assert np.diff(np.diff(values, axis=0), axis=1).min() >= -1e-12
    assert_array_equal(values, values.T)
    assert not copula(0, u).any()
    assert_allclose(copula(u, np.inf) - copula(u, -np.inf), u)
    assert copula(-2, 3) == pytest.approx((eta - 1) * (2**-1.7 + 3**-1.7) ** (-1 / 1.7))
    assert not np.isnan(copula(np.inf, [-np.inf, np.inf])).any()


@pytest.mark.slow
@pytest.mark.parametrize(("delta", "eta"), TANKOVS_PRICES)
def test_tankovs_prices(delta, eta):
    returns = tankovs_pair(delta, eta).simulate(EXPIRY, paths=10**6, rng=1).values[:, -1]
    for (price, error), expected in zip(prices(returns), TANKOVS_PRICES[delta, eta]):
        assert abs(price - expected) <= 3 * error


def test_the_covariance_is_hoeffdings_integral_of_the_copula():
    def tail(x, sigma):
        """Variance gamma's, with the sign of x."""
        decay = np.sqrt(0.01 / sigma**4 + 200 / sigma**2) + np.sign(x) * 0.1 / sigma**2
        return np.sign(x) * 100 * special.exp1(decay * np.abs(x))

    logs = np.linspace(-22, 0, 500)
    x = np.concatenate([-np.exp(logs), np.exp(logs)])
    weights = np.abs(x) * (logs[1] - logs[0])
    pair = tankovs_pair(0.61, 0.8)
    exact = weights @ pair.copula(tail(x, 0.3)[:, None], tail(x, 0.25)) @ weights
    assert pair.covariance(2.0)[0, 1] == pytest.approx(2 * exact, rel=1e-6)


@pytest.mark.parametrize("margins", PAIRS)
def test_paths_have_the_margins_the_moments_and_the_law_of_a_portfolio(margins):
    pair = lc.LevyProcess(margins, COPULA)
    values = pair.simulate(1.5, steps=2, paths=100_000, rng=1).values[:, -1]
    assert_mean(values, pair.mean(1.5))
    assert_covariance(values, pair.covariance(1.5))
    for own, margin in zip(values.T, margins):
        assert_has_law(own, margin.law(1.5))
    assert_has_law(values @ [0.6, -1], pair.law(1.5, (0.6, -1)))


@pytest.mark.parametrize("margins", PAIRS)
def test_a_portfolios_law_has_the_moments_that_the_copula_gives(margins):
    pair = lc.LevyProcess(margins, COPULA)
    law = pair.law(0.7, (1, 2))
    assert law.mean() == pytest.approx(pair.mean(0.7) @ [1, 2])
    assert law.expect(lambda y: y) == pytest.approx(law.mean(), abs=1e-6)
    assert law.expect(lambda y: (y - law.mean()) ** 2) == pytest.approx(law.var(), rel=1e-5)


@pytest.mark.parametrize("margin", [VG, LAPLACE, pytest.param(NIG, marks=pytest.mark.slow)])
def test_a_weak_copula_gives_the_law_of_an_independent_sum(margin):
    pair = lc.LevyProcess([margin, RARE], lc.TwoSidedClayton(0.02, 0.3))
    clock = lc.Subordinator([margin.clock.margins[0], RARE.clock.margins[0]], lc.Independence())
    apart = Brownian(clock, margin.mu + RARE.mu, margin.sigma + RARE.sigma, 0, (margin.location, 0))
    law, exact = (model.law(0.5, (1, -2)) for model in (pair, apart))
    assert_allclose(law.ppf(LEVELS), exact.ppf(LEVELS), atol=1e-5)
    assert law.atom == pytest.approx(exact.atom)


@pytest.mark.slow
def test_stable_margins_give_a_stable_portfolio():
    pair = lc.LevyProcess([STABLE, STABLE], COPULA)
    law = pair.law(1, (1, 1))
    ratios = law.ppf(LEVELS) / STABLE.law(1).ppf(LEVELS)
    assert_allclose(ratios, ratios[0], rtol=1e-5)
    assert np.isnan(pair.covariance()[0, 1])
    values = pair.simulate(paths=50_000, rng=1, tolerance=0.05).values[:, -1]
    assert_has_law(values.sum(axis=1), law)
    with pytest.raises(ValueError, match=r"StableProcess.*Give `tolerance`"):
        pair.simulate()


@pytest.mark.slow
def test_a_rough_margin_without_a_mean_keeps_its_drift_and_says_that_it_is_imprecise():
    margin = Brownian(lc.StableProcess(0.85, 0.1), 0.3, 0.3)
    law = lc.LevyProcess([margin, RARE], lc.TwoSidedClayton(0.02, 0.5)).law(1, (1, 1))
    with pytest.warns(lc.AccuracyWarning, match="may be off"):
        median = law.ppf(0.5)
    assert median == pytest.approx((margin + RARE).law(1).ppf(0.5), abs=1e-4)


@pytest.mark.slow
def test_a_quantile_among_jumps_too_small_to_follow_warns():
    law = lc.LevyProcess([VG, VG], lc.TwoSidedClayton(3, 0.9)).law(1 / 2520, (1, -1))
    with pytest.warns(lc.AccuracyWarning, match="may be off"):
        law.ppf(0.9)
    assert law.cdf(law.ppf(0.999)) == pytest.approx(0.999)


def test_finitely_many_jumps_are_exact_and_have_an_atom():
    pair = lc.LevyProcess([LAPLACE, RARE], COPULA)
    paths = pair.simulate(0.5, paths=50_000, rng=2)
    assert paths.truncation.rms_error == (0, 0)
    assert_mean(~paths.values[:, -1].any(axis=1), pair.law(0.5, (1, 1)).atom)


@pytest.mark.parametrize("margins", [[VG, NIG], [LAPLACE, VG]])
def test_counted_jumps_have_the_copula_in_every_quadrant(margins):
    horizon = 4000
    pair = lc.LevyProcess(margins, COPULA)
    jumps = pair.simulate_jumps(horizon, rng=3, tolerance=3.0).values
    levels = np.array([-0.1, 0.05, 0.9])
    beyond = []
    for own in jumps.T:
        ranked = [np.sort(np.sign(u) * own)[-int(abs(u) * horizon)] for u in levels]
        beyond.append(np.sign(levels) * own[:, None] >= ranked)
    counts = beyond[0].T.astype(int) @ beyond[1]
    for count, rate in zip(counts.flat, np.abs(COPULA(levels[:, None], levels)).flat):
        assert_poisson(count, horizon * rate)


@pytest.mark.slow
@pytest.mark.parametrize(("delta", "eta"), TANKOVS_PRICES)
def test_the_empirical_copula_of_increments_recovers_every_quadrant(delta, eta):
    pair = tankovs_pair(delta, eta)
    horizon = 400
    step = 1e-4
    path = pair.simulate(horizon, round(horizon / step), rng=4, tolerance=0.01).values[0]
    levels = np.array([-10, -3, 3, 10])
    estimate = lc.empirical_levy_copula(*np.diff(path, axis=0).T, step, levels, levels)
    exact = pair.copula(levels[:, None], levels)
    # Separate jumps that share a step add |uv|·step.
    allowed = 4.5 * np.sqrt(np.abs(exact) / horizon) + np.abs(np.outer(levels, levels)) * step
    assert np.all(np.abs(estimate - exact) <= allowed)


def test_the_tolerance_is_the_root_mean_square_of_the_jumps_that_are_cut():
    def density(x):
        return 5 * np.exp(-0.2 * x / 0.09 - np.sqrt(0.04 / 0.0081 + 10 / 0.09) * abs(x)) / abs(x)

    pair = lc.LevyProcess([VG, NIG], COPULA)
    jumps = pair.simulate_jumps(40, rng=1, tolerance=0.3)
    cut = jumps.truncation.smallest_jump[0]
    mean, variance = (
        integrate.quad(lambda x, k=k: x**k * density(x), -cut, cut, points=[0])[0] for k in (1, 2)
    )
    assert_allclose(jumps.truncation.rms_error, 0.3)
    assert 40 * variance == pytest.approx(0.3**2)
    assert jumps.truncation.added_drift[0] == pytest.approx(mean)
    sizes = np.abs(jumps.values[:, 0])
    assert sizes[sizes > 0].min() >= cut


def test_a_loose_cut_keeps_the_mean_and_the_covariance():
    pair = lc.LevyProcess([ROUGH, ROUGH], COPULA)
    values = pair.simulate(paths=100_000, rng=5, tolerance=0.2).values[:, -1]
    assert_mean(values, pair.mean())
    assert_covariance(values, pair.covariance())


@pytest.mark.parametrize(
    ("margins", "copula", "tolerance"),
    [([NIG, NIG], lc.TwoSidedClayton(30, 1), None), ([LAPLACE, VG], COPULA, 0.2)],
)
def test_a_cut_that_spoils_the_correlation_warns_with_a_tolerance_that_serves(
    margins, copula, tolerance
):
    pair = lc.LevyProcess(margins, copula)
    with pytest.warns(lc.AccuracyWarning, match="lower `tolerance` to about") as caught:
        pair.simulate(tolerance=tolerance)
    pair.simulate(tolerance=float(str(caught[0].message).split()[-1]))


def test_margins_like_those_of_two_indices_need_no_tolerance():
    margins = [Brownian(lc.InverseGaussianProcess(1, 0.41), -0.001, s) for s in (0.012, 0.016)]
    paths = lc.LevyProcess(margins, lc.TwoSidedClayton(3, 0.97)).simulate(21)
    assert max(paths.truncation.rms_error) < 0.15 * 0.016 * 21**0.5


def test_margins_stay_whole_where_most_of_their_variance_is_in_jumps_too_small_to_compute():
    margin = Brownian(lc.TemperedStableProcess(0.99, 0.01, 5), -0.2, 0.3)
    pair = lc.LevyProcess([margin, margin], COPULA)
    for _ in range(2):
        with pytest.warns(lc.AccuracyWarning) as caught:
            values = pair.simulate(paths=20_000, rng=1).values[:, -1]
        assert any("tiny jumps" in str(warning.message) for warning in caught)
    assert_mean(values, pair.mean())
    assert_mean((values - pair.mean()) ** 2, pair.variance())


def test_the_default_is_a_thousandth_unless_that_takes_too_many_jumps():
    pair = lc.LevyProcess([VG, NIG], COPULA)
    jumps = pair.simulate_jumps(100, rng=1)
    assert jumps.truncation.rms_error[0] == pytest.approx(1e-3 * pair.variance(100)[0] ** 0.5)
    most = 100 * 100 * NIG.clock.margins[0].typical_level
    assert np.count_nonzero(jumps.values[:, 1]) == pytest.approx(most, rel=0.1)


def test_discounted_prices_are_martingales_and_the_copula_stays():
    pair = lc.LevyProcess([VG, NIG], COPULA, names=["A", "B"])
    neutral = pair.risk_neutral({"B": 0.0, "A": 0.3})
    paths = neutral.simulate(1.0, 2, 30_000, rng=1)
    assert_mean(np.exp(paths.values - np.outer(paths.times, [0.3, 0])), 1.0)
    assert (neutral.copula, neutral.names) == (COPULA, ("A", "B"))
    with pytest.raises(ValueError, match=r"price of component 1.*infinite"):
        lc.LevyProcess([VG, STABLE], COPULA).risk_neutral(0.03)


def test_threads_and_pickles_change_nothing_and_there_is_no_clock():
    pair = lc.LevyProcess([VG, DIFFUSING], COPULA)
    paths = pair.simulate(1, 5, 3000, rng=1)
    copy = pickle.loads(pickle.dumps(pair))
    assert copy == pair
    assert_array_equal(copy.simulate(1, 5, 3000, rng=1, threads=2).values, paths.values)
    assert np.isnan(paths.clock).all()
    with pytest.raises(AttributeError, match="LevyProcess"):
        _ = paths.brownian


def test_the_margins_names_serve_as_labels():
    named = [
        Brownian(lc.Subordinator(margin.clock.margins, names=[name]), margin.mu, margin.sigma)
        for name, margin in [("A", VG), ("B", LAPLACE)]
    ]
    pair = lc.LevyProcess(named, COPULA)
    assert pair.law(1, {"B": 2}).var() == pytest.approx(4 * LAPLACE.variance()[0])
    assert lc.LevyProcess({"B": VG, "A": NIG}, COPULA, ["A", "B"]).margins == (NIG, VG)
    assert lc.LevyProcess({"B": VG, "A": NIG}, COPULA).names == ("B", "A")


TWO = Brownian(lc.Subordinator([lc.GammaProcess(1, 1)] * 2, lc.Clayton(1)), (0, 0), (1, 1))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lc.LevyProcess([VG] * 3, COPULA), "exactly two components, not 3"),
        (lambda: lc.LevyProcess(VG, COPULA), "exactly two components, not 1"),
        (lambda: lc.LevyProcess(TWO, COPULA), r"select\(\[0\]\)"),
        (lambda: lc.LevyProcess([VG, lc.GammaProcess(1, 1)], COPULA), "TimeChangedBrownian of one"),
        (lambda: lc.LevyProcess([VG, VG], lc.Clayton(2)), "two-sided copula"),
        (lambda: lc.LevyProcess([VG, VG], COPULA, ["A", "A"]), "names must be distinct"),
        (lambda: lc.Subordinator(TWO.clock.margins, COPULA), "LevyProcess"),
        (lambda: lc.fit_jumps([1, 2] * 20, [2, 3] * 20, 5, copula=COPULA), "no fit"),
        (lambda: lc.TwoSidedClayton(0, 0.5), "delta must be a positive"),
        (lambda: lc.TwoSidedClayton(1, 1.5), "eta must lie from 0 to 1"),
        (lambda: COPULA(np.nan, 1), "NaN"),
        (lambda: lc.LevyProcess([VG, VG], COPULA).law(1), "give `weights`"),
    ],
)
def test_refusals(build, words):
    with pytest.raises((TypeError, ValueError), match=words):
        build()
