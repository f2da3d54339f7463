"""The law of a revalued book, against quadrature and against plain draws."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, stats

import levycore as lc
from levycore.forecast.innovations.clocks import Clocks
from levycore.forecast.joint_law import JointLaw
from levycore.forecast.pnl import profit_and_loss
from support.market import read_quietly
from support.portfolios import read, stocks

NAMES = ["A", "B", "C"]
LEVELS = np.array([0.01, 0.2, 0.9, 0.99])
CLOCKS = Clocks(
    mu=np.array([-0.2, -0.1, 0.1]),
    shared_covariance=0.3 + 0.4 * np.eye(3),
    own_variances=np.array([0.3, 0.2, 0.25]),
    shape=2.5,
)
# C's price has a mean only while its volatility is under 0.283.
JOINT = JointLaw(np.diag([0.03, 0.1, 0.25]), CLOCKS)
WILD = JointLaw(np.diag([0.03, 0.1, 0.29]), CLOCKS)


def pnl_of(joint, *positions):
    return profit_and_loss(joint, np.array(positions, float), NAMES)


@pytest.mark.parametrize("amount", [2e6, -2e6])
def test_one_position_on_one_clock_is_that_of_scipys_normal_inverse_gaussian(amount):
    joint = JointLaw(0.3 * np.eye(3), CLOCKS._replace(own_variances=np.zeros(3)))
    sigma, drift = 0.3 * np.sqrt(0.7), 0.3 * -0.2
    skew = drift / sigma * np.sqrt(2.5)
    r = stats.norminvgauss(np.hypot(2.5, skew), skew, -drift, sigma * np.sqrt(2.5))
    pnl = pnl_of(joint, amount, 0, 0)

    def mean_of(power, low=-20, high=20):
        return integrate.quad(lambda x: (amount * np.expm1(x)) ** power * r.pdf(x), low, high)[0]

    for level in LEVELS:
        at = r.ppf(level if amount > 0 else 1 - level)
        quantile = amount * np.expm1(at)
        assert pnl.ppf(level) == pytest.approx(quantile, rel=1e-6)
        assert pnl.cdf(quantile) == pytest.approx(level, rel=1e-6)
        assert pnl.pdf(quantile) == pytest.approx(r.pdf(at) / abs(amount) / np.exp(at), rel=1e-5)
        ends = (at, 20) if (amount > 0) == (level > 0.5) else (-20, at)
        shortfall = mean_of(1, *ends) / min(level, 1 - level)
        assert pnl.expected_shortfall(level) == pytest.approx(shortfall, rel=1e-5)
    assert_allclose([pnl.mean(), pnl.var()], [mean_of(1), mean_of(2) - mean_of(1) ** 2], rtol=1e-5)
    assert pnl.ppf(0 if amount > 0 else 1) == -amount and pnl.cdf(-1.5 * amount) == (amount < 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_book_that_is_all_but_one_position_has_its_exact_law(sign):
    # C's variance is infinite, and a plain sample's shortfall would be far off.
    exact, book = pnl_of(JOINT, 0, 0, sign), pnl_of(JOINT, 1e-6, 0, sign)
    assert_allclose(book.ppf(LEVELS), exact.ppf(LEVELS), rtol=0.005)
    assert_allclose(book.expected_shortfall(LEVELS), exact.expected_shortfall(LEVELS), rtol=0.005)
    assert_allclose(book.pdf(book.ppf(LEVELS)), exact.pdf(book.ppf(LEVELS)), rtol=0.05)
    assert book.var() == np.inf


def test_a_book_agrees_with_plain_draws():
    positions = np.array([10, -2, 1.0])
    pnl = pnl_of(JOINT, *positions)
    holdings = np.expm1(JOINT.draw(1_000_000, np.random.default_rng(1))) * positions
    profits = holdings.sum(axis=1)
    quantiles = pnl.ppf(LEVELS)
    errors = np.sqrt(LEVELS * (1 - LEVELS) / profits.size)
    assert np.all(np.abs(np.mean(profits[:, None] < quantiles, axis=0) - LEVELS) < 4 * errors)
    assert_allclose(pnl.sf(quantiles), 1 - LEVELS)

    tail = holdings[profits < quantiles[0]]
    shares = pnl.contributions(0.01)
    assert np.all(np.abs(shares - tail.mean(axis=0)) < 4 * stats.sem(tail))
    assert shares.sum() == pytest.approx(pnl.expected_shortfall(0.01))
    assert np.array_equal(pnl_of(JOINT, *positions).ppf(LEVELS), quantiles)
    assert np.array_equal(pickle.loads(pickle.dumps(pnl)).ppf(LEVELS), quantiles)
    assert pnl.plot(Figure().subplots()).lines
    with pytest.warns(lc.AccuracyWarning, match="at the level 1e-06 it may be off"):
        pnl.ppf(1e-6)


def test_the_moments_of_a_book_are_those_of_its_draws():
    pnl = pnl_of(JointLaw(0.04 * (np.eye(3) + 0.2), CLOCKS), 3, -1, 1)
    draws = pnl.rvs(400_000, random_state=1)
    assert abs(pnl.mean() - draws.mean()) < 4 * stats.sem(draws)
    assert abs(pnl.var() - draws.var()) < 4 * stats.sem(draws**2)


@pytest.mark.parametrize("others", [0, 50])
def test_a_short_position_in_a_wild_stock_has_an_infinite_shortfall_and_says_so(others):
    pnl = pnl_of(WILD, others, 0, -1)
    with pytest.warns(lc.AccuracyWarning, match="infinite.* the price of C has no mean"):
        lower, upper = pnl.expected_shortfall([0.01, 0.99])
    assert lower == pnl.mean() == -np.inf and np.isfinite([upper, pnl.ppf(0.01)]).all()
    with pytest.warns(lc.AccuracyWarning, match="infinite"):
        shares = pnl.contributions(0.01)
    assert shares["C"] == -np.inf and np.isfinite(shares["A"])


def test_law_warns_only_where_it_is_plainly_not_money():
    bars = read(stocks(2, end="2023-03-31"))
    calm = lc.fit_forecast(bars).model.forecast(bars)
    with warnings.catch_warnings(action="error"):
        assert calm.pnl((1, -1)).ppf(0.01) == pytest.approx(calm.law((1, -1)).ppf(0.01), rel=0.01)
    bars = replace(bars, returns=100 * bars.returns)
    model = lc.fit_forecast(bars).model
    for use in (model.law, model.contributions):
        with pytest.warns(lc.FitWarning, match="not the change in the book's value.*`pnl`") as said:
            use(bars, {"S0": 1e6})
        assert said[0].filename == __file__
    assert model.pnl(bars, {"S0": 1e6}).time == calm.time


@pytest.mark.filterwarnings("ignore:In the last 5 bars")
@pytest.mark.parametrize(
    ("symbol", "amount", "end"), [("SAVA", 1e6, "2024-11-25"), ("GME", -1e6, "2021-01-27")]
)
def test_a_crash_and_a_squeeze(real_data, symbol, amount, end):
    bars = read_quietly(real_data / "daily-book", ["JNJ", symbol], clock="volume", end=end)
    model = lc.fit_forecast(bars).model
    with pytest.warns(lc.FitWarning, match=f"volatility of {symbol} is over 4 times its usual"):
        model.pnl(bars, {symbol: amount}, horizon=10)
    forecast = model.forecast(bars)
    with pytest.warns(lc.FitWarning, match="`pnl`"):
        in_logs = forecast.law({symbol: amount}).ppf(0.01)
    in_money = forecast.pnl({symbol: amount}).ppf(0.01)
    assert in_money == pytest.approx(amount * np.expm1(in_logs / amount))
    assert in_money > -1e6 if amount > 0 else in_money < 1.4 * in_logs
