"""What the study concludes of the dependence between the stocks' trading.

No sentence claims any that a test does not support, since every fit finds some in unrelated stocks.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import mean, median
from typing import NamedTuple

from levycore.backtesting.verdicts import SIGNIFICANCE
from levycore.market.options import DAILY
from levycore.notation import SMALLEST_P_SHOWN, p_in_words
from levycore.present.report.findings import Finding, first_sentences, listed
from levycore.study.fit_copula import Dependence
from levycore.study.fit_joint import Group, JointFit
from levycore.study.labels import Label
from levycore.study.model_free import BUSIEST_SHARE
from levycore.study.placebo import (
    FEWEST_DAYS,
    Period,
    Placebo,
    RotationTest,
    passing,
    rotation_test,
)

# Of more pairs, the median says more than the range.
PAIRS_IN_A_RANGE = 10
PAIRS_NAMED = 4
GAP_IN_TWO_DECIMALS = 0.01
# Of the symbols, in a group that is worth naming.
LARGEST_SHARE = 2 / 3
# A named group is this far beyond its placebo, and this much further than its parent is.
SMALLEST_LEAD = 0.025
ROOT = 1
GROUPS_NAMED = 4
MEMBERS_NAMED = 6


class Evidence(NamedTuple):
    """A pair's coefficient and its placebo at one bar size, as means over the `periods` tested.

    The whole sample is the one period if it holds no others. If it does, trends could mislead it.
    """

    label: Label
    periods: Sequence[Period]
    coefficient: float
    placebo: float
    test: RotationTest
    may_be_a_trend: bool


def _evidence_of(case: Placebo) -> Evidence | None:
    periods = case.tested_periods or [case.whole]
    if not periods[0].tested:
        return None
    return Evidence(
        label=case.whole.label,
        periods=periods,
        coefficient=mean(period.coefficient or 0.0 for period in periods),
        placebo=mean(period.placebo for period in periods),
        test=rotation_test(periods),
        may_be_a_trend=case.changes_p_value is None or case.changes_p_value > SIGNIFICANCE,
    )


def _span(values: Iterable[float], form: str = "z.2f") -> str:
    ordered = sorted(values)
    ends = dict.fromkeys(format(end, form) for end in (ordered[0], ordered[-1]))
    return " to ".join(ends).replace("-", "−")


def _p_values(tested: Sequence[Evidence]) -> str:
    values = [one.test.p_value for one in tested]
    if max(values) < SMALLEST_P_SHOWN:
        return p_in_words(max(values))
    if min(values) < SMALLEST_P_SHOWN:
        return f"p up to {max(values):.2g}"
    return f"p = {_span(values, '.2g')}"


def _of_the_busiest(pairs: Sequence[Dependence], is_long: bool) -> str:
    measured = [pair for pair in pairs if pair.busiest_shared is not None]
    if not measured:
        return ""
    shares = [pair.busiest_shared or 0.0 for pair in measured]
    count = len({pair.label.symbols for pair in measured})
    extent = _span(shares, ".0%")
    remarks = []
    if count > PAIRS_IN_A_RANGE:
        extent = f"{median(shares):.0%}"
        remarks.append(f"the median of all {count:,} pairs")
    if any(pair.label.bar_minutes < DAILY for pair in measured):
        remarks.append("with the time of day taken out")
    if is_long:
        remarks.append("over the whole sample, trends included")
    how = f" ({'; '.join(remarks)})" if remarks else ""
    return (
        f"Of one stock's busiest tenth of bars, {extent} are among the other's too, where chance "
        f"gives {BUSIEST_SHARE:.0%}{how}."
    )


def _the_fit(label: Label) -> str:
    return "This fit, which is not the paper's," if label.other_families else "The paper's fit"


def _without_a_test(cases: Sequence[Placebo]) -> Finding:
    coefficients = [case.whole.coefficient for case in cases if case.whole.coefficient is not None]
    if not coefficients:
        return (
            "No dependence between the stocks' trading could be estimated.",
            "No chosen pair has a usable fit, and the table copula says why.",
        )
    return (
        "The sample is too short to tell whether the stocks trade together.",
        f"{_the_fit(cases[0].whole.label)} gives a tail-dependence coefficient of "
        f"{_span(coefficients)}, but it can give unrelated stocks 0.5 or more. The test against "
        f"that placebo needs {FEWEST_DAYS} whole trading days.",
    )


def _pairs_of(evidence: Iterable[Evidence]) -> list[str]:
    return list(dict.fromkeys("–".join(one.label.symbols) for one in evidence))


def _verdict(tested: Sequence[Evidence], found: Sequence[Evidence]) -> str:
    count = len(_pairs_of(tested))
    dependent = _pairs_of(found)
    names = " and ".join(tested[0].label.symbols)
    if not found:
        subject = f"{names} show no" if count == 1 else f"None of the {count} pairs tested shows"
        return f"{subject} clear dependence beyond the placebo."
    if count == 1:
        subject = names
    elif len(dependent) == count:
        subject = "Both pairs tested" if count == 2 else f"All {count} pairs tested"
    else:
        subject = f"Of the {count} pairs tested, {listed(dependent, PAIRS_NAMED)}"
    beyond = _span(one.coefficient - one.placebo for one in found)
    excess = f"their fitted dependence is {beyond} beyond the placebo"
    firm = _pairs_of(one for one in found if not one.may_be_a_trend)
    if not firm:
        doubt = "but their changes from bar to bar show none"
        return f"{subject} may share only a trend: {excess}, {doubt}."
    if len(firm) < len(dependent):
        excess += f", though for {len(dependent) - len(firm)} of them a shared trend may explain it"
    return f"{subject} trade together: {excess}."


def of_the_clocks(cases: Sequence[Placebo], pairs: Sequence[Dependence]) -> Finding:
    tested = [one for one in map(_evidence_of, cases) if one]
    if not tested:
        return _without_a_test(cases)
    by_periods = [len(one.periods) > 1 for one in tested]
    how = ""
    if all(by_periods):
        how = " on average over the periods"
    elif any(by_periods):
        how = " on average over the periods, where there are any"
    remarks = _p_values(tested)
    if any(period.label.status != "ok" for one in tested for period in one.periods):
        remarks += "; with doubtful fits"
    text = (
        f"{_the_fit(tested[0].label)} gives a tail-dependence coefficient of "
        f"{_span(one.coefficient for one in tested)}{how}, against "
        f"{_span(one.placebo for one in tested)} in the placebo, which makes the stocks "
        f"unrelated by putting their days out of step ({remarks})."
    )
    found = [tested[k] for k in passing([one.test for one in tested], SIGNIFICANCE)]
    if found:
        text += f" {_of_the_busiest(pairs, any(by_periods))}"
    elif any(one.test.p_value <= SIGNIFICANCE for one in tested):
        text += f" Among {len(tested)} tests, so low a p-value may be chance."
    return _verdict(tested, found), text.strip()


def _coefficients_of(case: Placebo) -> list[float]:
    return [period.coefficient for period in case.periods if period.coefficient is not None]


def _outside(case: Placebo) -> float:
    """How far the whole sample's coefficient lies outside all of its periods', or else 0."""
    whole = case.whole.coefficient
    of_periods = _coefficients_of(case)
    if whole is None or len(of_periods) < 2:
        return 0.0
    return max(min(of_periods) - whole, whole - max(of_periods), 0.0)


def of_the_periods(cases: Sequence[Placebo]) -> list[Finding]:
    """The finding that a whole sample's coefficient lies outside all its periods', if any does."""
    outside = [case for case in cases if _outside(case)]
    if not outside:
        return []
    worst = max(outside, key=_outside)
    of_periods = _coefficients_of(worst)
    lead = "The whole sample's coefficient lies outside all of its periods'"
    if len(cases) > 1:
        lead += f", in {len(outside)} of the {len(cases)} fits to chosen pairs"
    form = ".2f" if _outside(worst) >= GAP_IN_TWO_DECIMALS else ".3f"
    text = (
        f"For {worst.whole.label.name}, it is {worst.whole.coefficient:{form}}, against "
        f"{_span(of_periods, form)} in {len(of_periods)} periods of {worst.period_days} days."
    )
    low, high = worst.whole.interval or (0.0, 1.0)
    if high < min(of_periods) or low > max(of_periods):
        text += " Trends in trading can rule a fit to a long sample, so trust the periods more."
    else:
        text += " Trends in trading can do that, but this gap is within the estimate's own error."
    return [(f"{lead}.", text)]


def _beyond(group: Group) -> float:
    assert group.placebo is not None
    return group.dependence - group.placebo


def clear_groups(groups: Sequence[Group]) -> list[Group]:
    """The groups that stand out most, with no symbol in two of them, and the closest first.

    A group must pass its test, and be further beyond its placebo than its parent is. Its weight is
    that lead, times its size. It gives way to the groups inside it if those weigh more together, as
    a market's loose half does to its sectors.
    """
    most_symbols = LARGEST_SHARE * len(groups[0].symbols)
    # By the number of a group, the chosen groups inside it, with their weights.
    inside: defaultdict[int, list[tuple[float, Group]]] = defaultdict(list)
    for number in range(len(groups), ROOT, -1):
        group = groups[number - 1]
        assert group.parent and group.p_value is not None
        lead = _beyond(group) - _beyond(groups[group.parent - 1])
        weight = len(group.symbols) * lead
        of_its_parts = sum(part_weight for part_weight, _ in inside[number])
        is_real = group.p_value <= SIGNIFICANCE and min(lead, _beyond(group)) > SMALLEST_LEAD
        if is_real and len(group.symbols) <= most_symbols and weight >= of_its_parts:
            inside[group.parent].append((weight, group))
        else:
            inside[group.parent] += inside[number]
    return sorted((group for _, group in inside[ROOT]), key=lambda group: -_beyond(group))


def of_the_tree(fits: Sequence[JointFit]) -> list[Finding]:
    """The finding on the tree's groups, from the longest bars that gave a usable fit."""
    if not fits:
        return []
    usable = [fitted for fitted in fits if fitted.usable_fit]
    if not usable:
        reason = f"{first_sentences(fits[0].label.note)} The table joint has the whole note."
        return [("No one model of all the stocks could be fitted.", reason)]
    fitted = max(usable, key=lambda fitted: fitted.label.bar_minutes)
    root = fitted.groups[0]
    whose = f"but {listed(list(fitted.left_out), MEMBERS_NAMED)}" if fitted.left_out else "of them"
    text = (
        f"In one model of all {whose}, the lowest tail-dependence coefficient is "
        f"{root.dependence:.2f}"
    )
    doubt = "" if fitted.label.status == "ok" else " is doubtful (see its table), and"
    remark = (
        f"That fit{doubt} counts only the trading above a steady drift, which tends to give a "
        "lower coefficient than the paper's."
    )
    if root.placebo is None:
        lead = "The sample is too short to tell whether any group of the stocks trades together."
        return [(lead, f"{text}, of which the time of day may give all. {remark}")]
    text += f", with a placebo of {root.placebo:.2f}"
    assert root.p_value is not None
    if root.p_value > SIGNIFICANCE:
        text += " and no clear dependence behind it"
    found = clear_groups(fitted.groups)
    if not found:
        lead = "No group of the stocks clearly trades more closely than the rest."
        return [(lead, f"{text}. {remark}")]
    members = [listed(group.symbols, MEMBERS_NAMED, " + ") for group in found[:GROUPS_NAMED]]
    named = listed(members, glue="; ")
    if len(found) > GROUPS_NAMED:
        named += f"; and further groups, {len(found)} in all"
    first = found[0]
    text += f"; the first group's is {first.dependence:.2f}, with a placebo of {first.placebo:.2f}"
    return [(f"These stocks trade together: {named}.", f"{text}. {remark}")]
