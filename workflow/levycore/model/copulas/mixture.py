"""Mixtures of Lévy copulas: the paper's Example 3."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import (
    Clayton,
    CompleteDependence,
    HuslerReiss,
    Independence,
    Logistic,
)
from levycore.model.family import Domain
from levycore.model.numerics import Array

# How far rounding may take the sum of the weights from 1.
SUM_TOLERANCE = 1e-9
# A fit keeps each part's share this far from 0 and from 1.
LEAST_SHARE = 1e-4
SHARE_DOMAIN = Domain(0.0, 1.0, limits=(LEAST_SHARE, 1 - LEAST_SHARE))


@dataclass(frozen=True)
class Mixture(LevyCopula):
    """A weighted sum of Lévy copulas: the paper's Example 3.

    Each jump follows the part Fₖ with the chance wₖ.

        F(u, v) = Σ wₖ·Fₖ(u, v)
        tail-dependence coefficient at the level u = Σ wₖ·Fₖ(u, u)/u

    In a fit, `weightK` is part K's share of what the parts before it leave, and a part's own
    parameters end in `_K`.

    Args:
        copulas: The parts.
        weights: One for each part. They are positive and add up to 1.

    References:
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214.

    Example:
        >>> mixture = lc.Mixture([lc.CompleteDependence(), lc.Independence()], [0.6, 0.4])
        >>> round(mixture.common_rate(10.0, 10.0), 3)
        6.0
    """

    copulas: Sequence[LevyCopula]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "copulas", tuple(self.copulas))
        object.__setattr__(self, "weights", tuple(float(weight) for weight in self.weights))
        all_copulas = all(isinstance(copula, LevyCopula) for copula in self.copulas)
        if len(self.copulas) != len(self.weights) or not all_copulas:
            raise ValueError(
                "Mixture takes a list of Lévy copulas, and a list with one weight for each"
            )
        all_positive = all(weight > 0 for weight in self.weights)
        add_up = abs(sum(self.weights) - 1) < SUM_TOLERANCE
        if not (all_positive and add_up):
            raise ValueError(
                f"Mixture: the weights must be positive and add up to 1, not {self.weights}"
            )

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
        dependent = [copula for copula in self.copulas if not isinstance(copula, Independence)]
        return bool(dependent) and all(copula.has_density for copula in dependent)

    @property
    def domains(self) -> dict[str, Domain]:
        domains = {f"weight{number}": SHARE_DOMAIN for number in range(1, len(self.copulas))}
        for number, part in enumerate(self.copulas, 1):
            for name, domain in part.domains.items():
                domains[f"{name}_{number}"] = domain
        return domains

    @property
    def params(self) -> dict[str, float]:
        params = {}
        # The last part takes all that is left, so its weight is no parameter.
        for number, weight in enumerate(self.weights[:-1], 1):
            weight_left = sum(self.weights[number - 1 :])
            params[f"weight{number}"] = weight / weight_left
        for number, part in enumerate(self.copulas, 1):
            for name, value in part.params.items():
                params[f"{name}_{number}"] = value
        return params

    def with_params(self, params: Mapping[str, float]) -> Self:
        merged = {**self.params, **params}
        copulas = []
        weights = []
        weight_left = 1.0
        for number, part in enumerate(self.copulas, 1):
            part_params = {name: merged[f"{name}_{number}"] for name in part.params}
            copulas.append(part.with_params(part_params))
            # The last part has no share among the parameters, and takes all that is left.
            weight = weight_left * merged.get(f"weight{number}", 1.0)
            weights.append(weight)
            weight_left -= weight
        return replace(self, copulas=copulas, weights=weights)

    def parts(self) -> list[tuple[float, LevyCopula]]:
        parts = []
        for weight, copula in zip(self.weights, self.copulas):
            for inner_weight, part in copula.parts():
                parts.append((weight * inner_weight, part))
        return parts

    def swapped(self) -> LevyCopula:
        return replace(self, copulas=[copula.swapped() for copula in self.copulas])

    def select(self, components: Sequence[int]) -> LevyCopula:
        return replace(self, copulas=[copula.select(components) for copula in self.copulas])

    def _mix(self, log_term: Callable[[LevyCopula], Array]) -> Array:
        """The log of the weighted sum of the parts' terms, from the log of each term."""
        weighted = (np.log(weight) + log_term(part) for weight, part in self.parts())
        return reduce(np.logaddexp, weighted)

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._mix(lambda part: part.value_in_logs(log_u, log_v))

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        log_chance = self._mix(lambda part: part.conditional_in_logs(log_u, log_v))
        # Rounding may take the sum above 1.
        return np.minimum(log_chance, 0)

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._mix(lambda part: part.complement_in_logs(log_u, log_v))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        if not self.has_density:
            return super().density_in_logs(log_u, log_v)

        def log_density(part: LevyCopula) -> Array:
            if isinstance(part, Independence):
                return np.array(-np.inf)
            return part.density_in_logs(log_u, log_v)

        return self._mix(log_density)

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        part_of_jump = rng.choice(len(self.copulas), log_u.size, p=self.weights)
        partners = np.empty((count, log_u.size))
        for index, copula in enumerate(self.copulas):
            chosen = part_of_jump == index
            partners[:, chosen] = copula.draw_partners(log_u[chosen], count, rng)
        return list(partners)
