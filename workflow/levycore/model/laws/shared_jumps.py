"""What common jumps take off the exponent of a transform, for any number of components.

A jump x of the clock multiplies the transform of component k alone by exp(−aₖ), and the joint
transform by exp(−total), where

    aₖ = sₖxₖ        total = Σₖ aₖ + Σᵢ<ⱼ ρᵢⱼ·cᵢcⱼ·√(xᵢxⱼ)

For a clock, s is the argument of its Laplace transform, and there is no ρ. For Brownian motions on
it, at the argument z, c = σz and s = c²/2 − iμz. The jumps' joint exponent is the sum of the
margins' own, which are known, less

    shared = ∫ [Σₖ (1 − exp(−aₖ)) − (1 − exp(−total))] ν(dx)

Only jumps of two components or more add to that integral. For two it is found by quadrature, and
for more from quasi-random jumps.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Independence
from levycore.model.laws.sampled_jumps import (
    SETS,
    THREE_DIGITS,
    LedJumps,
    draw_led_jumps,
    points_a_leader,
    top_level,
)
from levycore.model.margins.margin import Margin
from levycore.model.numerics import SMALLEST, AccuracyWarning, Array
from levycore.model.processes.levy_measure import integrate_common_jumps

POINTS = 2**18
# Quadrature holds an array of arguments × nodes, so it takes the arguments a few at a time.
ROWS_AT_ONCE = 64
# Jumps are drawn at least down to where s·x is this small, so that below it the integrand is
# close to the first two terms of its power series.
SMALL_PRODUCT = 1e-2
# The term in ρ is of the first order in a jump's size, so tiny jumps may hold much of it. They are
# then drawn until this share of their sum is left, or to the last of these shares of a typical
# size.
SHARE_OF_SUM_LEFT = 1e-3
TRIAL_CUTS = 10.0 ** -np.arange(61)


@dataclass(frozen=True)
class Arguments:
    """The arguments of a transform, with a row for each point and a column for each component.

    Attributes:
        s: As in the module's formula.
        spreads: Its c.
        correlations: Its ρ, as a matrix.
    """

    s: Array
    spreads: Array
    correlations: Array

    @classmethod
    def of_a_clock(cls, s: Array) -> "Arguments":
        return cls(s, np.zeros(s.shape), np.eye(s.shape[1]))

    def at(self, rows: Array | slice) -> "Arguments":
        return Arguments(self.s[rows], self.spreads[rows], self.correlations)

    def select(self, components: Sequence[int]) -> "Arguments":
        correlations = self.correlations[np.ix_(components, components)]
        return Arguments(self.s[:, components], self.spreads[:, components], correlations)


class Exponents(NamedTuple):
    """An exponent at each point, with the error that sampling leaves in it."""

    values: Array
    errors: Array


class Points(NamedTuple):
    """A user's points, as (points, components), and the shape that their results should have."""

    rows: Array
    shape: tuple[int, ...]

    def shaped(self, results: Array) -> Array:
        return results.reshape(self.shape)[()]


def checked_points(given: ArrayLike, count: int) -> Points:
    """A user's points, checked, as rows.

    The last axis runs over the `count` components, but one component takes plain numbers.
    """
    points = np.asarray(given)
    if count == 1:
        points = points[..., None]
    if points.shape[-1:] == (count,) and np.all(np.isfinite(points)):
        return Points(points.reshape(-1, count), points.shape[:-1])
    if count == 1:
        raise ValueError("the argument must be a finite number, or an array of them")
    raise ValueError(
        f"the argument must be {count} finite numbers, one for each component, or an array of "
        f"them whose last axis has length {count}"
    )


def in_batches(function: Callable[[slice], Array], rows: int) -> Array:
    """Join a function's results for a few rows at a time. With no rows, it is still called once."""
    starts = range(0, max(rows, 1), ROWS_AT_ONCE)
    return np.concatenate([function(slice(start, start + ROWS_AT_ONCE)) for start in starts])


def shared_at_nodes(arguments: Arguments, x: Array, y: Array, rates: Array) -> Array:
    """The integral `shared` for a pair, from common jumps of the sizes x and y at these rates."""
    own_first = np.outer(arguments.s[:, 0], x)
    own_second = np.outer(arguments.s[:, 1], y)
    first = np.expm1(-own_first)
    second = np.expm1(-own_second)
    correlation = arguments.correlations[0, 1]
    if not correlation:
        return (first * second) @ rates
    cross = np.outer(correlation * arguments.spreads.prod(axis=1), np.sqrt(x * y))
    return (np.expm1(-own_first - own_second - cross) - first - second) @ rates


def shared_by_pair(margins: Sequence[Margin], copula: LevyCopula, arguments: Arguments) -> Array:
    """The integral `shared` for a pair, by one quadrature for all the rows."""
    return integrate_common_jumps(margins, copula, partial(shared_at_nodes, arguments))


def _by_quadrature(margins: Sequence[Margin], copula: LevyCopula, arguments: Arguments) -> Array:
    return in_batches(
        lambda batch: shared_by_pair(margins, copula, arguments.at(batch)), len(arguments.s)
    )


def _shared_by_sets(arguments: Arguments, sizes: Array, rates: Array, sets: Array) -> Array:
    """The integral `shared` as (rows, sets), from jumps with a column of `sizes` and a set each."""
    rates_by_set = rates[:, None] * np.eye(SETS)[sets]
    above_diagonal = np.triu(arguments.correlations, 1)
    roots = np.sqrt(sizes)
    shared = []
    for s, spreads in zip(arguments.s, arguments.spreads):
        own = s[:, None] * sizes
        total = own.sum(axis=0)
        if above_diagonal.any():
            spread_of_jumps = spreads[:, None] * roots
            total += np.sum(above_diagonal @ spread_of_jumps * spread_of_jumps, axis=0)
        integrand = np.expm1(-total) - np.expm1(-own).sum(axis=0)
        shared.append(integrand @ rates_by_set)
    return np.array(shared)


class _Nodes(NamedTuple):
    """Jumps as (components, jumps), with the rate of each and the set that it belongs to."""

    sizes: Array
    rates: Array
    sets: Array


def _small_jump_nodes(
    margin: Margin, leader: int, top: float, jumps: LedJumps, shares: Array, sets: Array
) -> _Nodes:
    """Stand-ins for the jumps that are too small to draw: shrunken copies of the last ones drawn.

    Their size and rate give the leader's small jumps the right ∫ x ν(dx) and ∫ x² ν(dx).
    """
    cut = margin.inverse_tail(top)
    first_moment = margin.small_jump_moment(1, cut)
    size = margin.small_jump_moment(2, cut) / first_moment
    sizes = jumps.sizes[:, jumps.last]
    sets = sets[jumps.last]
    copies_in_set = np.bincount(sets)[sets]
    rates = shares[jumps.last] * first_moment / size / copies_in_set
    return _Nodes(sizes * (size / sizes[leader]), rates, sets)


def _smallest_needed(margin: Margin, largest_product: float, correlated: bool) -> float:
    """The size down to which a margin with infinitely many jumps must at least be drawn.

    `largest_product` is that of any |s| and its component's typical size.
    """
    smallest = margin.typical_size * SMALL_PRODUCT / max(largest_product, SMALL_PRODUCT)
    if not correlated:
        return smallest
    cuts = margin.typical_size * TRIAL_CUTS
    sums = margin.small_jump_moment(1, cuts)
    small_enough = cuts[sums <= SHARE_OF_SUM_LEFT * sums[0]]
    return min(smallest, small_enough.max(initial=cuts[-1]))


def _sampled_nodes(
    margins: Sequence[Margin], copula: LevyCopula, arguments: Arguments
) -> Iterator[_Nodes]:
    """Jumps that stand for ν at all the arguments. They come a leader at a time, to save memory."""
    count = points_a_leader(POINTS, len(margins))
    sets = np.repeat(np.arange(SETS), count // SETS)
    typical_sizes = np.array([margin.typical_size for margin in margins])
    largest_product = np.max(np.abs(arguments.s) * typical_sizes)
    correlated = bool(np.triu(arguments.correlations, 1).any())
    for leader, margin in enumerate(margins):
        period = 1 / margin.typical_level
        top = top_level(margin, period)
        if margin.jump_rate == np.inf:
            smallest = _smallest_needed(margin, largest_product, correlated)
            top = max(top, float(margin.tail(smallest)))
        jumps = draw_led_jumps(margins, copula, leader, count, top, period)
        relative_sizes = jumps.sizes / typical_sizes[:, None]
        shares = relative_sizes[leader] / np.maximum(relative_sizes.sum(axis=0), SMALLEST)
        yield _Nodes(jumps.sizes, jumps.rates(shares), sets)
        if margin.jump_rate == np.inf:
            yield _small_jump_nodes(margin, leader, top, jumps, shares, sets)


def _by_sampling(margins: Sequence[Margin], copula: LevyCopula, arguments: Arguments) -> Exponents:
    """The integral `shared` by randomised quasi-Monte Carlo: the mean of the sets' results.

    Its error is taken to be two standard errors.
    """
    by_set = np.zeros((len(arguments.s), SETS))
    for weight, part in copula.parts():
        if isinstance(part, Independence):
            continue
        for nodes in _sampled_nodes(margins, part, arguments):
            by_set = by_set + weight * _shared_by_sets(arguments, *nodes)
    standard_errors = by_set.std(axis=1, ddof=1) / np.sqrt(SETS)
    return Exponents(by_set.mean(axis=1), 2 * standard_errors)


def less_shared(
    independent: Array, margins: Sequence[Margin], copula: LevyCopula, arguments: Arguments
) -> Exponents:
    """The joint exponents: the `independent` ones, which hold if no jump is common, less `shared`.

    A component whose argument is 0 plays no part, so each row takes the most exact way that is
    open to it.
    """
    errors = np.zeros(len(independent))
    if len(margins) == 1 or isinstance(copula, Independence):
        return Exponents(independent, errors)
    if len(margins) == 2:
        return Exponents(independent - _by_quadrature(margins, copula, arguments), errors)

    shared = np.zeros(len(independent), np.result_type(arguments.s, float))
    held = arguments.s != 0
    count_held = held.sum(axis=1)
    for pattern in np.unique(held[count_held == 2], axis=0):
        rows = np.all(held == pattern, axis=1)
        pair = np.flatnonzero(pattern).tolist()
        shared[rows] = _by_quadrature(
            [margins[k] for k in pair], copula.select(pair), arguments.at(rows).select(pair)
        )
    rows = count_held > 2
    if rows.any():
        used = np.flatnonzero(held[rows].any(axis=0)).tolist()
        shared[rows], errors[rows] = _by_sampling(
            [margins[k] for k in used], copula.select(used), arguments.at(rows).select(used)
        )
    return Exponents(independent - shared, errors)


def _warn_beyond_three_digits(errors: Array, unit: str) -> None:
    worst = errors.max(initial=0)
    if not worst <= THREE_DIGITS:
        message = (
            "for three dependent components or more, the transform comes from quasi-random jumps, "
            f"and here it may be off by {worst:.0e}{unit}"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)


def checked_exponent(exponents: Exponents) -> Array:
    """The exponents' values, with a warning if any has fewer than three digits."""
    sampled = exponents.errors != 0
    sizes = np.maximum(np.abs(exponents.values[sampled]), SMALLEST)
    _warn_beyond_three_digits(exponents.errors[sampled] / sizes, " of itself")
    return exponents.values


def checked_transform(points: Points, exponents: Exponents, t: float) -> Array:
    """The transform exp(−t·exponent) in the points' shape.

    It warns if any value has fewer than three decimals. A value above 1 in size, as a complex
    argument may give, needs only three digits.
    """
    transform = np.exp(-t * points.shaped(exponents.values))
    sampled = exponents.errors != 0
    sizes = np.minimum(np.abs(np.ravel(transform)[sampled]), 1)
    _warn_beyond_three_digits(t * exponents.errors[sampled] * sizes, "")
    return transform
