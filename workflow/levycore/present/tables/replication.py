"""A run beside the published values: its table, and what replicates, in words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from levycore.origins import MARKET
from levycore.paper import PAPER
from levycore.present.report.findings import Finding, listed
from levycore.present.tables.columns import BAR_MINUTES, STATUS, Column, Row, table
from levycore.study.compare import EXACT, NEARLY_EXACT, NOT_THE_SAME_QUANTITY, Compared, Comparison

# Vendors differ a little in what they count, and in the last cent of a close.
SAME_COUNT = 0.03
SAME_RETURN = 0.05
SAME_DELTA = 0.1
STANDARD_ERRORS = 2
# A relative difference that no order of the rows, and no size of bar, explains.
MISPRINT = 1.0
# The caveat on this order stands in report.html.
REORDERED = (
    "Reordered rows have each day reversed at 30 minutes, and the whole series at 10. "
    "docs/papers-window.md gives the grounds for that order, and a caveat."
)


def _difference(value: float | None, number: Compared) -> float | None:
    if value is None or not number.printed or number.value.basis in NOT_THE_SAME_QUANTITY:
        return None
    return value / number.printed - 1


@table(
    "comparison",
    "This run beside the published tables",
    f"Ours has the rows in order of time. {REORDERED} Each Diff. is relative to the published "
    "value. Starred values are on the paper's scale, and brackets hold standard errors. The "
    "30-minute σ₂²* of INTC–MSFT is a likely misprint, which matches in neither order. A rough "
    "value is only an approximation to the published quantity, and the CSV file says why. What "
    "these bars cannot give is left out. The rows need the paper's symbols and dates, and always "
    "use its model, nights included. On the synthetic stand-in any agreement is by construction, "
    "and is no replication.",
    [
        Column("table", "Table"),
        Column("name", "Row"),
        BAR_MINUTES,
        Column("quantity", "Quantity", coded=True),
        Column("printed", "Published"),
        Column("ours", "Ours"),
        Column("difference", "Diff.", ".1%"),
        Column("reordered", "Reordered"),
        Column("reordered_difference", "Its diff.", ".1%"),
        Column("basis", "Basis"),
        STATUS,
    ],
    about=(
        "The paper's `table`, `row` and `bar_minutes`; `quantity`, the published value "
        "`printed`, `ours`, their relative `difference`; the value with the rows `reordered` as "
        "the published values imply, and its `reordered_difference`; the run's bars that it is "
        "from, `from_minutes`; its `basis` (exact, nearly exact, rough, lower bound or not "
        "comparable), with a `remark`. Empty unless the symbols and dates are the paper's"
    ),
    first=["table", "row", "bar_minutes", "quantity", "printed", "ours", "difference", "reordered"],
    note_on_volume="The paper's clock is another, so nothing is compared with its tables.",
)
def comparison_table(comparison: Comparison) -> Iterator[Row]:
    for number in comparison.numbers:
        value = number.value
        yield {
            "table": PAPER[number.table]["number"],
            "row": "–".join(number.symbols),
            "bar_minutes": number.bar_minutes,
            "quantity": number.quantity,
            "printed": number.printed,
            "ours": value.ours,
            "difference": _difference(value.ours, number),
            "reordered": value.reordered,
            "reordered_difference": _difference(value.reordered, number),
            "ours_se": value.error,
            "from_minutes": number.from_minutes,
            "basis": value.basis,
            "remark": value.remark,
            "status": number.status,
            "data_origin": comparison.data_origin,
        }


def chosen(comparison: Comparison, table: str, minutes: int, *quantities: str) -> list[Compared]:
    """The compared values of these quantities, in one table and at one bar size.

    Nothing is chosen from synthetic data, of which nothing may be claimed.
    """
    if comparison.data_origin != MARKET:
        return []
    in_table = [number for number in comparison.numbers if number.table == table]
    of_this_size = [number for number in in_table if number.bar_minutes == minutes]
    return [number for number in of_this_size if number.quantity in quantities]


def _firm(numbers: Sequence[Compared]) -> list[Compared]:
    return [number for number in numbers if number.value.basis in (EXACT, NEARLY_EXACT)]


def _agree(numbers: Sequence[Compared], which: str, tolerance: float) -> bool:
    return all(
        abs(getattr(number.value, which) / number.printed - 1) <= tolerance for number in numbers
    )


def _figures(values: Sequence[float], form: str = ".2f") -> str:
    return ", ".join(format(value, form).replace("-", "−") for value in values)


def _of_the_counts(means: Sequence[Compared]) -> Finding:
    lead = "The paper's counts of trades replicate."
    if len(_firm(means)) < len(means):
        lead = (
            "These bars lack part of the paper's time, and give its counts of trades only roughly."
        )
    elif not _agree(means, "ours", SAME_COUNT):
        lead = f"The counts of trades differ from the paper's by more than {SAME_COUNT:.0%}."
    symbols = listed([number.symbols[0] for number in means])
    ours = _figures([number.value.ours for number in means])
    published = _figures([number.printed for number in means])
    text = f"{symbols} have {ours} thousand in 30 minutes, for the published {published}."
    remarks = [number.value.remark for number in _firm(means) if number.value.remark]
    return lead, " ".join([text, *remarks[:1]])


def _why_rough(number: Compared) -> str:
    if number.from_minutes > number.bar_minutes:
        return f"these bars have {number.from_minutes} minutes"
    return "these bars are not quite the paper's"


def _of_the_copula(deltas: Sequence[Compared]) -> Finding:
    ours = [number.value.ours for number in deltas]
    published = [number.printed for number in deltas]
    errors = [number.value.error or math.nan for number in deltas]
    lead = f"Its copula's δ is over {STANDARD_ERRORS} standard errors off"
    if _agree(deltas, "ours", SAME_DELTA):
        lead = "Its copula's δ holds up"
    elif all(abs(a - b) <= STANDARD_ERRORS * error for a, b, error in zip(ours, published, errors)):
        lead = f"Its copula's δ differs, but by at most {STANDARD_ERRORS} standard errors"
    ranking = "the same" if np.array_equal(np.argsort(ours), np.argsort(published)) else "another"
    text = (
        f"For {listed(['–'.join(number.symbols) for number in deltas])}, that Clayton parameter is "
        f"{_figures(ours)}, with standard errors of {_figures(errors)}. At "
        f"{deltas[0].bar_minutes} minutes the paper has {_figures(published)}: {ranking} ranking"
    )
    if np.ptp(ours) < max(errors):
        text += ", though our differences between the pairs are within those errors"
    if len(_firm(deltas)) < len(deltas):
        lead += f", in a comparison that is rough since {_why_rough(deltas[0])}"
    return f"{lead}.", f"{text}."


def _to_the_last_digit(number: Compared, which: str) -> bool:
    return math.isclose(float(f"{getattr(number.value, which):.2e}"), number.printed)


def _gap_when_reordered(number: Compared) -> float:
    return abs(_difference(number.value.reordered, number) or 0)


def _of_the_tails(fourth_moments: Sequence[Compared]) -> str:
    gap = max(map(_gap_when_reordered, fourth_moments))
    shortfalls = [number.printed / number.value.ours for number in fourth_moments]
    return (
        f"the fourth moments m₄ are within {math.ceil(100 * gap)}% of the published ones (in "
        f"order, {min(shortfalls):.0f} to {max(shortfalls):.0f} times smaller)"
    )


def _of_the_variances(variances: Sequence[Compared]) -> str:
    explained = [number for number in variances if _gap_when_reordered(number) < MISPRINT]
    ratios = [number.printed / number.value.ours for number in explained]
    if not ratios:
        return "Table 2's 30-minute variances come out in neither order."
    about = "" if _firm(variances) else "roughly "
    apart = "" if len(explained) == len(variances) else ", apart from a likely misprint"
    return (
        f"So Table 2's 30-minute variances are {about}{min(ratios):.1f} to {max(ratios):.1f} "
        f"times those from rows in order, with both on the paper's scale{apart}, and its drifts "
        "change too."
    )


def _of_the_returns(comparison: Comparison) -> Finding:
    numbers = chosen(comparison, "returns", 30, "mean", "min", "max")
    firm = _firm(numbers)
    if not firm:
        return (
            "These bars cannot test its 30-minute returns.",
            "That needs all 64 days, with a close at 10:00.",
        )
    if _agree(firm, "ours", SAME_RETURN):
        return (
            "Its 30-minute returns replicate.",
            f"{len(firm)} values of Table 4 are within {SAME_RETURN:.0%}.",
        )
    if not _agree(firm, "reordered", SAME_RETURN):
        return (
            "Its 30-minute returns do not replicate.",
            "Reversing each day's bars does not give Table 4 either.",
        )
    text = f"{len(firm)} values of Table 4 then come out within {SAME_RETURN:.0%}"
    if extremes := [number for number in firm if number.quantity != "mean"]:
        reordered = sum(_to_the_last_digit(number, "reordered") for number in extremes)
        in_order = sum(_to_the_last_digit(number, "ours") for number in extremes)
        text = (
            f"Then {reordered} of Table 4's {len(extremes)} extremes match to the last digit (in "
            f"order, {in_order or 'none'})"
        )
    if fourth_moments := chosen(comparison, "returns", 30, "m4"):
        text += f", and {_of_the_tails(fourth_moments)}"
    text += "."
    if variances := chosen(comparison, "brownian", 30, "variance1_paper", "variance2_paper"):
        text += f" {_of_the_variances(variances)}"
    return "Its 30-minute returns replicate only if each day's bars are reversed.", text


def _of_the_sums(means: Sequence[Compared]) -> Finding:
    count = PAPER["days"] * PAPER["day_minutes"] // 10 - 1
    ours = _figures([count * number.value.ours for number in means], "+.3f")
    published = _figures([count * number.printed for number in means], "+.3f")
    text = f"They add up to {ours}, for the published {published}."
    if len(_firm(means)) < len(means):
        return "These bars give its 10-minute returns only roughly.", text
    if _agree(means, "ours", SAME_RETURN):
        return "The sums of its 10-minute returns replicate.", text
    if _agree(means, "reordered", SAME_RETURN):
        return "Its 10-minute returns have the wrong sign, as if the series were reversed.", text
    return "Its 10-minute returns do not replicate.", text


def of_the_replication(comparison: Comparison) -> list[Finding]:
    """The findings on what replicates: none without real bars of the paper's symbols and days."""
    means = chosen(comparison, "trades", 30, "mean")
    if not means:
        return []
    findings = [_of_the_counts(means)]
    by_size = [chosen(comparison, "copula", minutes, "delta") for minutes in (30, 10)]
    if deltas := max(by_size, key=lambda numbers: len(_firm(numbers))):
        findings.append(_of_the_copula(deltas))
    findings.append(_of_the_returns(comparison))
    if sums := chosen(comparison, "returns", 10, "mean"):
        findings.append(_of_the_sums(sums))
    return findings
