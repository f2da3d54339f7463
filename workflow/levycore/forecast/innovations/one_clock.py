"""The innovations as Brownian motions on one inverse Gaussian clock, and their skew.

This is the law of the bars after a closure, of a backtest's rival "one clock", and of a fit that
fell back. The skew is a drift on that clock. It is fitted to the common factor, and each stock has
its share of that, so a long portfolio is the most skewed and a hedged one is symmetric.

A window has few closures: half a year has 125 nights of a stock, and 25 weekends of a currency. So
the symbols are pooled, the ordinary bars fill in what so few cannot tell, and the scale is taken on
the high side.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from levycore.estimate.bars.return_margins import (
    MarginFit,
    fit_margin,
)
from levycore.estimate.bars.returns import FEWEST_RETURNS
from levycore.estimate.newton import difference_derivatives, jacobian
from levycore.forecast import correlation
from levycore.forecast.correlation import common_moves, factor_loadings, principal_axis
from levycore.forecast.innovations.clocks import on_one_clock
from levycore.model.margins.infinite_activity import InverseGaussianProcess
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian

# The likelihood is ruled by ordinary bars, and leaves the far tails too thin out of sample. So the
# residuals' clock gets this many times its fitted variance. It was chosen with the constants of the
# volatility.
WIDENING = 1.25
# A likelihood that asks for a smaller shape is fitting a spike of unchanged prices, and not the
# tails.
SMALLEST_SHAPE = 0.05
# A shape within this share of the largest that the search allows has run into that bound.
AT_THE_BOUND = 1e-3
# More residuals than this add time, and nothing to two parameters.
MOST_RESIDUALS = 20_000
# Where the likelihood fails, the law is matched to the quantiles at this level in each tail, and
# its clock's variance is kept above this.
TAIL = 0.01
LEAST_CLOCK_VARIANCE = 0.01

# The share of the fitted skew that a forecast keeps. All of it would overstate the lower tail.
SKEW_KEPT = 2 / 3
GREATEST_SKEW = 1.0
# A skew this near its bound has no standard error.
NEAR_THE_BOUND = 1e-3

# A law needs this many closures. The ordinary bars' correlations count for as many more.
FEWEST_CLOSURES = 4


@dataclass(frozen=True)
class Tails:
    """The σ and the shape of the standardised residuals, before the widening.

    `fault` says why they are not the likelihood's, if they are not. `bars` has the row of each
    residual that `margin` was fitted to.
    """

    sigma: float
    shape: float
    margin: MarginFit
    bars: Array
    fault: str


def _widened_clock(shape: float) -> Margin:
    return InverseGaussianProcess.unit_clock(shape / WIDENING)


def _matched_to_the_tails(values: Array, scale: float) -> tuple[float, float, str]:
    """σ from a quantile, the shape from the kurtosis 3·(1 + 1/shape), and why that was needed."""
    kurtosis = np.mean((values / scale) ** 4)
    clock_variance = np.clip(kurtosis / 3 - 1, LEAST_CLOCK_VARIANCE, 1 / SMALLEST_SHAPE)
    shape = 1 / clock_variance
    unit_law = TimeChangedBrownian(_widened_clock(shape), 0.0, 1.0).law()
    sigma = np.quantile(np.abs(values), 1 - 2 * TAIL) / unit_law.isf(TAIL)
    if sigma == 0:
        sigma = scale
    fault = (
        "the likelihood of the standardised residuals has no sound maximum, so their law is "
        f"matched to the window's {TAIL:.0%} quantiles"
    )
    return sigma, shape, fault


def _sound_margin(fit: MarginFit, values: Array) -> tuple[float, float, str]:
    """σ and the shape, and why they are not the likelihood's, if they are not."""
    _, sigma, shape, _ = fit.natural(fit.point)
    _, largest_shape = InverseGaussianProcess.shape_range
    if math.isclose(shape, largest_shape, rel_tol=AT_THE_BOUND):
        # Tails that are no heavier than normal: the normal law is the answer.
        return fit.scale, shape, ""
    if shape < SMALLEST_SHAPE or fit.on_edge or not fit.converged:
        return _matched_to_the_tails(values, fit.scale)
    return sigma, shape, ""


def fit_tails(residuals: Array) -> Tails:
    """Fit one normal inverse Gaussian law to all the stocks' standardised residuals.

    They may have NaN.
    """
    known = ~np.isnan(residuals)
    bars, _ = np.nonzero(known)
    # A fixed draw, since a stride could fall on the same few stocks or times of day.
    shuffled = np.random.default_rng(0).permutation(bars.size)
    kept = np.sort(shuffled[:MOST_RESIDUALS])
    values = residuals[known][kept]
    fit = fit_margin(InverseGaussianProcess, values, centred=True)
    sigma, shape, fault = _sound_margin(fit, values)
    return Tails(float(sigma), float(shape), fit, bars[kept], fault)


def residual_model(
    sigma: float, shape: float, correlations: Array, skews: Array
) -> TimeChangedBrownian:
    """The innovations of all the stocks on one widened clock, with mean 0 and μ = σ·skew."""
    return on_one_clock(shape / WIDENING, sigma * skews, np.full(skews.size, sigma), correlations)


class Skew(NamedTuple):
    """The common part's μ/σ, each bar's share of its error, and each stock's μ/σ in a forecast."""

    value: float
    influence: Array
    by_stock: Array


def fit_skew(residuals: Array, correlations: Array, tails: Tails) -> Skew:
    """Fit the skew μ of μ·(T − 1) + B(T) to the common factor, by maximum likelihood.

    T has the shape of the `tails`. If those fell back, there is no skew.
    """
    from scipy.optimize import minimize_scalar

    no_error = np.full(len(residuals), np.nan)
    if tails.fault:
        return Skew(0.0, no_error, np.zeros(len(correlations)))
    axis = principal_axis(correlations)
    moves = common_moves(axis, residuals, correlations)
    x = (moves - np.nanmean(moves)) / np.nanstd(moves)

    def terms(mu: Any) -> Array:
        return np.nan_to_num(
            InverseGaussianProcess.log_return_density(x + mu, mu, 1.0, tails.shape)
        )

    bounds = (-GREATEST_SKEW, GREATEST_SKEW)
    skew = float(minimize_scalar(lambda mu: -terms(mu).sum(), bounds=bounds).x)
    by_stock = SKEW_KEPT * skew * factor_loadings(correlations)
    if abs(skew) > GREATEST_SKEW - NEAR_THE_BOUND:
        return Skew(skew, no_error, by_stock)

    point = np.array([skew])
    scores = jacobian(terms, point)[:, 0]
    _, hessian = difference_derivatives(lambda mu: terms(mu).sum(), point)
    return Skew(skew, -scores / hessian.item(), by_stock)


def _correlations(residuals: Array, ordinary: Array) -> Array:
    """The residuals' correlations, shrunk toward those of the `ordinary` bars.

    The residuals are not clipped, since one stock's news overnight is what undoes a hedge.
    """
    z = np.nan_to_num(residuals) / np.sqrt(np.nanmean(residuals**2))
    products = correlation.products_of(z, residuals)
    return correlation.as_correlations(products + FEWEST_CLOSURES * ordinary)


def _scale_inflation(shape: float, closures: int) -> float:
    """The factor 1 + √((κ − 1)/(4n)), which adds its standard error to a standard deviation.

    κ is the law's kurtosis. n counts the closures and not the residuals, as symbols move together.
    """
    kurtosis = 3 * (1 + WIDENING / shape)
    return float(1 + np.sqrt((kurtosis - 1) / (4 * closures)))


def fit_after_closures(
    residuals: Array, ordinary: TimeChangedBrownian, shape: float
) -> TimeChangedBrownian | None:
    """Fit the innovations of the bars after a closure, from a row of residuals for each.

    The result is None if they are too few, or never move. The `ordinary` bars lend their skew. They
    lend their `shape` too, unless there are enough residuals to fit one, and it gives heavier
    tails.
    """
    if len(residuals) < FEWEST_CLOSURES or not np.nanstd(residuals) > 0:
        return None
    sigma = float(np.sqrt(np.nanmean(residuals**2)))
    if np.count_nonzero(~np.isnan(residuals)) >= FEWEST_RETURNS:
        own = fit_tails(residuals)
        if not own.fault:
            shape = min(own.shape, shape)

    correlations = _correlations(residuals, ordinary.correlations)
    skews = np.divide(ordinary.mu, ordinary.sigma)
    return residual_model(
        sigma * _scale_inflation(shape, len(residuals)), shape, correlations, skews
    )
