import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import levycore as lc
from support.laws import MARGINS


def against_tail(margin, derivative, top=12.0):
    """∫ g dν as ∫ g'(x) U(x) dx, by adaptive quadrature in ln x."""

    def integrand(log_size):
        size = np.exp(log_size)
        return derivative(size) * margin.tail(size) * size

    breaks = [point for point in (-20, -5, 0, 3) if point < top]
    integral, _ = integrate.quad(integrand, -120, top, points=breaks, limit=200)
    return integral


@pytest.mark.parametrize("margin", MARGINS)
class TestEveryFamily:
    def test_inverse_undoes_the_tail(self, margin):
        hazards = np.random.default_rng(1).uniform(1e-3, 40, 2000)
        levels = min(margin.jump_rate, 100) * np.exp(-hazards)
        assert_allclose(margin.tail(margin.inverse_tail(levels)), levels, rtol=1e-8)

    def test_ends_of_the_tail(self, margin):
        assert margin.tail([0, np.inf]).tolist() == [margin.jump_rate, 0]
        sizes = margin.inverse_tail([0, margin.jump_rate, 2 * margin.jump_rate])
        assert sizes.tolist() == [np.inf, 0, 0]

    @pytest.mark.parametrize("order", [1, 2])
    def test_moments_are_integrals_of_the_tail(self, margin, order):
        if margin.jump_moment(order) == np.inf:
            assert 1e30**order * margin.tail(1e30) > 1
        else:
            integral = against_tail(margin, lambda x: order * x ** (order - 1))
            assert_allclose(margin.jump_moment(order), integral, rtol=1e-6)

    def test_exponent_is_an_integral_of_the_tail(self, margin):
        s = 0.7 - 1.3j
        real = against_tail(margin, lambda x: np.real(s * np.exp(-s * x)))
        imaginary = against_tail(margin, lambda x: np.imag(s * np.exp(-s * x)))
        assert_allclose(margin.laplace_exponent(s), complex(real, imaginary), rtol=1e-6)

    def test_infinite_activity_comes_with_the_moments_of_small_jumps(self, margin):
        if margin.jump_rate < np.inf:
            assert_allclose(margin.tail(1e-40), margin.jump_rate)
        else:
            below = against_tail(margin, lambda x: 2 * x, np.log(0.1)) - 0.1**2 * margin.tail(0.1)
            assert_allclose(margin.small_jump_moment(2, 0.1), below, rtol=1e-6)


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (lc.Exponential(0.29), stats.expon(scale=1 / 0.29)),
        (lc.Gamma(2.5, 0.5), stats.gamma(2.5, scale=0.5)),
        (lc.Gamma(0.05, 3), stats.gamma(0.05, scale=3)),
        (lc.Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
        (lc.LogNormal(-1, 0.8), stats.lognorm(0.8, scale=np.exp(-1))),
        (lc.GeneralisedPareto(0.6, 2), stats.genpareto(0.6, scale=2)),
        *((lc.GeneralisedPareto(s, 2), stats.genpareto(s, scale=2)) for s in (1e-4, 0, -0.1)),
    ],
)
def test_jump_laws_agree_with_scipy(law, reference):
    chances = np.array([1e-50, 1e-8, 0.01, 0.5, 0.99, 1 - 1e-6])
    sizes = reference.isf(chances)
    assert_allclose(law.size_at(-np.log(chances)), sizes, rtol=1e-8)
    assert_allclose(law.log_pdf(sizes), reference.logpdf(sizes), rtol=1e-10)
    assert_allclose(law.log_sf(sizes), np.log(chances), rtol=1e-8)


def test_gamma_survival_does_not_underflow():
    exact = mpmath.log(mpmath.gammainc(2.5, 2000, regularized=True))
    assert_allclose(lc.Gamma(2.5, 1).log_sf(np.array([2000.0])), float(exact), rtol=1e-12)


@pytest.mark.parametrize(
    ("margin", "alpha", "c", "beta"),
    [
        (lc.GammaProcess(3, 2), 0, 3, 2),
        (lc.InverseGaussianProcess(2, 5), 0.5, np.sqrt(5 / 2 / np.pi), 5 / 8),
        (lc.TemperedStableProcess(0.02, 1.5, 4), 0.02, 1.5, 4),
        (lc.TemperedStableProcess(0.9, 1.5, 4), 0.9, 1.5, 4),
    ],
)
def test_tails_and_their_inverses_agree_with_mpmath(margin, alpha, c, beta):
    sizes = np.array([1e-60, 1e-19, 1e-6, 0.1, 1, 30, 650]) / beta
    with mpmath.workdps(50):
        exact = [float(c * beta**alpha * mpmath.gammainc(-alpha, beta * x)) for x in sizes]
    assert_allclose(margin.tail(sizes), exact, rtol=1e-9)
    assert_allclose(margin.inverse_tail(exact), sizes, rtol=1e-7)


def test_drift_moves_the_mean_alone():
    margin = lc.GammaProcess(3, 2, drift=0.25)
    assert_allclose([margin.cumulant(1), margin.cumulant(2)], [1.75, 0.75])
    with pytest.raises(ValueError, match="drift"):
        lc.GammaProcess(3, 2, drift=-1)


@pytest.mark.parametrize("shape", [-0.03, 0, 0.01, 0.3, 0.5, 1.0, 2.5])
def test_pareto_moments_and_a_guess_that_needs_none(shape):
    law = lc.GeneralisedPareto(shape, 3.0)
    reference = stats.genpareto(shape, scale=3.0)
    for order in (1, 2, 3):
        expected = reference.moment(order) if order * shape < 1 else np.inf
        assert_allclose(law.moment(order), expected, rtol=1e-8)
    guess = lc.GeneralisedPareto.guess(reference.rvs(20_000, random_state=1))
    assert abs(guess.shape - shape) < 0.1
    assert abs(guess.scale / 3 - 1) < 0.1


@pytest.mark.parametrize("shape", [-0.3, -1.0, -2.5])
def test_a_negative_pareto_shape_ends_the_sizes(shape):
    law = lc.GeneralisedPareto(shape, 3.0)
    reference = stats.genpareto(shape, scale=3.0)
    sizes = law.largest * np.array([0.1, 0.9, 1.1])
    assert_allclose([law.largest, law.size_at(np.inf)], reference.support()[1])
    assert_allclose(law.log_pdf(sizes), reference.logpdf(sizes))
    assert_allclose(law.log_sf(sizes), reference.logsf(sizes))
    assert_allclose(law.moment(0.5), reference.expect(np.sqrt), rtol=1e-6)
    assert_allclose(1 - law.one_minus_laplace(5j).real, reference.expect(lambda x: np.cos(5 * x)))


def log_exponential_density(t):
    return mpmath.exp(t - mpmath.exp(t))


def normal_density(t):
    return mpmath.exp(-t * t / 2) / mpmath.sqrt(2 * mpmath.pi)


def exact_transform(law, s):
    """1 − E exp(−s·size), by mpmath.

    Pareto's law has a closed form. For the others, ln(size) = centre + width·t, and adaptive
    quadrature in t follows a ray other than the library's.
    """
    s = mpmath.mpc(s)
    if isinstance(law, lc.GeneralisedPareto):
        z = s * law.scale / law.shape
        if law.shape < 0:
            with mpmath.workdps(40):
                return 1 - mpmath.hyp1f1(1, 1 - 1 / mpmath.mpf(law.shape), z)
        return z * mpmath.exp(z) * mpmath.expint(1 / mpmath.mpf(law.shape), z)
    if isinstance(law, lc.Weibull):
        centre = mpmath.log(law.scale)
        width = 1 / mpmath.mpf(law.shape)
        edges = [-45, -25, -12, *range(-6, 6)]
        density = log_exponential_density
    else:
        centre = law.meanlog
        width = mpmath.mpf(law.sdlog)
        edges = range(-12, 15, 2)
        density = normal_density
    turn = -1j * mpmath.sign(s.imag) * min(1, 1 / width)

    def integrand(t):
        size = mpmath.exp(centre + width * (t + turn))
        return -mpmath.expm1(-s * size) * density(t + turn)

    return mpmath.quad(integrand, edges)


@pytest.mark.slow
@pytest.mark.parametrize(
    "law",
    [
        *(lc.GeneralisedPareto(shape, 2.0) for shape in (-0.3, -0.02, 0.003, 0.45, 1.0, 7.0)),
        *(lc.Weibull(shape, 2.0) for shape in (0.4, 1.5, 60.0)),
        *(lc.LogNormal(0.5, sdlog) for sdlog in (0.01, 0.7, 2.5)),
    ],
    ids=str,
)
def test_transforms_agree_with_mpmath_far_along_the_imaginary_axis(law):
    s = np.array([1e-9j, 0.3, 0.2 - 0.7j, 3j, -80j, 1e7j])
    with mpmath.workdps(20):
        exact = [complex(exact_transform(law, point)) for point in s]
    assert_allclose(law.one_minus_laplace(s), exact, rtol=1e-12)
    assert law.one_minus_laplace(0.0) == 0
    assert np.isrealobj(law.one_minus_laplace(np.ones((2, 2))))


def test_a_light_tail_has_a_transform_at_negative_arguments():
    s = np.array([-0.2, -0.1 + 0.3j, 2.0])
    assert_allclose(lc.Weibull(1.0, 2.0).one_minus_laplace(s), s / (0.5 + s), rtol=1e-7)
