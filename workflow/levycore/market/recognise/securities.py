"""Whether two rows that conflict are of two securities with one name, and which column shows it."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa

from levycore.market.options import ConflictError, DataError
from levycore.market.raw import Array, Table, distinct
from levycore.market.recognise.vendors import CODE_COLUMNS

# Such cells differ between any two bars, so they tell securities apart only in a column of codes.
NUMBER_OR_TIME = re.compile(r"[-+$]?[\d\s.,:/TZe+-]*[%KMB]?")
MOST_SECURITIES = 12


def _cells_by_column(table: Table, rows: Array) -> dict[int, dict[int, str]]:
    """Of the columns that may name a security, the text in these rows."""
    roles = table.layout.roles
    named = [at for at, name in enumerate(table.layout.header) if name]
    spare = [at for at in named if roles.get(at, "event") in ("event", "security")]
    found: dict[int, dict[int, str]] = {at: {} for at in spare}
    for columns, numbers in table.read(dict.fromkeys(spare, "origin")) if spare else ():
        chosen = np.isin(numbers, rows)
        for at in spare:
            texts, codes = distinct(columns[at].filter(pa.array(chosen)))
            found[at] |= {int(row): texts[code] for row, code in zip(numbers[chosen], codes)}
    return found


def two_securities(table: Table, conflict: ConflictError) -> DataError | None:
    """The refusal that names the column in which two conflicting rows are two securities.

    None if no column shows that.
    """
    for at, cells in _cells_by_column(table, conflict.own_rows).items():
        first, second = (cells[row] for row in conflict.rows)
        is_code = re.fullmatch(CODE_COLUMNS, table.layout.keys[at])
        are_numbers = all(map(NUMBER_OR_TIME.fullmatch, (first, second)))
        if first == second or (are_numbers and not is_code):
            continue
        name = table.layout.header[at]
        values = [value for value, _ in Counter(cells.values()).most_common()]
        if len(values) > MOST_SECURITIES:
            continue
        return DataError(
            f"{table.source}, rows {conflict.rows[0]} and {conflict.rows[1]}, seem to be of two "
            f"securities under one name: the column {name} has {', '.join(map(repr, values))}. "
            f"Set `event_column` to {name}, and `trade_events` to the values to keep, such as "
            f"{values[0]}. If they are of one, delete the row that is wrong; if each is one "
            "trade, set `rows` to ticks."
        )
    return None
