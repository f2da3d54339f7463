"""The slopes ∂F/∂u and ∂F/∂v of a user's homogeneous function, at any ratio of the levels.

They depend on v/u alone. Here a slope's *distance* is ln(u/v) for ∂F/∂u, and ln(v/u) for ∂F/∂v.
As the distance grows, the slope fades to 0. As it falls, the slope rises to a limit of at most 1.

Far out on either side, a user's formula overflows or cancels. `Slope` differentiates it and finds
where that begins. `ExtrapolatedSlope` goes on from there without it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from levycore.model.numerics import SMALLEST, Array

# F(u, v), with its parameters already given.
Function = Callable[[Array, Array], Array]

# The complex step, as a share of the level.
COMPLEX_STEP = 1e-20
# The step, in distance, of the central differences that give a rate of decay.
DECAY_STEP = 1e-3
# The distances at which the formula is tried.
DISTANCES = np.append(0, np.geomspace(1e-2, 600, 150))

# A slope whose log is above this, about 1e-4, is trusted as it is.
LOG_LARGE_SLOPE = -9
# One whose log is below this, about 1e-200, is not trusted: its complex step is near underflow.
LOG_LEAST_SLOPE = -460
# Between them, the rates of decay from two sizes of step must agree to this share.
DECAY_TOLERANCE = 1e-4
# How far rounding may make a rising slope fall, or take it above 1.
SLOPE_ROUNDING = 1e-9
# A smaller change than this is no rise.
LEAST_RISE = 1e-15


def _last_accurate_distance(accurate: Array) -> float:
    """The last of `DISTANCES` before the first that is not accurate, or 0 if there is none."""
    inaccurate = np.flatnonzero(~accurate)
    if inaccurate.size == 0:
        return DISTANCES[-1]
    return DISTANCES[max(inaccurate[0] - 1, 0)]


@dataclass(frozen=True)
class Slope:
    """A partial derivative of the user's function: ∂F/∂u if `along_u`, and otherwise ∂F/∂v."""

    function: Function
    along_u: bool

    def unguarded(self, log_ratio: Array) -> Array:
        """The slope at v/u = exp(log_ratio), with numpy's floating-point errors left on.

        It is taken at uv = 1, by a complex step h, which has no cancellation:

            ∂F/∂u = Im F(u·(1 + ih), v)/(u·h)
        """
        root = np.exp(log_ratio / 2)
        u = 1 / root + 0j
        v = root + 0j
        step_factor = complex(1, COMPLEX_STEP)
        if self.along_u:
            change = self.function(u * step_factor, v).imag * root
        else:
            change = self.function(u, v * step_factor).imag / root
        return change * (1 / COMPLEX_STEP)

    def at_ratio(self, log_ratio: Array) -> Array:
        """The slope at v/u = exp(log_ratio)."""
        with np.errstate(all="ignore"):
            return self.unguarded(log_ratio)

    def at_distance(self, distance: Array) -> Array:
        log_ratio = -distance if self.along_u else distance
        return self.at_ratio(log_ratio)

    def log_at_distance(self, distance: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(self.at_distance(distance))

    def decay_by_difference(self, distance: Array, step: float) -> Array:
        """The rate of decay, −d ln(slope)/d distance, by a central difference."""
        nearer = self.log_at_distance(distance - step)
        farther = self.log_at_distance(distance + step)
        with np.errstate(invalid="ignore"):
            return (nearer - farther) / (2 * step)

    def decay(self, distance: Array) -> Array:
        """The rate of decay, by Richardson's extrapolation from two sizes of step."""
        fine = self.decay_by_difference(distance, DECAY_STEP)
        coarse = self.decay_by_difference(distance, 2 * DECAY_STEP)
        return (4 * fine - coarse) / 3

    def find_reach(self) -> float:
        """How far the function keeps its digits on the side where this slope fades."""
        log_slope = self.log_at_distance(DISTANCES)
        fine = self.decay_by_difference(DISTANCES, DECAY_STEP)
        coarse = self.decay_by_difference(DISTANCES, 2 * DECAY_STEP)
        large = log_slope > LOG_LARGE_SLOPE
        representable = log_slope > LOG_LEAST_SLOPE
        decays_steadily = (fine > 0) & np.isclose(fine, coarse, rtol=DECAY_TOLERANCE)
        return _last_accurate_distance(large | (representable & decays_steadily))

    def find_rise(self, other_reach: float) -> float:
        """How far the function keeps its digits on the side where this slope rises.

        Weak dependence nears the limit only far out. The other slope fades on this side, and
        `other_reach` is its reach.
        """
        slope = self.at_distance(-DISTANCES)
        # A value that is not finite counts as a fall.
        finite_slope = np.where(np.isfinite(slope), slope, -1.0)
        changes = np.diff(finite_slope, prepend=0)
        # A fall is the work of overflow, which can drop one term of a sum and leave the others
        # sound. Beyond the other slope's reach, this one is trusted only while it still rises.
        least_change = np.where(other_reach >= DISTANCES, -SLOPE_ROUNDING, LEAST_RISE)
        return _last_accurate_distance((changes > least_change) & (slope <= 1 + SLOPE_ROUNDING))


@dataclass(frozen=True)
class ExtrapolatedSlope:
    """A slope at every distance.

    It is the function's own between the distances −`rise` and `reach`. Below them it stays level,
    and above them it goes on as a power of v/u.
    """

    slope: Slope
    reach: float
    rise: float

    def log_at_ratio(self, log_ratio: Array) -> Array:
        """The log of the slope at v/u = exp(log_ratio)."""
        distance = -log_ratio if self.slope.along_u else log_ratio
        trusted = np.clip(distance, -self.rise, self.reach)
        log_trusted = np.minimum(self.slope.log_at_distance(trusted), 0)
        last_decay = np.maximum(self.slope.decay(np.array(self.reach)), SMALLEST)
        beyond_reach = np.maximum(distance - trusted, 0)
        return log_trusted - last_decay * beyond_reach

    def tail(self, distance: Array) -> tuple[Array, Array]:
        """The log of the slope, and its rate of decay, at distances of 0 or more."""
        trusted = np.minimum(distance, self.reach)
        decay = self.slope.decay(trusted)
        log_slope = self.slope.log_at_distance(trusted) - decay * (distance - trusted)
        return log_slope, np.maximum(decay, SMALLEST)
