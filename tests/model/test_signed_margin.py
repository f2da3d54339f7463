"""The tail integrals of a Brownian motion on a clock, against closed forms and quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import levycore as lc
from levycore.model.margins.signed_margin import SignedMargin
from support.laws import MARGINS

SIZES = np.array([1e-30, 1e-6, 0.01, 0.2, 1.0])


def decay(mu, sigma, rate):
    """That of upward jumps, on a clock whose own tail falls at this rate."""
    return np.sqrt(mu**2 / sigma**4 + 2 * rate / sigma**2) - mu / sigma**2


@pytest.mark.parametrize("sign", [1, -1])
def test_variance_gamma_jumps_have_the_exponential_integral_as_their_tail(sign):
    side = SignedMargin(lc.GammaProcess(3.0, 5.0), -0.14, 0.2).sides[sign]
    levels = 3 * special.exp1(decay(-0.14 * sign, 0.2, 5) * SIZES)
    assert_allclose(side.tail(SIZES), levels, rtol=1e-8)
    assert_allclose(side.inverse_tail(levels), SIZES, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_exponential_jumps_of_the_clock_give_laplace_jumps(sign):
    side = SignedMargin(lc.CompoundPoisson(6.0, lc.Exponential(2.0)), 0.5, 0.3).sides[sign]
    own, other = decay(0.5 * sign, 0.3, 2), decay(-0.5 * sign, 0.3, 2)
    rate = 6 * other / (own + other)
    assert side.jump_rate == pytest.approx(rate, rel=1e-12)
    assert_allclose(side.tail(SIZES), rate * np.exp(-own * SIZES), rtol=1e-8)
    shares = np.array([1e-9, 0.5, 1 - 1e-6])
    assert_allclose(side.inverse_tail(rate * shares), -np.log(shares) / own, rtol=1e-6)
    assert side.inverse_tail(rate * 1.001) == 0


def test_normal_inverse_gaussian_jumps_have_a_bessel_function_as_their_density():
    side = SignedMargin(lc.InverseGaussianProcess(1.0, 4.0), -0.3, 0.5).sides[1]
    beta = -0.3 / 0.5**2
    alpha = np.sqrt(beta**2 + 4 / 0.5**2)

    def density_in_logs(log_x):
        return (
            0.5
            * 2
            * alpha
            / np.pi
            * np.exp(beta * np.exp(log_x))
            * special.k1(alpha * np.exp(log_x))
        )

    exact = [integrate.quad(density_in_logs, np.log(x), 4, epsabs=0)[0] for x in SIZES[1:]]
    assert_allclose(side.tail(SIZES[1:]), exact, rtol=1e-8)


@pytest.mark.parametrize("clock", MARGINS)
def test_each_side_is_inverted_and_the_two_have_the_variance(clock):
    margin = SignedMargin(clock, 0.2, 0.3)
    for side in margin.sides.values():
        levels = side.typical_level * np.geomspace(1e-9, 0.999, 30)
        assert_allclose(side.tail(side.inverse_tail(levels)), levels, rtol=1e-8)
    if margin.cumulant(2) < np.inf:
        variance = sum(side.jump_moment(2) for side in margin.sides.values())
        assert variance == pytest.approx(margin.cumulant(2), rel=1e-6)


def test_jumps_of_nearly_one_size_warn_and_have_an_empty_side():
    clock = lc.CompoundPoisson(3.0, lc.Gamma(1e5, 1e-5))
    with pytest.warns(lc.AccuracyWarning, match="rates of the jumps"):
        sides = SignedMargin(clock, 1.0, 0.003).sides
    assert sides[1].jump_rate == pytest.approx(3)
    assert sides[-1].jump_rate < 1e-40
    assert sides[-1].inverse_tail(1e-9) == 0
