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
from levycore.study.fit_copula import Dependence

NOT_ZERO_IF_UNRELATED = (
    "The paper's fit gives unrelated stocks a coefficient well above 0, often 0.5 or more, so "
    "read it against the table placebo."
)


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
