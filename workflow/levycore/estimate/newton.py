"""Newton's method in a box. With closed-form derivatives it needs a handful of evaluations.

The search and the Hessian are our own, since scipy's general routines were measured to take twice as long or more.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from levycore.model.numerics import Array

DIFFERENCE_STEP = 1e-4
LONGEST_STEP = 1.5
FLAT = 1e-13
# On the search scale, a standard error this large spans three orders of magnitude.
UNIDENTIFIED_ERROR = 2.0


@dataclass(frozen=True)
class Summit:
    point: Array
    value: float
    hessian: Array
    settled: bool

    @cached_property
    def covariance(self) -> Array | None:
        return inverse_curvature(self.hessian)


def inverse_curvature(hessian: Array) -> Array | None:
    """(−hessian)⁻¹ at a strict maximum. None where some direction is flat, to rounding, or curves up."""
    if not np.isfinite(hessian.sum()):
        return None
    curvatures = np.linalg.eigvalsh(-hessian)
    return np.linalg.inv(-hessian) if curvatures[0] > FLAT * abs(curvatures[-1]) else None


def jacobian(function: Callable[[Array], Array], point: Array, width: float = DIFFERENCE_STEP / 10) -> Array:
    """Central differences, with one column for each coordinate."""
    return np.column_stack([function(point + h) - function(point - h) for h in width * np.eye(point.size)]) / (
        2 * width
    )


def difference_derivatives(function: Callable[[Array], float], point: Array) -> tuple[Array, Array]:
    """Gradient and Hessian by central differences."""
    steps, centre = DIFFERENCE_STEP * np.eye(point.size), function(point)
    ahead, behind = (np.array([function(point + sign * step) for step in steps]) for sign in (1, -1))
    bends = np.diag(ahead + behind - 2 * centre)
    for i, j in combinations(range(point.size), 2):
        both = function(point + steps[i] + steps[j]) + function(point - steps[i] - steps[j]) - 2 * centre
        bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
    return (ahead - behind) / (2 * DIFFERENCE_STEP), bends / DIFFERENCE_STEP**2


def maximise(
    function: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: Array,
    high: Array,
) -> Summit:
    point, value, steps_on_edge = start, function(start), 0
    for _ in range(200):
        gradient, hessian = derivatives(point)
        if not np.isfinite(hessian.sum() + gradient.sum()):
            break
        free = np.where(gradient > 0, point < high, point > low)
        curvatures, axes = np.linalg.eigh(hessian * np.outer(free, free))
        # Absolute curvatures turn a saddle into a direction of ascent.
        step = axes @ (axes.T @ (gradient * free) / np.maximum(np.abs(curvatures), 1e-6))
        gain, longest = gradient @ step, np.abs(step).max()
        if gain < 1e-6:
            point = np.clip(point + step, low, high) if longest < 1e-3 else point
            return Summit(point, function(point), hessian, settled=True)
        step *= min(1, LONGEST_STEP / longest)
        for _ in range(30):
            trial = np.minimum(np.maximum(point + step, low), high)
            if (reached := function(trial)) > value:
                break
            step /= 2
        else:
            # No step helps: the top, as far as rounding lets us see it, if little was promised.
            return Summit(point, value, hessian, settled=gain < 1e-4)
        point, value = trial, reached
        # Pressed against the box for long, it is a boundary fit wherever it would end.
        steps_on_edge = 0 if free.all() else steps_on_edge + 1
        if steps_on_edge > 2:
            break
    return Summit(point, value, hessian, settled=False)
