"""A fitted model's values beside its sample's, as `Fit.plot` draws them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator
from levycore.model.processes.sums import Sum

# The most points that one series of the plot has.
POINTS = 80
# More symbols than this are shown as one series: their portfolio, or a forecast's pooled residuals.
MOST_SYMBOLS_PLOTTED = 2


class Points(NamedTuple):
    """The same quantities by the model and in the data. They are equal for a perfect fit."""

    model: Array
    data: Array


def compare(
    method: str,
    model: Any,
    sample: Mapping[str, Array],
    info: Mapping[str, float],
    names: tuple[str, ...],
) -> tuple[list[Points], tuple[str, ...]]:
    """The series to plot for the `Fit` that has these attributes, and their names.

    There is a series for each name, and then one for both together if there are two.
    """
    if "sizes" in sample:
        common_only = method == "common_jumps"
        return tail_rates(model, sample["sizes"], info["horizon"], common_only), names
    if method == "forecast":
        return _compare_residuals(model.innovations or model.surprise, sample["returns"], names)
    return _compare_returns(model, sample["returns"], info["step"], names)


def _compare_residuals(
    model: TimeChangedBrownian | Sum, residuals: Array, names: tuple[str, ...]
) -> tuple[list[Points], tuple[str, ...]]:
    """Quantiles of a forecast's standardised residuals, whose laws are much alike.

    A forecast's model counts time in bars.
    """
    missing = np.isnan(residuals)
    if residuals.shape[1] > MOST_SYMBOLS_PLOTTED:
        pooled = residuals[~missing][:, None]
        return _compare_returns(model.select([0]), pooled, step=1.0, names=("All symbols",))
    complete_rows = residuals[~missing.any(axis=1)]
    return _compare_returns(model, complete_rows, step=1.0, names=names)


def tail_rates(
    clock: Subordinator, sizes: Array, horizon: float, common_only: bool
) -> list[Points]:
    """The rates of jumps that reach some of the observed sizes: in each component, and in both."""
    descending = [np.sort(column[column > 0])[::-1] for column in sizes.T]
    series = [
        _marginal_rates(clock, component, column, horizon, common_only)
        for component, column in enumerate(descending)
    ]
    if len(descending) > 1:
        series.append(_joint_rates(clock, sizes, descending, horizon))
    return series


def _log_spaced_ranks(count: int) -> Array:
    """Ranks from 0 to count − 1, which lie evenly on the plot's log scale."""
    return np.unique(np.geomspace(1, count, POINTS).astype(int)) - 1


def _marginal_rates(
    clock: Subordinator, component: int, descending: Array, horizon: float, common_only: bool
) -> Points:
    """The tail integral U(x) of one component, or F(U(x), λ) with the other's rate λ."""
    thresholds = np.unique(descending[_log_spaced_ranks(descending.size)])
    rates = clock.margins[component].tail(thresholds)
    if common_only:
        # A sample of common jumps lacks those in which the other component stands still.
        levels = [margin.tail(0.0) for margin in clock.margins]
        levels[component] = rates
        rates = clock.copula(*levels)
    counts = np.searchsorted(-descending, -thresholds, side="right")
    return Points(model=rates, data=counts / horizon)


def _joint_rates(
    clock: Subordinator, sizes: Array, descending: list[Array], horizon: float
) -> Points:
    """F(U₁(x), U₂(y)), at sizes x and y that have the same rank in their components."""
    first, second = descending
    ranks = _log_spaced_ranks(min(first.size, second.size))
    x = first[ranks]
    y = second[ranks]
    rates = clock.copula(clock.margins[0].tail(x), clock.margins[1].tail(y))
    counts = np.array(
        [np.count_nonzero((sizes[:, 0] >= a) & (sizes[:, 1] >= b)) for a, b in zip(x, y)]
    )
    # A log scale has no place for a count of 0.
    seen = counts > 0
    return Points(model=rates[seen], data=counts[seen] / horizon)


def _compare_returns(
    model: TimeChangedBrownian | Sum, returns: Array, step: float, names: tuple[str, ...]
) -> tuple[list[Points], tuple[str, ...]]:
    """Quantiles of each component's returns, and of an equally weighted portfolio's.

    The portfolio shows the dependence. Of many components, it is shown alone.
    """
    n, count = returns.shape
    portfolios = []
    if count <= MOST_SYMBOLS_PLOTTED:
        portfolios += list(np.eye(count))
    else:
        names = ("Equally weighted portfolio",)
    if count > 1:
        portfolios.append(np.full(count, 1 / count))
    # The ranks lie evenly on the scale of normal quantiles, so the tails get most of the points.
    lowest_score = special.ndtri(0.5 / n)
    scores = np.linspace(lowest_score, -lowest_score, POINTS)
    ranks = np.unique(np.minimum(n * special.ndtr(scores), n - 1).astype(int))
    probabilities = (ranks + 0.5) / n
    series = []
    for weights in portfolios:
        by_model = model.law(step, weights).ppf(probabilities)
        in_data = np.sort(returns @ weights)[ranks]
        series.append(Points(by_model, in_data))
    return series, names
