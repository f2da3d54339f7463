"""Forecasts of several bars, and their backtest."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import levycore as lc
from support.market import read_quietly
from support.portfolios import SIZE, read, stocks

FITTED = 60 * 13
NIGHT = 4
OPENING = 2


@pytest.fixture(scope="module")
def bars():
    """Normal returns. A night's are four times as large, and the next bar's twice."""
    bars = read(stocks(3, end="2023-04-28"))
    sizes = np.select([bars.overnight, bars.minute == 30], [NIGHT, OPENING], 1)
    return replace(bars, returns=bars.returns.mul(sizes, axis=0))


@pytest.fixture(scope="module")
def model(bars):
    return lc.fit_forecast(bars[:FITTED]).model


@pytest.fixture(scope="module")
def daily():
    return read(stocks(3, "2019-01-02", "2022-12-30", 390), 1440)


def test_a_horizon_has_the_variance_of_the_calendars_bars(model, bars):
    # Two bars are left of the day.
    known = bars[: FITTED - 2]
    variances = np.array([1, 1, NIGHT**2, OPENING**2, *[1] * 11, NIGHT**2]).cumsum()
    for horizon in (2, 3, 4, 15, 16):
        covariance = model.forecast(known, horizon).covariance().to_numpy()
        spread = np.sqrt(np.diag(covariance).mean() / variances[horizon - 1])
        # A slot's size is from 60 days of 3 stocks, and the nights' is raised by a tenth.
        assert spread == pytest.approx(SIZE, rel=0.2)


def test_a_half_day_and_a_holiday_come_when_the_calendar_has_them(model):
    eve = read(stocks(3, "2023-09-01", "2023-11-22"))
    spreads = [model.law(eve, horizon=horizon).std() for horizon in range(1, 14)]
    # The day after Thanksgiving has seven bars, and then comes a night.
    assert np.argmax(np.diff(np.square(spreads))) + 2 == 8
    assert f"{model.law(eve, horizon=8).time:%m-%d %H:%M}" == "11-24 09:30"


@pytest.mark.parametrize("horizon", [2, 20])
def test_a_backtest_has_the_live_forecast_and_the_sum_of_the_returns(model, bars, horizon):
    weights = np.array([1, -1, 0.5])
    test = lc.backtest(bars, weights, window=60, refit=100, horizon=horizon)
    for ahead in (0, 1, 12):
        forecast = model.forecast(bars[: FITTED + ahead], horizon)
        law = forecast.law(weights)
        assert_allclose(test.quantiles.iloc[ahead], law.ppf([0.01, 0.99]), rtol=1e-4)
        assert law.var() == pytest.approx(weights @ forecast.covariance().to_numpy() @ weights)
    sums = (bars.returns @ weights).rolling(horizon).sum().shift(1 - horizon)
    assert_allclose(test.returns, sums.iloc[FITTED:], atol=1e-12)
    shares = model.contributions(bars[: FITTED + 12], weights, 0.01, horizon)
    assert shares.sum() == pytest.approx(test.shortfalls.iloc[12, 0], rel=1e-4)
    for name in ("HAR", "threshold GARCH", "GARCH"):
        assert (test.rivals[name] / test.quantiles).median().between(0.6, 1.4).all()
    assert f"runs of {horizon} 30-minute bars" in repr(test) and f"{horizon} bars from" in repr(law)


def test_no_forecast_sees_a_bar_of_its_horizon(bars):
    returns = bars.returns.copy()
    returns.iloc[FITTED:] *= 3
    tests = [
        lc.backtest(one, window=60, refit=100, horizon=20)
        for one in (bars, replace(bars, returns=returns))
    ]
    before, after = ({"ours": test.quantiles, **test.rivals} for test in tests)
    for name in before:
        assert_array_equal(before[name].iloc[0], after[name].iloc[0])
    assert not np.allclose(before["ours"].iloc[1], after["ours"].iloc[1])


def test_a_horizon_is_the_calendars_even_where_bars_are_missing():
    frames = stocks(1, "2022-01-03", "2022-12-30", 390)
    prices = np.log(frames["S0"]["price"])
    test = lc.backtest(read({"S0": frames["S0"].drop(index=220)}, 1440), window=200, horizon=5)
    # The horizon that ends on the missing day has no last price.
    assert np.isnan(test.returns.iloc[16])
    assert test.returns.iloc[17] == pytest.approx(prices[221] - prices[216])


def test_independent_days_get_the_root_of_ten_and_honest_tests(daily):
    test, of_a_day = (lc.backtest(daily, refit=300, horizon=horizon) for horizon in (10, 1))
    truth = stats.norm.ppf(0.01) * SIZE * np.sqrt(10 * (0.36 + 0.64 / 3))
    assert test.quantiles[0.01].median() == pytest.approx(truth, rel=0.1)
    assert (test.quantiles / of_a_day.quantiles).median().between(3, 3.35).all()
    assert test.scores[["kupiec_p", "christoffersen_p", "dm_p"]].isna().all().all()
    assert (test.scores["binomial_p"] > 0.05).all() and not test.scores["traffic_light"].any()
    assert "overlap" in test.summary() and "utocorrelation" not in test.summary()


@pytest.mark.filterwarnings("error::levycore.FitWarning")
def test_ten_days_of_real_stocks_keep_their_tails_and_gain_a_skew(real_data):
    bars = read_quietly(real_data / "daily-book", ["AAPL", "GOOG", "JNJ"], clock="volume")
    model = lc.fit_forecast(bars).model
    day, ten = (model.law(bars, horizon=horizon) for horizon in (1, 10))
    assert ten.ppf(0.01) / ten.std() < day.ppf(0.01) / day.std() < -2.5
    assert ten.ppf(0.01) / ten.ppf(0.99) < 1.1 * day.ppf(0.01) / day.ppf(0.99)


@pytest.mark.parametrize("horizon", [0, -1, 2.5, "10", 253, 10**12])
def test_an_absurd_horizon_is_refused(daily, horizon):
    model = lc.fit_forecast(daily[:200]).model
    for use in (model.forecast, model.law, model.pnl, model.contributions, lc.backtest):
        with pytest.raises(ValueError, match="horizon"):
            use(daily, horizon=horizon)


def test_a_horizon_that_the_bars_do_not_support_says_so(model, bars):
    with pytest.raises(ValueError, match="needs a window of 40 days"):
        lc.backtest(bars, window=39, horizon=130)
    with pytest.raises(ValueError, match="too few days"):
        lc.backtest(bars[: 65 * 13], window=60, horizon=130)
    with pytest.warns(lc.FitWarning, match="22 trading days, and the model has been tested up to"):
        model.forecast(bars, 22 * 13)
    frames = stocks(2, end="2023-03-31")
    for message, lacking in [
        ("no overnight returns", read(frames, overnight="drop")),
        ("leave out 30 minutes of each session", read(frames, 60)),
    ]:
        with pytest.warns(lc.FitWarning, match=message):
            lc.fit_forecast(lacking).model.forecast(lacking, 14)
