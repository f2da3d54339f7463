"""The skew of the standardised residuals: their drift μ on the shared clock.

It is fitted to their common part, and each stock has its share of that. So a long portfolio of many
stocks is the most skewed, a short one is skewed the other way, and a hedged one is symmetric.
"""

from typing import Any, NamedTuple

import numpy as np

from levycore.estimate.bars.return_margins import log_density
from levycore.estimate.newton import difference_derivatives, jacobian
from levycore.forecast.parts import common_moves, principal_axis
from levycore.forecast.surprise import Tails
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.infinite_activity import InverseGaussianProcess
from levycore.model.numerics import Array

# The share of the fitted skew that a forecast keeps. The widening adds to it, and all of it would
# overstate the lower tail.
SKEW_KEPT = 2 / 3
GREATEST_SKEW = 1.0
# A skew this near its bound has no standard error.
NEAR_THE_BOUND = 1e-3


class Skew(NamedTuple):
    """The common part's μ/σ, each bar's share of its error, and each stock's μ/σ in a forecast."""

    value: float
    influence: Array
    by_stock: Array


def fit_skew(residuals: Array, correlations: Array, tails: Tails) -> Skew:
    """Maximises the likelihood of μ·(T − 1) + B(T) for the standardised common part.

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
        return np.nan_to_num(log_density(InverseGaussianProcess, x + mu, mu, 1.0, tails.shape))

    bounds = (-GREATEST_SKEW, GREATEST_SKEW)
    skew = float(minimize_scalar(lambda mu: -terms(mu).sum(), bounds=bounds).x)
    loadings = axis * np.sqrt(axis @ correlations @ axis)
    by_stock = SKEW_KEPT * skew * loadings
    if abs(skew) > GREATEST_SKEW - NEAR_THE_BOUND:
        return Skew(skew, no_error, by_stock)

    point = np.array([skew])
    scores = jacobian(terms, point)[:, 0]
    _, hessian = difference_derivatives(lambda mu: terms(mu).sum(), point)
    return Skew(skew, -scores / hessian.item(), by_stock)


class Drift(NamedTuple):
    """A portfolio's drift on the clock for a unit of its scale, and its slope on each weight."""

    value: float
    gradient: Array


def portfolio_drift(residual_model: TimeChangedBrownian, sizes: Array, weights: Array) -> Drift:
    """b = e·μ/√(e′Re), for the exposures e that the weights have at the stocks' usual `sizes`."""
    exposures = weights * sizes
    mu = np.asarray(residual_model.mu)
    covariances = residual_model.correlations @ exposures
    variance = exposures @ covariances
    if not variance > 0:
        return Drift(0.0, np.zeros(weights.size))
    drift = exposures @ mu / np.sqrt(variance)
    gradient = sizes * (mu / np.sqrt(variance) - drift * covariances / variance)
    return Drift(float(drift), gradient)
