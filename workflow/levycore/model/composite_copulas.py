"""Lévy copulas built from parts: mixtures (the paper's Example 3) and a user's own (Example 2)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self

import numpy as np

from levycore.model.copula import LevyCopula
from levycore.model.copulas import Clayton, CompleteDependence, HuslerReiss, Independence, Logistic
from levycore.model.family import Domain
from levycore.model.numerics import Array


@dataclass(frozen=True)
class Mixture(LevyCopula):
    """Σ weight · copula. The weights are positive and add up to 1.

    In a fit, `weightK` is part K's share of what the parts before it leave, and a part's own
    parameters end in `_K`.
    """

    copulas: Sequence[LevyCopula]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "copulas", tuple(self.copulas))
        object.__setattr__(self, "weights", tuple(float(weight) for weight in self.weights))
        if len(self.copulas) != len(self.weights) or not all(isinstance(c, LevyCopula) for c in self.copulas):
            raise ValueError("Mixture takes a list of Lévy copulas, and a list with one weight for each")
        if not (all(weight > 0 for weight in self.weights) and abs(sum(self.weights) - 1) < 1e-9):
            raise ValueError(f"Mixture: the weights must be positive and add up to 1, not {self.weights}")

    @classmethod
    def examples(cls) -> list[Self]:
        return [
            cls([Clayton(6.0), HuslerReiss(1.5)], [0.4, 0.6]),
            cls([Logistic(3.0), Independence(), CompleteDependence()], [0.5, 0.3, 0.2]),
        ]

    @property
    def homogeneous(self) -> bool:  # type: ignore[override]
        return all(copula.homogeneous for copula in self.copulas)

    @property
    def has_density(self) -> bool:
        # An independent part adds single jumps only, so the others' density still holds.
        tied = [copula for copula in self.copulas if not isinstance(copula, Independence)]
        return bool(tied) and all(copula.has_density for copula in tied)

    @property
    def domains(self) -> dict[str, Domain]:
        shares = {f"weight{k}": Domain(0.0, 1.0, (1e-4, 1 - 1e-4)) for k in range(1, len(self.copulas))}
        return shares | {f"{n}_{k}": d for k, part in enumerate(self.copulas, 1) for n, d in part.domains.items()}

    @property
    def params(self) -> dict[str, float]:
        shares = {f"weight{k}": w / sum(self.weights[k - 1 :]) for k, w in enumerate(self.weights[:-1], 1)}
        return shares | {f"{n}_{k}": v for k, part in enumerate(self.copulas, 1) for n, v in part.params.items()}

    def with_params(self, params: Mapping[str, float]) -> Self:
        merged, left = {**self.params, **params}, 1.0
        copulas, weights = [], []
        for k, part in enumerate(self.copulas, 1):
            copulas.append(part.with_params({name: merged[f"{name}_{k}"] for name in part.params}))
            weights.append(left * merged.get(f"weight{k}", 1.0))
            left -= weights[-1]
        return replace(self, copulas=copulas, weights=weights)

    def parts(self) -> list[tuple[float, LevyCopula]]:
        return [(w * share, part) for w, copula in zip(self.weights, self.copulas) for share, part in copula.parts()]

    def swapped(self) -> LevyCopula:
        return replace(self, copulas=[copula.swapped() for copula in self.copulas])

    def _mix(self, term: Callable[[LevyCopula], Array]) -> Array:
        return reduce(np.logaddexp, (np.log(share) + term(part) for share, part in self.parts()))

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._mix(lambda part: part.value_in_logs(log_u, log_v))

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return np.minimum(self._mix(lambda part: part.conditional_in_logs(log_u, log_v)), 0)

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._mix(lambda part: part.complement_in_logs(log_u, log_v))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        if not self.has_density:
            return super().density_in_logs(log_u, log_v)
        return self._mix(
            lambda part: np.array(-np.inf) if isinstance(part, Independence) else part.density_in_logs(log_u, log_v)
        )

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        chosen = rng.choice(len(self.copulas), log_u.size, p=self.weights)
        partners = np.empty((count, log_u.size))
        for k, copula in enumerate(self.copulas):
            partners[:, chosen == k] = copula.draw_partners(log_u[chosen == k], count, rng)
        return list(partners)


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
        u, v = np.ones(41), np.geomspace(1e-2, 1e2, 41) * 1.01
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
        root = np.exp(np.clip(log_ratio, -60, 60) / 2)
        u, v, nudge = 1 / root + 0j, root + 0j, 1 + 1e-20j
        slope = self._evaluate(u * nudge, v).imag * root if along_u else self._evaluate(u, v * nudge).imag / root
        # Where the user's powers overflow, the slope has reached its limit.
        return np.where(np.isfinite(slope), slope * 1e20, (log_ratio > 0) == along_u)

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        # Euler's identity: F = u ∂F/∂u + v ∂F/∂v.
        with np.errstate(divide="ignore"):
            by_u, by_v = (np.log(np.clip(self._slope(log_v - log_u, along), 0, 1)) for along in (True, False))
        return np.minimum(np.logaddexp(log_u + by_u, log_v + by_v), np.minimum(log_u, log_v))

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.clip(self._slope(log_v - log_u, along_u=True), 0, 1))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        log_ratio, step = log_v - log_u, 1e-3

        def change(along_u: bool) -> Array:
            near, far = (
                self._slope(log_ratio + k * step, along_u) - self._slope(log_ratio - k * step, along_u) for k in (1, 2)
            )
            return (8 * near - far) / (12 * step)

        # Difference whichever slope is the small one; the other has lost its digits near 1.
        scaled = np.where(log_ratio < 0, change(True), -change(False))
        return np.log(np.maximum(scaled, 1e-300)) - np.minimum(log_u, log_v)
