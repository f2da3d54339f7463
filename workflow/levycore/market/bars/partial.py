"""`Bars.partial`: the bars that only some of the symbols have, as a long frame.

Each row names the common bars on either side of it, and goes when one of those goes. So however
the frames of a `Bars` are cut, no row is left from the part that was cut off.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from levycore.market.bars.aligned import AlignedBars, Array, length_in_minutes
from levycore.market.bars.instants import has_zone, instants, require_zone

if TYPE_CHECKING:
    import pandas as pd

BEFORE = "common_before"
AFTER = "common_after"
COLUMNS = (
    "symbol",
    "trades",
    "return",
    "price",
    "overnight",
    "day",
    "minute",
    "length",
    BEFORE,
    AFTER,
)


def _long(bars: AlignedBars) -> pd.DataFrame:
    """A row for each bar that a symbol has, indexed by UTC nanoseconds."""
    import pandas as pd

    row, column = np.nonzero(bars.present)
    columns = {
        "symbol": np.array(bars.symbols)[column],
        "trades": bars.trades[row, column],
        "return": bars.returns[row, column],
        "price": bars.prices[row, column],
        "overnight": bars.after_closure[row],
        "day": bars.day[row],
        "minute": bars.minute[row],
        "length": bars.shares[row] * bars.step,
    }
    if bars.highs is not None and bars.lows is not None:
        columns |= {"high": bars.highs[row, column], "low": bars.lows[row, column]}
    return pd.DataFrame(columns, bars.time[row])


def as_frame(partial: AlignedBars, common: pd.DatetimeIndex) -> pd.DataFrame | None:
    """The `partial` bars as a long frame, each with the `common` bars on either side of it."""
    import pandas as pd

    frame = _long(partial)
    common = common.sort_values()
    if frame.empty:
        return None

    following = np.searchsorted(instants(common), frame.index)
    common_or_none = common.insert(len(common), pd.NaT)
    frame = frame.assign(
        symbol=pd.Categorical(frame["symbol"], categories=partial.symbols),
        **{BEFORE: common_or_none[following - 1], AFTER: common_or_none[following]},
    )
    times = pd.to_datetime(frame.index, utc=True).tz_convert(common.tz)
    return frame.set_axis(times.rename("time"))


def _fault_of(partial: Any) -> str:
    """Why the rows cannot be read, or nothing if they can."""
    import pandas as pd

    if not isinstance(partial, pd.DataFrame):
        return f"must be a DataFrame, not {type(partial).__name__}"
    lacking = [name for name in COLUMNS if name not in partial]
    if lacking:
        return f"lacks {', '.join(lacking)}"
    if not (has_zone(partial[BEFORE]) and has_zone(partial[AFTER])):
        return f"must have times with a zone in {BEFORE} and {AFTER}"
    return ""


def require_sound(partial: Any) -> None:
    fault = _fault_of(partial)
    if fault:
        raise ValueError(
            f"bars.partial {fault}. Keep its columns as read_bars gave them, or do without it by "
            "partial=None"
        )
    require_zone(partial, "bars.partial")


def _is_among(times: Any, common: Array) -> Array:
    """Whether each of the `times` is one of the `common` instants."""
    import pandas as pd

    # This runs for every slice and forecast, and numpy's `isin` takes several times as long.
    return np.asarray(pd.Index(instants(times)).isin(common))


def _chosen(partial: pd.DataFrame, rows: Array) -> pd.DataFrame | None:
    if not rows.any():
        return None
    return partial if rows.all() else partial[rows]


def belonging_to(partial: pd.DataFrame | None, trades: pd.DataFrame) -> pd.DataFrame | None:
    """The rows that belong with these `trades`, or None if none do.

    A row belongs while each of the common bars beside it is in their index, or is NaT. Frames
    that cannot be judged are left as they are, for a forecast to refuse.
    """
    index = getattr(trades, "index", None)
    if partial is None or _fault_of(partial) or not has_zone(index):
        return partial
    common = instants(index)
    kept = [_is_among(partial[side], common) | partial[side].isna() for side in (BEFORE, AFTER)]
    return _chosen(partial, np.all(kept, axis=0))


def without_trailing(partial: pd.DataFrame | None) -> pd.DataFrame | None:
    """The rows, less those that follow the last common bar."""
    if partial is None or _fault_of(partial):
        return partial
    return _chosen(partial, partial[AFTER].notna().to_numpy())


def from_a_date(partial: pd.DataFrame | None, start: Any) -> pd.DataFrame | None:
    """The rows from the `start` of a slice on, or all of them if that is a position."""
    if partial is None or _fault_of(partial) or isinstance(start, Integral | None):
        return partial
    later = partial.sort_index(kind="stable").loc[start:]
    return None if later.empty else later


def times_without(side: str, partial: pd.DataFrame | None) -> Sequence[pd.Timestamp]:
    """The starts of the bars that have no common bar on this side, `BEFORE` or `AFTER`."""
    if partial is None or _fault_of(partial) or not has_zone(partial.index):
        return []
    return sorted(partial.index[partial[side].isna()].unique())


def as_aligned(partial: pd.DataFrame, common: AlignedBars) -> AlignedBars | None:
    """The rows with a column for each of `common`'s symbols, and NaN where one has no bar.

    None if `common` has a symbol that was not read with these rows, such as a renamed one: nothing
    then says whether it has these bars.
    """
    import pandas as pd

    symbols = partial["symbol"]
    knows_its_symbols = isinstance(symbols.dtype, pd.CategoricalDtype)
    if knows_its_symbols and not set(common.symbols) <= set(symbols.cat.categories):
        return None

    # A bar that has since been added to the frames is taken from there.
    partial = partial[~_is_among(partial.index, common.time)]
    time, first, row = np.unique(instants(partial.index), return_index=True, return_inverse=True)
    is_own = partial["symbol"].to_numpy(str)[:, None] == np.array(common.symbols)
    source, column = np.nonzero(is_own)

    def by_symbol(name: str) -> Array:
        values = np.full((time.size, len(common.symbols)), np.nan)
        if name in partial:
            values[row[source], column] = partial[name].to_numpy(float, na_value=np.nan)[source]
        return values

    lengths = partial["length"].to_numpy()[first]
    return replace(
        common,
        time=time,
        day=partial["day"].to_numpy()[first],
        minute=partial["minute"].to_numpy()[first],
        length=length_in_minutes(lengths, common.step, common.bar_minutes),
        after_closure=partial["overnight"].to_numpy(bool)[first],
        prices=by_symbol("price"),
        trades=by_symbol("trades"),
        returns=by_symbol("return"),
        highs=None if common.highs is None else by_symbol("high"),
        lows=None if common.lows is None else by_symbol("low"),
    )
