"""The interface of a law of jump sizes, and its Laplace transform."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from levycore.model.family import Family
from levycore.model.numerics import SMALLEST, Array
from levycore.model.quadrature import refine, tanh_sinh_rule

# The trapezoid rule in ln x errs by exp(−π·sector/step), which this makes about 1e-19.
STEPS_PER_SECTOR = 14
# The rule covers the sizes between these cumulative hazards, −log P(size > x).
LOWEST_HAZARD = 1e-18
HIGHEST_HAZARD = 60
# It keeps to these sizes, which a double can hold.
SMALLEST_SIZE = 1e-290
LARGEST_SIZE = 1e290
# The finest step of the quadrature along the real axis, where the integrand may oscillate.
FINEST_AXIS_STEP = 1 / 4096

# Where ln|sx| is below this, Taylor's series to this order gives exp(−sx) to double precision.
LOG_SMALL = -1.5
TAYLOR_ORDER = 12
FACTORIALS = np.cumprod(np.arange(1, TAYLOR_ORDER + 1))
# Where the real part of sx is above this, exp(−sx) is lost in rounding beside 1.
LARGE = 40
# The most values of s in one matrix of exponentials.
BATCH_SIZE = 256


@dataclass(frozen=True)
class JumpLaw(Family, ABC):
    """The law of a compound Poisson margin's jump sizes: a continuous law on the positive numbers.

    Subclass it, as a frozen dataclass, for a family of your own. A family gives its density f, its
    survival function S, the inverse of its cumulative hazard −log S, and its moments.

        S(x) = P(size > x),   f(x) = −S′(x)

    Example:
        >>> lc.JumpLaw.named("weibull")(shape=1.0, scale=2.0).moment(1)
        2.0
    """

    @abstractmethod
    def log_pdf(self, x: Array) -> Array:
        """The log of the density at the sizes x."""

    @abstractmethod
    def log_sf(self, x: Array) -> Array:
        """The log of the survival function, log P(size > x)."""

    @abstractmethod
    def size_at(self, hazard: Array) -> Array:
        """The inverse of the cumulative hazard: the x with −log P(size > x) = hazard ≥ 0."""

    @abstractmethod
    def moment(self, order: float) -> float:
        """The raw moment E[size^order], which is inf if it does not exist."""

    @classmethod
    @abstractmethod
    def guess(cls, sample: Array) -> Self:
        """A rough fit, from which searches start. It must scale with the sample's units."""

    @classmethod
    def _offered(cls) -> list[str]:
        return [name for name, family in cls.families().items() if not family.built_from_parts()]

    @property
    def sector(self) -> float:
        """An angle within which `log_pdf` takes complex sizes and the density stays moderate.

        It is at most π/2.

        A family that gives one has a transform that is quick and exact at any frequency.
        """
        return 0.0

    @property
    def largest(self) -> float:
        """The size at which the law ends. It is infinite, unless a family says otherwise."""
        return np.inf

    def one_minus_laplace(self, s: Array) -> Array:
        """One minus the Laplace transform: E[1 − exp(−s·size)].

        s may be complex, with a real part of 0 or more, or wherever else the mean is finite.
        """
        s = np.asarray(s)
        result = np.zeros(s.shape, np.result_type(s, float))
        nonzero = s != 0
        on_ray = nonzero & (s.real >= 0) & (self.sector > 0)
        on_axis = nonzero & ~on_ray
        if on_ray.any():
            result[on_ray] = self._in_right_half_plane(s[on_ray])
        if on_axis.any():
            result[on_axis] = self._along_axis(s[on_axis])
        return result[()]

    def _in_right_half_plane(self, s: Array) -> Array:
        """`one_minus_laplace` where Re s ≥ 0, by a contour integral.

        It comes from the values in the first quadrant, since conjugating s conjugates it.
        """
        log_x, weights = self._contour(np.abs(s).min())
        values = _one_minus_exp_sum(s.real + 1j * np.abs(s.imag), log_x, weights)
        if not np.iscomplexobj(s):
            return values.real
        values = np.where(s.imag < 0, values.conj(), values)
        return np.where(s.imag == 0, values.real, values)

    def _contour(self, least_modulus: float) -> tuple[Array, Array]:
        """The nodes and weights of the trapezoid rule in ln x, for s in the first quadrant.

        The integral over x is turned onto the ray at the angle −sector/2. There exp(−sx) decays,
        where on the real axis it would oscillate.
        """
        step = self.sector / STEPS_PER_SECTOR
        # A small s needs more of a heavy tail.
        typical_size = self.size_at(np.array(1.0))
        extra_hazard = max(0.0, -np.log(least_modulus) - np.log(typical_size))
        end_hazards = np.array([LOWEST_HAZARD, HIGHEST_HAZARD + extra_hazard])
        with np.errstate(over="ignore"):
            end_sizes = np.clip(self.size_at(end_hazards), SMALLEST_SIZE, LARGEST_SIZE)
            low, high = np.log(end_sizes)
            log_moduli = low + step * np.arange((high - low) / step + 1)
            log_x = log_moduli - 0.5j * self.sector
            weights = step * np.exp(self.log_pdf(np.exp(log_x)) + log_x)
        return log_x, weights / weights.sum()

    def _along_axis(self, s: Array) -> Array:
        """`one_minus_laplace` at any s, as an integral over p = P(size > x) from 0 to 1."""

        def estimate(step: float) -> Array:
            log_p, weights = tanh_sinh_rule(step)
            sizes = self.size_at(-log_p)
            integrand = -np.expm1(-np.multiply.outer(s, sizes))
            return integrand @ weights

        return refine(estimate, finest=FINEST_AXIS_STEP)


def _one_minus_exp_sum(s: Array, log_x: Array, weights: Array) -> Array:
    """The sum in a Laplace transform, Σ weights·(1 − exp(−sx)), for each s.

    The x must rise in modulus, and no sx may have a negative real part. For s of like size, the
    small x enter through their moments and the large ones as 1, so few of the terms need an
    exponential.
    """
    sums = np.empty(s.shape, complex)
    # A band holds the s whose moduli lie between two neighbouring powers of e.
    bands = np.ceil(np.log(np.abs(s)))
    for band in np.unique(bands):
        members = np.flatnonzero(bands == band)
        # The factor exp(band) moves from s to x, which leaves every sx as it is.
        scaled_log_x = log_x + band
        for batch in np.array_split(members, 1 + members.size // BATCH_SIZE):
            scaled_s = s[batch] * np.exp(-band)
            sums[batch] = _sum_in_band(scaled_s, scaled_log_x, weights)
    return sums


def _sum_in_band(s: Array, log_x: Array, weights: Array) -> Array:
    """The sum Σ weights·(1 − exp(−sx)), where every |s| lies between 1/e and 1."""
    angles = np.angle(s)
    cosines = np.minimum(np.cos(angles.min() + log_x.imag), np.cos(angles.max() + log_x.imag))
    log_least_decay = np.log(np.abs(s).min() * np.maximum(cosines, SMALLEST)) + log_x.real
    first_large = 1 + np.flatnonzero(log_least_decay < np.log(LARGE)).max(initial=-1)
    first_middle = np.searchsorted(log_x.real, LOG_SMALL)
    x = np.exp(log_x[:first_large])

    # These two parts are Σ weights·(exp(−sx) − 1), over the small x and over the middle ones.
    moments = weights[:first_middle] @ _powers(x[:first_middle])
    small_part = _powers(-s) @ (moments / FACTORIALS)
    middle_terms = np.exp(-np.outer(s, x[first_middle:])) - 1
    middle_part = middle_terms @ weights[first_middle:first_large]
    weight_of_large = weights[first_large:].sum()
    return weight_of_large - middle_part - small_part


def _powers(values: Array) -> Array:
    """A row for each value, with its powers from 1 to `TAYLOR_ORDER`."""
    return np.vander(values, TAYLOR_ORDER + 1, increasing=True)[:, 1:]
