"""Rows that only look like trades.

What they have in common is that many of them add no volume of their own.
"""

import re
from contextlib import suppress

import numpy as np

from levycore.market.find.names import file_name
from levycore.market.options import DataError, HoldsQuotes, ReadOptions
from levycore.market.place.stamps import MINUTE
from levycore.market.raw import Array, RawTable, Table, distinct
from levycore.market.recognise.layouts import EVIDENCE, format_header
from levycore.market.recognise.numbers import read_numbers
from levycore.market.recognise.vendors import BOOK_COLUMNS, BOOK_NAMES

FEWEST_ROWS = 20
STRAY_SHARE = 0.05
REMEDY = "Export trades; if each row is one trade after all, set `rows` to ticks."


def of_trades(table: Table, options: ReadOptions) -> Table:
    """The table, unless it seems to hold quotes or an order book, and nothing marks its trades.

    Its columns or its name may show that.
    """
    layout = table.layout
    marked = layout.groups or layout.sums_trades or "event" in layout.positions
    has_book_columns = any(re.fullmatch(BOOK_COLUMNS, key) for key in layout.keys)
    booked = has_book_columns or re.search(BOOK_NAMES, file_name(table.source))
    if booked and not marked and not options.rows:
        raise HoldsQuotes(
            f"{table.source} seems to hold quotes or an order book "
            f"({format_header(layout.header)}). {REMEDY}"
        )
    return table


def _why_no_trades(
    columns: dict[str, Array], prices: Array, follows: Array
) -> tuple[str, str] | None:
    """The column that shows that the rows are no trades, and how it does, or None.

    `follows` marks the rows that have one of the same symbol before them.
    """
    numbers = columns | {"price": prices}
    steps = {role: np.diff(np.nan_to_num(values))[follows] for role, values in numbers.items()}
    for role in ("size", "total"):
        if role not in columns:
            continue
        rises = np.sum(steps[role] > 0)
        falls = np.sum(steps[role] < 0)
        if rises >= FEWEST_ROWS / 2 and falls <= STRAY_SHARE * rises:
            own = steps[role]
            if role == "total" and "size" in columns:
                own = columns["size"][1:][follows]
            if np.mean((steps[role] == 0) | (steps[role] > 1.001 * own) & (own > 0)) > STRAY_SHARE:
                sign = f"a running volume that moves in {rises:,} of {prices.size:,} rows"
                return role, f"{sign}, so they are snapshots"
            return None
    if "size" in columns:
        empty = np.mean(~(np.abs(columns["size"]) > 0))
        if empty > STRAY_SHARE:
            sign = f"and {empty:.0%} of the rows have no size"
            return "size", f"{sign}, so they are quotes or changes of an order book"
    if {"bid", "ask"} <= columns.keys():
        same_trade = (steps["price"] == 0) & (steps.get("size", 0) == 0)
        new_quote = (steps["bid"] != 0) | (steps["ask"] != 0)
        repeats = same_trade & new_quote
        if repeats.mean() > 0.5:
            sign = f"and in {repeats.mean():.0%} of the rows only the quotes change"
            return "bid", f"{sign}, so they repeat a trade"
    return None


def require_trades(table: RawTable, times: Array, prices: Array, mark: str) -> None:
    if not table.columns.keys() & {"instrument", *EVIDENCE} or table.layout.describes_bars:
        return
    order = np.lexsort((times, table.symbol_index))
    follows = np.diff(table.symbol_index[order]) == 0
    has_vendors_symbols = table.layout.vendor.name and "symbol" in table.columns
    if "instrument" in table.columns and not has_vendors_symbols:
        # Ids may change from day to day, but they may not take turns.
        codes = distinct(table.columns["instrument"])[1][order]
        changes = np.flatnonzero((np.diff(codes) != 0) & follows)
        if changes.size >= np.unique(codes + table.symbol_index[order] * (codes.max() + 1)).size:
            problem = (
                "so the file mixes instruments. Keep one, or give each a symbol and set "
                "`symbol_column`."
            )
            table.refuse(order[changes[0] + 1], "instrument", problem)
    columns = {}
    for role in table.columns.keys() & EVIDENCE:
        # A column that holds no numbers is no evidence either way.
        with suppress(DataError):
            columns[role] = read_numbers(table, role, mark)[order]
    steps = np.diff(times[order])[follows]
    if np.all((steps > 0) & (steps % MINUTE == 0)):
        # These are bars, which may well have no volume.
        columns.pop("size", None)
    if follows.sum() < FEWEST_ROWS:
        return
    found = _why_no_trades(columns, prices[order], follows)
    if found:
        role, why = found
        table.refuse(0, role, f"{why}. {REMEDY}")
