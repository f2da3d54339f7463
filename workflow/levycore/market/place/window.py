"""Which rows lie between `start` and `end`, judged before the file's zone and labels are known."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from levycore.market.options import DataError, ReadOptions
from levycore.market.place.days import dates_as_stamped
from levycore.market.place.sessions import nanoseconds, sessions_around
from levycore.market.place.stamps import DAY, read_stamps, stamp_role
from levycore.market.raw import Array, Dialect, RawTable, as_mask

OUTSIDE = "outside start and end"


def _dates(table: RawTable, options: ReadOptions, dialect: Dialect) -> Array:
    times = read_stamps(table, dialect)
    edge = options.start or options.end
    near = nanoseconds(edge) if edge else int(times.max())
    sessions = sessions_around(options.schedule, near, near)
    return dates_as_stamped(times, dialect.zone_kind != "naive", sessions, options.timezone)


def outside_the_window(
    table: RawTable, options: ReadOptions, dialect: Dialect, margin: int
) -> Array:
    """The rows that are more than `margin` days outside.

    A footer has no stamp, and is not among them.
    """
    stamped = np.zeros(table.rows.size, bool)
    if stamped.size:
        column = table.columns[stamp_role(table)]
        stamped = as_mask(pc.match_substring_regex(column.cast(pa.string()), r"\d"))
    outside = np.zeros(table.rows.size, bool)
    if stamped.any():
        dates = _dates(table.keep(stamped), options, dialect)
        if options.start:
            outside[stamped] |= dates < nanoseconds(options.start) // DAY - margin
        if options.end:
            outside[stamped] |= dates > nanoseconds(options.end) // DAY + margin
    return outside


def window_without(faulty: Array, table: RawTable, options: ReadOptions, dialect: Dialect) -> str:
    """Advice on how `start` or `end` can leave the faulty rows out.

    It gives the date to set if they are a symbol's first rows or its last.
    """
    own = table.symbol_index == table.symbol_index[np.argmax(faulty)]
    with suppress(DataError):
        dates = _dates(table.keep(own), options, dialect).astype("M8[D]")
        bad = dates[faulty[own]]
        good = np.setdiff1d(dates, bad)
        if good.size and bad.max() < good[0]:
            return (
                f"The first day without this fault is {good[0]}: to begin there, set `start` to it."
            )
        if good.size and bad.min() > good[-1]:
            return f"The last day without this fault is {good[-1]}: to stop there, set `end` to it."
    return "`start` and `end` can leave its day out."
