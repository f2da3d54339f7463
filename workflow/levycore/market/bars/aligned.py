"""Any number of symbols' bars side by side, as plain arrays.

The fits, the forecasts and `Bars` all start here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.market.bars.series import SymbolBars

Array = NDArray[Any]
# A length is rounded to this many decimals of a minute, to undo the error of going through days.
LENGTH_DECIMALS = 6


@dataclass(frozen=True, kw_only=True)
class AlignedBars:
    """Several symbols' bars on one time index.

    The arrays are those of `SymbolBars`, in order of time. Those from `prices` on have a column for
    each symbol. `highs` and `lows` are None if no symbol has any.
    """

    symbols: tuple[str, ...]
    bar_minutes: int
    # A whole bar's length in trading days.
    step: float
    calendar: str
    zone: str
    synthetic: bool
    clock: Clock = PAPERS_CLOCK
    # Where each symbol's bars are from, for messages.
    provenance: str = ""
    # How many bars `counted` has left out.
    uncounted: int = 0
    time: Array
    day: Array
    minute: Array
    length: Array
    after_closure: Array
    prices: Array
    trades: Array
    returns: Array
    highs: Array | None = None
    lows: Array | None = None

    def __len__(self) -> int:
        return self.time.size

    @property
    def arrays(self) -> dict[str, Array]:
        """The fields with a row for each bar."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def by_symbol(self) -> dict[str, Array]:
        """The `arrays` that also have a column for each symbol."""
        return {name: values for name, values in self.arrays.items() if values.ndim == 2}

    def rows(self, chosen: slice | Array) -> Self:
        arrays: dict[str, Any] = {name: values[chosen] for name, values in self.arrays.items()}
        return replace(self, uncounted=0, **arrays)

    def counted(self) -> Self:
        """The bars in which every symbol's trades are known, as the fits of a clock need them."""
        unknown = np.asarray(np.isnan(self.trades).any(axis=1))
        if not unknown.any():
            return self
        return replace(self.rows(~unknown), uncounted=int(unknown.sum()))

    def columns(self, chosen: Array) -> Self:
        """The bars of some symbols. `chosen` is a mask of them, or lists their positions."""
        symbols = tuple(self.symbols[k] for k in np.arange(len(self.symbols))[chosen])
        arrays: dict[str, Any] = {
            name: values[:, chosen] for name, values in self.by_symbol.items()
        }
        return replace(self, symbols=symbols, **arrays)

    @property
    def bars_a_day(self) -> int:
        return round(1 / self.step)

    @property
    def in_units(self) -> Array:
        """The trades or volumes, in the unit of the clock."""
        return self.trades / self.clock.unit

    @property
    def shares(self) -> Array:
        """Each bar's length over that of a whole one."""
        return self.length / self.bar_minutes

    @property
    def horizon(self) -> float:
        """The trading days that the bars cover."""
        return float(self.shares.sum()) * self.step

    def mean_step(self, rows: Array | slice = slice(None)) -> float:
        """The mean length of these bars, in trading days."""
        shares = self.shares[rows]
        return self.step * float(shares.mean()) if shares.size else self.step

    @property
    def present(self) -> Array:
        """For each row and symbol, whether it has a bar. A user's own frames may lack prices."""
        return np.asarray(~(np.isnan(self.prices) & np.isnan(self.trades) & np.isnan(self.returns)))

    @property
    def known(self) -> Array:
        """Which bars have every symbol's return."""
        return np.asarray(~np.isnan(self.returns).any(axis=1))

    @property
    def day_number(self) -> Array:
        return np.unique(self.day, return_inverse=True)[1]


def length_in_minutes(days: Array, step: float, bar_minutes: int) -> Array:
    """Lengths in trading days, as `Bars` has them, in the minutes of `AlignedBars`."""
    return np.round(days / step * bar_minutes, LENGTH_DECIMALS)


def _common_times(every: Sequence[SymbolBars]) -> Array:
    """The starts of the bars that all the symbols have, with the same length."""
    times = every[0].time
    lengths = every[0].length
    for bars in every[1:]:
        if np.array_equal(times, bars.time) and np.array_equal(lengths, bars.length):
            continue
        _, kept, other = np.intersect1d(times, bars.time, assume_unique=True, return_indices=True)
        kept = kept[lengths[kept] == bars.length[other]]
        times = times[kept]
        lengths = lengths[kept]
    return times


def _rows_at(bars: SymbolBars, times: Array) -> slice | Array:
    if bars.time.size == times.size:
        # They are all of its bars, which a slice takes without a copy.
        return slice(None)
    return np.searchsorted(bars.time, times)


def _values(bars: SymbolBars, name: str) -> Array:
    """One of the symbol's arrays, or NaN for each bar if it lacks that one."""
    values: Array | None = getattr(bars, name)
    return np.full(bars.time.size, np.nan) if values is None else values


def align(
    series: Mapping[str, SymbolBars], minutes: int, unit: float = PAPERS_CLOCK.unit
) -> AlignedBars:
    """The bars that all the symbols have, with the same start and the same end."""
    every = list(series.values())
    times = _common_times(every)
    rows = [_rows_at(bars, times) for bars in every]
    # The first symbol speaks for all, on when each bar is.
    first = every[0]
    own = rows[0]
    day_minutes = first.day_minutes[own] if times.size else first.day_minutes
    longest_day = int(day_minutes.max(initial=minutes))

    def columns(name: str) -> Array:
        return np.column_stack([_values(bars, name)[chosen] for bars, chosen in zip(every, rows)])

    has_extremes = any(bars.high is not None for bars in every)

    return AlignedBars(
        symbols=tuple(series),
        bar_minutes=minutes,
        step=minutes / longest_day,
        calendar=first.calendar,
        zone=first.zone,
        synthetic=any(bars.synthetic for bars in every),
        clock=Clock(first.clock, unit),
        provenance="; ".join(f"{symbol} has {bars.provenance}" for symbol, bars in series.items()),
        time=times,
        day=first.day[own],
        minute=first.minute[own],
        length=first.length[own],
        after_closure=first.after_closure[own],
        prices=columns("price"),
        trades=columns("trades"),
        returns=columns("returns"),
        highs=columns("high") if has_extremes else None,
        lows=columns("low") if has_extremes else None,
    )


def left_out(series: Mapping[str, SymbolBars], common: AlignedBars) -> AlignedBars:
    """The bars that only some of the symbols have, with NaN for the others."""
    lone = [np.flatnonzero(~np.isin(bars.time, common.time)) for bars in series.values()]

    def gathered(name: str) -> Array:
        return np.concatenate(
            [_values(bars, name)[rows] for bars, rows in zip(series.values(), lone)]
        )

    time, first, row = np.unique(gathered("time"), return_index=True, return_inverse=True)
    column = np.repeat(np.arange(len(series)), [rows.size for rows in lone])

    def by_symbol(name: str) -> Array:
        values = np.full((time.size, len(series)), np.nan)
        values[row, column] = gathered(name)
        return values

    return replace(
        common,
        time=time,
        day=gathered("day")[first],
        minute=gathered("minute")[first],
        length=gathered("length")[first],
        after_closure=gathered("after_closure")[first],
        prices=by_symbol("price"),
        trades=by_symbol("trades"),
        returns=by_symbol("returns"),
        highs=None if common.highs is None else by_symbol("high"),
        lows=None if common.lows is None else by_symbol("low"),
    )
