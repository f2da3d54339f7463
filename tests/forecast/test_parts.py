"""The common and the specific part of the residuals, and their skew."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import levycore as lc
from levycore.forecast.correlation import FactorScaling
from levycore.forecast.innovations.one_clock import fit_skew, fit_tails
from support.portfolios import SIZE, read, stocks

COUNT = 8
LONG = np.ones(COUNT)
HEDGED = (-1.0) ** np.arange(COUNT)


@pytest.fixture(scope="module")
def daily():
    return read(stocks(COUNT, "2012-01-03", "2023-12-29", 390), 1440)


def with_returns(bars, moves):
    return replace(bars, returns=0 * bars.returns + SIZE * moves)


def test_a_scaling_is_its_matrix_and_can_be_undone():
    rng = np.random.default_rng(1)
    axis = np.linalg.qr(rng.normal(size=(4, 1)))[0][:, 0]
    scaling = FactorScaling(axis, rng.uniform(0.5, 2, 6), rng.uniform(0.5, 2, 6))
    vectors = rng.normal(size=(6, 4))
    on_axis = np.outer(axis, axis)
    expected = [
        (common * on_axis + specific * (np.eye(4) - on_axis)) @ vector
        for common, specific, vector in zip(scaling.common, scaling.specific, vectors)
    ]
    assert_allclose(scaling.of(vectors), expected)
    vectors[2, 1] = np.nan
    assert_allclose(scaling.inverse_of(scaling.of(vectors)), vectors)


@pytest.mark.slow
def test_a_market_that_grows_wild_after_a_fall_is_followed(daily):
    """Each stock's variance stays the same, so only the correlations can tell of it."""
    rng = np.random.default_rng(2)
    shocks = rng.standard_normal(len(daily))
    past = np.append(0, np.convolve(shocks, 0.2 * 0.8 ** np.arange(60))[: len(daily) - 1])
    correlation = 1 / (1 + np.exp(0.8 + 3 * past))
    moves = np.sqrt(correlation) * shocks + np.sqrt(1 - correlation) * rng.standard_normal(
        (COUNT, len(daily))
    )
    bars = with_returns(daily, moves.T)
    fit = lc.fit_forecast(bars[:2000])
    assert fit.params["common_direction_1day"] < -3 * fit.std_err["common_direction_1day"]

    ends = np.arange(2000, 3000, 10)
    truth = SIZE * np.sqrt(COUNT + COUNT * (COUNT - 1) * correlation[ends])

    def error_of(model):
        return np.std(np.log([model.law(bars[:end], LONG).std() for end in ends] / truth))

    assert error_of(fit.model) < 0.8 * error_of(replace(fit.model, parts=None))


def skewed_moves(rng, rows, skew):
    """A common part μ·(T − 1) + B(T), and a specific part on the same clock."""
    clock = rng.wald(1, 2, (rows, 1))
    common = skew * (clock - 1) + np.sqrt(clock) * rng.standard_normal((rows, 1))
    return 0.8 * common + 0.6 * np.sqrt(clock) * rng.standard_normal((rows, COUNT))


def test_the_skew_and_its_error_are_those_of_repeated_samples():
    rng = np.random.default_rng(3)
    correlations = 0.64 + 0.36 * np.eye(COUNT)
    tails = replace(fit_tails(skewed_moves(rng, 500, 0)), shape=2.0)
    fits = [fit_skew(skewed_moves(rng, 2000, -0.2), correlations, tails) for _ in range(300)]
    values = np.array([fit.value for fit in fits])
    truth = -0.2 * 0.8 / np.sqrt(correlations.mean())
    # The drift adds 2% to the variance that the fit takes for σ², which biases it a little.
    assert values.mean() == pytest.approx(truth, abs=0.01 + 3 * values.std() / np.sqrt(300))
    errors = [np.linalg.norm(fit.influence) for fit in fits]
    # The spread of 300 values is known to 4%.
    assert np.mean(errors) == pytest.approx(values.std(), rel=0.15)


def test_a_long_portfolio_is_skewed_down_a_short_one_up_and_a_hedged_one_hardly(daily):
    bars = with_returns(daily, skewed_moves(np.random.default_rng(4), len(daily), -0.5))
    model = lc.fit_forecast(bars).model
    long, short, hedged = (model.law(bars, weights) for weights in (LONG, -LONG, HEDGED))
    assert long.mean() == pytest.approx(0, abs=1e-12)
    assert long.ppf(0.01) < -1.1 * long.ppf(0.99)
    assert short.ppf(0.99) == pytest.approx(-long.ppf(0.01))
    assert hedged.ppf(0.01) == pytest.approx(-hedged.ppf(0.99), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_perfect_hedge_has_next_to_no_risk(daily, sign):
    short = daily[:400]
    pair = ["S0", "S1"]
    returns = short.returns[pair].assign(S1=sign * short.returns["S0"])
    twins = replace(short, returns=returns, trades=short.trades[pair].assign(S1=short.trades["S0"]))
    model = lc.fit_forecast(twins).model
    assert 0 < model.law(twins, (1, -sign)).std() < 0.2 * model.law(twins, (1, sign)).std()
