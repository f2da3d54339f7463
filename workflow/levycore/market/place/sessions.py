"""When an exchange is open, and the grid of bars that follows each opening."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from levycore.market.options import DataError
from levycore.market.place.stamps import DAY, MINUTE
from levycore.market.raw import Array
from levycore.market.recognise.vendors import NEW_YORK

MARGIN_DAYS = 12


@dataclass(frozen=True)
class Sessions:
    """Unbroken stretches of trading, in UTC nanoseconds. A day with a lunch break has two."""

    zone: str
    opens: Array
    closes: Array
    days: Array
    # The length of each stretch's first bar where a file has it short, and else 0.
    first_lengths: Array | int = 0

    @property
    def round_the_clock(self) -> bool:
        return bool(np.all(self.opens[1:] == self.closes[:-1]))

    @property
    def continuous(self) -> bool:
        """Whether the market is open nearly all day.

        Its busy hours then say little about a file's stamps.
        """
        return bool(np.median(self.closes - self.opens) > 0.9 * DAY)

    @property
    def ends_day(self) -> Array:
        return np.append(self.days[1:] != self.days[:-1], True)

    @property
    def day_numbers(self) -> Array:
        """The days, counted from 1970."""
        return self.days.astype("M8[D]").view(np.int64)

    def midnights(self, day_numbers: Array) -> Array:
        dates = pd.DatetimeIndex((day_numbers * DAY).view("M8[ns]"))
        return dates.tz_localize(self.zone, ambiguous=False, nonexistent="shift_forward").asi8

    def next_open(self, times: Array) -> Array:
        """The first open after each time, or the last open if there is none."""
        following = np.minimum(np.searchsorted(self.opens, times, "right"), self.opens.size - 1)
        return self.opens[following]

    def open_on_the_eve(self, midnights: Array) -> Array:
        """For the midnights of closed days, whether the next day's session opens on that date."""
        wait = self.next_open(midnights) - midnights
        return (wait > 0) & (wait < DAY)

    def last_opened(self, times: Array) -> Array:
        """The index of the last stretch that opened by each time, or else of the first."""
        return np.maximum(np.searchsorted(self.opens, times, "right") - 1, 0)

    def nearest(self, times: Array) -> Array:
        """The index of the stretch that is nearest to each time."""
        return np.searchsorted((self.closes[:-1] + self.opens[1:]) // 2, times, "right")

    def within(self, times: Array, stretch: Array) -> Array:
        """Whether each time lies in its stretch. The close itself does not."""
        return (times >= self.opens[stretch]) & (times < self.closes[stretch])

    def between(self, first: np.datetime64, last: np.datetime64) -> "Sessions":
        chosen = (self.days >= first) & (self.days <= last)
        return Sessions(self.zone, self.opens[chosen], self.closes[chosen], self.days[chosen])

    def whole_days(self) -> "Sessions":
        """The sessions with one stretch a day, over any lunch break."""
        last = self.ends_day
        return Sessions(self.zone, self.opens[np.roll(last, 1)], self.closes[last], self.days[last])

    def show(self, time: int) -> str:
        return f"{pd.Timestamp(int(time), tz='UTC').tz_convert(self.zone):%Y-%m-%d %H:%M}"

    def time_of_day(self, time: int) -> str:
        return self.show(time).split()[1]

    def grid(self, minutes: int) -> pd.DataFrame:
        """Every bar's start, length and stretch.

        The first and the last bar of a stretch may be short.
        """
        width = minutes * MINUTE
        anchors = self.opens - (-self.first_lengths) % width
        counts = -((anchors - self.closes) // width)
        stretch = np.repeat(np.arange(counts.size), counts)
        position = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[stretch]
        ends = anchors[stretch] + (position + 1) * width
        starts = np.maximum(ends - width, self.opens[stretch])
        lengths = np.minimum(ends, self.closes[stretch]) - starts
        return pd.DataFrame({"time": starts, "length": lengths, "stretch": stretch})

    def following(self, times: Array, widths: Array | int) -> "Sessions":
        """The sessions with the short first bars that bars of these widths and edges imply.

        For example, 10:00 shows a first bar of 30 minutes.
        """
        stretch = self.last_opened(times)
        inner = (times > self.opens[stretch]) & (times < self.closes[stretch])
        phases = ((times - self.opens[stretch]) % widths)[inner]
        if not phases.any():
            return self
        # The median passes over a stamp that is off the grid.
        first_lengths = pd.Series(phases).groupby(stretch[inner]).quantile(interpolation="lower")
        first_lengths = first_lengths.reindex(range(self.opens.size))
        # A stretch without rows is taken to be like that of the day before, or failing that the day
        # after.
        first_lengths = first_lengths.groupby(self.ends_day).ffill().groupby(self.ends_day).bfill()
        return replace(self, first_lengths=first_lengths.fillna(0).to_numpy(np.int64))


@cache
def _covered_days(calendar: str) -> tuple[float, float]:
    """The first and last days that a calendar covers, counted from 1970.

    Some calendars know their holidays for certain years only.
    """
    import exchange_calendars

    loaded = exchange_calendars.get_calendar(calendar)
    first = loaded.bound_min()
    last = loaded.bound_max()
    first_day = -np.inf if first is None else first.value // DAY
    last_day = np.inf if last is None else last.value // DAY
    return first_day, last_day


def _at_hours(days: pd.DatetimeIndex, hours: str, zone: str) -> pd.DataFrame:
    """Each day's opens and closes in turn.

    A time that is not before the next one is on the day before, as in FX.
    """
    edges = [pd.Timedelta(f"{time}:00") for time in re.findall(r"[\d:]+", hours)]
    for k in reversed(range(len(edges) - 1)):
        if edges[k] >= edges[k + 1]:
            edges[k] -= pd.Timedelta(days=1)
    if edges[-1] - edges[0] > pd.Timedelta(days=1) or edges != sorted(set(edges)):
        raise DataError(
            f"`hours` cannot be {hours!r}. List the stretches of one day in order, with gaps "
            "between them."
        )
    columns = {}
    for k, edge in enumerate(edges):
        local = (days + edge).tz_localize(zone, ambiguous=False, nonexistent="shift_forward")
        columns[k] = local.tz_convert("UTC")
    return pd.DataFrame(columns, days)


@cache
def _load(schedule: str, first_day: int, last_day: int) -> Sessions:
    import exchange_calendars

    calendar, _, hours = schedule.partition(" ")
    # The library's default range follows today's date, so always state one.
    start = pd.Timestamp(first_day * DAY)
    end = pd.Timestamp(last_day * DAY)
    if calendar == "FX":
        zone = NEW_YORK
        edges = _at_hours(pd.bdate_range(start, end), hours or "17:00-17:00", zone)
    else:
        loaded = exchange_calendars.get_calendar(calendar, start=start, end=end)
        zone = str(loaded.tz)
        edges = loaded.schedule[["open", "break_start", "break_end", "close"]]
        if hours:
            # A day that the calendar opens late or closes early stays short.
            earliest = edges["open"].loc[loaded.late_opens]
            latest = edges["close"].loc[loaded.early_closes]
            edges = _at_hours(edges.index, hours, zone)
            for name, times in edges.items():
                times = times.mask(times < earliest.reindex(edges.index), earliest)
                edges[name] = times.mask(times > latest.reindex(edges.index), latest)
    times = np.column_stack([pd.DatetimeIndex(edges[name]).as_unit("ns").asi8 for name in edges])
    present = edges.notna().to_numpy()
    opens, closes = times[present].reshape(-1, 2).T
    days = np.repeat(edges.index.to_numpy().astype("M8[D]"), present.sum(axis=1) // 2)
    return Sessions(zone, *(column[closes > opens] for column in (opens, closes, days)))


def sessions_around(calendar: str, first: int, last: int) -> Sessions:
    """Sessions that cover two times, with what room the calendar has to spare.

    Nearby requests share one.
    """
    first_day = int(first) // DAY
    last_day = int(last) // DAY
    padded_first = (first_day - MARGIN_DAYS) // 128 * 128
    padded_last = (last_day + MARGIN_DAYS) // 128 * 128 + 128
    try:
        return _load(calendar, padded_first, padded_last)
    except DataError:
        raise
    except ValueError:
        earliest, latest = _covered_days(calendar.partition(" ")[0])
    if first_day < earliest or last_day > latest:
        if first_day < earliest:
            edge = f"begins on {_date(earliest)}"
        else:
            edge = f"ends on {_date(latest)}"
        raise DataError(
            f"the calendar {calendar} {edge}, so it does not cover {_date(first_day)} to "
            f"{_date(last_day)}. Check `calendar`, or set `start` and `end`; a newer "
            "exchange_calendars may know more years."
        )
    return _load(calendar, int(max(padded_first, earliest)), int(min(padded_last, latest)))


def _date(day: float) -> np.datetime64:
    return np.datetime64(int(day), "D")


def nanoseconds(day: str) -> int:
    return int(np.datetime64(day, "ns").astype(np.int64))
