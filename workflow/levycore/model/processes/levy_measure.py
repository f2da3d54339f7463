"""Integrals against a clock's Lévy measure, taken over tail levels as in Theorem 5.1."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from levycore.model.copulas.copula import LOG_RATIO_RANGE, LevyCopula
from levycore.model.margins.margin import TailIntegral
from levycore.model.numerics import AccuracyWarning, Array
from levycore.model.quadrature import piecewise_rule, refine, tanh_sinh_rule

NODES_AT_ONCE = 20_000
# The log of a chance counts as 0 above this.
LOG_OF_CERTAIN = -1e-9
# `common_nodes` drops a node if either size is below this share of a typical one,
NEGLIGIBLE_SIZE = 1e-30
# or if its rate, weighted by its sizes where those are large, is below this share of a typical one.
NEGLIGIBLE_RATE = 1e-13
# `product_moment` warns if nodes of this step miss this share of a margin's own moment.
CHECKING_STEP = 1 / 8
MOST_MISSED = 0.01


class Orthant(NamedTuple):
    """A part of a Lévy measure: jumps with these `signs`, whose sizes are like those of a clock.

    That clock has the `margins` and the positive `copula`, and runs for this `share` of the time.
    """

    share: float
    signs: tuple[int, ...]
    margins: Sequence[TailIntegral]
    copula: LevyCopula


class MarginNodes(NamedTuple):
    """A quadrature rule for a margin's Lévy measure: ∫ g(x) ν(dx) ≈ Σ rates·g(sizes)."""

    sizes: Array
    rates: Array


class CommonNodes(NamedTuple):
    """A quadrature rule for a pair's common jumps: ∫ g(x, y) ν(dx, dy) ≈ Σ rates·g(x, y)."""

    x: Array
    y: Array
    rates: Array

    def at(self, chosen: Array | slice) -> "CommonNodes":
        return CommonNodes(self.x[chosen], self.y[chosen], self.rates[chosen])


def margin_nodes(margin: TailIntegral, step: float) -> MarginNodes:
    """The rule of this step for a margin's Lévy measure, by ∫ g(x) ν(dx) = ∫ g(U⁻¹(u)) du."""
    log_level, rates = piecewise_rule(margin.jump_rate, [margin.typical_level], step)
    with np.errstate(over="ignore"):
        sizes = margin.size_at(log_level)
    usable = (sizes > 0) & np.isfinite(sizes)
    return MarginNodes(sizes[usable], rates[usable])


def _log_chance_of_partner(copula: LevyCopula, log_u: Array, top: float) -> Array:
    """The log of the chance ∂F/∂u that a jump at the level u has a partner below `top`."""
    if top < np.inf:
        return copula.conditional_in_logs(log_u, np.full_like(log_u, np.log(top)))
    at_any_level = copula.conditional_in_logs(log_u, log_u + LOG_RATIO_RANGE)
    if at_any_level.min() < LOG_OF_CERTAIN:
        # Some jumps have no partner at all, even where the other margin has infinitely many.
        return at_any_level
    return np.zeros_like(log_u)


def _nodes_of_part(
    margins: Sequence[TailIntegral], copula: LevyCopula, tops: Sequence[float], step: float
) -> CommonNodes:
    """The rule of this step for the common jumps under a copula that is not a mixture.

    With c(u) the chance of a partner, and h* the inverse of ∂F/∂u in its second argument,

        ∫ g(x, y) ν(dx, dy) = ∫ c(u) ∫₀¹ g(U₁⁻¹(u), U₂⁻¹(h*(u, c(u)·p))) dp du
    """
    first, second = margins
    # Under strong dependence the chance of a partner falls steeply where u passes the second top.
    log_u, u_weights = piecewise_rule(tops[0], [tops[1], first.typical_level], step)
    log_p, p_weights = tanh_sinh_rule(step)
    with np.errstate(all="ignore"):
        log_chance = _log_chance_of_partner(copula, log_u, tops[1])
        rates = np.outer(u_weights * np.exp(log_chance), p_weights)
        rows, columns = np.nonzero(rates > 0)
        log_v = copula.inverse_in_logs(log_u[rows], log_chance[rows] + log_p[columns])
        x = first.size_at(log_u)[rows]
        y = second.size_at(log_v)
        usable = (x > 0) & (y > 0) & np.isfinite(x * y)
    return CommonNodes(x, y, rates[rows, columns]).at(usable)


def common_nodes(margins: Sequence[TailIntegral], copula: LevyCopula, step: float) -> CommonNodes:
    """Nodes of this step for all of a pair's common jumps, less those that add nothing."""
    tops = [margin.jump_rate for margin in margins]
    parts = []
    for share, part in copula.parts():
        nodes = _nodes_of_part(margins, part, tops, step)
        parts.append(CommonNodes(nodes.x, nodes.y, share * nodes.rates))
    nodes = CommonNodes(*(np.concatenate(field) for field in zip(*parts)))

    relative_x = nodes.x / margins[0].typical_size
    relative_y = nodes.y / margins[1].typical_size
    weighted_rates = nodes.rates * np.maximum(1, np.sqrt(relative_x) * np.sqrt(relative_y))
    least_rate = NEGLIGIBLE_RATE * min(margin.typical_level for margin in margins)
    tiny = np.minimum(relative_x, relative_y) < NEGLIGIBLE_SIZE
    return nodes.at((weighted_rates > least_rate) & ~tiny)


def integrate_common_jumps(
    margins: Sequence[TailIntegral],
    copula: LevyCopula,
    weighted_sum: Callable[[Array, Array, Array], Array],
    tops: Sequence[float] | None = None,
    tolerance: float = 1e-7,
) -> Array:
    """The integral ∫ g(x, y) ν(dx, dy) over common jumps, with levels up to `tops`.

    `weighted_sum(x, y, rates)` returns Σ rates·g(x, y), of any shape.
    """
    limits = tops or [margin.jump_rate for margin in margins]

    def estimate(step: float) -> Array:
        # The sum over no nodes is a zero of the right shape.
        total = weighted_sum(np.empty(0), np.empty(0), np.empty(0))
        for share, part in copula.parts():
            nodes = _nodes_of_part(margins, part, limits, step)
            for start in range(0, nodes.x.size, NODES_AT_ONCE):
                batch = nodes.at(slice(start, start + NODES_AT_ONCE))
                total = total + share * weighted_sum(*batch)
        return np.asarray(total)

    return refine(estimate, tolerance)


def _warn_of_tiny_jumps(margin: TailIntegral, order: float) -> None:
    """Warn if quadrature misses too much of the margin's moment of this order.

    With α near 1, much of a low moment lies in jumps smaller than any node.
    """
    sizes, rates = margin_nodes(margin, CHECKING_STEP)
    missed = 1 - sizes**order @ rates / margin.jump_moment(order)
    if missed > MOST_MISSED:
        message = (
            f"{margin} has so many tiny jumps that quadrature misses up to {missed:.0%} of "
            "this moment"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)


def product_moment(
    margins: Sequence[TailIntegral],
    copula: LevyCopula,
    power: float,
    tops: Sequence[float] | None = None,
) -> float:
    """The Lévy measure's product moment ∫ (xy)^power ν(dx, dy), with levels up to `tops`."""
    for margin in margins:
        if margin.jump_rate == np.inf and not tops:
            _warn_of_tiny_jumps(margin, 2 * power)

    def weighted_sum(x: Array, y: Array, rates: Array) -> Array:
        return (x * y) ** power @ rates

    return float(integrate_common_jumps(margins, copula, weighted_sum, tops))
