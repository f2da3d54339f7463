"""Checks on what users pass to the estimators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.numerics import Array

FEWEST_OBSERVATIONS = 20
FEWEST_GROUPS = 5
ONE_SIDED_99 = 2.33


def refuse_where(bad: Array, name: str, problem: str, remedy: str) -> None:
    if bad.any():
        raise ValueError(f"{name} has {bad.sum()} {problem}, the first at position {np.argwhere(bad)[0][0]}; {remedy}")


def as_floats(values: Any) -> Array:
    """Also for pandas' nullable columns, whose missing values numpy cannot convert."""
    return np.asarray(values.astype(float) if hasattr(values, "isna") else values, float)


def paired(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    first, second = as_floats(x), as_floats(y)
    if first.ndim != 1 or first.shape != second.shape:
        raise ValueError(f"x and y must be lists of equal length, not of shapes {first.shape} and {second.shape}")
    for name, values in (("x", first), ("y", second)):
        refuse_where(~np.isfinite(values), name, "NaN or infinite values", "drop those rows from both series")
    return first, second


def has_both(returns: Array) -> Array:
    """Which bars have a return in both series."""
    return ~np.isnan(returns[:, 0]) & ~np.isnan(returns[:, 1])


def require_enough(count: int, what: str, fewest: int = FEWEST_OBSERVATIONS) -> None:
    if count < fewest:
        raise ValueError(f"too few {what} to fit: {count}, and at least {fewest} are needed")


def require_spread(name: str, values: Array) -> None:
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise ValueError(f"{name} is constant, so there is no law or dependence to fit")


def log_correlation(x: Array, y: Array) -> float:
    """The correlation of the logs of positive pairs. Refuses series that move as one."""
    first, second = np.log(x), np.log(y)
    first -= first.mean()
    second -= second.mean()
    scale = np.sqrt((first @ first) * (second @ second))
    correlation = float(first @ second / scale) if scale else 0.0
    if correlation > 1 - 1e-12:
        raise ValueError(
            "the two series are identical, up to scale or a power. That is CompleteDependence(), "
            "which has no parameter to estimate"
        )
    return correlation


def clearly_positive(correlation: float, n: int) -> bool:
    return bool(correlation * np.sqrt(n) >= ONE_SIDED_99)


def group_codes(groups: ArrayLike, n: int) -> Array:
    """Group labels as 0, 1, 2, …."""
    labels = np.asarray(groups)
    if labels.shape != (n,):
        raise ValueError(f"groups must hold one label for each of the {n} observations")
    names, codes = np.unique(labels, return_inverse=True)
    require_enough(names.size, "groups", FEWEST_GROUPS)
    return codes


def clustered_covariance(influence: Array, codes: Array) -> Array:
    """The covariance of a sum of rows that may depend on each other within a group."""
    sums = np.array([np.bincount(codes, column) for column in (influence - influence.mean(axis=0)).T])
    return sums @ sums.T * sums.shape[1] / (sums.shape[1] - 1)


def day_blocks(days: ArrayLike) -> Array:
    """Groups of consecutive days, for ordered bars: about D^(2/3) of them for D days, and at least 8."""
    names, index = np.unique(days, return_inverse=True)
    if names.size < 8:
        return np.arange(index.size) * 8 // index.size
    return index * max(8, round(names.size ** (2 / 3))) // names.size
