"""The buffer for one symbol's rows of one table. Single trades are aggregated to minutes."""

import pickle
import tempfile
from collections import Counter
from collections.abc import Sequence

import numpy as np

from levycore.clocks import TRADES, VOLUME
from levycore.market.options import ReadOptions
from levycore.market.place.stamps import MINUTE
from levycore.market.place.timing import refuse_a_running_total, rows_are_ticks
from levycore.market.raw import Array, Columns, Dialect
from levycore.market.recognise.layouts import Layout

ROWS_A_STEP = 5000
# A table this short, such as a thin stock's day, may not show what its rows are.
FEW_ROWS = 20
# A table with more runs than this is unsorted, not a join of downloads.
MOST_RUNS = 200
# The ticks this near a run's ends are kept whole, to find an overlap too short to show in whole
# minutes.
EDGE = 2 * MINUTE
SHELF_BYTES_IN_MEMORY = 2**25
# What runs the clock, and the number of trades. They differ if the clock is volume.
SUMMED = ("trades", "count")


def take(columns: Columns, rows: Array | slice) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def _column(part: Columns, name: str) -> Array:
    return part[name] if name in part else np.full(part["time"].size, np.nan)


def join(parts: Sequence[Columns]) -> Columns:
    """The parts' rows, one part after another.

    A column is NaN in the parts that lack it.
    """
    if len(parts) == 1:
        return parts[0]
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([_column(part, name) for part in parts]) for name in names}


def _two_extremes(
    best: Array, next_best: Array, first: Array, pick: np.ufunc
) -> tuple[Array, Array]:
    """In each run of rows from an index in `first`, the extreme price and the one next to it."""
    extreme = pick.reduceat(best, first)
    is_extreme = best == np.repeat(extreme, np.diff(first, append=best.size))
    return extreme, pick.reduceat(np.where(is_extreme, next_best, best), first)


def by_minute(ticks: Columns) -> Columns:
    """Ticks aggregated to one row for each run and minute.

    It has the last trade, the `SUMMED` columns, and the price `earlier` than the last. It also has
    the high and the low, and the prices next to them, which serve if those are stray prints. The
    rows may be single trades, or the results of this function.
    """
    runs = np.diff(ticks["run"])
    times = np.diff(ticks["time"])
    if np.any((runs < 0) | ((runs == 0) & (times < 0))):
        ticks = take(ticks, np.lexsort((ticks["time"], ticks["run"])))
        runs = np.diff(ticks["run"])
    last = np.flatnonzero(np.append((runs != 0) | (np.diff(ticks["time"] // MINUTE) != 0), True))
    minutes = take(ticks, last)
    first = np.append(0, last[:-1] + 1)
    minutes |= {name: np.add.reduceat(ticks[name], first) for name in SUMMED}
    for name, pick in (("high", np.fmax), ("low", np.fmin)):
        extreme, next_to_it = _two_extremes(ticks[name], ticks[f"next_{name}"], first, pick)
        minutes[name] = extreme
        minutes[f"next_{name}"] = next_to_it
    before = np.where(last > 0, ticks["price"][last - 1], np.nan)
    minutes["earlier"] = np.where(np.isnan(minutes["earlier"]), before, minutes["earlier"])
    return minutes


def _at_the_edges(ticks: Columns) -> Columns:
    times = ticks["time"]
    runs = ticks["run"]
    near = np.zeros(times.size, bool)
    for run in np.flatnonzero(np.bincount(runs)):
        own = runs == run
        near |= own & ((times <= times[own].min() + EDGE) | (times >= times[own].max() - EDGE))
    return take(ticks, near)


class Spool:
    """A store for rows until their symbol's turn, in a temporary file once they are many."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(SHELF_BYTES_IN_MEMORY)  # noqa: SIM115

    def put(self, columns: Columns) -> int:
        place = self.file.seek(0, 2)
        pickle.dump(columns, self.file, pickle.HIGHEST_PROTOCOL)
        return place

    def get(self, place: int) -> Columns:
        self.file.seek(place)
        return pickle.load(self.file)


class RowBuffer:
    """One symbol's rows of one table, collected in the file's order.

    A run of ticks is a stretch of them that may be a download of its own.
    """

    def __init__(
        self, source: str, layout: Layout, dialect: Dialect, options: ReadOptions, spool: Spool
    ) -> None:
        self.source = source
        self.layout = layout
        self.dialect = dialect
        self.options = options
        self.spool = spool
        # What the table calls the symbol, if it names it.
        self.names: set[str] = set()
        self.size = 0
        self.dropped = Counter[str]()
        self.synthetic = False
        self.has_trades = False
        self.is_ticks: bool | None = None
        # The first stamps, which show what the rows are.
        self.stamps: Array = np.empty(0, np.int64)
        self.waiting: list[Columns] = []
        self._spooled: list[int] = []
        self._edges: list[Columns] = []
        self._spooled_edges: int | None = None
        self._direction = self._run = self._last_time = 0

    def add(self, columns: Columns) -> None:
        if columns["time"].size:
            self.size += columns["time"].size
            self.has_trades |= bool(columns["trades"].any())
            self.waiting.append(columns)
            if self.stamps.size < ROWS_A_STEP:
                self.stamps = np.append(self.stamps, columns["time"][:ROWS_A_STEP])
        if sum(part["time"].size for part in self.waiting) >= ROWS_A_STEP:
            self._step()

    def close(self, sibling_rows: str | None = None) -> None:
        """Spool the rows that still wait.

        `sibling_rows` says what the rows are in the tables like this one, if it has too few to
        show.
        """
        if self.waiting:
            self._step(sibling_rows)
        if self._edges:
            self._spooled_edges = self.spool.put(self._edges.pop())

    def _step(self, sibling_rows: str | None = None) -> None:
        columns = join(self.waiting)
        self.waiting = []
        if self.is_ticks is None:
            setting = self.options.rows or sibling_rows
            self.is_ticks = rows_are_ticks(self.source, self.layout, columns["time"], setting)
            if self.is_ticks and self.layout.clock == VOLUME:
                refuse_a_running_total(self.source, self.layout, columns, 0)
        self._spooled.append(self.spool.put(self._reduced(columns) if self.is_ticks else columns))

    def _counts(self, columns: Columns) -> Array:
        """The numbers of trades, which are NaN for bars that do not have them."""
        if self.layout.clock == TRADES:
            return columns["trades"]
        unknown = 1.0 if self.is_ticks else np.nan
        counts = columns.get("count", np.zeros(columns["time"].size))
        return np.where((counts > 0) & (counts < np.inf), counts, unknown)

    def _reduced(self, ticks: Columns) -> Columns:
        times = ticks["time"]
        gaps = np.diff(times, prepend=self._last_time or times[0])
        if not self._direction:
            self._direction = -1 if np.sum(gaps < 0) > np.sum(gaps > 0) else 1
        # A new download starts where the time jumps back further than a late print would.
        runs = self._run + np.cumsum(gaps * self._direction < -MINUTE)
        self._run = int(runs[-1])
        self._last_time = int(times[-1])
        ticks = ticks | {
            "run": runs if self._run < MOST_RUNS else np.zeros_like(runs),
            "count": self._counts(ticks),
        }
        whole = {name: ticks[name] for name in ("time", "price", "run", *SUMMED)}
        self._edges = [_at_the_edges(join([*self._edges, _at_the_edges(whole)]))]
        priced = ticks["price"]
        if "unpriced" in ticks:
            priced = np.where(ticks["unpriced"], np.nan, priced)
        unknown = dict.fromkeys(("earlier", "next_high", "next_low"), np.full(times.size, np.nan))
        singles = whole | unknown | {"row": ticks["row"], "high": priced, "low": priced}
        return by_minute(take(singles, slice(None, None, self._direction)))

    def _load(self, places: Sequence[int]) -> Columns:
        columns = join([self.spool.get(place) for place in places])
        if self._run >= MOST_RUNS:
            return columns | {"run": np.zeros_like(columns["run"])}
        return columns

    def rows(self) -> Columns:
        """Bars as they came, or ticks by the minute."""
        if not self.is_ticks:
            bars = self._load(self._spooled)
            return bars | {"count": self._counts(bars)}
        return by_minute(self._load(self._spooled[:: self._direction]))

    def edges(self) -> Columns | None:
        return None if self._spooled_edges is None else self._load([self._spooled_edges])
