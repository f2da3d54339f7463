"""What can be known of a bar before it starts: the rate of each clock.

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
from levycore.forecast.averages import past_average, slot_means
from levycore.forecast.history import slots_of
from levycore.forecast.holes import History
from levycore.forecast.regression import regress
from levycore.model.numerics import Array

Table = Sequence[Sequence[float]]


class HalfLife(NamedTuple):
    """So many bars plus so many days. One of 0 gives the last bar alone."""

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
SHARED_PREDICTORS = ("size_2bars", "trades_2bars")
# Residuals beyond this many typical ones say no more about direction or correlation.
CLIP = 3.0
# This share of a typical size is added to others, which keeps logarithms and ratios finite.
QUIETEST = 1e-3
FEWEST_FOR_A_SLOT = 5
FEWEST_RETURNS = 100


def _average(values: Array, half_life: str, history: History, start: float) -> Array:
    bars, days = HALF_LIVES[half_life]
    return past_average(values, bars + days / history.step, start)


@register
@dataclass(frozen=True)
class Rates:
    """Each stock's predictable standard deviation s. Its clock runs at the rate s².

        s = sizes[slot] · exp(levels + slopes · predictors) · √span

    `sizes` and `log_trades` have a row for each slot of the day, and a column for each stock. The
    span is 1, unless the return runs across missing bars.
    """

    sizes: Table
    log_trades: Table
    slopes: dict[str, float]
    levels: Sequence[float]
    # Only pairs that were saved in format 2 have this: see format_2.py.
    together: Sequence[float] = ()

    def only(self, chosen: Array) -> Self:
        """Those of some stocks. `chosen` has a truth value for each."""

        def columns(table: Table) -> Table:
            return as_tuples(np.asarray(table)[:, chosen]) if table else ()

        return replace(
            self,
            sizes=columns(self.sizes),
            log_trades=columns(self.log_trades),
            levels=tuple(compress(self.levels, chosen)),
        )

    def _by_bar(self, by_slot: Table, history: History) -> Array:
        """The last slot serves for any that the fit did not see."""
        slots = np.minimum(slots_of(history), len(self.sizes) - 1)
        return np.asarray(by_slot)[slots]

    def _from_returns(self, history: History) -> dict[str, Array]:
        moves = history.steady / self._by_bar(self.sizes, history)
        found = {}
        for half_life in SIZE_HALF_LIVES:
            size = _average(np.abs(moves), half_life, history, start=1.0)
            found[f"size_{half_life}"] = np.log(size + QUIETEST)
        signed = np.clip(moves / np.exp(found["size_1day"]), -CLIP, CLIP)
        found["direction"] = _average(signed, "1day", history, start=0.0)
        return found

    def _from_trades(self, history: History) -> dict[str, Array]:
        excess = np.log(history.trades) - self._by_bar(self.log_trades, history)
        usual = _average(excess, "20days", history, start=0.0)
        return {
            f"trades_{half_life}": _average(excess, half_life, history, start=0.0) - usual
            for half_life in TRADES_HALF_LIVES
        }

    def predictors(self, history: History) -> dict[str, Array]:
        """Each is (bars, stocks), and uses only the bars before its own."""
        found = self._from_returns(history)
        if self.log_trades:
            found |= self._from_trades(history)
        others = len(history.symbols) - 1
        for name in SHARED_PREDICTORS:
            if others and name in found:
                total = found[name].sum(axis=1, keepdims=True)
                found[f"other_{name}"] = (total - found[name]) / others
            elif f"other_{name}" in self.slopes:
                # A stock that is held alone stands in for those that it was fitted with.
                found[f"other_{name}"] = found[name]
        return found

    def deviations(self, history: History, predictors: dict[str, Array] | None = None) -> Array:
        """s for each bar and stock. Pass the history's `predictors` if they are at hand."""
        if predictors is None:
            predictors = self.predictors(history)
        effect = sum(self.slopes[name] * values for name, values in predictors.items())
        factor = np.exp(np.add(effect, self.levels))
        return self._by_bar(self.sizes, history) * factor * history.spans**0.5


def _filled(means: Array, ordinary: Array) -> Array:
    """The slots' `means`, with the mean of the `ordinary` slots in place of each NaN.

    The window hardly has such a slot, as after a change of hours.
    """
    if np.isnan(means[ordinary]).all(axis=0).any():
        raise SampleError(
            "too few days have returns within the session. Use more days, or shorter bars"
        )
    return np.where(np.isnan(means), np.nanmean(means[ordinary], axis=0), means)


def as_tuples(table: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, table.tolist()))


def _shape_of_the_day(history: History, with_trades: bool) -> Rates:
    """Rates with each slot's mean size and mean log trades, and as yet no slopes."""
    slots = slots_of(history)
    # There is one spare slot at the end, for times of day that come only after the window.
    count = int(slots.max()) + 2
    bars_in_slot = np.bincount(slots, minlength=count)
    closures_in_slot = np.bincount(slots, history.after_closure, count)
    ordinary = closures_in_slot < bars_in_slot / 2

    sizes = np.abs(history.steady)
    least = QUIETEST * np.nanmean(sizes, axis=0)

    def shape_of(values: Array) -> Array:
        return _filled(slot_means(values, slots, count, FEWEST_FOR_A_SLOT), ordinary) + least

    # Without each day's level taken out, a few wild days would set the shape.
    rough_shape = shape_of(sizes)
    level = _average(sizes / rough_shape[slots], "1day", history, start=1.0) + QUIETEST
    shape = shape_of(sizes / level)

    log_trades: Table = ()
    if with_trades:
        means = slot_means(np.log(history.trades), slots, count)
        log_trades = as_tuples(_filled(means, ordinary))
    levels = (0.0,) * len(history.symbols)
    return Rates(sizes=as_tuples(shape), log_trades=log_trades, slopes={}, levels=levels)


class FittedRates(NamedTuple):
    """With the window's `deviations`, and each of its bars' share of the slopes' errors."""

    rates: Rates
    deviations: Array
    influence: Array


def fit_rates(history: History, with_trades: bool) -> FittedRates:
    """All the stocks have the same slopes, which are fitted to the bars that follow no closure.

    Each stock's level gives its standardised residuals a mean square of 1 in those bars.
    """
    used = ~np.isnan(history.returns) & ~history.after_closure[:, None]
    for name, returns, rows in zip(history.symbols, history.returns.T, used.T):
        what = f"returns of {name} that follow no closure"
        samples.require_enough(int(rows.sum()), what, FEWEST_RETURNS)
        samples.require_spread(f"the return of {name}", returns[rows])

    rates = _shape_of_the_day(history, with_trades)
    predictors = rates.predictors(history)
    design = np.stack([values.T for values in predictors.values()], axis=2)
    sizes = np.abs(history.steady / np.asarray(rates.sizes)[slots_of(history)])
    regression = regress(design, sizes.T, used.T)
    rates = replace(rates, slopes=dict(zip(predictors, regression.slopes.tolist())))

    deviations = rates.deviations(history, predictors)
    spreads = np.sqrt(np.mean((history.returns / deviations) ** 2, axis=0, where=used))
    rates = replace(rates, levels=tuple(np.log(spreads).tolist()))
    return FittedRates(rates, deviations * spreads, regression.influence)
