"""Laws of jump sizes, for compound Poisson margins. A new law is one class in this file."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from levycore.model.family import Domain, parameter
from levycore.model.margins.jump_law import JumpLaw
from levycore.model.numerics import SMALLEST, Array, UniformSpline

# The widest `sector` that a law here gives: somewhat less than π/2.
WIDEST_SECTOR = 1.4
# At the angle φ, a lognormal density grows by exp(φ²/(2·sdlog²)). So φ is at most this many sdlog.
SECTOR_PER_SDLOG = 3

# The table of gamma quantiles covers the cumulative hazards from exp of the first to the second.
LOG_LOWEST_HAZARD = -45.0
HIGHEST_HAZARD = 700.0
# Below exp of this size, the first term of the gamma distribution function's series is exact.
LOG_TINY_SIZE = -50

# The range of a first guess at a generalised Pareto shape.
LOWEST_SHAPE_GUESS = 0.05
HIGHEST_SHAPE_GUESS = 5
# A generalised Pareto shape this near 0 gives the exponential law, to all digits.
NEGLIGIBLE_SHAPE = 1e-20
# The likelihood has no maximum below the shape −1. On the scale ln(1 + shape), an estimate's
# standard error is about 1/√n, whatever the shape.
FITTED_SHAPES = Domain(lower=-1.0, limits=(-0.95, 10.0))


@dataclass(frozen=True)
class Exponential(JumpLaw):
    """The exponential law, which the paper gives to the jumps in the number of trades.

    Its density and moments are

        f(x) = θ·exp(−θx)
        E[size^k] = Γ(1 + k)/θ^k

    Args:
        theta: A rate, as in the paper: 1 over the mean size.

    References:
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214.

    Example:
        >>> lc.Exponential(0.25).moment(1)
        4.0
    """

    theta: float = parameter(1.0, 0.29)

    def log_pdf(self, x: Array) -> Array:
        return np.log(self.theta) - self.theta * x

    def log_sf(self, x: Array) -> Array:
        return -self.theta * x

    def size_at(self, hazard: Array) -> Array:
        return hazard * (1 / self.theta)

    def moment(self, order: float) -> float:
        return float(special.gamma(1 + order) / self.theta**order)

    @classmethod
    def guess(cls, sample: Array) -> Self:
        return cls(1 / sample.mean())

    def one_minus_laplace(self, s: Array) -> Array:
        """One minus the Laplace transform: s/(θ + s)."""
        return s / (self.theta + s)


@lru_cache(maxsize=16)
def _gamma_log_quantiles(shape: float) -> UniformSpline:
    """A spline of the gamma law's log quantile against the log of the cumulative hazard.

    That curve is nearly straight at both ends.
    """

    def log_size(log_hazard: Array) -> Array:
        hazard = np.exp(log_hazard)
        chance_below = -np.expm1(-hazard)
        chance_above = np.exp(-hazard)
        # The smaller of the two chances has the more digits.
        from_below = special.gammaincinv(shape, chance_below)
        from_above = special.gammainccinv(shape, chance_above)
        size = np.where(chance_below < 1 / 2, from_below, from_above)
        # Near 0 the size may underflow, and P(size ≤ x) = x^shape/Γ(shape + 1) gives its log.
        log_near_zero = (np.log(chance_below) + special.gammaln(shape + 1)) / shape
        log_elsewhere = np.log(np.maximum(size, SMALLEST))
        return np.where(log_near_zero < LOG_TINY_SIZE, log_near_zero, log_elsewhere)

    return UniformSpline(log_size, LOG_LOWEST_HAZARD, np.log(HIGHEST_HAZARD))


@dataclass(frozen=True)
class Gamma(JumpLaw):
    """The gamma law: scipy's `gamma(shape, scale=scale)`.

    Its density and moments are

        f(x) = x^(shape − 1)·exp(−x/scale)/(Γ(shape)·scale^shape)
        E[size^k] = scale^k·Γ(shape + k)/Γ(shape)

    Args:
        shape: A positive number; 1 gives the exponential law.
        scale: In the units of the sizes.

    References:
        Johnson, N. L., Kotz, S. and Balakrishnan, N. (1995). Continuous Univariate Distributions,
            volume 1, chapter 17. Wiley.

    Example:
        >>> lc.Gamma(2.5, 2.0).moment(1)
        5.0
    """

    shape: float = parameter(2.5, 0.6, limits=(1e-2, 1e4))
    scale: float = parameter(0.5, 2.0)

    def log_pdf(self, x: Array) -> Array:
        z = x / self.scale
        return (self.shape - 1) * np.log(z) - z - special.gammaln(self.shape) - np.log(self.scale)

    def log_sf(self, x: Array) -> Array:
        """The log of the survival function, Γ(shape, z)/Γ(shape) at z = x/scale.

        Where that ratio underflows, Tricomi's function U still gives its log:

            Γ(shape, z) = z^shape·exp(−z)·U(1, 1 + shape, z)
        """
        z = np.asarray(x / self.scale)
        survival = special.gammaincc(self.shape, z)
        log_survival = np.asarray(np.log(np.maximum(survival, SMALLEST)))
        underflows = (survival < SMALLEST) & np.isfinite(z)
        far_z = z[underflows]
        tricomi = special.hyperu(1, 1 + self.shape, far_z)
        log_upper_gamma = self.shape * np.log(far_z) - far_z + np.log(tricomi)
        log_survival[underflows] = log_upper_gamma - special.gammaln(self.shape)
        return np.where(np.isinf(z), -np.inf, log_survival)

    def size_at(self, hazard: Array) -> Array:
        table = _gamma_log_quantiles(self.shape)
        log_size = table(np.log(np.maximum(hazard, SMALLEST)))
        size = np.asarray(self.scale * np.exp(log_size))
        # The table stops short of a hazard of 0.
        size[hazard <= 0] = 0.0
        return size[()]

    def moment(self, order: float) -> float:
        return float(special.poch(self.shape, order) * self.scale**order)

    @classmethod
    def guess(cls, sample: Array) -> Self:
        """The method-of-moments estimate."""
        mean = sample.mean()
        variance = sample.var()
        return cls(mean**2 / variance, variance / mean)

    def one_minus_laplace(self, s: Array) -> Array:
        """One minus the Laplace transform: 1 − (1 + s·scale)^−shape."""
        return -np.expm1(-self.shape * special.log1p(s * self.scale))


@dataclass(frozen=True)
class Weibull(JumpLaw):
    """The Weibull law: scipy's `weibull_min(shape, scale=scale)`.

    Its survival function and moments are

        P(size > x) = exp(−(x/scale)^shape)
        E[size^k] = scale^k·Γ(1 + k/shape)

    Args:
        shape: A positive number; below 1, the tail is heavier than exponential.
        scale: In the units of the sizes.

    References:
        Johnson, N. L., Kotz, S. and Balakrishnan, N. (1995). Continuous Univariate Distributions,
            volume 1, chapter 21. Wiley.

    Example:
        >>> lc.Weibull(0.5, 3.0).moment(1)
        6.0
    """

    shape: float = parameter(1.5, 0.8, limits=(0.05, 200.0))
    scale: float = parameter(1.0, 2.0)

    @property
    def sector(self) -> float:
        # x^shape multiplies the angle of x by the shape, and must keep a positive real part.
        return WIDEST_SECTOR / max(self.shape, 1)

    def log_pdf(self, x: Array) -> Array:
        """The log of the density, f(x) = (shape/scale)·(x/scale)^(shape − 1)·P(size > x)."""
        log_factor = np.log(self.shape / self.scale) + (self.shape - 1) * np.log(x / self.scale)
        return log_factor + self.log_sf(x)

    def log_sf(self, x: Array) -> Array:
        return -((x / self.scale) ** self.shape)

    def size_at(self, hazard: Array) -> Array:
        return self.scale * hazard ** (1 / self.shape)

    def moment(self, order: float) -> float:
        return float(special.gamma(1 + order / self.shape) * self.scale**order)

    @classmethod
    def guess(cls, sample: Array) -> Self:
        # An empirical approximation to the shape that has this coefficient of variation.
        shape = (sample.mean() / sample.std()) ** 1.086
        scale = sample.mean() / special.gamma(1 + 1 / shape)
        return cls(shape, scale)


@dataclass(frozen=True)
class LogNormal(JumpLaw):
    """The lognormal law, in which ln(size) is normal: scipy's `lognorm(sdlog, scale=exp(meanlog))`.

    With Φ the standard normal distribution function,

        P(size ≤ x) = Φ((ln x − meanlog)/sdlog)
        E[size^k] = exp(k·meanlog + (k·sdlog)²/2)

    Args:
        meanlog: The mean of ln(size).
        sdlog: Its standard deviation.

    References:
        Johnson, N. L., Kotz, S. and Balakrishnan, N. (1995). Continuous Univariate Distributions,
            volume 1, chapter 14. Wiley.

    Example:
        >>> round(lc.LogNormal(0.0, 1.0).moment(1), 4)
        1.6487
    """

    meanlog: float = parameter(0.0, -1.0, lower=-np.inf)
    sdlog: float = parameter(0.5, 0.8, limits=(5e-3, 10.0))

    @property
    def sector(self) -> float:
        return min(WIDEST_SECTOR, SECTOR_PER_SDLOG * self.sdlog)

    def _score(self, x: Array) -> Array:
        return (np.log(x) - self.meanlog) / self.sdlog

    def log_pdf(self, x: Array) -> Array:
        return -(self._score(x) ** 2) / 2 - np.log(x * self.sdlog * np.sqrt(2 * np.pi))

    def log_sf(self, x: Array) -> Array:
        return special.log_ndtr(-self._score(x))

    def size_at(self, hazard: Array) -> Array:
        return np.exp(self.meanlog - self.sdlog * special.ndtri_exp(-hazard))

    def moment(self, order: float) -> float:
        return float(np.exp(order * self.meanlog + (order * self.sdlog) ** 2 / 2))

    @classmethod
    def guess(cls, sample: Array) -> Self:
        log_sizes = np.log(sample)
        return cls(log_sizes.mean(), log_sizes.std())


@dataclass(frozen=True)
class GeneralisedPareto(JumpLaw):
    """The generalised Pareto law: scipy's `genpareto(shape, scale=scale)`.

    It is the limiting law of excesses over a high threshold (Pickands), and a model of large
    insurance losses (McNeil). With ξ the shape,

        P(size > x) = (1 + ξ·x/scale)^(−1/ξ)
        E[size^k] = k!·scale^k/((1 − ξ)·(1 − 2ξ)·…·(1 − kξ)),   for kξ < 1

    Args:
        shape: The tail's ξ, of any sign. Above 0 the tail is heavy, and moments of order 1/ξ and
            more are infinite. At 0 the law is exponential. Below 0 the sizes end at scale/|ξ|. A
            fit looks for it between −0.95 and 10.
        scale: In the units of the sizes.

    References:
        Pickands, J. (1975). Statistical inference using extreme order statistics. Annals of
            Statistics 3, 119–131.
        McNeil, A. J. (1997). Estimating the tails of loss severity distributions using extreme
            value theory. ASTIN Bulletin 27, 117–137.

    Example:
        >>> law = lc.GeneralisedPareto(0.5, 3.0)
        >>> law.moment(1), law.moment(2)
        (6.0, inf)
    """

    shape: float = parameter(0.15, 0.08, lower=-np.inf)
    scale: float = parameter(1.0, 2.0)

    @property
    def domains(self) -> dict[str, Domain]:
        return super().domains | {"shape": FITTED_SHAPES}

    @property
    def sector(self) -> float:
        return WIDEST_SECTOR

    @property
    def _is_exponential(self) -> bool:
        return abs(self.shape) < NEGLIGIBLE_SHAPE

    @property
    def largest(self) -> float:
        return self.scale / -self.shape if self.shape <= -NEGLIGIBLE_SHAPE else np.inf

    def log_pdf(self, x: Array) -> Array:
        """The log of the density, f(x) = P(size > x)^(1 + ξ)/scale."""
        log_sf = self.log_sf(x)
        with np.errstate(invalid="ignore"):
            log_pdf = (1 + self.shape) * log_sf - np.log(self.scale)
        # From the shape −1 down, that product is not −∞ beyond the law's end.
        return np.where(log_sf == -np.inf, -np.inf, log_pdf)[()]

    def log_sf(self, x: Array) -> Array:
        if self._is_exponential:
            return x * (-1 / self.scale)
        if self.shape < 0:
            return special.log1p(-np.minimum(x / self.largest, 1)) * (-1 / self.shape)
        return special.log1p(x * (self.shape / self.scale)) * (-1 / self.shape)

    def size_at(self, hazard: Array) -> Array:
        if self._is_exponential:
            return hazard * self.scale
        with np.errstate(over="ignore"):
            return np.expm1(self.shape * hazard) * (self.scale / self.shape)

    def moment(self, order: float) -> float:
        if self._is_exponential:
            return Exponential(1 / self.scale).moment(order)
        if order * self.shape >= 1:
            return np.inf
        # For a = 1/|ξ|: Γ(a)/Γ(a − order), or if ξ is negative Γ(a + 1 + order)/Γ(a + 1).
        index = 1 / abs(self.shape)
        gamma_ratio = special.poch(index - order if self.shape > 0 else index + 1, order)
        return float(special.gamma(1 + order) * (self.scale * index) ** order / gamma_ratio)

    def _contour(self, least_modulus: float) -> tuple[Array, Array]:
        """The nodes ln x and the weights of the contour integral, also for a bounded law.

        A size that ends at b is y/(1 + y/b), where y has the opposite shape. That bends y's ray
        into an arc from 0 to b.
        """
        if self.largest == np.inf:
            return super()._contour(least_modulus)
        log_y, weights = GeneralisedPareto(-self.shape, self.scale)._contour(least_modulus)
        log_ratio = log_y - np.log(self.largest)
        # Each form keeps the angle's digits at its own end of the arc.
        is_small = log_ratio.real < 0
        log_near_end = np.where(is_small, log_y, np.log(self.largest))
        away = np.exp(np.where(is_small, log_ratio, -log_ratio))
        return log_near_end - special.log1p(away), weights

    @classmethod
    def guess(cls, sample: Array) -> Self:
        # The upper quartile is 1 + 2^shape times the median, whether or not there are moments.
        median, upper_quartile = np.quantile(sample, [0.5, 0.75])
        two_to_shape = upper_quartile / median - 1
        shape = np.log2(np.clip(two_to_shape, 2**LOWEST_SHAPE_GUESS, 2**HIGHEST_SHAPE_GUESS))
        scale = shape * median / (2**shape - 1)
        return cls(shape, scale)
