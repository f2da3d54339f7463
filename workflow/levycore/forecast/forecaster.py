"""The fitted forecasting model, and the risk that it gives a portfolio in the next bar."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from levycore.clocks import TRADES
from levycore.estimate.fit import FitWarning
from levycore.estimate.serialise import register
from levycore.estimate.status import SampleError
from levycore.forecast import correlation
from levycore.forecast.correlation import FactorScaling, FactorVolatility
from levycore.forecast.doubts import (
    doubts_of_a_drift,
    doubts_of_a_fallback,
    doubts_of_a_frozen_price,
    doubts_of_short,
)
from levycore.forecast.history import History, InformationSet, across_holes, with_next_bar
from levycore.forecast.innovations import portfolio_drift, scaled_law
from levycore.forecast.volatility.model import Table, Volatility, as_tuples
from levycore.forecast.volatility.ranges import doubts_of_ranges
from levycore.market.bars.aligned import AlignedBars
from levycore.market.bars.frames import Bars
from levycore.market.options import size_in_words
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights
from levycore.model.names import checked_weights
from levycore.model.numerics import Array

if TYPE_CHECKING:
    import pandas as pd

# In days.
SHORTEST_WINDOW = 20
# A perfect hedge keeps this share of the variance that it would have if its stocks were unrelated.
LEAST_VARIANCE = 1e-12
# The step of the difference that gives a shortfall's slope on the drift.
DRIFT_STEP = 1e-3


def held_weights(weights: Weights, names: Sequence[str]) -> Array:
    """The default is an equally weighted portfolio."""
    if weights is None:
        return np.full(len(names), 1 / len(names))
    return checked_weights(weights, names, len(names))


def require_level(level: float) -> None:
    if np.ndim(level) or not 0 < level < 1:
        raise ValueError(f"level must be one probability, such as 0.01 or 0.99, not {level!r}")


class Scales(NamedTuple):
    """√v for each bar, and its slope on each weight."""

    values: Array
    gradients: Array


@register
@dataclass(frozen=True)
class Forecaster:
    """The model that `fit_forecast` fits. It takes in new bars, and any weights, without a refit.

    Stock i's log return r in the next bar is a predictable standard deviation s, times a
    standardised residual z. The residuals are correlated Brownian motions B with drift, on one
    inverse Gaussian clock T:

        rᵢ = sᵢ·zᵢ
        sᵢ = mᵢ·exp(aᵢ + β·xᵢ)
        zᵢ = μᵢ·(T − 1) + σ·Bᵢ(T),  E T = 1,  Var T = 1.25/shape

    mᵢ is the stock's usual size of return at that time of day, aᵢ is its level, and xᵢ holds
    exponential averages of earlier returns, ranges and trades. After missing bars, s² grows with
    the time since the stock's last price. A portfolio with the weights w then has a normal inverse
    Gaussian law:

        w·r ~ √v·(b·(T − 1) + σ·B(T))
        v = f·e′(R + Rₜ)e/2,  e = Sₜ(w·s)
        b = ē·μ/√(ē′Rē),  ēᵢ = wᵢ·mean(mᵢ)

    Sₜ stretches the residuals' first principal component by one predictable factor, and the rest by
    another. R has the correlations of the fitted residuals, and Rₜ those of the recent ones. The
    factor f follows the residuals' covariances through the day. A bar after a closure has its own
    σ, shape and R, and v = e′Re.

    Attributes:
        names: The symbols.
        bar_minutes: The length of its bars.
        rates: What is predictable: the shape of the day, and the effect of earlier bars.
        surprise: The model of a bar's standardised residuals z, with time counted in bars.
        after_closure: The same for a bar that holds a night or a lunch break.
        time_of_day: How the residuals' covariances change through the day.
        fell_back: Why a simpler law stands in for that of the residuals, if one does.
        clock: What it was fitted to: "trades", "volume" or "none".
        parts: The rates of the residuals' common and specific parts, or None for one symbol.
        form: The saved format that brought in its form. An earlier model keeps its own forecasts.
        short: The symbols that had few returns in the fit, as a late listing has.
        recent_after_closure: Whether a bar after a closure takes in the recent correlations too.

    References:
        Clark, P. K. (1973). A subordinated stochastic process model with finite variance for
            speculative prices. Econometrica 41, 135–155. For prices on a clock of trading activity.
        Barndorff-Nielsen, O. E. (1997). Normal inverse Gaussian distributions and stochastic
            volatility modelling. Scandinavian Journal of Statistics 24, 1–13. For the law of z.
        Engle, R. F. and Sokalska, M. E. (2012). Forecasting intraday volatility in the US equity
            market. Multiplicative component GARCH. Journal of Financial Econometrics 10, 54–83. For
            a variance that is a product, with a factor for the time of day.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC", "MSFT"], 30)
        >>> model = lc.fit_forecast(bars[:500]).model
        >>> law = model.law(bars[:600], weights={"CSCO": 1, "MSFT": -1})
        >>> bool(law.expected_shortfall(0.01) < law.ppf(0.01) < 0)
        True
        >>> law.time == bars.trades.index[600]
        True
        >>> shares = model.contributions(bars[:600], {"CSCO": 1, "MSFT": -1}, 0.01)
        >>> bool(abs(shares.sum() - law.expected_shortfall(0.01)) < 1e-9)
        True
    """

    names: Sequence[str]
    bar_minutes: int
    rates: Volatility
    surprise: TimeChangedBrownian
    after_closure: TimeChangedBrownian
    time_of_day: Sequence[Table] = field(default=(), repr=False)
    fell_back: str = ""
    clock: str = TRADES
    parts: FactorVolatility | None = field(default=None, repr=False)
    form: int = field(default=3, repr=False)
    short: Sequence[str] = field(default=(), repr=False)
    recent_after_closure: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        import_module("levycore.compat.forecasters").migrate(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def _only(self, chosen: Array) -> Self:
        """The model of some symbols. `chosen` has a truth value for each."""
        if chosen.all():
            return self
        columns = np.flatnonzero(chosen).tolist()
        among_them = np.ix_(columns, columns)
        return replace(
            self,
            names=tuple(compress(self.names, chosen)),
            rates=self.rates.only(chosen),
            surprise=self.surprise.select(columns),
            after_closure=self.after_closure.select(columns),
            parts=self.parts.only(chosen) if self.parts else None,
            time_of_day=tuple(as_tuples(np.array(table)[among_them]) for table in self.time_of_day),
        )

    def _covariances(self, history: History, residuals: Array, exposures: Array) -> Array:
        """Those of the portfolio with each residual, in each bar."""
        correlations = self.surprise.correlations
        closure = history.after_closure
        usual = exposures @ correlations
        usual[closure] = exposures[closure] @ self.after_closure.correlations
        recent = correlation.recent_covariances(history, residuals, exposures, correlations)
        blend = correlation.blended(usual, recent)
        if not self.recent_after_closure:
            blend[closure] = usual[closure]
        found = correlation.at_the_time_of_day(
            history, exposures, blend, np.array(self.time_of_day)
        )

        floor = LEAST_VARIANCE * exposures
        is_hedged = correlation.variances(exposures, found - floor) < 0
        return np.where(is_hedged[:, None], floor, found)

    def _scales(self, history: History, weights: Array) -> Scales:
        predictors = self.rates.predictors(history)
        volatilities = self.rates.conditional(history, predictors)
        residuals = history.returns / volatilities
        stretch = FactorScaling.none(*residuals.shape)
        if self.parts:
            activity = self.rates.activity(history, predictors)
            stretch = self.parts.stretch(history, residuals, activity, self.surprise.correlations)

        exposures = stretch.of(weights * volatilities)
        covariances = self._covariances(history, stretch.undone(residuals), exposures)
        scales = np.sqrt(correlation.variances(exposures, covariances))
        return Scales(scales, volatilities * stretch.of(covariances) / scales[:, None])

    def _residual_model(self, after_closure: bool) -> TimeChangedBrownian:
        return self.after_closure if after_closure else self.surprise

    def _portfolio_law(self, weights: Array, after_closure: bool, scale: float = 1.0) -> Law:
        model = self._residual_model(after_closure)
        drift = portfolio_drift(model, self.rates.usual_sizes, weights)
        return scaled_law(model, drift.value, scale)

    def _contributions(self, history: History, weights: Array, levels: ArrayLike) -> Array:
        """For the last bar, with a row for each level.

        The shortfall is √v·g(b), so its gradient is g(b)·∇√v + √v·g′(b)·∇b.
        """
        model = self._residual_model(history.after_closure[-1])
        drift = portfolio_drift(model, self.rates.usual_sizes, weights)
        scales = self._scales(history, weights)
        below, at, above = (
            scaled_law(model, drift.value + step).expected_shortfall(levels)
            for step in (-DRIFT_STEP, 0, DRIFT_STEP)
        )
        slopes = (above - below) / (2 * DRIFT_STEP)
        through_the_scale = np.outer(at, scales.gradients[-1])
        through_the_drift = np.outer(slopes, scales.values[-1] * drift.gradient)
        return np.asarray(weights * (through_the_scale + through_the_drift))

    def _require_like_the_fitted(self, bars: AlignedBars, is_read: Array) -> None:
        """The bars may lack symbols that are not read."""
        is_needed = is_read | np.isin(self.names, bars.symbols)
        expected = tuple(compress(self.names, is_needed))
        if bars.symbols != expected or bars.bar_minutes != self.bar_minutes:
            raise SampleError(
                f"the model is for {size_in_words(self.bar_minutes)} bars of "
                f"{', '.join(self.names)}, in that order, and these are "
                f"{size_in_words(bars.bar_minutes)} bars of {', '.join(bars.symbols)}"
            )
        if self.rates.log_trades and bars.clock.name != self.clock:
            raise SampleError(
                f"the model was fitted to {self.clock}, and these bars have {bars.clock.name}. "
                f'Read them with clock="{self.clock}", or fit it again'
            )

    def _doubts(self, history: History) -> list[str]:
        """About a forecast for the last bar of `history`."""
        doubts = doubts_of_a_fallback(self.fell_back)
        doubts += doubts_of_short([name for name in self.short if name in self.names])
        days = np.unique(history.day[:-1]).size
        if days < SHORTEST_WINDOW:
            doubts.append(
                f"These bars cover {days} of the {SHORTEST_WINDOW} days that a forecast needs, so "
                "it leans toward the mean level of the fitted days, and may be far off. Give "
                "more bars."
            )
        if self.rates.ranges:
            doubts += doubts_of_ranges(history, self.rates.with_ranges)
        doubts += self.rates.doubts_of_trades(history)
        doubts += doubts_of_a_drift(history)
        doubts += doubts_of_a_frozen_price(history)
        return doubts

    def _outlook(self, bars: Bars, weights: Weights) -> "_Outlook":
        """What a forecast for the next bar reads. It warns of any doubts."""
        known = InformationSet.of(bars)
        amounts = held_weights(weights, self.names)
        is_held = amounts != 0
        self._require_like_the_fitted(known.common, is_held)
        is_given = np.isin(self.names, known.common.symbols)
        is_read = is_held if self.form > 3 else np.ones_like(is_held)
        ahead = with_next_bar(known.only(is_read[is_given]).to_fit())
        history = across_holes(ahead)

        model = self._only(is_read)
        doubts = [*known.doubts_of_stale(is_held[is_given]), *model._doubts(history)]
        if doubts:
            warnings.warn(" ".join(doubts), FitWarning, stacklevel=3)
        return _Outlook(model, ahead, history, amounts[is_read])

    def law(self, bars: Bars, weights: Weights = None) -> Law:
        """The law of the portfolio's log return over the bar that follows the last of `bars`.

        Its `time` says which bar that is, in the zone of their index. Only the bars of the symbols
        that are held are read, and the others may be left out. A `FitWarning` names any held symbol
        whose bars are stale.

        Args:
            bars: The bars up to now. Give three months or more if you have them, since the model
                remembers that long. Under 20 days bring a `FitWarning`.
            weights: The sums held in each symbol, in order or by name, negative for a short
                position. A symbol that is not named has none. The default is an equally weighted
                portfolio worth 1.
        """
        import pandas as pd

        model, ahead, history, held = self._outlook(bars, weights)
        follows_a_closure = bool(ahead.after_closure[-1])
        scale = model._scales(history, held).values[-1]
        law = model._portfolio_law(held, follows_a_closure, scale)
        law.time = pd.Timestamp(ahead.time[-1], tz="UTC").tz_convert(bars.trades.index.tz)
        law.after_closure = follows_a_closure
        return law

    def contributions(
        self, bars: Bars, weights: Weights = None, level: float = 0.01
    ) -> "pd.Series":
        """Each symbol's share of the next bar's expected shortfall ES, as a Series by symbol.

        These are Euler's contributions wᵢ·∂ES/∂wᵢ. They add up to the `expected_shortfall(level)`
        of `law(bars, weights)`, and have its sign, except that a hedge has the opposite one. A
        symbol that is not held has 0.

        Args:
            bars, weights: As for `law`.
            level: That of the shortfall, such as 0.01 for the lower tail or 0.99 for the upper.
        """
        import pandas as pd

        require_level(level)
        model, _, history, held = self._outlook(bars, weights)
        found = model._contributions(history, held, [level])[0]
        shares = pd.Series(found, pd.Index(model.names, name="symbol"), name="contribution")
        return shares.reindex(self.names, fill_value=0.0)


class _Outlook(NamedTuple):
    """The model, bars and weights of the symbols that a forecast reads.

    The last of the bars is the one to be forecast. `history` has them with their holes bridged.
    """

    model: Forecaster
    bars: AlignedBars
    history: History
    weights: Array
