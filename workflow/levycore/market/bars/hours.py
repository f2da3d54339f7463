"""Whether the data's hours plainly differ from the calendar's."""

import numpy as np
import pandas as pd

from levycore.market.place.sessions import Sessions
from levycore.market.place.stamps import DAY, HOUR, MINUTE, to_wall
from levycore.market.place.timing import BUSY_ROW_TRADES, QUARTER_HOUR
from levycore.market.raw import Array
from levycore.market.recognise.vendors import NEW_YORK

FEWEST_DAYS = 3
SHARE_OF_DAYS = 0.15
# Extended hours are far quieter than this share of a regular hour.
BUSY_OUTSIDE = 0.7
# The first and last hours of a currency's week are quiet, but have more than this share of the
# median hour.
BUSY_WHEN_CLOSED = 0.1


def _weeks_warning(times: Array, trades: Array, inside: Array, sessions: Sessions) -> str:
    """A warning if some weeks trade while the market is closed, or nothing.

    A zone with other clock changes shifts only some weeks, which then do that.
    """
    hourly = pd.Series(trades).groupby(times // HOUR).sum()
    closed = pd.Series(trades[~inside]).groupby(times[~inside] // HOUR).sum()
    hours = closed.index[closed > BUSY_WHEN_CLOSED * hourly.median()].to_numpy() * HOUR
    if not hours.size:
        return ""
    return (
        f"{hours.size} busy hours lie in the weekend (the first is {sessions.show(hours[0])}), so "
        "their weeks may be shifted. Check `timezone` and `bar_label`. If a broker's day starts "
        "at 17:00 in New York all year, take 7 hours off its stamps, and set `timezone` to "
        "America/New_York."
    )


def _is_busy(times: Array, trades: Array) -> bool:
    by_half_hour = pd.Series(trades).groupby(times // (30 * MINUTE)).sum()
    return bool(by_half_hour.quantile(0.1) >= BUSY_ROW_TRADES)


def _least_quarters(spans: Array, day: Array) -> pd.Series:
    """Each day's shortest span, in whole quarters of an hour."""
    return pd.Series(spans // QUARTER_HOUR).groupby(day).min()


def hours_warning(rows: pd.DataFrame, sessions: Sessions, calendar: str) -> str:
    """A warning if the data's trading hours differ from the calendar's, or nothing.

    It names the setting to use.
    """
    whole = sessions.whole_days()
    times = rows["time"].to_numpy()
    trades = rows["count"].to_numpy()
    day = whole.nearest(times)
    opens = whole.opens[day]
    closes = whole.closes[day]
    inside = whole.within(times, day)
    if sessions.continuous and calendar != "FX":
        week = pd.to_datetime(to_wall(times, NEW_YORK) + 7 * HOUR)
        on_sunday_evening = (week.day_of_week == 0) & (week.hour < 2)
        if week.day_of_week.max() == 4 and on_sunday_evening.any() and len(set(week.hour)) == 24:
            return (
                f"the data runs from Sunday 17:00 to Friday 17:00 in New York, unlike {calendar}. "
                "Set `calendar` to FX."
            )
    if not inside.any() or np.any(rows["width"] == DAY):
        return ""
    if calendar == "FX":
        warning = _weeks_warning(times, trades, inside, whole)
        if warning:
            return warning
    beside = ~inside & (times != closes) & (times >= opens - HOUR) & (times <= closes + HOUR)
    hourly = trades[inside].sum() / np.median(closes - opens) * HOUR
    if np.unique(day).size >= FEWEST_DAYS and trades[beside].sum() > BUSY_OUTSIDE * hourly:
        return (
            f"trading goes on outside the hours of {calendar}. If that is the regular session, "
            "set `hours` to it."
        )
    ends = times + rows["width"].to_numpy()
    late = _least_quarters((times - opens)[inside], day[inside])
    early = _least_quarters((closes - ends)[inside], day[inside]).clip(lower=0)
    # A thin stock's first and last trades wander, and a market's do not.
    busy = _is_busy(times[inside], trades[inside])
    short = pd.DataFrame({"late": late, "early": early})[late + early >= 2]
    if not busy or short.empty:
        return ""
    counts = short.value_counts()
    if counts.iloc[0] < max(FEWEST_DAYS, SHARE_OF_DAYS * len(late)):
        return ""
    example = short.index[(short == list(counts.index[0])).all(axis=1)][-1]
    first = whole.opens[example] + late[example] * QUARTER_HOUR
    last = whole.closes[example] - early[example] * QUARTER_HOUR
    hours = f"{whole.time_of_day(first)}-{whole.time_of_day(last)}"
    return (
        f"on {counts.iloc[0]} of {len(late)} days the data has only the hours {hours}, where "
        f"{calendar} has more, so those days have no overnight return. If these are the market's, "
        f"set `hours` to {hours}."
    )
