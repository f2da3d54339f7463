"""Files that end on different days, and symbols that are not held."""

import warnings
from pathlib import Path

import pytest
from pandas.testing import assert_series_equal

import levycore as lc
from support.portfolios import read, stocks

FRAMES = stocks(4, end="2023-04-28")
FOUR_DAYS = 4 * 13
SAVED = Path(__file__).parents[1] / "estimate/saved"

pytestmark = pytest.mark.filterwarnings("error::levycore.FitWarning")


def first(count, **changed):
    return read(dict(list(FRAMES.items())[:count]) | changed)


def spoilt(frame):
    """With other prices and trades, a hole of three days, and an end four days early."""
    other = frame.assign(price=frame["price"] ** 2, trades=frame["trades"].to_numpy()[::-1])
    return other.drop(range(900, 940)).iloc[:-FOUR_DAYS]


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_stale_symbol_holds_no_other_back_and_may_be_left_out(count):
    whole = first(count)
    stale = first(count, S0=spoilt(FRAMES["S0"]))
    without = read({f"S{k}": FRAMES[f"S{k}"] for k in range(1, count)})
    weights = {f"S{k}": k for k in range(count)}
    model = lc.fit_forecast(whole[:800]).model
    expected = model.law(whole, weights).ppf(0.01)
    for bars in (stale, without):
        law = model.law(bars, weights)
        assert f"{law.time:%F %R}" == "2023-05-01 09:30"
        assert law.ppf(0.01) == pytest.approx(expected, rel=0.05)
        assert model.contributions(bars, weights)["S0"] == 0
    with pytest.raises(ValueError, match="the model is for 30-minute bars of S0, S1"):
        model.law(without)
    with pytest.warns(lc.FitWarning, match="stale for S0"):
        assert model.forecast(stale).time == law.time

    forecast = model.forecast(without)
    assert forecast.names == model.names[1:] == tuple(forecast.covariance())
    assert forecast.law(weights).ppf(0.01) == law.ppf(0.01)
    assert forecast.law(range(1, count)).ppf(0.01) == law.ppf(0.01)
    assert tuple(forecast.contributions().index) == forecast.names
    with pytest.raises(ValueError, match="holds S0, which the bars lack"):
        forecast.law({"S0": 1})


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 4])
def test_a_stale_symbol_that_is_not_held_does_not_end_a_backtest(count):
    held = {f"S{k}": k for k in range(1, count)}
    alone = lc.backtest(read({symbol: FRAMES[symbol] for symbol in held}), held, refit=100)
    bars = first(count, S0=FRAMES["S0"].iloc[:-FOUR_DAYS])
    beside = lc.backtest(bars, held, refit=100)
    assert_series_equal(beside.returns, alone.returns)
    assert "S0" not in beside.summary()
    model = lc.fit_forecast(bars[: beside.window * 13]).model
    earlier = {name: FRAMES[name].iloc[:-1] for name in held}
    live = model.law(first(count, S0=FRAMES["S0"].iloc[:-FOUR_DAYS], **earlier), held)
    assert live.ppf(0.01) == pytest.approx(beside.quantiles.iloc[-1, 0], rel=1e-4)


@pytest.mark.parametrize("count", [2, 4])
def test_a_stale_holding_is_named_and_its_risk_grows_with_its_silence(count):
    whole = first(count)
    stale = first(count, S0=FRAMES["S0"].iloc[: -FOUR_DAYS - 3])
    model = lc.fit_forecast(whole[:800]).model
    with pytest.warns(lc.FitWarning, match=r"to 2023-04-28 15:30.* S0 \(to 2023-04-24 14:00\)"):
        law = model.law(stale)
    assert law.time == model.law(whole).time
    assert law.std() > 1.2 * model.law(whole).std()


@pytest.mark.parametrize("lacking", [1, FOUR_DAYS])
def test_a_symbol_that_is_held_alone_is_named_if_its_next_bar_is_past(lacking):
    stale = first(2, S0=FRAMES["S0"].iloc[:-lacking])
    with pytest.warns(lc.FitWarning, match="stale for S0 "):
        lc.fit_forecast(stale).model.law(stale, {"S0": 1})


def test_one_missing_day_is_stale_in_daily_bars_and_one_bar_is_not_within_a_day():
    frames = stocks(3, "2022-01-03", "2022-12-30", 390)
    daily = read(frames | {"S1": frames["S1"].iloc[:-1]}, 1440)
    with pytest.warns(lc.FitWarning, match="stale for S1 "):
        lc.fit_forecast(daily).model.law(daily)
    bars = first(3, S1=FRAMES["S1"].iloc[:-1])
    assert f"{lc.fit_forecast(bars).model.law(bars).time:%F}" == "2023-05-01"


def for_saved(version):
    """A released forecaster, and bars of its symbols, the first of which ends early."""
    model = lc.load_fit(SAVED / version / "forecast.json").model
    frames = dict(zip(model.names, FRAMES.values()))
    frames[model.names[0]] = FRAMES["S0"].iloc[:-FOUR_DAYS]
    return model, read(frames)


def test_a_released_forecaster_is_not_held_back_by_a_symbol_that_is_not_held():
    model, bars = for_saved("v3")
    with warnings.catch_warnings(action="error"):
        assert f"{model.law(bars, {model.names[1]: 1}).time:%F}" == "2023-05-01"


def test_a_forecaster_of_format_2_says_that_it_is_behind():
    model, bars = for_saved("v2")
    with pytest.warns(lc.FitWarning, match=f"stale for {model.names[0]} .*stops at the last bar"):
        model.law(bars, {model.names[1]: 1})
    with pytest.raises(ValueError, match="no joint forecast. Fit it again"):
        model.forecast(bars)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 4])
def test_the_others_keep_the_bars_of_a_halt_once_it_is_over(count):
    halt = range(len(FRAMES["S0"]) - FOUR_DAYS - 2, len(FRAMES["S0"]) - 2)
    bars = first(count, S0=FRAMES["S0"].drop(halt))
    test = lc.backtest(bars, {"S1": 1}, refit=100)
    whole = lc.backtest(first(count), {"S1": 1}, refit=100)
    assert_series_equal(test.returns, whole.returns)
    model = lc.fit_forecast(bars[: test.window * 13]).model
    assert model.law(bars[:-1], {"S1": 1}).ppf(0.01) == pytest.approx(test.quantiles.iloc[-1, 0])
