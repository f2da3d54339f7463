"""Stop-loss premiums and other means of a law, against closed forms and published values."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from support.laws import DANISH_TOTALS

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")


def pareto(shape, rate=10.0):
    return lc.Subordinator(lc.CompoundPoisson(rate, lc.GeneralisedPareto(shape, 1.0))).law()


def test_the_danish_premiums_are_those_of_actuar():
    law = DANISH_TOTALS.law()
    published = [15.268, 5.937, 2.231]
    assert_allclose(law.stop_loss([800, 1000, 1500]), published, atol=6e-4)
    assert law.expect(lambda y: np.maximum(y - 1000, 0)) == pytest.approx(5.937, abs=1e-3)


@pytest.mark.parametrize("shape", [0.01, 0.7, 30.0])
def test_premiums_of_a_gamma_law_on_both_sides_of_its_median(shape):
    exact = stats.gamma(shape)
    k = exact.ppf([0.2, 0.5, 0.9, 0.999])
    premiums = shape * stats.gamma(shape + 1).sf(k) - k * exact.sf(k)
    law = lc.Subordinator(lc.GammaProcess(shape, 1.0)).law()
    assert_allclose(law.stop_loss(k), premiums, rtol=1e-6)
    falling = lc.Subordinator(lc.GammaProcess(shape, 1.0)).law(1.0, -1)
    assert_allclose(falling.stop_loss(-k), k * exact.cdf(k) - shape * stats.gamma(shape + 1).cdf(k))
    assert falling.stop_loss(0.0) == 0


def test_premiums_beyond_the_support_and_in_any_shape():
    law = lc.Subordinator(lc.CompoundPoisson(2.0, lc.Exponential(1.0), drift=3.0)).law()
    assert_allclose(law.stop_loss([[-1, 3], [np.inf, np.nan]]), [[6, 2], [0, np.nan]])
    assert np.ndim(law.stop_loss(4.0)) == 0
    with pytest.warns(lc.AccuracyWarning, match="fewer than four digits"):
        assert 0 <= law.stop_loss(100.0) < 1e-9


@pytest.mark.parametrize("shape", [0.8, 0.99, 0.99999])
def test_a_mean_that_is_barely_finite_has_its_premium(shape):
    law = pareto(shape)
    k = np.linspace(0, 200, 4001)
    exact = 10 / (1 - shape) - np.trapezoid(law.sf(k), k)
    assert law.stop_loss(200) == pytest.approx(exact, rel=1e-7)
    assert law.expected_shortfall(law.cdf(200)) == pytest.approx(200 + exact / law.sf(200))


def test_an_infinite_mean_has_an_infinite_premium_unless_the_cover_is_limited():
    law = pareto(1.2)
    assert law.stop_loss([0, 50]).tolist() == [np.inf, np.inf]
    with pytest.warns(lc.AccuracyWarning, match="no mean"):
        assert law.expect(lambda y: y) == np.inf
    k = np.linspace(50, 150, 2001)
    limited = law.expect(lambda y: np.clip(y - 50, 0, 100))
    assert limited == pytest.approx(np.trapezoid(law.sf(k), k), rel=1e-5)
    assert_allclose(law.stop_loss([50, -200, np.inf], limit=100), [limited, 100, 0], rtol=1e-5)


def test_a_limited_premium_is_the_difference_of_two_unlimited_ones():
    law = DANISH_TOTALS.layer(10, 10).law(0.2)
    k = np.array([-3, 5, 10])
    assert_allclose(law.stop_loss(k, 22), law.stop_loss(k) - law.stop_loss(k + 22), rtol=1e-7)
    with pytest.raises(ValueError, match="limit must be a positive"):
        law.stop_loss(1, limit=-1)


@pytest.mark.parametrize("k", [3e5, 1e6])
def test_a_function_that_starts_beyond_the_cells_is_seen(k):
    law = DANISH_TOTALS.law()
    with pytest.warns(lc.AccuracyWarning, match="may be off"):
        mean = law.expect(lambda y: np.maximum(y - k, 0))
    assert mean == pytest.approx(law.stop_loss(k), rel=1e-3)


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_a_heavy_tail_has_no_exponential_moment(exp):
    with pytest.warns(lc.AccuracyWarning, match="no mean"):
        assert DANISH_TOTALS.law().expect(lambda y: exp(1e-5 * y)) == np.inf


@pytest.mark.parametrize("weights", [(1, 1), (1, -1), (-1, 1)])
def test_a_bounded_line_beside_a_heavy_one_gives_no_false_warning(weights):
    margins = [lc.CompoundPoisson(3, lc.GeneralisedPareto(shape, 2)) for shape in (0.2, -0.3)]
    clock = lc.Subordinator(margins, lc.Clayton(1.5))
    exact = clock.characteristic_function(0.1 * np.array(weights)).real
    assert clock.law(1, weights).expect(lambda y: np.cos(0.1 * y)) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("shape", [-0.1, 0.3, 0.7])
def test_the_mean_of_a_heavy_tail_includes_what_lies_beyond_the_cells(shape):
    assert pareto(shape).expect(lambda y: y) == pytest.approx(10 / (1 - shape), rel=1e-4)


def test_functions_with_steps_and_of_single_numbers_count_the_atom():
    law = lc.Subordinator(lc.CompoundPoisson(0.5, lc.Exponential(1.0), drift=3.0)).law()
    assert law.expect(lambda y: y == 3) == pytest.approx(law.atom)
    assert law.expect(lambda y: y > 4.321) == pytest.approx(law.sf(4.321), rel=2e-4)
    assert law.expect(lambda y: math.exp(-y)) == pytest.approx(math.exp(-3.25), rel=1e-6)
    assert law.expect(lambda y: max(y - 5, 0)) == pytest.approx(law.stop_loss(5), rel=1e-5)
    assert law.expect(lambda y: 7) == pytest.approx(7)


@pytest.mark.parametrize("t", [0.02, 1.0])
def test_an_exponential_moment_of_a_variance_gamma_law(t):
    law = lc.TimeChangedBrownian(lc.GammaProcess(5.0, 5.0), -0.14, 0.12).law(t)
    exact = (1 - (-0.14 + 0.12**2 / 2) / 5) ** (-5 * t)
    assert law.expect(np.exp) == pytest.approx(exact, rel=1e-6)
    assert law.expect(np.square) == pytest.approx(law.var() + law.mean() ** 2, rel=1e-5)


@pytest.mark.slow
def test_three_lines_have_three_digits():
    clock = lc.Subordinator([lc.GammaProcess(2.0, 1.0)] * 3, lc.CompleteDependence())
    law = clock.law(1.0, (1, 1, 1))
    exact = 3 * (2 * stats.gamma(3).sf(4) - 4 * stats.gamma(2).sf(4))
    assert law.stop_loss(12) == pytest.approx(exact, rel=1e-3)
    assert law.expect(lambda y: np.maximum(y - 12, 0)) == pytest.approx(exact, rel=1e-3)
