"""Several symbols' bars side by side, as pandas objects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from levycore.clocks import TRADES
from levycore.compat.bars import bars_state
from levycore.market.bars.aligned import AlignedBars, align, left_out
from levycore.market.bars.cautions import as_lines, uneven_ends
from levycore.market.bars.instants import instants, require_zone
from levycore.market.bars.partial import (
    AFTER,
    BEFORE,
    as_frame,
    belonging_to,
    from_a_date,
    times_without,
    without_trailing,
)
from levycore.market.bars.series import MANY_BARS_LOST, Entry, SymbolBars
from levycore.market.options import DataError, size_in_words

if TYPE_CHECKING:
    import pandas as pd

# The fields with a row for each common bar.
BY_BAR = ("trades", "returns", "prices", "highs", "lows", "overnight", "day", "minute")


@dataclass(frozen=True, repr=False)
class Bars:
    """The bars that all the symbols have, as `read_bars` returns them.

    These are the common bars. What you see here is all that a forecast knows, whether you cut the
    bars by a slice or cut their frames by hand.

    Attributes:
        trades, returns, prices: DataFrames with a column for each symbol, indexed by the bars'
            starts in the exchange's zone. Trades are plain counts or volumes, and NaN where they
            are not known. Returns are log returns from close to close, and NaN where one would
            span missing bars.
        highs, lows: DataFrames like `prices`, or None if no symbol's input has them. They are NaN
            for a bar or a symbol without sound ones.
        clock: What `trades` holds: "trades" or "volume". With "none", it is all NaN.
        overnight: Whether each bar's return spans a closure: a night, a weekend or a lunch break.
            It is False for daily bars, where that is the rule.
        day, minute: Each bar's trading day, and its start in minutes after that day's open.
        partial: The bars that only some of the symbols have, which forecasts take in, or None. It
            is a DataFrame indexed by time, with a row for each symbol's bar: its `symbol`,
            `trades`, `return`, `price`, `overnight`, `day`, `minute` and `length`, its `high` and
            `low` where the input has them, and the starts of the common bars on either side,
            `common_before` and `common_after`. One is NaT for a row before the first common bar or
            after the last. A row stays only while the common bars that it names are in `trades`. A
            slice with a stop also drops the rows after the last, and one from a date those before
            that date.
        step: The length of a whole bar in trading days, such as 1/13.
        short: The minutes of each bar that is not whole, by its start. `length` follows from it.
        bar_minutes, calendar, hours: As they were given.
        cleaning: What was dropped, kept or replaced for each symbol, and why.
        inputs: Each file, and how it was read.
        warnings: What should be checked before the bars are trusted.
        synthetic: Whether the files are marked as the study's synthetic stand-in.

    Example:
        >>> bars = lc.read_bars("results/stand_in", "CSCO", 30)
        >>> bars["2014-09-02":"2014-09-03"]
        <26 30-minute synthetic bars of CSCO, 2014-09-02 to 2014-09-03>
    """

    trades: pd.DataFrame
    returns: pd.DataFrame
    prices: pd.DataFrame
    overnight: pd.Series
    day: pd.Series
    minute: pd.Series
    step: float
    bar_minutes: int
    calendar: str
    cleaning: pd.DataFrame
    inputs: pd.DataFrame
    warnings: list[str]
    synthetic: bool
    hours: str | None = None
    clock: str = TRADES
    highs: pd.DataFrame | None = None
    lows: pd.DataFrame | None = None
    partial: pd.DataFrame | None = None
    short: dict[pd.Timestamp, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "partial", belonging_to(self.partial, self.trades))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(bars_state(state))

    @property
    def length(self) -> pd.Series:
        """Each bar's length in trading days.

        It is `step`, but for a short first bar such as 09:30 to 10:00.
        """
        import pandas as pd

        minutes = np.full(len(self), float(self.bar_minutes))
        if self.short:
            require_zone(self.trades, "bars.trades")
            short = {start.value: length for start, length in self.short.items()}
            starts = pd.Series(instants(self.trades.index))
            minutes = starts.map(short).fillna(self.bar_minutes).to_numpy(float)
        return pd.Series(minutes / self.bar_minutes * self.step, self.trades.index, name="length")

    def __len__(self) -> int:
        return len(self.trades)

    def __getitem__(self, rows: Any) -> Bars:
        """A slice of the bars, by position or by date.

        For example, `bars[:500]` or `bars["2024-01":"2024-06"]`.
        """
        if not isinstance(rows, slice) or rows.step not in (None, 1):
            raise TypeError(
                "take a range of bars, such as bars[:500]; for one symbol, use bars.trades[symbol]"
            )
        frames = {name: getattr(self, name) for name in BY_BAR}
        chosen = {name: frame[rows] for name, frame in frames.items() if frame is not None}
        if chosen["day"].empty:
            raise ValueError(f"there are no bars from {rows.start} to {rows.stop} in {self!r}")
        partial = from_a_date(self.partial, rows.start)
        if rows.stop is not None:
            partial = without_trailing(partial)
        return replace(self, **chosen, partial=partial)

    def __repr__(self) -> str:
        kind = "synthetic bars" if self.synthetic else "bars"
        if self.day.empty and self.partial is not None:
            return f"<{kind} of {', '.join(self.trades.columns)}, with none that all have>"
        if self.day.empty:
            return f"<no {kind}>"
        text = (
            f"{len(self):,} {size_in_words(self.bar_minutes)} {kind} of "
            f"{', '.join(self.trades.columns)}, {self.day.iloc[0]:%Y-%m-%d} to "
            f"{self.day.iloc[-1]:%Y-%m-%d}"
        )
        partial = belonging_to(self.partial, self.trades)
        earlier = times_without(BEFORE, partial)
        if earlier:
            text += f", after {len(earlier):,} that only some have, from {earlier[0]:%Y-%m-%d}"
        later = times_without(AFTER, partial)
        if later:
            text += f", then {len(later):,} that only some have, to {later[-1]:%Y-%m-%d %H:%M}"
        return f"<{text}>"


def _cleaning(series: Mapping[str, SymbolBars], partial: AlignedBars) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for (symbol, bars), present in zip(series.items(), partial.present.T):
        entries = list(bars.account)
        lost = partial.time[present]
        if lost.size:
            when = f"{pd.Timestamp(lost[0], tz=bars.zone):%Y-%m-%d %H:%M}"
            reason = "another symbol has no such bar"
            entries.append(Entry("dropped", lost.size, "bars", reason, when))
        rows += [{"symbol": symbol, **asdict(entry)} for entry in entries]
    return pd.DataFrame(rows)


def _warnings(series: Mapping[str, SymbolBars], common: AlignedBars) -> list[str]:
    """The warnings of all the symbols, with those about the bars that they do not share.

    A symbol that begins late or ends early is named itself, so its partners are not.
    """
    uneven = uneven_ends(series)
    first = max(bars.time[0] for bars in series.values())
    last = min(bars.time[-1] for bars in series.values())
    warnings = []
    for symbol, bars in series.items():
        warnings += [(symbol, warning) for warning in (*uneven[symbol], *bars.warnings)]
        own = np.sum((bars.time >= first) & (bars.time <= last))
        lost = own - len(common)
        if lost > MANY_BARS_LOST * own:
            warning = f"{lost:,} bars are left out, since another symbol does not have them."
            warnings.append((symbol, warning))
    lines = as_lines(warnings)
    if not len(common):
        lines.append(
            "the symbols have no bar in common, so the frames are empty and all bars are in "
            "`partial`. Forecasts and backtests read them there. For other fits, read fewer "
            "symbols."
        )
    return lines


def _are_linked(series: Mapping[str, SymbolBars]) -> bool:
    """Whether one symbol ends before another begins, and a third has bars of both."""
    first_to_end = min(series.values(), key=lambda bars: bars.time[-1])
    last_to_begin = max(series.values(), key=lambda bars: bars.time[0])
    if first_to_end.time[-1] >= last_to_begin.time[0]:
        return False
    edges = [first_to_end.time[-1], last_to_begin.time[0]]
    return any(np.isin(edges, bars.time).all() for bars in series.values())


def side_by_side(series: Mapping[str, SymbolBars], minutes: int) -> Bars:
    """The symbols' bars as one `Bars`."""
    import pandas as pd

    if all(bars.every_day for bars in series.values()):
        raise DataError(next(iter(series.values())).calendar_fault)
    common = align(series, minutes)
    if not len(common) and not _are_linked(series):
        raise DataError(
            f"the symbols have no bar in common: {common.provenance}. Export the same days, or "
            "read them one by one."
        )
    index = pd.to_datetime(common.time, utc=True).tz_convert(common.zone).rename("time")
    partial = left_out(series, common)
    calendar, _, hours = common.calendar.partition(" ")
    is_short = common.shares < 1
    inputs = [
        {"symbol": symbol, **asdict(source)}
        for symbol, bars in series.items()
        for source in bars.sources
    ]

    trades = common.trades
    if np.all(trades == np.rint(trades)) and trades.max(initial=0) < np.iinfo(np.int64).max:
        trades = trades.astype(np.int64)
    return Bars(
        trades=pd.DataFrame(trades, index, list(series)),
        returns=pd.DataFrame(common.returns, index, list(series)),
        prices=pd.DataFrame(common.prices, index, list(series)),
        highs=None if common.highs is None else pd.DataFrame(common.highs, index, list(series)),
        lows=None if common.lows is None else pd.DataFrame(common.lows, index, list(series)),
        overnight=pd.Series(common.after_closure, index, name="overnight"),
        day=pd.Series(common.day, index, name="day"),
        minute=pd.Series(common.minute, index, name="minute"),
        step=common.step,
        bar_minutes=minutes,
        calendar=calendar,
        hours=hours or None,
        clock=common.clock.name,
        cleaning=_cleaning(series, partial),
        inputs=pd.DataFrame(inputs),
        warnings=_warnings(series, common),
        synthetic=common.synthetic,
        partial=as_frame(partial, index),
        short=dict(zip(index[is_short], common.length[is_short].tolist())),
    )
