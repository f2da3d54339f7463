"""How a table is declared: its words, its columns, and the function that gives its rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from levycore.clocks import TRADES, Clock
from levycore.notation import symbol_of
from levycore.study.labels import Label

# A table's cells by the names of their columns.
Row = dict[str, Any]
Results = TypeVar("Results")
# The key of a cell that goes into the caption, and is no column.
OTHER_FAMILIES = "other_families"
# The form of a weight or of a sum of money, which may be of any size.
AMOUNT = "amount"


@dataclass(frozen=True)
class Column:
    key: str
    header: str
    form: str = ""
    wraps: bool = False
    # Whether it serves only to compare with the paper, which a clock of volume rules out.
    for_the_paper: bool = False
    # Whether its cells are names from the code, which a page shows as symbols or words.
    coded: bool = False


def label_cells(label: Label) -> Row:
    row: Row = {}
    if label.title:
        row["of"] = label.title
    else:
        row["symbol1"] = label.symbols[0]
        row["symbol2"] = label.symbols[1]
    row["bar_minutes"] = label.bar_minutes
    row["data_origin"] = label.data_origin
    row["status"] = label.status
    row["note"] = label.note
    row[OTHER_FAMILIES] = label.other_families
    return row


ESTIMATES = Column("", "")
BAR_MINUTES = Column("bar_minutes", "Minutes")
STATUS = Column("status", "Status")
PAIR = [Column("name", "Pair"), BAR_MINUTES]
SYMBOL = [Column("name", "Symbol"), BAR_MINUTES]
PAIR_KEYS = ["symbol1", "symbol2", "bar_minutes"]
SYMBOL_KEYS = ["symbol", "bar_minutes"]
ERRORS = "Standard errors, in brackets, allow for serial dependence within blocks of days."


@dataclass(frozen=True)
class Look:
    """How a table is laid out.

    `columns` are those on a page, where ESTIMATES stands for whatever was fitted. `first` lead the
    CSV file. The title, the notes and the headers may have fields such as {clock.noun}.
    """

    name: str
    title: str
    note: str
    columns: Sequence[Column]
    first: Sequence[str] = ()
    # Whether each stock's columns stand in a panel of their own.
    by_stock: bool = False
    # In place of a `note` that compares with the paper.
    note_on_volume: str = ""
    # Which of the paper's tables this is, as long as its fits have the paper's families.
    in_the_paper: str = ""

    def on(self, clock: Clock) -> "Look":
        """This look with its words filled in. Only trades are compared with the paper."""
        note = self.note
        columns = self.columns
        if clock.name != TRADES:
            note = self.note_on_volume or note
            columns = [column for column in columns if not column.for_the_paper]
        return replace(
            self,
            title=self.title.format(clock=clock),
            note=note.format(clock=clock),
            columns=[replace(one, header=one.header.format(clock=clock)) for one in columns],
        )

    def shown(self, keys: Iterable[str]) -> list[Column]:
        estimated = [key.removesuffix("_se") for key in keys if key.endswith("_se")]
        shown = []
        for column in self.columns:
            if column == ESTIMATES:
                shown += [Column(key, symbol_of(key)) for key in estimated]
            else:
                shown.append(column)
        return shown


@dataclass(frozen=True)
class Spec(Generic[Results]):
    """A table's declaration: its look, and the function that gives its rows.

    `about` describes the columns of the CSV file, for results/README.md.
    """

    look: Look
    about: str
    rows: Callable[[Results], Iterable[Row]]

    @property
    def name(self) -> str:
        return self.look.name


def table(
    name: str,
    title: str,
    note: str,
    columns: Sequence[Column],
    about: str,
    first: Sequence[str] = (),
    by_stock: bool = False,
    note_on_volume: str = "",
    in_the_paper: str = "",
) -> Callable[[Callable[[Results], Iterable[Row]]], Spec[Results]]:
    """Declare a table, on the function from a stage's results to its rows."""
    look = Look(name, title, note, columns, first, by_stock, note_on_volume, in_the_paper)
    return lambda rows: Spec(look, about, rows)
