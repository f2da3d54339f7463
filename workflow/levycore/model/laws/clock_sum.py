"""The transform of a weighted sum of two clocks, from the tail integral of that sum's jumps.

The clocks' joint transform turns too quickly for quadrature, but the tail U of their sum's upward
jumps is smooth. Those add −iz ∫ U(j)·exp(izj) dj to the exponent, and downward jumps likewise.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import CompleteDependence
from levycore.model.laws.from_tail import (
    Tabulated,
    edges_for_finitely_many,
    sizes_until_negligible,
    tabulated,
)
from levycore.model.laws.inversion import LocalError, Transform
from levycore.model.laws.portfolio import QUADRATURE_REACH
from levycore.model.margins.margin import Margin, TailIntegral
from levycore.model.numerics import SMALLEST, Array, bisect
from levycore.model.quadrature import refine, tanh_sinh_rule

# The quadrature for the tail at one size. Rates below this share of the typical level need no
# relative accuracy.
RATE_TOLERANCE = 1e-7
FINEST_STEP = 1 / 128
RARE_SHARE = 1e-6
# Levels stay within the range of floating point.
FARTHEST_LOG_LEVEL = 700.0
# From this tail-dependence coefficient on, the quadrature is split where the two levels meet. That
# place is sought this far below the highest level, in logs.
STRONG_DEPENDENCE = 0.85
SEARCHED_DEPTH = 20
HALVINGS = 16


def _log_level(margin: TailIntegral, sizes: Array) -> Array:
    """The log of the tail integral, which is finite even where a size has been rounded to 0."""
    return margin.tail_in_logs(np.log(np.maximum(sizes, SMALLEST)))


def _led_by_first(
    margins: Sequence[TailIntegral], copula: LevyCopula, ratio: float, j: Array
) -> Array:
    """The rate of jumps (x, y) with x + ratio·y > j.

    For a positive ratio, only those with x > ratio·y count.
    """
    first, second = margins

    def log_bound(start: Array, slope: float, log_u: Array) -> Array:
        """The level of y = (x − start)/slope, where x has the level u."""
        x = first.size_at(log_u.ravel()).reshape(log_u.shape)
        return _log_level(second, (x - start) / slope)

    def breakpoints(start: Array, slope: float, log_lowest: Array, log_highest: Array) -> Array:
        """The two end levels, and those between at which P(y < (x − start)/slope | u) is rough.

        They are (breakpoint, j), in rising order. Under strong dependence that probability falls
        steeply where the bound has the level u too. If y ends, it has a kink where the bound passes
        that end.
        """

        def bound_is_higher(log_u: Array) -> Array:
            return log_bound(start, slope, log_u) > log_u

        edges = [log_lowest, log_highest]
        if copula.value_in_logs(np.zeros(1), np.zeros(1)) > np.log(STRONG_DEPENDENCE):
            deepest = np.maximum(log_lowest, log_highest - SEARCHED_DEPTH)
            at_highest = bound_is_higher(log_highest)
            crossing = bisect(
                lambda log_u: bound_is_higher(log_u) == at_highest, deepest, log_highest, HALVINGS
            )
            edges.append(crossing)
        if second.largest_jump < np.inf:
            at_end = _log_level(first, start + slope * second.largest_jump)
            edges.append(np.clip(at_end, log_lowest, log_highest))
        return np.exp(np.sort(edges, axis=0))

    def rate_with_y_below(start: Array, slope: float, levels: Array, step: float) -> Array:
        """The rate ∫ P(y < (x − start)/slope | u) du, piece by piece between the `levels`."""
        log_shares, weights = tanh_sinh_rule(step)
        total = np.zeros(j.size)
        for lowest, highest in pairwise(levels):
            width = highest - lowest
            u = lowest[:, None] + width[:, None] * np.exp(log_shares)
            log_u = np.log(np.maximum(u, SMALLEST))
            log_chance = copula.complement_in_logs(log_u, log_bound(start[:, None], slope, log_u))
            total += width * (np.nan_to_num(np.exp(log_chance)) @ weights)
        return total

    with np.errstate(all="ignore"):
        least_x = j / 2 if ratio > 0 else j
        at_least_x = _log_level(first, least_x)
        at_j = _log_level(first, j)
        at_infinity = np.full(j.size, -np.inf)
        scale = np.maximum(np.exp(at_least_x), RARE_SHARE * first.typical_level)
        zeros = np.zeros(j.size)
        if ratio < 0:
            leading = breakpoints(j, -ratio, at_infinity, at_j)
        else:
            leading = breakpoints(zeros, ratio, at_infinity, at_least_x)
            falling_short = breakpoints(j, -ratio, at_j, at_least_x)

        def estimate(step: float) -> Array:
            if ratio < 0:
                return rate_with_y_below(j, -ratio, leading, step) / scale
            rate = rate_with_y_below(zeros, ratio, leading, step)
            rate -= rate_with_y_below(j, -ratio, falling_short, step)
            return rate / scale

        return refine(estimate, RATE_TOLERANCE, finest=FINEST_STEP) * scale


def _comonotonic_tail(margins: Sequence[TailIntegral], weights: Array, j: Array) -> Array:
    """The rate of jumps above j under complete dependence: the level at which the jump is j."""
    if weights.min() < 0:
        raise ValueError(
            "under complete dependence, the law of a difference of clocks needs simulation"
        )

    def at_most_j(log_level: Array) -> Array:
        return weights @ [margin.size_at(log_level) for margin in margins] <= j

    farthest = np.full(j.size, FARTHEST_LOG_LEVEL)
    with np.errstate(all="ignore"):
        return np.exp(bisect(at_most_j, -farthest, farthest))


def tail_of_sum(
    margins: Sequence[TailIntegral], copula: LevyCopula, weights: Array, j: Array
) -> Array:
    """The rate of jumps with w₁x + w₂y > j, for j > 0."""
    first, second = margins
    w1, w2 = weights
    total = np.zeros(j.size)
    for share, part in copula.parts():
        if isinstance(part, CompleteDependence):
            total += share * _comonotonic_tail(margins, weights, j)
            continue
        if w1 > 0:
            total += share * _led_by_first([first, second], part, w2 / w1, j / w1)
        if w2 > 0:
            total += share * _led_by_first([second, first], part.swapped(), w1 / w2, j / w2)
    return total


def _first_edges(margins: Sequence[Margin], weights: Array, t: float, frequency: float) -> Array:
    """Edges from 0, doubling up to the first size at which the sum's tail is negligible."""
    rising = [(weight, margin) for weight, margin in zip(weights, margins) if weight > 0]

    def bound_at(sizes: Array) -> Array:
        """An upper bound on the expected number of the sum's jumps above each size.

        For the sum to pass a size, one of its terms must pass half of it.
        """
        return t * np.sum([margin.tail(sizes / (2 * weight)) for weight, margin in rising], axis=0)

    has_a_mean = all(margin.cumulant(1) < np.inf for _, margin in rising)
    sizes = sizes_until_negligible(bound_at, 1 / frequency, has_a_mean)
    if all(margin.jump_rate < np.inf for margin in margins):
        return edges_for_finitely_many(sizes)
    return np.append(0, sizes)


def _upward_jumps(
    margins: Sequence[Margin], copula: LevyCopula, weights: Array, t: float, frequency: float
) -> Tabulated:
    edges = _first_edges(margins, weights, t, frequency)
    return tabulated(lambda j: t * tail_of_sum(margins, copula, weights, j), edges, 1 / frequency)


def tail_of_singles(margins: Sequence[Margin], copula: LevyCopula, x: Array) -> Array:
    """The rate of the first component's single jumps above x: U₁ − F(U₁, λ₂)."""
    first, second = margins
    level = first.tail(x)
    return level - copula(level, second.jump_rate)


def single_jumps(
    margins: Sequence[Margin], copula: LevyCopula, weight: float, t: float, frequency: float
) -> Tabulated:
    """The tail of the first component's single jumps, times the weight's absolute value."""
    edges = _first_edges(margins[:1], np.abs([weight]), t, frequency)
    return tabulated(
        lambda j: t * tail_of_singles(margins, copula, j / abs(weight)), edges, 1 / frequency
    )


def with_tail_of_sum(
    independent: Transform, margins: Sequence[Margin], copula: LevyCopula, weights: Array, t: float
) -> Transform:
    """The transform of the jumps of weights·T(t).

    `independent`, that of independent components, gives it its mean, atom and scale.
    """
    # The sum's downward jumps are the upward jumps of its negative.
    sides = {
        sign: _upward_jumps(margins, copula, sign * weights, t, independent.frequency)
        for sign in (1, -1)
        if np.any(sign * weights > 0)
    }

    def exponent(z: Array) -> Array:
        return np.sum([side.exponent(sign * z) for sign, side in sides.items()], axis=0)

    errors = tuple(LocalError(0.0, side.error) for side in sides.values())
    return replace(independent, exponent=exponent, reach=QUADRATURE_REACH, errors=errors)
