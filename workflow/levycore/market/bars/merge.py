"""One symbol's segments as one series of rows, in order and without repeats."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from levycore.clocks import NO_CLOCK, VOLUME
from levycore.market.bars.series import Rows, Source
from levycore.market.bars.tally import EDGE, SUMMED, by_minute, join, take
from levycore.market.options import DAILY, ConflictError, DataError
from levycore.market.place.segments import Segment
from levycore.market.place.sessions import sessions_around
from levycore.market.place.stamps import MINUTE
from levycore.market.raw import Array, Columns
from levycore.market.recognise.layouts import OPTIONAL

# Two runs of ticks are the same download if they agree this well over at least so many rows.
SAME_SHARE = 0.98
SAME_ROWS = 10


def _conflict(segments: Sequence[Segment], bars: Columns, later: int, problem: str) -> DataError:
    """The error for a conflict between the bar at `later` and the one before it."""
    clock = segments[0].buffer.layout.clock
    unit = "of volume" if clock == VOLUME else "trades"
    pair = take(bars, slice(later - 1, later + 1))

    def described(k: int) -> str:
        source = segments[pair["segment"][k]].buffer.source
        numbers = f"price {pair['price'][k]:.10g}"
        if clock != NO_CLOCK:
            numbers += f", {pair['trades'][k]:.15g} {unit}"
        return f"{source}, row {pair['row'][k]} ({numbers})"

    message = f"{described(0)} and {described(1)} {problem}"
    segment = segments[pair["segment"][0]]
    if pair["segment"][0] != pair["segment"][1]:
        return DataError(message)
    return ConflictError(
        message, segment.buffer.source, pair["row"].tolist(), segment.columns["row"]
    )


def _require_one_security(
    segments: Sequence[Segment], bars: Columns, repeated: Array, calendar: str
) -> None:
    """Refuse bars that differ at the same time, or that change their security's id.

    The bars must be in order of time.
    """
    prices = bars["price"]
    trades = bars["trades"]
    later = np.flatnonzero(repeated)
    agree = np.isclose(prices[later], prices[later - 1], rtol=1e-7, atol=0)
    agree &= trades[later] == trades[later - 1]
    if not agree.all():
        first = later[np.argmin(agree)]
        time = bars["time"][first]
        problem = (
            f"differ for the bar at {sessions_around(calendar, time, time).show(time)}. Remove "
            "the stale row or download; if each row is one trade, set `rows` to ticks."
        )
        raise _conflict(segments, bars, first, problem)
    if "security" not in bars:
        return
    changes = np.abs(np.diff(bars["security"])) > 0
    if changes.any():
        first = int(np.argmax(changes)) + 1
        name = segments[bars["segment"][first]].buffer.layout.name("security")
        problem = f"differ in {name}, so they are of two securities. Set `start` or `end`."
        raise _conflict(segments, bars, first, problem)


def _merge_bars(segments: Sequence[Segment], calendar: str) -> Columns:
    bars = join([segment.columns for segment in segments])
    if np.all(bars["time"][1:] > bars["time"][:-1]) and "security" not in bars:
        return bars
    sources = np.repeat(np.arange(len(segments)), [segment.buffer.size for segment in segments])
    bars = take(bars | {"segment": sources}, np.argsort(bars["time"], kind="stable"))
    repeated = np.diff(bars["time"], prepend=bars["time"][0] - 1) == 0
    _require_one_security(segments, bars, repeated, calendar)
    # One download may have what another lacks.
    optional = {name: bars[name] for name in OPTIONAL if name in bars}
    extras = pd.DataFrame(optional).groupby(bars["time"]).first()
    return take(bars, ~repeated) | {name: extras[name].to_numpy() for name in extras}


class _Run(NamedTuple):
    """A run of ticks by the minute, and the single ticks near its two ends."""

    minutes: Columns
    edges: Columns

    @property
    def first(self) -> int:
        return int(self.edges["time"][0])

    @property
    def last(self) -> int:
        return int(self.edges["time"][-1])


def _runs(segment: Segment) -> list[_Run]:
    assert segment.edges is not None
    edges = take(segment.edges, np.argsort(segment.edges["time"], kind="stable"))
    runs = segment.columns["run"]

    def run_numbered(run: int) -> _Run:
        return _Run(take(segment.columns, runs == run), take(edges, edges["run"] == run))

    return [run_numbered(run) for run in np.unique(runs)]


def _numbered(ticks: Columns) -> pd.MultiIndex:
    """A key for each tick: its time, its price, and its number among equal ticks.

    Equal ticks within one run are separate trades.
    """
    keys = pd.DataFrame({name: ticks[name] for name in ("time", "price")})
    return pd.MultiIndex.from_frame(keys.assign(number=keys.groupby(["time", "price"]).cumcount()))


def _between(ticks: Columns, low: int, high: int) -> Columns:
    return take(ticks, (ticks["time"] >= low) & (ticks["time"] <= high))


def _repeats_at_the_edge(run: _Run, earlier: _Run, low: int, high: int) -> Array:
    here = _between(run.edges, low, high)
    there = _between(earlier.edges, low, high)
    inner = [np.sum((ticks["time"] > low) & (ticks["time"] < high)) for ticks in (here, there)]
    repeated = take(here, slice(0))
    if min(inner) >= SAME_ROWS:
        matched = _numbered(here).isin(_numbered(there))
        if matched.sum() >= SAME_SHARE * max(inner):
            repeated = take(here, matched)
    minute = np.searchsorted(run.minutes["time"], repeated["time"])
    size = run.minutes["time"].size
    return np.array([np.bincount(minute, repeated[name], size) for name in SUMMED])


def _repeats(run: _Run, earlier: _Run) -> Array:
    """How much of each `SUMMED` column, in each minute of a run, repeats an earlier run.

    Such repeats are a second download. Other venues' trades and late prints overlap in time too,
    but their minutes do not end on the same trade.
    """
    low = run.first
    high = min(run.last, earlier.last)
    if high - low <= EDGE:
        return _repeats_at_the_edge(run, earlier, low, high)
    minutes = [r.minutes["time"] // MINUTE for r in (run, earlier)]
    inner = [(minute > low // MINUTE) & (minute < high // MINUTE) for minute in minutes]
    _, own, other = np.intersect1d(minutes[0], minutes[1], assume_unique=True, return_indices=True)
    here = take(run.minutes, own)
    there = take(earlier.minutes, other)
    common = np.minimum(here["count"], there["count"])
    same = inner[0][own] & (here["time"] == there["time"]) & (here["price"] == there["price"])
    most = max(r.minutes["count"][chosen].sum() for r, chosen in zip((run, earlier), inner))
    repeats = np.zeros((len(SUMMED), minutes[0].size))
    if most and common.sum() >= SAME_ROWS and common[same].sum() >= SAME_SHARE * most:
        repeats[:, own] = [np.minimum(here[name], there[name]) for name in SUMMED]
    return repeats


def _merge_ticks(segments: Sequence[Segment]) -> tuple[Columns, int]:
    """Ticks as one-minute rows, and how many were repeats."""
    kept = []
    open_runs = list[_Run]()
    repeated = 0
    for run in sorted(
        (run for segment in segments for run in _runs(segment)), key=lambda run: run.first
    ):
        open_runs = [other for other in open_runs if other.last > run.first]
        none = np.zeros((len(SUMMED), run.minutes["time"].size))
        most = np.max([none, *(_repeats(run, other) for other in open_runs)], axis=0)
        repeats = dict(zip(SUMMED, most))
        left = {name: run.minutes[name] - repeats[name] for name in SUMMED}
        kept.append(take(run.minutes | left, (left["count"] > 0) | (repeats["count"] == 0)))
        repeated += int(repeats["count"].sum())
        open_runs.append(run)
    ticks = join(kept)
    minutes = by_minute(ticks | {"run": np.zeros_like(ticks["run"])})
    return minutes | {"time": minutes["time"] // MINUTE * MINUTE}, repeated


def rows_for_bars(segments: Sequence[Segment], minutes: int, calendar: str) -> Rows:
    """The rows that bars of this size are made from."""
    fits = [
        minutes == DAILY or minutes * MINUTE % (segment.width or MINUTE) == 0
        for segment in segments
    ]
    usable = [segment for segment, used in zip(segments, fits) if used]
    if not usable:
        finest = min(segments, key=lambda segment: segment.width)
        size = finest.width / MINUTE
        fault = "are coarser than" if size > minutes else "do not divide"
        raise DataError(
            f"{finest.buffer.source} has {size:g}-minute bars, which {fault} the {minutes} minutes "
            "in `bar_minutes`. Set `bar_minutes` to "
            f"{'' if size == DAILY else 'multiples of '}{size:g}, or export finer bars."
        )
    kinds = []
    repeats = 0
    for width in sorted({segment.width for segment in usable}, reverse=True):
        group = [segment for segment in usable if segment.width == width]
        if width:
            merged = _merge_bars(group, calendar)
            repeats += sum(segment.buffer.size for segment in group) - merged["time"].size
        else:
            merged, repeated_ticks = _merge_ticks(group)
            repeats += repeated_ticks
        constants = {"earlier": np.nan, "width": width or MINUTE, "from_ticks": not width}
        shape = merged["time"].shape
        defaults = {name: np.broadcast_to(value, shape) for name, value in constants.items()}
        provenance = ("row", "run", "segment")
        own = {name: column for name, column in merged.items() if name not in provenance}
        kinds.append(defaults | own)
    columns = kinds[0] if len(kinds) == 1 else _one_width_a_day(kinds, calendar)
    superseded = sum(kind["time"].size for kind in kinds) - columns["time"].size
    dropped = {
        "repeated by overlapping downloads": repeats,
        "the day comes from a file of another bar size": superseded,
    }
    sources = []
    for segment, used in zip(segments, fits):
        sources.append(Source(segment.buffer.source, segment.buffer.size, segment.reading, used))
    return Rows(
        columns,
        clock=usable[0].buffer.layout.clock,
        synthetic=any(segment.buffer.synthetic for segment in usable),
        unadjusted=any(segment.buffer.layout.passes_over_adjusted for segment in usable),
        dropped=Counter(dropped),
        sources=sources,
        warnings=sorted({warning for segment in usable for warning in segment.warnings}),
    )


def _one_width_a_day(kinds: Sequence[Columns], calendar: str) -> Columns:
    """The rows of files of several bar sizes, with each day from the one that covers most."""
    frames = (pd.DataFrame(kind).assign(kind=k) for k, kind in enumerate(kinds))
    rows = pd.concat(frames, ignore_index=True)
    times = rows["time"].to_numpy()
    sessions = sessions_around(calendar, times.min(), times.max())
    stretch = sessions.nearest(times)
    inside = sessions.within(times, stretch)
    day = pd.Series(sessions.days[stretch])
    covered = (rows["width"] * inside).groupby([day, rows["kind"]]).sum()
    best = covered.unstack(fill_value=-1).idxmax(axis=1)
    chosen = rows[rows["kind"] == day.map(best)].sort_values("time")
    return {name: chosen[name].to_numpy() for name in chosen if name != "kind"}
