import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import levycore as lc
from levycore.estimate.bars.diagnostics import simulate_bars
from support.laws import TABLE_1, assert_recovers, clock_params

STEP = 1 / 13


def sample(margin, copula, count, exponents=(1.5, 1.0), correlation=0.6):
    model = lc.TimeChangedBrownian(
        lc.Subordinator([margin, margin], copula), (1e-5, -2e-5), (1e-3, 2e-3), correlation
    )
    bars = simulate_bars(model, STEP, count, exponents, rng=1)
    return bars.trades, bars.returns, model


TRADES, RETURNS, _ = sample(
    lc.CompoundPoisson(12, lc.Exponential(0.1), drift=50), lc.Clayton(1.5), 1500
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("margin", "copula", "options"),
    [
        (lc.CompoundPoisson(12, lc.Exponential(0.1), drift=50), lc.Clayton(1.5), {}),
        (
            lc.CompoundPoisson(12, lc.Weibull(1.5, 10), drift=50),
            lc.Logistic(2),
            {"jumps": lc.Weibull},
        ),
        (
            lc.CompoundPoisson(12, lc.LogNormal(2, 0.6), drift=50),
            lc.AliMikhailHaq(3),
            {"jumps": lc.LogNormal},
        ),
        (lc.GammaProcess(10, 0.1, drift=40), lc.HuslerReiss(1), {"margin": lc.GammaProcess}),
        (
            lc.InverseGaussianProcess(100, 1000, drift=40),
            lc.Clayton(2),
            {"margin": lc.InverseGaussianProcess},
        ),
    ],
)
def test_recovers_known_parameters_from_simulated_bars(margin, copula, options):
    trades, returns, model = sample(margin, copula, 20_000)
    fit = lc.fit_increments(trades, returns, STEP, copula=type(copula), **options)
    truth = {
        "exponent1": 1.5,
        "exponent2": 1.0,
        "drift1": margin.drift,
        "drift2": margin.drift,
        "correlation": 0.6,
    }
    assert_recovers(
        fit,
        truth
        | clock_params(model.clock)
        | {"mu1": 1e-5, "mu2": -2e-5, "sigma1": 1e-3, "sigma2": 2e-3},
    )
    assert fit.std_err["correlation"] < 0.02 and fit.std_err["exponent1"] < 0.05


def test_the_papers_model_is_a_special_case():
    bars = simulate_bars(
        lc.TimeChangedBrownian(TABLE_1[0], (0, 0), (1e-3, 2e-3)), STEP, 10_000, (1, 1), rng=2
    )
    fit = lc.fit_increments(
        bars.trades, bars.returns, STEP, exponent=1, drift=False, correlated=False
    )
    assert_recovers(fit, clock_params(TABLE_1[0]))
    assert (fit.status, fit.model.correlation, fit.params["drift1"]) == ("ok", 0, 0)


def test_the_model_has_the_datas_moments():
    fit = lc.fit_increments(TRADES, RETURNS, STEP)
    clock = TRADES ** [fit.params["exponent1"], fit.params["exponent2"]]
    assert_allclose(
        [fit.model.clock.mean(STEP), fit.model.clock.variance(STEP)],
        [clock.mean(0), clock.var(0)],
        1e-6,
    )
    assert_allclose(fit.model.covariance(STEP), np.cov(RETURNS.T, ddof=0), rtol=1e-6)


@pytest.mark.slow
def test_units_and_order_do_not_matter():
    fit = lc.fit_increments(TRADES, RETURNS, STEP)
    other = lc.fit_increments(TRADES[:, ::-1] * [1000, 1e-3], RETURNS[:, ::-1] * 100, STEP * 390)
    for name, twin in [
        ("delta", "delta"),
        ("correlation", "correlation"),
        ("exponent1", "exponent2"),
    ]:
        assert other.params[twin] == pytest.approx(fit.params[name], rel=1e-4)
        assert other.std_err[twin] == pytest.approx(fit.std_err[name], rel=1e-2)


def test_overnight_bars_are_described_and_do_not_move_the_fit():
    nights = np.arange(len(TRADES)) % 13 == 0
    gapped = np.where(nights[:, None], 10 * RETURNS, RETURNS)
    fit = lc.fit_increments(TRADES, gapped, STEP, overnight=nights)
    assert fit.params == lc.fit_increments(TRADES[~nights], RETURNS[~nights], STEP).params
    assert fit.info["overnight_variance2"] == pytest.approx(gapped[nights, 1].var())


def test_says_when_the_correlation_is_out_of_reach():
    trades, returns, _ = sample(
        lc.CompoundPoisson(8, lc.Exponential(0.1), drift=5), lc.Clayton(0.5), 3000
    )
    tied = np.column_stack(
        [returns[:, 0], returns[:, 0] * (trades[:, 1] / trades[:, 1].mean()) ** 0.1]
    )
    with pytest.warns(lc.FitWarning, match="cannot reach the returns' correlation"):
        fit = lc.fit_increments(trades, tied, STEP, exponent=1)
    assert (fit.params["correlation"], fit.status) == (1, "doubtful") and np.isnan(
        fit.std_err["correlation"]
    )


def test_an_exponent_on_its_bound_is_not_an_estimate():
    quiet_when_busy = np.random.default_rng(3).standard_normal(TRADES.shape) / TRADES
    with pytest.warns(lc.ConvergenceWarning, match="exponent1, exponent2"):
        assert not lc.fit_increments(TRADES, quiet_when_busy, STEP).converged


@pytest.mark.parametrize(
    ("trades", "returns", "options", "message"),
    [
        (TRADES[:5], RETURNS[:5], {}, "too few bars"),
        (TRADES[:, [0, 0]], RETURNS, {}, "identical"),
        (
            np.column_stack([TRADES[:, 0], 1 / TRADES[:, 1]]),
            RETURNS,
            {"exponent": 1},
            "not positively related",
        ),
        (np.ones_like(TRADES), RETURNS, {}, "constant"),
        (TRADES * np.nan, RETURNS, {}, "NaN"),
        (TRADES.T, RETURNS.T, {}, r"shape \(n, 2\)"),
        (TRADES, RETURNS + 100, {}, "not prices"),
        (TRADES, RETURNS, {"margin": lc.StableProcess}, "no mean or variance"),
    ],
)
def test_samples_with_no_answer_get_a_plain_message(trades, returns, options, message):
    with pytest.raises(ValueError, match=message):
        lc.fit_increments(trades, returns, STEP, **options)


def test_pandas_missing_values_are_left_out():
    returns = pd.DataFrame(RETURNS).convert_dtypes()
    returns.iloc[0] = pd.NA
    assert lc.fit_increments(pd.DataFrame(TRADES), returns, STEP).n == len(RETURNS) - 1
