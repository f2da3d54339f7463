"""Which trading day each daily row belongs to.

A stamp may be a plain date, or any hour of its day, of the evening before or of the morning after.
One row cannot show which, but weekends and holidays do, so all of a symbol's daily rows are judged
together.
"""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd

from levycore.market.options import ReadOptions
from levycore.market.place.sessions import Sessions, nanoseconds
from levycore.market.place.stamps import DAY, HOUR, NOT_A_TIME, StampedRows, to_utc, to_wall
from levycore.market.raw import Array
from levycore.market.recognise.vendors import FIRST_EVENING_STAMP, NEW_YORK

EVENING = 18 * HOUR
# Dates are moved by a day only if that leaves at most this share of the rows that were on closed
# days.
CLEARLY_FEWER = 0.25
# With more than this share of its rows on closed days, a file is of another calendar.
MOST_ON_CLOSED_DAYS = 0.1
# A symbol that has this share of all dates, weekends too, trades every day.
NEARLY_EVERY_DAY = 0.9
LONGEST_USUAL_GAP = 4 * DAY
# Day 0 is a Thursday.
WEEKDAY_OF_DAY_0 = calendar.THURSDAY


def _exchange_clock(times: Array, aware: Array, sessions: Sessions, zone: str | None) -> Array:
    """The stamps as the exchange's clock shows them.

    A plain date needs no zone, and stays as it is.
    """
    instants = np.where(aware, times, NOT_A_TIME)
    if zone:
        instants = np.where(~aware & (times % DAY != 0), to_utc(times, zone), instants)
    return np.where(instants == NOT_A_TIME, times, to_wall(instants, sessions.zone))


def _stamped_as_massive_does(clock: Array, aware: Array, zone: str) -> bool:
    """Whether these evening stamps are Massive's, which are of the next day.

    A file too short to hold a weekend cannot show that.
    """
    since = clock - nanoseconds(FIRST_EVENING_STAMP)
    at_its_hour = (since >= 0) & (since % DAY == 0)
    return zone == NEW_YORK and bool(np.all(aware & at_its_hour))


def _dates_at(clock: Array, aware: Array, sessions: Sessions) -> Array:
    """The trading day of each time on the exchange's clock, in days since 1970.

    Where a day opens on the evening before, as in FX, that evening belongs to it.
    """
    whole = sessions.whole_days()
    lead = int(np.median(whole.day_numbers * DAY - to_wall(whole.opens, whole.zone)))
    if lead > 0:
        return (clock + lead) // DAY
    dates = clock // DAY
    evening = clock % DAY >= EVENING
    if _stamped_as_massive_does(clock[evening], aware[evening], sessions.zone):
        dates[evening] += 1
    return dates


def dates_as_stamped(times: Array, aware: bool, sessions: Sessions, zone: str | None) -> Array:
    """Each stamp's day since 1970, without the evidence of other rows. It may be a day off."""
    are_aware = np.full(times.size, aware)
    clock = _exchange_clock(times, are_aware, sessions, zone)
    return np.where(times % DAY == 0, times // DAY, _dates_at(clock, are_aware, sessions))


def _better_shift(
    dates: Array, tables: Array, chosen: Array, sessions: Sessions, shifts: Sequence[int]
) -> int:
    """The days by which the `chosen` rows clearly fit the calendar better, or 0."""
    closed = np.sum(~np.isin(dates[chosen], sessions.day_numbers))
    if not closed:
        return 0
    others = pd.MultiIndex.from_arrays([tables[~chosen], dates[~chosen]])
    for shift in shifts:
        moved = dates[chosen] + shift
        taken = pd.MultiIndex.from_arrays([tables[chosen], moved]).isin(others)
        if np.sum(taken | ~np.isin(moved, sessions.day_numbers)) <= CLEARLY_FEWER * closed:
            return shift
    return 0


def trades_every_day(times: Array, closed: Array) -> bool:
    """Whether a symbol trades on every day of the week.

    `times` are those of its daily rows that have trading, and `closed` marks the closed days.
    """
    if closed.sum() <= MOST_ON_CLOSED_DAYS * closed.size:
        return False
    return bool(np.unique(times).size >= NEARLY_EVERY_DAY * (np.ptp(times) / DAY + 1))


def _refuse_longer_bars(table: StampedRows, times: Array) -> None:
    gaps = np.diff(np.unique(times))
    if gaps.size and np.median(gaps) > LONGEST_USUAL_GAP:
        problem = "and the rows stand a week or more apart. Export daily bars, or finer ones."
        table.refuse(0, problem)


class DailyRows:
    """The daily rows of several tables, one table after another, to be dated together."""

    def __init__(
        self, tables: Sequence[StampedRows], sessions: Sessions, options: ReadOptions
    ) -> None:
        self.tables = tables
        self.sessions = sessions.whole_days()
        self.options = options
        self.table = np.repeat(np.arange(len(tables)), [table.times.size for table in tables])
        self.times = np.concatenate([table.times for table in tables])
        # Some vendors fill closed days with rows that have no trading.
        self.traded = np.concatenate([table.trades for table in tables]) > 0

    def _refuse(self, row: int, problem: str) -> None:
        first_of_its_table = np.searchsorted(self.table, self.table[row])
        self.tables[self.table[row]].refuse(int(row - first_of_its_table), problem)

    def _dates(self) -> Array:
        aware = np.array([table.zone_kind != "naive" for table in self.tables])[self.table]
        labels = [self.options.bar_label or table.layout.stated_label for table in self.tables]
        marks_the_end = (np.array(labels) == "end")[self.table]
        clock = _exchange_clock(self.times, aware, self.sessions, self.options.timezone)
        timed = clock % DAY != 0
        timed_dates = _dates_at(clock - marks_the_end, aware, self.sessions)
        dates = np.where(timed, timed_dates, clock // DAY)
        kinds = [timed & (clock % DAY >= EVENING), timed & (clock % DAY < EVENING)]
        shifts = [1, -1]
        if not np.any(self.times[timed] % DAY):
            # These are dates that were saved as midnights in UTC, unless they mark the end of the
            # day before.
            dates = np.where(timed, self.times // DAY, dates)
            kinds = [timed]
            shifts = [-1]
        if self.sessions.round_the_clock:
            dates -= marks_the_end & (self.times % DAY == 0)
        traded = self.traded
        tables = self.table[traded]
        for kind in kinds:
            dates[kind] += _better_shift(dates[traded], tables, kind[traded], self.sessions, shifts)
        return dates

    def _require_trading_days(self, dates: Array) -> None:
        closed = ~np.isin(dates, self.sessions.day_numbers) & self.traded
        if closed.mean() <= MOST_ON_CLOSED_DAYS:
            return
        if trades_every_day(dates[self.traded] * DAY, closed[self.traded]):
            # It may be a coin beside a stock, which only all the symbols together can show.
            return
        shift = _better_shift(dates, self.table, self.traded, self.sessions, [1, -1])
        if shift:
            weekdays = (dates[self.traded] + shift + WEEKDAY_OF_DAY_0) % 7
            extremes = np.quantile(weekdays, [0, 1]).astype(int)
            first, last = (calendar.day_name[(day - shift) % 7] for day in extremes)
            fault, remedy = ("early", "forward") if shift > 0 else ("late", "back")
            self._refuse(
                int(np.argmax(closed)),
                f"which is no trading day: the dates run from {first} to {last}, a day {fault}. "
                f"Saving midnights in another zone does that. Move each date {remedy} a day, "
                "or if the market does trade on those days, set `calendar`.",
            )
        closed &= ~self.sessions.open_on_the_eve(self.sessions.midnights(dates))
        if closed.mean() > MOST_ON_CLOSED_DAYS:
            problem = (
                "which is no trading day, like many of the file's dates. Set `calendar` to the "
                "market's own."
            )
            self._refuse(int(np.argmax(closed)), problem)

    def starts(self) -> list[Array]:
        """For each table, the open of each row's day.

        A closed day gets its midnight, which is in no session.
        """
        for table in self.tables:
            if table.times.size > 2:
                _refuse_longer_bars(table, table.times)
        _refuse_longer_bars(self.tables[0], self.times)
        dates = self._dates()
        days = self.sessions.day_numbers
        self._require_trading_days(dates)
        places = np.minimum(np.searchsorted(days, dates), days.size - 1)
        is_open = days[places] == dates
        starts = np.where(is_open, self.sessions.opens[places], self.sessions.midnights(dates))
        return np.split(starts, np.flatnonzero(np.diff(self.table)) + 1)
