from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import levycore as lc
from levycore.forecast.correlation import recent_correlations, recent_variances
from levycore.forecast.history import across_holes, history_of
from levycore.forecast.innovations.one_clock import WIDENING
from support.portfolios import CORRELATION, SIZE, bars_from, stocks

FRAMES = stocks(5, end="2023-08-31")
# The first 126 days hold a half day.
FITTED, HALT = 126 * 13 - 6, 140 * 13 + 5


@pytest.fixture(scope="module")
def bars(tmp_path_factory):
    return bars_from(tmp_path_factory.mktemp("bars"), FRAMES)


@pytest.fixture(scope="module")
def fit(bars):
    return lc.fit_forecast(bars[:FITTED])


@pytest.mark.slow
@pytest.mark.parametrize("weights", [[0.2] * 5, [1, -1, 1, -1, 0], [0, 0, 3, 0, 0]])
def test_one_fit_gives_every_portfolio_its_true_quantile(bars, fit, weights):
    variance = (1 - CORRELATION) * np.sum(np.square(weights)) + CORRELATION * sum(weights) ** 2
    named = {f"S{k}": weight for k, weight in reversed(list(enumerate(weights))) if weight}
    found = [fit.model.law(bars[:end], named).ppf(0.01) for end in range(1700, 2100, 10)]
    assert np.mean(found) == pytest.approx(stats.norm.ppf(0.01) * SIZE * variance**0.5, rel=0.05)


def test_normal_tails_are_an_answer_and_the_fit_is_saved_whole(bars, fit, tmp_path):
    assert (
        fit.status == "ok"
        and fit.params["shape"] > 20
        and fit.plot(Figure().subplots()).get_legend()
    )
    fit.save(tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").model.law(bars).ppf(0.01) == fit.model.law(bars).ppf(
        0.01
    )


def test_the_moving_correlation_is_the_plain_recursion(bars):
    rng = np.random.default_rng(1)
    z, exposures, average, expected = (
        rng.uniform(-2, 2, (150, 5)),
        rng.normal(size=(150, 5)),
        np.eye(5),
        [],
    )
    for row, e in zip(z, exposures):
        scaled = e / np.sqrt(np.diag(average) + 1e-3)
        expected.append(scaled @ average @ scaled)
        average = average + (1 - 0.5 ** (1 / 13)) * (np.outer(row, row) - average)
    history = across_holes(history_of(bars[:150]))
    assert_allclose(recent_variances(history, z, exposures, np.eye(5)), expected)
    last = recent_correlations(history, z, np.eye(5))
    assert exposures[-1] @ last @ exposures[-1] == pytest.approx(expected[-1])


def test_a_correlation_that_rises_through_the_day_is_followed(bars):
    rng, share = np.random.default_rng(2), (bars.minute.to_numpy()[:, None] / 400) ** 0.5
    moves = share * rng.normal(size=(len(bars), 1)) + np.sqrt(1 - share**2) * rng.normal(
        size=(len(bars), 5)
    )
    rising = replace(bars, returns=0 * bars.returns + SIZE * moves)
    test = lc.backtest(rising, {"S0": 1, "S1": -1}, 0.01, refit=100)
    by_minute = test.quantiles[0.01].groupby(bars.minute).mean()
    assert by_minute[30] / by_minute[240] == pytest.approx(
        np.sqrt((400 - 30) / (400 - 240)), rel=0.15
    )
    assert test.time_of_day["minute"].tolist() == list(range(30, 390, 30))
    assert test.time_of_day["breaches"].sum() == test.scores["breaches"][0]


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_move_across_a_halt_is_scored_and_raises_the_next_forecast(count, tmp_path_factory):
    frames = dict(list(FRAMES.items())[:count])
    frames["S0"] = frames["S0"].assign(
        price=frames["S0"]["price"] * np.where(frames["S0"].index > HALT, 0.8, 1)
    )
    whole = lc.backtest(bars_from(tmp_path_factory.mktemp("whole"), frames), refit=100)
    halted = lc.backtest(
        bars_from(tmp_path_factory.mktemp("halt"), frames | {"S0": frames["S0"].drop(HALT)}),
        refit=100,
    )
    assert (
        halted.returns.sum() == pytest.approx(whole.returns.sum())
        and halted.returns.min() < -0.2 / count
    )
    after = frames["S0"]["time"][HALT + 2]
    assert halted.quantiles.loc[after, 0.01] == pytest.approx(
        whole.quantiles.loc[after, 0.01], rel=0.25
    )
    assert len(halted.returns) == len(whole.returns) - (count <= 2)


def test_one_stocks_missing_bars_cost_no_forecast_and_show_nothing_ahead(bars, fit, tmp_path):
    rng, last = np.random.default_rng(3), len(bars) - 1
    gone = {name: [*rng.choice(range(1700, last), 20, replace=False)] for name in FRAMES}
    gone["S1"].append(last)
    holed = bars_from(tmp_path, {name: frame.drop(gone[name]) for name, frame in FRAMES.items()})
    whole, test = (lc.backtest(one, window=126, refit=100) for one in (bars, holed))
    assert len(holed) < len(bars) - 80 and test.quantiles.index.equals(whole.quantiles.index)
    same = min(map(min, gone.values())) - FITTED + 1
    assert_array_equal(test.quantiles[:same], whole.quantiles[:same])
    assert_allclose((test.quantiles / whole.quantiles).median(), 1, rtol=0.02)
    assert fit.model.law(holed).time == fit.model.law(bars).time
    law = fit.model.law(holed[:1900])
    assert law.ppf(0.01) == pytest.approx(test.quantiles.loc[law.time, 0.01])


def test_dropped_nights_stay_out_of_a_hole(tmp_path):
    frames = {"S0": FRAMES["S0"].drop(40 * 13)}
    history = across_holes(history_of(bars_from(tmp_path, frames, overnight="drop")))
    assert np.isnan(history.returns[40 * 13]).all() and np.all(history.spans == 1)


def test_daily_bars_forecast_the_next_day(tmp_path):
    daily = bars_from(tmp_path, stocks(3, "2019-01-02", "2023-12-29", 390), 1440)
    test, law = lc.backtest(daily, refit=250), lc.fit_forecast(daily).model.law(daily)
    assert (
        test.window == 750 and test.fallbacks["levycore"] == 0 and f"{law.time:%F}" == "2024-01-02"
    )
    truth = stats.norm.ppf(0.01) * SIZE * np.sqrt((1 + 2 * CORRELATION) / 3)
    assert test.quantiles[0.01].mean() == pytest.approx(truth, rel=0.08)


def test_bars_out_of_the_order_of_time_are_refused(bars):
    with pytest.raises(ValueError, match="order of time"):
        lc.fit_forecast(replace(bars, trades=bars.trades[::-1]))


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return bars_from(tmp_path_factory.mktemp("pair"), dict(list(FRAMES.items())[:2]))


def test_a_pairs_fit_names_each_stocks_parameters_and_they_are_the_models(pair, tmp_path):
    rng = np.random.default_rng(4)
    heavy = pair.returns.mul(np.sqrt(rng.wald(1, 2, len(pair))), axis=0)
    fit = lc.fit_forecast(replace(pair, returns=heavy))
    innovations = fit.model.surprise
    for k in (0, 1):
        assert fit.params[f"sigma{k + 1}"] == innovations.sigma[k]
        assert fit.params[f"shape{k + 1}"] == pytest.approx(
            WIDENING * innovations.clock.margins[k].shape
        )
        assert fit.std_err[f"sigma{k + 1}"] == fit.std_err["sigma"] > 0
        assert fit.std_err[f"shape{k + 1}"] == fit.std_err["shape"] > 0
    assert 2 ** (-1 / fit.params["delta"]) == innovations.clock.copula(1.0, 1.0)
    assert (
        np.isnan(fit.std_err["delta"])
        and fit.params["correlation"] == innovations.correlations[0, 1]
    )
    assert fit.aic == 2 * (len(fit.model.rates.slopes) + 3) - 2 * fit.loglik
    fit.save(tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").summary() == fit.summary()


def test_the_error_of_a_pairs_correlation_is_that_of_normal_returns(pair):
    fit = lc.fit_forecast(pair)
    exact = (1 - CORRELATION**2) / np.sqrt(fit.n)
    # An error from some 30 blocks is itself known to about 13%.
    assert fit.std_err["correlation"] == pytest.approx(exact, rel=0.4)
    assert fit.params["correlation"] == pytest.approx(CORRELATION, abs=4 * exact)
