"""The bars that the calendar has ahead, and how a forecast of several differs from that of one.

Busy days follow each other. So the bars of a horizon run on the same clocks, and their sum keeps
the tails of one bar, with the sum of their variances. Three things change with its length. What is
specific to a stock fades. In daily bars, a fall makes the later days wilder, which skews the sum.
In intraday bars, a short burst counts for less.

The form and the constants here were chosen on the bars that docs/benchmarks.md reports on.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate.status import SampleError
from levycore.forecast.history import nights_were_dropped
from levycore.forecast.volatility.averages import by_bar, recent_mean
from levycore.market.bars.aligned import AlignedBars
from levycore.market.options import DAILY, LONGEST_HORIZON
from levycore.model.numerics import Array, require_count

# The longest horizon that has been tested, in trading days.
LONGEST_TESTED = 21
# There are at most about this many calendar days to a trading day.
CALENDAR_DAYS = 1.7

# The half-life, in days, of the specific part's departure from its usual volatility.
SPECIFIC_DAYS = 10
# The leverage effect builds up with this half-life. It ends as a drift on the shared clock, whose
# standard deviation is this many times the slope on `direction`, and at most this.
LEVERAGE_DAYS = 1
LEVERAGE_A_SLOPE = 12
MOST_LEVERAGE = 0.45
# Intraday volatilities are averaged with a half-life of this share of the horizon.
SMOOTHING = 0.25


def calendar_of(history: AlignedBars, later: int) -> AlignedBars:
    """All the bars that the calendar has over the history, and `later` more, without symbols."""
    from levycore.market.place.sessions import sessions_around
    from levycore.market.place.stamps import DAY, MINUTE

    is_daily = history.bar_minutes == DAILY
    width = history.bar_minutes * MINUTE
    last_start = int(history.time[-1])
    reach = int((later - 1) * history.step * CALENDAR_DAYS) * DAY
    sessions = sessions_around(history.calendar, int(history.time[0]), last_start + max(reach, 0))
    if is_daily:
        days = sessions.whole_days()
        sessions = replace(days, closes=days.opens + width)
    else:
        sessions = sessions.following(history.time, width)

    grid = sessions.grid(history.bar_minutes)
    time, length, session = (grid[name].to_numpy() for name in ("time", "length", "stretch"))
    # As in reading, a first bar may be short, and a last one may not.
    is_kept = (length == width) | (time + length < sessions.closes[session])
    time, length, day = time[is_kept], length[is_kept], sessions.days[session[is_kept]]
    if np.sum(time > last_start) < later:
        raise SampleError(
            f"the calendar {history.calendar} has too few bars after {sessions.show(last_start)}"
        )
    no_symbols: dict[str, Any] = dict.fromkeys(history.by_symbol, np.empty((time.size, 0)))
    return replace(
        history,
        symbols=(),
        time=time,
        day=day,
        minute=(time - sessions.opens[np.searchsorted(sessions.days, day)]) // MINUTE,
        length=length / MINUTE,
        after_closure=np.append(True, time[1:] > (time + length)[:-1]) & (not is_daily),
        **no_symbols,
    )


def with_next_bar(history: AlignedBars) -> AlignedBars:
    """The history plus the calendar's next bar, whose values are all NaN."""
    calendar = calendar_of(history, later=1)
    row = np.searchsorted(calendar.time, history.time[-1], "right")
    unknown = np.full((1, len(history.symbols)), np.nan)
    arrays: dict[str, Any] = {}
    for name, values in history.arrays.items():
        added = unknown if values.ndim == 2 else calendar.arrays[name][[row]]
        arrays[name] = np.concatenate([values, added])
    return replace(history, **arrays)


def checked_horizon(horizon: int, history: AlignedBars) -> int:
    bars = require_count("horizon", horizon)
    most = round(LONGEST_HORIZON / history.step)
    if bars > most:
        raise SampleError(
            f"horizon counts bars, and may be at most {most:,}, not {horizon}. The model says "
            f"nothing of more than {LONGEST_HORIZON} trading days"
        )
    return bars


class Horizon(NamedTuple):
    """The forecast horizon of each row of a history: that bar and the next, `bars` in all.

    `second` has the row of the `calendar` that follows each row of the history.
    """

    bars: int
    calendar: AlignedBars
    second: Array

    @classmethod
    def of(cls, history: AlignedBars, bars: int) -> Self:
        calendar = calendar_of(history, bars - 1)
        second = np.searchsorted(calendar.time, history.time, "right")
        return cls(bars, calendar, second).rows(slice(None))

    def rows(self, chosen: slice) -> Self:
        second = self.second[chosen]
        # With the bar before, so that the calendar is never empty.
        start = max(second[0] - 1, 0)
        calendar = self.calendar.rows(slice(start, second[-1] + self.bars - 1))
        return self._replace(calendar=calendar, second=second - start)

    @property
    def is_daily(self) -> bool:
        return self.calendar.bar_minutes == DAILY

    def later_sums(self, values: Array) -> Array:
        """For each row, the sum over its later bars. `values` has a row for each calendar bar."""
        totals = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0)
        return np.asarray(totals[self.second + self.bars - 1] - totals[self.second])

    def returns(self, of_a_bar: Array) -> Array:
        """Each row's return over its horizon: NaN if a bar's is, or the last bar has no row."""
        rows = np.arange(self.second.size)
        second_of_last = self.second + self.bars - 1
        last = np.clip(np.searchsorted(self.second, second_of_last), rows, rows[-1])
        totals = np.cumsum(np.nan_to_num(of_a_bar))
        unknown = np.cumsum(np.isnan(of_a_bar))
        is_whole = (self.second[last] == second_of_last) & (unknown[last] == unknown)
        return np.where(is_whole, of_a_bar + (totals[last] - totals), np.nan)

    def mean_reversion(self, persistence: float) -> float:
        """The share of a shock that has decayed, as a mean over the horizon's bars.

        It is the mean of 1 − persistence^lag, which is 0 for one bar.
        """
        return float(1 - (1 - persistence**self.bars) / (1 - persistence) / self.bars)

    def decayed(self, half_life_in_days: float) -> float:
        return self.mean_reversion(0.5 ** (self.calendar.step / half_life_in_days))

    def smoothed(self, effects: Array) -> Array:
        """Intraday log volatilities, without the bursts that would be over early in the horizon."""
        if self.is_daily or self.bars == 1:
            return effects
        # An average of the rows before the next row takes in the row itself.
        factors = np.exp(np.vstack([effects, effects[-1]]))
        return np.log(recent_mean(factors, SMOOTHING * (self.bars - 1))[1:])

    def leverage(self, slope_on_direction: float) -> float:
        """The standard deviation of the drift that the horizon adds, with its sign."""
        if not self.is_daily:
            return 0.0
        whole = np.clip(LEVERAGE_A_SLOPE * slope_on_direction, -MOST_LEVERAGE, MOST_LEVERAGE)
        return self.decayed(LEVERAGE_DAYS) * float(whole)

    def variances(
        self, history: AlignedBars, sizes: ArrayLike, spans: Array
    ) -> tuple[Array, Array]:
        """The usual variance of each horizon's ordinary bars, and that of its other bars.

        Both are over the first bar's variance, with its span. `sizes` has a row for each slot.
        """
        first = by_bar(sizes, history) ** 2
        squares = by_bar(sizes, self.calendar) ** 2
        # A span above 1 lies in the past. One below 1 is that of a symbol that is not listed.
        unit = first * np.maximum(spans, 1)

        def of_a_kind(after_closure: bool) -> Array:
            is_first = (history.after_closure == after_closure)[:, None]
            is_later = (self.calendar.after_closure == after_closure)[:, None]
            return np.asarray(is_first + self.later_sums(squares * is_later) / unit)

        return of_a_kind(False), of_a_kind(True)

    def doubts(self, history: AlignedBars) -> list[str]:
        """The warnings about the horizon that starts with the last row."""
        doubts = []
        days = round(self.bars * history.step)
        if days > LONGEST_TESTED:
            doubts.append(
                f"The horizon is {days} trading days, and the model has been tested up to "
                f"{LONGEST_TESTED}. It holds the market's volatility at today's level throughout."
            )
        nights = self.later_sums(self.calendar.minute == 0)[-1]
        if nights and nights_were_dropped(history):
            doubts.append(
                "The horizon holds a night, and these bars have no overnight returns, so its risk "
                'is understated. Read them with overnight="keep", and fit again.'
            )
        covered = np.bincount(self.calendar.day_number, self.calendar.shares).max()
        lacking = (1 / history.step - covered) * history.bar_minutes
        if nights and lacking >= 1:
            doubts.append(
                f"These bars leave out {lacking:.0f} minutes of each session, and so does the "
                "horizon. Use bars that divide the session."
            )
        return doubts
