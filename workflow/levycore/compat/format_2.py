"""The `Forecaster` of format 2, which today's model cannot express.

It gives the law that it gave then. A pair has two clocks, and moves its correlation
by stretching the sum and the difference of its standardised residuals.
"""

import warnings
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from levycore.estimate.fit import FitWarning
from levycore.forecast import forecaster
from levycore.forecast.history import History, InformationSet, across_holes
from levycore.forecast.horizon import with_next_bar
from levycore.forecast.joint_law import held_weights
from levycore.forecast.volatility.averages import QUIETEST, past_average
from levycore.forecast.volatility.model import CLIP, Volatility
from levycore.market.bars.aligned import AlignedBars
from levycore.market.bars.frames import Bars
from levycore.model.laws.law import Law
from levycore.model.laws.levels import require_level
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import Array

if TYPE_CHECKING:
    import pandas as pd

SUM_AND_DIFFERENCE = np.array([[1, 1], [1, -1]])
# The step of a difference, as a share of the weight.
WEIGHT_STEP = 1e-3


def _last_exposures(rates: Volatility, bars: AlignedBars, weights: Array) -> Array:
    """The portfolio's weights on the standardised residuals of the last bar.

    The sum and the difference each have a share of their total variance, and are each stretched by

        √(1/2 + 1/2 · recent share / usual share)
    """
    # These models pass over any bar that lacks a return.
    returns = np.where(bars.known[:, None], bars.returns, np.nan)
    volatilities = rates.conditional(History.of(bars, returns, spans=np.ones(returns.shape)))
    exposures = weights * volatilities[-1]
    if not rates.together:
        return exposures

    residuals = np.clip(returns / volatilities, -CLIP, CLIP)
    squares = (residuals @ SUM_AND_DIFFERENCE) ** 2
    usual = np.asarray(rates.together)
    recent = past_average(squares, 1 / bars.step, usual)[-1] + QUIETEST * usual
    usual_share = usual / usual.sum()
    stretch = np.sqrt(0.5 + 0.5 * recent / recent.sum() / usual_share)
    stretched = exposures @ SUM_AND_DIFFERENCE * stretch
    return stretched @ SUM_AND_DIFFERENCE / 2


class Forecaster(forecaster.Forecaster):
    """The forecaster of format 2.

    It has its parent's name, so that it is saved as it was.
    """

    def _bars_ahead(self, bars: Bars, horizon: int) -> AlignedBars:
        """The common bars, and then the one to be forecast. It warns of any doubts."""
        if horizon != 1:
            self._forecast()
        known = InformationSet.of(bars).in_order_of(self.names)
        every_symbol = np.ones(len(self.names), bool)
        self._require_like_the_fitted(known.common, every_symbol)
        ahead = with_next_bar(known.common)
        history = across_holes(ahead)
        stale = known.doubts_of_stale(every_symbol)
        doubts = [*stale, *self._doubts(history)]
        if np.any(history.spans[-1 - history.bars_a_day :] > 1):
            doubts.append(
                "This forecaster is of format 2, and misses the move across bars that were "
                "recently missing. Fit it again."
            )
        if stale:
            doubts.append(
                "This forecaster is of format 2, and stops at the last bar that all the symbols "
                "have. Fit it again."
            )
        if doubts:
            warnings.warn(" ".join(doubts), FitWarning, stacklevel=3)
        return ahead

    def _forecast(self, *arguments: object) -> NoReturn:
        raise ValueError(
            "this forecaster is of format 2, which has `law` and `contributions` for one bar, "
            "but no joint forecast. Fit it again"
        )

    def _law_of(self, ahead: AlignedBars, weights: Array) -> Law:
        residuals = self.after_closure if ahead.after_closure[-1] else self.surprise
        return residuals.law(1.0, _last_exposures(self.rates, ahead, weights))

    def law(self, bars: Bars, weights: Weights = None, horizon: int = 1) -> Law:
        import pandas as pd

        held = held_weights(weights, self.names)
        ahead = self._bars_ahead(bars, horizon)
        law = self._law_of(ahead, held)
        law.time = pd.Timestamp(ahead.time[-1], tz="UTC").tz_convert(bars.trades.index.tz)
        law.after_closure = bool(ahead.after_closure[-1])
        return law

    def contributions(
        self, bars: Bars, weights: Weights = None, level: float = 0.01, horizon: int = 1
    ) -> "pd.Series":
        """Each symbol's contribution to the expected shortfall.

        They are central differences, since a pair on two clocks has no closed form.
        """
        import pandas as pd

        require_level(level)
        held = held_weights(weights, self.names)
        ahead = self._bars_ahead(bars, horizon)

        def shortfall(changed: Array) -> Array:
            return self._law_of(ahead, changed).expected_shortfall(level)

        steps = np.diag(WEIGHT_STEP * held)
        differences = [shortfall(held + step) - shortfall(held - step) for step in steps]
        shares = np.array(differences) / (2 * WEIGHT_STEP)
        return pd.Series(shares, pd.Index(self.names, name="symbol"), name="contribution")
