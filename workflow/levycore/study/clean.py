"""The bars of a batch of symbols, and of a pair."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.market.bars.aligned import AlignedBars, align
from levycore.market.bars.series import CODE_BASE, Rows, SymbolBars
from levycore.market.options import CleanOptions, DataError
from levycore.model.numerics import Array
from levycore.origins import origin
from levycore.study.labels import Label
from levycore.study.running.store import load, load_each, save_each


@dataclass(frozen=True)
class Cleaned:
    """The outcome of cleaning a batch of symbols.

    `typical_bars` has the median trades or volume of each symbol's longest bars. `every_day` has
    the `calendar_fault` of each symbol that trades every day.
    """

    refusals: list[str]
    typical_bars: list[float]
    every_day: list[str]


def clean_batch(rows_path: str, options: CleanOptions, bars_path: str) -> Cleaned:
    # The later stages import this module, and would otherwise wait for pandas.
    from levycore.market.bars.clean import clean

    outcome = Cleaned([], [], [])

    def cleaned() -> Iterator[tuple[str, dict[int, SymbolBars]]]:
        for symbol, read in load_each(rows_path, dict[int, Rows]):
            try:
                if isinstance(read, DataError):
                    raise read
                by_size = {minutes: clean(rows, minutes, options) for minutes, rows in read.items()}
            except DataError as refusal:
                print(f"{symbol} is refused: {refusal}")
                outcome.refusals.append(str(refusal))
                continue
            longest = by_size[max(by_size)]
            outcome.typical_bars.append(float(np.nanmedian(longest.trades)))
            if longest.every_day:
                outcome.every_day.append(longest.calendar_fault)
            yield symbol, by_size

    save_each(bars_path, cleaned())
    return outcome


def label_of(bars: AlignedBars) -> Label:
    return Label(bars.symbols, bars.bar_minutes, origin(bars.synthetic), clock=bars.clock)


class BarStore:
    """The cleaned bars in some batches' files: all of them, or those of some `symbols`."""

    def __init__(
        self,
        paths: Iterable[str],
        symbols: Collection[str] | None = None,
        clock: Clock = PAPERS_CLOCK,
    ) -> None:
        self.clock = clock
        self.series: dict[str, dict[int, SymbolBars]] = {}
        for path in paths:
            self.series.update(load_each(path, dict[int, SymbolBars], symbols))

    def of(self, label: Label) -> AlignedBars:
        return self.aligned(label.symbols, label.bar_minutes)

    def each(self, symbols: Iterable[str], minutes: int) -> dict[str, SymbolBars]:
        return {symbol: self.series[symbol][minutes] for symbol in symbols}

    def aligned(self, symbols: Sequence[str], minutes: int) -> AlignedBars:
        """The bars that all the symbols have, with known trades."""
        return align(self.each(symbols, minutes), minutes, self.clock.unit).counted()

    def times_of_day(self, bars: AlignedBars) -> Array:
        """A code for each bar's place in its day.

        A half day has places of its own, since its noon is a close.
        """
        series = self.series[bars.symbols[0]][bars.bar_minutes]
        codes = series.day_kind * CODE_BASE**2 + series.place_in_the_day
        return codes[np.searchsorted(series.time, bars.time)]

    def own_returns(self, symbols: Sequence[str], minutes: int) -> list[Array]:
        """Each symbol's returns that could be fitted, whether or not the others have them."""
        every = self.each(symbols, minutes).values()
        return [bars.returns[bars.are_increments] for bars in every]


def accepted_bars(inputs: Any, symbols: Collection[str] | None = None) -> BarStore:
    """The cleaned bars in a rule's input `bars`, on the clock in its input `accepted`."""
    return BarStore(inputs.bars, symbols, load(inputs.accepted, Clock))
