"""Which time zone a file's stamps are in, judged by whether its trading falls in regular hours."""

import numpy as np
import pandas as pd

from levycore.market.place.sessions import Sessions
from levycore.market.place.stamps import DAY, HOUR, NOT_A_TIME, StampedRows, to_utc
from levycore.market.raw import Array

SAMPLED_ROWS = 50_000
SHIFTS = np.arange(-14, 15) * HOUR
# The share of a week's trading that a shift must bring into regular hours to count against a zone.
# A single day can be odd, as when earnings come out, so it needs more.
TELLING_GAIN = 0.08
TELLING_GAIN_FOR_A_DAY = 0.25
FEWEST_TRADES = 200
MISPLACED_WEEKS = 0.3
# Currency brokers' servers keep the time of Eastern Europe, in which the week starts at midnight.
BROKERS_ZONE = "Europe/Athens"

# Times in UTC, the zone that the stamps were read in if it was not their own, and any warnings.
Localized = tuple[Array, str | None, list[str]]


def _in_hours(times: Array, sessions: Sessions) -> Array:
    stretch = sessions.last_opened(times)
    return (times >= sessions.opens[stretch]) & (times <= sessions.closes[stretch])


def _sampled(size: int) -> slice:
    return slice(None, None, size // SAMPLED_ROWS + 1)


def _misplaced(times: Array, trades: Array, sessions: Sessions) -> tuple[float, int]:
    """The share of weeks whose trading would fit the hours clearly better if shifted.

    A row of one such week comes with it.
    """
    every = _sampled(times.size)
    times = times[every]
    trades = trades[every]
    week = np.unique((times // DAY + 4) // 7, return_inverse=True)[1]
    totals = np.bincount(week, trades)

    def inside(rows: Array | slice, shift: int) -> Array:
        trades_in_hours = trades[rows] * _in_hours(times[rows] + shift, sessions)
        return np.bincount(week[rows], trades_in_hours, totals.size)

    unshifted = inside(slice(None), 0)
    # No shift can gain more than lies outside the hours now, so most weeks need no trial.
    suspect = np.flatnonzero((totals - unshifted > TELLING_GAIN * totals)[week])
    best_shifted = np.max([inside(suspect, shift) for shift in SHIFTS.tolist()], axis=0)
    gains = (best_shifted - unshifted) / np.maximum(totals, 1)
    first = np.full(totals.size, times.max())
    last = np.full(totals.size, times.min())
    np.minimum.at(first, week, times)
    np.maximum.at(last, week, times)
    # Less than a session, such as one morning, fits many shifts and says nothing.
    spans_a_session = last - first >= 0.9 * (sessions.closes - sessions.opens).max()
    judged = spans_a_session & (totals >= FEWEST_TRADES)
    bad = judged & (gains > np.where(last - first > DAY, TELLING_GAIN, TELLING_GAIN_FOR_A_DAY))
    return bad.sum() / max(judged.sum(), 1), int(np.argmax(bad[week])) * every.step


def _shifted_weeks(times: Array, sessions: Sessions) -> tuple[float, int]:
    """The share of weeks that seem shifted, and a row of one, where only weekends are closed.

    Few trades fall outside its hours in any zone, so the evidence is weeks that start and end late,
    or both early.
    """
    opens = np.setdiff1d(sessions.opens, sessions.closes)
    closes = np.setdiff1d(sessions.closes, sessions.opens)
    weeks = Sessions(sessions.zone, opens, closes, opens // DAY)
    by_week = pd.Series(times).groupby(weeks.nearest(times))
    first = by_week.min()
    last = by_week.max()
    start = first - opens[first.index]
    end = last - closes[last.index]
    # The data may begin or stop in mid-week.
    start = start[start.abs() < DAY // 2]
    end = end[end.abs() < DAY // 2]
    if start.empty or end.empty:
        return 0.0, 0
    late = min(np.mean(start >= HOUR), np.mean(end >= HOUR / 2))
    early = min(np.mean(start <= -HOUR), np.mean(end < -HOUR))
    return max(late, early), int(by_week.idxmin()[start.index[0]])


def _misplaced_as_stamped(times: Array, trades: Array, sessions: Sessions) -> tuple[float, int]:
    found = _misplaced(times, trades, sessions)
    # A calendar in UTC, such as 24/5, only stands in for a market's own week.
    if sessions.continuous and sessions.zone != "UTC":
        return max(found, _shifted_weeks(times, sessions))
    return found


def _infer_zone(table: StampedRows, sessions: Sessions) -> str:
    """The exchange's zone or UTC, if just one of them puts the trading inside regular hours."""
    wall = table.times
    trades = table.trades
    every = _sampled(wall.size)
    # Capped, so that a frantic evening after an earnings call does not outvote the session.
    weights = np.minimum(trades[every], np.quantile(trades[every], 0.7)) + 1e-9
    zones = [sessions.zone, "UTC", *([BROKERS_ZONE] if sessions.continuous else [])]
    readings = {zone: to_utc(wall[every], zone) for zone in zones}
    if np.array_equal(readings[sessions.zone], wall[every]):
        return "UTC"

    def share(times: Array) -> float:
        return float(weights @ _in_hours(times, sessions) / weights.sum())

    shares = {zone: share(times) for zone, times in readings.items()}
    best = max(share(times + shift) for times in readings.values() for shift in SHIFTS)
    tolerance = 0.005 if sessions.continuous else 0.02
    likely = [zone for zone, found in shares.items() if found >= max(best - tolerance, 0.5)]
    if len(likely) != 1:
        found = " and ".join(f"{found:.0%} if it is {zone}" for zone, found in shares.items())
        problem = (
            "with no time zone, and the file does not settle it: the trading inside regular "
            f"hours is {found}. Set `timezone`, such as UTC or {sessions.zone}, and check "
            "`calendar`."
        )
        table.refuse(0, problem, "timezone")
    return likely[0]


def _converted(table: StampedRows, zone: str) -> Array:
    times = to_utc(table.times, zone)
    problem = (
        f"which a clock change in {zone} skips or repeats. Export with offsets or in UTC, or "
        "correct `timezone`."
    )
    table.require(times != NOT_A_TIME, problem)
    return times


def _localize_naive(table: StampedRows, sessions: Sessions, setting: str | None) -> Localized:
    stated = setting or table.layout.stated_zone
    zone = stated or _infer_zone(table, sessions)
    times = _converted(table, zone)
    share, row = (0, 0) if setting else _misplaced(times, table.trades, sessions)
    if share:
        problem = (
            f"and read in {zone}, that week's trading misses the regular hours. The file may be "
            "in a zone with other clock changes. Set `timezone`, and check `calendar`."
        )
        table.refuse(row, problem)
    if sessions.continuous and not stated:
        warning = (
            f"the stamps name no time zone, and were read as {zone}. Set `timezone` to confirm or "
            "change that."
        )
        return times, zone, [warning]
    return times, zone, []


def _localize_aware(table: StampedRows, sessions: Sessions, setting: str | None) -> Localized:
    """Stamps that name a zone, in UTC.

    They are believed, unless the trading or `timezone` disagrees. Saving bare local times as epoch
    numbers or with a Z is a common slip, and `timezone` undoes it.
    """
    if setting == "UTC":
        return table.times, None, []
    share, row = _misplaced_as_stamped(table.times, table.trades, sessions)
    if setting:
        local = to_utc(table.times, setting)
        in_hours_if_local = table.trades @ _in_hours(local, sessions)
        in_hours_as_stamped = table.trades @ _in_hours(table.times, sessions)
        fits = in_hours_if_local >= in_hours_as_stamped
        if share >= MISPLACED_WEEKS:
            share_if_local, _ = _misplaced_as_stamped(local, table.trades, sessions)
            if share_if_local < share:
                return _converted(table, setting), setting, []
        may_be_a_slip = table.zone_kind == "utc" and not table.layout.vendor.name
        if share < MISPLACED_WEEKS and fits and may_be_a_slip:
            warning = (
                f"stamps that claim to be UTC were reread as times in {setting}. If they are UTC, "
                "remove `timezone`."
            )
            warnings = [] if np.array_equal(local, table.times) else [warning]
            return _converted(table, setting), setting, warnings
    if share >= MISPLACED_WEEKS:
        zones = [sessions.zone, BROKERS_ZONE] if sessions.continuous else [sessions.zone]
        likely = max(zones, key=lambda zone: _in_hours(to_utc(table.times, zone), sessions).sum())
        problem = (
            "but at these times the trading misses the exchange's regular hours. Check "
            "`calendar` and the stamps' offsets. If local times were saved as UTC, set "
            f"`timezone`, such as {likely}; to keep them as they are, set it to UTC."
        )
        table.refuse(row, problem)
    if setting:
        warning = "`timezone` was not applied to stamps that name their own zone and fit the hours."
        return table.times, None, [warning]
    return table.times, None, []


def localize(table: StampedRows, sessions: Sessions, setting: str | None) -> Localized:
    """A table's times in UTC, the zone that they were read in, and any warnings."""
    return (_localize_naive if table.zone_kind == "naive" else _localize_aware)(
        table, sessions, setting
    )
