"""The fitted forecasting model, which turns the bars up to now into the law of the next ones."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from levycore.clocks import TRADES
from levycore.estimate.fit import FitWarning
from levycore.estimate.serialise import register
from levycore.estimate.status import SampleError
from levycore.forecast.correlation import FactorScaling, FactorVolatility, times_of_day
from levycore.forecast.doubts import (
    doubts_of_a_drift,
    doubts_of_a_fallback,
    doubts_of_a_frozen_price,
    doubts_of_short,
)
from levycore.forecast.history import History, InformationSet, across_holes
from levycore.forecast.horizon import SPECIFIC_DAYS, Horizon, checked_horizon, with_next_bar
from levycore.forecast.innovations.clocks import Clocks
from levycore.forecast.joint_law import ConditionalLaws, JointLaw, held_weights
from levycore.forecast.pnl import ProfitAndLoss
from levycore.forecast.result import Forecast
from levycore.forecast.volatility.averages import by_bar
from levycore.forecast.volatility.model import Table, Volatility, as_tuples
from levycore.forecast.volatility.ranges import doubts_of_ranges
from levycore.market.bars.aligned import AlignedBars
from levycore.market.bars.frames import Bars
from levycore.market.options import size_in_words
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import SMALLEST, Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.sums import Sum
from levycore.notation import some_names

if TYPE_CHECKING:
    import pandas as pd

# In days.
SHORTEST_WINDOW = 20
# A forecast of several bars warns of a stock with over this many times its usual volatility.
WILD = 4
# Horizons whose mean times of day agree to this many decimals share one matrix.
TIME_DECIMALS = 9


@register
@dataclass(frozen=True)
class Forecaster:
    """A model of the next bars' joint returns, as `fit_forecast` fits it.

    It takes in new bars, and any weights, without a refit.

    The symbols' log returns r in the next bar are a conditional volatility times innovations ε.
    These run on one shared clock T, plus an own clock Tᵢ for each stock i:

        r = D·S·M·ε
        Dᵢᵢ = mᵢ·exp(aᵢ + β·xᵢ)
        εᵢ = μᵢ·(T − 1) + Bᵢ(T) + √dᵢ·Wᵢ(Tᵢ)

    mᵢ is the stock's usual size of return at that time of day, aᵢ is its level, and xᵢ holds
    exponential averages of earlier returns, ranges and trades. After missing bars, Dᵢᵢ² grows with
    the time since the stock's last price. S scales the first principal component by one predictable
    factor, and the rest by another. M follows the covariances through the day.

    The clocks are inverse Gaussian with a mean of 1. The own ones have the variance 50, so they
    stand for rare news. The Wᵢ are independent Brownian motions. The Bᵢ are correlated, half as in
    the fitted bars and half as in the recent ones. A bar after a closure runs on one clock alone,
    with M = I, and has its own scale and correlations. That clock has the ordinary bars' shape,
    unless the closures have 60 residuals or more and those give heavier tails. With fewer than four
    closures, such a bar has the whole one-clock law of the ordinary bars.

    Attributes:
        names: The symbols.
        bar_minutes: The length of its bars.
        rates: Each stock's conditional volatility: its day's shape, and the effect of earlier bars.
        surprise: The innovations as fitted with one clock alone, with time counted in bars. It has
            their correlations.
        after_closure: The innovations of a bar that holds a night or a lunch break.
        time_of_day: How the innovations' covariances change through the day.
        fell_back: Why a simpler law stands in for that of the innovations, if one does.
        clock: What it was fitted to: "trades", "volume" or "none".
        parts: The volatilities of the common factor and of the rest, or None for one symbol.
        form: The saved format in which it was fitted.
        short: The symbols that had few returns in the fit, as a late listing has.
        innovations: The `Sum` of their shared and their own part. It is None if the model has no
            own clocks, and `surprise` then serves.

    References:
        Clark, P. K. (1973). A subordinated stochastic process model with finite variance for
            speculative prices. Econometrica 41, 135–155. For prices on a clock of trading activity.
        Barndorff-Nielsen, O. E. (1997). Normal inverse Gaussian distributions and stochastic
            volatility modelling. Scandinavian Journal of Statistics 24, 1–13. For each part.
        Semeraro, P. (2008). A multivariate variance gamma model for financial applications.
            International Journal of Theoretical and Applied Finance 11, 1–18. For the clocks.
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
    innovations: Sum | None = field(default=None, repr=False)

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
            innovations=self.innovations.select(columns) if self.innovations else None,
            parts=self.parts.only(chosen) if self.parts else None,
            time_of_day=tuple(as_tuples(np.array(table)[among_them]) for table in self.time_of_day),
        )

    def _require_like_the_fitted(self, bars: AlignedBars, is_given: Array) -> None:
        expected = tuple(compress(self.names, is_given))
        if bars.symbols != expected or bars.bar_minutes != self.bar_minutes:
            raise SampleError(
                f"the model is for {size_in_words(self.bar_minutes)} bars of "
                f"{', '.join(self.names)}, and these are "
                f"{size_in_words(bars.bar_minutes)} bars of {', '.join(bars.symbols)}"
            )
        if self.rates.log_trades and bars.clock.name != self.clock:
            raise SampleError(
                f"the model was fitted to {self.clock}, and these bars have {bars.clock.name}. "
                f'Read them with clock="{self.clock}", or fit it again'
            )

    def _doubts(self, history: History) -> list[str]:
        """The warnings for a forecast of the last bar of `history`."""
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

    def _joint_law(self, history: History, horizon: Horizon) -> JointLaw:
        """The joint law of the returns over the horizon that starts with the last bar."""
        return conditional_laws(self, history, horizon).last()

    def _forecast(self, bars: Bars, horizon: int, is_held: Array | None = None) -> Forecast:
        """The forecast, with a warning of any doubts about the symbols held, or else all."""
        import pandas as pd

        information = InformationSet.of(bars).in_order_of(self.names)
        is_given = np.isin(self.names, information.common.symbols)
        if is_held is None:
            is_held = is_given
        self._require_like_the_fitted(information.common, is_given | is_held)
        horizon = checked_horizon(horizon, information.common)
        history = across_holes(with_next_bar(information.to_fit()))
        ahead = Horizon.of(history, horizon)

        doubts = information.doubts_of_stale(is_held[is_given])
        doubts += self._only(is_held)._doubts(history.columns(is_held[is_given]))
        model = self._only(is_given)
        doubts += doubts_of_a_horizon(model, history, ahead, is_held[is_given])
        if doubts:
            warnings.warn(" ".join(doubts), FitWarning, stacklevel=3)

        joint = model._joint_law(history, ahead)
        time = pd.Timestamp(history.time[-1], tz="UTC").tz_convert(bars.trades.index.tz)
        after_closure = bool(history.after_closure[-1])
        is_reordered = history.symbols != tuple(map(str, bars.trades.columns))
        return Forecast(joint, self.names, is_given, is_reordered, time, after_closure, horizon)

    def forecast(self, bars: Bars, horizon: int = 1) -> Forecast:
        """The joint law of the symbols' log returns over the bars that follow the last of `bars`.

        It depends on the model and on these bars alone. A `FitWarning` names any symbol whose bars
        are stale.

        Args:
            bars: The bars up to now, of all the model's symbols or of some, in any order. Give
                three months or more if you have them, since the model remembers that long. Under
                20 days bring a `FitWarning`.
            horizon: The number of bars. They are the calendar's next ones, with their times of day
                and their nights. Over 21 trading days bring a `FitWarning`, and over 252 are
                refused.
        """
        return self._forecast(bars, horizon)

    def law(self, bars: Bars, weights: Weights = None, horizon: int = 1) -> Law:
        """The law of the weighted sum of log returns: `forecast(bars, horizon).law(weights)`.

        Its `time` is the start of the first bar, in the zone of the bars' index. It warns only of
        the symbols that are held. For a value at risk in money, use `pnl`.

        Args:
            bars, horizon: As for `forecast`. A symbol that is not held may be left out.
            weights: The sums held in each symbol, in order or by name, negative for a short
                position. A symbol that is not named has none. The default is an equally weighted
                portfolio worth 1.
        """
        amounts = held_weights(weights, self.names)
        return self._forecast(bars, horizon, amounts != 0).law(weights)

    def pnl(self, bars: Bars, weights: Weights = None, horizon: int = 1) -> ProfitAndLoss:
        """The law of the book's profit in money: `forecast(bars, horizon).pnl(weights)`.

        The arguments and the warnings about the bars are those of `law`.
        """
        amounts = held_weights(weights, self.names)
        return self._forecast(bars, horizon, amounts != 0).pnl(weights)

    def contributions(
        self, bars: Bars, weights: Weights = None, level: float = 0.01, horizon: int = 1
    ) -> "pd.Series":
        """Each symbol's share of the expected shortfall ES of `law`, as a Series by symbol.

        These are Euler's contributions wᵢ·∂ES/∂wᵢ. They add up to the `expected_shortfall(level)`
        of `law(bars, weights)`, and have its sign, except that a hedge has the opposite one. A
        symbol that is not held has 0.

        Args:
            bars, weights, horizon: As for `law`.
            level: That of the shortfall, such as 0.01 for the lower tail or 0.99 for the upper.
        """
        amounts = held_weights(weights, self.names)
        shares = self._forecast(bars, horizon, amounts != 0).contributions(weights, level)
        return shares.reindex(self.names, fill_value=0.0)


def doubts_of_a_horizon(
    model: Forecaster, history: History, horizon: Horizon, is_held: Array
) -> list[str]:
    """The warnings for a forecast of several bars from the last row."""
    if horizon.bars == 1:
        return []
    doubts = horizon.doubts(history)
    effects = horizon.smoothed(model.rates.effect(model.rates.predictors(history)))[-1]
    wild = list(compress(history.symbols, is_held & (effects > np.log(WILD))))
    if wild:
        doubts.append(
            f"The volatility of {some_names(wild)} is over {WILD} times its usual level. How fast "
            "that fades is unknown, so the risk of several bars is rough, and depends on which "
            "other symbols are read."
        )
    return doubts


def _mean_times_of_day(history: History, horizon: Horizon, sizes: Table) -> Array:
    """The mean time-of-day terms of each horizon's ordinary bars, or 0 if it has none.

    The bars are weighted by their usual variances.
    """
    variances = np.mean(np.square(sizes / np.mean(sizes, axis=0)), axis=1, keepdims=True)

    def weights_of(bars: AlignedBars) -> Array:
        return by_bar(variances, bars) * ~bars.after_closure[:, None]

    calendar = horizon.calendar
    sums = weights_of(history) * times_of_day(history)
    sums += horizon.later_sums(weights_of(calendar) * times_of_day(calendar))
    # The terms of one bar add up to 1.
    totals = np.maximum(sums.sum(axis=1, keepdims=True), SMALLEST)
    return np.round(sums / totals, TIME_DECIMALS)


def conditional_laws(model: Forecaster, history: History, horizon: Horizon) -> ConditionalLaws:
    """The model's joint law over each row's horizon, from the bars before that row."""
    volatility = model.rates
    predictors = volatility.predictors(history)
    volatilities = volatility.conditional(history, predictors)
    residuals = history.returns / volatilities
    scaling = FactorScaling.none(*volatilities.shape)
    if model.parts:
        activity = volatility.activity(history, predictors)
        scaling = model.parts.scaling(history, residuals, activity, model.surprise.correlations)
    residuals = scaling.inverse_of(residuals)

    # Each stock fades toward the market's level, and the specific part toward its usual one.
    decayed = horizon.decayed(SPECIFIC_DAYS)
    of_one_bar = volatility.effect(predictors)
    smoothed = horizon.smoothed(of_one_bar)
    of_the_market = volatility.of_the_market(smoothed, history)
    effect = smoothed + decayed * (of_the_market[:, None] - smoothed)
    volatilities = volatilities * np.exp(effect - of_one_bar)
    if model.parts:
        scaling = scaling._replace(specific=scaling.specific * np.exp(-decayed * of_the_market))

    ordinary, closures = horizon.variances(history, volatility.sizes, history.spans)
    return ConditionalLaws(
        history=history,
        residuals=residuals,
        volatilities=volatilities * np.sqrt(ordinary),
        closure_volatilities=volatilities * np.sqrt(closures),
        scaling=scaling,
        times=_mean_times_of_day(history, horizon, volatility.sizes),
        time_of_day=np.array(model.time_of_day),
        ordinary=Clocks.of(model.innovations or model.surprise),
        after_closure=Clocks.of(model.after_closure),
        correlations=model.surprise.correlations,
        leverage=horizon.leverage(volatility.slopes["direction"]),
    )
