"""Averages of earlier bars, and of each slot, or time of day. They pass over NaN.

A table of slots has a spare row at the end, for times of day that the window lacks.
"""

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate.status import SampleError
from levycore.forecast.history import History, slots_of
from levycore.market.bars.aligned import AlignedBars
from levycore.model.numerics import Array

# This share of a typical size is added to others, which keeps logarithms and ratios finite.
QUIETEST = 1e-3

FEWEST_FOR_A_SLOT = 5


def past_average(values: Array, half_life: float, start: Array | float) -> Array:
    """For each row, the exponential average of the rows before it.

        a₀ = start,  aₜ₊₁ = k·aₜ + (1 − k)·xₜ,  k = 2^(−1/half_life)

    Where xₜ is NaN, aₜ₊₁ = aₜ. A half-life of 0 gives the last known value.
    """
    from scipy.linalg import solve_banded

    decay = 0.5 ** (1 / half_life) if half_life else 0.0
    known = ~np.isnan(values)
    known_so_far = np.cumsum(known, axis=0)
    column = np.arange(values.shape[1])

    # Each column's known values move up, to rows 1, 2, … Its NaN land in row 0, which `start`
    # takes.
    terms = np.zeros((len(values) + 1, values.shape[1]), order="F")
    terms[np.where(known, known_so_far, 0), column] = (1 - decay) * values
    terms[0] = start

    # The recursion is a banded system. scipy.signal would solve it too, and takes a second to
    # import.
    bands = np.array([[1.0], [-decay]]).repeat(len(terms), axis=1)
    averages = solve_banded((1, 0), bands, terms, check_finite=False)
    known_before = np.where(known, known_so_far - 1, known_so_far)
    return averages[known_before, column]


def recent_mean(values: Array, half_life: float) -> Array:
    """The exponential average of the earlier rows, as in `past_average` but with no start.

    It is NaN until a column has had a value.
    """
    total = past_average(values, half_life, start=0.0)
    weight = past_average(np.where(np.isnan(values), np.nan, 1), half_life, start=0.0)
    return total / np.where(weight > 0, weight, np.nan)


def slot_means(values: Array, slots: Array, count: int, fewest: int = 1) -> Array:
    """The mean of each column in each of `count` slots, or NaN without `fewest` values."""

    def slot_sums(table: Array) -> Array:
        return np.column_stack([np.bincount(slots, column, count) for column in table.T])

    sums = slot_sums(np.nan_to_num(values))
    sizes = slot_sums(~np.isnan(values))
    return np.where(sizes >= fewest, sums / np.maximum(sizes, 1), np.nan)


def by_bar(table: ArrayLike, history: AlignedBars) -> Array:
    """Each bar's row of the table."""
    rows = np.asarray(table)
    return rows[np.minimum(slots_of(history), len(rows) - 1)]


def means_by_slot(values: Array, history: History, fewest: int = 1) -> Array:
    """The mean of each column in each slot of the day.

    A slot without `fewest` values, as after a change of hours, gets the ordinary slots' mean. That
    is NaN if none of them has enough.
    """
    slots = slots_of(history)
    count = int(slots.max()) + 2
    bars_in_slot = np.bincount(slots, minlength=count)
    closures_in_slot = np.bincount(slots, history.after_closure, count)
    ordinary = closures_in_slot < bars_in_slot / 2

    means = slot_means(values, slots, count, fewest)
    # As one slot, since np.nanmean would warn of a column without values.
    [of_the_ordinary] = slot_means(means[ordinary], np.zeros(ordinary.sum(), int), count=1)
    return np.where(np.isnan(means), of_the_ordinary, means)


def diurnal_pattern(sizes: Array, history: History) -> Array:
    """The diurnal pattern: each slot's mean size, with each day's level taken out.

    Wild days would otherwise set it.
    """
    least = QUIETEST * np.nanmean(sizes, axis=0)

    def shape_of(values: Array) -> Array:
        means = means_by_slot(values, history, FEWEST_FOR_A_SLOT)
        if np.isnan(means).any():
            raise SampleError("too few days have returns within the session. Use more days")
        return means + least

    relative = sizes / by_bar(shape_of(sizes), history)
    level = past_average(relative, half_life=1 / history.step, start=1.0) + QUIETEST
    return shape_of(sizes / level)


def lower_median(values: Array) -> Array:
    """The lower median of each row, as a column. One wild value cannot raise it, even of two."""
    counts = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
    return np.take_along_axis(np.sort(values, axis=1), np.maximum(counts - 1, 0) // 2, axis=1)
