"""What the checks of jumps and of bars share: every pair of any number of series."""

import math
from collections.abc import Sequence

import numpy as np

from levycore.estimate.status import SampleError
from levycore.model.numerics import Array

Pair = tuple[int, int]

# A correlation above this is 1, to rounding.
PERFECT_CORRELATION = 1 - 1e-12
# The normal quantile of a one-sided test at 1%.
ONE_SIDED_99 = 2.33
SIGNIFICANCE = 0.01
SERIES_NAMED = 4


def pairs_where(holds: Array) -> list[Pair]:
    """The pairs (i, j), with i < j, that a symmetric matrix marks."""
    rows, columns = np.nonzero(holds)
    return [(i, j) for i, j in zip(rows.tolist(), columns.tolist()) if i < j]


def in_words(pairs: Sequence[Pair], names: Sequence[str]) -> str:
    """The first pair by name, and the number of the others."""
    i, j = pairs[0]
    first = f"{names[i]} and {names[j]}"
    others = len(pairs) - 1
    if not others:
        return first
    return f"{first} (and {others} more {'pair' if others == 1 else 'pairs'})"


def _group_in_words(members: Array, names: Sequence[str]) -> str:
    chosen = [name for name, inside in zip(names, members) if inside]
    if len(chosen) == 1:
        return chosen[0]
    if len(chosen) > SERIES_NAMED:
        chosen[SERIES_NAMED:] = [f"{len(chosen) - SERIES_NAMED} more"]
    return f"({', '.join(chosen)})"


def separate_groups(linked: Array, names: Sequence[str]) -> str:
    """Two groups of the series with no link between them, in words. Empty if there are none."""
    reached = linked[0].copy()
    reached[0] = True
    while not reached.all():
        further = reached | linked[reached].any(axis=0)
        if np.array_equal(further, reached):
            return f"{_group_in_words(reached, names)} and {_group_in_words(~reached, names)}"
        reached = further
    return ""


def log_correlation(x: Array, y: Array) -> float:
    """The correlation of the logs of two positive series, or 0 if one is constant."""
    first = np.log(x)
    first -= first.mean()
    second = np.log(y)
    second -= second.mean()
    scale = np.sqrt((first @ first) * (second @ second))
    return float(first @ second / scale) if scale else 0.0


def require_distinct(correlation_of_logs: float, pair: Pair, names: Sequence[str]) -> None:
    if correlation_of_logs > PERFECT_CORRELATION:
        raise SampleError(
            f"{in_words([pair], names)} are identical, up to scale or a power. That is "
            "CompleteDependence(), which has no parameter to estimate. Leave one of them out"
        )


def level_for_each(count: int) -> float:
    """Bonferroni's level for each pair of `count` series, so that all together err at most 1%."""
    return SIGNIFICANCE / max(math.comb(count, 2), 1)


def significantly_positive(correlations: Array | float, n: int) -> Array:
    """Whether each correlation is positive, by a one-sided test of r·√n at 1%."""
    return np.asarray(correlations * np.sqrt(n) >= ONE_SIDED_99)
