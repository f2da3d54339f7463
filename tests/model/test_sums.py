"""Sums of independent models, against models of the same law and closed forms."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import levycore as lc

LEVELS = [0.001, 0.05, 0.6, 0.995]
RATE = 4.0
MU = (-0.2, 0.1)
SIGMA = (0.3, 0.5)


def gamma_clock(shapes, copula, names=()):
    return lc.Subordinator([lc.GammaProcess(shape, RATE) for shape in shapes], copula, names)


SHARED = gamma_clock((2.0, 2.0), lc.CompleteDependence())
OWN = gamma_clock((1.0, 3.0), lc.Independence(), "AB")
CLOCKS = SHARED + OWN
MOTIONS = sum(lc.TimeChangedBrownian(term, MU, SIGMA) for term in CLOCKS.terms)


def test_semeraros_clocks_have_gamma_margins_and_the_shared_variance():
    assert_allclose(CLOCKS.mean(2), 2 * np.array([3, 5]) / RATE)
    assert_allclose(CLOCKS.variance(2), 2 * np.array([3, 5]) / RATE**2)
    assert_allclose(CLOCKS.covariance(2), 2 * np.array([[3, 2], [2, 5]]) / RATE**2, rtol=1e-6)
    law = CLOCKS.law(2, {"B": 1})
    exact = stats.gamma(10, scale=1 / RATE)
    assert_allclose(law.ppf(LEVELS), exact.ppf(LEVELS), rtol=1e-6)
    beyond = exact.expect(lb=exact.ppf(0.99), conditional=True)
    assert_allclose([law.expected_shortfall(0.99), law.std()], [beyond, exact.std()], rtol=1e-6)
    assert law.ppf(0) == 0
    assert CLOCKS.select([1]).law(2).ppf(0.9) == pytest.approx(exact.ppf(0.9))


def test_exponents_cumulants_and_common_rates_add_up():
    exact = 2 * np.log1p(3 / RATE) + np.log1p(1 / RATE) + 3 * np.log1p(2 / RATE)
    assert CLOCKS.laplace_exponent({"B": 2, "A": 1}) == pytest.approx(exact)
    margins = lc.TimeChangedBrownian(gamma_clock((3.0, 5.0), lc.Independence()), MU, SIGMA)
    assert_allclose(MOTIONS.cumulant(4, 2), margins.cumulant(4, 2))
    claims = [lc.CompoundPoisson(3.0, lc.Exponential(1.0))] * 2
    shock = lc.Subordinator(claims, lc.CompleteDependence())
    assert (shock + lc.Subordinator(claims, lc.Clayton(1.0))).common_rate == pytest.approx(4.5)
    assert lc.Sum(shock).common_rate == pytest.approx(3)


def test_the_shared_clock_nets_off_in_a_difference():
    assert_allclose(CLOCKS.law(1, (1, -1)).ppf(LEVELS), OWN.law(1, (1, -1)).ppf(LEVELS), rtol=1e-6)
    assert SHARED.law(1, (1, -1)).ppf([0.01, 0.99]).tolist() == [0, 0]
    net = stats.gamma(2, scale=2 / RATE)
    assert_allclose(SHARED.law(1, (3, -1)).ppf(LEVELS), net.ppf(LEVELS), rtol=1e-6)


def test_the_transform_is_that_of_semeraros_variance_gamma_model():
    z = np.random.default_rng(1).normal(0, 3, (20, 2))
    s = (z * SIGMA) ** 2 / 2 - 1j * z * MU
    exact = (1 + s.sum(axis=1) / RATE) ** -2.0 * np.prod((1 + s / RATE) ** [-1.0, -3.0], axis=1)
    assert_allclose(MOTIONS.characteristic_function(z, 0.5), exact**0.5, atol=1e-6)
    by_name = MOTIONS.characteristic_function({"B": z[0, 1], "A": z[0, 0]})
    assert by_name == pytest.approx(exact[0], abs=1e-6)


@pytest.mark.parametrize(
    "jumps", [lc.Exponential(0.5), lc.Shifted(lc.Exponential(0.5), 3.0), lc.Gamma(400.0, 100.0)]
)
def test_poisson_rates_add_up_with_their_atom_and_drift(jumps):
    def losses(rate, drift):
        return lc.Subordinator(lc.CompoundPoisson(rate, jumps, drift=drift))

    found = (losses(0.5, 1.0) + losses(1.5, 2.0)).law()
    exact = losses(2.0, 3.0).law()
    assert (found.atom, found.atom_at) == pytest.approx((np.exp(-2), 3))
    assert_allclose(found.ppf(LEVELS), exact.ppf(LEVELS), rtol=1e-6)
    assert_allclose(found.expected_shortfall(LEVELS), exact.expected_shortfall(LEVELS), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("lines", [2, 3])
def test_a_common_shock_beside_claims_over_a_threshold(lines):
    shock = lc.CompoundPoisson(0.5, lc.Exponential(0.5))
    claims = lc.CompoundPoisson(1.0, lc.Shifted(lc.Exponential(1.0), 2.0))
    model = lc.Subordinator([shock] * lines, lc.CompleteDependence())
    model += lc.Subordinator([claims] * lines, lc.Independence())
    # Given the counts, the total is a fixed part plus two gamma variables.
    rng = np.random.default_rng(1)
    shocks, counts = rng.poisson([0.5, lines], (10**6, 2)).T
    totals = lines * rng.gamma(shocks, 2.0) + 2.0 * counts + rng.gamma(counts)
    law = model.law(1.0, np.ones(lines))
    for level in (0.3, 0.99):
        error = np.sqrt(level * (1 - level) / totals.size)
        assert np.mean(totals <= law.ppf(level)) == pytest.approx(level, abs=4 * error)
    assert law.atom == pytest.approx(np.exp(-0.5 - lines), rel=1e-3)


def test_a_tail_without_a_mean_stays_so():
    heavy = lc.Subordinator(lc.StableProcess(0.5, 1.0))
    law = (heavy + lc.Subordinator(lc.GammaProcess(1.0, 1.0))).law()
    assert law.mean() == law.expected_shortfall(0.99) == np.inf


def test_simulated_paths_have_the_law():
    paths = MOTIONS.simulate(1.0, 2, 4000, rng=1, tolerance=0.01)
    for model, values in [(MOTIONS, paths.values), (CLOCKS, paths.clock)]:
        assert stats.kstest(values[:, -1] @ (1, 2), model.law(1.0, (1, 2)).cdf).pvalue > 0.001
    scores = paths.brownian[:, -1] / np.sqrt(paths.clock[:, -1])
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001
    assert paths.truncation.rms_error == pytest.approx((0.01, 0.01), rel=1e-3)
    again = MOTIONS.simulate(1.0, 2, 4000, rng=1, tolerance=0.01, threads=2)
    assert_array_equal(again.values, paths.values)


def test_the_jumps_are_those_of_both_terms_even_if_they_are_one_model():
    clock = lc.Subordinator([lc.CompoundPoisson(5.0, lc.Exponential(1.0))] * 2, lc.Clayton(1.0))
    jumps = (clock + clock).simulate_jumps(200, rng=1)
    assert np.all(np.diff(jumps.times) > 0) and jumps.values is jumps.clock
    assert jumps.clock.all(axis=1).sum() == pytest.approx(1000, abs=4 * np.sqrt(1000))
    unlike = lc.TimeChangedBrownian(clock, MU, SIGMA) + lc.TimeChangedBrownian(clock, MU, (1, 1))
    with pytest.raises(AttributeError, match="same mu and sigma"):
        _ = unlike.simulate_jumps(rng=1).brownian


def test_it_is_pickled_and_saved(tmp_path):
    sizes = np.random.default_rng(1).exponential(size=200)
    fit = lc.fit_jumps(sizes, horizon=5)
    for model in (CLOCKS, MOTIONS + MOTIONS):
        replace(fit, model=model).save(tmp_path / "fit.json")
        for again in (lc.load_fit(tmp_path / "fit.json").model, pickle.loads(pickle.dumps(model))):
            assert again == model and again.names == ("A", "B")


@pytest.mark.parametrize(
    ("other", "error", "words"),
    [
        (OWN.select([0]), ValueError, "have 2 and 1 components"),
        (OWN.select([1, 0]), ValueError, r"\['A', 'B'\] and \['B', 'A'\]"),
        (MOTIONS, TypeError, "clock cannot be added to Brownian"),
        (1.0, TypeError, "unsupported operand"),
    ],
)
def test_components_that_do_not_match_are_refused(other, error, words):
    with pytest.raises(error, match=words):
        OWN + other


def test_motions_on_a_sum_of_clocks_get_the_way_to_build_them():
    with pytest.raises(TypeError, match="run them on each term"):
        lc.TimeChangedBrownian(CLOCKS, MU, SIGMA)
