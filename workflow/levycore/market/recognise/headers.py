"""Finding the header among a table's first rows: under titles, in two rows, or absent."""

import re
from collections.abc import Sequence
from dataclasses import replace

from levycore.market.find.names import file_name
from levycore.market.options import DataError, NotATable, ReadOptions
from levycore.market.recognise.layouts import Layout, format_header, recognise
from levycore.market.recognise.refusals import unusable
from levycore.market.recognise.vendors import UNNAMED, VENDORS

HEADER_SEARCH_ROWS = 60
VALUE = re.compile(r"\s*[-+$]?\d[\d\s.,:/TZe+-]*")
DATE_OF_A_PARTITION = re.compile(r"(?i)\bdate=(\d{4}-?\d\d-?\d\d)[^/\\]*[/\\]")
DATE_IN_A_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-2]\d|3[01])(?!\d)"
)

Rows = Sequence[Sequence[str]]


def _is_data(row: Sequence[str]) -> bool:
    values = [bool(VALUE.fullmatch(cell)) for cell in row]
    # A stamp may have words in it, such as a month or a zone.
    others = (cell for cell, value in zip(row, values) if not value)
    has_worded_stamp = any(re.search(r"\d:\d\d", cell) for cell in others)
    fewest_values = 1 if has_worded_stamp else 2
    return sum(values) >= fewest_values


def _filled(rows: Rows, places: range) -> int | None:
    """The first of these rows that is not blank."""
    return next((at for at in places if any(cell.strip() for cell in rows[at])), None)


def _names_the_index(row: Sequence[str]) -> bool:
    """Whether a row holds only the names of an index.

    pandas puts the index's name on a row of its own, under a header of two rows.
    """
    names = [cell for cell in row if cell.strip()]
    return 2 * len(names) <= len(row) and all(name.strip()[0].isalpha() for name in names)


def _two_rows(rows: Rows, above: int, at: int, options: ReadOptions) -> tuple[int, Layout]:
    """The first row under a header of two rows, and that header's layout.

    One row has the symbols, and the other the fields. A merged cell stands for the empty ones after
    it.
    """
    upper = list(rows[above])
    for k in range(1, len(upper)):
        upper[k] = upper[k] or upper[k - 1]
    padded_upper = upper + upper[-1:] * len(rows[at])
    header = [f"{top} {bottom}" for top, bottom in zip(padded_upper, rows[at])]
    below = _filled(rows, range(at + 1, len(rows)))
    if below is not None and _names_the_index(rows[below]):
        padded_below = [*rows[below], *[""] * len(header)]
        named = [own.strip() or name for name, own in zip(header, padded_below)]
        return below + 1, recognise(named, options)
    return at + 1, recognise(header, options)


def _header_at(source: str, rows: Rows, at: int, options: ReadOptions) -> tuple[int, Layout]:
    layout = _dated(source, recognise(rows[at], options))
    above = _filled(rows, range(at - 1, -1, -1))
    if above is not None and (above == at - 1 or not layout.usable):
        start, wide = _two_rows(rows, above, at, options)
        under_a_title = layout.usable and rows[above][0] and start == at + 1
        if wide.groups and not under_a_title:
            return start, wide
    return at + 1, layout


def _vendors_own(source: str, rows: Rows, options: ReadOptions) -> Layout | None:
    name = file_name(source)
    for vendor in VENDORS:
        for form in vendor.headerless:
            if not re.search(form.file_name, name):
                continue
            header = form.header.split(",")
            lines = (",".join(row) for row in rows if len(row) == len(header))
            if any(re.fullmatch(form.row, line) for line in lines):
                return recognise(header, options, vendor)
    return None


def _dated(source: str, layout: Layout) -> Layout:
    """The layout, with the date in the file's name or partition folder if the rows have none."""
    folder = DATE_OF_A_PARTITION.search(source)
    if folder and "date" not in layout.positions:
        return replace(layout, day=folder[1])
    dates = set(DATE_IN_A_NAME.findall(file_name(source)))
    if len(dates) == 1 and "date" not in layout.positions and layout.key("time") not in UNNAMED:
        return replace(layout, day="-".join(dates.pop()))
    return layout


def layout_of(source: str, header: Sequence[str], options: ReadOptions) -> Layout:
    """The layout of columns that are known to be a table's. `column_names` replaces their names."""
    if options.column_names and len(options.column_names) != len(header):
        raise NotATable(
            f"{source} has {len(header)} columns ({format_header(header)}), and `column_names` has "
            f"{len(options.column_names)}. Give one name for each column, such as time,price,size."
        )
    layout = _dated(source, recognise(options.column_names or header, options))
    if not layout.usable:
        raise unusable(source, layout, options)
    return layout


def find_header(source: str, rows: Rows, options: ReadOptions) -> tuple[int, Layout]:
    """The index of the first row under the header, and the table's layout."""
    first_data = next((at for at, row in enumerate(rows) if _is_data(row)), None)
    if options.column_names and first_data is not None:
        return first_data, layout_of(source, rows[first_data], options)
    found = None
    for at, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        candidate = None
        if len(row) > 1 and not _is_data(row):
            candidate = _header_at(source, rows, at, options)
        # Of two headers in a row, the lower one names the columns.
        if candidate and candidate[1].usable and (not found or found[0] == at):
            found = candidate
        elif found:
            break
    if found:
        return found[0], _dated(source, found[1])
    above = [row for row in rows[:first_data] if any(row)]
    if first_data is None or any(2 * len(row) > len(rows[first_data]) for row in above):
        widest: Sequence[str] = max(reversed(above), key=len, default=[])
        raise unusable(source, recognise(widest, options), options)
    layout = _vendors_own(source, rows, options)
    if layout and layout.usable:
        return first_data, _dated(source, layout)
    raise NotATable(
        f"{source} has no header: its first row is {format_header(rows[first_data])}. Name its "
        "columns in order with `column_names`, such as time,price,size. Only a bar's number of "
        "trades may be called trades, and never a size or a volume."
    )


def find_header_among(
    source: str, splits: dict[str, Rows], options: ReadOptions
) -> tuple[str, int, Layout]:
    """The separator that fits, the index of the first row under the header, and the layout.

    `splits` has the lines as each of several separators splits them.
    """
    refusals = []
    for separator in sorted(splits, key=lambda separator: -sum(map(len, splits[separator]))):
        try:
            return separator, *find_header(source, splits[separator], options)
        except DataError as refusal:
            refusals.append(refusal)
    raise refusals[0]
