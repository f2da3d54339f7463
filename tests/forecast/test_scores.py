import numpy as np
import pytest
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox

from levycore.backtesting import scores
from levycore.forecast.volatility.averages import past_average

RNG = np.random.default_rng(1)


@pytest.mark.parametrize("level", [0.05, 0.95])
def test_the_losses_are_least_at_the_true_quantile_and_shortfall(level):
    returns, levels = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000), np.array([level])
    quantile = stats.norm.ppf(level)
    shortfall = np.sign(quantile) * stats.norm.pdf(quantile) / 0.05
    factors = np.linspace(0.9, 1.1, 5)
    pinball = [scores.quantile_loss(returns, quantile * a, levels).mean() for a in factors]
    joint = [
        [scores.joint_loss(returns, quantile * a, shortfall * b, levels).mean() for a in factors]
        for b in factors
    ]
    assert np.argmin(pinball) == 2 and np.argmin(joint) == 12
    assert pinball[2] == pytest.approx(stats.norm.pdf(quantile), rel=1e-3)
    assert scores.breaches(returns, quantile, levels).mean() == 0.05


def test_kupiec_and_christoffersen_are_likelihood_ratio_tests():
    breached = RNG.random(2000) < 0.03
    breached[100:104] = True
    counts = np.bincount(breached)
    assert scores.kupiec(breached, 0.02) == pytest.approx(
        stats.power_divergence(counts, [1960, 40], lambda_=0).pvalue
    )
    steps = stats.contingency.crosstab(breached[:-1], breached[1:]).count
    assert scores.christoffersen(breached) == pytest.approx(
        stats.chi2_contingency(steps, False, lambda_=0).pvalue
    )
    assert scores.kupiec(np.zeros(1000, bool), 0.01) == pytest.approx(
        stats.chi2.sf(-2000 * np.log(0.99), 1)
    )


def test_diebold_mariano_is_a_t_test_of_daily_sums_with_a_robust_variance():
    gaps, day = RNG.normal(0.05, 1, 1300), np.arange(1300) // 13
    robust = OLS(gaps.reshape(100, 13).sum(axis=1), np.ones(100)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": True}, use_t=True
    )
    assert scores.diebold_mariano(gaps, day) == pytest.approx(robust.pvalues[0])


def test_what_is_left_in_residuals():
    minute = np.arange(1300) % 13 * 30
    residuals = RNG.normal(size=1300) * (1 + 0.2 * (minute == 0))
    sizes = np.abs(residuals)
    assert scores.kruskal_wallis(residuals, minute) == pytest.approx(
        stats.kruskal(*sizes.reshape(100, 13).T).pvalue
    )
    assert scores.ljung_box(residuals, 13)[1] == pytest.approx(
        acorr_ljungbox(stats.rankdata(sizes), [13]).iloc[0, 1]
    )


def test_a_past_average_leaves_out_its_own_row_and_passes_over_gaps():
    assert past_average(np.array([[4.0], [np.nan], [0.0], [9.0]]), 1, 2.0)[:, 0].tolist() == [
        2,
        3,
        3,
        1.5,
    ]
