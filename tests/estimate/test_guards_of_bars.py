"""Each guard of the fits to increments and to returns, over 1, 2, 3 and 6 columns."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import levycore as lc
from levycore.estimate.bars.diagnostics import Sample, check_model
from support.columns import ANY, NAMES, SEVERAL, doubtful, frame, with_last
from support.laws import assert_recovers
from support.many import bars_of

STEP = 1 / 13
BARS = 1500
BLOCKS = np.arange(BARS) // 300
BUSY = lc.CompoundPoisson(12.0, lc.Exponential(0.1), drift=50.0)
UNSEEN = lc.InverseGaussianProcess(1.0, 1.0)
CLAYTON = lc.Clayton(2.0)
CORRELATION = 0.4


pytestmark = pytest.mark.filterwarnings("ignore::levycore.AccuracyWarning")


@cache
def bars(count, copula=CLAYTON, margin=BUSY, step=STEP, seed=1):
    clock = lc.Subordinator([margin] * count, copula)
    model = lc.TimeChangedBrownian(
        clock, [0] * count, [1e-3] * count, np.where(np.eye(count), 1, CORRELATION)
    )
    trades, returns = bars_of(model, step, BARS, seed)
    return frame(trades), frame(returns)


def returns_alone(count, copula=CLAYTON):
    return bars(count, copula, UNSEEN, 1.0)[1]


def fit_increments(trades, returns, **options):
    return lc.fit_increments(trades, returns, STEP, groups=BLOCKS, **options)


def fit_returns(returns, **options):
    return lc.fit_returns(returns, 1.0, **options)


def both_fits(count):
    """Each estimator as a function of the returns alone, with sound returns for it."""
    trades, returns = bars(count)
    yield (lambda given, **options: fit_increments(trades, given, **options)), returns
    yield fit_returns, returns_alone(count)


def first_correlation(count):
    return "correlation" if count == 2 else "correlation_1_2"


@pytest.mark.slow
@ANY
def test_sound_bars_raise_no_doubt(count):
    for fitting, returns in both_fits(count):
        assert fitting(returns).status == "ok"


def test_one_series_of_increments_is_a_margin_of_the_pair():
    trades, returns = bars(2)
    nights = np.arange(BARS) % 13 == 0
    pair = fit_increments(trades, returns, overnight=nights)
    alone = fit_increments(trades["A"], returns["A"], overnight=nights)
    assert list(alone.params) == ["exponent", "drift", "lambda", "theta", "mu", "sigma"]
    for name, interval in alone.conf_int().items():
        assert alone.params[name] == pytest.approx(pair.params[f"{name}1"])
        assert interval == pytest.approx(pair.conf_int()[f"{name}1"])
    assert alone.info["overnight_variance"] == pair.info["overnight_variance1"]
    assert lc.Fit.from_dict(alone.to_dict()).summary() == alone.summary()


@pytest.mark.slow
@SEVERAL
@pytest.mark.parametrize("copula", [lc.Clayton, lc.NestedClayton])
@pytest.mark.parametrize("seed", range(3))
def test_unrelated_trades_are_doubtful_or_refused(count, copula, seed):
    trades, returns = bars(count, lc.Independence(), seed=seed)
    try:
        with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
            fit = fit_increments(trades, returns, copula=copula)
    except ValueError as error:
        assert "not positively related" in str(error)
    else:
        assert fit.status != "ok" and "no clear positive dependence" in " ".join(fit.notes)
        assert 0 not in fit.std_err.values()


@SEVERAL
def test_trades_that_move_against_the_others_are_refused(count):
    trades, returns = bars(count)
    with pytest.raises(ValueError, match=f"and {NAMES[count - 1]} are not positively related"):
        fit_increments(with_last(trades, 1 / trades.iloc[:, -1]), returns, exponent=1)


@SEVERAL
@pytest.mark.parametrize("empty", [0, BARS // 6])
def test_a_column_of_trades_twice_is_refused(count, empty):
    trades, returns = bars(count)
    # With six columns, the empty stretches leave no bar in which all have trades.
    stretch = np.arange(BARS)[:, None] - empty * np.arange(count)
    holed = trades.mask((stretch >= 0) & (stretch < empty), 0)
    twice = with_last(holed, (3 * trades["A"]).where(holed.iloc[:, -1] > 0, 0))
    with pytest.raises(ValueError, match=f"A and {NAMES[count - 1]} are identical"):
        fit_increments(twice, returns)


@SEVERAL
@pytest.mark.parametrize("copula", [lc.Clayton, lc.Independence])
def test_a_column_of_returns_twice_is_refused(count, copula):
    for fitting, returns in both_fits(count):
        with pytest.raises(ValueError, match=f"A and {NAMES[count - 1]} are identical"):
            fitting(with_last(returns, -2 * returns["A"]), copula=copula)


@ANY
def test_prices_are_refused(count):
    for fitting, returns in both_fits(count):
        prices = with_last(returns, 100 * np.exp(returns.iloc[:, -1].cumsum()))
        with pytest.raises(ValueError, match=f"{NAMES[count - 1]} in returns looks like prices"):
            fitting(prices)


@SEVERAL
@pytest.mark.parametrize("copula", [lc.Independence(), lc.CompleteDependence()])
def test_increments_take_a_copula_with_no_parameter(count, copula):
    trades, returns = bars(count, copula)
    fit = fit_increments(trades, returns, copula=type(copula))
    assert fit.model.clock.copula == copula and "delta" not in fit.params
    assert "cannot reach" not in " ".join(fit.notes) and fit.converged
    assert_recovers(fit, {first_correlation(count): CORRELATION})
    assert_allclose(fit.model.covariance(STEP), np.cov(returns.T, ddof=0), rtol=3e-3)


@pytest.mark.slow
@SEVERAL
def test_independence_is_doubted_only_for_returns_that_correlate_significantly(count):
    returns = returns_alone(count, lc.Independence())
    fit = fit_returns(returns, copula=lc.Independence)
    name = first_correlation(count)
    assert fit.status == "ok" and fit.params[name] == 0
    assert np.isnan(fit.std_err[name]) and fit.std_err["sigma1"] > 0
    related = with_last(returns, returns.iloc[:, -1] + 0.3 * returns["A"])
    message = f"cannot reach .* A and {NAMES[count - 1]}:"
    doubtful(message, fit_returns, related, copula=lc.Independence)


@SEVERAL
def test_unrelated_series_are_not_completely_dependent(count):
    trades, returns = bars(count, lc.Independence())
    message = "no clear positive dependence"
    doubtful(message, fit_increments, trades, returns, copula=lc.CompleteDependence)
    doubtful(
        message, fit_returns, returns_alone(count, lc.Independence()), copula=lc.CompleteDependence
    )


@SEVERAL
def test_trades_beyond_the_strongest_copula_give_no_estimate(count):
    _, returns = bars(count)
    rng = np.random.default_rng(1)
    close = rng.uniform(1, 3, (BARS, 1)) * rng.lognormal(0, 1e-4, (BARS, count))
    with pytest.warns(lc.ConvergenceWarning, match="edge of the range of delta"):
        assert fit_increments(close, returns, exponent=1, drift=False).status == "boundary"


@pytest.mark.slow
@SEVERAL
def test_unrelated_returns_are_doubtful(count):
    returns = returns_alone(count, lc.Independence())
    doubtful(
        "no clear positive dependence in the absolute returns of A and B", fit_returns, returns
    )


@pytest.mark.slow
@SEVERAL
def test_a_copula_that_the_correlation_of_returns_sets_is_doubtful(count):
    # A few common crashes make the correlation, and the bounded moment hardly sees them.
    crashes = 0.012 * (np.arange(BARS) % 500 == 0)
    returns = returns_alone(count, lc.Independence()).sub(crashes, axis=0)
    doubtful("delta is set by the returns' correlation", fit_returns, returns)


@pytest.mark.slow
@SEVERAL
def test_a_delta_that_returns_do_not_determine_is_doubtful(count, monkeypatch):
    signs = np.random.default_rng(1).choice([-1, 1], (BARS, count))
    equal_in_size = frame(signs * returns_alone(1).to_numpy())
    fit = doubtful("delta.* an end of its range", fit_returns, equal_in_size)
    if count > 2:
        assert np.isnan(fit.std_err["delta"]) and fit.conf_int()["delta"] == (0, np.inf)
    monkeypatch.setattr("levycore.estimate.bars.checks.UNIDENTIFIED_ERROR", 0.01)
    doubtful("hardly determine the copula's delta", fit_returns, returns_alone(count))


@SEVERAL
def test_one_correlation_out_of_reach_is_named(count):
    trades, returns = bars(count, lc.Clayton(0.5))
    close = with_last(returns, returns["A"] + 0.1 * returns.iloc[:, -1])
    last = NAMES[count - 1]
    fit = doubtful(f"cannot reach .* for A and {last}", fit_increments, trades, close, exponent=1)
    assert np.isnan(fit.std_err["correlation" if count == 2 else f"correlation_1_{count}"])


@ANY
def test_a_floor_under_empty_bars_is_doubtful(count):
    trades, returns = bars(count)
    empty = with_last(trades, trades.iloc[:, -1].where(trades.index > 2, 0))
    doubtful(f"of {NAMES[count - 1]}, which rules out its 3 bars", fit_increments, empty, returns)


@pytest.mark.slow
@ANY
def test_stale_and_constant_returns(count):
    for fitting, returns in both_fits(count):
        stale = with_last(returns, returns.iloc[:, -1] * (returns.index % 7 > 0))
        doubtful(f"14% of {NAMES[count - 1]} is exactly 0", fitting, stale)
        with pytest.raises(ValueError, match=f"{NAMES[count - 1]} in returns is constant"):
            fitting(with_last(returns, 0.01))


@ANY
def test_too_few_bars_and_what_is_no_copula_are_refused(count):
    for fitting, returns in both_fits(count):
        with pytest.raises(ValueError, match="too few"):
            fitting(with_last(returns, returns.iloc[:59, -1]))
        with pytest.raises(TypeError, match="copula must be a family"):
            fitting(returns, copula="nonsense")


@pytest.mark.slow
@ANY
def test_a_fit_without_a_tree_is_drawn_under_the_right_names(count):
    fit = fit_increments(*bars(count, lc.Independence()), copula=lc.Independence)
    legend = fit.plot(Figure().subplots()).get_legend()
    portfolio = "Equally weighted portfolio"
    expected = {1: ["A"], 2: ["A", "B", portfolio]}.get(count, [portfolio])
    assert [text.get_text() for text in legend.get_texts()] == expected


@ANY
def test_the_checks_by_simulation_name_the_series_that_misses(count):
    simulated = Sample(*(table.to_numpy() for table in bars(count)))
    last = count - 1
    flipped = replace(
        simulated, returns=simulated.returns * np.where(np.arange(count) == last, -2, 1)
    )
    checks = check_model(flipped, simulated, np.arange(BARS) % 13, [1] * count)

    def missed(statistic):
        return [c.series for c in checks if c.statistic == statistic and c.verdict == "misses"]

    assert missed("variance of returns") == [(last,)] and missed("mean of trades") == []
    assert missed("correlation of returns") == [(k, last) for k in range(last)]
