"""The parameters that a forecast's fit reports, each with its influence on the errors."""

import math
from typing import NamedTuple

import numpy as np

from levycore.estimate import clusters
from levycore.estimate.assembly import REAL, Errors, Parameter, sandwich
from levycore.estimate.bars.return_margins import LOG_SHAPE, LOG_SIGMA
from levycore.forecast.comovement import influence_on_correlation
from levycore.forecast.parts import FittedParts
from levycore.forecast.skew import Skew
from levycore.forecast.surprise import Tails
from levycore.forecast.volatility.rates import FittedRates
from levycore.model.family import Domain
from levycore.model.numerics import Array

POSITIVE = Domain()


class Estimated(NamedTuple):
    """A parameter, and each ordinary bar's share of its error, which is NaN if it has none."""

    parameter: Parameter
    influence: Array


def of_the_rates(fitted: FittedRates, ordinary: Array) -> dict[str, Estimated]:
    slopes = fitted.rates.slopes.items()
    return {
        name: Estimated(Parameter(slope, REAL), influence)
        for (name, slope), influence in zip(slopes, fitted.influence[ordinary].T)
    }


def of_the_residuals(tails: Tails, bars: int) -> dict[str, Estimated]:
    """σ and the shape, from so many ordinary `bars`."""

    def estimated(value: float, place: int) -> Estimated:
        shares = tails.margin.influence[:, place] * value
        if tails.margin.on_edge or tails.fault:
            shares = np.full(shares.shape, np.nan)
        # A bar has one residual for each stock.
        return Estimated(Parameter(value, POSITIVE), np.bincount(tails.bars, shares, bars))

    return {
        "sigma": estimated(tails.sigma, LOG_SIGMA),
        "shape": estimated(tails.shape, LOG_SHAPE),
    }


def of_the_portfolios(fitted: FittedParts, skew: Skew, ordinary: Array) -> dict[str, Estimated]:
    """The slopes of the common and the specific part, and the skew."""
    slopes = fitted.parts.slopes if fitted.parts else {}
    found = {
        name: Estimated(Parameter(slope, REAL), fitted.influence[name][ordinary])
        for name, slope in slopes.items()
    }
    return found | {"skew": Estimated(Parameter(skew.value, REAL), skew.influence)}


def of_a_pair(tails: Tails, correlation: float, residuals: Array) -> dict[str, Estimated]:
    """The law of a pair's standardised residuals, in the terms of `fit_returns`.

    Both stocks run on one clock. So they have the same σ and shape, and their copula is Clayton's
    at δ = ∞.
    """
    shared = of_the_residuals(tails, len(residuals))
    no_error = np.full(len(residuals), np.nan)
    on_correlation = influence_on_correlation(residuals) if abs(correlation) < 1 else no_error
    return {
        "sigma1": shared["sigma"],
        "shape1": shared["shape"],
        "sigma2": shared["sigma"],
        "shape2": shared["shape"],
        "delta": Estimated(Parameter(math.inf, POSITIVE), no_error),
        "correlation": Estimated(Parameter(correlation, Domain(-1.0, 1.0)), on_correlation),
    }


def errors_of(estimates: dict[str, Estimated], days: Array) -> Errors:
    """Clustered in blocks of days. `days` has the day of each ordinary bar."""
    influence = np.column_stack([estimate.influence for estimate in estimates.values()])
    codes = clusters.group_codes(clusters.day_blocks(days), len(days))
    return sandwich(clusters.clustered_covariance(influence, codes), codes)
