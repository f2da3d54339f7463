"""The study's forecast for the bar after the data ends."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import levycore as lc
from levycore.backtesting.verdicts import verdict
from levycore.present.figures.forecast_figures import forecast_figure
from levycore.present.report.findings import of_the_portfolio
from levycore.present.tables.forecast_tables import FORECAST_TABLES
from levycore.present.tables.table import Table
from levycore.study.backtest import ForecastCase, backtest_of
from levycore.study.options import ForecastOptions
from levycore.study.running.store import load, save
from support.market import store_of, write
from support.portfolios import read, with_ranges

FRAMES, _ = with_ranges(14, end="2023-03-31")
WEIGHTS = {symbol: 1 + k for k, symbol in enumerate(FRAMES)}
WINDOW = 40
[TABLE] = [spec for spec in FORECAST_TABLES if spec.name == "contributions"]


def case_of(folder, frames, weights=WEIGHTS, title="Portfolio", horizon=1):
    store = store_of(write(folder, **frames), list(frames), [30])
    options = ForecastOptions(forecast_window=WINDOW, forecast_refit=100, horizon=horizon)
    return backtest_of(store, weights, 30, options, title)


@pytest.mark.slow
def test_the_table_and_the_figure_have_the_librarys_contributions(tmp_path):
    case = case_of(tmp_path, FRAMES)
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        window = lc.read_bars(tmp_path, list(FRAMES), 30)[-WINDOW * 13 :]
    forecast = lc.fit_forecast(window).model.forecast(window)
    expected = forecast.pnl(WEIGHTS).contributions(0.01)

    rows = [row for row in TABLE.rows([case]) if row["level"] == 0.01]
    assert {row["holding"]: row["weight"] for row in rows} == WEIGHTS
    assert_allclose([row["contribution"] for row in rows], forecast.contributions(WEIGHTS), 1e-6)
    assert_allclose([row["pnl_contribution"] for row in rows], expected, rtol=1e-3)
    for key in ("share", "pnl_share"):
        assert sum(row[key] for row in rows) == pytest.approx(1)

    [axes] = forecast_figure("contributions", case).axes
    names = [label.get_text() for label in axes.get_yticklabels()]
    largest = expected[expected.abs().nlargest(11).index]
    assert names == [*largest.sort_values().index, "3 others"]
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(100)


@pytest.mark.slow
def test_a_stale_holding_is_named_and_the_forecast_is_for_the_bar_after_the_others(tmp_path):
    case = case_of(tmp_path, FRAMES | {"S3": FRAMES["S3"].iloc[: -4 * 13]})
    assert case.label.status == "ok", "the backtest is sound"
    for spec in FORECAST_TABLES:
        for row in spec.rows([case]):
            is_of_the_next_bar = spec.name in ("portfolio_next_bar", "contributions")
            assert (row["status"] == "doubtful") == is_of_the_next_bar
            assert ("stale for S3 (to 2023-03-27" in row["note"]) == is_of_the_next_bar
    assert case.stamp(case.next_bar.time).startswith("2023-04-03 09:30")


def test_a_pair_with_a_weight_of_0_is_forecast_whenever_that_symbol_ends(tmp_path):
    frames = {"S0": FRAMES["S0"].iloc[: -4 * 13], "S1": FRAMES["S1"]}
    case = case_of(tmp_path, frames, {"S0": 0, "S1": 2}, title="")
    assert case.next_label.status == "ok"
    assert case.stamp(case.rolling.history.time[-1]).startswith("2023-03-31 15:30")
    [scores] = [spec for spec in FORECAST_TABLES if spec.name == "backtest"]
    assert {(row["weight1"], row["weight2"]) for row in scores.rows([case])} == {(0, 2)}


@pytest.mark.slow
def test_a_listing_and_a_delisting_that_never_meet_cost_the_portfolio_nothing(tmp_path):
    frames = FRAMES | {"S0": FRAMES["S0"][: 20 * 13], "S1": FRAMES["S1"][-13:]}
    case = case_of(tmp_path, frames)
    assert len(case.rolling.returns) == len(FRAMES["S2"]) - WINDOW * 13
    assert case.label.status == "ok" and "S0 in 286, S1 in 286" in case.label.note
    assert case.next_label.note.startswith("The history of S1 is short")
    assert case.next_bar.left_out == ("S0",) and case.next_bar.gross == sum(WEIGHTS.values()) - 1
    assert "(30 min), without S0, is" in of_the_portfolio(case)[0][0]
    assert_allclose(case.next_bar.contributions.sum(axis=1), case.next_bar.shortfalls)


def test_weights_in_dollars_give_amounts_and_their_share_of_the_gross_position(tmp_path):
    frames = {name: FRAMES[name] for name in ("S0", "S1")}
    weights = {"S0": 3e8, "S1": -1e8}
    case = case_of(tmp_path, frames, weights, horizon=3)
    window = read(frames)[-WINDOW * 13 :]
    quantile = lc.fit_forecast(window).model.pnl(window, weights, horizon=3).ppf(0.01)

    [spec] = [spec for spec in FORECAST_TABLES if spec.name == "portfolio_next_bar"]
    table = Table(spec.look, list(spec.rows([case])))
    assert table.rows[0]["pnl_quantile"] == pytest.approx(quantile, rel=1e-4)
    amount = f"{-table.rows[0]['pnl_quantile']:,.0f}"
    assert [text for text, _ in table.cells[0]][4:6] == [f"−{amount}", f"−{-quantile / 4e8:.3%}"]
    [(lead, text)] = of_the_portfolio(case)
    assert f"(30 min) is {amount}, or {-quantile / 4e8:.2%} of a gross position" in lead
    assert "99% value at risk for the 3 bars from 2023-04-03 09:30" in lead
    assert "in 22 like forecasts" in text
    assert "the horizons overlap" in " ".join(verdict(case.rolling))
    save(tmp_path / "case.pickle", case)
    assert of_the_portfolio(load(tmp_path / "case.pickle", ForecastCase)) == [(lead, text)]
    [axes] = forecast_figure("band", case).axes
    assert np.abs(axes.get_ylim()).max() < 5


def test_an_infinite_shortfall_is_said_and_has_no_shares(tmp_path):
    wild = FRAMES["S0"].drop(columns=["high", "low"])
    wild["price"] = 100 * np.exp(np.random.default_rng(1).normal(0, 0.07, len(wild)))
    case = case_of(tmp_path, {"S0": wild}, {"S0": -1e6}, horizon=130)
    assert "the price of S0 has no mean" in case.next_label.note
    assert "The expected shortfall is infinite" in of_the_portfolio(case)[0][1]
    table = Table(TABLE.look, list(TABLE.rows([case])))
    assert np.isnan(table.rows[0]["pnl_share"]) and "−∞" in table.markdown()
    assert not any(axes.patches for axes in forecast_figure("contributions", case).axes)


def test_a_portfolio_that_cannot_be_tested_still_has_its_risk(tmp_path):
    frames = {"S0": FRAMES["S0"], "S1": FRAMES["S1"][-10 * 13 :]}
    case = case_of(tmp_path, frames, {"S0": 1e6, "S1": 5e6})
    assert case.rolling is None and case.next_label.status == "doubtful"
    [(lead, text)] = of_the_portfolio(case)
    assert "gross position of 6,000,000, but see the cautions" in lead and "too few to test" in text
    assert len(forecast_figure("contributions", case).axes[0].patches) == 2
