"""The one model of all the symbols: its tables, and what it says of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from levycore.estimate.bars.diagnostics import MISSES, TOO_FEW, Check
from levycore.present.report.findings import Finding, listed
from levycore.present.tables.check_tables import (
    DATA,
    MATCHED,
    MODEL,
    STATISTIC,
    TERMS,
    VERDICT,
    verdict_cells,
    verdict_of,
)
from levycore.present.tables.columns import (
    BAR_MINUTES,
    ERRORS,
    STATUS,
    Column,
    Row,
    label_cells,
    table,
)
from levycore.study.fit_copula import PairFit
from levycore.study.fit_joint import MOST_SYMBOLS_CHECKED, Group, JointFit, groups_of

# Of the symbols, in a group that is worth naming.
LARGEST_SHARE = 2 / 3
ROOT = 1
GROUPS_NAMED = 4
SYMBOLS_NAMED = 4
MEMBERS_NAMED = 6
ANOTHER_MEASURE = (
    "That counts only the clocks' jumps, which are the trading above a steady drift. The paper's "
    "method takes each whole bar for one common jump, drift included, which tends to give a "
    "higher coefficient."
)


@table(
    "joint",
    "One model of all the symbols: the groups of its tree",
    "Two symbols have the Clayton copula of the smallest group that holds both. Tail dependence is "
    "its tail-dependence coefficient, 2^(−1/δ). Lowest and Highest are the coefficients that such "
    "pairs have by themselves. The model needs three symbols or more, and uses the bars that all "
    f"of them have. {ERRORS}",
    [
        BAR_MINUTES,
        Column("group", "Group"),
        Column("parent", "Within"),
        Column("members", "Symbols", wraps=True),
        Column("n", "n"),
        Column("delta", "δ"),
        Column("dependence", "Tail dependence", ".2f"),
        Column("lowest", "Lowest", ".2f"),
        Column("highest", "Highest", ".2f"),
        STATUS,
    ],
    about=(
        "One row for each `group` of the tree, with its `parent`, its `size` and its `members`; "
        "`delta` and its tail-dependence coefficient, `dependence`; the `lowest` and `highest` "
        "that its pairs have by themselves; `n` bars"
    ),
    first=["bar_minutes", "group", "parent", "size", "members"],
)
def joint_table(fits: Iterable[PairFit]) -> Iterator[Row]:
    for fitted in fits:
        if fitted.fit is None:
            yield label_cells(fitted.label)
            continue
        for number, group in enumerate(groups_of(fitted.fit), 1):
            yield {
                **label_cells(fitted.label),
                "group": number,
                "parent": group.parent,
                "size": len(group.symbols),
                "members": ", ".join(group.symbols),
                "n": fitted.n,
                "delta": group.delta,
                "delta_se": group.delta_se,
                "dependence": group.dependence,
                "lowest": float(group.pairs.min()),
                "highest": float(group.pairs.max()),
            }


def _missed_by(checks: Sequence[Check], symbols: Sequence[str]) -> str:
    """The first few symbols or pairs that miss."""
    if len(checks) == 1:
        return ""
    missed = [check.series for check in checks if check.verdict == MISSES]
    names = [" + ".join(symbols[k] for k in series) for series in missed]
    return listed(names, SYMBOLS_NAMED) if names else ""


@table(
    "joint_checks",
    "The model of all the symbols against its data",
    "The model's values come from simulated bars, and the check is in sample. Data and Model are "
    "medians over the symbols, or over all their pairs, and Matches counts those that pass. The "
    f"portfolio is equally weighted. Of more than {MOST_SYMBOLS_CHECKED} symbols, that many are "
    f"checked, at even steps through their list. {TERMS}",
    [
        BAR_MINUTES,
        STATISTIC,
        DATA,
        MODEL,
        MATCHED,
        VERDICT,
        Column("missed_by", "Missed by", wraps=True),
        STATUS,
    ],
    about=(
        "As `verdicts`, for the model of all the symbols: the number of symbols `checked`, and "
        "the first symbols or pairs that a statistic is `missed_by`"
    ),
    first=["bar_minutes", "statistic"],
)
def joint_checks_table(fits: Iterable[JointFit]) -> Iterator[Row]:
    for fitted in fits:
        by_statistic = defaultdict(list)
        for check in fitted.checks:
            if check.verdict != TOO_FEW:
                by_statistic[check.statistic].append(check)
        if not by_statistic:
            yield label_cells(fitted.label)
        for checks in by_statistic.values():
            yield {
                **label_cells(fitted.label),
                **verdict_cells(verdict_of("joint", checks)),
                "checked": len(fitted.checked),
                "missed_by": _missed_by(checks, fitted.checked),
            }


def clear_groups(groups: Sequence[Group]) -> list[Group]:
    """The groups that stand out most, with no symbol in two of them, and the closest first.

    A group's weight is its size, times its coefficient's lead over its parent's. It gives way to
    the groups inside it if those weigh more together, as a market's loose half does to its sectors.
    """
    most_symbols = LARGEST_SHARE * len(groups[0].symbols)
    # By the number of a group, the chosen groups inside it, with their weights.
    inside: defaultdict[int, list[tuple[float, Group]]] = defaultdict(list)
    for number in range(len(groups), ROOT, -1):
        group = groups[number - 1]
        assert group.parent
        weight = len(group.symbols) * (group.dependence - groups[group.parent - 1].dependence)
        of_its_parts = sum(part_weight for part_weight, _ in inside[number])
        if len(group.symbols) <= most_symbols and weight >= of_its_parts:
            inside[group.parent].append((weight, group))
        else:
            inside[group.parent] += inside[number]
    return sorted((group for _, group in inside[ROOT]), key=lambda group: -group.dependence)


def of_the_tree(fits: Sequence[PairFit]) -> list[Finding]:
    """From the longest bars that gave a usable fit."""
    if not fits:
        return []
    longest_first = sorted(fits, key=lambda fitted: -fitted.label.bar_minutes)
    usable = [fitted.usable_fit for fitted in longest_first if fitted.usable_fit]
    if not usable:
        return [("No one model of all the stocks could be fitted.", fits[0].label.note)]
    fit = usable[0]
    groups = groups_of(fit)
    text = (
        "In one model of all of them, the lowest tail-dependence coefficient is "
        f"{groups[0].dependence:.2f}"
    )
    doubt = "" if fit.status == "ok" else " That fit is doubtful: see its table."
    remarks = f"{doubt} {ANOTHER_MEASURE}"
    found = clear_groups(groups)
    if not found:
        headline = "No group of the stocks clearly trades more closely than the rest."
        return [(headline, f"{text}.{remarks}")]
    members = [listed(group.symbols, MEMBERS_NAMED, " + ") for group in found[:GROUPS_NAMED]]
    named = listed(members, glue="; ")
    if len(found) > GROUPS_NAMED:
        named += f"; and further groups, {len(found)} in all"
    details = f"{text}, against {found[0].dependence:.2f} in the first group.{remarks}"
    return [(f"These stocks trade together: {named}.", details)]
