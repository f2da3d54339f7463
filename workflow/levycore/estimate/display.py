"""A table of estimates, as plain text and as HTML."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from html import escape
from typing import NamedTuple

from levycore.estimate.status import CONVERGED, Status

TITLES = {
    "common_jumps": "Maximum likelihood, common jumps only",
    "jumps": "Maximum likelihood, common and single jumps",
    "increments": (
        "Moments of the increments (the likelihood is that of the returns, given the clocks)"
    ),
    "returns": "Maximum likelihood of the returns alone, with unobserved clocks",
    "forecast": (
        "Volatilities by quasi-likelihood, and a Lévy model of the standardised residuals"
    ),
}

# The widths of the columns in plain text. That of the names grows to hold the longest.
LEAST_NAME_WIDTH = 14
VALUE_WIDTH = 12
ERROR_WIDTH = 12
LOW_WIDTH = 13
HIGH_WIDTH = 12
# A list of names is broken into lines of this width.
LINE_WIDTH = 100
# With more series than this, the table leaves the margins to `range_lines`.
MARGINS_LISTED_UP_TO = 12
MARGIN_PARAMETER = re.compile(r"(.*[^\d_])\d+")


class Row(NamedTuple):
    """One parameter's cells: its estimate, standard error and confidence interval."""

    name: str
    value: str
    error: str
    low: str
    high: str


class SummaryTable(NamedTuple):
    """A fit's summary: the table of estimates, with lines of text above and below."""

    above: list[str]
    rows: list[Row]
    below: list[str]


def verdict(status: Status) -> str:
    if status not in CONVERGED:
        return f"NOT CONVERGED ({status}): these are not estimates"
    if status == "doubtful":
        return "converged, but doubtful"
    return "converged"


def row(name: str, value: float, error: float, low: float, high: float) -> Row:
    if not math.isfinite(error):
        return Row(name, f"{value:.5g}", error="none", low="", high="")
    return Row(name, f"{value:.5g}", f"{error:.3g}", f"{low:.5g}", f"{high:.5g}")


def listing(head: str, items: Sequence[str], indent: str = "") -> list[str]:
    """The items after the head, in lines that break only between two items."""
    lines = [f"{head} {items[0]}"]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + len(", ,") <= LINE_WIDTH:
            lines[-1] += f", {item}"
        else:
            lines[-1] += ","
            lines.append(f"{indent}  {item}")
    return lines


def margin_parameters(names: Collection[str]) -> dict[str, list[str]]:
    """The names of the margins' parameters, grouped by the name without its number."""
    kinds = defaultdict(list)
    for name in names:
        if found := MARGIN_PARAMETER.fullmatch(name):
            kinds[found[1]].append(name)
    return kinds


def range_lines(params: Mapping[str, float]) -> list[str]:
    """The range of each kind of parameter over the margins."""
    lines = ["The margins, as lowest, median and highest (summary(full=True) lists them all):"]
    for kind, names in margin_parameters(params).items():
        values = [params[name] for name in names]
        lines.append(
            f"· {kind}: {min(values):.3g}, {statistics.median(values):.3g}, {max(values):.3g}"
        )
    return lines


def as_text(summary: SummaryTable) -> str:
    longest_name = max(len(cells.name) for cells in summary.rows)
    name_width = max(LEAST_NAME_WIDTH, longest_name)
    header = (
        " " * name_width
        + "value".rjust(VALUE_WIDTH)
        + "std err".rjust(ERROR_WIDTH)
        + "95% interval".rjust(LOW_WIDTH + HIGH_WIDTH)
    )
    rows = [_text_row(cells, name_width) for cells in summary.rows]
    return "\n".join([*summary.above, header, *rows, *summary.below])


def _text_row(cells: Row, name_width: int) -> str:
    line = (
        cells.name.ljust(name_width)
        + cells.value.rjust(VALUE_WIDTH)
        + cells.error.rjust(ERROR_WIDTH)
        + cells.low.rjust(LOW_WIDTH)
        + cells.high.rjust(HIGH_WIDTH)
    )
    return line.rstrip()


def as_html(summary: SummaryTable) -> str:
    header = '<tr><th></th><th>value</th><th>std err</th><th colspan="2">95% interval</th></tr>'
    rows = "".join(_html_row(cells) for cells in summary.rows)
    table = f"<table><thead>{header}</thead><tbody>{rows}</tbody></table>"
    return f"<div>{_html_paragraph(summary.above)}{table}{_html_paragraph(summary.below)}</div>"


def _html_row(cells: Row) -> str:
    name, *numbers = cells
    data = "".join(f"<td>{number}</td>" for number in numbers)
    return f"<tr><th>{escape(name)}</th>{data}</tr>"


def _html_paragraph(lines: list[str]) -> str:
    text = "<br>".join(escape(line) for line in lines)
    return f"<p>{text}</p>"
