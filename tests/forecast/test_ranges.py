"""Forecasts that read each bar's high and low."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import levycore as lc
from levycore.forecast.history import InformationSet, across_holes
from levycore.forecast.volatility.ranges import true_ranges
from support.portfolios import read, with_ranges

FRAMES, DEVIATION = with_ranges(3)
WINDOW = 60
FITTED = WINDOW * 13

pytestmark = pytest.mark.filterwarnings("error::levycore.FitWarning")


@pytest.fixture(scope="module")
def bars():
    return read(FRAMES)


@pytest.fixture(scope="module")
def test(bars):
    return lc.backtest(bars, window=WINDOW, refit=200)


def without_ranges(bars):
    return replace(bars, highs=None, lows=None)


def error_of(quantiles):
    """How far the forecasts stray from a multiple of the true standard deviation."""
    return np.log(-quantiles[0.01] / DEVIATION[quantiles.index]).std()


def test_a_true_range_reaches_back_to_the_last_close_in_common_and_partial_bars():
    frames = FRAMES | {"S1": FRAMES["S1"].drop([20, 21])}
    found = true_ranges(across_holes(InformationSet.of(read(frames)).to_fit()))
    for column, frame in enumerate(frames.values()):
        last = frame["price"].shift()
        expected = np.log(np.maximum(frame["high"], last) / np.minimum(frame["low"], last))
        spans = frame.index.to_series().diff()
        assert_allclose(found[frame.index, column], expected / np.sqrt(spans))


def test_ranges_bring_the_forecast_closer_to_the_true_volatility(bars, test):
    plain = lc.backtest(without_ranges(bars), window=WINDOW, refit=200)
    assert error_of(test.quantiles) < 0.9 * error_of(plain.quantiles)


def test_ranges_add_keys_and_take_none_away(bars):
    plain = set(lc.fit_forecast(without_ranges(bars)).params)
    added = {f"range_{half_life}" for half_life in ("2bars", "1day", "5days", "20days")}
    assert set(lc.fit_forecast(bars).params) == plain | added | {"other_range_2bars"}


@pytest.mark.parametrize("changed", [FITTED, FITTED + 5])
def test_no_forecast_sees_its_own_bars_range(bars, test, changed):
    wider = np.where(np.arange(len(bars)) >= changed, 1.01, 1)[:, None]
    other = replace(bars, highs=bars.highs * wider, lows=bars.lows / wider)
    tracks = lc.backtest(other, window=WINDOW, refit=200)._rolled.tracks
    same = changed - FITTED + 1
    for name, of_model in test._rolled.tracks.items():
        assert_array_equal(tracks[name].quantiles[:same], of_model.quantiles[:same], name)
    assert tracks["levycore"].quantiles[same, 0] < 1.5 * test.quantiles.iloc[same, 0]


def test_a_saved_model_gives_the_live_law_what_the_backtest_has(bars, test, tmp_path):
    lc.fit_forecast(bars[:FITTED]).save(tmp_path / "fit.json")
    model = lc.load_fit(tmp_path / "fit.json").model
    for ahead in (0, 1, 300):
        law = model.law(bars[: FITTED + ahead])
        assert_allclose(law.ppf([0.01, 0.99]), test.quantiles.iloc[ahead], rtol=1e-8)
        assert_allclose(law.expected_shortfall([0.01, 0.99]), test.shortfalls.iloc[ahead], 1e-8)


def test_a_symbol_without_ranges_is_forecast_beside_those_with_them(bars):
    mixed = read(FRAMES | {"S2": FRAMES["S2"].drop(columns=["high", "low"])})
    model = lc.fit_forecast(mixed).model
    assert "range_2bars" in model.rates.slopes
    assert model.law(mixed, {"S2": 1}).std() > 0, "and it is not warned of"
    ends = range(1000, 2000, 25)
    ratios = [model.law(mixed[:end]).std() * np.sqrt(3) / DEVIATION.iloc[end] for end in ends]
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_a_model_of_ranges_warns_of_bars_that_lack_them(bars):
    model = lc.fit_forecast(bars).model
    flat = replace(bars, highs=bars.prices, lows=bars.prices)
    quantiles = set()
    for lacking in (without_ranges(bars), replace(bars, prices=2 * bars.prices), flat):
        with pytest.warns(lc.FitWarning, match="fitted to highs and lows.* of S0, S1, S2 lack"):
            quantiles.add(model.law(lacking).ppf(0.01))
    assert len(quantiles) == 1


def test_a_pair_uses_the_ranges_of_one_of_its_symbols():
    pair = read({"S0": FRAMES["S0"], "S1": FRAMES["S1"].drop(columns=["high", "low"])})
    assert "range_2bars" in lc.fit_forecast(pair).params


@pytest.mark.parametrize(("name", "factor"), [("highs", 1.1), ("highs", 2.5), ("lows", 0.5)])
def test_one_bad_tick_is_capped_and_named(bars, name, factor):
    model = lc.fit_forecast(bars).model
    spoilt = getattr(bars, name).copy()
    spoilt.iloc[-1, 1] *= factor
    with pytest.warns(lc.FitWarning, match="last 5 bars of S1, a range exceeds"):
        law = model.law(replace(bars, **{name: spoilt}), {"S1": 1})
    assert 1 < law.std() / model.law(bars, {"S1": 1}).std() < 2.5


@pytest.mark.parametrize("factors", [(100, 1e6), (0.01, 1e-6)])
def test_one_absurd_volume_is_capped_and_named(bars, factors):
    model = lc.fit_forecast(bars).model
    quantiles = set()
    for factor in factors:
        spoilt = bars.trades.astype(float)
        spoilt.iloc[-1, 1] *= factor
        with pytest.warns(lc.FitWarning, match="last 5 bars of S1, a bar's trades are over 6"):
            quantiles.add(model.law(replace(bars, trades=spoilt)).ppf(0.01))
    assert len(quantiles) == 1


def test_a_forecaster_of_format_4_gives_what_it_gave():
    model = lc.load_fit(Path(__file__).parents[1] / "estimate/saved/v4/forecast.json").model
    bars = read(with_ranges(3, end="2023-03-31")[0])
    assert model.law(bars[:780], (1, 1, 1)).ppf(0.01) == pytest.approx(-0.006701312934342357)
    pair = read(dict(list(with_ranges(3, end="2023-03-31")[0].items())[:2]))
    assert model.law(pair[:785], (1, -0.4, 0)).ppf(0.01) == pytest.approx(-0.0028704037551889813)

    returns = bars.returns.copy()
    returns.iloc[775:785, 0] *= 10
    wild = replace(bars, returns=returns)
    found = [model.law(wild[:end], (1, -2, 1)).ppf(0.001) for end in (780, 785)]
    assert found == pytest.approx([-0.025071870757668202, -0.016048422682302294])
    forecast = model.forecast(wild[:785])
    variance = (1, -2, 1) @ forecast.covariance().to_numpy() @ (1, -2, 1)
    assert variance == pytest.approx(forecast.law((1, -2, 1)).var(), rel=0.02)
