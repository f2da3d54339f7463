"""From a symbol's buffered tables to rows in UTC.

A table that is ambiguous waits for others with the same header.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from levycore.clocks import TRADES
from levycore.market.bars.filler import repeats
from levycore.market.bars.tally import FEW_ROWS, RowBuffer, join, take
from levycore.market.options import AmbiguityError, DataError, ReadOptions
from levycore.market.place import timing
from levycore.market.place.days import DailyRows
from levycore.market.place.sessions import Sessions, sessions_around
from levycore.market.place.stamps import DAY, MINUTE, StampedRows, to_utc
from levycore.market.place.zones import localize
from levycore.market.raw import Array, Columns
from levycore.market.recognise.layouts import Layout
from levycore.market.recognise.vendors import VOLUMES

# Stamps are judged by where the trades fall. Where only volumes are known, the median row stands
# for this many.
TRADES_A_ROW = 100

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Segment:
    """One table's rows in UTC: bars at their start, or ticks as `by_minute` gives them.

    For ticks, `width` is 0.
    """

    buffer: RowBuffer
    columns: Columns
    edges: Columns | None
    width: int
    reading: str
    # The options, with what the table itself settled filled in.
    settled: ReadOptions
    warnings: list[str]


def _too_sparse_to_tell(buffer: RowBuffer) -> bool:
    if buffer.size >= FEW_ROWS:
        return False
    gaps = np.abs(np.diff(buffer.stamps))
    return buffer.size < 4 or np.unique(gaps[gaps < DAY // 2]).size != 1


def _daily_among(alike: Sequence[RowBuffer], setting: str | None) -> list[RowBuffer]:
    """The tables of daily bars, among some that have the same header.

    One with a few scattered rows is like the others.
    """
    largest = max(alike, key=lambda buffer: buffer.size)
    if largest.size >= FEW_ROWS:
        stamps = largest.stamps
    else:
        stamps = np.concatenate([buffer.stamps for buffer in alike])
    together = timing.seem_daily(largest.layout, stamps, setting)

    def is_daily(buffer: RowBuffer) -> bool:
        if not _too_sparse_to_tell(buffer):
            return timing.seem_daily(buffer.layout, buffer.stamps, setting)
        plain_dates = not np.any(buffer.stamps % DAY)
        return together or (
            plain_dates and timing.seem_daily(buffer.layout, buffer.stamps, setting)
        )

    return list(filter(is_daily, alike))


def _daily(buffers: Sequence[RowBuffer], options: ReadOptions) -> list[RowBuffer]:
    by_header = defaultdict(list)
    for buffer in buffers:
        by_header[tuple(buffer.layout.header)].append(buffer)
    daily = []
    lone = []
    for alike in by_header.values():
        if len(alike) == 1 and np.ptp(alike[0].stamps) == 0 and options.rows != "ticks":
            lone += alike
        else:
            daily += _daily_among(alike, options.rows)
    # A table of one stamp, with no other like it, is a day if it is a plain date or stands beside
    # nothing but days.
    beside_days = 0 < len(daily) == len(buffers) - len(lone)
    for buffer in lone:
        plain_date = buffer.dialect.zone_kind == "naive" and buffer.stamps[0] % DAY == 0
        if plain_date or beside_days:
            daily.append(buffer)
    return daily


def _without_lone_zeros(counts: Array, prices: Array) -> Array:
    """The counts, with each lone zero replaced by the smaller of its neighbours.

    A row that moved between two with trades has lost its own, as a day's first may.
    """
    beside = np.minimum(counts[:-2], counts[2:])
    is_lost = (counts[1:-1] == 0) & (prices[1:-1] != prices[:-2]) & (prices[1:-1] != prices[2:])
    repaired = counts.copy()
    repaired[1:-1] = np.where(is_lost, beside, counts[1:-1])
    return repaired


def _stamped(buffer: RowBuffer, columns: Columns) -> StampedRows:
    counts = columns["count"]
    volumes = columns["trades"]
    if not volumes.any():
        counts = np.full(volumes.size, TRADES_A_ROW)
    elif np.isnan(counts).any():
        counts = TRADES_A_ROW * volumes / np.median(volumes[volumes > 0])
    zone_kind = buffer.dialect.zone_kind
    return StampedRows(
        buffer.source, buffer.layout, columns["row"], columns["time"], counts, zone_kind
    )


def _warnings_of_the_count(buffer: RowBuffer, counts: Array) -> list[str]:
    layout = buffer.layout
    if layout.clock != TRADES or not layout.counted:
        return []
    if layout.key("trades") in VOLUMES:
        caveat = "under a name for share volume. If it is volume, set clock=volume."
    elif buffer.is_ticks and counts.sum() > buffer.size:
        caveat = (
            "on the stamps of single trades. If it holds sizes, rename it size, or remove "
            "`trades_column`."
        )
    else:
        return []
    name = layout.name("trades")
    return [f"the column {name} is read as numbers of trades, though it stands {caveat}"]


def _columns_read(layout: Layout, columns: Columns) -> str:
    price = "adjusted" if np.any(columns.get("adjusted", 0) > 0) else "price"
    volume = "trades"
    if np.any(columns.get("adjusted_volume", 0) > 0) and not layout.passes_over_adjusted:
        volume = "adjusted_volume"
    roles = [role for role in ("date", "time", price, volume) if role in layout.positions]
    return ", ".join(layout.name(role) or "(index)" for role in roles)


def _hours_to_judge_by(sessions: Sessions, options: ReadOptions, times: Array) -> list[Sessions]:
    """The sessions to judge stamps by, in the order in which they are tried.

    Trading leaps at the exchange's own open and close, whichever part of its day `hours` picks.
    """
    if not options.hours:
        return [sessions]
    own = sessions_around(options.calendar, times.min(), times.max())
    edges = np.concatenate([sessions.opens, sessions.closes - 1])
    picked = own.within(edges, own.nearest(edges))
    return [own, sessions] if picked.all() and not own.continuous else [sessions]


def _first_answer(judge: Callable[[Sessions], Answer], choices: Sequence[Sessions]) -> Answer:
    for sessions in choices[:-1]:
        with suppress(DataError):
            return judge(sessions)
    return judge(choices[-1])


def _as_bars(
    table: StampedRows,
    times: Array,
    sessions: Sessions,
    options: ReadOptions,
    known_width: int | None,
) -> tuple[Array, int, str]:
    """The bars' starts, their width, and the end that the stamps mark."""
    times, closing = timing.round_up_closing_stamps(times)
    if closing and options.bar_label == "start":
        table.refuse(
            0,
            "just short of a whole minute, which marks the end of a bar. Set `bar_label` to end, "
            "or null.",
        )
    vendors_width = (table.layout.vendor.bar_minutes or 0) * MINUTE
    width = known_width or vendors_width or timing.bar_width(table, times, sessions)
    timing.require_one_width(table, times, width, sessions)
    label = "end" if closing else options.bar_label
    if label is None:
        judge = partial(timing.bar_label, table, times, width)
        label = _first_answer(judge, _hours_to_judge_by(sessions, options, times))
    return timing.bar_starts(table, times, width, label, sessions), width, label


def _reading(buffer: RowBuffer, columns: Columns, rows: str, zone: str | None) -> str:
    vendor = f"{buffer.layout.vendor.name}: " if buffer.layout.vendor.name else ""
    names = _columns_read(buffer.layout, columns)
    return f"{vendor}{rows}; time zone {zone or 'as stamped'}; columns {names}"


def _placed_days(buffers: Sequence[RowBuffer], options: ReadOptions) -> list[Segment]:
    if not buffers:
        return []
    for buffer in buffers:
        buffer.close("bars")
    rows = [buffer.rows() for buffer in buffers]
    whole = join(rows)
    first = buffers[0]
    timing.refuse_a_running_total(first.source, first.layout, whole, DAY)
    sessions = sessions_around(options.schedule, whole["time"].min(), whole["time"].max())
    # Only whether a day has any trading matters here.
    tables = []
    for buffer, columns in zip(buffers, rows):
        order = np.argsort(columns["time"], kind="stable")
        traded = columns["trades"] > 0
        traded[order] &= ~repeats(take(columns, order))
        tables.append(_stamped(buffer, columns | {"count": traded}))
    segments = []
    for buffer, columns, starts in zip(
        buffers, rows, DailyRows(tables, sessions, options).starts()
    ):
        reading = _reading(buffer, columns, "daily bars", options.timezone)
        warnings = _warnings_of_the_count(buffer, columns["count"])
        placed = columns | {"time": starts}
        segments.append(Segment(buffer, placed, None, DAY, reading, options, warnings))
    return segments


def _placed(buffer: RowBuffer, options: ReadOptions, sibling: Segment | None) -> Segment:
    """A table of trades or intraday bars, in UTC.

    A few scattered rows are read as their larger `sibling` was.
    """
    known_width = None
    if sibling and _too_sparse_to_tell(buffer):
        options = sibling.settled
        known_width = sibling.width
    buffer.close(options.rows)
    columns = buffer.rows()
    edges = buffer.edges()
    layout = buffer.layout
    table = _stamped(buffer, columns)
    if not buffer.is_ticks:
        table = replace(table, trades=_without_lone_zeros(table.trades, columns["price"]))
    sessions = sessions_around(options.schedule, table.times.min(), table.times.max())
    if not buffer.is_ticks:
        timing.require_grid_from_the_open(table, sessions, options)
    in_utc = partial(localize, table, setting=options.timezone)
    choices = _hours_to_judge_by(sessions, options, table.times)
    times, zone, warnings = _first_answer(in_utc, choices)
    label = None
    width = 0
    rows = "single trades"
    warnings += _warnings_of_the_count(buffer, table.trades)
    if buffer.is_ticks:
        if edges and zone:
            edges = edges | {"time": to_utc(edges["time"], zone)}
        if buffer.options.bar_label:
            warnings.append(
                "`bar_label` has no effect on files of single trades, whose stamps are instants."
            )
    else:
        times, width, label = _as_bars(table, times, sessions, options, known_width)
        rows = f"{width / MINUTE:g}-minute bars, labelled by their {label}"
        known_label = options.bar_label or layout.stated_label or layout.customary_label
        if sessions.round_the_clock and not known_label:
            warnings.append(
                f"the stamps were read as each bar's {label}. Set `bar_label` to confirm or "
                "change that."
            )
        timing.refuse_a_running_total(buffer.source, layout, columns, width)
    kind = "ticks" if buffer.is_ticks else "bars"
    settled = replace(options, timezone=zone, bar_label=label, rows=kind)
    reading = _reading(buffer, columns, rows, zone)
    return Segment(buffer, columns | {"time": times}, edges, width, reading, settled, warnings)


def _placed_like_siblings(
    buffer: RowBuffer, options: ReadOptions, siblings: Sequence[Segment]
) -> Segment:
    try:
        largest = max(siblings, key=lambda segment: segment.buffer.size, default=None)
        return _placed(buffer, options, largest)
    except AmbiguityError as ambiguity:
        answers = {getattr(segment.settled, ambiguity.setting) for segment in siblings} - {None}
        if len(answers) != 1 or getattr(options, ambiguity.setting):
            raise
        return _placed_like_siblings(
            buffer, replace(options, **{ambiguity.setting: answers.pop()}), siblings
        )


def _placed_within_days(buffers: Collection[RowBuffer], options: ReadOptions) -> list[Segment]:
    alike: defaultdict[tuple[str, ...], list[Segment]] = defaultdict(list)
    waiting = []
    for buffer in sorted(buffers, key=lambda buffer: -buffer.size):
        try:
            if buffer.size < FEW_ROWS:
                waiting.append(buffer)
            else:
                alike[tuple(buffer.layout.header)].append(_placed(buffer, options, None))
        except AmbiguityError:
            waiting.append(buffer)
    while waiting:
        ambiguities = {}
        for buffer in waiting:
            siblings = alike[tuple(buffer.layout.header)]
            try:
                siblings.append(_placed_like_siblings(buffer, options, siblings))
            except AmbiguityError as ambiguity:
                ambiguities[buffer] = ambiguity
        if len(ambiguities) == len(waiting):
            raise ambiguities[waiting[0]]
        waiting = list(ambiguities)
    return [segment for segments in alike.values() for segment in segments]


def place_in_time(buffers: Sequence[RowBuffer], options: ReadOptions) -> list[Segment]:
    """Each of a symbol's tables with its rows in UTC, in the order of their files."""
    if sum(buffer.size for buffer in buffers) > 1 and not any(
        buffer.has_trades for buffer in buffers
    ):
        raise timing.without_trades(buffers[0].source, buffers[0].layout)
    daily = dict.fromkeys(_daily(buffers, options))
    others = [buffer for buffer in buffers if buffer not in daily]
    segments = _placed_days(list(daily), options) + _placed_within_days(others, options)
    return sorted(segments, key=lambda segment: segment.buffer.source)
