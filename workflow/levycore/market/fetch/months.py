"""A month of downloaded bars: its file, its gaps, and its scale after a split."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from levycore.files import write_text
from levycore.market.options import DataError
from levycore.market.place.sessions import sessions_around

# The vendor's names for the time and for the fields of a `Bar`. Months that earlier releases kept
# have the first three.
COLUMNS = ("t", "c", "n", "v", "h", "l")
DAY_MS = 86_400_000
NS_IN_MS = 1_000_000
# A minute without trades has no bar, so a silence is a gap only if it is this many of the symbol's
# longer waits.
GAP_IN_WAITS = 15
# Just under 5-for-4, to leave room for the night's own move.
SPLIT_SIZED = 1.2


class Bar(NamedTuple):
    close: float | None
    trades: int | None
    volume: float | None = None
    high: float | None = None
    low: float | None = None


Bars = dict[int, Bar]


@dataclass
class Month:
    """A month of bars, whose prices are adjusted for the splits up to `as_of`.

    `path` is their file, if they are kept.
    """

    bars: Bars
    as_of: date
    path: Path | None = None
    just_fetched: bool = False

    @cached_property
    def prices(self) -> list[float]:
        return [bar.close for _, bar in sorted(self.bars.items()) if bar.close]

    def save(self) -> None:
        if self.path:
            write_text(self.path, as_csv(self.bars))


def months_between(start: date, end: date) -> Iterator[tuple[date, date]]:
    while start <= end:
        following = (start.replace(day=1) + timedelta(32)).replace(day=1)
        yield start, min(end, following - timedelta(1))
        start = following


def span_in_ms(first: date, last: date) -> tuple[int, int]:
    epoch = date(1970, 1, 1)
    return (first - epoch).days * DAY_MS, ((last - epoch).days + 1) * DAY_MS - 1


def days_in_utc(start: date, end: date, schedule: str) -> tuple[date, date]:
    """The first and last dates of these trading days, whose sessions may pass midnight."""
    first, last = (time * NS_IN_MS for time in span_in_ms(start, end))
    sessions = sessions_around(schedule, first, last)
    window = sessions.between(np.datetime64(start), np.datetime64(end))
    opens = int(window.opens.min(initial=first))
    closes = int((window.closes - 1).max(initial=last))
    return day_of(opens // NS_IN_MS), day_of(closes // NS_IN_MS)


def day_of(time: int) -> date:
    return datetime.fromtimestamp(time // 1000, UTC).date()


def as_csv(bars: Bars) -> str:
    only_closes = all(bar == Bar(bar.close, bar.trades) for bar in bars.values())
    rows = [COLUMNS, *((time, *bar) for time, bar in sorted(bars.items()))]
    # The first three columns are the time, the close and the trades.
    width = 3 if only_closes else len(COLUMNS)
    lines = (",".join("" if cell is None else str(cell) for cell in row[:width]) for row in rows)
    return "".join(f"{line}\n" for line in lines)


def bar_from(close: Any, trades: Any, *others: Any) -> Bar:
    def number(cell: Any) -> float | None:
        # Release 0.1.0 wrote a missing close as "None".
        return None if cell in (None, "", "None") else float(cell)

    count = number(trades)
    return Bar(number(close), None if count is None else int(count), *map(number, others))


def read_month(path: Path) -> Month:
    try:
        rows = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()]
        if len(set(map(len, rows))) > 1:
            raise ValueError("a row has other fields than the header")
        bars = {int(time): bar_from(*cells) for time, *cells in rows[1:]}
    except (ValueError, TypeError) as error:
        raise DataError(
            f"{path} is damaged ({error}). Remove it, and that month will be fetched again."
        ) from error
    return Month(bars, datetime.fromtimestamp(path.stat().st_mtime, UTC).date(), path)


def longest_gap(symbol: str, bars: Bars, first: date, last: date) -> str:
    """The longest stretch of regular hours that seems to be missing, in words, or nothing."""
    start, end = (time * NS_IN_MS for time in span_in_ms(first, last))
    # The vendor's market decides when bars exist, whichever calendar the study uses.
    sessions = sessions_around("24/7" if symbol.startswith("X:") else "XNAS", start, end)
    minutes = sessions.grid(1)["time"].to_numpy()
    latest = min(end, datetime.now(UTC).timestamp() * 1e9)
    minutes = minutes[(minutes >= start) & (minutes <= latest)]
    present = np.flatnonzero(np.isin(minutes // NS_IN_MS, list(bars)))
    wait = np.quantile(np.diff(present), 0.9, method="lower") if present.size > 2 else 1
    edges = np.concatenate([[-1], present, [minutes.size]])
    silences = np.diff(edges) - 1
    longest = silences.argmax()
    if silences[longest] < GAP_IN_WAITS * wait:
        return ""
    since = minutes[edges[longest] + 1]
    until = minutes[edges[longest + 1] - 1]
    return f"no bars from {sessions.show(since)} to {sessions.show(until)} ({sessions.zone})"


def rescaling(old: Bars, new: Bars) -> float | None:
    """By how much the vendor has rescaled its prices, if the two share a bar.

    The median passes over corrections.
    """
    pairs = ((old[time].close, new[time].close) for time in old.keys() & new.keys())
    ratios = [after / before for before, after in pairs if before and after]
    return median(ratios) if ratios else None


def scaled(bars: Bars, factor: float) -> Bars:
    if factor == 1:
        return bars

    def times(value: float | None, ratio: float) -> float | None:
        return value and float(f"{value * ratio:.12g}")

    def scaled_bar(bar: Bar) -> Bar:
        return bar._replace(
            close=times(bar.close, factor),
            high=times(bar.high, factor),
            low=times(bar.low, factor),
            volume=times(bar.volume, 1 / factor),
        )

    return {time: scaled_bar(bar) for time, bar in bars.items()}


def jumps(before: Month, after: Month) -> bool:
    """Whether the price moves between two months by as much as a split."""
    if not (before.prices and after.prices):
        return False
    return not 1 / SPLIT_SIZED < after.prices[0] / before.prices[-1] < SPLIT_SIZED


def joined(kept: Month, fresh: Month) -> Month:
    """Both fetches of a month as one, since a plan may no longer reach bars that it once gave."""
    factor = rescaling(kept.bars, fresh.bars)
    if not fresh.prices or (factor is None and jumps(kept, fresh)):
        return kept
    bars = scaled(kept.bars, factor or 1) | fresh.bars
    return replace(fresh, bars=bars, path=fresh.path and kept.path)
