"""When an exchange is open, and the grid of bars that follows each opening."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from levycore.market.options import DataError
from levycore.market.place.stamps import DAY, MINUTE
from levycore.market.raw import Array

MARGIN_DAYS = 12


@dataclass(frozen=True)
class Sessions:
    """Unbroken stretches of trading, in UTC nanoseconds. A day with a lunch break has two."""

    zone: str
    opens: Array
    closes: Array
    days: Array
    # The length of each stretch's first bar where a file has it short, and else 0.
    leads: Array | int = 0

    @property
    def round_the_clock(self) -> bool:
        return bool(np.all(self.opens[1:] == self.closes[:-1]))

    @property
    def ends_day(self) -> Array:
        return np.append(self.days[1:] != self.days[:-1], True)

    def last_opened(self, times: Array) -> Array:
        return np.maximum(np.searchsorted(self.opens, times, "right") - 1, 0)

    def nearest(self, times: Array) -> Array:
        return np.searchsorted((self.closes[:-1] + self.opens[1:]) // 2, times, "right")

    def within(self, times: Array, stretch: Array) -> Array:
        """Whether each time lies in its stretch. The close itself does not."""
        return (times >= self.opens[stretch]) & (times < self.closes[stretch])

    def between(self, first: np.datetime64, last: np.datetime64) -> "Sessions":
        chosen = (self.days >= first) & (self.days <= last)
        return Sessions(self.zone, self.opens[chosen], self.closes[chosen], self.days[chosen])

    def show(self, time: int) -> str:
        return f"{pd.Timestamp(int(time), tz='UTC').tz_convert(self.zone):%Y-%m-%d %H:%M}"

    def grid(self, minutes: int) -> pd.DataFrame:
        """Every bar's start, length and stretch. The first and the last bar of a stretch may be short."""
        width = minutes * MINUTE
        anchors = self.opens - (-self.leads) % width
        counts = -((anchors - self.closes) // width)
        stretch = np.repeat(np.arange(counts.size), counts)
        position = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[stretch]
        ends = anchors[stretch] + (position + 1) * width
        starts = np.maximum(ends - width, self.opens[stretch])
        lengths = np.minimum(ends, self.closes[stretch]) - starts
        return pd.DataFrame({"time": starts, "length": lengths, "stretch": stretch})

    def following(self, times: Array, widths: Array | int) -> "Sessions":
        """With the `leads` that bars of these widths and edges show, as 10:00 shows a first bar of 30 minutes."""
        stretch = self.last_opened(times)
        inner = (times > self.opens[stretch]) & (times < self.closes[stretch])
        phases = ((times - self.opens[stretch]) % widths)[inner]
        if not phases.any():
            return self
        leads = pd.Series(phases).groupby(stretch[inner]).min().reindex(range(self.opens.size))
        # A stretch without rows is taken to be like that of the day before, or failing that the day after.
        leads = leads.groupby(self.ends_day).ffill().groupby(self.ends_day).bfill()
        return replace(self, leads=leads.fillna(0).to_numpy(np.int64))


@cache
def _covered_days(calendar: str) -> tuple[float, float]:
    """Some calendars know their holidays for certain years only."""
    import exchange_calendars

    loaded = exchange_calendars.get_calendar(calendar)
    first, last = loaded.bound_min(), loaded.bound_max()
    return -np.inf if first is None else first.value // DAY, np.inf if last is None else last.value // DAY


@cache
def _load(calendar: str, first_day: int, last_day: int) -> Sessions:
    import exchange_calendars

    # The library's default range follows today's date, so always state one.
    loaded = exchange_calendars.get_calendar(
        calendar, start=pd.Timestamp(first_day * DAY), end=pd.Timestamp(last_day * DAY)
    )
    edges = loaded.schedule[["open", "break_start", "break_end", "close"]]
    times = np.column_stack([pd.DatetimeIndex(edges[name]).as_unit("ns").asi8 for name in edges])
    present = edges.notna().to_numpy()
    opens, closes = times[present].reshape(-1, 2).T
    days = np.repeat(edges.index.to_numpy().astype("M8[D]"), present.sum(axis=1) // 2)
    return Sessions(str(loaded.tz), opens.copy(), closes.copy(), days)


def sessions_around(calendar: str, first: int, last: int) -> Sessions:
    """Sessions that cover two times, with what room the calendar has to spare. Nearby requests share one."""
    first_day, last_day = int(first) // DAY, int(last) // DAY
    padded = (first_day - MARGIN_DAYS) // 128 * 128, (last_day + MARGIN_DAYS) // 128 * 128 + 128
    with suppress(ValueError):
        return _load(calendar, *padded)
    earliest, latest = _covered_days(calendar)
    if first_day < earliest or last_day > latest:
        edge = f"begins on {_date(earliest)}" if first_day < earliest else f"ends on {_date(latest)}"
        raise DataError(
            f"the calendar {calendar} {edge}, so it does not cover {_date(first_day)} to {_date(last_day)}. "
            "Check `calendar` and the dates; a newer exchange_calendars may know more years."
        )
    return _load(calendar, int(max(padded[0], earliest)), int(min(padded[1], latest)))


def _date(day: float) -> np.datetime64:
    return np.datetime64(int(day), "D")


def nanoseconds(day: str) -> int:
    return int(np.datetime64(day, "ns").astype(np.int64))
