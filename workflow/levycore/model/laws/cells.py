"""A law as its atoms and many narrow cells, for means that have no formula in its transform."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from levycore.model.laws.inversion import Atoms
from levycore.model.numerics import Array

# The cells run between the quantiles at these levels, which end at tails of 1.5e-8.
LEVELS = special.expit(np.arange(-18, 18.25, 0.5))
CELLS_BETWEEN_QUANTILES = 32
# A function is read at so many points in each cell, so it may have kinks and steps.
POINTS_A_CELL = 32
# Its growth in a tail is read over two stretches of this many steps of the `LEVELS`.
GROWTH_STEPS = 6
# A function that grows as this power of one over the tail's probability seems to have no mean.
ENDLESS_GROWTH = 0.98


def edges_between(points: Array) -> Array:
    """Equal steps between each two of the sorted `points`: in logs, if they have one sign."""
    low = points[:-1, None]
    high = points[1:, None]
    shares = np.arange(CELLS_BETWEEN_QUANTILES) / CELLS_BETWEEN_QUANTILES
    with np.errstate(all="ignore"):
        in_logs = low * (high / low) ** shares
    edges = np.where(np.sign(low) == np.sign(high), in_logs, low + (high - low) * shares)
    return np.append(edges, points[-1])


class Expectation(NamedTuple):
    """`error` is a share of the mean of the function's absolute value."""

    value: float
    error: float


def _beyond(values: Array, tails: Array) -> tuple[float, float]:
    """What lies beyond the last of three points of a tail, and how uncertain that is.

    The function is taken to go on as a power γ of one over the tail's probability, so its part is
    value·tail/(1 − γ). Each of the two stretches between the points gives a γ.
    """
    part = float(values[-1] * tails[-1]) if tails[-1] > 0 else 0.0
    if not part:
        return 0.0, 0.0
    with np.errstate(all="ignore"):
        powers = -np.log(values[1:] / values[:-1]) / np.diff(np.log(tails))
    earlier, last = np.where(np.isfinite(powers), powers, 0.0)
    if last > ENDLESS_GROWTH:
        return part * np.inf, np.inf
    estimate = part / (1 - last)
    return estimate, abs(estimate - part / (1 - min(earlier, ENDLESS_GROWTH)))


@dataclass(frozen=True)
class Cells:
    """The `edges` of the cells, and at each the probability of that or less, without the `atoms`.

    `quantiles` are those at the `LEVELS`, which are among the edges.
    """

    edges: Array
    continuous: Array
    atoms: Atoms
    quantiles: Array

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        edges, places = np.unique(self.edges, return_index=True)
        if edges.size == 1:
            return np.zeros_like
        with np.errstate(all="ignore"):
            return PchipInterpolator(edges, self.continuous[places])

    def cdf(self, y: Array) -> Array:
        """A quick copy of the law's, which has no tails beyond the edges."""
        inside = self._spline(np.clip(y, self.edges[0], self.edges[-1])) + self.atoms.cdf(y)
        return np.select([y < self.edges[0], y > self.edges[-1]], [0.0, 1.0], default=inside)

    def _parts(self, function: Callable[[Array], Array], stride: int) -> Array:
        """Each cell's part in the mean, if the law is even within cells of `stride` steps."""
        edges = self.edges[::stride]
        masses = np.diff(self.continuous[::stride])
        count = stride * POINTS_A_CELL
        points = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(count) + 0.5) / count
        return np.asarray(masses * function(points.ravel()).reshape(points.shape).mean(axis=1))

    def _tails(self, function: Callable[[Array], Array]) -> Array:
        """`_beyond` the lowest edge and the highest, as (tail, part and uncertainty)."""
        outward = GROWTH_STEPS * np.array([2, 1, 0])
        lower = self.quantiles[outward]
        upper = self.quantiles[-1 - outward]
        below = self.cdf(np.nextafter(lower, -np.inf))
        below[-1] = self.continuous[0]
        return np.array(
            [_beyond(function(lower), below), _beyond(function(upper), 1 - self.cdf(upper))]
        )

    def expect(self, function: Callable[[Array], Array]) -> Expectation:
        """Cells of twice the width err four times as much, which corrects the result."""
        of_atoms = self.atoms.masses * function(self.atoms.places)
        of_cells = self._parts(function, stride=1)
        of_tails, uncertainties = self._tails(function).T
        parts = np.concatenate([of_atoms, of_cells, of_tails])
        with np.errstate(all="ignore"):
            total = float(parts.sum())
            if not np.isfinite(total):
                return Expectation(total, np.inf)
        correction = (of_cells.sum() - self._parts(function, stride=2).sum()) / 3
        size = np.abs(parts).sum()
        error = abs(correction) + uncertainties.sum()
        return Expectation(total + float(correction), float(error / size) if size else 0.0)


def on_arrays(function: Callable[[Any], Any], shift: float) -> Callable[[Array], Array]:
    """y ↦ function(shift + y), whether a user's function takes arrays or single numbers."""

    def shifted(y: Array) -> Array:
        x = shift + y
        try:
            values = np.asarray(function(x), float)
        except (TypeError, ValueError):
            values = None
        if values is None or values.shape != x.shape:
            values = np.array([float(function(one)) for one in x.tolist()])
        return values

    return shifted
