"""The paper's Tables 3 and 4, and the account of what was read and dropped."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

from levycore.origins import origin
from levycore.present.tables.columns import SYMBOL, SYMBOL_KEYS, Column, Row, table
from levycore.study.describe import Description

MOMENTS = [Column(key, key) for key in ("n", "mean", "stdev", "min", "max", "median")]
MOMENTS += [Column("m2", "m₂"), Column("m3", "m₃"), Column("m4", "m₄")]
MOMENT_KEYS = [*SYMBOL_KEYS, *(column.key for column in MOMENTS)]
DIVISORS = (
    "Minutes is the length of a bar. stdev divides by n − 1, and the central moments m₂, m₃ and "
    "m₄ by n."
)


def _cells(one: Description) -> Row:
    return {
        "symbol": one.symbol,
        "bar_minutes": one.bar_minutes,
        "data_origin": origin(one.synthetic),
    }


@table(
    "trades",
    "{clock.heading} a bar, in {clock.unit_name}s (the paper's Table 3)",
    DIVISORS,
    [*SYMBOL, *MOMENTS],
    about=(
        "`n`, `mean`, `stdev`, `min`, `max`, `median`, central moments `m2`, `m3`, `m4`, "
        "`first_day`, `last_day`"
    ),
    first=MOMENT_KEYS,
)
def trades_table(series: Iterable[Description]) -> Iterator[Row]:
    for one in series:
        yield {**_cells(one), **one.trades, "first_day": one.first_day, "last_day": one.last_day}


@table(
    "returns",
    "Log returns, close to close (the paper's Table 4)",
    DIVISORS,
    [*SYMBOL, *MOMENTS],
    about="The statistics of `trades`",
    first=MOMENT_KEYS,
)
def returns_table(series: Iterable[Description]) -> Iterator[Row]:
    return (_cells(one) | one.returns for one in series)


@table(
    "cleaning",
    "What was dropped or kept, and why",
    "Times are the exchange's. A bar that is dropped also takes away the next bar's return. A "
    "hole is a run of missing bars, a stub is a row that starts at the close, and a stray print "
    "is an outlying price.",
    [
        *SYMBOL,
        Column("action", "Action"),
        Column("count", "Count"),
        Column("unit", "Unit"),
        Column("reason", "Reason", wraps=True),
        Column("first", "First"),
    ],
    about="`action`, `count`, `unit`, `reason`, and the time of the `first` case",
)
def cleaning_table(series: Iterable[Description]) -> Iterator[Row]:
    return (_cells(one) | asdict(entry) for one in series for entry in one.account)


@table(
    "inputs",
    "The files, and how they were read",
    "A file whose bars do not divide a bar size is not used for that size.",
    [
        *SYMBOL,
        Column("file", "File", wraps=True),
        Column("rows", "Rows"),
        Column("read_as", "Read as", wraps=True),
    ],
    about="`file`, its `rows`, how it was `read_as`, and whether it was `used` for this bar size",
)
def inputs_table(series: Iterable[Description]) -> Iterator[Row]:
    return (_cells(one) | asdict(source) for one in series for source in one.sources)
