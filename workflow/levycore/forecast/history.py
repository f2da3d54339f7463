"""The information set: the bars that a fit or a forecast may know, as plain arrays.

The symbols need not have the same bars. One that lacks a bar keeps its last price, and its next
bar has the whole move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from levycore.clocks import Clock
from levycore.estimate import labels, samples
from levycore.market.bars.aligned import AlignedBars, length_in_minutes
from levycore.market.bars.frames import Bars
from levycore.market.bars.instants import instants, require_zone
from levycore.market.bars.partial import as_aligned, belonging_to, require_sound
from levycore.market.options import DAILY, Market
from levycore.model.numerics import Array

# The variance of a closure among missing bars, in trading days.
CLOSURE = 1 / 3
# A gap of less than this share of a bar counts as none.
SMALLEST_GAP = 1e-3
# The row of a symbol's latest bar, before it has had one.
NO_ROW = -1
# A symbol is still listed while it has been silent for at most a day, or this many bars.
SILENT_BARS = 5
# A silence of more trading days than this is no halt: the symbol has left the market.
LONGEST_HALT = 21


def _check_values(trades: Array, returns: Array, prefix: str = "") -> None:
    samples.refuse_where(
        trades <= 0, f"{prefix}trades", "values that are not above 0", "make them NaN"
    )
    samples.refuse_where(np.isinf(returns), f"{prefix}returns", "infinite values", "make them NaN")


def history_of(bars: Bars) -> AlignedBars:
    """The bars that all the symbols have.

    A user may have changed the frames, so they are checked and matched by label.
    """
    if not isinstance(bars, Bars):
        raise TypeError(
            f"bars must be what read_bars returns, not {type(bars).__name__}. For a frame of daily "
            "closes with a column for each symbol, pass lc.read_bars(closes, list(closes), 1440, "
            'clock="none")'
        )
    require_zone(bars.trades, "bars.trades")
    require_zone(bars.prices, "bars.prices")
    names = ("trades", "returns", "overnight", "day", "minute")
    frames = {name: getattr(bars, name) for name in names}
    trades, returns, overnight, day, minute = labels.same_rows(frames)
    if trades.empty and belonging_to(bars.partial, trades) is None:
        raise ValueError("bars.trades has no rows; choose a range that has some bars")
    if not trades.index.is_unique:
        repeated = trades.index[trades.index.duplicated()][0]
        raise ValueError(
            f"bars.trades has the bar of {repeated} more than once; drop the repeated rows from "
            "every frame"
        )
    if not trades.index.is_monotonic_increasing:
        raise ValueError(
            "the rows of bars.trades are not in the order of time; sort them with .sort_index()"
        )
    returns = labels.same_columns(returns, "returns", trades, "trades")

    def extremes(name: str) -> Array | None:
        frame = getattr(bars, name)
        if frame is None:
            return None
        require_zone(frame, f"bars.{name}")
        return samples.as_floats(frame.reindex_like(trades))

    history = AlignedBars(
        symbols=tuple(map(str, trades.columns)),
        bar_minutes=bars.bar_minutes,
        step=bars.step,
        calendar=Market(bars.calendar, bars.hours).schedule,
        zone=str(trades.index.tz),
        synthetic=bars.synthetic,
        clock=Clock(bars.clock),
        time=instants(trades.index),
        day=np.asarray(day),
        minute=np.asarray(minute),
        length=length_in_minutes(np.asarray(bars.length), bars.step, bars.bar_minutes),
        after_closure=np.asarray(overnight, bool),
        prices=samples.as_floats(bars.prices.reindex_like(trades)),
        trades=samples.as_floats(trades),
        returns=samples.as_floats(returns),
        highs=extremes("highs"),
        lows=extremes("lows"),
    )
    _check_values(history.trades, history.returns)
    return history


def partial_of(bars: Bars, common: AlignedBars) -> AlignedBars | None:
    """The bars that only some symbols have, to go with `common`, which is `history_of(bars)`."""
    # The frames may have been cut in place since the `Bars` were made.
    partial = belonging_to(bars.partial, bars.trades)
    if partial is None:
        return None
    require_sound(partial)
    trades = samples.as_floats(partial["trades"])
    returns = samples.as_floats(partial["return"])
    _check_values(trades, returns, prefix="bars.partial's ")
    return as_aligned(partial, common)


def slots_of(history: AlignedBars) -> Array:
    """Each bar's slot: its place in the day. A short first bar has a slot of its own."""
    slots = history.minute // history.bar_minutes
    is_not_first = history.minute > 0
    has_short_first = np.any(is_not_first & (slots == 0))
    if has_short_first:
        return np.where(is_not_first, slots + 1, slots)
    return slots


@dataclass(frozen=True, kw_only=True)
class History(AlignedBars):
    """Bars whose `returns` run from each symbol's last price, across any missing bars.

    The variance of such a return is `spans` times that of its bar alone.
    """

    spans: Array

    @classmethod
    def of(cls, bars: AlignedBars, returns: Array, spans: Array) -> Self:
        return cls(**vars(replace(bars, returns=returns)), spans=spans)

    @property
    def scaled_returns(self) -> Array:
        """The returns, scaled to their own bar's length."""
        return self.returns / np.sqrt(self.spans)

    @property
    def ordinary(self) -> Array:
        """For each row and symbol, whether it has a return that follows no closure."""
        return np.asarray(~np.isnan(self.returns) & ~self.after_closure[:, None])

    def portfolio(self, weights: Array) -> Array:
        """The portfolio's returns, in which a symbol without a bar does not move.

        NaN where a symbol that is held has a bar without a return, or where none has a bar.
        """
        held = weights != 0
        absent = ~self.present[:, held]
        moves = np.where(absent, 0, self.returns[:, held])
        return np.where(absent.all(axis=1), np.nan, moves @ weights[held])


def last_seen(bars: AlignedBars) -> Array:
    """For each row and symbol, the latest row up to it in which the symbol has a bar."""
    rows = np.arange(len(bars))[:, None]
    return np.maximum.accumulate(np.where(bars.present, rows, NO_ROW), axis=0)


def silences(bars: AlignedBars) -> Array:
    """For each row and symbol, the rows since its latest bar. That is 0 where it has one."""
    return np.asarray(np.arange(len(bars))[:, None] - last_seen(bars))


def allowed_silence(bars: AlignedBars) -> int:
    return max(bars.bars_a_day, SILENT_BARS)


def _seen_before(bars: AlignedBars) -> Array:
    """For each row and symbol, the latest earlier row in which the symbol has a bar."""
    return np.vstack([np.full(len(bars.symbols), NO_ROW), last_seen(bars)[:-1]])


def is_listed(bars: AlignedBars) -> Array:
    """For each row and symbol, whether it has had a bar lately. Only earlier rows are read."""
    before = _seen_before(bars)
    silence = np.arange(len(bars))[:, None] - before - 1
    return np.asarray((before != NO_ROW) & (silence <= allowed_silence(bars)))


def _whole_silences(bars: AlignedBars) -> Array:
    """For each row and symbol, the length in rows of the silence that it lies in.

    That is 0 where the symbol has a bar, and infinite before its first and after its last. This
    reads later rows, so it may choose the rows to use, but no forecast may read it.
    """
    last = last_seen(bars)
    from_the_end = last_seen(bars.rows(slice(None, None, -1)))[::-1]
    rows = np.maximum((len(bars) - 1 - from_the_end) - last - 1, 0)
    return np.where((last == NO_ROW) | (from_the_end == NO_ROW), np.inf, rows)


def _is_halted(bars: AlignedBars) -> Array:
    """For each row and symbol, whether it lies in a silence that is more than a short gap."""
    return _whole_silences(bars) > allowed_silence(bars)


def _is_away(bars: AlignedBars) -> Array:
    """For each row and symbol, whether it lies in a silence that is too long for a halt."""
    return _whole_silences(bars) > LONGEST_HALT * bars.bars_a_day


def _gaps(bars: AlignedBars, before: Array) -> tuple[Array, Array]:
    """For each row and symbol, the calendar's bars and closures since the symbol's last bar.

    `before` has the row of that bar.
    """
    from levycore.market.place.sessions import sessions_around
    from levycore.market.place.stamps import MINUTE

    sessions = sessions_around(bars.calendar, int(bars.time[0]), int(bars.time[-1]))
    if bars.bar_minutes == DAILY:
        day = np.searchsorted(sessions.whole_days().days, bars.day.astype(sessions.days.dtype))
        return day[:, None] - day[before] - 1, np.zeros(before.shape)

    # A session here is a time of unbroken trading. Starts and ends are in minutes of trading.
    session = sessions.last_opened(bars.time)
    lengths = sessions.closes - sessions.opens
    before_session = (np.cumsum(lengths) - lengths)[session]
    into_session = bars.time - sessions.opens[session]
    starts = (before_session + into_session) / MINUTE
    ends = starts + bars.length
    missed = (starts[:, None] - ends[before]) / bars.bar_minutes

    # A last bar that the close cuts short is not a missing one.
    was_cut_short = (into_session == 0)[:, None] & (missed < 1)
    missed[was_cut_short | (missed < SMALLEST_GAP)] = 0

    follows_a_closure = np.append(False, sessions.opens[1:] > sessions.closes[:-1])
    closures_so_far = np.cumsum(follows_a_closure)[session]
    return missed, closures_so_far[:, None] - closures_so_far[before]


def nights_were_dropped(bars: AlignedBars) -> bool:
    openings = bars.returns[bars.after_closure & (bars.minute == 0)]
    return len(openings) > 1 and bool(np.isnan(openings).all())


def across_holes(bars: AlignedBars) -> History:
    """The bars, with the whole move since a symbol's last price after each run of missing bars.

    With c the variance of a closure in bars, the variance of that move is this many of its bar's:

        span = (1 + missing bars + c·closures) / (1 + c if the bar follows a closure, else 1)
    """
    before = _seen_before(bars)
    missed, closures = _gaps(bars, before)
    bridged = (missed > 0) & (before != NO_ROW)
    if nights_were_dropped(bars):
        # The user wants no night's return, so none comes back among missing bars.
        bridged &= bars.day[before] == bars.day[:, None]

    last_prices = np.take_along_axis(bars.prices, before, axis=0)
    moves = np.log(bars.prices / last_prices)
    returns = np.where(bridged & np.isfinite(moves), moves, bars.returns)

    closure_variance = CLOSURE / bars.step
    whole_variance = 1 + missed + closure_variance * closures
    own_variance = np.where(bars.after_closure[:, None], 1 + closure_variance, 1)
    spans = np.where(bridged, np.maximum(whole_variance / own_variance, 1), 1.0)
    return History.of(bars, returns, spans)


@dataclass(frozen=True)
class InformationSet:
    """The bars that all the symbols have, and those that only some have, with NaN for the rest."""

    common: AlignedBars
    partial: AlignedBars | None

    @classmethod
    def of(cls, bars: Bars) -> Self:
        common = history_of(bars)
        return cls(common, partial_of(bars, common))

    def in_order_of(self, names: Sequence[str]) -> Self:
        """The same bars with the symbols in the order of `names`, if all are among those."""
        symbols = self.common.symbols
        place_of = {name: place for place, name in enumerate(names)}
        if not set(symbols) <= place_of.keys():
            return self
        order = np.argsort([place_of[symbol] for symbol in symbols])
        partial = None if self.partial is None else self.partial.columns(order)
        return replace(self, common=self.common.columns(order), partial=partial)

    @cached_property
    def every(self) -> AlignedBars:
        """The common bars and the partial ones, in order of time."""
        if self.partial is None:
            return self.common
        added = self.partial.rows(np.asarray(self.partial.present.any(axis=1)))
        arrays: dict[str, Any] = {
            name: np.concatenate([values, added.arrays[name]])
            for name, values in self.common.arrays.items()
        }
        order = np.argsort(arrays["time"], kind="stable")
        return replace(self.common, **arrays).rows(order)

    def to_fit(self) -> AlignedBars:
        """The rows of a fit or a forecast: all but a pair's short gaps, which it bridges as one."""
        every = self.every
        if len(every) == len(self.common):
            return every
        if not len(self.common) and not _is_away(every).any(axis=1).all():
            # They were all listed at once, so their bars must be on different grids.
            return self.common
        if len(every.symbols) > 2:
            return every
        return every.rows(np.all(every.present | _is_halted(every), axis=1))

    def to_test(self, weights: Array) -> AlignedBars:
        """The rows of a backtest: those of a fit in which most of the gross position is listed.

        Of two holdings, neither may be halted.
        """
        bars = self.to_fit()
        if not len(bars):
            return bars
        held = weights != 0
        if held.sum() == 2:
            return bars.rows(~np.any(_is_halted(bars)[:, held], axis=1))
        gross = np.abs(weights)
        return bars.rows(~_is_away(bars) @ gross > gross.sum() / 2)

    def doubts_of_stale(self, chosen: Array) -> list[str]:
        """A warning of the `chosen` symbols that lack the last day of bars, or the last five.

        If they all lack the last bar, it names them all, since their next bar is past.
        """
        every = self.every
        last_rows = last_seen(every)[-1]
        lacking = len(every) - 1 - last_rows
        is_stale = chosen & (lacking >= min(every.bars_a_day, SILENT_BARS))
        if lacking[chosen].all():
            is_stale = chosen
        if not is_stale.any():
            return []

        ends = [
            f"{every.symbols[column]} (to {_start_of(every, last_rows[column])})"
            for column in np.flatnonzero(is_stale)
        ]
        return [
            f"The bars run to {_start_of(every, -1)}, but are stale for {', '.join(ends)}. The "
            "forecast knows nothing of a stale symbol since its last price. Bring its file up to "
            "date."
        ]


def _start_of(bars: AlignedBars, row: int) -> str:
    """A daily bar's day, or another's start in the exchange's zone."""
    from levycore.market.place.sessions import sessions_around

    if bars.bar_minutes == DAILY:
        return str(bars.day[row].astype("M8[D]"))
    start = int(bars.time[row])
    return sessions_around(bars.calendar, start, start).show(start)
