"""Checks that a user's function is a smooth, homogeneous Lévy copula. Each raises ValueError."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from levycore.model.copulas.homogeneous_slopes import (
    SLOPE_ROUNDING,
    ExtrapolatedSlope,
    Function,
    Slope,
)
from levycore.model.numerics import Array

# The checks go out to this log of a level, or of v/u. Where the function overflows there, they
# draw back by a factor at a time, but no further than to the last of these.
WIDEST_RANGE = 30.0
RANGE_FACTOR = 1.5
NARROWEST_RANGE = 0.01

# Homogeneity is tried at this many scales k, an odd number so that k = 1 is in the middle.
SCALE_COUNT = 13
# At each scale it is tried at this many ratios, with |ln(v/u)| up to the second number.
RATIO_COUNT = 5
LARGEST_LOG_RATIO = 3
HOMOGENEITY_RTOL = 1e-8
HOMOGENEITY_ATOL = 1e-12

# The slopes are tried at this many values of ln(v/u). They are spaced as sinh is from minus to
# plus the second number, which puts most of them near u = v.
GRID_SIZE = 120
GRID_STRETCH = 3

# The rounding that F may have, as shares of the two levels. A function that subtracts loses digits
# in proportion to the larger one.
ROUNDING_OF_SMALLER = 1e-9
ROUNDING_OF_LARGER = 1e-12
# Euler's identity may miss by this many times that rounding.
EULER_ALLOWANCE = 1e3

# The order of the differences that find a kink, and so the number of pieces of a cell.
DIFFERENCE_ORDER = 4
# A cell with a larger difference is rough, and one that is still rough at this width has a kink.
ROUGH_DIFFERENCE = 1e-6
KINK_WIDTH = 1e-5

# How far a slope's extrapolation may be from the slope itself.
EXTRAPOLATION_TOLERANCE = 1e-6


def _evaluate(function: Function, u: Array, v: Array) -> Array:
    with np.errstate(all="ignore"):
        return function(u, v)


def _safe_range(probe: Callable[[float], None]) -> float:
    """How far out `probe` runs with no overflow or underflow.

    Strong dependence soon brings those to a formula's powers.
    """
    extent = WIDEST_RANGE
    while extent > NARROWEST_RANGE:
        with suppress(FloatingPointError), np.errstate(all="ignore", over="raise", under="raise"):
            probe(extent)
            return extent
        extent /= RANGE_FACTOR
    return extent


def require_positive_values(function: Function) -> None:
    """Check that the function takes arrays, and that F(1, 1) is positive and finite."""
    ones = np.ones(2)
    try:
        value = _evaluate(function, ones, ones)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise ValueError(
            f"the function must take two numpy arrays and the parameters by name: {error}"
        ) from error
    if value.shape != ones.shape or not np.all((value > 0) & (value < np.inf)):
        raise ValueError(
            "the function is no Lévy copula: it must give an array, positive and finite at "
            "u = v = 1"
        )


def require_homogeneous(function: Function) -> None:
    """Check that F(k, k·r)/k is the same at every scale k, for each of several ratios r."""

    def probe(extent: float) -> None:
        log_levels = [-extent, extent]
        function(np.exp(log_levels), np.exp(log_levels))

    extent = _safe_range(probe)
    # The scales take half of the safe range, and the ratios at most the other half.
    scales = np.exp(np.linspace(-extent, extent, SCALE_COUNT) / 2)[:, None]
    ratios = np.exp(np.linspace(-1, 1, RATIO_COUNT) * min(extent / 2, LARGEST_LOG_RATIO))
    u = scales * np.ones_like(ratios)
    v = scales * ratios
    rescaled = _evaluate(function, u, v) / scales
    at_unit_scale = rescaled[SCALE_COUNT // 2]
    if not np.allclose(rescaled, at_unit_scale, rtol=HOMOGENEITY_RTOL, atol=HOMOGENEITY_ATOL):
        raise ValueError("the function is not homogeneous: F(ku, kv) must equal k·F(u, v)")


def grid_of_ratios(function: Function) -> Array:
    """Rising values of ln(v/u), over the range in which both slopes can be taken."""

    def probe(extent: float) -> None:
        ends = np.array([-extent, extent])
        Slope(function, along_u=True).unguarded(ends)
        Slope(function, along_u=False).unguarded(ends)

    try:
        extent = _safe_range(probe)
    except TypeError as error:
        raise ValueError(
            "the function must accept complex arrays; write it with numpy's arithmetic"
        ) from error
    evenly_spaced = np.linspace(-GRID_STRETCH, GRID_STRETCH, GRID_SIZE)
    return extent * np.sinh(evenly_spaced) / np.sinh(GRID_STRETCH)


def require_smooth_copula(function: Function, log_ratios: Array) -> None:
    """Check that the function is a smooth Lévy copula.

    That is, 0 ≤ F ≤ min(u, v), and each slope rises smoothly with the other level, to at most 1.
    """
    u = np.exp(-log_ratios / 2)
    v = np.exp(log_ratios / 2)
    value = _evaluate(function, u, v)
    u_slope = Slope(function, along_u=True)
    v_slope = Slope(function, along_u=False)
    by_u = u_slope.at_ratio(log_ratios)
    by_v = v_slope.at_ratio(log_ratios)

    smaller = np.minimum(u, v)
    rounding = ROUNDING_OF_SMALLER * smaller + ROUNDING_OF_LARGER * np.maximum(u, v)
    if not np.all((value >= -rounding) & (value <= smaller + rounding)):
        raise ValueError("the function is no Lévy copula: F(u, v) must lie between 0 and min(u, v)")

    # Euler's identity, F = u·∂F/∂u + v·∂F/∂v, fails if either slope is wrong.
    euler_error = np.abs(u * by_u + v * by_v - value)
    if not np.all(euler_error <= EULER_ALLOWANCE * rounding):
        raise ValueError(
            "the function must be smooth, and keep complex parts: avoid abs() and float()"
        )

    _require_rising(by_u)
    _require_no_kink(u_slope, log_ratios)
    # ∂F/∂v must rise with u, which falls along the grid.
    _require_rising(by_v[::-1])
    _require_no_kink(v_slope, log_ratios)


def _require_rising(slopes: Array) -> None:
    falls = np.any(np.diff(slopes) < -SLOPE_ROUNDING)
    if falls or slopes.max() > 1 + SLOPE_ROUNDING:
        raise ValueError(
            "the function is no Lévy copula: ∂F/∂u must rise with v, from 0 to at most 1"
        )


def _require_no_kink(slope: Slope, log_ratios: Array) -> None:
    kink = _find_kink(slope.at_ratio, log_ratios)
    if kink is not None:
        raise ValueError(
            f"the function must be smooth, and it has a kink near v/u = {np.exp(kink):.3g}. "
            "For a share of min(u, v), use a Mixture of CompleteDependence() with Independence() "
            "or another copula"
        )


def _find_kink(curve: Callable[[Array], Array], edges: Array) -> float | None:
    """A point where a curve jumps or bends sharply, or None.

    Anywhere else, fourth differences vanish as the cells between the edges shrink. So each rough
    cell is cut into pieces, until none is rough or a rough one is very narrow.
    """
    fractions = np.linspace(0, 1, DIFFERENCE_ORDER + 1)
    starts = edges[:-1]
    widths = np.diff(edges)
    while starts.size:
        # A row for each cell, from its start to its end.
        points = starts[:, None] + widths[:, None] * fractions
        differences = np.diff(curve(points), DIFFERENCE_ORDER)[:, 0]
        rough = np.abs(differences) > ROUGH_DIFFERENCE
        rough_widths = widths[rough]
        if np.any(rough_widths < KINK_WIDTH):
            return float(starts[rough][rough_widths.argmin()])
        starts = points[rough, :-1].ravel()
        widths = np.repeat(rough_widths / DIFFERENCE_ORDER, DIFFERENCE_ORDER)
    return None


def require_accurate_extrapolation(extrapolated: ExtrapolatedSlope, log_ratios: Array) -> None:
    """Check that the extrapolated slope agrees with the slope itself, where that can be taken."""
    own_values = extrapolated.slope.at_ratio(log_ratios)
    extrapolated_values = np.exp(extrapolated.log_at_ratio(log_ratios))
    if not np.allclose(extrapolated_values, own_values, rtol=0, atol=EXTRAPOLATION_TOLERANCE):
        raise ValueError(
            "the function must be smooth: its slopes fall to 0 too abruptly to be followed"
        )
