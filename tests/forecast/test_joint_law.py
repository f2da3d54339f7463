"""A forecast is one joint law, and weights only read it."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import levycore as lc
from support.market import read_quietly
from support.portfolios import SIZE, read, stocks, with_ranges

FITTED = 70 * 13
PORTFOLIOS = [(1, 0, 0, 0), (1, 1, 1, 1), (1, -1, 0, 0.3)]


@pytest.fixture(scope="module")
def bars():
    """With a skewed market that grows through the day, and each stock's own news."""
    bars = read(with_ranges(4, end="2023-05-15")[0])
    rng = np.random.default_rng(1)
    market = (1 - rng.wald(1, 1, len(bars))) * (1 + bars.minute / 200) / 2
    news = np.sqrt(rng.wald(1, 0.02, bars.returns.shape)) * rng.normal(size=bars.returns.shape)
    return replace(bars, returns=bars.returns.add(SIZE * market, axis=0) + SIZE * news)


@pytest.fixture(scope="module")
def model(bars):
    return lc.fit_forecast(bars[:FITTED]).model


@pytest.mark.parametrize("ahead", [0, 1, 25])
def test_the_laws_the_covariance_and_the_scenarios_agree(model, bars, ahead):
    known = bars[: FITTED + ahead]
    forecast = model.forecast(known)
    assert forecast.after_closure == (ahead == 0) and forecast.time == bars.trades.index[len(known)]
    covariance = forecast.covariance()
    scenarios = forecast.simulate(200_000, rng=1)
    assert list(scenarios) == list(covariance) == list(covariance.index) == list(model.names)
    levels = np.array([0.001, 0.05, 0.99])
    errors = np.sqrt(levels * (1 - levels) / len(scenarios))
    for weights in PORTFOLIOS:
        law = forecast.law(weights)
        quantiles = law.ppf(levels)
        assert np.array_equal(quantiles, model.law(known, weights).ppf(levels))
        assert law.var() == pytest.approx(weights @ covariance.to_numpy() @ weights)
        below = np.mean((scenarios.to_numpy() @ weights)[:, None] < quantiles, axis=0)
        assert np.all(np.abs(below - levels) < 4 * errors)


def test_contributions_are_the_holdings_means_in_the_scenarios_tail(model, bars):
    forecast = model.forecast(bars[:-3])
    holdings = forecast.simulate(400_000, rng=2) * list(PORTFOLIOS[2])
    tail = holdings[holdings.sum(axis=1) < forecast.law(PORTFOLIOS[2]).ppf(0.05)]
    found = forecast.contributions(PORTFOLIOS[2], 0.05)
    assert np.all(np.abs(found - tail.mean()) <= 4 * tail.sem())


def test_one_stock_has_heavier_tails_than_a_fund():
    bars = read(stocks(20, "2018-01-02", "2022-12-30", 390), 1440)
    rng = np.random.default_rng(3)
    news = np.sqrt(rng.wald(1, 0.02, bars.returns.shape)) * rng.normal(size=bars.returns.shape)
    bars = replace(bars, returns=bars.returns + 0.6 * SIZE * news)
    forecast = lc.fit_forecast(bars).model.forecast(bars)
    stock, fund = (law.ppf(1e-4) / law.std() for law in map(forecast.law, ({"S0": 1}, None)))
    assert stock < -7 and fund > -4.6


@pytest.mark.parametrize("weights", PORTFOLIOS)
def test_a_backtest_has_the_live_forecast_of_the_same_bars(model, bars, weights):
    levels = [0.001, 0.5, 0.99]
    test = lc.backtest(bars[: FITTED + 65], weights, levels, window=70)
    one_clock = replace(model, innovations=None)
    for ahead in (0, 1, 64):
        known = bars[: FITTED + ahead]
        law = model.law(known, weights)
        assert_allclose(test.quantiles.iloc[ahead], law.ppf(levels), atol=1e-4 * law.std())
        assert_allclose(test.shortfalls.iloc[ahead], law.expected_shortfall(levels), rtol=1e-4)
        rival = test.rivals["one clock"].iloc[ahead]
        assert_allclose(rival, one_clock.law(known, weights).ppf(levels), atol=1e-4 * law.std())
    assert "the same model on one clock" in test.summary()


def test_a_trace_of_a_holding_changes_a_trace_of_the_risk(model, bars):
    alone, with_it = ({"S0": 1e7, "S1": amount} for amount in (0, 1))
    known = bars[:-3]
    gap = model.law(known, with_it).ppf(0.01) - model.law(known, alone).ppf(0.01)
    assert abs(gap) < 0.05
    share = model.contributions(known, with_it)["S1"]
    assert share == pytest.approx(model.contributions(known, {"S0": 1e4, "S1": 1})["S1"], rel=0.01)


def test_one_wild_stock_moves_the_others_far_less_than_a_wild_market_does(model, bars):
    def risk_after(crash):
        returns = bars.returns.copy()
        returns.iloc[-4, -len(crash) :] = crash
        return model.law(replace(bars, returns=returns)[:-3], {"S0": 1}).std()

    calm = risk_after([0.0])
    assert risk_after([-0.8]) == pytest.approx(risk_after([-0.1]), rel=0.02)
    assert risk_after([-0.8]) < 1.25 * calm < risk_after([-0.1] * 4)


@pytest.mark.filterwarnings("ignore:In the last 5 bars of WAL")
@pytest.mark.parametrize("others", [[], ["AAPL", "GOOG"]])
def test_a_bank_run_does_not_rule_the_forecast_of_a_drug_maker(real_data, others):
    def quantile(symbols, weights):
        bars = read_quietly(real_data / "daily-book", symbols, clock="volume", end="2023-03-13")
        return lc.fit_forecast(bars).model.law(bars, weights).ppf(0.01)

    without = quantile(["JNJ", *others], {"JNJ": 1e7})
    unheld, held = (quantile(["JNJ", "WAL", *others], {"JNJ": 1e7, "WAL": w}) for w in (0, 1))
    assert held == pytest.approx(unheld, abs=1)
    # It rises, as the two are all the market that the model sees. Uncapped, it about doubles.
    assert unheld == pytest.approx(without, rel=0.4)


def test_a_forecast_is_seeded_and_can_be_pickled(model, bars):
    forecast = model.forecast(bars)
    again = pickle.loads(pickle.dumps(forecast))
    assert again.simulate(5, rng=1).equals(forecast.simulate(5, rng=1))
    assert repr(again).startswith("<Forecast of S0, S1, S2")
    with pytest.raises(ValueError, match="paths"):
        forecast.simulate(0)


def test_a_stock_that_a_bid_has_pinned_does_not_calm_the_others(real_data):
    bars = read_quietly(real_data / "daily-book", ["JNJ", "WAL"], clock="volume", end="2023-02-15")
    model = lc.fit_forecast(bars[:-100]).model
    returns = bars.returns.copy()
    returns.iloc[-100:, 1] *= 0.02
    prices = bars.prices.iloc[0] * np.exp(returns.iloc[1:].cumsum()).reindex_like(returns)
    highs, lows = (frame / bars.prices for frame in (bars.highs, bars.lows))
    highs.iloc[-100:, 1] = 1.0005
    lows.iloc[-100:, 1] = 0.9995
    pinned = replace(bars, returns=returns, prices=prices, highs=highs * prices, lows=lows * prices)
    assert model.law(pinned, {"JNJ": 1}).std() > 0.85 * model.law(bars, {"JNJ": 1}).std()


def test_bars_are_matched_to_the_model_by_name():
    frames = stocks(3, end="2023-03-31")
    frames["S1"] = frames["S1"].drop(index=[700, len(frames["S1"]) - 3])
    bars = read(frames)
    shuffled = read({name: frames[name] for name in ("S2", "S0", "S1")})
    model = lc.fit_forecast(bars).model
    assert_allclose(model.forecast(shuffled).covariance(), model.forecast(bars).covariance())
    quantile = model.law(bars, (1, 0, -2)).ppf(0.01)
    assert model.law(shuffled, {"S0": 1, "S2": -2}).ppf(0.01) == pytest.approx(quantile)
    with pytest.warns(UserWarning, match="taken in the model's order: S0, S1"):
        assert model.law(shuffled, (1, 0, -2)).ppf(0.01) == pytest.approx(quantile)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ma.array([1.0, 2, 3, 4], mask=[0, 1, 0, 0]), "masked"),
        ([1, pd.NA, 1, 1], "Give 0 for a missing one"),
        (pd.Series({"S0": 1, "S1": pd.NA}, dtype="Float64"), "Give 0 for a missing one"),
        ({"S0": 1e200}, "another unit"),
        ({"S0": 1e-200}, "another unit"),
    ],
)
def test_weights_that_are_no_numbers_are_refused(model, bars, weights, message):
    for use in (model.law, model.contributions, lc.backtest):
        with pytest.raises(ValueError, match=message):
            use(bars, weights)


@pytest.mark.parametrize("unit", [2e-145, 1e145])
def test_the_unit_of_the_weights_is_that_of_the_risk(model, bars, unit):
    shares = model.contributions(bars, {"S0": unit, "S1": -unit})
    assert_allclose(shares / unit, model.contributions(bars, {"S0": 1, "S1": -1}), rtol=1e-6)
