"""The levels of quantiles and shortfalls, and the tail that each lies in."""

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.numerics import Array


def as_levels(p: ArrayLike) -> Array:
    levels = np.asarray(p, float)
    if not np.all((levels >= 0) & (levels <= 1)):
        raise ValueError(f"a level is a probability, such as 0.01 or 0.99, not {p!r}")
    return levels


def shortfall_levels(p: ArrayLike) -> Array:
    levels = as_levels(p).ravel()
    if np.any((levels == 0) | (levels == 1)):
        raise ValueError("the expected shortfall needs a level strictly between 0 and 1")
    return levels


def require_level(level: float) -> None:
    if np.ndim(level) or not 0 < level < 1:
        raise ValueError(f"level must be one probability, such as 0.01 or 0.99, not {level!r}")


def is_lower(levels: Array) -> Array:
    """Whether each level is in the lower tail. The median counts as lower."""
    return levels <= 0.5


def tails_of(levels: Array) -> Array:
    """The probability α beyond each level's quantile: 0.01 for both 0.01 and 0.99."""
    return np.minimum(levels, 1 - levels)


def signs_of(levels: Array) -> Array:
    """The sign of each level's tail: −1 for the lower, and 1 for the upper."""
    return np.where(is_lower(levels), -1, 1)
