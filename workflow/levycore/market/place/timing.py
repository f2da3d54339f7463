"""What a file's stamps mean: trades or bars, the width of the bars, and which end they mark.

Each answer comes from a setting or from evidence in the file. Without either, the file is refused.
"""

from typing import NoReturn

import numpy as np

from levycore.clocks import TRADES, VOLUME
from levycore.market.options import PRICES_ALONE, DataError, ReadOptions
from levycore.market.place.sessions import Sessions
from levycore.market.place.stamps import DAY, HOUR, MINUTE, SECOND, StampedRows, to_utc
from levycore.market.raw import Array, Columns
from levycore.market.recognise.layouts import Layout, format_header, normalised

# Rows enough to judge a file by. Every row is still checked against the verdict.
EVIDENCE_ROWS = 200_000
FIRST_ROWS = 2000
QUARTER_HOUR = 15 * MINUTE
FEWEST_TRADES_FOR_A_VOTE = 30
MOSTLY = 0.75
NEARLY_ALL = 0.95
# Rows with this many trades are not missing their neighbours for want of trading.
BUSY_ROW_TRADES = 20
# Bars this long or longer may stand on the clock's hours, and not on a grid from the open.
SHORTEST_ON_THE_CLOCK = 20 * MINUTE


def _look_like_ticks(layout: Layout, times: Array) -> bool:
    """Whether the rows look like single trades, and not bars.

    Bars stand on a grid, once each. Trades come at odd fractions of a second, or share one.
    """
    counted = layout.counted
    if layout.describes_bars and not counted:
        return False
    if layout.vendor.rows and not counted:
        return layout.vendor.rows == "ticks"
    gaps = np.abs(np.diff(times[:EVIDENCE_ROWS]))
    if not gaps.size or (layout.sums_trades and are_daily(times)):
        return False
    if np.mean(gaps % SECOND != 0) > 0.05:
        return True
    if counted or np.sum(gaps % MINUTE != 0) <= 0.2 * np.sum(gaps != 0):
        return False
    # Volumes at uneven seconds add up the same way, whether they are of trades or of tiny bars.
    uneven = layout.clock != TRADES and np.mean(gaps == np.median(gaps)) < 0.5
    return bool(uneven or np.mean(gaps == 0) > 0.01)


def seem_daily(layout: Layout, times: Array, setting: str | None) -> bool:
    if not layout.serves_as_bars or setting == "ticks" or not are_daily(times):
        return False
    return setting == "bars" or not _look_like_ticks(layout, times)


def rows_are_ticks(source: str, layout: Layout, times: Array, setting: str | None) -> bool:
    """Whether each row is one trade. Bars that lack the clock's column are refused."""
    is_ticks = setting == "ticks" if setting else _look_like_ticks(layout, times)
    if is_ticks or layout.serves_as_bars:
        return is_ticks
    volume = ""
    if layout.has_a_volume:
        volume = ", and share volume runs the clock only if you set clock=volume"
    if layout.tick_volume:
        volume += (
            f". {normalised(layout.tick_volume).upper()} counts changes of price, which may serve"
        )
    raise DataError(
        f"{source}: the header ({format_header(layout.header)}) has no number of trades{volume}. "
        "Export the count or name it with `trades_column`; if each row is one trade, set `rows` to "
        f"ticks. {PRICES_ALONE}"
    )


def _refuse_straddling(table: StampedRows, width: int, sessions: Sessions) -> NoReturn:
    opening = sessions.time_of_day(sessions.opens[sessions.nearest(table.times[:1])[0]])
    table.refuse(
        0,
        f"and the file's {width / MINUTE:g}-minute bars straddle the open at {opening}, so a "
        "day's first bar may hold earlier trading. Export finer bars, or regular hours alone. If "
        f"the first bar does start at the open, stamp it {opening}, or for stamps that mark the "
        "end set `bar_label` to end. Check `calendar` too.",
    )


def require_grid_from_the_open(
    table: StampedRows, sessions: Sessions, options: ReadOptions
) -> None:
    """Refuse bars that straddle the open.

    They do so in any zone, so this comes before the zone is looked into.
    """
    if (options.bar_label or table.layout.stated_label) == "end":
        return
    stamps, _ = round_up_closing_stamps(np.unique(table.times[:FIRST_ROWS]))
    gaps, counts = np.unique(np.diff(stamps), return_counts=True)
    if stamps.size < 4 or counts.max() < stamps.size / 2:
        return
    width = int(gaps[counts.argmax()])
    period = min(width, HOUR)
    if width >= DAY or HOUR % period or width % period:
        return
    for zone in {"UTC", sessions.zone, options.timezone or "UTC"}:
        times = to_utc(stamps, zone)
        if np.mean((times - sessions.opens[sessions.nearest(times)]) % period == 0) > 0.02:
            return
    # A few sparse rows of finer bars can be evenly spaced by chance.
    if stamps.size >= 6:
        _refuse_straddling(table, width, sessions)


def round_up_closing_stamps(times: Array) -> tuple[Array, bool]:
    """The stamps rounded up if all are just short of a minute, and whether they were.

    09:59:59.999 is how some vendors write a bar that ends at 10:00.
    """
    if -times[0] % MINUTE > SECOND or times[0] % MINUTE == 0:
        return times, False
    lacking = -times % MINUTE
    if np.all((lacking > 0) & (lacking <= SECOND)):
        return times + lacking, True
    return times, False


def _width_of(gaps: Array) -> int:
    """The step that the gaps between bars are multiples of.

    A few stamps off that grid do not change it.
    """
    widths, counts = np.unique(gaps, return_counts=True)
    usual = int(widths[counts.argmax()])
    finest = int(np.gcd.reduce(widths))
    if finest < usual and counts[widths % usual == 0].sum() > 0.9 * counts.sum():
        return usual
    return finest


def bar_width(table: StampedRows, times: Array, sessions: Sessions) -> int:
    ordered = np.sort(times[:EVIDENCE_ROWS])
    stretch = sessions.last_opened(ordered)
    gaps = np.diff(ordered)
    # A gap that spans a closure says nothing about the width, and one that ends at the close may be
    # short.
    same_session = (gaps > 0) & (gaps <= DAY // 2) & (np.diff(stretch) == 0)
    before_close = same_session & (ordered < sessions.closes[stretch])[1:]
    telling = before_close if before_close.any() else same_session
    if not telling.any():
        raise DataError(
            f"{table.source} has too few rows in a session to show its bars. Export more bars, or "
            "trades."
        )
    from_the_open = telling & (ordered == sessions.opens[stretch])[:-1]
    later = telling & ~from_the_open
    if later.any():
        # The first bar may be short.
        telling = later if _width_of(gaps[later]) >= SHORTEST_ON_THE_CLOCK else telling
    elif from_the_open.sum() > 3:
        # Every session has two bars, and the second may be the whole one.
        second = (sessions.closes[stretch] - ordered)[1:][telling]
        longest_first = gaps[telling].max()
        first_is_shorter = SHORTEST_ON_THE_CLOCK <= longest_first < second.min()
        if first_is_shorter and np.all(second % HOUR == 0):
            return int(second.max())
    return _width_of(gaps[telling])


def _label_votes(times: Array, trades: Array, width: int, sessions: Sessions) -> list[str]:
    """Which end of a bar the stamps mark, by the evidence of the opens and of the closes.

    Trading leaps at the open and falls away at the close, and the stamps on which it does so vote.
    """
    if sessions.round_the_clock:
        first = times.min() % DAY
        last = times.max() % DAY
        if (first, last) == (0, DAY - width):
            return ["start"]
        if (first, last) == (width, 0):
            return ["end"]
        return []
    order = np.argsort(times[:EVIDENCE_ROWS], kind="stable")
    ordered = times[order]
    counts = trades[order]
    seen = np.flatnonzero(np.bincount(sessions.nearest(ordered)))
    # Where one day runs on into the next, there is no edge.
    opens = np.setdiff1d(sessions.opens[seen], sessions.closes)
    closes = np.setdiff1d(sessions.closes[seen], sessions.opens)

    totals = np.append(0, counts.cumsum())

    def activity(first: Array, last: Array) -> float:
        through_last = totals[np.searchsorted(ordered, last, "right")]
        before_first = totals[np.searchsorted(ordered, first)]
        return float(np.sum(through_last - before_first))

    edges = [
        (activity(opens, opens), activity(opens + 1, opens + width), "start", "end"),
        (activity(closes, closes), activity(closes - width, closes - 1), "end", "start"),
    ]
    busy = []
    quiet = []
    for at_edge, within, if_busy, if_quiet in edges:
        if at_edge + within >= FEWEST_TRADES_FOR_A_VOTE:
            if at_edge > 0.5 * within:
                busy.append(if_busy)
            elif at_edge < 0.25 * within:
                quiet.append(if_quiet)
    # One absent row, on a day or two, may be a download that was cut there.
    return [] if not busy and len(quiet) == 1 and seen.size < 3 else busy + quiet


def bar_label(table: StampedRows, times: Array, width: int, sessions: Sessions) -> str:
    if table.layout.vendor.bar_label:
        return table.layout.vendor.bar_label
    votes = _label_votes(times, table.trades, width, sessions)
    stated = table.layout.stated_label
    customary = table.layout.customary_label
    agreed = len(set(votes)) == 1
    # A header that names the end is never overruled, and a vendor's custom only by both edges of
    # the day.
    if agreed:
        fits_the_header = stated in (None, votes[0])
        passes_the_custom = customary in (None, votes[0]) or len(votes) == 2 or stated
        if fits_the_header and passes_the_custom:
            return votes[0]
    presumed = stated or customary
    if not agreed and presumed:
        return presumed
    problem = (
        "which may be the start of its bar or the end; the rows at the open and the close do not "
        "settle it. Set `bar_label` to start or end, and check `calendar`."
    )
    table.refuse(0, problem, "bar_label")


def _often_unbroken(times: Array, width: int, sessions: Sessions) -> bool:
    """Whether a quarter of the sessions have all their rows.

    Without counts, that shows a busy stock.
    """
    stretch = sessions.last_opened(times)
    rows = np.bincount(stretch[sessions.within(times, stretch)], minlength=sessions.opens.size)
    whole = (rows + 1) * width >= sessions.closes - sessions.opens
    return bool(4 * whole.sum() >= np.count_nonzero(rows))


def require_one_width(table: StampedRows, times: Array, width: int, sessions: Sessions) -> None:
    """Refuse a session whose busy rows are longer bars: they mostly stand over `width` apart."""
    gaps = np.diff(times)
    wide = np.flatnonzero(np.abs(gaps, out=gaps) > width)
    wide = wide[np.minimum(table.trades[wide], table.trades[wide + 1]) >= BUSY_ROW_TRADES]
    earlier = np.minimum(times[wide], times[wide + 1])
    stretch = sessions.last_opened(earlier)
    inside = earlier + gaps[wide] <= sessions.closes[stretch]
    kinds, first, counts = np.unique(
        [stretch[inside], gaps[wide][inside]], axis=1, return_index=True, return_counts=True
    )
    session_lengths = (sessions.closes - sessions.opens)[kinds[0]]
    filling = (counts >= 4) & (counts * kinds[1] >= 0.6 * session_lengths)
    if filling.any() and (table.layout.counted or _often_unbroken(times, width, sessions)):
        problem = (
            f"and that day's bars are {kinds[1, filling][0] / MINUTE:g} minutes long, where "
            f"others are {width / MINUTE:g}. "
            "Export bars of one size, which divides `bar_minutes` and starts at the open."
        )
        table.refuse(wide[inside][first[filling][0]], problem)


def _first_lengths(
    table: StampedRows, times: Array, width: int, label: str, sessions: Sessions
) -> Array:
    """For each stretch, the length of its first bar if the file has it short, and else 0."""
    first_lengths = np.broadcast_to(
        sessions.following(times, width).first_lengths, sessions.opens.shape
    )
    on_the_clock = np.mean((times % QUARTER_HOUR == 0) | (times % width == 0)) > 0.9
    if width < SHORTEST_ON_THE_CLOCK or sessions.round_the_clock or not on_the_clock:
        return np.zeros_like(first_lengths)
    stretch = sessions.nearest(times)
    short = np.intersect1d(np.flatnonzero(first_lengths), stretch)
    # The evidence is a stamp at the open. Stamps that mark the end have none, and may then have
    # none before it.
    if label == "start":
        sound = 2 * np.isin(sessions.opens[short], times).sum() >= short.size
    else:
        sound = not np.isin(stretch[times < sessions.opens[stretch]], short).any()
    after_a_break = short[~np.roll(sessions.ends_day, 1)[short]]
    if not sound and after_a_break.size == short.size:
        reopening = sessions.time_of_day(sessions.opens[short[0]])
        problem = (
            f"and the file's {width / MINUTE:g}-minute bars run on through the break that ends at "
            f"{reopening}. Export finer bars, or set `hours` to the day without it."
        )
        table.refuse(0, problem)
    if not sound:
        _refuse_straddling(table, width, sessions)
    return first_lengths


def bar_starts(
    table: StampedRows, times: Array, width: int, label: str, sessions: Sessions
) -> Array:
    # The usual case, checked quickly: one grid runs through every opening and every row.
    phase = sessions.opens[0] % width
    if np.all(sessions.opens % width == phase) and np.all(times % width == phase):
        return times - width if label == "end" else times
    within = times - (label == "end")
    stretch = sessions.last_opened(within)
    opens = sessions.opens[stretch]
    closes = sessions.closes[stretch]
    anchors = opens + _first_lengths(table, times, width, label, sessions)[stretch]
    inside = sessions.within(within, stretch)
    on_the_grid = ((times - anchors) % width == 0) | (times == opens) | (times == closes)
    problem = (
        f"which is off the grid of the file's {width / MINUTE:g}-minute bars. "
        "Export finer bars of one size, or check `timezone` and `calendar`."
    )
    table.require(~inside | on_the_grid, problem)
    if label == "start":
        return times
    return np.where(inside, np.maximum(within - (within - anchors) % width, opens), times - width)


def are_daily(times: Array) -> bool:
    """Whether the stamps stand whole days apart, or at any hours of different dates."""
    stamps = np.unique(times[:EVIDENCE_ROWS])
    gaps = np.diff(stamps)
    long = gaps > DAY // 2
    if 2 * long.sum() <= gaps.size:
        return False
    # A change of the clocks moves a stamp by an hour.
    if np.mean(long & ((gaps + HOUR) % DAY <= 2 * HOUR)) >= MOSTLY:
        return True
    dates_by_offset = ((stamps + offset) // DAY for offset in range(0, DAY, HOUR))
    return any(np.mean(np.diff(dates) > 0) >= NEARLY_ALL for dates in dates_by_offset)


def without_trades(source: str, layout: Layout) -> DataError:
    """The refusal of a clock that never runs, with the remedies that the header allows."""
    noun = "volume" if layout.clock == VOLUME else "count"
    if layout.clock == TRADES and layout.has_a_volume:
        remedy = "Set clock=volume."
    elif layout.tick_volume and layout.tick_volume != layout.name("trades"):
        ticks = normalised(layout.tick_volume).upper()
        remedy = f"Name another column with `trades_column`, such as {ticks}."
    elif layout.clock == VOLUME and layout.counted:
        remedy = "Set clock=trades."
    else:
        remedy = f"Export the {noun}s, if the symbol has any."
    return DataError(
        f"{source}: every {noun} in {layout.name('trades')} is 0 or empty. {remedy} {PRICES_ALONE}"
    )


def refuse_a_running_total(source: str, layout: Layout, rows: Columns, width: int) -> None:
    """Refuse volumes or counts that are cumulative within each day.

    The `width` of single trades is 0.
    """
    times = rows["time"][:EVIDENCE_ROWS]
    noun = "volume" if layout.clock == VOLUME else "count"
    order = np.argsort(times, kind="stable")
    steps = np.diff(rows["trades"][order])[(np.diff(times[order]) < DAY // 2) | (width == DAY)]
    if np.sum(steps > 0) < 12:
        return
    # A total falls only where it starts again, which in a market that never closes is once a day.
    restarts = np.ptp(times) / DAY if width < DAY // 6 else 0
    if np.sum(steps < 0) <= restarts:
        raise DataError(
            f"{source}: the {noun} in {layout.name('trades')} only rises within each day, so it "
            f"is a running total. Give each row's own {noun}: groupby(day).diff() in pandas, with "
            "each day's first value kept."
        )
