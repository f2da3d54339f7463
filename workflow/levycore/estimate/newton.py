"""Newton's method in a box. With closed-form derivatives it needs a handful of evaluations.

The search and the Hessian are our own, since scipy's general routines were measured to take twice
as long or more. Lengths are in the unconstrained parameters, each of which ranges over the whole
line. A step's decrement is gradient · step, the square of Newton's decrement: twice the rise of the
function, if it were quadratic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from levycore.model.numerics import Array

# The step of the differences that give a gradient and a Hessian together.
DIFFERENCE_STEP = 1e-4
# Beside a wall, as where a size is at the end of a bounded law, it shrinks by these factors in
# turn, until no second difference is over this share of the function's value, or of the next size.
STEP_FACTORS = (1.0, 0.1, 0.01)
LARGEST_SECOND_DIFFERENCE = 1e-6
LEAST_VALUE = 100
# The step of those that give first derivatives alone.
JACOBIAN_STEP = DIFFERENCE_STEP / 10

# No step moves a coordinate further than this.
LONGEST_STEP = 1.5
# A search that has converged takes its last step untested, if it is shorter than this.
LONGEST_LAST_STEP = 1e-3
# A step is a slope over a curvature. This keeps it finite where the function is flat.
LEAST_CURVATURE = 1e-6
# A search has converged once its decrement is below this.
DECREMENT_TOLERANCE = 1e-6
# So has one that can find no higher point, if its decrement is below this.
DECREMENT_WITHIN_ROUNDING = 1e-4
# A search gives up after this many steps, or after halving one step this many times.
MOST_STEPS = 200
MOST_HALVINGS = 30
# Pressed against the box for more steps in a row, it is a boundary fit wherever it would end.
MOST_STEPS_ON_EDGE = 2

# A curvature below this share of the greatest is 0, to rounding.
FLAT = 1e-13
# In an unconstrained parameter, a standard error this large spans three orders of magnitude.
UNIDENTIFIED_ERROR = 2.0

# Each takes the row numbers of some searches, and a point for each of those. The first returns
# their values, and the second their gradients and Hessians.
Values = Callable[[Array, Array], Array]
Derivatives = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Optimum:
    """The result of a search: its last point, the value there, and the last Hessian computed.

    `success` says that it ended because there was nothing left to gain, and did not give up.
    """

    point: Array
    value: float
    hessian: Array
    success: bool

    @cached_property
    def covariance(self) -> Array | None:
        """For a log-likelihood, the inverse of the observed information."""
        return inverse_curvature(self.hessian)


def inverse_curvature(hessian: Array) -> Array | None:
    """The inverse of minus the Hessian, at a strict maximum.

    None where some direction is flat, to rounding, or curves up.
    """
    if not np.isfinite(hessian.sum()):
        return None
    curvatures = np.linalg.eigvalsh(-hessian)
    least = curvatures[0]
    greatest = curvatures[-1]
    if least > FLAT * abs(greatest):
        return np.linalg.inv(-hessian)
    return None


def jacobian(
    function: Callable[[Array], Array], point: Array, width: float = JACOBIAN_STEP
) -> Array:
    """The Jacobian by central differences, (f(x + h) − f(x − h))/2h, a column a coordinate."""
    steps = width * np.eye(point.size)
    differences = [function(point + step) - function(point - step) for step in steps]
    return np.column_stack(differences) / (2 * width)


def difference_derivatives(function: Callable[[Array], float], point: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian, by the longest step over which the function bends little."""
    centre = function(point)
    allowed = LARGEST_SECOND_DIFFERENCE * max(abs(centre), LEAST_VALUE)
    for factor in STEP_FACTORS:
        width = factor * DIFFERENCE_STEP
        gradient, hessian = _differences(function, point, centre, width)
        if np.abs(hessian).max() * width**2 <= allowed:
            break
    return gradient, hessian


def _differences(
    function: Callable[[Array], float], point: Array, centre: float, width: float
) -> tuple[Array, Array]:
    """The gradient and the Hessian H, by central differences.

    The second difference along a step h is D(h) = f(x + h) + f(x − h) − 2f(x) ≈ hᵀHh. So, for
    steps hᵢ and hⱼ along two coordinates:

        hᵢᵀHhⱼ ≈ (D(hᵢ + hⱼ) − D(hᵢ) − D(hⱼ))/2
    """
    steps = width * np.eye(point.size)
    ahead = np.array([function(point + step) for step in steps])
    behind = np.array([function(point - step) for step in steps])
    gradient = (ahead - behind) / (2 * width)

    second_differences = np.diag(ahead + behind - 2 * centre)
    for i, j in combinations(range(point.size), 2):
        both_ahead = function(point + steps[i] + steps[j])
        both_behind = function(point - steps[i] - steps[j])
        along_both = both_ahead + both_behind - 2 * centre
        mixed = (along_both - second_differences[i, i] - second_differences[j, j]) / 2
        second_differences[i, j] = mixed
        second_differences[j, i] = mixed
    return gradient, second_differences / width**2


def _newton_steps(gradients: Array, hessians: Array, free: Array) -> Array:
    """The Newton step |H|⁻¹·gradient of each row, in the coordinates that are `free`.

    |H| has the Hessian's eigenvectors and the absolute values of its eigenvalues. Near a maximum
    it is −H, and at a saddle it still gives a direction of ascent.
    """
    free_gradients = gradients * free
    free_hessians = hessians * free[:, :, None] * free[:, None, :]
    curvatures, axes = np.linalg.eigh(free_hessians)
    slopes = (axes * free_gradients[:, :, None]).sum(axis=1)
    lengths = slopes / np.maximum(np.abs(curvatures), LEAST_CURVATURE)
    return (axes * lengths[:, None, :]).sum(axis=2)


class _Searches:
    """Independent searches, with a row for each.

    A method takes the rows to work on, and returns those that go on.
    """

    def __init__(self, values_of: Values, starts: Array, low: Array, high: Array) -> None:
        count, size = starts.shape
        self.values_of = values_of
        self.low = low
        self.high = high
        self.points = starts.copy()
        self.values = values_of(np.arange(count), starts)
        self.hessians = np.empty((count, size, size))
        self.steps = np.empty((count, size))
        self.decrements = np.empty(count)
        self.steps_on_edge = np.zeros(count, int)
        self.success = np.zeros(count, bool)

    def find_steps(self, rows: Array, derivatives_of: Derivatives) -> Array:
        """Find each search's next step. One whose derivatives are not finite gives up."""
        gradients, hessians = derivatives_of(rows, self.points[rows])
        self.hessians[rows] = hessians
        finite = np.isfinite(hessians.sum(axis=(1, 2)) + gradients.sum(axis=1))
        if not finite.all():
            rows = rows[finite]
            gradients = gradients[finite]
            hessians = hessians[finite]

        # A coordinate is free unless it is on the edge of the box, and its gradient points out.
        points = self.points[rows]
        free = np.where(gradients > 0, points < self.high[rows], points > self.low[rows])
        steps = _newton_steps(gradients, hessians, free)
        self.steps[rows] = steps
        self.decrements[rows] = (gradients * steps).sum(axis=1)
        self.steps_on_edge[rows] = np.where(free.all(axis=1), 0, self.steps_on_edge[rows] + 1)
        return rows

    def stop_converged(self, rows: Array) -> Array:
        """End the searches whose decrement is below the tolerance."""
        converged = self.decrements[rows] < DECREMENT_TOLERANCE
        if not converged.any():
            return rows
        ended = rows[converged]
        last_lengths = np.abs(self.steps[ended]).max(axis=1)
        near = ended[last_lengths < LONGEST_LAST_STEP]
        self.points[near] = self._moved(near, self.steps[near])
        self.values[ended] = self.values_of(ended, self.points[ended])
        self.success[ended] = True
        return rows[~converged]

    def line_search(self, rows: Array) -> Array:
        """Take each search's step. One that cannot rise, or stays on an edge, ends."""
        steps = self.steps[rows]
        lengths = np.abs(steps).max(axis=1, keepdims=True)
        steps *= np.minimum(1, LONGEST_STEP / lengths)
        stuck = self._backtrack(rows, steps)
        if stuck.size:
            # If little was promised, this is the top, as far as rounding lets us see it.
            self.success[stuck] = self.decrements[stuck] < DECREMENT_WITHIN_ROUNDING
            rows = np.setdiff1d(rows, stuck)
        return rows[self.steps_on_edge[rows] <= MOST_STEPS_ON_EDGE]

    def _backtrack(self, rows: Array, steps: Array) -> Array:
        """Move by each step, halved until it rises. Returns the rows that never rise."""
        waiting = rows
        for _ in range(MOST_HALVINGS):
            trials = self._moved(waiting, steps)
            reached = self.values_of(waiting, trials)
            higher = reached > self.values[waiting]
            risen = waiting[higher]
            self.points[risen] = trials[higher]
            self.values[risen] = reached[higher]
            not_higher = ~higher
            waiting = waiting[not_higher]
            if not waiting.size:
                break
            steps = steps[not_higher] / 2
        return waiting

    def _moved(self, rows: Array, steps: Array) -> Array:
        """The points after these steps, held inside the box."""
        return np.minimum(np.maximum(self.points[rows] + steps, self.low[rows]), self.high[rows])

    def optima(self) -> list[Optimum]:
        ends = zip(self.points, self.values.tolist(), self.hessians, self.success.tolist())
        return [Optimum(point, value, hessian, success) for point, value, hessian, success in ends]


def maximise_each(
    values_of: Values, derivatives_of: Derivatives, starts: Array, low: Array, high: Array
) -> list[Optimum]:
    """Maximise several functions in step.

    Each has a row in the arrays, and ends as it would alone, to the last bit.
    """
    searches = _Searches(values_of, starts, low, high)
    rows = np.arange(len(starts))
    for _ in range(MOST_STEPS):
        rows = searches.find_steps(rows, derivatives_of)
        rows = searches.stop_converged(rows)
        if rows.size:
            rows = searches.line_search(rows)
        if not rows.size:
            break
    return searches.optima()


def maximise(
    function: Callable[[Array], float],
    derivatives: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: Array,
    high: Array,
) -> Optimum:
    """Maximise one function between `low` and `high`, given its gradient and Hessian."""

    def values_of(rows: Array, points: Array) -> Array:
        return np.array([function(points[0])])

    def derivatives_of(rows: Array, points: Array) -> tuple[Array, Array]:
        gradient, hessian = derivatives(points[0])
        return gradient[None], hessian[None]

    [optimum] = maximise_each(values_of, derivatives_of, start[None], low[None], high[None])
    return optimum
