"""A law as its atoms and many narrow cells, for means that have no formula in its transform."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from levycore.model.laws.inversion import Atoms
from levycore.model.numerics import Array

# The cells run between the quantiles at these levels, which end at tails of 1.5e-8.
LOG_ODDS_STEP = 0.5
LEVELS = special.expit(LOG_ODDS_STEP * np.arange(-36, 37))
CELLS_BETWEEN_QUANTILES = 32
# Two points in a wider ratio than this get a further one between them.
WIDE_RATIO = 100
# A function is read at so many points in each cell, so it may have kinks and steps.
POINTS_A_CELL = 32
# The few cells in which it changes most abruptly get this many times as many.
REFINED_CELLS = 16
REFINEMENT = 64
# Beyond the cells, a tail's shape is read from three quantiles that are so many `LEVELS` apart,
SHAPE_STEPS = 6
# and it is followed until −ln of its probability has risen by these amounts.
TAIL_HAZARDS = np.linspace(0, 20, 2001)
# A function that grows there as this power of one over the probability seems to have no mean.
DIVERGENT_POWER = 0.98
# That is not asked once its part has fallen to this share of its peak.
FADED = 1e-6


def edges_between(points: Array) -> Array:
    """Cell edges at equal steps between the sorted `points`: in logs, if they have one sign."""
    # From a point very near 0, steps in logs would be long by the time they reach the next.
    sizes = np.abs([points[:-1], points[1:]])
    outer = np.where(sizes[0] > sizes[1], points[:-1], points[1:])
    is_wide = (sizes.max(axis=0) > WIDE_RATIO * sizes.min(axis=0)) & (points[:-1] * points[1:] > 0)
    points = np.union1d(points, outer[is_wide] / np.sqrt(WIDE_RATIO))
    low = points[:-1, None]
    high = points[1:, None]
    shares = np.arange(CELLS_BETWEEN_QUANTILES) / CELLS_BETWEEN_QUANTILES
    with np.errstate(all="ignore"):
        in_logs = low * (high / low) ** shares
    edges = np.where(np.sign(low) == np.sign(high), in_logs, low + (high - low) * shares)
    return np.append(edges, points[-1])


def _extrapolated_quantiles(quantiles: Array, shape_from: Array) -> Array:
    """The quantiles at the `TAIL_HAZARDS` of a generalised Pareto tail beyond `quantiles`.

    Three quantiles give the shape, since each gap is exp(shape·hazard) times the one before.
    """
    inner, outer = np.diff(shape_from)
    if not inner * outer > 0:
        return np.full(TAIL_HAZARDS.size, quantiles[-1])
    spacing = SHAPE_STEPS * LOG_ODDS_STEP
    shape = np.log(outer / inner) / spacing
    slope = (quantiles[-1] - quantiles[-2]) / (spacing * special.exprel(-shape * spacing))
    return np.asarray(quantiles[-1] + slope * TAIL_HAZARDS * special.exprel(shape * TAIL_HAZARDS))


def _values_in_cells(
    function: Callable[[Array], Array], low: Array, high: Array, count: int
) -> Array:
    """The function's values at `count` evenly spread points in each cell, as (cells, points)."""
    points = low[:, None] + (high - low)[:, None] * (np.arange(count) + 0.5) / count
    return function(points.ravel()).reshape(points.shape)


def _mean_in_tail(values: Array) -> float:
    """A function's conditional mean in a tail, from its values at the `TAIL_HAZARDS`.

    Beyond those, it goes on as a power.
    """
    terms = values * np.exp(-TAIL_HAZARDS)
    mean = float(np.trapezoid(terms, TAIL_HAZARDS))
    has_faded = abs(terms[-1]) < FADED * np.abs(terms).max()
    if has_faded or not (np.isfinite(mean) and values[-1] * values[-2] > 0):
        return mean
    power = np.log(values[-1] / values[-2]) / (TAIL_HAZARDS[-1] - TAIL_HAZARDS[-2])
    return float(mean + terms[-1] * (np.inf if power > DIVERGENT_POWER else 1 / (1 - power)))


@dataclass(frozen=True)
class Cells:
    """A law, discretised into atoms and narrow cells.

    `continuous` is the distribution function without the `atoms`, at the cells' `edges`.
    `quantiles` are those at the `LEVELS`, which are among the edges.
    """

    edges: Array
    continuous: Array
    atoms: Atoms
    quantiles: Array
    support: tuple[float, float]

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator

        edges, places = np.unique(self.edges, return_index=True)
        if edges.size == 1:
            return np.zeros_like
        with np.errstate(all="ignore"):
            return PchipInterpolator(edges, self.continuous[places])

    def cdf(self, y: Array) -> Array:
        """The interpolated distribution function: quick, and with no tails past the edges."""
        inside = self._spline(np.clip(y, self.edges[0], self.edges[-1])) + self.atoms.cdf(y)
        return np.select([y < self.edges[0], y > self.edges[-1]], [0.0, 1.0], default=inside)

    def _cell_contributions(self, function: Callable[[Array], Array], stride: int) -> Array:
        """Each cell's part in the mean, if the law is even within cells of `stride` steps."""
        edges = self.edges[::stride]
        masses = np.diff(self.continuous[::stride])
        count = stride * POINTS_A_CELL
        values = _values_in_cells(function, edges[:-1], edges[1:], count)
        means = values.mean(axis=1)
        # A step may also lie between a cell's outermost point and its edge.
        with np.errstate(invalid="ignore"):
            flat = values.ravel()
            changes = np.abs(np.diff(flat, prepend=flat[:1], append=flat[-1:]))
            steepest = np.maximum(changes[:-1], changes[1:])
            error_bounds = masses * steepest.reshape(values.shape).max(axis=1)
        refined = np.argsort(error_bounds)[-REFINED_CELLS:]
        means[refined] = _values_in_cells(
            function, edges[refined], edges[refined + 1], count * REFINEMENT
        ).mean(1)
        return np.asarray(masses * means)

    def _tail_contribution(
        self, function: Callable[[Array], Array], side: int
    ) -> tuple[float, float]:
        """The part of the mean below the cells (−1) or above them (1), and how uncertain it is.

        The outermost three quantiles give that tail's shape, and the three before them a check.
        """
        probability = self.continuous[0] if side < 0 else 1 - self.cdf(self.edges[-1:])[0]
        if not probability > 0:
            return 0.0, 0.0
        outward = self.quantiles[::side][-1 - SHAPE_STEPS * np.arange(4)[::-1]]
        if np.isfinite(self.support[side > 0]):
            return float(probability * function(outward[-1:])[0]), 0.0
        extrapolated = _extrapolated_quantiles(outward[1:], shape_from=outward[1:])
        check = _extrapolated_quantiles(outward[1:], shape_from=outward[:-1])
        mean = _mean_in_tail(function(extrapolated))
        return probability * mean, probability * abs(mean - _mean_in_tail(function(check)))

    def expect(self, function: Callable[[Array], Array]) -> tuple[float, float]:
        """The function's mean, and its error as a share of the mean of the absolute value.

        Cells of twice the width err four times as much, which gives Richardson's correction.
        """
        of_atoms = self.atoms.masses * function(self.atoms.places)
        of_cells = self._cell_contributions(function, stride=1)
        with np.errstate(all="ignore"):
            of_tails, uncertainties = np.array(
                [self._tail_contribution(function, side) for side in (-1, 1)]
            ).T
            parts = np.concatenate([of_atoms, of_cells, of_tails])
            total = float(parts.sum())
            if not np.isfinite(total):
                return total, np.inf
        correction = (of_cells.sum() - self._cell_contributions(function, stride=2).sum()) / 3
        size = np.abs(parts).sum()
        error = abs(correction) + uncertainties.sum()
        return total + float(correction), float(error / size) if size else 0.0


def vectorised(function: Callable[[Any], Any], shift: float) -> Callable[[Array], Array]:
    """The function y ↦ function(shift + y) on arrays, even if the user's takes single numbers."""

    def at_one(x: float) -> float:
        try:
            return float(function(x))
        except OverflowError:
            return np.inf

    def shifted(y: Array) -> Array:
        x = shift + y
        try:
            values = np.asarray(function(x), float)
        except (TypeError, ValueError):
            values = None
        if values is None or values.shape != x.shape:
            values = np.array([at_one(point) for point in x.tolist()])
        return values

    return shifted
