"""Bars and returns in regular hours, with a log of everything that was left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from levycore.market.bars.adjusted import with_adjustments
from levycore.market.bars.cleaning_log import CleaningLog, rows_in_the_file
from levycore.market.bars.closed_days import (
    calendar_warning,
    is_of_every_day,
    on_closed_days,
    without_closed_days,
)
from levycore.market.bars.counts import likely_counts, with_unknown_volumes
from levycore.market.bars.filler import repeats, without_filler
from levycore.market.bars.grid import aggregate, ends_of, is_busy, known_volumes, sound_bars
from levycore.market.bars.hours import hours_warning
from levycore.market.bars.last_bar import finished, warn_of_a_thin_last_bar, warn_of_idle_days
from levycore.market.bars.ranges import ranges_by, with_sound_ranges
from levycore.market.bars.series import CODE_BASE, Rows, SymbolBars
from levycore.market.bars.splits import warn_of_splits
from levycore.market.bars.strays import without_strays
from levycore.market.options import DAILY, CleanOptions, DataError
from levycore.market.place.sessions import Sessions, nanoseconds, sessions_around
from levycore.market.place.stamps import DAY, MINUTE, to_wall
from levycore.market.place.window import OUTSIDE
from levycore.market.raw import Array

# A day counts as a half day below this share of the longest.
HALF_DAY_BELOW = 0.85


def _regular_rows(rows: pd.DataFrame, end_of_day: str, cleaning: CleaningLog) -> pd.DataFrame:
    """Rows inside regular hours. `used` is False for one that `end_of_day: last` takes out."""
    sessions = cleaning.sessions
    times = rows["time"].to_numpy()
    stretch = sessions.nearest(times)
    inside = sessions.within(times, stretch)
    stub = (times == sessions.closes[stretch]) & sessions.ends_day[stretch]
    days = sessions.days[stretch]
    last = np.append(days[1:] != days[:-1], True) & (end_of_day == "last")
    cleaning.note_rows("dropped", rows[last], "the day's last row (end_of_day: last)")
    keeps_stubs = end_of_day == "none"
    cleaning.note_rows(
        "kept" if keeps_stubs else "dropped", rows[stub & ~last], "stub at the close"
    )
    cleaning.note_rows("dropped", rows[~inside & ~stub & ~last], "outside regular hours")
    kept = inside | stub if keeps_stubs else inside
    return rows.assign(stretch=stretch, stub=stub, used=~last)[kept]


def _by_day(grid: pd.DataFrame, sound: Array) -> tuple[pd.DataFrame, Array]:
    """One bar for each trading day, from one for each of its stretches.

    Every day counts as a whole one.
    """
    rules = {"time": "first", "stretch": "last", "price": "last", "trades": "sum", "sound": "all"}
    rules |= {"day_kind": "first", "unknown": "sum", "covered": "sum"}
    if "split" in grid:
        rules["split"] = "first"
    days = grid.assign(sound=sound).groupby("day", as_index=False).agg(rules)
    if "high" in grid:
        days = days.join(ranges_by(grid["day"].to_numpy(), grid), on="day")
    return days.assign(length=DAY, stub=False), days["sound"].to_numpy()


def _window(rows: Rows, options: CleanOptions) -> tuple[Array, Sessions]:
    times = rows.columns["time"]
    calendar = options.schedule
    start = options.start
    end = options.end
    bounds = [times[0], times[-1], *(nanoseconds(day) for day in (start, end) if day)]
    sessions = sessions_around(calendar, min(bounds), max(bounds))
    stretch = sessions.nearest(times)
    days = sessions.days[stretch]
    traded = days[sessions.within(times, stretch)]
    file = rows.sources[0].file
    found = f"{file} runs from {sessions.show(times[0])} to {sessions.show(times[-1])}"
    if not traded.size:
        raise DataError(
            f"{found}, with no row in the regular hours of {calendar}. Check `calendar` and "
            "`timezone`."
        )
    first = np.datetime64(start or traded[0])
    last = np.datetime64(end or traded[-1])
    if not np.any((traded >= first) & (traded <= last)):
        raise DataError(
            f"the window from {start or 'the start'} to {end or 'the end'} is empty: {found}. "
            "Change `start` and `end`."
        )
    in_window = (days >= first) & (days <= last)
    # A row on a closed day is cleaning's to count, even where the nearest session is not in the
    # window.
    closed = np.flatnonzero(on_closed_days(times, rows.columns["width"], sessions))
    dates = to_wall(times[closed], sessions.zone).astype("M8[ns]").astype("M8[D]")
    wanted = np.ones(closed.size, bool)
    if start:
        wanted &= dates >= first
    if end:
        wanted &= dates <= last
    in_window[closed] |= wanted
    return in_window, sessions.between(first, last)


def _note_left_out(read: Rows, outside: pd.DataFrame, cleaning: CleaningLog) -> None:
    """Note what reading dropped, and the rows `outside` the window.

    Reading may have dropped some of those already.
    """
    for reason, count in sorted(read.dropped.items()):
        if reason == OUTSIDE:
            count += rows_in_the_file(outside)
        cleaning.add("dropped", "rows", count, reason)
    if OUTSIDE not in read.dropped:
        cleaning.note_rows("dropped", outside, OUTSIDE)


def _sound_rows(
    rows: pd.DataFrame, minutes: int, end_of_day: str, adjust: bool, cleaning: CleaningLog
) -> pd.DataFrame:
    """The rows in regular hours, with the prices that bars are made from."""
    rows = _regular_rows(rows, end_of_day, cleaning)
    rows = without_filler(rows, cleaning)
    rows = with_unknown_volumes(rows)
    if adjust:
        rows = with_adjustments(rows, cleaning)
    rows = with_sound_ranges(rows, cleaning)
    rows = without_strays(rows, minutes, cleaning)
    return rows.assign(stub=False) if minutes == DAILY else rows


def _day_minutes(grid: pd.DataFrame) -> pd.Series:
    """For each bar, the minutes of its day. A stub adds none."""
    lengths = grid["length"].mask(grid["stub"], 0)
    return lengths.groupby(grid["day"]).transform("sum") // MINUTE


def _day_kind(grid: pd.DataFrame) -> pd.Series:
    """For each bar, a code that is the same for days of the same hours and bars.

    It is made from the minutes of the day and of its first bar, which may change with the clocks.
    """
    first_length = grid["length"].groupby(grid["day"]).transform("first") // MINUTE
    return _day_minutes(grid) * CODE_BASE + first_length


def _with_returns(
    grid: pd.DataFrame, sound: Array, minutes: int, file: str, cleaning: CleaningLog
) -> pd.DataFrame:
    """The bars that are kept, with their returns and their places in the day."""
    grid["return"] = np.log(grid["price"].where(sound)).diff()
    grid["after_closure"] = (grid["time"] > ends_of(grid).shift(fill_value=0)) & ~grid["stub"]
    # A day's return always holds a night, so none is set apart for that.
    grid["after_closure"] &= minutes < DAILY
    grid["minute"] = (grid["time"] - grid["time"].groupby(grid["day"]).transform("min")) // MINUTE
    grid["day_minutes"] = _day_minutes(grid)
    short = grid["length"] < minutes * MINUTE
    cut = short & (ends_of(grid) == cleaning.sessions.closes[grid["stretch"]])
    short_first = sound & short & ~cut
    cleaning.note("kept", "bars", grid["time"][short_first], "short first bar, as in the file")
    cleaning.note("dropped", "bars", grid["time"][sound & cut], "cut short by the close")
    bars = grid[sound & ~cut].reset_index(drop=True)
    if bars.empty:
        raise DataError(
            f"{file} gives no whole {minutes}-minute bar. Lower `bar_minutes`, or export more."
        )
    half_days = bars[bars["day_minutes"] < HALF_DAY_BELOW * bars["day_minutes"].max()]
    cleaning.note("kept", "days", half_days.groupby("day")["time"].min(), "half day")
    reason = "no bar just before: the first bar, or a hole"
    cleaning.note("dropped", "returns", bars["time"][bars["return"].isna()], reason)
    return bars


def clean(read: Rows, minutes: int, options: CleanOptions) -> SymbolBars:
    """One symbol's bars of this size, with the log of what was dropped on the way."""
    in_window, sessions = _window(read, options)
    if np.any(read.columns["width"] == DAY):
        # A day's row is neither a stub nor the last of several.
        sessions = sessions.whole_days()
        options = replace(options, end_of_day="after_close")
    elif minutes < DAILY:
        sessions = sessions.following(read.columns["time"], read.columns["width"])
    rows = pd.DataFrame(read.columns).assign(repeat=repeats(read.columns))
    cleaning = CleaningLog(sessions, read.clock, warnings=list(read.warnings))
    _note_left_out(read, rows[~in_window], cleaning)
    span = int(rows["time"].iloc[0]), int(rows["time"].iloc[-1] + rows["width"].iloc[-1])
    rows = rows[in_window]
    rows = rows.assign(count=likely_counts(rows, sessions))
    every_day = is_of_every_day(rows, sessions)
    on_open_days = without_closed_days(rows, every_day, cleaning)
    regular = _sound_rows(on_open_days, minutes, options.end_of_day, not read.unadjusted, cleaning)
    grid = aggregate(regular, sessions, minutes)
    other_market = "" if options.hours else hours_warning(rows, sessions, options.calendar)
    if not other_market and not every_day:
        other_market = calendar_warning(rows, sessions, options.schedule)
    over = np.ones(len(grid), bool)
    if not read.synthetic:
        over = finished(grid, minutes == DAILY, int(read.columns["time"][-1]), cleaning)
    sound = np.zeros(len(grid), bool)
    if grid["covered"][over].any():
        sound[over] = sound_bars(
            grid[over], regular, span, minutes == DAILY, cleaning, other_market
        )
    grid["day_kind"] = _day_kind(grid)
    if minutes == DAILY:
        grid, sound = _by_day(grid, sound)

    file = read.sources[0].file
    bars = _with_returns(grid, sound, minutes, file, cleaning)
    bars["trades"] = known_volumes(bars, is_busy(regular), file, cleaning)
    warn_of_a_thin_last_bar(bars, span[1], cleaning)
    warn_of_idle_days(bars, rows, cleaning)
    warn_of_splits(bars, cleaning)
    if options.overnight == "drop" and minutes < DAILY:
        opening = (bars["minute"] == 0) & bars["return"].notna()
        cleaning.note("dropped", "returns", bars["time"][opening], "overnight (overnight: drop)")
        bars.loc[opening, "return"] = np.nan
    cleaning.add("kept", "bars", len(bars), "in the study", sessions.show(bars["time"][0]))
    names = ["time", "day", "minute", "day_minutes", "day_kind", "price", "trades", "after_closure"]
    return SymbolBars(
        **{name: bars[name].to_numpy() for name in names},
        high=bars["high"].to_numpy() if "high" in bars else None,
        low=bars["low"].to_numpy() if "low" in bars else None,
        length=bars["length"].to_numpy() / MINUTE,
        returns=bars["return"].to_numpy(),
        clock=read.clock,
        calendar=options.schedule,
        zone=sessions.zone,
        synthetic=read.synthetic,
        sources=read.sources,
        account=cleaning.entries,
        warnings=cleaning.warnings,
        every_day=every_day,
    )
