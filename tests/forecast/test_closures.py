"""Nights and weekends, of which a window has few."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.forecast.innovations.one_clock import fit_after_closures, residual_model
from support.portfolios import read

SHAPE = 1.5


def ordinary(symbols):
    return residual_model(1.0, SHAPE, np.eye(symbols), np.zeros(symbols))


def heavy(rng, rows, columns):
    return np.sqrt(rng.wald(1, SHAPE, (rows, 1))) * rng.standard_normal((rows, columns))


@pytest.mark.slow
@pytest.mark.parametrize(("closures", "symbols"), [(8, 1), (25, 1), (25, 3)])
def test_a_law_from_few_closures_is_passed_about_as_often_as_it_says(closures, symbols):
    rng = np.random.default_rng(1)
    truth = lc.TimeChangedBrownian(lc.InverseGaussianProcess(1.0, SHAPE), 0.0, 3.0).law()
    models = [
        fit_after_closures(3 * heavy(rng, closures, symbols), ordinary(symbols), SHAPE)
        for _ in range(100)
    ]
    shares = truth.cdf([model.select([0]).law().ppf(0.01) for model in models])
    assert shares.mean() - 3 * shares.std() / np.sqrt(shares.size) < 0.015
    assert shares.mean() > 0.01 / 3, "the allowance errs on the safe side, but not far"


def test_weekends_that_share_their_slot_with_weekdays_get_their_own_risk():
    """As a currency's do: its day starts at the same hour after a weekend and after none."""
    hours = pd.date_range("2023-01-08 17:00", "2023-07-07 16:00", freq="h", tz="America/New_York")
    hours = hours[(hours.tz_localize(None) + pd.Timedelta(hours=7)).weekday < 5]
    rng = np.random.default_rng(3)
    frames = {
        name: pd.DataFrame(
            {
                "time": hours,
                "price": np.exp(rng.normal(0, 1e-3, len(hours)).cumsum()),
                "trades": rng.poisson(2000, len(hours)),
            }
        )
        for name in "ABC"
    }
    bars = read(frames, 60, calendar="FX")
    wild = replace(bars, returns=bars.returns.mul(np.where(bars.overnight, 5, 1), axis=0))
    assert wild.overnight.sum() == 26
    model = lc.fit_forecast(wild).model
    weekend = model.law(wild)
    assert weekend.after_closure
    # The allowance is 14% here, and 26 weekends give a standard deviation to about 10%.
    assert weekend.std() / model.law(wild[:-5]).std() == pytest.approx(5 * 1.14, rel=0.3)


def test_one_stocks_news_overnight_is_in_the_risk_of_a_hedge():
    rng = np.random.default_rng(2)
    nights = rng.standard_normal((125, 1)) + 0.2 * rng.standard_normal((125, 2))
    nights[[30, 90], 0] += (9, -9)
    model = fit_after_closures(nights, ordinary(2), SHAPE)
    assert model.correlations[0, 1] == pytest.approx(np.corrcoef(nights.T)[0, 1], abs=0.03)
