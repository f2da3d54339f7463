"""A table as a file gives it, before its cells are understood."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from levycore.market.options import AmbiguityError, DataError
from levycore.market.recognise.layouts import Layout, format_header

Array = NDArray[Any]
Columns = dict[str, Array]
# What R, pandas, SAS and databases write in an empty cell.
NO_CODE = {"NA", "<NA>", "NaN", "nan", "None", "NULL", "null", "\\N", "."}
# How spreadsheets and pandas may save a whole number.
WHOLE_AS_FLOAT = re.compile(r"^(-?\d+)\.0$")


def is_text(column: pa.Array) -> bool:
    return pa.types.is_string(column.type)


def as_mask(mask: pa.Array) -> Array:
    return np.asarray(pc.fill_null(mask, False) if mask.null_count else mask)


def distinct(column: pa.Array) -> tuple[list[str], Array]:
    """A column's values as trimmed text, and each row's index among them. Some may be on no row."""
    if not pa.types.is_dictionary(column.type) or column.null_count:
        column = pc.fill_null(column.cast(pa.string()), "").dictionary_encode()
    trimmed = (str(value).strip() for value in column.dictionary.to_pylist())
    cells = [WHOLE_AS_FLOAT.sub(r"\1", cell) for cell in trimmed]
    return cells, np.asarray(column.indices, np.int64)


def distinct_codes(column: pa.Array) -> tuple[list[str], Array]:
    """A column's codes as `distinct` gives them, with NA and its kin as empty text.

    It is not for symbols, since NA is one.
    """
    cells, codes = distinct(column)
    return ["" if cell in NO_CODE else cell for cell in cells], codes


def constant(text: str, size: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(size, np.int32), [text])


def refusal(
    source: str,
    layout: Layout,
    row: int,
    role: str,
    cell: str,
    problem: str,
    settled_by: str | None,
) -> DataError:
    """The error for a bad cell, which names its file, row and column.

    `settled_by` names the setting that would settle the matter, if there is one.
    """
    message = (
        f"{source}, row {row}: {layout.name(role) or role} is {cell}, {problem} The header is "
        f"{format_header(layout.header)}."
    )
    return AmbiguityError(message, settled_by) if settled_by else DataError(message)


@dataclass
class Dialect:
    """How one table writes its dates, times and numbers.

    What one chunk settles holds for the chunks after it.
    """

    date_order: str | None = None
    decimal: str | None = None
    # A time of day in digits alone: seconds after midnight, hhmmss or hhmm.
    time_digits: str | None = None
    price_scale: int | None = None
    time_format: str | None = None
    # What the stamps claim: "naive" for no zone, "utc" for Z or epochs, "zoned" for another zone or
    # offset.
    zone_kind: str | None = None


@dataclass(frozen=True)
class RawTable:
    """A chunk of a table, with one column for each role in `layout`."""

    source: str
    layout: Layout
    columns: dict[str, pa.Array]
    # The rows' numbers, as the user's editor shows them.
    rows: Array
    # Which of the chunk's symbols each row belongs to.
    symbol_index: Array
    # Whether a dot may be taken for the decimal mark when no cell proves it.
    dot_by_default: bool = True

    def keep(self, mask: Array) -> Self:
        if mask.all():
            return self
        chosen = pa.array(mask)
        columns = {role: column.filter(chosen) for role, column in self.columns.items()}
        return replace(
            self, columns=columns, rows=self.rows[mask], symbol_index=self.symbol_index[mask]
        )

    def refuse(
        self, index: int, role: str, problem: str, settled_by: str | None = None
    ) -> NoReturn:
        cell = self.columns[role][int(index)].as_py()
        if cell in (None, ""):
            text = "empty"
        elif isinstance(cell, float):
            text = repr(f"{cell:.15g}")
        else:
            text = repr(str(cell)[:60])
        raise refusal(self.source, self.layout, self.rows[index], role, text, problem, settled_by)

    def require(self, good: Array, role: str, problem: str) -> None:
        if not good.all():
            self.refuse(int(np.argmin(good)), role, problem)


class Cells(NamedTuple):
    """A chunk of a table: the columns that its layout needs, by position, and the rows' numbers."""

    columns: dict[int, pa.Array]
    rows: Array


@dataclass(frozen=True)
class Table:
    """A table whose header is known.

    `read` gives the cells for some roles by position, and may be called once.
    """

    source: str
    layout: Layout
    read: Callable[[dict[int, str]], Iterator[Cells]]
    dot_by_default: bool = True

    def chunks(self) -> Iterator[RawTable]:
        """The table's chunks, with their columns by role.

        A wide table's chunks come a symbol at a time, as if it had a column of symbols.
        """
        for cells, rows in self.read(self.layout.roles):
            for symbol, layout in (self.layout.groups or {"": self.layout}).items():
                columns = {role: cells[at] for role, at in layout.positions.items()}
                if symbol:
                    columns["symbol"] = constant(symbol, rows.size)
                if layout.day:
                    columns["date"] = constant(layout.day, rows.size)
                yield RawTable(
                    self.source,
                    layout,
                    columns,
                    rows,
                    np.zeros(rows.size, np.intp),
                    self.dot_by_default,
                )
