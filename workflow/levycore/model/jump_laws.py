"""Laws of jump sizes, for compound Poisson margins. A new law is one class in this file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from levycore.model.family import Family, parameter
from levycore.model.numerics import Array, UniformSpline
from levycore.model.quadrature import refine, unit_nodes


@dataclass(frozen=True)
class JumpLaw(Family, ABC):
    """A continuous law on the positive numbers."""

    @abstractmethod
    def log_pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def log_sf(self, x: Array) -> Array:
        """log P(size > x)."""

    @abstractmethod
    def size_at(self, hazard: Array) -> Array:
        """The x with −log P(size > x) = hazard, for hazard ≥ 0."""

    @abstractmethod
    def moment(self, order: float) -> float: ...

    @classmethod
    @abstractmethod
    def guess(cls, sample: Array) -> Self:
        """A rough fit, from which searches start. It must scale with the sample's units."""

    def one_minus_laplace(self, s: Array) -> Array:
        """E[1 − exp(−s·size)], for complex s with a real part of 0 or more."""

        def estimate(step: float) -> Array:
            log_p, weights = unit_nodes(step)
            return -np.expm1(-np.multiply.outer(s, self.size_at(-log_p))) @ weights

        return refine(estimate, finest=1 / 4096)


@dataclass(frozen=True)
class Exponential(JumpLaw):
    """Density θ exp(−θx): θ is a rate, as in the paper."""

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
        return s / (self.theta + s)


@lru_cache(maxsize=16)
def _gamma_log_quantiles(shape: float) -> UniformSpline:
    """log size against log hazard, which is nearly straight at both ends."""

    def log_size(log_hazard: Array) -> Array:
        hazard = np.exp(log_hazard)
        below = -np.expm1(-hazard)
        size = np.where(below < 0.5, special.gammaincinv(shape, below), special.gammainccinv(shape, np.exp(-hazard)))
        near_zero = (np.log(below) + special.gammaln(shape + 1)) / shape
        return np.where(near_zero < -50, near_zero, np.log(np.maximum(size, 1e-300)))

    return UniformSpline(log_size, -45.0, np.log(700.0))


@dataclass(frozen=True)
class Gamma(JumpLaw):
    """Density proportional to x^(shape − 1) exp(−x/scale)."""

    shape: float = parameter(2.5, 0.6, limits=(1e-2, 1e4))
    scale: float = parameter(0.5, 2.0)

    def log_pdf(self, x: Array) -> Array:
        z = x / self.scale
        return (self.shape - 1) * np.log(z) - z - special.gammaln(self.shape) - np.log(self.scale)

    def log_sf(self, x: Array) -> Array:
        z = np.asarray(x / self.scale)
        survival = special.gammaincc(self.shape, z)
        result = np.asarray(np.log(np.maximum(survival, 1e-300)))
        # Where the survival underflows, Tricomi's function still gives its log.
        far = (survival < 1e-300) & np.isfinite(z)
        tricomi = special.hyperu(1, 1 + self.shape, z[far])
        result[far] = self.shape * np.log(z[far]) - z[far] + np.log(tricomi) - special.gammaln(self.shape)
        return np.where(np.isinf(z), -np.inf, result)

    def size_at(self, hazard: Array) -> Array:
        log_size = _gamma_log_quantiles(self.shape)(np.log(np.maximum(hazard, 1e-300)))
        return self.scale * np.exp(log_size) * (hazard > 0)

    def moment(self, order: float) -> float:
        return float(special.poch(self.shape, order) * self.scale**order)

    @classmethod
    def guess(cls, sample: Array) -> Self:
        return cls(sample.mean() ** 2 / sample.var(), sample.var() / sample.mean())

    def one_minus_laplace(self, s: Array) -> Array:
        return -np.expm1(-self.shape * special.log1p(s * self.scale))


@dataclass(frozen=True)
class Weibull(JumpLaw):
    """P(size > x) = exp(−(x/scale)^shape)."""

    shape: float = parameter(1.5, 0.8, limits=(0.05, 200.0))
    scale: float = parameter(1.0, 2.0)

    def log_pdf(self, x: Array) -> Array:
        return np.log(self.shape / self.scale) + (self.shape - 1) * np.log(x / self.scale) + self.log_sf(x)

    def log_sf(self, x: Array) -> Array:
        return -((x / self.scale) ** self.shape)

    def size_at(self, hazard: Array) -> Array:
        return self.scale * hazard ** (1 / self.shape)

    def moment(self, order: float) -> float:
        return float(special.gamma(1 + order / self.shape) * self.scale**order)

    @classmethod
    def guess(cls, sample: Array) -> Self:
        shape = (sample.mean() / sample.std()) ** 1.086
        return cls(shape, sample.mean() / special.gamma(1 + 1 / shape))


@dataclass(frozen=True)
class LogNormal(JumpLaw):
    """ln(size) is normal, with mean `meanlog` and standard deviation `sdlog`."""

    meanlog: float = parameter(0.0, -1.0, lower=-np.inf)
    sdlog: float = parameter(0.5, 0.8, limits=(5e-3, 10.0))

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
        return cls(np.log(sample).mean(), np.log(sample).std())
