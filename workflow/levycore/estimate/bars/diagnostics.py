"""Checks by simulation: statistics of observed bars beside those of a fitted model's bars."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.estimate.samples import has_all
from levycore.model.numerics import Array, Seed
from levycore.model.processes.brownian import TimeChangedBrownian

MATCHES = "matches"
MISSES = "misses"
TOO_FEW = "too few bars"
# What counts as a match. These are conventions, and only the last is a statistical test.
MOMENT_FACTOR = 1.1
SHAPE_FACTOR = 1.5
CORRELATION_GAP = 0.1
PATTERN_SHARE = 0.05
SIGNIFICANCE = 0.01
# The normal quantile of a two-sided test at that level.
TWO_SIDED_99 = 2.58
QUIET_BARS = 0.05
PORTFOLIO_LEVELS = (0.95, 0.99)
NORMAL_SCORES = np.linspace(-2.8, 2.8, 41)
QQ_POINTS = special.ndtr(NORMAL_SCORES)


@dataclass(frozen=True)
class Sample:
    """Trades and returns, both (n, d).

    A return is NaN where there is none. `shares` are the bars' relative lengths.
    """

    trades: Array
    returns: Array
    shares: Array | float = 1.0

    @property
    def complete_returns(self) -> Array:
        return self.returns[has_all(self.returns)]


@dataclass(frozen=True)
class Check:
    """One statistic in the data and in the model, with the verdict on their match.

    `series` are the columns that the statistic is of. `rule` says what counts as a match.
    """

    statistic: str
    series: tuple[int, ...]
    data: float
    model: float
    verdict: str
    rule: str


def simulate_bars(
    model: TimeChangedBrownian, step: float, count: int, exponents: Sequence[float], rng: Seed
) -> Sample:
    paths = model.simulate(step, 1, count, rng)
    return Sample(paths.clock[:, 1] ** (1 / np.asarray(exponents)), paths.values[:, 1])


def kurtosis(values: Array) -> float:
    centred = values - np.nanmean(values)
    return float(np.nanmean(centred**4) / np.nanmean(centred**2) ** 2)


def in_trade_time(bars: Sample, exponents: Sequence[float]) -> Array:
    """Returns over the root of their clock increment, which the model says are normal."""
    centred = bars.returns - np.nanmean(bars.returns, axis=0)
    return centred / bars.trades ** (np.asarray(exponents) / 2)


def autocorrelation(values: Array, lags: Sequence[int]) -> Array:
    centred = values - values.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)


class Pattern(NamedTuple):
    """The times of day, the mean at each, and the adjusted R² of those means."""

    minutes: Array
    means: Array
    explained: float


def intraday_pattern(values: Array, minute: Array) -> Pattern:
    minutes, slot = np.unique(minute, return_inverse=True)
    means = np.bincount(slot, values) / np.bincount(slot)
    degrees_of_freedom = values.size - minutes.size
    if not degrees_of_freedom:
        return Pattern(minutes, means, np.nan)
    residual_variance = np.sum((values - means[slot]) ** 2) / degrees_of_freedom
    return Pattern(minutes, means, float(1 - residual_variance / values.var(ddof=1)))


def portfolio_moves(returns: Array) -> Array:
    """The absolute demeaned return of an equally weighted portfolio, up to a factor."""
    total = returns.sum(axis=1)
    return np.abs(total - total.mean())


def exceedance(observed: Array, simulated: Array, level: float) -> float:
    """The share of bars in which the portfolio passes the model's quantile."""
    quantile = np.quantile(portfolio_moves(simulated), level)
    return float(np.mean(portfolio_moves(observed) > quantile))


def _check(
    statistic: str, series: tuple[int, ...], data: float, model: float, good: bool, rule: str
) -> Check:
    verdict = MATCHES if good else MISSES
    if np.isnan(data):
        verdict = TOO_FEW
    return Check(statistic, series, float(data), float(model), verdict, rule)


def _by_ratio(
    name: str, statistic: Callable[[Array], float], data: Array, model: Array, factor: float
) -> Iterator[Check]:
    for k, (observed, simulated) in enumerate(zip(data.T, model.T)):
        seen = statistic(observed)
        implied = statistic(simulated)
        good = seen / factor <= implied <= seen * factor
        yield _check(name, (k,), seen, implied, good, f"within a factor of {factor}")


def _of_each_series(data: Sample, model: Sample, clock: Clock) -> Iterator[Check]:
    def quiet(trades: Array) -> float:
        return float(np.quantile(trades, QUIET_BARS))

    trades = (data.trades, model.trades)
    returns = (data.returns, model.returns)
    yield from _by_ratio(f"mean of {clock.noun}", np.mean, *trades, MOMENT_FACTOR)
    yield from _by_ratio(f"spread of {clock.noun}", np.std, *trades, MOMENT_FACTOR)
    yield from _by_ratio(f"quiet bars' {clock.noun} (5% quantile)", quiet, *trades, SHAPE_FACTOR)
    yield from _by_ratio("variance of returns", np.nanvar, *returns, MOMENT_FACTOR)
    yield from _by_ratio("kurtosis of returns", kurtosis, *returns, SHAPE_FACTOR)


def _of_each_pair(name: str, data: Array, model: Array) -> Iterator[Check]:
    seen = np.corrcoef(data.T)
    implied = np.corrcoef(model.T)
    rule = f"within {CORRELATION_GAP}"
    for pair in combinations(range(data.shape[1]), 2):
        good = abs(seen[pair] - implied[pair]) <= CORRELATION_GAP
        yield _check(f"correlation of {name}", pair, seen[pair], implied[pair], good, rule)


def _of_the_portfolio(data: Array, model: Array) -> Iterator[Check]:
    n, count = data.shape
    rule = f"binomial test at {SIGNIFICANCE:.0%}"
    for level in PORTFOLIO_LEVELS:
        share = exceedance(data, model, level)
        beyond = round(share * n)
        as_few = special.bdtr(beyond, n, 1 - level)
        as_many = special.bdtr(n - beyond, n, level)
        good = 2 * min(as_few, as_many) > SIGNIFICANCE
        name = f"portfolio beyond the {level:.0%} quantile"
        yield _check(name, tuple(range(count)), share, 1 - level, good, rule)


def _of_normality(data: Sample, exponents: Sequence[float], clock: Clock) -> Iterator[Check]:
    for k, clocked in enumerate(in_trade_time(data, exponents).T):
        in_calendar_time = kurtosis(data.returns[:, k])
        seen = kurtosis(clocked)
        good = abs(seen - 3) < abs(in_calendar_time - 3)
        rule = f"nearer 3 than the {in_calendar_time:.3g} in calendar time"
        name = f"kurtosis of returns in {clock.time}"
        yield _check(name, (k,), seen, 3, good, rule)


def _of_independent_bars(data: Sample, minute: Array, clock: Clock) -> Iterator[Check]:
    """The checks for an intraday pattern and for autocorrelation.

    No Lévy model has an intraday pattern or an autocorrelation, whatever its parameters.
    """
    # A short bar has fewer trades and smaller moves in any model.
    per_full_bar = Sample(data.trades / data.shares, data.returns / np.sqrt(data.shares))
    rule = f"below {PATTERN_SHARE}"
    for k, trades in enumerate(per_full_bar.trades.T):
        explained = intraday_pattern(np.log(trades), minute).explained
        good = explained < PATTERN_SHARE
        yield _check(f"intraday pattern of {clock.noun} (R²)", (k,), explained, 0, good, rule)
    noise = max(CORRELATION_GAP, TWO_SIDED_99 / np.sqrt(len(minute)))
    rule = f"within {noise:.2g} of 0"
    tables = {
        clock.noun: per_full_bar.trades,
        "absolute returns": np.abs(per_full_bar.complete_returns),
    }
    for name, table in tables.items():
        for k, series in enumerate(table.T):
            [seen] = autocorrelation(series, [1])
            yield _check(f"autocorrelation of {name}", (k,), seen, 0, abs(seen) < noise, rule)


def check_model(
    data: Sample,
    model: Sample,
    minute: Array,
    exponents: Sequence[float],
    clock: Clock = PAPERS_CLOCK,
) -> list[Check]:
    """Statistics of the data beside those of bars simulated from the model, with verdicts.

    `minute` is each observed bar's time of day.
    """
    return [
        *_of_each_series(data, model, clock),
        *_of_each_pair(clock.noun, data.trades, model.trades),
        *_of_each_pair("returns", data.complete_returns, model.returns),
        *_of_the_portfolio(data.complete_returns, model.returns),
        *_of_normality(data, exponents, clock),
        *_of_independent_bars(data, minute, clock),
    ]


def quantile_pairs(data: Sample, model: Sample) -> dict[str, Array]:
    """The quantiles of trades and of returns for QQ plots, as (data or model, point, series)."""
    trades = [np.quantile(bars.trades, QQ_POINTS, axis=0) for bars in (data, model)]
    returns = [np.nanquantile(bars.returns, QQ_POINTS, axis=0) for bars in (data, model)]
    return {"trades": np.array(trades), "returns": np.array(returns)}


def normal_quantiles(returns: Array) -> Array:
    """Quantiles of standardised returns, (point, series), to set against the normal law's."""
    standardised = (returns - np.nanmean(returns, axis=0)) / np.nanstd(returns, axis=0)
    return np.nanquantile(standardised, QQ_POINTS, axis=0)
