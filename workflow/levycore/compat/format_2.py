"""The `Forecaster` of format 2, which today's model cannot express.

It gives the law that it gave then. A pair has two clocks, and moves its correlation
by stretching the sum and the difference of its standardised residuals.
"""

import numpy as np

from levycore.forecast.history import History
from levycore.forecast.volatility.averages import QUIETEST, past_average
from levycore.forecast.volatility.rates import CLIP, Rates
from levycore.market.bars.aligned import AlignedBars
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.numerics import Array

SUM_AND_DIFFERENCE = np.array([[1, 1], [1, -1]])
# The step of a difference, as a share of the weight.
WEIGHT_STEP = 1e-3


def last_exposures(rates: Rates, bars: AlignedBars, weights: Array) -> Array:
    """The portfolio's weights on the standardised residuals of the last bar.

    The sum and the difference each have a share of their total variance, and are each stretched by

        √(1/2 + 1/2 · recent share / usual share)
    """
    # These models pass over any bar that lacks a return.
    returns = np.where(bars.known[:, None], bars.returns, np.nan)
    deviations = rates.deviations(History.of(bars, returns, spans=np.ones(returns.shape)))
    exposures = weights * deviations[-1]
    if not rates.together:
        return exposures

    residuals = np.clip(returns / deviations, -CLIP, CLIP)
    squares = (residuals @ SUM_AND_DIFFERENCE) ** 2
    usual = np.asarray(rates.together)
    recent = past_average(squares, 1 / bars.step, usual)[-1] + QUIETEST * usual
    usual_share = usual / usual.sum()
    stretch = np.sqrt(0.5 + 0.5 * recent / recent.sum() / usual_share)
    stretched = exposures @ SUM_AND_DIFFERENCE * stretch
    return stretched @ SUM_AND_DIFFERENCE / 2


def contributions(
    rates: Rates, residuals: TimeChangedBrownian, bars: AlignedBars, weights: Array, level: float
) -> Array:
    """wᵢ·∂ES/∂wᵢ by central differences, since a pair on two clocks has no closed form."""

    def shortfall(changed: Array) -> Array:
        return residuals.law(1.0, last_exposures(rates, bars, changed)).expected_shortfall(level)

    steps = np.diag(WEIGHT_STEP * weights)
    differences = [shortfall(weights + step) - shortfall(weights - step) for step in steps]
    return np.array(differences) / (2 * WEIGHT_STEP)
