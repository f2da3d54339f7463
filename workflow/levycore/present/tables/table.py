"""A table as CSV, Markdown and booktabs LaTeX."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, chain, repeat
from pathlib import Path
from typing import Any

from levycore.clocks import PAPERS_CLOCK, TRADES, Clock
from levycore.files import write_text
from levycore.notation import amount_text, symbol_of
from levycore.origins import NOTICES
from levycore.present.tables import escaping
from levycore.present.tables.columns import AMOUNT, OTHER_FAMILIES, Column, Look, Row

LATEX_LINES_A_PAGE = 38
LATEX_CHARACTERS_A_LINE = 80
WRAPPED_CHARACTERS = 26
# The characters that a panel has beside its repeated columns, however wide those are.
LEAST_ROOM = 30
NOTES_SHOWN = 8
LAST_IN_A_CSV_FILE = ("status", "note", "data_origin")


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _default_form(value: float) -> str:
    if isinstance(value, int):
        return "d"
    if 0 < abs(value) < 1e-3:
        return ".2e"
    if 1e3 <= abs(value) < 1e6:
        return ".0f"
    return "#.3g"


def _number(value: Any, form: str) -> str:
    if _is_missing(value):
        return ""
    if isinstance(value, str):
        return value
    if math.isinf(value) and (form == AMOUNT or form.endswith("%")):
        return "−∞" if value < 0 else "∞"
    if form == AMOUNT:
        return amount_text(value).replace("-", "−")
    form = form or _default_form(value)
    # z keeps the sign off a value that rounds to 0.
    text = format(value, form if form == "d" else f"z{form}")
    return text.rstrip(".").replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def _error(spread: float | None) -> str:
    """A standard error to two digits, in brackets."""
    if spread is None or math.isnan(spread):
        return ""
    text = _number(float(f"{spread:.2g}"), ".0f") if 10 <= spread < 1e6 else _number(spread, "#.2g")
    return f"({text})"


def _character_width(character: str) -> float:
    if character in " .,()il":
        return 0.6
    if character.isupper() or character in "−%m":
        return 1.5
    return 1


@lru_cache(maxsize=2**16)
def _width(text: str) -> float:
    """The rough width of a text, in widths of a digit."""
    return sum(map(_character_width, text))


def _even_panels(widths: dict[int, float], count: int) -> list[list[int]]:
    """At most `count` runs of columns, of about equal width."""
    total = sum(widths.values())
    panels: list[list[int]] = [[] for _ in range(count)]
    for (k, own), end in zip(widths.items(), accumulate(widths.values())):
        middle = end - own / 2
        panels[int(middle / total * count)].append(k)
    return [panel for panel in panels if panel]


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return escaping.spreadsheet(value)
    return "" if _is_missing(value) else value


@lru_cache(maxsize=2**16)
def _latex_cell(text: str, wraps: bool) -> str:
    if not wraps:
        return escaping.latex(text)
    return rf"\parbox[t]{{0.32\linewidth}}{{\raggedright {escaping.latex_breakable(text)}\strut}}"


def row_name(row: Row) -> str:
    name = row.get("symbol") or row.get("row") or row.get("of")
    return name or f"{row['symbol1']}–{row['symbol2']}"


def _note_on(row: Row) -> str:
    return f"{row_name(row)}, {row['bar_minutes']} min ({row['status']}): {row['note']}"


@dataclass(frozen=True)
class Table:
    """Rows, laid out as `declared` says, in the words of a `clock`.

    `data_origin` speaks for a table without rows.
    """

    declared: Look
    rows: Sequence[Row]
    data_origin: str | None = None
    # How many rows the whole table has, if these are only its first.
    total: int | None = None
    clock: Clock = PAPERS_CLOCK

    def head(self, count: int) -> "Table":
        return replace(self, rows=self.rows[:count], total=len(self.rows))

    def on(self, clock: Clock) -> "Table":
        """The table for this clock. On volume, each row says so, with the unit."""
        if clock.name == TRADES:
            return self
        stated = {"clock": clock.name, "clock_unit": clock.unit}
        return replace(self, rows=[row | stated for row in self.rows], clock=clock)

    @cached_property
    def look(self) -> Look:
        return self.declared.on(self.clock)

    @cached_property
    def _keys(self) -> list[str]:
        keys = dict.fromkeys(chain.from_iterable(self.rows))
        return [key for key in keys if key != OTHER_FAMILIES]

    @cached_property
    def columns(self) -> list[Column]:
        return self.look.shown(self._keys)

    @cached_property
    def caption(self) -> str:
        origins = sorted({row["data_origin"] for row in self.rows} or {self.data_origin or ""})
        notice = " ".join(NOTICES.get(origin, "") for origin in origins).strip()
        families = sorted({row.get(OTHER_FAMILIES, "") for row in self.rows} - {""})
        title = self.look.title
        if self.look.in_the_paper and not families:
            title += f" (the paper's {self.look.in_the_paper})"
        return " ".join(filter(None, [f"{title}.", *families, self.clock.notice, notice]))

    def _values(self, column: Column) -> Iterable[Any]:
        if column.key == "name":
            return map(row_name, self.rows)
        values = (row.get(column.key) for row in self.rows)
        if column.key == "status":
            return (value if value in ("ok", None) else value.upper() for value in values)
        if column.coded:
            return (value and symbol_of(value) for value in values)
        return values

    def _cells_of(self, column: Column) -> Iterable[tuple[str, str]]:
        texts = [_number(value, column.form) for value in self._values(column)]
        error_key = f"{column.key}_se"
        if error_key not in self._keys:
            return zip(texts, repeat(""))
        return zip(texts, (_error(row.get(error_key)) for row in self.rows))

    @cached_property
    def cells(self) -> list[Sequence[tuple[str, str]]]:
        """For each row and column, a value and its standard error."""
        return list(zip(*map(self._cells_of, self.columns)))

    @cached_property
    def _text_keys(self) -> set[str]:
        keys = {"name"}
        for column in self.columns:
            if any(isinstance(row.get(column.key), str) for row in self.rows):
                keys.add(column.key)
        return keys

    def is_text(self, column: Column) -> bool:
        return column.key in self._text_keys

    def notes(self) -> list[str]:
        flagged = [_note_on(row) for row in self.rows if row.get("note")]
        notes = list(dict.fromkeys(flagged))
        if len(notes) > NOTES_SHOWN:
            notes[NOTES_SHOWN:] = [f"The CSV file has all {len(notes):,} notes."]
        return [self.look.note, *notes]

    def csv(self) -> str:
        keys = [*self.look.first, *self._keys, "data_origin"]
        ordered = sorted(dict.fromkeys(keys), key=lambda key: key in LAST_IN_A_CSV_FILE)
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(ordered)
        for row in self.rows:
            writer.writerow(_csv_cell(row.get(key)) for key in ordered)
        return text.getvalue()

    def markdown(self) -> str:
        lines = [[escaping.markdown(column.header) for column in self.columns]]
        lines.append([":--" if self.is_text(column) else "--:" for column in self.columns])
        # Numbers need no escaping, and a large table has millions of them.
        escapes = [
            escaping.markdown if self.is_text(column) else str.strip for column in self.columns
        ]
        for row in self.cells:
            lines.append([escape(" ".join(cell)) for escape, cell in zip(escapes, row)])
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines) if self.rows else "No rows."
        caption = f"**{escaping.markdown(self.caption)}**"
        notes = map(escaping.markdown, self.notes())
        return "\n\n".join([caption, body, *notes]) + "\n"

    def _split(self, columns: list[int], repeated: list[int], characters: int) -> list[list[int]]:
        def width(k: int) -> float:
            texts = {self.columns[k].header, *(text for row in self.cells for text in row[k])}
            return 1.5 + (WRAPPED_CHARACTERS if self.columns[k].wraps else max(map(_width, texts)))

        widths = {k: width(k) for k in columns}
        room = max(characters - sum(map(width, repeated)), LEAST_ROOM)
        for count in range(math.ceil(sum(widths.values()) / room), len(columns)):
            panels = _even_panels(widths, count)
            if all(len(panel) == 1 or sum(widths[k] for k in panel) <= room for panel in panels):
                return panels
        return [[k] for k in columns]

    def panels(self, characters: int | None) -> list[list[int]]:
        """The columns' indices in panels, each at most so many `characters` wide.

        Each panel names its rows, and shows any flags.
        """
        flagged = any(row.get("status", "ok") != "ok" for row in self.rows)
        flags = [k for k, column in enumerate(self.columns) if column.key == "status" and flagged]
        groups: dict[str, list[int]] = {}
        for k in range(2, len(self.columns)):
            if k in flags:
                continue
            stock = self.columns[k].key[-1] if self.look.by_stock else ""
            groups.setdefault(stock if stock.isdigit() else "both", []).append(k)
        parts = [groups[name] for name in sorted(groups)]
        if characters:
            repeated = [0, 1, *flags]
            parts = [part for group in parts for part in self._split(group, repeated, characters)]
        return [[0, 1, *part, *flags] for part in parts]

    def _tabular(self, cells: list[Sequence[tuple[str, str]]], panel: list[int]) -> list[str]:
        columns = [self.columns[k] for k in panel]

        def line(texts: Sequence[str]) -> str:
            escaped = (_latex_cell(text, column.wraps) for text, column in zip(texts, columns))
            return " & ".join(escaped) + r" \\"

        body = (texts for row in cells for texts in zip(*(row[k] for k in panel)) if any(texts))
        layout = "".join("l" if self.is_text(column) else "r" for column in columns)
        return [
            rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
            r"\toprule",
            line([column.header for column in columns]),
            r"\midrule",
            *map(line, body),
            r"\bottomrule",
            r"\end{tabular}\par\smallskip",
        ]

    def _latex_lines_a_row(self) -> int:
        """The lines that a row takes: a long text wraps, and standard errors take a second."""
        wrapping = [k for k, column in enumerate(self.columns) if column.wraps]
        longest = max((len(row[k][0]) for row in self.cells for k in wrapping), default=0)
        has_errors = any(error for row in self.cells for _, error in row)
        return max(1 + longest // WRAPPED_CHARACTERS, 2 if has_errors else 1)

    def latex(self) -> str:
        """The table in LaTeX, which needs no package but booktabs.

        A wide table is set in panels, and a long one in several floats.
        """
        cells = self.cells
        caption = escaping.latex(self.caption)
        panels = self.panels(LATEX_CHARACTERS_A_LINE)
        size = max(1, (LATEX_LINES_A_PAGE // len(panels) - 2) // self._latex_lines_a_row())
        floats = []
        for start in range(0, max(len(cells), 1), size):
            label = rf"\caption{{{caption}}}\label{{tab:{self.look.name.replace('_', '-')}}}"
            lines = [r"\begin{table}[htbp]", rf"{caption} (continued)\par" if start else label]
            lines.append(r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{3pt}")
            for panel in panels:
                lines += self._tabular(cells[start : start + size], panel)
            if start + size >= len(cells):
                lines.append(rf"\raggedright {escaping.latex(self.look.note)}\par")
            floats.append("\n".join([*lines, r"\end{table}", ""]))
        text = "\\clearpage\n".join(floats)
        # Notes on single fits can run to a page, which a float cannot hold.
        for note in self.notes()[1:]:
            text += rf"{{\footnotesize\raggedright {escaping.latex_breakable(note)}\par}}" + "\n"
        return text

    def write(self, path: str) -> None:
        """Write the table in the format that the path's ending names."""
        writers = {".csv": self.csv, ".md": self.markdown, ".tex": self.latex}
        write_text(path, writers[Path(path).suffix]())
