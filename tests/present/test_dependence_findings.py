"""The findings claim the dependence that the tests support, and no more."""

from dataclasses import replace

import numpy as np
import pytest

from levycore.present.report.dependence_findings import (
    of_the_clocks,
    of_the_periods,
    of_the_tree,
)
from levycore.study.fit_joint import JointFit
from levycore.study.labels import Label
from support.documents import sentences_in
from support.market import store_of
from support.unrelated import made_up_store, placebo_in

PAIRS = ("AB", "AC", "BC")


def cases_of(period_days=None, **arguments):
    store = made_up_store(np.random.default_rng(1), "ABC", **arguments)
    return [placebo_in(store, pair, period_days=period_days) for pair in PAIRS]


def finding_on(cases):
    pairs = [replace(case.whole.clock.dependence, busiest_shared=0.25) for case in cases]
    finding = of_the_clocks(cases, pairs)
    is_claimed = "beyond the placebo" in finding[0] and "clear" not in finding[0]
    assert sentences_in(finding) <= 3 and ("25% are among" in finding[1]) == is_claimed
    return finding


@pytest.fixture(scope="module")
def related():
    return cases_of(shared=0.8)


@pytest.fixture(scope="module")
def unrelated():
    return cases_of()


def test_unrelated_stocks_are_not_called_dependent_however_high_their_coefficient(unrelated):
    assert min(case.whole.coefficient for case in unrelated) > 0.5
    lead, _ = finding_on(unrelated)
    assert lead == "None of the 3 pairs tested shows clear dependence beyond the placebo."


def test_the_lead_gives_the_part_of_the_coefficient_that_is_beyond_the_placebo(related):
    beyond = [case.whole.coefficient - np.median(case.whole.rotated) for case in related]
    lead, text = finding_on(related)
    assert lead.startswith("All 3 pairs tested trade together") and "(p = 0.016)" in text
    assert f"{min(beyond):.2f} to {max(beyond):.2f} beyond the placebo" in lead


def test_only_the_pair_that_passes_is_named(related, unrelated):
    lead, _ = finding_on([unrelated[0], related[1], unrelated[2]])
    assert lead.startswith("Of the 3 pairs tested, A–C trade together")


def test_one_strong_pair_is_found_among_more_tests_than_its_p_value_could_bear(related, unrelated):
    others = [*unrelated[1:], *cases_of(minutes=60)[1:], *cases_of(minutes=15)[1:]]
    assert finding_on([related[0], *others])[0].startswith("Of the 3 pairs tested, A–B trade")


def test_stocks_that_share_only_a_trend_are_not_said_to_trade_together():
    store = made_up_store(np.random.default_rng(1))
    for series in store.series.values():
        series[30].trades[:] *= 8 ** (series[30].day / 64)
    assert finding_on([placebo_in(store)])[0].startswith("A and B may share only a trend")


def test_a_short_sample_gets_no_verdict_and_no_p_value():
    lead, text = finding_on(cases_of(days=19, shared=0.8))
    assert "too short" in lead and "p =" not in text


def test_stocks_that_share_only_a_step_in_their_level_are_judged_by_their_periods():
    store = made_up_store(np.random.default_rng(1), days=128)
    for series in store.series.values():
        series[30].trades[64 * 13 :] *= 20
    case = placebo_in(store)
    assert case.whole.exceedances < 0.05 * 128
    lead, text = finding_on([case])
    assert "no clear dependence" in lead and "over the periods" in text
    [finding] = of_the_periods([case])
    assert "outside all of its periods'" in finding[0] and sentences_in(finding) == 3
    assert f"it is {case.whole.coefficient:.2f}" in finding[1] and "own error" in finding[1]


def test_a_whole_sample_among_its_periods_needs_no_finding():
    cases = cases_of(period_days=10, days=40, shared=0.5)
    of_periods = [period.coefficient for period in cases[0].periods]
    assert min(of_periods) < cases[0].whole.coefficient < max(of_periods)
    assert of_the_periods(cases[:1]) == []
    # Periods that are too short for a test leave it to the whole sample.
    assert "over the periods" not in finding_on(cases)[1]


def test_a_joint_fit_that_failed_gets_one_sentence_of_its_note():
    label = Label(tuple("ABC"), 30, "", "boundary", "The first of them. " + "Another note. " * 7)
    [finding] = of_the_tree([JointFit(label, 100, None)])
    assert sentences_in(finding) == 3 and finding[1].startswith("The first of them.")


def test_ten_real_years_hide_a_dependence_that_each_of_them_shows(real_data):
    pair = ("BAC", "XOM")
    case = placebo_in(store_of(real_data / "daily-market", pair, [1440], "volume"), pair)
    [(_, text)] = of_the_periods([case])
    assert "is 0.46, against 0.63 to 0.84 in 10 periods of 252 days" in text
    assert "trust the periods" in text and case.whole.exceedances > 0.05 * 256
    assert finding_on([case])[0].startswith("BAC and XOM trade together")
