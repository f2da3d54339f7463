"""Formats that come a row at a time: workbooks and JSON."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from levycore.market.options import DataError, ReadOptions
from levycore.market.raw import Cells, Table
from levycore.market.recognise.headers import HEADER_SEARCH_ROWS, find_header
from levycore.market.recognise.layouts import recognise
from levycore.market.recognise.vendors import JSON_HEADER

ROWS_A_PIECE = 50_000
BETWEEN_VALUES = re.compile(r"[\s,]*")


def _text(cell: Any) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def table_of_rows(
    source: str, rows: Iterator[Sequence[Any]], options: ReadOptions, first_number: int = 1
) -> Table:
    top = list(islice(rows, 3 * HEADER_SEARCH_ROWS))
    skipped, layout = find_header(source, [[_text(cell) for cell in row] for row in top], options)

    def chunks(roles: dict[int, str]) -> Iterator[Cells]:
        number = first_number + skipped
        rest = chain(top[skipped:], rows)
        while chunk := list(islice(rest, ROWS_A_PIECE)):
            texts = {at: [_text(row[at]) if at < len(row) else "" for row in chunk] for at in roles}
            numbers = np.arange(len(chunk)) + number
            yield Cells({at: pa.array(cells, pa.string()) for at, cells in texts.items()}, numbers)
            number += len(chunk)

    return Table(source, layout, chunks)


def sheets(source: str, stream: IO[bytes]) -> dict[str, Iterator[Sequence[Any]]]:
    """The rows of each of a workbook's sheets, which are read when they are asked for."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except (KeyError, ValueError, SyntaxError, OSError) as error:
        raise DataError(f"{source} is not a whole workbook ({error}). Save it again.") from error
    for sheet in book.worksheets:
        # Some writers state a wrong size, and openpyxl would stop there.
        sheet.reset_dimensions()
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}


def _values(source: str, blocks: Iterator[bytes]) -> Iterator[Any]:
    """Each value at the top of a JSON text, or in a list there, without holding the whole text."""
    decoder = json.JSONDecoder()
    text = ""
    at = 0
    lines = 0
    in_list = False
    while True:
        at = BETWEEN_VALUES.match(text, at).end()  # type: ignore[union-attr]
        if text.startswith("]" if in_list else "[", at):
            at += 1
            in_list = not in_list
            continue
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            # Doubling what is held keeps the time linear for one very large value.
            more = b"".join(islice(blocks, 1 + (len(text) - at) // 2**22)).decode()
            if not more and at == len(text) and not in_list:
                return
            if not more:
                where = f"{source}, line {lines + error.lineno}"
                raise DataError(
                    f"{where}: this is not valid JSON ({error.msg}). Export it again."
                ) from error
            lines += text.count("\n", 0, at)
            text = text[at:] + more
            at = 0
        else:
            yield value


def _column_name(name: Any) -> str:
    """A column's name as text. One of several levels comes as a list."""
    return " ".join(map(str, name)) if isinstance(name, list) else str(name)


def _from_pandas(content: dict[str, Any], options: ReadOptions) -> list[dict[str, Any]] | None:
    """The records of pandas' orients split, columns and index, or of a mapping of lists."""
    if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
        names = [_column_name(name) for name in content["columns"]]
        index = content.get("index", range(len(content["data"])))
        return [{"": label} | dict(zip(names, row)) for label, row in zip(index, content["data"])]
    lists = {}
    for name, cells in content.items():
        if isinstance(cells, list):
            lists[name] = dict(enumerate(cells))
    parts: dict[str, Any] = lists or content
    if not parts or not all(isinstance(part, dict) for part in parts.values()):
        return None
    if any(isinstance(cell, list | dict) for cell in next(iter(parts.values())).values()):
        return None
    # The outer keys of the orient index are labels, which begin with a digit.
    keyed_by_labels = not lists and all(name[:1].isdigit() for name in parts)
    if keyed_by_labels and not recognise(["", *parts], options).usable:
        return [{"": label} | record for label, record in parts.items()]
    if lists and not recognise(list(lists), options).usable:
        return None
    labels = next(iter(parts.values()))
    records = []
    for label in labels:
        record = {name: cells.get(label) for name, cells in parts.items()}
        records.append({"": label} | record)
    return records


def _records(content: Any, options: ReadOptions) -> list[dict[str, Any]]:
    """A list of records, also as Polygon (`results`), Alpaca (`bars`) and pandas wrap it."""
    if isinstance(content, list):
        return [record for item in content for record in _records(item, options)]
    if not isinstance(content, dict) or content.get("resultsCount") == 0:
        return []
    if isinstance(content.get(JSON_HEADER), dict):
        return [content.pop(JSON_HEADER) | content]
    if not any(isinstance(value, list | dict) for value in content.values()):
        return [content]
    records = _from_pandas(content, options)
    if records is not None:
        return records
    wrapped = (content.get(key) for key in ("results", "bars", "trades", "data"))
    inner = next((value for value in wrapped if isinstance(value, list | dict)), None)
    if isinstance(inner, dict):
        records = []
        for symbol, items in inner.items():
            records.extend({"symbol": symbol, **record} for record in _records(items, options))
        return records
    labels = {key: content[key] for key in ("ticker", "symbol") if key in content}
    return [content] if inner is None else [labels | record for record in _records(inner, options)]


def json_table(source: str, blocks: Iterator[bytes], options: ReadOptions) -> Table | None:
    values = _values(source, blocks)
    first = next(values, None)
    values = chain([first], values)
    if isinstance(first, list) and first and not isinstance(first[0], dict):
        return table_of_rows(source, values, options)
    records = (record for value in values for record in _records(value, options))
    top = list(islice(records, ROWS_A_PIECE))
    if not top:
        return None
    keys = list(dict.fromkeys(key for record in top for key in record))
    # Alpaca marks only its cancelled and corrected trades, and the first may come late.
    if {"t", "x", "p", "s"} <= set(keys) and "u" not in keys:
        keys.append("u")
    rows = ([record.get(key) for key in keys] for record in chain(top, records))
    return table_of_rows(source, chain([keys], rows), options, first_number=0)
