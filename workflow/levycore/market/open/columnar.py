"""Formats whose columns have types: Parquet, Feather, Stata, and a user's own DataFrame."""

import struct
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from levycore.market.open.containers import require_size
from levycore.market.options import DataError, ReadOptions
from levycore.market.raw import Cells, Table
from levycore.market.recognise.headers import layout_of
from levycore.market.recognise.layouts import OPTIONAL

ROWS_A_PIECE = 200_000
BYTES_A_CELL = 16

# The names of a file's columns, and a function from some of them to chunks that have those.
Opened = tuple[list[str], Callable[[list[str]], Iterator[pa.RecordBatch]]]


def _with_dates(batch: pa.RecordBatch, days: set[str]) -> pa.RecordBatch:
    """The batch with the columns named in `days` turned from days since 1970 into dates."""
    if days.isdisjoint(batch.schema.names):
        return batch
    columns = {name: batch[name] for name in batch.schema.names}
    for name in days & columns.keys():
        columns[name] = columns[name].view(pa.int64()).cast(pa.int32()).cast(pa.date32())
    return pa.record_batch(columns)


def _parquet(stream: IO[bytes]) -> Opened:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False)
    # pandas stores its periods of a day as numbers, and says so only in its own notes.
    notes = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    days = {column["field_name"] for column in notes if column["numpy_type"] == "period[D]"}

    def chunks(names: list[str]) -> Iterator[pa.RecordBatch]:
        for batch in file.iter_batches(ROWS_A_PIECE, columns=names, use_threads=False):
            yield _with_dates(batch, days)

    return file.schema_arrow.names, chunks


def _feather(stream: IO[bytes]) -> Opened:
    file = pa.ipc.open_file(stream, options=pa.ipc.IpcReadOptions(use_threads=False))
    return file.schema.names, lambda names: map(file.get_batch, range(file.num_record_batches))


def _stata(stream: IO[bytes]) -> Opened:
    frames = pd.read_stata(stream, chunksize=ROWS_A_PIECE)
    chunks = (pa.RecordBatch.from_pandas(frame, preserve_index=False) for frame in frames)
    first = next(chunks, pa.record_batch({}))
    return first.schema.names, lambda names: chain([first], chunks)


def _column_name(name: Any) -> str:
    """A column's name as text. One of several levels comes as a tuple."""
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _frame(frame: pd.DataFrame) -> Opened:
    """A DataFrame's column names, and a function that reads those columns.

    An index is taken for columns, unless it only numbers the rows.
    """
    columns = [(_column_name(name), cells) for name, cells in frame.items()]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        unnamed_integers = level.name is None and level.dtype.kind in "iu"
        numbers_the_rows = unnamed_integers and not level.max() > 10**7
        if not numbers_the_rows and str(level.name) not in dict(columns):
            columns.insert(0, (str(level.name or "index"), level))

    def array(cells: pd.Series | pd.Index) -> pa.Array:
        if cells.dtype == object or isinstance(cells.dtype, pd.PeriodDtype):
            cells = cells.astype(object).map(str, na_action="ignore")
        return pa.table({"cells": pa.array(cells, from_pandas=True)})["cells"].combine_chunks()

    def chunks(names: list[str]) -> Iterator[pa.RecordBatch]:
        by_name = dict(columns)
        return iter([pa.record_batch({name: array(by_name[name]) for name in names})])

    return [name for name, _ in columns], chunks


# By the pattern of a file's first bytes.
FORMATS = {
    rb"PAR1": ("Parquet", _parquet),
    rb"ARROW1": ("Feather", _feather),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01": ("Stata", _stata),
}
DAMAGE = (pa.ArrowException, OSError, ValueError, struct.error)


def _flat(source: str, name: str, role: str, column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    # Arrow's functions do not mix kinds of text, so all become the kind that a CSV file gives.
    if pa.types.is_string_view(column.type) or pa.types.is_large_string(column.type):
        return column.cast(pa.string())
    if pa.types.is_timestamp(column.type) and (column.type.tz or "").startswith(("+", "-")):
        # Older versions of Arrow take a fixed offset for the name of a zone, and do not find it.
        return column.cast(pa.timestamp(column.type.unit, "UTC"))
    if not pa.types.is_nested(column.type):
        return column
    if role == "condition" and not pa.types.is_struct(column.type):
        return pc.binary_join(column.cast(pa.list_(pa.string())), ",")
    if role in ("event", "origin", *OPTIONAL):
        return pa.nulls(len(column), pa.string())
    raise DataError(f"{source}: the column {name} holds lists. Export one value in each cell.")


def columnar_table(source: str, pattern: bytes | None, stream: Any, options: ReadOptions) -> Table:
    """The table in a Parquet, Feather or Stata file, or in a DataFrame.

    `pattern` is its key in `FORMATS`. Without one, the `stream` is a DataFrame.
    """
    kind, opener = FORMATS[pattern] if pattern else ("pandas", _frame)

    def damaged(error: Exception) -> DataError:
        return DataError(f"{source} is not a whole {kind} file ({error}). Export it again.")

    try:
        names, batches = opener(stream)
    except DAMAGE as error:
        raise damaged(error) from error
    layout = layout_of(source, names, options)

    def chunks(roles: dict[int, str]) -> Iterator[Cells]:
        passed = 0
        try:
            for batch in batches(sorted({names[at] for at in roles})):
                columns = {}
                for at, role in roles.items():
                    columns[at] = _flat(source, names[at], role, batch[names[at]])
                rows = np.arange(passed, passed + batch.num_rows) + 1
                passed += batch.num_rows
                require_size(source, passed * len(roles) * BYTES_A_CELL, options.max_input_gb)
                yield Cells(columns, rows)
        except DataError:
            raise
        except DAMAGE as error:
            raise damaged(error) from error

    return Table(source, layout, chunks)
