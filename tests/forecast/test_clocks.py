"""Innovations on a shared clock plus own ones: their portfolios' laws, and their fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from levycore.forecast.innovations.clocks import OWN_SHAPE, Clocks, Portfolios
from levycore.forecast.innovations.one_clock import fit_tails
from levycore.forecast.innovations.own_clocks import Estimates, fit_clocks

LEVELS = np.array([1e-5, 0.001, 0.05, 0.5, 0.6, 0.99])
CORRELATIONS = 0.4 + 0.6 * np.eye(6)
TRUTH = Estimates(scale=1.2, shared_shape=3.0, own_share=0.3)


def one_row(drift, shared, own, shape):
    return Portfolios(
        np.array([drift]), np.array([shared]), np.array([own]), np.array([shape]), OWN_SHAPE
    )


def scipys_nig(drift, variance, shape):
    """That of drift·(T − 1) + √variance·B(T)."""
    delta = np.sqrt(shape * variance)
    beta = drift / variance * delta
    return stats.norminvgauss(np.hypot(shape, beta), beta, -drift, delta)


@pytest.mark.parametrize(("drift", "shape"), [(0, 20.0), (-0.3, 2.0), (0.1, 0.3)])
def test_without_own_clocks_a_portfolio_is_normal_inverse_gaussian(drift, shape):
    exact = scipys_nig(drift, 4.0, shape)
    portfolio = one_row(drift, 4.0, [0.0], shape)
    [quantiles], [shortfalls] = portfolio.risk(np.array([0.001, 0.95]))
    assert_allclose(exact.cdf(quantiles), [0.001, 0.95], rtol=1e-4)
    assert shortfalls[0] == pytest.approx(exact.expect(ub=quantiles[0]) / 0.001, rel=1e-3)
    assert portfolio.std.item() == pytest.approx(exact.std())


def test_with_an_own_clock_it_is_their_convolution():
    shared = scipys_nig(-0.2, 0.7, 3.0)
    own = scipys_nig(0.0, 0.3, OWN_SHAPE)
    x = np.linspace(-150, 150, 60_001)
    own_cdf = integrate.cumulative_trapezoid(own.pdf(x), x, initial=0)
    [[quantile]], _ = one_row(-0.2, 0.7, [0.3], 3.0).risk(np.array([0.001]))
    below = integrate.trapezoid(shared.pdf(quantile - x) * own_cdf, x)
    assert below == pytest.approx(0.001, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_inversion_agrees_with_the_adaptive_one(seed):
    rng = np.random.default_rng(seed)
    shared = 10 ** rng.uniform(-9, 9)
    own = shared * 10 ** rng.uniform(-3, 1) * rng.dirichlet(np.ones(rng.integers(1, 30)))
    drift = rng.uniform(-0.7, 0.7) * np.sqrt(shared)
    portfolio = one_row(drift, shared, own, shape=10 ** rng.uniform(-1.3, 2.3))
    law = portfolio.law()
    [quantiles], [shortfalls] = portfolio.risk(LEVELS)
    assert_allclose(quantiles, law.ppf(LEVELS), rtol=1e-3, atol=1e-5 * law.std())
    assert_allclose(shortfalls, law.expected_shortfall(LEVELS), rtol=1e-3)


def true_clocks(own_share):
    own = own_share / np.diag(np.linalg.inv(CORRELATIONS))
    shared = CORRELATIONS - np.diag(own)
    return Clocks(np.zeros(6), TRUTH.scale**2 * shared, TRUTH.scale**2 * own, TRUTH.shared_shape)


def test_the_clocks_are_the_librarys_sum_of_models():
    clocks = true_clocks(0.3)._replace(mu=np.linspace(-0.3, 0, 6))
    model = clocks.as_model(tuple("ABCDEF"))
    assert_allclose(model.covariance(), clocks.covariance(), rtol=1e-4)
    weights = np.array([1.0, 0, 0, -2, 0, 0])
    ours = Clocks.of(model).portfolios(weights[None]).law()
    assert_allclose(ours.ppf(LEVELS[1:]), model.law(1, weights).ppf(LEVELS[1:]), atol=1e-4)


def fitted(clocks, bars, seed):
    residuals = clocks.draw(bars, np.random.default_rng(seed))
    residuals[: bars // 10, 0] = np.nan
    return fit_clocks(residuals, fit_tails(residuals), np.zeros(residuals.shape[1]))


@pytest.mark.slow
def test_the_estimates_and_their_errors_are_those_of_repeated_samples():
    fits = [fitted(true_clocks(TRUTH.own_share), 3000, seed) for seed in range(60)]
    values = np.array([fit.estimates for fit in fits])
    spreads = values.std(axis=0)
    assert np.all(np.abs(values.mean(axis=0) - TRUTH) < 4 * spreads / np.sqrt(len(fits)))
    errors = np.mean([np.linalg.norm(fit.influence, axis=0) for fit in fits], axis=0)
    # The spread of 60 values is known to 9%. The share's error takes R as known, and is too large.
    assert np.all((errors > 0.75 * spreads) & (errors < [1.3, 1.3, 1.7] * spreads))


@pytest.mark.slow
def test_own_clocks_are_seldom_claimed_where_there_are_none():
    clocks = true_clocks(0.0)
    fits = [fitted(clocks, 1500, seed) for seed in range(40)]
    # At 5%, 7 of 40 have a chance of 0.3%.
    assert sum(fit.significant for fit in fits) < 7
    assert all(np.isnan(fit.influence[:, -1]).all() for fit in fits if not fit.significant)

    def quantile(model):
        return model.portfolios(np.eye(6)[:1]).risk(np.array([0.01])).quantiles.item()

    ratios = np.array([quantile(fit.clocks) for fit in fits]) / quantile(clocks)
    assert ratios.mean() == pytest.approx(1, abs=0.02)


def test_the_likelihood_is_that_of_each_stocks_own_law():
    residuals = true_clocks(0.3).draw(300, np.random.default_rng(1))
    fit = fit_clocks(residuals, fit_tails(residuals), np.zeros(residuals.shape[1]))
    laws = [fit.clocks.portfolios(row[None]).law() for row in np.eye(6)]
    exact = sum(law.logpdf(column).sum() for law, column in zip(laws, residuals.T))
    assert fit.loglik == pytest.approx(exact, abs=0.2)


def test_a_stock_that_the_others_make_up_has_hardly_a_clock_of_its_own():
    rng = np.random.default_rng(2)
    stocks = true_clocks(0.3).draw(1000, rng)
    residuals = np.column_stack([stocks, stocks[:, 0] + 0.05 * rng.normal(size=1000)])
    clocks = fit_clocks(residuals, fit_tails(residuals), np.zeros(residuals.shape[1])).clocks
    assert clocks.own_variances[[0, 6]].max() < 0.01 * clocks.own_variances[1:6].min()
    assert np.linalg.eigvalsh(clocks.shared_covariance)[0] > 0
