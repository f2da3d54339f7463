"""The paper's published values beside those of a run on its symbols and days, in bars of any size.

The published returns seem to come from rows in another order than that of time. Each number that
depends on the order is therefore computed twice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.estimate.bars.brownian_step import brownian_by_moments
from levycore.estimate.bars.descriptive import describe
from levycore.market.bars.aligned import AlignedBars
from levycore.market.options import DAILY
from levycore.model.numerics import Array
from levycore.origins import origin
from levycore.paper import PAPER, nearest_printed_size, printed, printed_by_symbol, size_ratio
from levycore.study.clean import BarStore
from levycore.study.fit_copula import PairFit, fit_clock

EXACT = "exact"
NEARLY_EXACT = "nearly exact"
ROUGH = "rough"
LOWER_BOUND = "lower bound"
NOT_COMPARABLE = "not comparable"
# A value on such a basis is not meant to equal the published one.
NOT_THE_SAME_QUANTITY = (LOWER_BOUND, NOT_COMPARABLE)
DAYS = PAPER["days"]
DAY_MINUTES = PAPER["day_minutes"]
# Bars that are further from a published size than this factor say little of its moments or its
# dependence.
FARTHEST_FOR_A_ROUGH_VALUE = 2
# A mean count this near the published one is the same but for rounding and a few trades.
SAME_MEAN = 0.003


@dataclass(frozen=True)
class Value:
    """What a run's bars give for a published value.

    `basis` says how far the two are the same quantity.
    """

    ours: float
    basis: str
    remark: str = ""
    reordered: float | None = None
    error: float | None = None


@dataclass(frozen=True)
class Compared:
    """A published value beside the run's.

    `bar_minutes` is the published row's, and `from_minutes` that of the run's bars.
    """

    table: str
    symbols: tuple[str, ...]
    bar_minutes: int
    quantity: str
    printed: float
    value: Value
    from_minutes: int
    status: str = "ok"


@dataclass(frozen=True)
class Comparison:
    """All the published values beside the run's.

    It has no `numbers` unless the run has the paper's symbols, days and clock.
    """

    data_origin: str
    numbers: Sequence[Compared] = ()
    clock: Clock = PAPERS_CLOCK


def _summed(bars: AlignedBars, minutes: int) -> AlignedBars:
    """Finer bars as bars of `minutes`, where all their parts are there."""
    slot = bars.day_number * DAY_MINUTES + bars.minute // minutes
    first = np.flatnonzero(np.diff(slot, prepend=-1))
    last = np.flatnonzero(np.diff(slot, append=-1))
    summed = replace(
        bars.rows(first),
        bar_minutes=minutes,
        step=minutes / DAY_MINUTES,
        length=np.add.reduceat(bars.length, first),
        trades=np.add.reduceat(bars.trades, first),
        prices=bars.prices[last],
    )
    return summed.rows(summed.length == minutes)


def _returns(bars: AlignedBars, order: Array) -> Array:
    """The log returns from close to close, with the rows in this order.

    As in the paper, the nights are kept whatever the settings.
    """
    return np.diff(np.log(bars.prices[order]), axis=0, prepend=np.nan)


class Window:
    """Some of the paper's symbols, in the run's bars nearest to a published size of `minutes`."""

    def __init__(self, bars: AlignedBars, minutes: int) -> None:
        self.minutes = minutes
        self.from_minutes = bars.bar_minutes
        bars = replace(bars, length=np.minimum(bars.length, DAY_MINUTES))
        bars = bars.rows(bars.minute < DAY_MINUTES)
        straddles = bars.minute // minutes < (bars.minute + bars.length - 1) // minutes
        if bars.bar_minutes < minutes and not straddles.any():
            bars = _summed(bars, minutes)
        self.bars = bars
        self.same_size = bool(np.all(bars.length == minutes))
        self.whole = bars.length.sum() == DAYS * DAY_MINUTES
        self.printed_bars = DAYS * DAY_MINUTES // minutes
        self.in_time = np.arange(len(bars))
        # The 30-minute returns have the days in order and each day reversed. The 10-minute ones are
        # reversed whole.
        if minutes == 30:
            self.in_print = np.lexsort((-bars.minute, bars.day))
        else:
            self.in_print = self.in_time[::-1]

    def value(
        self, ours: float, basis: str, remark: str = "", reordered: float | None = None
    ) -> Value:
        """A `Value` on this basis, or a rough one if part of the paper's days is missing."""
        if self.whole or basis in NOT_THE_SAME_QUANTITY:
            return Value(float(ours), basis, remark, reordered)
        missing = 1 - self.bars.length.sum() / (DAYS * DAY_MINUTES)
        remark = f"The bars lack {missing:.2%} of the paper's time. {remark}"
        return Value(float(ours), ROUGH, remark.strip(), reordered)

    @property
    def scaled(self) -> str:
        return f"Scaled from {self.from_minutes}-minute bars."

    @property
    def near_enough(self) -> bool:
        """Whether these bars may stand for the published size.

        Bars of another size stand in for one published size at most.
        """
        if self.same_size:
            return True
        if nearest_printed_size(self.from_minutes) != self.minutes:
            return False
        return size_ratio(self.from_minutes, self.minutes) <= FARTHEST_FOR_A_ROUGH_VALUE

    def return_statistics(self, column: int, order: Array) -> dict[str, float]:
        """Table 4's statistics of one column's returns, with the rows in this order.

        Over other bars, the sums of powers are spread over the paper's number of returns.
        """
        returns = _returns(self.bars, order)[:, column]
        if self.same_size and self.whole:
            return describe(returns)
        count = self.bars.length.sum() / self.minutes - 1
        centred = returns - np.nanmean(returns)
        spread = {f"m{power}": np.nansum(centred**power) / count for power in (2, 3, 4)}
        spread["mean"] = np.nansum(returns) / count
        spread["stdev"] = np.sqrt(np.nansum(centred**2) / (count - 1))
        return describe(returns) | spread

    def _doubled_day(self, mean: float) -> str:
        """A remark, if one day of even counts explains all the gap to the published mean."""
        [symbol] = self.bars.symbols
        in_print = printed_by_symbol("trades")[symbol, self.minutes]["mean"]
        if abs(mean / in_print - 1) <= SAME_MEAN:
            return ""
        counts = self.bars.trades[:, 0]
        for day in np.unique(self.bars.day):
            own = counts[self.bars.day == day]
            halved = mean * (1 - own.sum() / 2 / counts.sum())
            if own.size > 1 and not np.any(own % 2) and abs(halved / in_print - 1) <= SAME_MEAN:
                date = np.datetime_as_string(day, "D")
                return (
                    f"One day would explain the difference for {symbol}: its counts on {date} are "
                    "all even, as if doubled in these files, and with them halved it has "
                    f"{halved:.2f}."
                )
        return ""

    def trades(self) -> dict[str, Value]:
        """The values of Table 3 that these bars can give.

        Longer bars average the bursts away, so they say nothing of the standard deviation.
        """
        counts = self.bars.in_units[:, 0]
        length = self.bars.length
        mean = counts.sum() / length.sum() * self.minutes
        values = {}
        if self.same_size:
            values = {name: self.value(number, EXACT) for name, number in describe(counts).items()}
        elif np.any(length == self.minutes):
            remark = (
                "The busiest of the days' first bars, which have the paper's length. Another may "
                "be busier."
            )
            values["max"] = self.value(counts[length == self.minutes].max(), LOWER_BOUND, remark)
        values["mean"] = self.value(mean, EXACT, self._doubled_day(mean))
        return values

    def _extreme_spans_two_days(self, order: Array, name: str) -> bool:
        place = {"min": np.nanargmin, "max": np.nanargmax}[name](_returns(self.bars, order)[:, 0])
        return bool(self.bars.day[order[place]] != self.bars.day[order[place - 1]])

    def returns(self) -> dict[str, Value]:
        ours = self.return_statistics(0, self.in_time)
        reordered = self.return_statistics(0, self.in_print)
        first_length = self.bars.length[0]
        if self.same_size:
            bases = dict.fromkeys(ours, (EXACT, ""))
        elif first_length == self.minutes:
            bases = {"mean": (EXACT, "")}
            orders = (self.in_time, self.in_print)
            remark = "A move between two days, which these bars share with the paper's."
            for name in ("min", "max"):
                if all(self._extreme_spans_two_days(order, name) for order in orders):
                    bases[name] = (EXACT, remark)
        else:
            remark = (
                f"The first day's first close is {abs(first_length - self.minutes):g} minutes off "
                "the paper's."
            )
            # With each day reversed, the sum also ends at a first close, so the 30-minute one has
            # two such errors.
            basis = NEARLY_EXACT if first_length <= 30 and self.minutes == 10 else ROUGH
            bases = {"mean": (basis, remark)}
        if self.near_enough and not self.same_size:
            bases |= dict.fromkeys(("stdev", "m2"), (ROUGH, self.scaled))
            if first_length == self.minutes:
                remark = (
                    f"{self.scaled} It is dominated by the moves between days, which they share "
                    "with the paper's."
                )
                bases |= dict.fromkeys(("m3", "m4"), (ROUGH, remark))
        values = {}
        for name, (basis, remark) in bases.items():
            values[name] = self.value(ours[name], basis, remark, reordered[name])
        return values

    @cached_property
    def clock(self) -> PairFit:
        return fit_clock(self.bars, "clayton", "exponential").fitted

    def copula(self) -> dict[str, Value]:
        """The values of Table 1 that these bars can give.

        θ and λ are in units of a bar, so other bars give δ alone.
        """
        if not self.near_enough or (fit := self.clock.usable_fit) is None:
            return {}
        if self.same_size:
            values = {name: self.value(number, EXACT) for name, number in fit.params.items()}
        else:
            remark = f"Fitted to {self.from_minutes}-minute bars."
            values = {"delta": self.value(fit.params["delta"], ROUGH, remark)}
        values = {name: replace(value, error=fit.std_err[name]) for name, value in values.items()}
        if self.same_size:
            remark = "The published value is on another scale."
            values["loglik"] = self.value(fit.loglik, NOT_COMPARABLE, remark)
        return values

    def _motion(self, column: int, order: Array, clock_moments: tuple[float, float]) -> Array:
        """μ and σ² on the paper's scale, given the clock's mean and variance over one bar."""
        returns = self.return_statistics(column, order)
        per_bar = brownian_by_moments(returns["mean"], returns["m2"], *clock_moments)
        return np.array(per_bar) / self.printed_bars

    def brownian(self) -> dict[str, Value]:
        """The values of Table 2 that these bars can give.

        They are on the paper's scale, which takes the whole sample for the time of one return.
        """
        if not self.near_enough or (fit := self.clock.usable_fit) is None:
            return {}
        step = self.minutes / DAY_MINUTES
        values = {}
        basis, remark = (EXACT, "") if self.same_size else (ROUGH, self.scaled)
        for k, clock_moments in enumerate(zip(fit.model.mean(step), fit.model.variance(step))):
            ours = self._motion(k, self.in_time, clock_moments)
            reordered = self._motion(k, self.in_print, clock_moments)
            for which, name in enumerate(("mu", "variance")):
                value = self.value(ours[which], basis, remark, float(reordered[which]))
                values[f"{name}{k + 1}_paper"] = value
        return values


def _best_window(
    store: BarStore, symbols: Sequence[str], sizes: Sequence[int], minutes: int
) -> Window | None:
    aligned = (store.aligned(symbols, size) for size in sizes)
    windows = [Window(bars, minutes) for bars in aligned if len(bars) >= DAYS // 2]
    usable = (window for window in windows if len(window.bars) >= DAYS // 2)

    def distance(window: Window) -> tuple[bool, bool, int]:
        return not window.same_size, not window.whole, abs(window.from_minutes - minutes)

    return min(usable, key=distance, default=None)


def _numbers(store: BarStore, sizes: Sequence[int]) -> Iterator[Compared]:
    groups = [*((symbol,) for symbol in PAPER["symbols"]), *combinations(PAPER["symbols"], 2)]
    windows = {}
    for group in groups:
        for minutes in PAPER["bar_minutes"]:
            windows[group, minutes] = _best_window(store, group, sizes, minutes)
    for table in ("copula", "brownian", "trades", "returns"):
        for row in printed(table):
            symbols = (row["symbol"],) if "symbol" in row else (row["symbol1"], row["symbol2"])
            window = windows[symbols, row["bar_minutes"]]
            if window is None:
                continue
            values: dict[str, Value] = getattr(window, table)()
            for quantity in (name for name in row if name in values):
                yield Compared(
                    table=table,
                    symbols=symbols,
                    bar_minutes=row["bar_minutes"],
                    quantity=quantity,
                    printed=row[quantity],
                    value=values[quantity],
                    from_minutes=window.from_minutes,
                    status=window.clock.label.status if len(symbols) == 2 else "ok",
                )


def compare(store: BarStore, sizes: Sequence[int]) -> Comparison:
    """Compute the paper's published values from the run's bars.

    `store` has those of the paper's symbols that the run has, and at least one symbol.
    """
    every = [bars for by_size in store.series.values() for bars in by_size.values()]
    data_origin = origin(any(bars.synthetic for bars in every))
    spans = {(bars.first_day, bars.last_day) for bars in every}
    same_hours = all(bars.day_minutes.max() in (DAY_MINUTES, DAILY) for bars in every)
    same_days = spans == {(PAPER["start"], PAPER["end"])} and same_hours
    if set(PAPER["symbols"]) <= store.series.keys() and same_days and store.clock == PAPERS_CLOCK:
        return Comparison(data_origin, list(_numbers(store, sizes)))
    return Comparison(data_origin, clock=store.clock)
