"""Any number of symbols' bars side by side, as plain arrays. The fits, the forecasts and `Bars` all start here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from levycore.market.bars.series import SymbolBars

Array = NDArray[Any]
# The paper counts trades in thousands.
TRADES_A_UNIT = 1000


@dataclass(frozen=True, kw_only=True)
class AlignedBars:
    """The arrays are those of `SymbolBars`, in order of time. The last three have a column for each symbol."""

    symbols: tuple[str, ...]
    bar_minutes: int
    # A whole bar's length in trading days.
    step: float
    calendar: str
    zone: str
    synthetic: bool
    # Where each symbol's bars are from, for messages.
    provenance: str = ""
    time: Array
    day: Array
    minute: Array
    after_closure: Array
    prices: Array
    trades: Array
    returns: Array

    def __len__(self) -> int:
        return self.time.size

    def rows(self, chosen: slice | Array) -> Self:
        arrays: dict[str, Any] = {
            name: value[chosen] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def thousands(self) -> Array:
        return self.trades / TRADES_A_UNIT

    @property
    def horizon(self) -> float:
        """The trading days that the bars cover."""
        return len(self) * self.step

    @property
    def known(self) -> Array:
        """Which bars have every symbol's return."""
        return np.asarray(~np.isnan(self.returns).any(axis=1))

    @property
    def day_number(self) -> Array:
        return np.unique(self.day, return_inverse=True)[1]


def _common(first: Array, second: Array) -> Array:
    return first if np.array_equal(first, second) else np.intersect1d(first, second, assume_unique=True)


def align(series: Mapping[str, SymbolBars], minutes: int) -> AlignedBars:
    """The bars that all the symbols have."""
    every = list(series.values())
    times = reduce(_common, (bars.time for bars in every))
    rows = [slice(None) if bars.time.size == times.size else np.searchsorted(bars.time, times) for bars in every]
    first, own = every[0], rows[0]

    def columns(name: str) -> Array:
        return np.column_stack([getattr(bars, name)[chosen] for bars, chosen in zip(every, rows)])

    return AlignedBars(
        symbols=tuple(series),
        bar_minutes=minutes,
        step=minutes / int(first.day_minutes[own].max(initial=minutes)),
        calendar=first.calendar,
        zone=first.zone,
        synthetic=any(bars.synthetic for bars in every),
        provenance="; ".join(f"{symbol} has {bars.provenance}" for symbol, bars in series.items()),
        time=times,
        day=first.day[own],
        minute=first.minute[own],
        after_closure=first.after_closure[own],
        prices=columns("price"),
        trades=columns("trades"),
        returns=columns("returns"),
    )
