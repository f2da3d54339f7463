"""One symbol's rows and bars, with their sources and the entries of the cleaning log."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Losing more than this share of a symbol's bars brings a warning.
MANY_BARS_LOST = 0.05

# Above any number of minutes in a day, so that a code can hold several of those.
CODE_BASE = 10_000.0


@dataclass(frozen=True)
class Source:
    """A file, and how it was read."""

    file: str
    rows: int
    read_as: str
    used: bool


@dataclass(frozen=True)
class Entry:
    """Something that cleaning dropped, kept or changed. `first` is the time of the first case."""

    action: str
    count: int
    unit: str
    reason: str
    first: str


@dataclass(frozen=True)
class Rows:
    """One symbol's rows in order of time, from which bars are made.

    The columns are time, price, earlier, trades, count, width and from_ticks. `trades` is what runs
    the `clock`, and `count` is the number of trades, or NaN if it is not known. Without a clock,
    each row of the input has 1 in `trades`. `earlier` is the price of the trade before a row's
    last, and NaN for a row that came as a bar. There are more columns where the input has them,
    such as high and low.
    """

    columns: dict[str, NDArray[Any]]
    clock: str
    synthetic: bool
    # Whether `price_column` passes over an adjusted close, and so asks for no adjustment.
    unadjusted: bool
    dropped: Counter[str]
    sources: list[Source]
    warnings: list[str]


@dataclass(frozen=True)
class SymbolBars:
    """One symbol's bars.

    Times are their starts, in UTC nanoseconds, and `minute` counts from the day's open.
    """

    time: NDArray[Any]
    day: NDArray[Any]
    minute: NDArray[Any]
    # In minutes. Only the first bar after a closure can be shorter than the others.
    length: NDArray[Any]
    day_minutes: NDArray[Any]
    # A code that is the same for days of the same hours and bars. A half day has another, in daily
    # bars too.
    day_kind: NDArray[Any]
    price: NDArray[Any]
    # None if the input has no highs and lows, and NaN for a bar whose are bad.
    high: NDArray[Any] | None
    low: NDArray[Any] | None
    # What runs the `clock`, or NaN where that is not known.
    trades: NDArray[Any]
    # NaN where a return would span missing bars.
    returns: NDArray[Any]
    # Whether the return spans a closure.
    after_closure: NDArray[Any]
    clock: str
    calendar: str
    zone: str
    synthetic: bool
    sources: list[Source]
    account: list[Entry]
    warnings: list[str]
    # Whether its rows go on through the days that the calendar lacks.
    every_day: bool = False

    @property
    def calendar_fault(self) -> str:
        """The error message for a symbol that trades every day, if all beside it do too."""
        return (
            f"{self.sources[0].file} has rows on every day of the week, and many are no trading "
            f"day of {self.calendar}. Set `calendar` to 24/7."
        )

    @property
    def are_increments(self) -> NDArray[Any]:
        """Which bars have known trades, and a return within the session."""
        return ~self.after_closure & ~np.isnan(self.returns) & ~np.isnan(self.trades)

    @property
    def place_in_the_day(self) -> NDArray[Any]:
        """A code that is the same for bars of the same start and the same length."""
        return self.minute * CODE_BASE + self.length

    @property
    def first_day(self) -> str:
        return str(self.day[0].astype("M8[D]"))

    @property
    def last_day(self) -> str:
        return str(self.day[-1].astype("M8[D]"))

    @cached_property
    def provenance(self) -> str:
        text = f"{self.first_day} to {self.last_day}, from {Path(self.sources[0].file).name}"
        if self.length.min() < self.length.max():
            text += f", in which the first bar of a day has {self.length.min():g} minutes"
        return text
