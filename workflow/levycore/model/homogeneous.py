"""A user's own homogeneous Lévy copula, from one function: the paper's Example 2."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from levycore.model.copula import LevyCopula
from levycore.model.family import Domain
from levycore.model.numerics import Array, log1mexp

STEP = 1e-3


def _tilted_harmonic(u: Array, v: Array, tilt: float) -> Array:
    """An asymmetric example: two forms tilted opposite ways, weighted to keep the margins uniform."""
    share = (tilt**2 - 1) / (tilt**2 - 1 / tilt)
    return share * u * v / (tilt * u + v) + (1 - share) * u * v / (u / tilt**2 + v)


@dataclass(frozen=True)
class HomogeneousCopula(LevyCopula):
    """Your own copula, from one function `F(u, v, **parameters)` with F(ku, kv) = k·F(u, v).

    Write it with numpy's arithmetic: it is differentiated by giving it complex arguments. It need
    not be symmetric. Fits estimate the `parameters`, which are positive.
    """

    function: Callable[..., Array]
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)
    _transposed: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        # Very strong dependence overflows a user's powers, so look only where the function is in range.
        v = np.geomspace(1e-2, 1e2, 41) * 1.01
        v = v[self._evaluate(3 * v**-0.5, 3 * v**0.5) * self._evaluate(v**0, v) * self._evaluate(3 * v**0, 3 * v) > 0]
        if not v.size:
            raise ValueError("the function is no Lévy copula: it must be positive and finite near u = v = 1")
        u = np.ones(v.size)
        value = self._evaluate(u, v)
        if not np.allclose(self._evaluate(3 * u, 3 * v), 3 * value, rtol=1e-8):
            raise ValueError("the function is not homogeneous: F(ku, kv) must equal k·F(u, v)")
        try:
            slope = self._slope(np.log(v), along_u=True)
        except TypeError as error:
            raise ValueError("the function must accept complex arrays; write it with numpy's arithmetic") from error
        if not np.allclose(slope, (self._evaluate(u + 1e-6, v) - self._evaluate(u - 1e-6, v)) / 2e-6, atol=1e-5):
            raise ValueError("the function must be smooth, and keep complex parts: avoid abs() and float()")
        if np.any(np.diff(slope) < -1e-9) or slope.min() < -1e-9 or slope.max() > 1 + 1e-9:
            raise ValueError("the function is no Lévy copula: ∂F/∂u must rise with v, from 0 to at most 1")
        if np.any(value > np.minimum(u, v) * (1 + 1e-9)):
            raise ValueError("the function is no Lévy copula: F(u, v) must not exceed min(u, v)")

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(_tilted_harmonic, {"tilt": 3.0})]

    @property
    def domains(self) -> dict[str, Domain]:
        return dict.fromkeys(self.parameters, Domain())

    @property
    def params(self) -> dict[str, float]:
        return dict(self.parameters)

    def with_params(self, params: Mapping[str, float]) -> Self:
        return replace(self, parameters={**self.parameters, **params})

    def swapped(self) -> LevyCopula:
        return replace(self, _transposed=not self._transposed)

    def _evaluate(self, u: Array, v: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.function(*((v, u) if self._transposed else (u, v)), **self.parameters))

    def _slope(self, log_ratio: Array, along_u: bool) -> Array:
        """∂F/∂u or ∂F/∂v at v/u = exp(log_ratio), by a complex step, which has no cancellation."""
        root = np.exp(log_ratio / 2)
        u, v, nudge = 1 / root + 0j, root + 0j, 1 + 1e-20j
        slope = self._evaluate(u * nudge, v).imag * root if along_u else self._evaluate(u, v * nudge).imag / root
        return slope * 1e20

    def _fading(self, distance: Array, along_u: bool) -> Array:
        """The log of a slope, at a distance from the diagonal on the side where it fades to 0."""
        with np.errstate(all="ignore"):
            return np.log(self._slope(-distance if along_u else distance, along_u))

    def _decay(self, distance: Array, along_u: bool, step: float) -> Array:
        with np.errstate(invalid="ignore"):
            return (self._fading(distance - step, along_u) - self._fading(distance + step, along_u)) / (2 * step)

    @cached_property
    def _reach(self) -> dict[bool, float]:
        """How far from the diagonal the function still has its digits, on each side."""
        distances, reach = np.append(0, np.geomspace(1e-2, 600, 150)), {}
        for along_u in (True, False):
            fading = self._fading(distances, along_u)
            near, far = (self._decay(distances, along_u, step) for step in (STEP, 2 * STEP))
            sound = (fading > -9) | ((fading > -460) & (near > 0) & np.isclose(near, far, rtol=1e-4))
            reach[along_u] = distances[max(int(np.argmin(np.append(sound, False))) - 1, 0)]
        return reach

    def _tail(self, distance: Array, along_u: bool) -> tuple[Array, Array]:
        """A fading slope's log and its rate of decay. Beyond the reach it goes on as a power."""
        within = np.minimum(distance, self._reach[along_u])
        decay = (4 * self._decay(within, along_u, STEP) - self._decay(within, along_u, 2 * STEP)) / 3
        return self._fading(within, along_u) - decay * (distance - within), np.maximum(decay, 1e-300)

    def _log_slope(self, log_ratio: Array, along_u: bool) -> Array:
        distance = -log_ratio if along_u else log_ratio
        within = np.clip(distance, -self._reach[not along_u], self._reach[along_u])
        decay = self._tail(np.array(self._reach[along_u]), along_u)[1]
        return np.minimum(self._fading(within, along_u), 0) - decay * np.maximum(distance - within, 0)

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        # Euler's identity: F = u ∂F/∂u + v ∂F/∂v.
        by_u, by_v = (self._log_slope(log_v - log_u, along_u) for along_u in (True, False))
        return np.minimum(np.logaddexp(log_u + by_u, log_v + by_v), np.minimum(log_u, log_v))

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._log_slope(log_v - log_u, along_u=True)

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        log_ratio = np.asarray(log_v - log_u)
        result = np.array(log1mexp(self._log_slope(log_ratio, along_u=True)))
        # Where the subtraction has lost its digits, integrate the other slope's tail as a power.
        lost = (result < -16) & (log_ratio > 0)
        fading, decay = self._tail(log_ratio[lost], along_u=False)
        result[lost] = np.minimum(log_ratio[lost] + fading + np.log(decay / np.maximum(decay - 1, 1e-300)), -16)
        return result

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        # Differentiate whichever slope is the small one; the other has lost its digits near 1.
        sides = [self._tail(np.abs(log_v - log_u), along_u) for along_u in (True, False)]
        scaled = np.where(log_v < log_u, *(fading + np.log(decay) for fading, decay in sides))
        return scaled - np.minimum(log_u, log_v)
