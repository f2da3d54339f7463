"""Delimited text as people save it: any encoding, any separator, titles above the header."""

import codecs
import csv
import re

import numpy as np
import pyarrow as pa
import pyarrow.csv

from levycore.market.layouts import Layout, recognise, unrecognised
from levycore.market.options import DataError, ReadOptions
from levycore.market.raw import RawTable

HEADER_SEARCH_ROWS = 60
SEPARATORS = ",;\t|"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def as_utf8(source: str, data: bytes, options: ReadOptions) -> bytes:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), options.encoding)
    start = data[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").replace("\ufeff", "").encode()
    except UnicodeDecodeError as error:
        if encoding:
            raise DataError(
                f"{source}, byte {error.start}: this is not {encoding}. Set `encoding`, or save as UTF-8."
            ) from error
    # Times and numbers are the same in every Windows code page, so which one it is does not matter.
    return data.decode("cp1252", errors="replace").encode()


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(source: str, lines: list[str], options: ReadOptions) -> tuple[int, str, Layout]:
    widest: list[str] = []
    for number, line in enumerate(lines[:HEADER_SEARCH_ROWS]):
        for separator in SEPARATORS:
            cells = _cells(line, separator)
            layout = recognise(cells, options, source)
            if layout.usable:
                return number, separator, layout
            widest = max(widest, cells, key=len)
    raise unrecognised(source, widest)


def read_delimited(source: str, data: bytes, options: ReadOptions) -> RawTable:
    lines = [line.decode(errors="replace") for line in data[: 2**18].splitlines()]
    at, separator, layout = _find_header(source, lines, options)
    width = len(layout.header)
    first = next((cells for line in lines[at + 1 :] if any(cells := _cells(line, separator))), [])
    # Some programs end the header, or each row but not the header, with a separator.
    if not any(first[width:]) and not any(layout.header[len(first) :]):
        width = len(first)
    if f'{separator} "'.encode() in data[: 2**18]:
        data = data.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
    odd_rows: list[tuple[int, str]] = []

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows.append((row.number, row.text))
        return "error" if re.match(r"[^\d#]*\d", row.text) and len(_cells(row.text, separator)) > 1 else "skip"

    wanted = {role: str(position) for role, position in layout.positions.items()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
            pyarrow.csv.ReadOptions(
                skip_rows=at + 1,
                column_names=[str(i) for i in range(width)],
                use_threads=False,
                block_size=2**22,
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(
                include_columns=sorted(set(wanted.values())),
                column_types=dict.fromkeys(wanted.values(), pa.string()),
            ),
        )
    except pa.ArrowInvalid as error:
        if not odd_rows:
            raise DataError(f"{source} cannot be read as a table ({error}). Export it again.") from error
        raise _ragged(source, *odd_rows[-1], width) from error
    for number, text in odd_rows:
        if text.strip()[:1].isdigit():
            raise _ragged(source, number, text, width)
    skipped = np.array([number for number, _ in odd_rows], int) - (at + 2)
    rows = np.delete(np.arange(table.num_rows + skipped.size), skipped) + at + 2
    columns = {role: table[name].combine_chunks() for role, name in wanted.items()}
    return RawTable(source, layout, columns, rows, dot_by_default=separator == ",")


def _ragged(source: str, number: int, text: str, width: int) -> DataError:
    return DataError(
        f"{source}, row {number}: {text[:80]!r} does not have the header's {width} fields. "
        "Remove the row if it is cut off, or put quotes around numbers that contain the separator."
    )
