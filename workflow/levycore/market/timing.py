"""What a file's stamps mean: their time zone, the width of the bars, and which end they mark.

Each answer comes from a setting or from evidence in the file. Without either, the file is refused.
"""

import numpy as np

from levycore.market.options import DataError, ReadOptions
from levycore.market.raw import Array, RawTable
from levycore.market.sessions import Sessions
from levycore.market.stamps import DAY, MINUTE, NOT_A_TIME, SECOND, to_utc

# Rows enough to judge a file by. Every row is still checked against the verdict.
EVIDENCE_ROWS = 200_000


def time_role(table: RawTable) -> str:
    return "time" if "time" in table.columns else "date"


def _share_in_hours(times: Array, weights: Array, sessions: Sessions) -> float:
    stretch = sessions.last_opened(times)
    return float(weights @ ((times >= sessions.opens[stretch]) & (times <= sessions.closes[stretch])) / weights.sum())


def _infer_zone(table: RawTable, wall: Array, trades: Array, sessions: Sessions) -> str:
    """The exchange's zone or UTC, if just one of them puts the trading inside regular hours."""
    every = slice(None, None, wall.size // 50_000 + 1)
    # Capped, so that a frantic evening after an earnings call does not outvote the session.
    weights = np.minimum(trades[every], np.quantile(trades[every], 0.7)) + 1e-9
    readings = {zone: to_utc(wall[every], zone) for zone in (sessions.zone, "UTC")}
    if np.array_equal(readings[sessions.zone], wall[every]):
        return "UTC"
    shares = {zone: _share_in_hours(times, weights, sessions) for zone, times in readings.items()}
    shifted = [times + hours * 60 * MINUTE for times in readings.values() for hours in range(-14, 15)]
    best = max(_share_in_hours(times, weights, sessions) for times in shifted)
    likely = [zone for zone, share in shares.items() if share >= max(best - 0.02, 0.5)]
    if len(likely) != 1:
        found = " and ".join(f"{share:.0%} if it is {zone}" for zone, share in shares.items())
        table.refuse(
            0,
            time_role(table),
            f"with no time zone, and the file does not settle it: the trading inside regular hours is {found}. "
            f"Set `timezone`, such as UTC or {sessions.zone}, and check `calendar`.",
        )
    return likely[0]


def localise(
    table: RawTable, wall: Array, trades: Array, sessions: Sessions, options: ReadOptions
) -> tuple[Array, str]:
    """UTC times for stamps that name no zone, and the zone that they were read in."""
    zone = options.timezone or ("UTC" if table.layout.says_utc else _infer_zone(table, wall, trades, sessions))
    times = to_utc(wall, zone)
    problem = f"which a clock change in {zone} skips or repeats. Export with offsets or in UTC, or correct `timezone`."
    table.require(times != NOT_A_TIME, time_role(table), problem)
    return times, zone


def look_like_ticks(table: RawTable, times: Array) -> bool:
    """Bars stand on a grid, once each. Trades come at odd fractions of a second, or share one."""
    if table.layout.describes_bars and "trades" not in table.columns:
        return False
    gaps = np.abs(np.diff(times[:EVIDENCE_ROWS]))
    if np.mean(gaps % SECOND != 0) > 0.05:
        return True
    return "trades" not in table.columns and np.mean(gaps % MINUTE != 0) > 0.2 and np.mean(gaps == 0) > 0.01


def round_up_closing_stamps(times: Array) -> tuple[Array, bool]:
    """09:59:59.999 is how some vendors write a bar that ends at 10:00."""
    if -times[0] % MINUTE > SECOND or times[0] % MINUTE == 0:
        return times, False
    lacking = -times % MINUTE
    return (times + lacking, True) if np.all((lacking > 0) & (lacking <= SECOND)) else (times, False)


def bar_width(table: RawTable, times: Array, sessions: Sessions) -> int:
    ordered = np.sort(times[:EVIDENCE_ROWS])
    stretch = sessions.last_opened(ordered)
    gaps = np.diff(ordered)
    # Gaps that touch the close or span a break say nothing about the width.
    telling = (gaps > 0) & (np.diff(stretch) == 0) & (ordered < sessions.closes[stretch])[1:]
    if not telling.any():
        telling = gaps > 0
    if not telling.any() or gaps[telling].min() >= DAY - 60 * MINUTE:
        raise DataError(f"{table.source} has one row a day at most. Export intraday bars, or trades.")
    widths, counts = np.unique(gaps[telling], return_counts=True)
    usual, finest = int(widths[counts.argmax()]), int(np.gcd.reduce(widths))
    if finest < usual and counts[widths % usual == 0].sum() > 0.9 * counts.sum():
        return usual
    return finest


def _label_votes(times: Array, trades: Array, width: int, sessions: Sessions) -> set[str]:
    """Trading leaps at the open and falls away at the close: see on which stamps it does."""
    if sessions.round_the_clock:
        first, last = times.min() % DAY, times.max() % DAY
        return {"start"} if (first, last) == (0, DAY - width) else {"end"} if (first, last) == (width, 0) else set()
    order = np.argsort(times[:EVIDENCE_ROWS], kind="stable")
    ordered, counts = times[order], trades[order]
    seen = np.flatnonzero(np.bincount(sessions.nearest(ordered)))
    opens, closes = sessions.opens[seen], sessions.closes[seen]

    def activity(stamps: Array) -> float:
        index = np.minimum(np.searchsorted(ordered, stamps), ordered.size - 1)
        return float(np.sum(counts[index] * (ordered[index] == stamps)))

    last_start = opens + (closes - opens - 1) // width * width
    edges = [(opens, opens + width, "start", "end"), (closes, last_start, "end", "start")]
    votes = set()
    for edge, inside, if_busy, if_quiet in edges:
        at_edge, within = activity(edge), activity(inside)
        if at_edge > 0.5 * within:
            votes.add(if_busy)
        elif at_edge < 0.25 * within:
            votes.add(if_quiet)
    return votes


def bar_label(table: RawTable, times: Array, trades: Array, width: int, sessions: Sessions) -> str:
    votes = _label_votes(times, trades, width, sessions)
    stated, customary = table.layout.stated_label, table.layout.customary_label
    if len(votes) == 1 and stated in (None, *votes):
        return votes.pop()
    if len(votes) != 1 and (presumed := stated or customary):
        return presumed
    table.refuse(
        0,
        time_role(table),
        "which may be the start of its bar or the end; the rows at the open and the close do not settle it. "
        "Set `bar_label` to start or end.",
    )


def bar_starts(table: RawTable, times: Array, width: int, label: str, sessions: Sessions) -> Array:
    # The usual case, checked quickly: one grid runs through every opening and every row.
    if all(np.all(stamps % width == sessions.opens[0] % width) for stamps in (sessions.opens, times)):
        return times - width if label == "end" else times
    within = times - (label == "end")
    stretch = sessions.last_opened(within)
    opens, closes = sessions.opens[stretch], sessions.closes[stretch]
    inside = (within >= opens) & (within < closes)
    table.require(
        ~inside | ((times - opens) % width == 0) | (times == closes),
        time_role(table),
        f"which is off the grid of {width / MINUTE:g}-minute bars that starts at the open. "
        "Export finer bars of one size, or check `timezone` and `calendar`.",
    )
    return times if label == "start" else np.where(inside, within - (within - opens) % width, times - width)
