"""The HAR rival, and the choice of the strongest rival."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from levycore.backtesting.har import _fitted_student
from levycore.backtesting.verdicts import verdict
from levycore.present.report.findings import of_the_forecasts
from levycore.present.tables.forecast_tables import forecasts_at_a_glance
from levycore.study.backtest import ForecastCase
from levycore.study.labels import Label
from support.portfolios import read, with_ranges

FRAMES, DEVIATION = with_ranges(3)


@pytest.fixture(scope="module")
def test():
    return lc.backtest(read(FRAMES), window=60, refit=200)


def test_the_har_follows_the_true_quantile_more_closely_than_either_garch(test):
    truth = stats.norm.ppf(0.01) * DEVIATION[test.returns.index] / np.sqrt(3)
    misses = {name: np.log(rival[0.01] / truth) for name, rival in test.rivals.items()}
    assert misses["HAR"].std() < 0.8 * min(misses["GARCH"].std(), misses["threshold GARCH"].std())
    assert misses["HAR"].median() == pytest.approx(0, abs=0.1)


def test_its_law_is_scipys_fit():
    sample = stats.t(4, scale=3e-3).rvs(2000, np.random.default_rng(1))
    law = stats.t(*stats.t.fit(sample * 1e3, floc=0))
    risk = _fitted_student(sample, np.array([0.01]))
    assert_allclose(1e3 * risk.quantiles, law.ppf(0.01), rtol=1e-3)
    assert_allclose(1e3 * risk.shortfalls, law.expect(ub=law.ppf(0.01), conditional=True), 1e-3)


@pytest.mark.parametrize(
    ("rival", "phrase", "heading"),
    [
        ("HAR", "the HAR model", "HAR"),
        ("GARCH", "the GARCH", "GARCH"),
        ("historical simulation", "historical simulation", "Historical"),
    ],
)
def test_the_strongest_rival_leads_everywhere(test, rival, phrase, heading):
    forecasts = test._rolled
    true_quantiles = np.outer(DEVIATION[test.returns.index], stats.norm.ppf(forecasts.levels))
    oracle = replace(forecasts.tracks[rival], quantiles=true_quantiles / np.sqrt(3))
    forecasts = replace(forecasts, tracks=forecasts.tracks | {rival: oracle})
    assert phrase in verdict(forecasts)[0]

    cases = [ForecastCase(Label(("S0", "S1"), 30, "synthetic"), "UTC", forecasts)]
    _, text = of_the_forecasts(cases)
    assert f"higher than that of the strongest rival, {phrase};" in text
    assert "Beside past returns and ranges, reading the trades makes the loss" in text
    assert forecasts_at_a_glance(cases).rows[0]["strongest"] == heading
