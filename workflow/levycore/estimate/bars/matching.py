"""The search for the member of a family that has given moments."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from levycore.estimate.newton import jacobian
from levycore.model.family import Family
from levycore.model.numerics import Array

# For an unconstrained parameter: how near an edge counts as on it, and its range if the family
# sets no limits.
EDGE = 1e-5
DEFAULT_RANGE = (-250, 250)
# The relative miss of a moment that counts as matched, and what stands for one that has no value.
SOLVED = 1e-3
FAR_OFF = 1e6
GRADIENT_TOLERANCE = 1e-12
MOST_EVALUATIONS = 200
# Of the clock's mean.
LARGEST_SHARE_OF_DRIFT = 0.999
# Newton's method has arrived once a step is this short, in the unconstrained parameters.
SHORT_STEP = 1e-3
MOST_NEWTON_STEPS = 8

Part = TypeVar("Part", bound=Family)


class MomentEstimate(NamedTuple, Generic[Part]):
    """A margin or a copula, its parameters that are on an edge, and its largest relative miss."""

    part: Part
    on_edge: list[str]
    misfit: float

    @property
    def solved(self) -> bool:
        return not self.on_edge and self.misfit <= SOLVED


class MomentEquations(Generic[Part]):
    """The equations of the method of moments for a family, and their solvers.

    `residuals` gives ln(model/data) of each moment, for a member and a drift's share. The unknowns
    are the parameters of `start`, and the drift's `share` of the mean if one is given.
    """

    def __init__(
        self, start: Part, residuals: Callable[[Part, float], Array], share: float | None = None
    ) -> None:
        self.start = start
        self.residuals = residuals
        self.with_share = share is not None
        first = [
            domain.to_unconstrained(start.params[name]) for name, domain in start.domains.items()
        ]
        ranges = [
            domain.search_range(0) if domain.limits else DEFAULT_RANGE
            for domain in start.domains.values()
        ]
        if share is not None:
            first.append(share)
            ranges.append((0.0, LARGEST_SHARE_OF_DRIFT))
        self.low, self.high = np.array(ranges, float).T
        self.first = np.clip(first, self.low, self.high)

    def _share_at(self, point: Array) -> float:
        return point[-1] if self.with_share else 0.0

    def _residuals_at(self, point: Array) -> Array:
        try:
            residuals = self.residuals(self.start.from_unconstrained(point), self._share_at(point))
        except ArithmeticError:
            # Python's own floats raise an error where numpy's become infinite.
            return np.full(self.residuals(self.start, 0.0).shape, FAR_OFF)
        return np.nan_to_num(residuals, nan=FAR_OFF, posinf=FAR_OFF, neginf=-FAR_OFF)

    def _result(self, point: Array) -> tuple[MomentEstimate[Part], float]:
        room = np.minimum(point - self.low, self.high - point)
        on_edge = [name for name, distance in zip(self.start.domains, room) if distance < EDGE]
        misfit = float(np.abs(self._residuals_at(point)).max())
        return MomentEstimate(
            self.start.from_unconstrained(point), on_edge, misfit
        ), self._share_at(point)

    def solve(self) -> tuple[MomentEstimate[Part], float]:
        """The member that solves the equations in least squares, and its drift's share."""
        from scipy.optimize import least_squares

        best = least_squares(
            self._residuals_at,
            self.first,
            bounds=(self.low, self.high),
            jac="3-point",
            method="dogbox",
            gtol=GRADIENT_TOLERANCE,
            max_nfev=MOST_EVALUATIONS,
        )
        return self._result(best.x)

    def solve_nearby(self) -> tuple[MomentEstimate[Part], float] | None:
        """The member and its drift's share, by Newton's method from a start near them.

        None if that does not converge inside the range.
        """
        point = self.first
        inverse = np.linalg.pinv(jacobian(self._residuals_at, point))
        for _ in range(MOST_NEWTON_STEPS):
            step = inverse @ self._residuals_at(point)
            point = point - step
            if not np.all((self.low < point) & (point < self.high)):
                return None
            if np.abs(step).max() < SHORT_STEP:
                return self._result(point)
        return None
