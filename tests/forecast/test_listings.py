"""A symbol that is listed late, or leaves early, costs the others nothing."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from levycore.forecast.correlation import correlations_of
from support.market import make_days, read_quietly
from support.portfolios import CORRELATION, SIZE, read, stocks

DAILY = stocks(4, "2020-01-02", "2023-12-29", 390)
DAYS = len(DAILY["S0"])

pytestmark = pytest.mark.filterwarnings("ignore:The history of S0 is short")


def listed(rows, count=3, frames=DAILY, minutes=1440):
    """The first symbol has only these rows."""
    return read(dict(list(frames.items())[:count]) | {"S0": frames["S0"][rows]}, minutes)


def true_quantile(weights):
    covariance = CORRELATION + (1 - CORRELATION) * np.eye(len(weights))
    return stats.norm.ppf(0.01) * SIZE * np.sqrt(weights @ covariance @ weights)


@pytest.mark.parametrize("count", [2, 3])
def test_a_forecast_uses_each_symbols_whole_history(count):
    bars = listed(slice(-64, None), count)
    with pytest.warns(lc.FitWarning, match="history of S0 is short"):
        fit = lc.fit_forecast(bars)
    assert fit.n == DAYS - 1 and len(bars) == 64
    with pytest.warns(lc.FitWarning, match="history of S0 is short"):
        fit.model.law(bars)

    others = {f"S{k}": DAILY[f"S{k}"] for k in range(1, count)}
    weights = dict.fromkeys(others, 1)
    without = read(others, 1440)
    expected = lc.fit_forecast(without).model.law(without, weights).ppf(0.01)
    with warnings.catch_warnings(action="error"):
        assert fit.model.law(bars, weights).ppf(0.01) == pytest.approx(expected, rel=0.03)


def test_only_the_late_symbol_is_named():
    [warning] = listed(slice(-64, None)).warnings
    assert warning.startswith("S0: its bars begin on 2023-09-29, and those of S1 on 2020-01-02")
    with pytest.raises(ValueError, match="too few returns of S0.*Leave it out"):
        lc.fit_forecast(listed(slice(-3, None)))
    assert lc.fit_forecast(listed(slice(-4, None))).model.short == ("S0",)


def test_a_late_listing_is_not_called_thin():
    [warning] = read_quietly(make_days(), start="2023-01-03").warnings
    assert "its rows run from 2024-01-02" in warning and "thin" not in warning


def test_a_slice_from_a_date_drops_the_earlier_rows():
    bars = listed(slice(-64, None))
    assert str(bars["2023-01-01":].partial.index[0].date()) == "2023-01-03"
    assert bars[1:].partial is None and len(bars[:10].partial) == 2 * (DAYS - 64)


def test_a_short_symbol_gets_the_others_nights():
    frames = stocks(3, end="2023-04-28")
    for frame in frames.values():
        moves = np.log(frame["price"]).diff().fillna(0) * np.where(frame.index % 13, 1, 4)
        frame["price"] = 100 * np.exp(moves.cumsum())
    bars = listed(slice(-39, None), 3, frames, 30)
    law = lc.fit_forecast(bars).model.law(bars, {"S0": 1})
    # The size of 38 returns is known to 12%.
    assert law.after_closure and law.std() == pytest.approx(4 * SIZE, rel=0.36)


@pytest.mark.parametrize("stocks", [2, 5, 200])
@pytest.mark.parametrize("rows", [slice(None, -100), slice(100, None)])
def test_a_short_history_does_not_thin_out_correlations(stocks, rows):
    rng = np.random.default_rng(stocks)
    z = np.sqrt(0.5) * (rng.standard_normal((1000, 1)) + rng.standard_normal((1000, stocks)))
    whole = correlations_of(z)
    z[rows, 0] = np.nan
    found = correlations_of(z)
    assert_allclose(found[1:, 1:], whole[1:, 1:])
    assert np.linalg.eigvalsh(found).min() > 0
    # The standard error is (1 − ρ²)/√100. With zeros for what is missing, it would be 0.16.
    assert found[0, 1:].mean() == pytest.approx(0.5, abs=2.5 * 0.075)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [slice(600, None), slice(None, 700), np.r_[:500, 700:DAYS]])
def test_a_backtest_holds_what_is_listed(rows):
    frames = DAILY | {"S0": DAILY["S0"].iloc[rows]}
    weights = np.array([2.0, 1, 1, 1])
    test = lc.backtest(read(frames, 1440), weights, window=300, refit=50)
    assert len(test.returns) == DAYS - 300 and not test.fallbacks["levycore"]
    assert "left out while it is not listed" in test.summary() and "S0 in" in test.summary()

    moves = np.column_stack([np.log(frame["price"]).diff()[300:] for frame in DAILY.values()])
    with_it = np.isclose(test.returns, moves @ weights, rtol=1e-9)
    without_it = np.isclose(test.returns, moves[:, 1:] @ weights[1:], rtol=1e-9)
    assert min(with_it.sum(), without_it.sum()) > 150 and np.mean(with_it | without_it) > 0.99
    quantiles = test.quantiles[0.01]
    assert quantiles[with_it].median() == pytest.approx(true_quantile(weights), rel=0.1)
    assert quantiles[without_it].median() == pytest.approx(true_quantile(weights[1:]), rel=0.1)


@pytest.mark.slow
def test_a_backtest_waits_for_most_of_the_position():
    test = lc.backtest(listed(slice(600, None)), (3, 1, 1), window=300, refit=200)
    assert test.returns.index[0] == pd.Timestamp(DAILY["S0"]["time"][900])


@pytest.mark.slow
@pytest.mark.parametrize("halt", [10, 40, 120])
def test_a_crash_at_the_end_of_a_long_halt_is_scored(halt):
    frame = DAILY["S0"].drop(range(590, 590 + halt))
    frame["price"] *= np.where(frame.index < 590, 1, 0.4)
    test = lc.backtest(read(DAILY | {"S0": frame}, 1440), window=300, refit=100)
    assert test.returns.min() == pytest.approx(np.log(0.4) / 4, abs=0.02)


def test_a_delisting_may_come_before_a_listing():
    frames = DAILY | {"S0": DAILY["S0"][:400], "S1": DAILY["S1"][600:]}
    bars = read(frames, 1440)
    assert len(bars) == 0 and "none that all have" in repr(bars)
    assert any("no bar in common" in warning for warning in bars.warnings)
    weights = np.array([0, 1.0, 1, 1])
    law = lc.fit_forecast(bars).model.law(bars, weights)
    assert law.ppf(0.01) == pytest.approx(true_quantile(weights), rel=0.2)
    assert len(lc.backtest(bars, (1, 1, 2, 2), window=700, refit=400).returns) == DAYS - 700


def test_a_price_that_is_carried_forward_is_named():
    frame = DAILY["S0"].assign(price=DAILY["S0"]["price"][:-20]).ffill()
    bars = read(DAILY | {"S0": frame}, 1440)
    with pytest.warns(lc.FitWarning, match=r"not moved in the last bars of S0 \(20\)"):
        lc.fit_forecast(bars).model.law(bars)


def test_a_real_listing(real_data):
    symbols = ["AAPL", "JNJ", "HTZ"]
    bars = read_quietly(real_data / "daily-book", symbols, clock="volume", end="2021-09-30")
    assert len(bars) == 64 and [warning[:4] for warning in bars.warnings] == ["HTZ:"]
    with pytest.warns(lc.FitWarning, match="history of HTZ is short"):
        assert -0.08 < lc.fit_forecast(bars).model.law(bars).ppf(0.01) < -0.02
