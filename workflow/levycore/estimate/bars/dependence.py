"""The fitted dependence between any number of series of bars, as every solver returns it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from levycore.estimate.assembly import Parameter
from levycore.estimate.fitted_tree import FittedTree
from levycore.estimate.labels import distinct
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Independence
from levycore.model.family import Domain
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator

# With more components, the correlations are in the model alone, and have no errors.
CORRELATIONS_LISTED_UP_TO = 10


class Dependence(NamedTuple):
    """The Lévy copula of the clocks, and the correlation of the Brownian motions on them.

    Attributes:
        correlation: One number, or a matrix for three series or more.
        misses: (d, d). The returns' correlations in the model, less those in the data.
        held: (d, d). The pairs whose `correlation` is held at a value, and so has no error.
        tree_fit: The tree, if the copula is one.
        on_edge: The copula's parameters that ran to the edge of their search.
        misfit: The largest relative miss of a moment that the copula should match.
        notes: The solver's own doubts.
        regroup: For a tree, the dependence of the same pairs under a tree of another shape.
    """

    copula: LevyCopula
    correlation: float | Array
    misses: Array
    held: Array
    tree_fit: FittedTree | None = None
    on_edge: tuple[str, ...] = ()
    misfit: float = 0.0
    notes: tuple[str, ...] = ()
    regroup: Callable[[LevyCopula], "Dependence"] | None = None

    def couple(self, independent: TimeChangedBrownian) -> TimeChangedBrownian:
        """The model that joins these independent components by this copula and correlation."""
        clock = Subordinator(independent.clock.margins, self.copula)
        return replace(independent, clock=clock, correlation=np.asarray(self.correlation).tolist())

    def copula_names(self, taken: Collection[str]) -> dict[str, str]:
        """What each of the copula's parameters is called, beside the names that margins have."""
        return distinct(self.copula.params, (*taken, "correlation"), "copula_")

    def _correlation_names(self) -> dict[str, tuple[int, int]]:
        count = len(self.held)
        if count == 2:
            return {"correlation": (0, 1)}
        if count > CORRELATIONS_LISTED_UP_TO:
            return {}
        pairs = combinations(range(count), 2)
        return {f"correlation_{i + 1}_{j + 1}": (i, j) for i, j in pairs}

    def parameters_after(self, margins: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """The margins' parameters, then the copula's, and then the correlations."""
        parameters = dict(margins)
        values = self.copula.params
        domains = self.copula.domains
        for name, called in self.copula_names(margins).items():
            parameters[called] = Parameter(values[name], domains[name])
        correlations = np.broadcast_to(self.correlation, self.held.shape)
        for name, pair in self._correlation_names().items():
            parameters[name] = Parameter(correlations[pair], Domain(-1.0, 1.0))
        return parameters

    @property
    def start(self) -> LevyCopula:
        """The copula that a refit starts from. A tree keeps its groups."""
        return self.tree_fit.tree if self.tree_fit else self.copula

    def held_names(self) -> list[str]:
        return [name for name, pair in self._correlation_names().items() if self.held[pair]]


class CorrelationEquation(NamedTuple):
    """The equation that sets the Brownian correlation ρ of a pair, or of every pair at once.

    The returns' covariance in the model must be the `wanted` one. For a unit of time, it is

        μᵢμⱼ·∫ xy ν + ρ·σᵢσⱼ·(∫ √(xy) ν + √(bᵢbⱼ)) = from_drifts + ρ·from_motions

    Dividing a covariance by `scale` gives a correlation.
    """

    from_drifts: Any
    from_motions: Any
    wanted: Any
    scale: Any = 1.0

    @property
    def root(self) -> Array:
        """The ρ that solves it, which may lie beyond ±1. It is 0 where no ρ has any effect."""
        lacking = np.asarray(self.wanted - self.from_drifts)
        has_effect = self.from_motions > 0
        return np.divide(lacking, self.from_motions, out=np.zeros_like(lacking), where=has_effect)

    @property
    def unsolvable(self) -> Array:
        """Where no correlation solves it, so that ρ is held at a bound or at 0."""
        return (np.abs(self.root) > 1) | (self.from_motions == 0)

    def miss(self, correlation: Any) -> Any:
        """The returns' correlation in the model with this ρ, less that in the data."""
        return (self.from_drifts + correlation * self.from_motions - self.wanted) / self.scale


def of_one_series() -> Dependence:
    return Dependence(Independence(), 0.0, np.zeros((1, 1)), np.zeros((1, 1), bool))


def pair_matrix(value: float | bool) -> Array:
    """A pair's value as a matrix, with nothing on its diagonal."""
    matrix = np.full((2, 2), value)
    np.fill_diagonal(matrix, 0)
    return matrix
