"""From a chunk of raw cells to checked trades.

Each row gets a stamp, a price, and a number of trades or a volume.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from levycore.clocks import VOLUME
from levycore.market.options import ReadOptions
from levycore.market.place.live import STILL_OPEN, live_rows
from levycore.market.place.stamps import MINUTE, read_stamps
from levycore.market.place.window import OUTSIDE, outside_the_window, window_without
from levycore.market.raw import Array, Columns, Dialect, RawTable, as_mask, distinct, is_text
from levycore.market.recognise.events import non_trades, unpriced
from levycore.market.recognise.evidence import require_trades
from levycore.market.recognise.layouts import MAYBE_PLAIN, OPTIONAL
from levycore.market.recognise.numbers import decimal_mark, read_numbers, read_splits
from levycore.market.recognise.refusals import require_settings_met
from levycore.market.recognise.vendors import SIGNED_VOLUME

NO_PRICE = "no price"
ROWS_TO_TELL = 50


def _is_padding(column: pa.Array, name: str) -> pa.Array:
    """Which cells are empty, or repeat the column's name."""
    if is_text(column):
        return pc.is_in(column, pa.array([None, "", name], column.type))
    return column.is_null()


def without_padding(table: RawTable) -> RawTable:
    """Trim the cells, and drop blank rows and the headers that joined files repeat."""
    roles = [role for role in ("price", "trades", "time", "date") if role in table.layout.positions]
    text_roles = [role for role in roles if is_text(table.columns[role])]
    trimmed = {role: pc.utf8_trim_whitespace(table.columns[role]) for role in text_roles}
    table = replace(table, columns=table.columns | trimmed)
    blank = pa.scalar(True)
    for role in roles:
        blank = pc.and_(blank, _is_padding(table.columns[role], table.layout.name(role)))
        if not blank.true_count:
            return table
    return table.keep(~as_mask(blank))


def _at_the_last_price(prices: Array, barred: Array, times: Array, symbol_index: Array) -> Array:
    """The prices, with that of each `barred` trade replaced by the last that may set a price."""
    order = np.lexsort((times, symbol_index))
    known = (
        pd.Series(np.where(barred, np.nan, prices)[order], order)
        .groupby(symbol_index[order])
        .ffill()
    )
    filled = known.groupby(symbol_index[order]).bfill().sort_index().to_numpy()
    return np.where(np.isnan(filled), prices, filled)


def _in_currency(prices: Array, scale: int, dialect: Dialect) -> Array:
    if dialect.price_scale is None:
        # No stock is quoted below a hundredth, so smaller whole numbers were divided already.
        whole = scale > 1 and np.all((prices == np.rint(prices)) & (prices >= scale / 100))
        dialect.price_scale = scale if whole else 1
    return prices if dialect.price_scale == 1 else prices / dialect.price_scale


def _without_a_price(table: RawTable, prices: Array, trades: Array) -> Array:
    """Which rows are dropped for having no price. Any other row without one is refused."""
    layout = table.layout
    if layout.vendor.rows == "ticks" and not layout.counted:
        # The tapes hold some reports at a price of 0, in files too large to correct.
        return np.isnan(prices) | (prices == 0)
    if "trades" in table.columns:
        # A bar in which nothing traded may have no price, or 0, or as in CRSP a quote with a minus
        # sign.
        return ~(prices > 0) & (np.nan_to_num(trades) == 0)
    return np.isnan(prices)


def _faults(table: RawTable, prices: Array, trades: Array) -> Iterator[tuple[Array, str, str]]:
    """Each kind of impossible number: its rows, its column's role, and the problem."""
    problem = "and a price must be above 0. Correct or remove the row."
    yield ~((prices > 0) & (prices < np.inf)), "price", problem
    impossible = ~((trades >= 0) & (trades < np.inf))
    if table.layout.clock == VOLUME:
        yield impossible, "trades", "and a volume must be 0 or more. Correct or remove the row."
    elif "trades" in table.columns:
        problem = (
            "and a number of trades must be 0 or more. Export trades, not quotes, or write 0 where "
            "it is not known."
        )
        yield impossible, "trades", problem
        problem = (
            "and a number of trades must be whole. Give single trades, not thousands, or check "
            "`decimal`; for a volume, set clock=volume."
        )
        yield trades != np.rint(trades), "trades", problem


def _read_optional(table: RawTable, role: str, mark: str) -> Array:
    if role == "split":
        return read_splits(table, mark)
    return read_numbers(table, role, mark, strict=False)


def _plain_close(table: RawTable, prices: Array, numbers: Columns, mark: str) -> Columns:
    """The unadjusted close, if a column without a known name holds it.

    Of the columns that lie in their rows' ranges, it is the one most in step with `prices`.
    """
    by_noise = {}
    for role in table.columns:
        if not role.startswith(MAYBE_PLAIN) or prices.size < 2:
            continue
        values = read_numbers(table, role, mark, strict=False)
        inside = (values >= numbers["low"]) & (values <= numbers["high"]) & (values > 0)
        if inside.sum() > max(prices.size / 2, 1):
            steps = np.diff(np.log(prices[inside] / values[inside]))
            by_noise[float(np.median(np.abs(steps)))] = values
    return {"plain": by_noise[min(by_noise)]} if by_noise else {}


def _without_a_flag_named_adjusted(table: RawTable) -> RawTable:
    if "adjusted" not in table.columns:
        return table
    first_values = set(distinct(table.columns["adjusted"][:ROWS_TO_TELL])[0])
    # A column named "adjusted" may only say whether the closes are.
    if not first_values <= {"0", "1", "true", "false"}:
        return table
    others = {role: cells for role, cells in table.columns.items() if role != "adjusted"}
    return replace(table, columns=others)


def _counts_from_ids(table: RawTable, mark: str) -> Array:
    counts = read_numbers(table, "last_id", mark) - read_numbers(table, "first_id", mark) + 1
    problem = "which is missing or below the first id. Correct the row."
    table.require(counts >= 1, "last_id", problem)
    return counts


def read_rows(
    table: RawTable, options: ReadOptions, dialect: Dialect, symbol_count: int, margin: int | None
) -> Iterator[tuple[Columns, Counter[str]]]:
    """Each of the table's symbols in turn: its rows, and the counts of those that were dropped.

    The rows have time, price, trades and row, and the `OPTIONAL` numbers that the table has.
    `unpriced` marks the trades that may not set a price. With a `margin`, rows more days than that
    outside the window are not looked at.
    """
    dropped = [Counter[str]() for _ in range(symbol_count)]

    def drop(table: RawTable, reasons: dict[str, Array]) -> RawTable:
        for reason, rows in reasons.items():
            for counter, count in zip(
                dropped, np.bincount(table.symbol_index[rows], minlength=symbol_count)
            ):
                counter[reason] += int(count)
        return table.keep(~np.logical_or.reduce(list(reasons.values()))) if reasons else table

    table = without_padding(table)
    if margin is not None:
        table = drop(table, {OUTSIDE: outside_the_window(table, options, dialect, margin)})
        if not table.rows.size:
            yield from (({"time": np.empty(0, np.int64)}, counter) for counter in dropped)
            return
    require_settings_met(table.source, table.layout, options)
    table = drop(table, non_trades(table, options))
    mark = decimal_mark(table, dialect)
    prices = read_numbers(table, "price", mark)
    table = _without_a_flag_named_adjusted(table)
    if "adjusted" in table.columns:
        # The plain close then serves only to adjust the range.
        adjusted = read_numbers(table, "adjusted", mark, strict=False)
        prices = np.where(~(prices > 0) & (adjusted > 0), adjusted, prices)
    if "trades" in table.columns:
        trades = read_numbers(table, "trades", mark)
    else:
        trades = np.ones(prices.size)
    if table.layout.key("trades") == SIGNED_VOLUME and not table.layout.sums_trades:
        trades = np.abs(trades)
    empty = _without_a_price(table, prices, trades)
    if empty.any():
        table = drop(table, {NO_PRICE: empty})
        prices = prices[~empty]
        trades = trades[~empty]
    times = read_stamps(table, dialect) if prices.size else np.empty(0, np.int64)
    are_bars = table.layout.sums_trades or not np.any(times % MINUTE)
    if are_bars and table.layout.clock == VOLUME:
        # Vendors write a volume that they do not know either way.
        trades = np.where(np.isnan(trades), 0, trades)
    if prices.size and table.layout.sums_trades:
        faulty = np.any([rows for rows, _, _ in _faults(table, prices, trades)], axis=0)
        live = live_rows(times, table.symbol_index, faulty)
        table = drop(table, {STILL_OPEN: live})
        times = times[~live]
        prices = prices[~live]
        trades = trades[~live]
    for faulty, role, problem in _faults(table, prices, trades):
        if faulty.any():
            way_out = window_without(faulty, table, options, dialect)
            table.require(~faulty, role, f"{problem} {way_out}")
    optional = [role for role in OPTIONAL if role in table.columns]
    numbers = {role: _read_optional(table, role, mark) for role in optional}
    numbers |= _plain_close(table, prices, numbers, mark)
    numbers["trades"] = trades
    if prices.size:
        if "first_id" in table.columns and "last_id" in table.columns:
            numbers[table.layout.count_role] = _counts_from_ids(table, mark)
        require_trades(table, times, prices, mark)
        if table.layout.vendor.unpriced and "condition" in table.columns:
            numbers["unpriced"] = unpriced(table)
            if numbers["unpriced"].any():
                prices = _at_the_last_price(prices, numbers["unpriced"], times, table.symbol_index)
        prices = _in_currency(prices, table.layout.vendor.price_scale, dialect)
    columns = {"time": times, "price": prices, "row": table.rows} | numbers
    if symbol_count == 1:
        yield columns, dropped[0]
        return
    order = np.argsort(table.symbol_index.astype(np.min_scalar_type(symbol_count)), kind="stable")
    ends = np.cumsum(np.bincount(table.symbol_index, minlength=symbol_count))
    for chosen, counter in zip(np.split(order, ends[:-1]), dropped):
        yield {name: column[chosen] for name, column in columns.items()}, counter
