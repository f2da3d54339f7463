"""The paper's Tables 3 and 4, and the account of what was read and dropped."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from levycore.estimate.bars.descriptive import describe
from levycore.market.bars.cautions import as_lines, uneven_ends
from levycore.market.bars.series import Entry, Source
from levycore.study.clean import BarStore


@dataclass(frozen=True)
class Description:
    """The summary statistics of one symbol at one bar size, and the account of its reading.

    `trades` and `returns` are statistics by name.
    """

    symbol: str
    bar_minutes: int
    synthetic: bool
    first_day: str
    last_day: str
    trades: dict[str, float]
    returns: dict[str, float]
    account: list[Entry]
    sources: list[Source]
    warnings: list[str]


def describe_symbols(
    store: BarStore, symbols: Sequence[str], bar_minutes: Sequence[int]
) -> Iterator[Description]:
    for minutes in bar_minutes:
        uneven = uneven_ends(store.each(symbols, minutes))
        for symbol in symbols:
            bars = store.series[symbol][minutes]
            yield Description(
                symbol=symbol,
                bar_minutes=minutes,
                synthetic=bars.synthetic,
                first_day=bars.first_day,
                last_day=bars.last_day,
                trades=describe(bars.trades / store.clock.unit),
                returns=describe(bars.returns),
                account=bars.account,
                sources=bars.sources,
                warnings=[*uneven[symbol], *bars.warnings],
            )


def data_warnings(series: Iterable[Description]) -> list[str]:
    return as_lines((one.symbol, warning) for one in series for warning in one.warnings)
