"""The count of breaches: its exact test, and Basel's traffic light."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import levycore as lc
from levycore.backtesting import scores
from levycore.backtesting.verdicts import verdict
from support.portfolios import read, stocks


@pytest.fixture(scope="module")
def test():
    bars = read(stocks(2, "2020-01-02", "2022-12-30", 390), 1440)
    return lc.backtest(bars[-530:], levels=(0.01, 0.025, 0.99), window=200, refit=400)


def with_breaches(test, days):
    """The backtest, had the return been very low on these days and 0 on the others."""
    returns = np.zeros(len(test.returns))
    returns[days] = -1
    return replace(test._rolled, returns=returns)


def test_the_zones_are_those_of_basels_table():
    zones = [scores.traffic_light(breaches, 250) for breaches in range(13)]
    assert zones == 5 * ["green"] + 5 * ["yellow"] + 3 * ["red"]
    assert scores.traffic_light(0, 5) == "green"


def test_ten_breaches_where_three_are_expected_are_too_many(test):
    forecasts = with_breaches(test, np.arange(100, 300, 20))
    every, at_1, *others = forecasts.scores()[:4]
    assert at_1.n == 330 and at_1.binomial_p == pytest.approx(stats.binom.sf(9, 330, 0.01))
    assert at_1.traffic_light == "red" and not any(one.traffic_light for one in [every, *others])
    words = " ".join(verdict(forecasts))
    assert "10, where 3.3 are expected, a gap that is significant at 5% (p = 0.002" in words
    assert "traffic light is red, with 10 in the last 250 days." in words


def test_the_light_reads_the_last_250_days(test):
    assert with_breaches(test, np.arange(84)).light("levycore") == ("green", 4, 250)
    assert with_breaches(test, np.arange(85)).light("levycore") == ("yellow", 5, 250)


def test_too_few_breaches_are_a_fault_too():
    assert scores.binomial(np.zeros(1000, bool), 0.01) < 1e-4


def test_a_day_beyond_two_quantiles_is_one_breach(test):
    forecasts = with_breaches(test, [3, 50])
    [slot] = forecasts.by_time_of_day()
    assert forecasts.scores()[0].breaches == slot.breaches == 2
    assert slot.due == pytest.approx(330 * (0.025 + 0.01))


def test_the_exact_test_keeps_its_size_where_horizons_overlap():
    rng = np.random.default_rng(1)
    totals = rng.standard_normal((200, 510)).cumsum(axis=1)
    breached = totals[:, 10:] - totals[:, :-10] < np.sqrt(10) * stats.norm.ppf(0.05)
    allowing, ignoring = (
        np.mean([scores.binomial(one, 0.05, overlap) < 0.05 for one in breached])
        for overlap in (10, 1)
    )
    assert allowing <= 0.05 and ignoring > 0.2
    too_narrow = totals[0, 10:] - totals[0, :-10] < 0
    assert scores.binomial(too_narrow, 0.05, 10) < 1e-6
