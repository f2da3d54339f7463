"""Prices, counts and volumes, with either decimal mark and any thousands separator."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from levycore.clocks import VOLUME
from levycore.market.raw import Array, Dialect, RawTable, as_mask, distinct_codes, is_text

MISSING = r"(?i)^(-*|na|n/a|nan|null|none|#n/a.*)$"
DECORATION = "[ '’$€£¥\u00a0\u202f\u2009]"
OTHER_MARK = {".": ",", ",": "."}
# As in a volume of 1.04M.
POWERS_OF_TEN = {"[kK]": 3, "[mM]": 6, "[bB]": 9}


def _unambiguous_pattern(mark: str, is_count: bool) -> str:
    """A pattern for the cells that can only be read with this decimal mark."""
    decimal = re.escape(mark)
    thousands = re.escape(OTHER_MARK[mark])
    cases = [
        rf"{decimal}(\d\d?|\d{{4,}})\D*$",
        rf"(\d{{4}}|^0){decimal}\d",
        rf"{thousands}\d{{3}}[.,]",
    ]
    # Counts are whole, so three digits after a mark make it a thousands separator.
    if is_count:
        cases.append(rf"^\d{{1,3}}{thousands}([1-9]\d\d|\d[1-9]\d|\d\d[1-9])$")
    return "|".join(cases)


def decimal_mark(table: RawTable, dialect: Dialect) -> str:
    if dialect.decimal:
        return dialect.decimal
    texts = {role: table.columns[role] for role in ("price", "trades") if role in table.columns}
    texts = {role: column for role, column in texts.items() if is_text(column)}
    for length in (2000, None):
        for role, column in texts.items():
            is_count = role == table.layout.count_role
            for mark in OTHER_MARK:
                proof = _unambiguous_pattern(mark, is_count)
                if pc.any(pc.match_substring_regex(column[:length], proof)).as_py():
                    dialect.decimal = mark
                    return mark
    prices = table.columns["price"]
    if pa.types.is_floating(prices.type) and pc.any(pc.not_equal(prices, pc.floor(prices))).as_py():
        # Their fractions were read already, which only a dot allows.
        return "."
    for role, column in texts.items():
        open_marks = "," if table.dot_by_default else "[.,]"
        open_cells = as_mask(pc.match_substring_regex(column, open_marks))
        if open_cells.any():
            problem = (
                "where the mark may set off decimals or thousands. Set `decimal` to '.' or ','."
            )
            table.refuse(int(np.argmax(open_cells)), role, problem, "decimal")
    return "."


def read_splits(table: RawTable, mark: str) -> Array:
    """Each row's ratio of a split, such as 1.5 or 3:2.

    An empty cell is 0, and any other that is no ratio is NaN.
    """
    cells, codes = distinct_codes(table.columns["split"])
    ratios = np.full(len(cells), np.nan)
    for code, cell in enumerate(cells):
        new, *old = re.split(r"[:/]|-?for-?", cell.replace(mark, ".") or "0")
        with suppress(ValueError, ZeroDivisionError):
            ratios[code] = float(new) / float(old[0] if old else 1)
    return np.where(np.isfinite(ratios), ratios, np.nan)[codes]


def read_numbers(table: RawTable, role: str, mark: str, strict: bool = True) -> Array:
    """A column as floats, with NaN for an empty cell.

    Unless `strict`, a cell that is no number counts as empty.
    """
    column = table.columns[role]
    if not is_text(column) or mark == ".":
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    text = pc.replace_substring_regex(pc.fill_null(column.cast(pa.string()), ""), DECORATION, "")
    text = pc.replace_substring(text, "\u2212", "-")
    if role in ("trades", "adjusted_volume") and table.layout.clock == VOLUME:
        for letter, power in POWERS_OF_TEN.items():
            text = pc.replace_substring_regex(text, rf"(\d){letter}$", rf"\1e{power}")
    decimal = re.escape(mark)
    thousands = re.escape(OTHER_MARK[mark])
    number = (
        rf"^[+-]?((\d+|\d{{1,3}}({thousands}\d{{2,3}})*{thousands}\d{{3}})"
        rf"({decimal}\d*)?|{decimal}\d+)([eE][+-]?\d+)?$"
    )
    valid = as_mask(pc.match_substring_regex(text, number))
    if strict and not valid.all():
        problem = (
            f"which is not a number with {mark!r} as the decimal mark. Correct the cell, or set "
            "`decimal`."
        )
        table.require(valid | as_mask(pc.match_substring_regex(text, MISSING)), role, problem)
    plain = pc.replace_substring(pc.replace_substring(text, OTHER_MARK[mark], ""), mark, ".")
    return np.asarray(pc.if_else(valid, plain, "nan").cast(pa.float64()))
