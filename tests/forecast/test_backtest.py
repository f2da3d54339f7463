import re
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import levycore as lc
from levycore.backtesting import rivals
from levycore.backtesting.verdicts import verdict
from levycore.forecast.history import across_holes, history_of
from levycore.forecast.horizon import Horizon, with_next_bar
from support.market import make_bars, write

CLOCK = lc.Subordinator([lc.InverseGaussianProcess(1.0, 2.0)] * 2, lc.Clayton(2.0))
SURPRISE = lc.TimeChangedBrownian(CLOCK, (0, 0), (1, 1), 0.6)


def market(folder, start, end, calendar="XNAS", minutes=30, holes=()):
    """Bars whose variance follows the time of day and a slow level, which their trades show."""
    grid, rng = make_bars(start, end, minutes, calendar), np.random.default_rng(1)
    level = pd.Series(rng.normal(0, 2.5, len(grid))).ewm(halflife=15).mean().clip(-1, 1).to_numpy()
    size = np.exp(level + 0.4 * np.cos(grid["time"].dt.hour.to_numpy()))
    with warnings.catch_warnings(action="ignore", category=lc.AccuracyWarning):
        returns = (
            2e-3
            * size[:, None]
            * SURPRISE.simulate(paths=len(grid), rng=2, tolerance=0.005).values[:, 1]
        )
    frames = {
        name: grid.assign(
            price=100 * np.exp(column.cumsum()), trades=rng.poisson(2000 * size) + 1
        ).drop(list(holes))
        for name, column in zip("AB", returns.T)
    }
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        return lc.read_bars(
            write(folder, **frames), ["A", "B"], minutes, calendar=calendar, bar_label="start"
        )


@pytest.fixture(scope="module")
def bars(tmp_path_factory):
    return market(tmp_path_factory.mktemp("bars"), "2023-01-03", "2023-12-29", holes=[3000, 3001])


@pytest.fixture(scope="module")
def test(bars):
    return lc.backtest(bars, levels=(0.05, 0.95), window=126, refit=63)


def test_every_bar_after_the_first_window_is_forecast_and_the_levels_hold(bars, test):
    assert test.quantiles.index.equals(bars.trades.index[bars.day >= bars.day.unique()[126]])
    assert all(
        frame.notna().all().all()
        for frame in (test.quantiles, test.shortfalls, *test.rivals.values())
    )
    assert test.returns.notna().all() and "across missing bars: 1." in test.summary()
    ours = test.scores.query("model == 'levycore' and level.isna()").set_index("bars")
    assert ours["n"].sum() == test.returns.count() and ours["n"]["after a closure"] == 124
    assert abs(ours["share_beyond"].iloc[0] - 0.05) < 3.5 * np.sqrt(
        0.05 * 0.9 / 2 / ours["n"].iloc[0]
    )
    assert "Our model beats historical simulation" in test.summary() and not any(
        test.fallbacks.values()
    )
    assert len(test.plot(Figure().subplots()).lines) == 2 and "<table" in test._repr_html_()


def test_a_loss_is_said_plainly(test):
    tracks = test._rolled.tracks
    swapped = replace(test._rolled, tracks=tracks | {"levycore": tracks["historical simulation"]})
    words = " ".join(verdict(swapped))
    assert (
        "Our model loses to the same model without trades" in words
        and "A time-of-day pattern is left" in words
    )
    assert "Autocorrelation is left" in words


def test_the_summary_says_what_is_significant_and_at_which_level(test):
    summary = test.summary()
    assert "lower, which is significant at 5% (p" in summary
    assert "which is not significant at 5% (p" in summary
    assert re.search(r"At 0.05: \d+, where 74.0 are expected, a gap that is significant", summary)
    assert "in the standardised residuals" in summary


@pytest.mark.parametrize("changed", [30 * 13, 30 * 13 + 5, 35 * 13 - 1])
def test_no_forecast_sees_its_own_bar_or_a_later_one(bars, changed):
    short = bars[: 40 * 13]
    factor = np.where(np.arange(len(short)) >= changed, 7, 1)[:, None]
    other = replace(
        short, returns=short.returns * factor * np.sign(2 - factor), trades=short.trades * factor
    )
    tracks = [
        lc.backtest(b, (1, -0.4), 0.01, window=30, refit=5)._rolled.tracks for b in (short, other)
    ]
    same = changed - 30 * 13 + 1
    for name, before in tracks[0].items():
        assert_array_equal(before.quantiles[:same], tracks[1][name].quantiles[:same], name)
        assert_array_equal(before.shortfalls[:same], tracks[1][name].shortfalls[:same], name)
        if name != "historical simulation":
            assert not np.allclose(before.quantiles[same:], tracks[1][name].quantiles[same:]), name


def test_the_model_takes_new_bars_without_a_refit_and_can_be_saved(bars, test, tmp_path):
    fitted = len(bars) - len(test.quantiles)
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        fit = lc.fit_forecast(bars[:fitted])
    assert (
        fit.params["trades_last"] > 2 * fit.std_err["trades_last"]
        and "trades_last" in fit.summary()
    )
    assert "standardised residuals" in fit.plot(Figure().subplots()).get_title()
    fit.save(tmp_path / "fit.json")
    model = lc.load_fit(tmp_path / "fit.json").model
    for ahead in (0, 1, 40):
        law = model.law(bars[: fitted + ahead], {"B": 0.5, "A": 0.5})
        assert_allclose(law.ppf([0.05, 0.95]), test.quantiles.iloc[ahead], rtol=1e-6)
        assert_allclose(
            law.expected_shortfall([0.05, 0.95]), test.shortfalls.iloc[ahead], rtol=1e-6
        )
        assert law.time == test.quantiles.index[ahead] and law.after_closure == (ahead == 0)
    with pytest.raises(ValueError, match="the model is for 30-minute bars of A, B"):
        model.law(replace(bars, bar_minutes=10))


@pytest.mark.parametrize(
    ("rival", "form"),
    [(rivals.garch, {}), (rivals.threshold_garch, {"o": 1, "power": 1.0, "dist": "t"})],
)
def test_the_garch_rivals_follow_arch(rival, form, bars, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "arch.arch_model", lambda y, **options: seen.append(y) or arch_model(y, **options)
    )
    history = across_holes(history_of(bars[:1700]))
    task = rivals.Task(history, 1638, np.full(2, 0.5), np.array([0.01]), Horizon.of(history, 1))
    forecasts = rival(task)
    theirs = arch_model(seen[0], mean="Zero", rescale=False, **form).fit(disp="off")
    level, shape = rivals._level_and_shape(task, form.get("power", 2))
    usual = (level[1638] * rivals.by_bar(shape, history)[1638, 0]) ** (1 / form.get("power", 2))
    assert_allclose(forecasts.scale[0], usual * theirs.forecast().variance.iloc[-1, 0] ** 0.5)
    if form:
        law = stats.t(nu := theirs.params["nu"], scale=forecasts.scale[0] * np.sqrt(1 - 2 / nu))
        tail = law.expect(ub=law.ppf(0.01), conditional=True)
        assert_allclose(
            [forecasts.quantiles[0, 0], forecasts.shortfalls[0, 0]],
            [law.ppf(0.01), tail],
            rtol=1e-4,
        )


def test_a_short_sample_gets_only_the_exact_test(bars):
    test = lc.backtest(bars[: 64 * 13])
    assert test.scores[["dm_p", "kupiec_p"]].isna().all().all()
    assert test.scores["binomial_p"].notna().all()
    assert not any(words in test.summary() for words in ("which is significant", "beats", "loses"))


@pytest.mark.slow
@pytest.mark.parametrize(("calendar", "minutes", "gaps"), [("XTKS", 30, 2), ("24/7", 120, 0)])
def test_lunch_breaks_and_markets_that_never_close(calendar, minutes, gaps, tmp_path):
    bars = market(tmp_path, "2024-01-09", "2024-03-01", calendar, minutes)
    test = lc.backtest(bars, refit=100)
    days = bars.day.nunique()
    assert test.window == 2 * days // 3 and np.isfinite(test.quantiles).all().all()
    assert test.scores.query("bars == 'after a closure'")["n"].to_numpy().max(initial=0) == gaps * (
        days - test.window
    )
    for end in range(200, 213):
        known, whole = with_next_bar(history_of(bars[:end])), history_of(bars[: end + 1])
        assert [known.time[-1], known.minute[-1], known.after_closure[-1]] == [
            whole.time[-1],
            whole.minute[-1],
            whole.after_closure[-1],
        ]


def test_a_window_that_cannot_be_fitted_falls_back_and_is_counted(bars):
    short = bars[: 40 * 13]
    thin = replace(short, returns=np.sign(short.returns) * 1e-3)
    test = lc.backtest(thin, window=30, refit=10)
    assert test.fallbacks["levycore"] == 0, "thin tails are an answer"
    stale = replace(short, returns=short.returns.assign(B=0.0))
    test = lc.backtest(stale, window=30, refit=10)
    assert test.quantiles.equals(test.rivals["historical simulation"])
    assert "failed in the only window, and fell back: the return of B is constant" in test.summary()


def test_one_symbol_and_bad_arguments(bars):
    short = bars[: 40 * 13]
    alone = replace(short, returns=short.returns[["A"]], trades=short.trades[["A"]])
    assert (lc.backtest(alone, refit=100).quantiles[0.01] < 0).all()
    for arguments, message in [
        ({"window": 126}, "too few days.* 40"),
        ({"levels": (1, 99)}, "between 0 and 1"),
        ({"weights": (1, 1, 1)}, "each of A, B"),
    ]:
        with pytest.raises(ValueError, match=message):
            lc.backtest(short, **arguments)


def test_a_fault_in_the_code_does_not_pass_for_bad_data(bars, monkeypatch):
    monkeypatch.setattr(
        "levycore.forecast.fit.fit_volatility", lambda *arguments: np.ones(2) + np.ones(3)
    )
    summary = lc.backtest(bars[: 40 * 13], window=30).summary()
    assert (
        "an unexpected ValueError in test_backtest.py" in summary
        and "could not be broadcast" in summary
    )


def test_a_fit_that_falls_back_gives_the_live_law_what_it_gives_the_backtest(bars):
    short = bars[: 40 * 13]
    stale = replace(
        short, returns=short.returns.where(np.random.default_rng(1).random((520, 2)) < 0.3, 0.0)
    )
    test = lc.backtest(stale, window=30, refit=10)
    with pytest.warns(lc.FitWarning, match="fell back: the likelihood of the standardised resid"):
        model = lc.fit_forecast(stale[:390]).model
    with pytest.warns(lc.FitWarning, match="fell back"):
        law = model.law(stale[:395])
    assert test.fallbacks["levycore"] == 1 and law.ppf(0.01) == pytest.approx(
        test.quantiles.iloc[5, 0]
    )
    assert 0.5 < (test.quantiles / test.rivals["empirical quantiles"]).median().min() < 2


def test_a_law_from_a_few_bars_warns(bars):
    with pytest.warns(lc.FitWarning, match="1 of the 20 days"):
        lc.fit_forecast(bars[:800]).model.law(bars[800:802])


@pytest.mark.parametrize(
    ("name", "weights", "quantiles"),
    [
        (
            "forecast",
            (1, -0.4),
            [-0.007239080330339446, -0.003502567742322187, -0.005293624650663519],
        ),
        (
            "forecast_one",
            (1,),
            [-0.008433725373193935, -0.003824052473238983, -0.006082393274983818],
        ),
    ],
)
def test_a_released_forecaster_gives_what_its_release_gave(name, weights, quantiles, bars):
    model = lc.load_fit(Path(__file__).parents[1] / f"estimate/saved/v2/{name}.json").model
    own = replace(
        bars, trades=bars.trades[list(model.names)], returns=bars.returns[list(model.names)]
    )
    assert_allclose(
        [model.law(own[:n], weights).ppf(0.01) for n in (1638, 1700, 3100)], quantiles, rtol=1e-6
    )
    with pytest.warns(lc.FitWarning, match="bars that were recently missing"):
        model.law(own[:3002], weights)
    for refused in (partial(model.law, horizon=2), model.pnl):
        with pytest.raises(ValueError, match="format 2.* Fit it again"):
            refused(own[:1638], weights)
