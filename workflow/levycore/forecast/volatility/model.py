"""Each stock's conditional volatility, whose square is the rate of its clock.

The form and the constants here were chosen on the bars that docs/benchmarks.md reports on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from levycore.estimate import samples
from levycore.estimate.serialise import register
from levycore.estimate.status import SampleError
from levycore.forecast.history import History, is_listed
from levycore.forecast.volatility.averages import (
    FEWEST_FOR_A_SLOT,
    QUIETEST,
    by_bar,
    diurnal_pattern,
    lower_median,
    means_by_slot,
    past_average,
    recent_mean,
)
from levycore.forecast.volatility.ranges import (
    doubts_of_the_latest,
    has_ranges,
    true_ranges,
    with_ranges,
)
from levycore.forecast.volatility.regression import regress
from levycore.model.numerics import Array

Table = Sequence[Sequence[float]]


class HalfLife(NamedTuple):
    """A half-life of so many bars plus so many days. One of 0 gives the last bar alone."""

    bars: int = 0
    days: int = 0


HALF_LIVES = {
    "last": HalfLife(),
    "2bars": HalfLife(bars=2),
    "1day": HalfLife(days=1),
    "5days": HalfLife(days=5),
    "20days": HalfLife(days=20),
}
SIZE_HALF_LIVES = ("2bars", "1day", "5days", "20days")
TRADES_HALF_LIVES = ("last", "2bars", "1day", "5days")
# The predictors whose mean over the other stocks is a predictor too.
SHARED_PREDICTORS = ("size_2bars", "trades_2bars", "range_2bars")
# Residuals beyond this many typical ones say no more about direction or correlation.
CLIP = 3.0
# One symbol needs this many returns. Beside it, another may have as few as these.
FEWEST_RETURNS = 100
FEWEST_OF_A_SHORT_ONE = 3
# A volume may be one bad cell. It is capped at this many recent ones, times as many as its bar's
# move is larger than recent moves, and kept above this share of them. About 1 real bar in 2,000
# passes those bounds.
MOST_RECENT_VOLUMES = 6
LEAST_OF_RECENT_VOLUMES = 1 / 10
RECENT_DAYS = 5

# In the others' forecasts, a stock counts as at most this many times as wild as the median one.
# Nor does it count as so many times calmer than both that and its usual self, as after a cash bid.
MOST_OVER_THE_MEDIAN = 1.5


def _average(values: Array, half_life: str, history: History, start: float) -> Array:
    bars, days = HALF_LIVES[half_life]
    return past_average(values, bars + days / history.step, start)


def _log_averages(name: str, sizes: Array, history: History) -> dict[str, Array]:
    """The log exponential averages of sizes that are usually 1, by the predictors' names."""
    return {
        f"{name}_{half_life}": np.log(_average(sizes, half_life, history, start=1.0) + QUIETEST)
        for half_life in SIZE_HALF_LIVES
    }


def _mean_of_the_others(values: Array, listed: Array) -> Array:
    """For each stock, the mean over the other listed ones, or its own value if it has none."""
    own = values * listed
    total = own.sum(axis=1, keepdims=True) - own
    others = listed.sum(axis=1, keepdims=True) - listed
    return np.where(others > 0, total / np.maximum(others, 1), values)


@register
@dataclass(frozen=True)
class Volatility:
    """The model of each stock's conditional volatility s. Its clock runs at the rate s².

        s = sizes[slot] · exp(levels + slopes · predictors) · √span

    `sizes`, `log_trades` and `ranges` have a row for each slot of the day, and a column for each
    stock. The last two are empty if the model does without them, and `log_trades` is NaN for a
    stock whose trades were not known. The span is 1, unless the return runs across missing bars.
    """

    sizes: Table
    log_trades: Table
    slopes: dict[str, float]
    levels: Sequence[float]
    # Only `compat` reads this.
    together: Sequence[float] = ()
    ranges: Table = ()
    # For each stock, whether its `ranges` are from its own highs and lows.
    with_ranges: Sequence[bool] = ()
    # Whether a wild volume is capped, and what one wild stock does to the others.
    capped: bool = False

    def only(self, chosen: Array) -> Self:
        """The model of some stocks. `chosen` has a truth value for each."""

        def columns(table: Table) -> Table:
            return as_tuples(np.asarray(table)[:, chosen]) if table else ()

        return replace(
            self,
            sizes=columns(self.sizes),
            log_trades=columns(self.log_trades),
            ranges=columns(self.ranges),
            with_ranges=tuple(compress(self.with_ranges, chosen)),
            levels=tuple(compress(self.levels, chosen)),
        )

    def _from_returns(self, history: History) -> dict[str, Array]:
        moves = history.scaled_returns / by_bar(self.sizes, history)
        found = _log_averages("size", np.abs(moves), history)
        signed = np.clip(moves / np.exp(found["size_1day"]), -CLIP, CLIP)
        found["direction"] = _average(signed, "1day", history, start=0.0)
        return found

    def _excess_trades(self, history: History) -> Array:
        return np.log(history.trades) - by_bar(self.log_trades, history)

    def _capped(self, excess: Array, history: History) -> Array:
        """The excess log trades, winsorised by each bar's move and the earlier bars.

        A symbol's first volume has no cap.
        """
        if not self.capped:
            return excess
        half_life = RECENT_DAYS / history.step
        recent = recent_mean(excess, half_life)
        moves = self.outcomes(history)
        wildness = np.fmax(moves / (past_average(moves, half_life, start=1.0) + QUIETEST), 1)
        cap = recent + np.log(MOST_RECENT_VOLUMES * wildness)
        floor = recent + np.log(LEAST_OF_RECENT_VOLUMES)
        return np.where(np.isnan(recent), excess, np.clip(excess, floor, cap))

    def doubts_of_trades(self, history: History) -> list[str]:
        """A warning of the symbols whose volumes are wild just before the last bar."""
        if not self.log_trades:
            return []
        excess = self._excess_trades(history)
        was_capped = np.abs(excess - self._capped(excess, history)) > 0
        clock = history.clock
        fault = (
            f"a bar's {clock.noun} {clock.is_or_are} over {MOST_RECENT_VOLUMES} times the recent "
            f"level with no move to match, or under {LEAST_OF_RECENT_VOLUMES:.0%} of it. That "
            "number is capped there. If it is wrong, so is the forecast: correct it, or make it 0."
        )
        return doubts_of_the_latest(history, was_capped, fault)

    def _from_trades(self, history: History) -> dict[str, Array]:
        excess = self._capped(self._excess_trades(history), history)
        usual = _average(excess, "20days", history, start=0.0)
        # Else the last known volume would stand for all the unknown ones after it.
        excess = np.where(np.isnan(excess) & history.present, usual, excess)
        return {
            f"trades_{half_life}": _average(excess, half_life, history, start=0.0) - usual
            for half_life in TRADES_HALF_LIVES
        }

    def _relative_ranges(self, history: History) -> Array:
        return true_ranges(history) / by_bar(self.ranges, history)

    def outcomes(self, history: History) -> Array:
        """The regression's response: each bar's size, or the mean of that and its range.

        Both are over their slot's usual value.
        """
        sizes = np.abs(history.scaled_returns / by_bar(self.sizes, history))
        if not self.ranges:
            return sizes
        return (sizes + self._relative_ranges(history)) / 2

    def _as_others_see(self, logs: Array, listed: Array) -> Array:
        if not self.capped:
            return logs
        of_the_listed = np.where(listed, logs, np.nan)
        room = np.log(MOST_OVER_THE_MEDIAN)
        cap = lower_median(of_the_listed) + room
        upper_median = -lower_median(-of_the_listed)
        floor = np.minimum(upper_median, 0) - room
        return np.fmax(np.fmin(logs, cap), floor)

    def predictors(self, history: History) -> dict[str, Array]:
        """The predictors by name. Each is (bars, stocks), and uses only earlier bars."""
        found = self._from_returns(history)
        if self.log_trades:
            found |= self._from_trades(history)
        if self.ranges:
            found |= _log_averages("range", self._relative_ranges(history), history)
        listed = is_listed(history)
        for name in SHARED_PREDICTORS:
            is_wanted = len(history.symbols) > 1 or f"other_{name}" in self.slopes
            if is_wanted and name in found:
                as_seen = self._as_others_see(found[name], listed)
                found[f"other_{name}"] = _mean_of_the_others(as_seen, listed)
        return found

    def of_the_market(self, logs: Array, history: History) -> Array:
        """For each bar, the mean over the listed stocks, which no one of them may rule."""
        listed = is_listed(history)
        as_seen = self._as_others_see(logs, listed)
        return np.asarray(np.sum(as_seen * listed, axis=1) / np.maximum(listed.sum(axis=1), 1))

    def activity(self, history: History, predictors: dict[str, Array]) -> Array:
        """For each bar, how far the listed stocks' last few ranges are above their usual ones.

        It is in logs. Without ranges, their sizes serve.
        """
        name = "range" if self.ranges else "size"
        excess = predictors[f"{name}_2bars"] - predictors[f"{name}_20days"]
        return self.of_the_market(excess, history)

    @property
    def usual_sizes(self) -> Array:
        """Each stock's usual size of return, as a mean over the day."""
        return np.asarray(np.mean(self.sizes, axis=0))

    def effect(self, predictors: dict[str, Array]) -> Array:
        """The linear predictor slopes · predictors: each log volatility less its usual one."""
        return np.asarray(sum(self.slopes[name] * values for name, values in predictors.items()))

    def conditional(self, history: History, predictors: dict[str, Array] | None = None) -> Array:
        """The conditional volatility s of each bar and stock.

        Pass the history's `predictors` if they are at hand.
        """
        if predictors is None:
            predictors = self.predictors(history)
        factor = np.exp(self.effect(predictors) + self.levels)
        return by_bar(self.sizes, history) * factor * history.spans**0.5


def as_tuples(table: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, table.tolist()))


def is_short(history: History) -> Array:
    """Which symbols have too few returns or days for a fit of their own, beside one with more."""
    counts = history.ordinary.sum(axis=0)
    too_few = max(FEWEST_RETURNS, (FEWEST_FOR_A_SLOT + 1) * history.bars_a_day)
    return np.asarray(counts < min(too_few, counts.max()))


def _diurnal_patterns(sizes: Array, history: History) -> Array:
    """Each stock's diurnal pattern. A short history has the others' mean one, at its own level."""
    short = is_short(history)
    if not short.any():
        return diurnal_pattern(sizes, history)
    own = diurnal_pattern(sizes[:, ~short], history)
    shared = np.mean(own / own.mean(axis=0), axis=1, keepdims=True)
    shapes = shared * np.nanmean(sizes / by_bar(shared, history), axis=0)
    shapes[:, ~short] = own
    return np.asarray(shapes)


def _usual_values(history: History, with_trades: bool) -> Volatility:
    """The model with each slot's usual size, range and log trades, and as yet no slopes."""
    sizes = _diurnal_patterns(np.abs(history.scaled_returns), history)
    with_trades = with_trades and not np.isnan(history.trades).all()
    log_trades: Table = ()
    if with_trades:
        log_trades = as_tuples(means_by_slot(np.log(history.trades), history))
    levels = (0.0,) * len(history.symbols)
    model = Volatility(as_tuples(sizes), log_trades, slopes={}, levels=levels, capped=True)
    if not has_ranges(history):
        return model
    ranges = as_tuples(_diurnal_patterns(true_ranges(history), history))
    return replace(model, ranges=ranges, with_ranges=tuple(with_ranges(history).tolist()))


class FittedVolatility(NamedTuple):
    """A fitted `Volatility`, with the window's `volatilities` and `activity`.

    `influence` has each bar's share of the slopes' errors.
    """

    model: Volatility
    volatilities: Array
    activity: Array
    influence: Array


def fit_volatility(history: History, with_trades: bool) -> FittedVolatility:
    """Fit the conditional volatilities, with one set of slopes for all the stocks.

    It uses the bars that follow no closure. Each stock's level gives its standardised residuals a
    mean square of 1 in those bars.
    """
    used = history.ordinary
    most = int(used.sum(axis=0).max())
    samples.require_enough(most, "returns that follow no closure", FEWEST_RETURNS)
    for name, returns, rows in zip(history.symbols, history.returns.T, used.T):
        if rows.sum() < FEWEST_OF_A_SHORT_ONE:
            raise SampleError(
                f"too few returns of {name} to fit: {rows.sum()}, and at least "
                f"{FEWEST_OF_A_SHORT_ONE} are needed. Leave it out"
            )
        samples.require_spread(f"the return of {name}", returns[rows])

    model = _usual_values(history, with_trades)
    predictors = model.predictors(history)
    design = np.stack([values.T for values in predictors.values()], axis=2)
    regression = regress(design, model.outcomes(history).T, used.T)
    model = replace(model, slopes=dict(zip(predictors, regression.slopes.tolist())))

    volatilities = model.conditional(history, predictors)
    spreads = np.sqrt(np.mean((history.returns / volatilities) ** 2, axis=0, where=used))
    model = replace(model, levels=tuple(np.log(spreads).tolist()))
    return FittedVolatility(
        model, volatilities * spreads, model.activity(history, predictors), regression.influence
    )
