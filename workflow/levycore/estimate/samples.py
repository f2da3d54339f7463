"""What users pass to the estimators, as arrays with a column for each series."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from levycore.clocks import Clock
from levycore.estimate import labels
from levycore.estimate.clusters import kept_group_codes
from levycore.estimate.status import SampleError
from levycore.model.numerics import Array

FEWEST_OBSERVATIONS = 20
# Time and memory grow with the number of pairs. At these limits a fit takes up to some hours.
MOST_SERIES_OF_JUMPS = 1000
MOST_SERIES_OF_BARS = 3000
# A series whose range is below this share of its size is constant, to rounding.
LEAST_SPREAD = 1e-12


def refuse_where(bad: Array, name: str, problem: str, remedy: str) -> None:
    if bad.any():
        first = np.argwhere(bad)[0][0]
        raise SampleError(
            f"{name} has {bad.sum()} {problem}, the first at position {first}; {remedy}"
        )


def require_enough(count: int, what: str, fewest: int = FEWEST_OBSERVATIONS) -> None:
    if count < fewest:
        raise SampleError(f"too few {what} to fit: {count}, and at least {fewest} are needed")


def require_few_enough(count: int, most: int) -> None:
    if count > most:
        raise SampleError(
            f"too many columns to fit: {count:,}, and the limit is {most:,}, since each pair is "
            "fitted. Add up columns that are alike, or fit groups of them apart. If each row is a "
            "series, transpose the table"
        )


def require_spread(name: str, values: Array) -> None:
    if np.ptp(values) <= LEAST_SPREAD * np.abs(values).max():
        raise SampleError(f"{name} is constant, so there is no law or dependence to fit")


def as_floats(values: Any) -> Array:
    """The values as floats, with NaN where masked or missing in a nullable pandas column."""
    if isinstance(values, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(values.astype(float), np.nan))
    if hasattr(values, "isna"):
        # numpy cannot convert a nullable column.
        values = values.astype(float)
    return np.asarray(values, float)


def table(values: ArrayLike, name: str) -> tuple[Array, tuple[str, ...] | None]:
    """Floats of shape (n, d), with NaN where masked, and the series' names if they have any."""
    array = as_floats(values)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not array.shape[1]:
        raise SampleError(
            f"{name} must have a row for each observation and a column a series, not shape "
            f"{array.shape}"
        )
    return array, labels.names_of(values)


def distinct_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """The names if each of the `count` series has its own, and otherwise none."""
    if names and len(set(names)) == count:
        return tuple(names)
    return ()


def series_names(names: tuple[str, ...], count: int) -> tuple[str, ...]:
    """The series' names for messages: their own, or "series 1", "series 2" and so on."""
    return names or tuple(f"series {k + 1}" for k in range(count))


def masked_rows(n: int, *arguments: Any) -> Array:
    """Which of n rows are masked in any argument.

    One of another length is left for its own check to refuse.
    """
    masked = np.zeros(n, bool)
    for values in arguments:
        if isinstance(values, np.ma.MaskedArray) and values.shape[:1] == (n,) and n:
            masked |= np.ma.getmaskarray(values).reshape(n, -1).any(axis=1)
    return masked


def has_all(values: Array) -> Array:
    """Which bars have a value in every series."""
    return np.asarray(~np.isnan(values).any(axis=1))


def of_uncounted(bars: int, clock: Clock) -> list[str]:
    """A note on the bars that are left out since their trades or volume are not known."""
    if not bars:
        return []
    return [f"Left out, since their {clock.noun} {clock.is_or_are} not known: {bars:,} bars."]


class Columns(NamedTuple):
    """Finite series of one length, without the `left_out` rows that were masked or had a NaN.

    Attributes:
        values: (d, n), with a row for each series.
        names: The series' own names, if they have any.
        called: What an error calls each series.
        codes: The number of each observation's group, if groups were given.
        unknown: How many of the rows that are left out had a NaN, and no mask.
    """

    values: Array
    names: tuple[str, ...]
    called: tuple[str, ...]
    codes: Array | None
    left_out: int
    unknown: int = 0


def require_some_known(unknown: Array, name: str) -> None:
    if unknown.size and unknown.all():
        raise SampleError(
            f"{name} is NaN in every row, so there is nothing to fit. For bars without trades or "
            "volumes, use fit_returns or fit_forecast"
        )


def columns(x: ArrayLike, y: ArrayLike | None, groups: ArrayLike | None, of_jumps: bool) -> Columns:
    """Check the series x and y, or without y the columns of x, and drop the rows with a NaN.

    A NaN is a value that is not known. In a table `of_jumps` that has a 0, it may be meant as one,
    and is refused. Bars have no 0.
    """
    x, y, groups = labels.same_rows({"x": x, "y": y, "groups": groups})
    if y is None:
        given, labelled = table(x, "x")
        values = np.ascontiguousarray(given.T)
        names = distinct_names(labelled, len(values))
        called = series_names(names, len(values))
    else:
        values = _two_series(x, y)
        names = distinct_names((labels.names_of(x) or ()) + (labels.names_of(y) or ()), 2)
        called = names or ("x", "y")
    kept = ~masked_rows(values.shape[1], x, y, groups)
    has_single_jumps = of_jumps and np.any((values == 0) & kept)
    for name, series in zip(called, values):
        refuse_where(np.isinf(series) & kept, name, "infinite values", "drop those rows")
        if has_single_jumps:
            remedy = "drop those rows, or write 0 where a series has no jump"
            refuse_where(np.isnan(series) & kept, name, "NaN values", remedy)
        require_some_known(np.isnan(series), name)
    unknown = np.isnan(values).any(axis=0) & kept
    kept &= ~unknown
    left_out = kept.size - int(np.count_nonzero(kept))
    if left_out:
        values = values.compress(kept, axis=1)
    codes = None if groups is None else kept_group_codes(groups, kept)
    return Columns(values, names, called, codes, left_out, int(unknown.sum()))


def _two_series(x: ArrayLike, y: ArrayLike) -> Array:
    first = as_floats(x)
    second = as_floats(y)
    if first.ndim != 1 or first.shape != second.shape:
        raise SampleError(
            f"x and y must be lists of equal length, not of shapes {first.shape} and {second.shape}"
        )
    return np.array([first, second])


class BarSample(NamedTuple):
    """Trades and returns, (n, d), row by row. A masked bar is NaN in both.

    Trades that are not known are NaN too.
    """

    trades: Array
    returns: Array
    overnight: Array
    groups: ArrayLike | None
    names: tuple[str, ...]


def bars(
    trades: ArrayLike, returns: ArrayLike, overnight: ArrayLike | None, groups: ArrayLike | None
) -> BarSample:
    given = {"trades": trades, "returns": returns, "overnight": overnight, "groups": groups}
    trades, returns, overnight, groups = labels.same_rows(given)
    returns = labels.same_columns(returns, "returns", trades, "trades")
    counts, names_of_trades = table(trades, "trades")
    moves, names_of_returns = table(returns, "returns")
    n, count = counts.shape
    # Two long rows are a pair of series that was passed as a list of both.
    transposed = n == 2 and count > 2
    if moves.shape != counts.shape or transposed:
        raise SampleError(
            "trades and returns must have one shape (n, 2) or (n, d), with a row for each bar, "
            f"not {counts.shape} and {moves.shape}"
        )
    masked = masked_rows(n, trades, returns, overnight, groups)[:, None]
    impossible = np.isinf(counts) | (counts < 0)
    refuse_where(impossible & ~masked, "trades", "negative or infinite values", "drop those bars")
    require_some_known(~has_all(counts), "trades")
    counts = np.where(masked, np.nan, counts)
    moves = np.where(masked, np.nan, moves)
    refuse_where(np.isinf(moves), "returns", "infinite values", "drop those bars")
    nights = np.zeros(n, bool) if overnight is None else np.asarray(overnight)
    if nights.shape != (n,) or nights.dtype != bool:
        raise SampleError("overnight must hold True or False for each bar")
    names = distinct_names(names_of_trades or names_of_returns, count)
    return BarSample(counts, moves, nights, groups, names)
