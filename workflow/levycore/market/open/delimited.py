"""Delimited text as people save it: any separator, titles above the header, footers below."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from levycore.market.options import DataError, ReadOptions
from levycore.market.raw import Cells, Table
from levycore.market.recognise.headers import HEADER_SEARCH_ROWS, find_header_among
from levycore.market.recognise.layouts import OPTIONAL

SEPARATORS = ",;\t|"
FEW_VALUES = (
    "symbol",
    "suffix",
    "instrument",
    "event",
    "correction",
    "condition",
    "venue",
    "origin",
)
PLAIN_NUMBERS = {"time": r"[1-9]\d{8,18}", "price": r"\d+(\.\d+)?", "trades": r"\d+(\.0)?"}
PLAIN_NUMBERS |= dict.fromkeys(OPTIONAL, PLAIN_NUMBERS["price"])

Types = dict[int, pa.DataType]


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _is_data(line: str, separator: str) -> bool:
    """Whether a row of the wrong length looks like data. A footer or a blank is skipped."""
    if line.strip()[:1].isdigit():
        return True
    return bool(re.match(r"[^\d#]*\d", line)) and len(_cells(line, separator)) > 1


def _number_columns(roles: dict[int, str], rows: list[list[str]]) -> Types:
    """Columns whose first rows are plain numbers: parsing those directly is much quicker."""
    types = {}
    for at, role in roles.items():
        if role not in PLAIN_NUMBERS:
            continue
        if all(at < len(row) and re.fullmatch(PLAIN_NUMBERS[role], row[at]) for row in rows):
            types[at] = pa.int64() if role == "time" else pa.float64()
    return types


def _as_one_array(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _parse(
    source: str, block: bytes, separator: str, passed: int, width: int, types: Types
) -> tuple[Cells, int]:
    """The columns in `types` of a block that follows `passed` lines, and its number of lines."""
    odd_rows: list[tuple[int, str]] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows.append((row.number, row.text))
        return "error" if _is_data(row.text, separator) else "skip"

    named = {str(position): kind for position, kind in types.items()}
    names = [str(position) for position in range(width)]
    reading = pyarrow.csv.ReadOptions(
        column_names=names, use_threads=False, block_size=len(block) + 1
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
    )
    converting = pyarrow.csv.ConvertOptions(include_columns=list(named), column_types=named)
    try:
        table = pyarrow.csv.read_csv(pa.BufferReader(block), reading, parsing, converting)
    except pa.ArrowInvalid as error:
        if odd_rows and _is_data(odd_rows[-1][1], separator):
            number, text = odd_rows[-1]
            raise DataError(
                f"{source}, row {passed + number}: {text[:80]!r} does not have the header's "
                f"{width} fields. Remove the row if it is cut off, or put quotes around numbers "
                "that contain the separator."
            ) from error
        raise DataError(
            f"{source} cannot be read as a table ({error}). Export it again."
        ) from error
    lines = table.num_rows + len(odd_rows)
    rows = np.arange(passed + 1, passed + 1 + lines)
    if odd_rows:
        rows = np.delete(rows, [number - 1 for number, _ in odd_rows])
    columns = {at: _as_one_array(table[str(at)]) for at in types}
    return Cells(columns, rows), lines


def read_delimited(
    source: str, first_block: bytes, blocks: Iterator[bytes], options: ReadOptions
) -> Table:
    start = first_block[: 2**20]
    top = start.splitlines(keepends=True)[: 3 * HEADER_SEARCH_ROWS]
    lines = [line.decode(errors="replace").rstrip("\r\n") for line in top]
    marks = [mark for mark in SEPARATORS if mark == "," or mark.encode() in start]
    splits = {mark: [_cells(line, mark) for line in lines] for mark in marks}
    separator, skipped, layout = find_header_among(source, dict(splits), options)
    first_rows = [cells for cells in splits[separator][skipped:] if any(cells)]
    first = next(iter(first_rows), [])
    width = len(layout.header)
    # Some programs end the header, or each row but not the header, with a separator.
    if not any(first[width:]) and not any(layout.header[len(first) :]):
        width = len(first)
    spaced_quote = f'{separator} "'.encode()
    coded = pa.dictionary(pa.int32(), pa.string())

    def chunks(roles: dict[int, str]) -> Iterator[Cells]:
        as_text = {at: coded if role in FEW_VALUES else pa.string() for at, role in roles.items()}
        numbers: Types = {}
        if separator == "," and options.decimal != ",":
            numbers = _number_columns(roles, first_rows)
        passed = skipped
        for block in filter(None, chain([first_block[sum(map(len, top[:skipped])) :]], blocks)):
            if spaced_quote in start:
                block = block.replace(spaced_quote, f'{separator}"'.encode())
            if not block.endswith((b"\n", b"\r")):
                block += b"\n"
            try:
                cells, lines = _parse(source, block, separator, passed, width, as_text | numbers)
            except DataError:
                # As text, a cell of another form can be understood, or named in a message.
                cells, lines = _parse(source, block, separator, passed, width, as_text)
            passed += lines
            yield cells

    return Table(source, layout, chunks, dot_by_default=separator == ",")
