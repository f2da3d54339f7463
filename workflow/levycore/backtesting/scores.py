"""How good forecasts of a quantile and a shortfall were, and whether two differ significantly.

A p-value is NaN where the sample is too small for its test to keep its size, as docs/benchmarks.md
measures it.
"""

import numpy as np
from scipy import special

from levycore.estimate.bars.diagnostics import autocorrelation
from levycore.model.laws.levels import is_lower, signs_of, tails_of
from levycore.model.numerics import Array

FEWEST_BREACHES = 10
# For a comparison of two forecasts.
FEWEST_EXPECTED_BREACHES = 30
FEWEST_DAYS = 40
# For the tests of the residuals.
FEWEST_BARS_A_SLOT = 5
FEWEST_BARS_A_LAG = 20
# Basel's traffic light reads the latest days at one level.
BASEL_DAYS = 250
BASEL_LEVEL = 0.01
# The committee's zones start where so many breaches or fewer have these probabilities.
YELLOW_FROM = 0.95
RED_FROM = 0.9999


def breaches(returns: Array, quantiles: Array, levels: Array) -> Array:
    """Whether each return lies beyond each level's quantile, in that level's tail."""
    below = returns[:, None] < quantiles
    above = returns[:, None] > quantiles
    return np.where(is_lower(levels), below, above)


def widest_tails(levels: Array) -> Array:
    """The index of each side's least extreme level, whose breaches include the others'."""
    tails = tails_of(levels)
    sides = [np.flatnonzero(side) for side in (is_lower(levels), ~is_lower(levels))]
    return np.array([side[np.argmax(tails[side])] for side in sides if side.size])


def quantile_loss(returns: Array, quantiles: Array, levels: Array) -> Array:
    """The pinball loss of Koenker and Bassett (1978), whose mean is least for the true quantile.

    For a return r, and a quantile q at the level p, it is (r − q)·(p − 1{r < q}).
    """
    errors = returns[:, None] - quantiles
    return errors * np.where(errors < 0, levels - 1, levels)


def joint_loss(returns: Array, quantiles: Array, shortfalls: Array, levels: Array) -> Array:
    """Fissler and Ziegel's (2016) loss of degree 0, for a quantile q and a shortfall e together.

    With signs turned so that the tail is the upper one, it is as follows, or NaN unless e > 0:

        (max(r − q, 0)/α + q)/e + ln e − 1
    """
    sign = signs_of(levels)
    r = sign * returns[:, None]
    q = sign * quantiles
    e = sign * shortfalls
    e = np.where(e > 0, e, np.nan)
    return (np.maximum(r - q, 0) / tails_of(levels) + q) / e + np.log(e) - 1


def _likelihood_ratio_p(counts: Array, expected: Array) -> float:
    """The p-value of 2·Σ counts·ln(counts/expected), as χ² with one degree of freedom."""
    deviance = float(2 * np.sum(special.xlogy(counts, counts) - special.xlogy(counts, expected)))
    return float(special.chdtrc(1, max(deviance, 0)))


def binomial(breached: Array, tail: float, overlap: int = 1) -> float:
    """The exact two-sided p-value of each forecast being breached with the probability `tail`.

    If `overlap` horizons share a bar, only every so-manyth forecast is independent. Each of those
    series is then tested, and the least p-value is multiplied by their number, as Bonferroni's
    inequality allows: Diebold, Gunther and Tay (1998).
    """
    from scipy.stats import binomtest

    series = [breached[first::overlap] for first in range(min(overlap, breached.size))]
    counts = {(int(one.sum()), one.size) for one in series}
    least = min(binomtest(count, size, tail).pvalue for count, size in counts)
    return float(min(len(series) * least, 1))


def traffic_light(breaches: int, days: int) -> str:
    """The Basel Committee's (1996) zone, from the chance of so many breaches at 1% or fewer."""
    probability = special.bdtr(breaches, days, BASEL_LEVEL)
    # In five days or fewer, even no breach has a probability of 95%.
    if probability < YELLOW_FROM or breaches == 0:
        return "green"
    return "yellow" if probability < RED_FROM else "red"


def kupiec(breached: Array, tail: float) -> float:
    """The p-value of the share of breaches being `tail`: Kupiec (1995)."""
    if breached.size * tail < FEWEST_BREACHES:
        return np.nan
    counts = np.bincount(breached, minlength=2)
    expected = breached.size * np.array([1 - tail, tail])
    return _likelihood_ratio_p(counts, expected)


def christoffersen(breached: Array) -> float:
    """The p-value of a breach being as likely after one as after none: Christoffersen (1998)."""
    if breached.sum() < FEWEST_BREACHES:
        return np.nan
    # The row says whether one bar was a breach, and the column whether the next was.
    cells = np.ravel_multi_index((breached[:-1], breached[1:]), (2, 2))
    counts = np.bincount(cells, minlength=4).reshape(2, 2)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return _likelihood_ratio_p(counts, expected)


def _variance_of_sum(values: Array) -> float:
    """Newey and West's (1987) estimate of the variance of the values' sum.

    From n centred values x, and with L = ⌊n^(1/3)⌋ lags, it is

        Σ xₜ² + 2·Σₖ (1 − k/(L + 1))·Σ xₜxₜ₋ₖ
    """
    centred = values - values.mean()
    lags = int(values.size ** (1 / 3))
    covariances = 0.0
    for k in range(1, lags + 1):
        weight = 1 - k / (lags + 1)
        covariances += 2 * weight * centred[k:] @ centred[:-k]
    return float(centred @ centred + covariances)


def diebold_mariano(differentials: Array, day: Array) -> float:
    """The two-sided p-value of no gap in loss: Diebold and Mariano (1995), on daily sums.

    With V the variance of the sum over D days, Σ differentials/√(V·D/(D − 1)) is taken as Student's
    t with D − 1 degrees of freedom.
    """
    _, day_number = np.unique(day, return_inverse=True)
    daily = np.bincount(day_number, differentials)
    days = daily.size
    variance = _variance_of_sum(daily)
    if days < FEWEST_DAYS or not variance > 0:
        return np.nan
    statistic = abs(daily.sum()) / np.sqrt(variance * days / (days - 1))
    return float(2 * special.stdtr(days - 1, -statistic))


def equal_loss(
    returns: Array, ours: Array, theirs: Array, levels: Array, day: Array, overlap: int = 1
) -> float:
    """The p-value of two forecasts of the quantiles being equally good.

    Between breaches the narrower one wins on every bar, so the test needs many breaches, both
    expected and observed. Breaches of `overlap` horizons that share a bar count as one, and `day`
    must then number blocks of days that are as long as a horizon.
    """
    expected = returns.size * tails_of(levels).sum()
    observed = np.sum(breaches(returns, ours, levels) | breaches(returns, theirs, levels))
    if expected < overlap * FEWEST_EXPECTED_BREACHES or observed < overlap * FEWEST_BREACHES:
        return np.nan
    differentials = quantile_loss(returns, ours, levels) - quantile_loss(returns, theirs, levels)
    return diebold_mariano(differentials.mean(axis=1), day)


def kruskal_wallis(residuals: Array, minute: Array) -> float:
    """The p-value of the residuals' sizes being alike all day: Kruskal and Wallis (1952)."""
    from scipy.stats import kruskal

    sizes = np.abs(residuals)
    groups = [sizes[minute == slot] for slot in np.unique(minute)]
    if len(groups) < 2 or sizes.size < FEWEST_BARS_A_SLOT * len(groups) or np.ptp(sizes) == 0:
        return np.nan
    return float(kruskal(*groups).pvalue)


def ljung_box(residuals: Array, lags: int) -> tuple[float, float]:
    """The lag-1 rank autocorrelation of the residuals' sizes, and the Ljung–Box p-value.

    For the ranks' autocorrelations ρ, Ljung and Box (1978) take n·(n + 2)·Σₖ ρₖ²/(n − k) as χ² with
    `lags` degrees of freedom.
    """
    from scipy.stats import rankdata

    ranks = rankdata(np.abs(residuals))
    n = residuals.size
    if n < FEWEST_BARS_A_LAG * lags or np.ptp(ranks) == 0:
        return np.nan, np.nan
    correlations = autocorrelation(ranks, range(1, lags + 1))
    statistic = n * (n + 2) * np.sum(correlations**2 / (n - np.arange(1, lags + 1)))
    return float(correlations[0]), float(special.chdtrc(lags, statistic))
