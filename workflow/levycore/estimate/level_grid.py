"""Moments of the common jumps of all pairs at once, from one grid of tail levels.

For functions with f(0) = g(0) = 0,

    ∫ f(x)·g(y) ν(dx, dy) = ∬ F(U₁(x), U₂(y)) df(x) dg(y)

On one grid for all margins, that is a product of three matrices, so d components cost little more
than one pair. A curve is such a moment under Clayton copulas, against their tail-dependence
coefficient.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from levycore.estimate.fitted_tree import STRONGEST, WEAKEST, delta_of
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Clayton
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array

# Every moment is nearly linear in the coefficient, and is interpolated between these.
COEFFICIENTS = np.linspace(WEAKEST, STRONGEST, 34)
# Between log levels, and the parts of each such cell at which the sizes are taken.
SPACING = 0.08
PARTS = 8
# The grid's ends, as multiples of the margins' typical levels.
RAREST = 1e-6
COMMONEST = 1e6
# The grid reaches this multiple of a finite rate of jumps, since a refit's rate may be higher.
ROOM_FOR_A_REFIT = 3
TINY = 1e-300


class LevelGrid:
    """A quadrature grid of log tail levels, for these margins and others like them."""

    def __init__(self, margins: Sequence[Margin]) -> None:
        low = RAREST * min(margin.typical_level for margin in margins)
        high = max(
            min(ROOM_FOR_A_REFIT * margin.jump_rate, COMMONEST * margin.typical_level)
            for margin in margins
        )
        self.levels = np.arange(np.log(low), np.log(high) + SPACING, SPACING)

    def _on_grid(self, copula: LevyCopula) -> Array:
        return np.exp(copula.value_in_logs(self.levels[:, None], self.levels))

    @cached_property
    def _claytons(self) -> list[Array]:
        return [self._on_grid(Clayton(delta)) for delta in delta_of(COEFFICIENTS)]

    def sizes(self, margins: Sequence[Margin]) -> Array:
        """Each margin's jumps, on a finer grid and from large to small, ending with 0."""
        points = (self.levels.size - 1) * PARTS + 1
        fine = self.levels[0] + SPACING / PARTS * np.arange(points)
        return np.array([np.append(margin.size_at(fine), 0.0) for margin in margins])

    def _masses(self, values: Array) -> Array:
        """The quadrature weights df on the grid, for f at the `sizes`.

        A step of f is shared by the two nearest levels.
        """
        steps = -np.diff(values)
        down_to_zero = steps[:, -1]
        cells = steps[:, :-1].reshape(len(values), -1, PARTS)
        upper_share = (np.arange(PARTS) + 0.5) / PARTS
        at_lower_level = np.column_stack([cells @ (1 - upper_share), down_to_zero])
        at_upper_level = np.column_stack([np.zeros(len(values)), cells @ upper_share])
        return at_lower_level + at_upper_level

    def moments_under(self, copula: LevyCopula, values: Array) -> Array:
        """The cross moments ∫ fᵢ(xᵢ)·fⱼ(xⱼ) ν as (i, j), where every pair has this copula.

        `values` has f at the `sizes`.
        """
        masses = self._masses(values)
        return masses @ self._on_grid(copula) @ masses.T

    def curves(self, first: Array, second: Array | None = None) -> Array:
        """The cross moments ∫ fᵢ(xᵢ)·gⱼ(xⱼ) ν under Clayton copulas, as (coefficient, i, j).

        `first` and `second` have f and g at the `sizes`. By default g is f.
        """
        left = self._masses(first)
        right = left if second is None else self._masses(second)
        if not np.iscomplexobj(left):
            return np.array([left @ copula @ right.T for copula in self._claytons])
        # A real matrix times a complex one is slow.
        products = (left.real @ copula + 1j * (left.imag @ copula) for copula in self._claytons)
        return np.array([product @ right.T for product in products])


def _at_nodes(curves: Array, nodes: Array) -> Array:
    """Each pair's curve at its own one of the `COEFFICIENTS`."""
    return np.take_along_axis(curves, nodes[None], axis=0)[0]


def at_coefficients(curves: Array, coefficients: Array) -> Array:
    """Each pair's curve at its own coefficient."""
    place = np.interp(coefficients, COEFFICIENTS, np.arange(COEFFICIENTS.size))
    below = np.minimum(place.astype(int), COEFFICIENTS.size - 2)
    low = _at_nodes(curves, below)
    high = _at_nodes(curves, below + 1)
    return low + (place - below) * (high - low)


def coefficients_at(curves: Array, wanted: Array | float) -> Array:
    """The coefficient at which each pair's curve first reaches `wanted`, or the nearer end."""
    rising = np.maximum.accumulate(curves)
    below = np.clip(np.sum(rising < wanted, axis=0) - 1, 0, COEFFICIENTS.size - 2)
    low = _at_nodes(rising, below)
    high = _at_nodes(rising, below + 1)
    share = np.clip((wanted - low) / np.maximum(high - low, TINY), 0, 1)
    return COEFFICIENTS[below] + share * (COEFFICIENTS[1] - COEFFICIENTS[0])
