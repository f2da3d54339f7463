"""Which rows of a file of single events are trades. A row counts only on evidence."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from levycore.market.options import DataError, ReadOptions
from levycore.market.raw import WHOLE_AS_FLOAT, Array, RawTable, distinct_codes
from levycore.market.recognise import vendors
from levycore.market.recognise.layouts import HINT, normalised
from levycore.market.recognise.vendors import (
    COMMON_EVENTS,
    CORRECTION_CODES,
    OFFICIAL,
    QUOTES,
    TRADE,
    Codes,
)

REGULAR_SALE = "@"
# A column with more values than this is free text, which would be slow to look through.
MOST_EVENT_TYPES = 50
DROPPED_CONDITION = "a sale condition in `drop_conditions`"

# From a cell to the reason for dropping its row, TRADE, or None for a code that is not known.
Rule = Callable[[str], str | None]


def _code(cell: str) -> str:
    return WHOLE_AS_FLOAT.sub(r"\1", cell).casefold()


def _meaning(cell: str, codes: Codes) -> str | None:
    code = _code(cell)
    code = code if code.startswith("-") else normalised(code)
    meanings = (meaning for pattern, meaning in codes.items() if re.fullmatch(pattern, code))
    return next(meanings, None)


def _values(table: RawTable, role: str) -> set[str]:
    cells, codes = distinct_codes(table.columns[role])
    return {cells[code] for code in np.flatnonzero(np.bincount(codes))} - {""}


def _any_is(pattern: str, values: set[str]) -> bool:
    return any(re.fullmatch(pattern, normalised(value)) for value in values)


def _shows_events(table: RawTable, role: str) -> bool:
    """Whether the values of a column that may hold event types show that it does."""
    if len(table.columns[role][:1000].cast("string").unique()) > MOST_EVENT_TYPES:
        return False
    values = _values(table, role)
    unknown = {value for value in values if _meaning(value, COMMON_EVENTS) is None}
    quoted = any(_meaning(value, COMMON_EVENTS) == QUOTES for value in values)
    coded = table.layout.key(role) in vendors.ALIASES["event"] and _any_is("[a-z]", unknown)
    names_other_events = _any_is(vendors.OTHER_EVENT_WORDS, values)
    names_quotes_and_trades = quoted and _any_is(vendors.TRADE_WORDS, values)
    return coded or names_other_events or names_quotes_and_trades


def _event_rule(table: RawTable, options: ReadOptions) -> Rule:
    if options.trade_events:
        chosen = set(map(_code, options.trade_events))
        return lambda cell: TRADE if _code(cell) in chosen else "not one of `trade_events`"
    if table.layout.sums_trades:
        # Here the column says what kind of bar it is.
        return lambda cell: QUOTES if _meaning(cell, COMMON_EVENTS) == QUOTES else TRADE
    events = table.layout.vendor.events
    if events is COMMON_EVENTS:
        values = _values(table, "event")
        signs = {"-1"} <= set(map(_code, values)) <= {"-1", "0", "1"}
        # Beside sides, an empty cell is a trade of unknown side. Beside the word trade, it is no
        # evidence.
        describes = all(_meaning(value, events) == TRADE for value in values)
        if signs or (describes and not _any_is(vendors.TRADE_WORDS, values)):
            return lambda cell: TRADE
    return lambda cell: _meaning(cell, events)


def _chosen(
    table: RawTable, options: ReadOptions, setting: str, role: str, one_code: str
) -> set[str]:
    """The codes that a setting lists.

    One that no cell could hold would be ignored, so it is refused.
    """
    codes = getattr(options, setting) or ()
    for code in codes:
        if not re.fullmatch(one_code, code):
            held = ", ".join(map(repr, sorted(_values(table, role))[:12])) or "empty cells"
            raise DataError(
                f"{table.source}: {code!r} in `{setting}` is not one code of the column "
                f"{table.layout.name(role)}, which holds {held}. Give the file's own codes, with "
                "commas between them."
            )
    return set(map(_code, codes))


def _condition_rule(table: RawTable, options: ReadOptions) -> Rule:
    vendor = table.layout.vendor
    keep = _chosen(table, options, "keep_conditions", "condition", vendor.condition)
    drop = _chosen(table, options, "drop_conditions", "condition", vendor.condition)

    def rule(cell: str) -> str:
        stated = set(map(_code, re.findall(vendor.condition, cell)))
        conditions = (stated - {REGULAR_SALE}) or {REGULAR_SALE}
        if conditions.intersection(map(_code, vendor.reports)) - keep:
            return OFFICIAL
        if conditions & drop:
            return DROPPED_CONDITION
        if keep and not conditions <= keep:
            return "a sale condition outside `keep_conditions`"
        return TRADE

    return rule


def _rules(table: RawTable, options: ReadOptions) -> Iterator[tuple[str, Rule]]:
    if "event" in table.columns:
        yield "event", _event_rule(table, options)
    for role in table.columns:
        if role.startswith(HINT) and _shows_events(table, role):
            yield role, lambda cell: _meaning(cell, COMMON_EVENTS)
    has_its_own_column = table.layout.key("correction") != table.layout.key("event")
    if "correction" in table.columns and has_its_own_column:
        yield "correction", lambda cell: _meaning(cell, CORRECTION_CODES)
    if "condition" in table.columns:
        yield "condition", _condition_rule(table, options)
    if options.venues:
        values = _values(table, "venue")
        lettered = bool(values) and all(len(value) == 1 and value.isalpha() for value in values)
        venues = _chosen(table, options, "venues", "venue", "." if lettered else ".*")
        yield "venue", lambda cell: TRADE if _code(cell) in venues else "not one of `venues`"


def non_trades(table: RawTable, options: ReadOptions) -> dict[str, Array]:
    """For each reason to drop rows, the rows that no earlier rule dropped."""
    dropped: dict[str, Array] = {}
    left = np.ones(table.rows.size, bool)
    for role, rule in _rules(table, options):
        cells, codes = distinct_codes(table.columns[role])
        codes_left = np.flatnonzero(np.bincount(codes[left])).tolist()
        present = {code: rule(cells[code]) for code in codes_left}
        unknown = [code for code, reason in present.items() if reason is None]
        if unknown:
            values = ", ".join(sorted(repr(cells[code][:20]) for code in present)[:12])
            remedy = "Set `trade_events` to those that are trades"
            if role != "event":
                remedy += f", and `event_column` to {table.layout.name(role)}"
            kind = "correction" if role == "correction" else "event"
            problem = f"which is not a known {kind} type. The column holds {values}. {remedy}."
            table.refuse(int(np.argmax(left & np.isin(codes, unknown))), role, problem)
        for reason in sorted(filter(None, set(present.values()))):
            has_this_reason = np.array([present.get(code) == reason for code in range(len(cells))])
            rows = left & has_this_reason[codes]
            dropped[reason] = dropped.get(reason, False) | rows
            left &= ~rows
    return dropped


def unpriced(table: RawTable) -> Array:
    """Which trades have a sale condition that may not set a price."""
    vendor = table.layout.vendor
    cells, codes = distinct_codes(table.columns["condition"])
    barred = set(map(_code, vendor.unpriced))
    conditions = (map(_code, re.findall(vendor.condition, cell)) for cell in cells)
    is_barred = np.array([not barred.isdisjoint(of_a_cell) for of_a_cell in conditions])
    return is_barred[codes]
