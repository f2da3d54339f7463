"""The paper's Tables 3 and 4, and the account of what was read and dropped."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass

from levycore.estimate.descriptive import describe
from levycore.market.bars.aligned import TRADES_A_UNIT
from levycore.market.bars.series import Entry, Source
from levycore.origins import origin
from levycore.present.columns import SYMBOL, SYMBOL_KEYS, Column, Row, table
from levycore.study.clean import BarStore

MOMENTS = [Column(key, key) for key in ("n", "mean", "stdev", "min", "max", "median")]
MOMENTS += [Column("m2", "m₂"), Column("m3", "m₃"), Column("m4", "m₄")]
MOMENT_KEYS = [*SYMBOL_KEYS, *(column.key for column in MOMENTS)]
DIVISORS = "Minutes is the length of a bar. stdev divides by n − 1, and the central moments m₂, m₃ and m₄ by n."


@dataclass(frozen=True)
class Description:
    """One symbol at one bar size. `trades` and `returns` are statistics by name."""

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

    def cells(self) -> Row:
        return {"symbol": self.symbol, "bar_minutes": self.bar_minutes, "data_origin": origin(self.synthetic)}


def describe_symbols(store: BarStore, symbols: Sequence[str], bar_minutes: Sequence[int]) -> Iterator[Description]:
    for minutes in bar_minutes:
        for symbol in symbols:
            bars = store.series[symbol][minutes]
            yield Description(
                symbol=symbol,
                bar_minutes=minutes,
                synthetic=bars.synthetic,
                first_day=bars.first_day,
                last_day=bars.last_day,
                trades=describe(bars.trades / TRADES_A_UNIT),
                returns=describe(bars.returns),
                account=bars.account,
                sources=bars.sources,
                warnings=bars.warnings,
            )


def data_warnings(series: Iterable[Description]) -> list[str]:
    return list(dict.fromkeys(f"{one.symbol}: {warning}" for one in series for warning in one.warnings))


@table(
    "trades",
    "Trades a bar, in thousands (the paper's Table 3)",
    DIVISORS,
    [*SYMBOL, *MOMENTS],
    about="`n`, `mean`, `stdev`, `min`, `max`, `median`, central moments `m2`, `m3`, `m4`, `first_day`, `last_day`",
    first=MOMENT_KEYS,
)
def trades_table(series: Iterable[Description]) -> Iterator[Row]:
    return (one.cells() | one.trades | {"first_day": one.first_day, "last_day": one.last_day} for one in series)


@table(
    "returns",
    "Log returns, close to close (the paper's Table 4)",
    DIVISORS,
    [*SYMBOL, *MOMENTS],
    about="The statistics of `trades`",
    first=MOMENT_KEYS,
)
def returns_table(series: Iterable[Description]) -> Iterator[Row]:
    return (one.cells() | one.returns for one in series)


@table(
    "cleaning",
    "What was dropped or kept, and why",
    "Times are the exchange's. A bar that is dropped also takes away the next bar's return.",
    [
        *SYMBOL,
        *(Column("action", "Action"), Column("count", "Count"), Column("unit", "Unit")),
        *(Column("reason", "Reason", wraps=True), Column("first", "First")),
    ],
    about="`action`, `count`, `unit`, `reason`, and the time of the `first` case",
)
def cleaning_table(series: Iterable[Description]) -> Iterator[Row]:
    return (one.cells() | asdict(entry) for one in series for entry in one.account)


@table(
    "inputs",
    "The files, and how they were read",
    "A file whose bars do not divide a bar size is not used for that size.",
    [*SYMBOL, Column("file", "File", wraps=True), Column("rows", "Rows"), Column("read_as", "Read as", wraps=True)],
    about="`file`, its `rows`, how it was `read_as`, and whether it was `used` for this bar size",
)
def inputs_table(series: Iterable[Description]) -> Iterator[Row]:
    return (one.cells() | asdict(source) for one in series for source in one.sources)


TABLES = [trades_table, returns_table, cleaning_table, inputs_table]
