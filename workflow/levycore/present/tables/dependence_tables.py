"""How much of the dependence in the paper's fit is real."""

from collections import Counter
from collections.abc import Iterable, Iterator

from levycore.present.tables.columns import (
    PAIR,
    PAIR_KEYS,
    STATUS,
    Column,
    Row,
    label_cells,
    table,
)
from levycore.present.tables.paper_tables import clock_cells
from levycore.study.fit_copula import Dependence
from levycore.study.placebo import BAND, TOO_SHORT, Period, Placebo, p_value

NOT_ZERO_IF_UNRELATED = (
    "The paper's fit can give unrelated stocks a coefficient of 0.5 or more, so read it against "
    "the table placebo."
)
COEFFICIENT = Column("dependence", "Coefficient", ".2f")
ROTATED = Column("rotated", "Rotated", ".2f")
P_VALUE = Column("p_value", "p", ".3f")


@table(
    "dependence",
    "Pairs ranked by the tail-dependence coefficient of their clocks",
    f"The coefficient is F(u, u)/u, at u = (λ₁λ₂)^(1/2). {NOT_ZERO_IF_UNRELATED} Busiest shared "
    "is the share of one stock's busiest tenth of bars that are also the other's, once the time "
    "of day is taken out. It needs no model, and is 0.1 under independence. Over years, trends "
    "in trading move both measures.",
    [
        Column("rank", "Rank"),
        *PAIR,
        Column("dependence", "Tail-dependence coefficient", ".3f"),
        Column("busiest_shared", "Busiest shared", ".2f"),
        STATUS,
    ],
    about=(
        "`rank` within the bar size, by the tail-dependence coefficient, `dependence`; the share "
        "of one stock's busiest tenth of bars that are also the other's, with the time of day "
        "taken out, `busiest_shared`"
    ),
    first=["rank", *PAIR_KEYS, "dependence", "status", "note"],
)
def dependence_table(pairs: Iterable[Dependence]) -> Iterator[Row]:
    ranks = Counter[int]()
    # The largest coefficient comes first, and pairs without one come last.
    for pair in sorted(pairs, key=lambda pair: 1 if pair.value is None else -pair.value):
        ranks[pair.label.bar_minutes] += 1
        rank = None if pair.value is None else ranks[pair.label.bar_minutes]
        yield {
            "rank": rank,
            **label_cells(pair.label),
            "dependence": pair.value,
            "busiest_shared": pair.busiest_shared,
        }


def _test_cells(period: Period, what: str) -> Row:
    """The cells of a period's rotation test.

    Every key is there, so that a table without a test has the same columns.
    """
    row: Row = dict.fromkeys(["rotated", "rotated_low", "rotated_high", "beyond", "p_value"])
    row["rotations"] = period.rotated.size
    if period.too_short:
        row["note"] = f"The {what} is {TOO_SHORT}. {period.label.note}".strip()
    if period.tested:
        assert period.coefficient is not None
        row["rotated"] = period.placebo
        row["rotated_low"], row["rotated_high"] = period.band
        row["beyond"] = period.coefficient - period.placebo
        row["p_value"] = p_value([period])
    return row


@table(
    "placebo",
    "The tail-dependence coefficient against its placebos",
    "Coefficient is that of Table 1's fit. Shuffled is its median with the second stock's bars in "
    "random order. Rotated is its median with that stock's days moved out of step, which keeps "
    f"the time of day and the busy spells; {BAND:.0%} of the rotations lie from Low to High. "
    "Beyond is Coefficient less Rotated. p is the share of the rotations, and the real order, "
    "that reach the coefficient, so 64 days give at least 1/64. A trend that both stocks "
    "have can pass that test. By periods is the p-value with the days rotated within each period, "
    "if the sample holds two or more. By changes is that of the signs of the changes in trading "
    "from bar to bar, which have no trend.",
    [
        *PAIR,
        COEFFICIENT,
        Column("shuffled", "Shuffled", ".2f"),
        ROTATED,
        Column("rotated_low", "Low", ".2f"),
        Column("rotated_high", "High", ".2f"),
        Column("beyond", "Beyond", ".2f"),
        P_VALUE,
        Column("periods_p_value", "By periods", ".3f"),
        Column("changes_p_value", "By changes", ".3f"),
        STATUS,
    ],
    about=(
        "For each chosen pair: Table 1's `dependence`; its median with one stock's bars "
        "`shuffled`, and with its days `rotated`; the 5% and 95% points of the `rotations`, "
        "`rotated_low` and `rotated_high`; how far it is `beyond` their median; their `p_value`, "
        "that of all the periods together, `periods_p_value`, and that of the changes from bar to "
        "bar, `changes_p_value`"
    ),
    first=[*PAIR_KEYS, "dependence", "shuffled", "rotated", "p_value"],
)
def placebo_table(cases: Iterable[Placebo]) -> Iterator[Row]:
    for case in cases:
        periods = case.tested_periods
        yield {
            **label_cells(case.whole.label),
            "dependence": case.whole.coefficient,
            "shuffled": case.shuffled,
            **_test_cells(case.whole, "sample"),
            "periods_p_value": p_value(periods) if periods else None,
            "changes_p_value": case.changes_p_value,
        }


@table(
    "periods",
    "The fit of the clocks in each period",
    "The coefficient's 95% interval runs from Low to High. Rotated and p are as in the table "
    "placebo, with the days moved within the period. Days that are left over join the last "
    "period, unless they make half of one. A sample has no rows unless it holds two periods, whose "
    "length is the setting period_days.",
    [
        *PAIR,
        Column("first_day", "From"),
        Column("last_day", "To"),
        Column("n", "n"),
        COEFFICIENT,
        Column("dependence_low", "Low", ".2f"),
        Column("dependence_high", "High", ".2f"),
        ROTATED,
        P_VALUE,
        STATUS,
    ],
    about=(
        "For each chosen pair and period, from `first_day` to `last_day`: the fit as in `copula`, "
        "and its rotations as in `placebo`; the coefficient's 95% interval, `dependence_low` and "
        "`dependence_high`. Empty unless the sample holds two periods"
    ),
    first=[*PAIR_KEYS, "first_day", "last_day", "n", "dependence", "rotated", "p_value"],
)
def periods_table(cases: Iterable[Placebo]) -> Iterator[Row]:
    for case in cases:
        for period in case.periods:
            row = clock_cells(period.clock) | _test_cells(period, "period")
            row["first_day"] = period.first_day
            row["last_day"] = period.last_day
            row["dependence_low"], row["dependence_high"] = period.interval or (None, None)
            if row["note"]:
                row["note"] = f"From {period.first_day}: {row['note']}"
            yield row
