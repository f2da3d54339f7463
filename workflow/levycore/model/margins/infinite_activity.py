"""Margins with infinitely many jumps. A new one is one class in this file."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from levycore.model.family import parameter
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array, UniformSpline

# Below exp of this z, two terms of the series of Γ(−α, z) are exact in double precision.
LOG_TINY_Z = -40.0
# Above this z, exp(−z) nears underflow, and the asymptotic series of Γ(−α, z) is used.
HUGE_Z = 600.0
# The table of the inverse ends at this z, where Γ(−α, z) is below every positive double.
LARGEST_TABLED_Z = 800
# The table's values start from a linear interpolation, and Newton's method then refines them.
INTERPOLATION_POINTS = 2000
NEWTON_STEPS = 2


def _log_upper_gamma(alpha: float, log_z: Array) -> Array:
    """The log of the upper incomplete gamma function Γ(−α, z), for 0 ≤ α < 1.

    Γ(−α, z) is ∫ t^(−1−α)·exp(−t) dt from z to infinity.
    """
    z = np.exp(log_z)
    capped_z = np.minimum(z, HUGE_Z)
    if alpha == 0:
        near_zero = -np.euler_gamma - log_z
        value = np.where(log_z < LOG_TINY_Z, near_zero, special.exp1(capped_z))
    else:
        # By parts, Γ(−α, z) = (z^−α·exp(−z) − Γ(1 − α, z))/α.
        boundary_term = np.exp(-alpha * np.minimum(log_z, np.log(HUGE_Z)) - capped_z)
        next_gamma = special.gamma(1 - alpha) * special.gammaincc(1 - alpha, capped_z)
        value = (boundary_term - next_gamma) / alpha
    log_asymptotic = _log_asymptotic_upper_gamma(alpha, np.maximum(z, HUGE_Z))
    return np.where(z > HUGE_Z, log_asymptotic, np.log(value))


def _log_asymptotic_upper_gamma(alpha: float, z: Array) -> Array:
    """log Γ(−α, z) for a large z.

    It takes five terms of the series

        Γ(−α, z) ≈ z^(−1−α)·exp(−z)·(1 − (1 + α)/z + (1 + α)(2 + α)/z² − …)
    """
    # Horner's rule, from the last term.
    nested = 1 - (4 + alpha) / z
    nested = 1 - (3 + alpha) / z * nested
    nested = 1 - (2 + alpha) / z * nested
    correction = -(1 + alpha) / z * nested
    return -z - (1 + alpha) * np.log(z) + np.log1p(correction)


@lru_cache(maxsize=16)
def _log_inverse_upper_gamma(alpha: float) -> UniformSpline:
    """A spline of the inverse incomplete gamma function: log z against log Γ(−α, z).

    It runs from a tiny z to the least level that a double can hold.
    """
    grid_log_z = np.linspace(np.log(LARGEST_TABLED_Z), LOG_TINY_Z, INTERPOLATION_POINTS)
    grid_log_level = _log_upper_gamma(alpha, grid_log_z)

    def solve(log_level: Array) -> Array:
        log_z = np.interp(log_level, grid_log_level, grid_log_z)
        for _ in range(NEWTON_STEPS):
            log_reached = _log_upper_gamma(alpha, log_z)
            # −d log z/d log Γ(−α, z) = Γ(−α, z)·z^α·exp(z)
            inverse_slope = np.exp(log_reached + alpha * log_z + np.exp(log_z))
            log_z += (log_reached - log_level) * inverse_slope
        return log_z

    return UniformSpline(solve, grid_log_level[0], grid_log_level[-1])


def _log_tiny_inverse(alpha: float, level: Array) -> Array:
    """log z at which Γ(−α, z) = level, for a tiny z.

    With Euler's constant γ,

        Γ(0, z) ≈ −γ − ln z
        Γ(−α, z) ≈ (z^−α − Γ(1 − α))/α,   for α > 0
    """
    if alpha == 0:
        return -np.euler_gamma - level
    return -np.log(alpha * level + special.gamma(1 - alpha)) / alpha


@dataclass(frozen=True)
class TemperedPowerLaw(Margin):
    """The base class of the gamma, inverse Gaussian and tempered stable margins.

    With 0 ≤ α < 1 and β > 0, their Lévy measure and tail integral are

        ν(dx) = c·x^(−1−α)·exp(−βx) dx
        U(x) = c·β^α·Γ(−α, βx)
    """

    @property
    @abstractmethod
    def canonical(self) -> tuple[float, float, float]:
        """The parameters (α, c, β) of the Lévy density c·x^(−1−α)·exp(−βx)."""

    @property
    def typical_level(self) -> float:
        alpha, c, beta = self.canonical
        return c * beta**alpha

    def tail_in_logs(self, log_size: Array) -> Array:
        alpha, _, beta = self.canonical
        return np.log(self.typical_level) + _log_upper_gamma(alpha, log_size + np.log(beta))

    def size_at(self, log_level: Array) -> Array:
        alpha, _, beta = self.canonical
        table = _log_inverse_upper_gamma(alpha)
        log_scaled_level = log_level - np.log(self.typical_level)
        log_z = table(log_scaled_level)
        beyond_table = log_scaled_level > table.stop
        if beyond_table.any():
            with np.errstate(over="ignore"):
                scaled_level = np.exp(log_scaled_level[beyond_table])
            log_z[beyond_table] = _log_tiny_inverse(alpha, scaled_level)
        return np.exp(log_z) / beta

    def jump_moment(self, order: float) -> float:
        """A moment of the Lévy measure: c·Γ(order − α)·β^(α − order), for an order above α."""
        alpha, c, beta = self.canonical
        if order > alpha:
            return float(c * special.gamma(order - alpha) * beta ** (alpha - order))
        return np.inf

    def small_jump_moment(self, order: float, cut: Array) -> Array:
        """A moment of the jumps below the cut.

        It is the whole moment, times the gamma distribution function of shape order − α at β·cut.
        """
        alpha, _, beta = self.canonical
        return self.jump_moment(order) * special.gammainc(order - alpha, beta * cut)

    def jump_exponent(self, s: Array) -> Array:
        """The Laplace exponent of the jumps, c·β^α·Γ(1 − α)·((1 + s/β)^α − 1)/α.

        Its limit at α = 0 is c·ln(1 + s/β).
        """
        alpha, _, beta = self.canonical
        log_ratio = special.log1p(s / beta)
        if alpha == 0:
            return self.typical_level * log_ratio
        growth = special.gamma(1 - alpha) * np.expm1(alpha * log_ratio) / alpha
        return self.typical_level * growth


def _log_tilt(x: Array, mu: float, sigma: float) -> Array:
    """The log of the factor that both densities of returns have, exp(μx/σ²) / (σ·√(2π))."""
    return mu * x / sigma**2 - math.log(sigma * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class GammaProcess(TemperedPowerLaw):
    """The gamma process. Brownian motion on this clock is the variance gamma process.

    Without its drift, T(t) is gamma with the shape `shape`·t and the rate `rate`.

        ν(dx) = shape·exp(−rate·x)/x dx
        −log E exp(−s·T(1)) = drift·s + shape·ln(1 + s/rate)

    Args:
        shape: The shape for a unit of time.
        rate: One over the scale, in the units of the clock.
        drift: A steady rise for a unit of time.

    References:
        Madan, D. B. and Seneta, E. (1990). The variance gamma (V.G.) model for share market
            returns. Journal of Business 63, 511–524.
        Madan, D. B., Carr, P. P. and Chang, E. C. (1998). The variance gamma process and option
            pricing. European Finance Review 2, 79–105.

    Example:
        >>> lc.GammaProcess(6.0, 2.0).cumulant(1)
        3.0
    """

    shape: float = parameter(3.0, 0.7)
    rate: float = parameter(2.0, 0.5)

    # Below a half, the variance gamma density is infinite at 0, and so is its likelihood.
    shape_range = (0.51, 60.0)
    has_cusp = True

    @property
    def canonical(self) -> tuple[float, float, float]:
        return 0.0, self.shape, self.rate

    @classmethod
    def unit_clock(cls, shape: float) -> Self:
        return cls(shape, shape)

    @staticmethod
    def log_return_density(x: Array, mu: float, sigma: float, shape: float) -> Array:
        """The log of the variance gamma density.

        With a for the shape, and K for the modified Bessel function of the second kind,

            f(x) = exp(μx/σ²)/(σ√(2π)) · 2aᵃ/Γ(a) · (z/b)^ν · K_ν(z)

        Here ν = a − 1/2, b = 2a + μ²/σ², and z = √(b·x²/σ²).
        """
        order = shape - 0.5
        b = 2 * shape + (mu / sigma) ** 2
        z = np.sqrt((x / sigma) ** 2 * b)
        # kve(ν, z) is K_ν(z)·exp(z).
        log_bessel = np.log(special.kve(order, z)) - z
        log_product = log_bessel + order * np.log(z / b)
        # Close to 0 the Bessel function overflows, and the product has the limit Γ(ν)·(2/b)^ν / 2.
        log_limit = special.gammaln(order) + order * np.log(2 / b) - math.log(2)
        log_product = np.where(np.isfinite(log_product), log_product, log_limit)
        log_factor = _log_tilt(x, mu, sigma) + math.log(2) + shape * math.log(shape)
        return log_factor - special.gammaln(shape) + log_product


@dataclass(frozen=True)
class InverseGaussianProcess(TemperedPowerLaw):
    """The inverse Gaussian process. Brownian motion on this clock is normal inverse Gaussian (NIG).

    Without its drift, T(t) is inverse Gaussian with the mean `mean`·t and the shape `shape`·t².

        ν(dx) = √(shape/(2π))·x^(−3/2)·exp(−shape·x/(2·mean²)) dx
        −log E exp(−s·T(1)) = drift·s + (shape/mean)·(√(1 + 2·mean²·s/shape) − 1)

    Args:
        mean: The mean for a unit of time.
        shape: The variance for a unit of time is mean³/shape.
        drift: A steady rise for a unit of time.

    References:
        Barndorff-Nielsen, O. E. (1997). Normal inverse Gaussian distributions and stochastic
            volatility modelling. Scandinavian Journal of Statistics 24, 1–13.

    Example:
        >>> round(lc.InverseGaussianProcess(1.0, 4.0).cumulant(2), 9)
        0.25
    """

    mean: float = parameter(1.0, 2.5)
    shape: float = parameter(2.0, 0.8)

    @property
    def canonical(self) -> tuple[float, float, float]:
        c = float(np.sqrt(self.shape / (2 * np.pi)))
        beta = self.shape / (2 * self.mean**2)
        return 0.5, c, beta

    @classmethod
    def unit_clock(cls, shape: float) -> Self:
        return cls(1.0, shape)

    @staticmethod
    def log_return_density(x: Array, mu: float, sigma: float, shape: float) -> Array:
        """The log of the normal inverse Gaussian density.

        With a for the shape, and K for the modified Bessel function of the second kind,

            f(x) = exp(μx/σ²)/(σ√(2π)) · √(2a/π) · exp(a) · (b/z) · K₁(z)

        Here b = a + μ²/σ², and z = √(b·(a + x²/σ²)).
        """
        b = shape + (mu / sigma) ** 2
        z = np.sqrt((shape + (x / sigma) ** 2) * b)
        log_factor = _log_tilt(x, mu, sigma) + 0.5 * math.log(2 * shape / math.pi) + shape
        # k1e(z) is K₁(z)·exp(z).
        return log_factor + np.log(special.k1e(z) * b / z) - z


@dataclass(frozen=True)
class TemperedStableProcess(TemperedPowerLaw):
    """The tempered stable subordinator: a stable one whose large jumps are made exponentially rare.

    With α for `alpha`,

        ν(dx) = c·x^(−1−α)·exp(−rate·x) dx
        −log E exp(−s·T(1)) = drift·s + (c/α)·Γ(1 − α)·((rate + s)^α − rate^α)

    Args:
        alpha: Between 0 and 1. A larger one gives more small jumps.
        c: The intensity, for a unit of time.
        rate: How fast large jumps die out, in one over the units of the clock.
        drift: A steady rise for a unit of time.

    References:
        Rosiński, J. (2007). Tempering stable processes. Stochastic Processes and their Applications
            117, 677–707.

    Example:
        >>> round(lc.TemperedStableProcess(0.5, 1.0, 1.0).cumulant(1), 4)
        1.7725
    """

    alpha: float = parameter(0.3, 0.6, upper=1.0, limits=(0.01, 0.9))
    c: float = parameter(1.0, 0.5)
    rate: float = parameter(1.5, 0.7)

    @property
    def canonical(self) -> tuple[float, float, float]:
        return self.alpha, self.c, self.rate


@dataclass(frozen=True)
class StableProcess(Margin):
    """The stable subordinator. Its mean is infinite.

    With α for `alpha`,

        ν(dx) = c·x^(−1−α) dx
        U(x) = (c/α)·x^−α
        −log E exp(−s·T(1)) = drift·s + (c/α)·Γ(1 − α)·s^α

    Args:
        alpha: The index of the tail, between 0 and 1.
        c: The intensity, for a unit of time.
        drift: A steady rise for a unit of time.

    References:
        Sato, K. (1999). Lévy Processes and Infinitely Divisible Distributions. Cambridge University
            Press.

    Example:
        >>> lc.StableProcess(0.5, 1.0).cumulant(1)
        inf
    """

    alpha: float = parameter(0.5, 0.7, upper=1.0)
    c: float = parameter(0.4, 0.1)

    @property
    def typical_level(self) -> float:
        return self.c / self.alpha

    def tail_in_logs(self, log_size: Array) -> Array:
        return np.log(self.typical_level) - self.alpha * log_size

    def size_at(self, log_level: Array) -> Array:
        return np.exp((np.log(self.typical_level) - log_level) / self.alpha)

    def jump_moment(self, order: float) -> float:
        return np.inf

    def small_jump_moment(self, order: float, cut: Array) -> Array:
        return self.c * cut ** (order - self.alpha) / (order - self.alpha)

    def jump_exponent(self, s: Array) -> Array:
        return self.typical_level * special.gamma(1 - self.alpha) * s**self.alpha
