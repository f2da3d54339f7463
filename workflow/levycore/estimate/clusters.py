"""Standard errors that allow for dependence within groups of rows."""

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate.status import SampleError
from levycore.model.numerics import Array

FEWEST_GROUPS = 5
FEWEST_BLOCKS = 8
# D days make D to this power of blocks, so that both their number and their length grow.
BLOCKS_POWER = 2 / 3


def group_codes(groups: ArrayLike, n: int) -> Array:
    """Group labels as 0, 1, 2, …."""
    return kept_group_codes(groups, np.ones(n, bool))


def kept_group_codes(groups: ArrayLike, kept: Array) -> Array:
    """The group labels of the rows that are `kept`, as 0, 1, 2, …."""
    given = np.asarray(groups)
    if given.shape != kept.shape:
        raise SampleError(f"groups must hold one label for each of the {kept.size} observations")
    names, codes = np.unique(given[kept], return_inverse=True)
    if names.size < FEWEST_GROUPS:
        raise SampleError(
            f"too few groups to fit: {names.size}, and at least {FEWEST_GROUPS} are needed"
        )
    return codes


def day_blocks(days: ArrayLike) -> Array:
    """Groups of consecutive days, for bars in order. A sample of few days is cut by its bars."""
    ordered = np.asarray(days)
    starts_a_day = np.zeros(ordered.size, bool)
    starts_a_day[1:] = ordered[1:] != ordered[:-1]
    day_number = np.cumsum(starts_a_day)
    count = day_number.max(initial=0) + 1
    if count < FEWEST_BLOCKS:
        return np.arange(ordered.size) * FEWEST_BLOCKS // ordered.size
    blocks = max(FEWEST_BLOCKS, round(count**BLOCKS_POWER))
    return day_number * blocks // count


def means_by(groups: Array, values: Array) -> Array:
    """The values, with each row replaced by the mean of its group."""
    _, codes, counts = np.unique(groups, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(codes, column) / counts for column in values.T])
    return means[codes]


def clustered_covariance(influence: Array, codes: Array) -> Array:
    """The covariance of a sum of rows that may depend on each other within a group.

    It is G/(G − 1)·Σ ss′ over the centred sums s of the G groups (Liang and Zeger, 1986).
    """
    sums = np.array([np.bincount(codes, column) for column in influence.T])
    shares = np.bincount(codes) / codes.size
    sums -= sums.sum(axis=1, keepdims=True) * shares
    groups = shares.size
    return sums @ sums.T * groups / (groups - 1)


def poisson_covariance(influence: Array, codes: Array | None) -> Array:
    """The covariance of a sum over jumps, whose number is itself random."""
    if codes is None:
        return influence.T @ influence
    mean = influence.mean(axis=0)
    return clustered_covariance(influence, codes) + len(influence) * np.outer(mean, mean)
