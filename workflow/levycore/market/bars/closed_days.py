"""Rows on days that the calendar does not have."""

from calendar import SATURDAY

import numpy as np
import pandas as pd

from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.place.days import WEEKDAY_OF_DAY_0, trades_every_day
from levycore.market.place.sessions import Sessions, sessions_around
from levycore.market.place.stamps import DAY, to_wall
from levycore.market.raw import Array

# A closed day counts as traded if it has this share of a usual day's trading, which a night's
# spill-over has not.
TRADED_SHARE = 0.1
# Special sessions come on under this share of days. Another market's holidays are more.
SPECIAL_SESSIONS = 0.01
FEWEST_MISFITS = 2


def on_closed_days(times: Array, widths: Array, sessions: Sessions) -> Array:
    """Which rows are daily ones of a date without a session."""
    daily = widths == DAY
    closed = np.zeros(times.size, bool)
    closed[daily] = ~sessions.within(times[daily], sessions.nearest(times[daily]))
    return closed


def is_of_every_day(rows: pd.DataFrame, sessions: Sessions) -> bool:
    """Whether these are the daily rows of a market that never closes, such as a coin's."""
    traded = rows.loc[(rows["trades"] > 0) & ~rows["repeat"], ["time", "width"]]
    times = traded["time"].to_numpy()
    return trades_every_day(times, on_closed_days(times, traded["width"].to_numpy(), sessions))


def _warn_of_a_last_weekend(rows: pd.DataFrame, closed: Array, cleaning: CleaningLog) -> None:
    if closed[-1] and not closed.all():
        move = rows["price"].iloc[-1] / rows["price"][~closed].iloc[-1] - 1
        cleaning.warnings.append(
            "its last rows are of a weekend or a holiday, with no trading day yet to add them to. "
            f"The next bar's return will include their move of {move:+.1%}, which a forecast does "
            "not know."
        )


def without_closed_days(rows: pd.DataFrame, every_day: bool, cleaning: CleaningLog) -> pd.DataFrame:
    """Drop the daily rows of closed days, or join them to the next day.

    A row joins if it holds the evening before that day, as a Sunday's does in FX, or if the symbol
    trades every day.
    """
    sessions = cleaning.sessions
    times = rows["time"].to_numpy()
    closed = on_closed_days(times, rows["width"].to_numpy(), sessions)
    if not closed.any():
        return rows
    following = sessions.next_open(times)
    joins = closed & (following > times) & np.isin(following, times)
    if every_day:
        reason = "a weekend or a holiday, whose move is added to the next trading day"
        _warn_of_a_last_weekend(rows, closed, cleaning)
    else:
        joins &= sessions.open_on_the_eve(times)
        reason = "the evening before a trading day, which is added to that day"
    cleaning.note_rows("kept", rows[joins], reason)
    cleaning.note_rows("dropped", rows[closed & ~joins], "the calendar has no such day")
    return rows.assign(time=np.where(joins, following, times))[joins | ~closed]


def _totals_by_date(times: Array, trades: Array, zone: str) -> pd.Series:
    return pd.Series(trades).groupby(to_wall(times, zone) // DAY).sum()


def calendar_warning(rows: pd.DataFrame, sessions: Sessions, calendar: str) -> str:
    """A warning if the symbol trades on more closed days than special sessions would explain.

    Or if it has no weekends in a calendar that has. Otherwise nothing.
    """
    times = rows["time"].to_numpy()
    trades = rows["trades"].mask(rows["repeat"], 0).to_numpy()
    days = np.unique(sessions.day_numbers)
    stretch = sessions.nearest(times)
    inside = sessions.within(times, stretch)
    by_open_day = pd.Series(trades[inside]).groupby(sessions.day_numbers[stretch[inside]]).sum()
    on_weekends = (days + WEEKDAY_OF_DAY_0) % 7 >= SATURDAY
    is_whole_week = sessions.round_the_clock and on_weekends.sum() > 2 * FEWEST_MISFITS
    if is_whole_week and not by_open_day.reindex(days[on_weekends]).sum() > 0:
        return (
            f"the data has no weekends, unlike {calendar}, so Mondays have no return. Set "
            "`calendar` to its own market's: a coin's daily bars then follow that market's days."
        )
    by_date = _totals_by_date(times[~inside], trades[~inside], sessions.zone)
    dates = by_date.index[by_date > TRADED_SHARE * by_open_day.median()].to_numpy()
    # `sessions` has the window's days alone.
    around = sessions_around(calendar, times.min(), times.max())
    in_the_calendar = np.isin(dates, around.day_numbers)
    eve_of_a_session = around.open_on_the_eve(around.midnights(dates))
    dates = dates[~in_the_calendar & ~eve_of_a_session]
    missing = days.size - by_open_day.size
    if dates.size <= SPECIAL_SESSIONS * days.size or dates.size + missing < FEWEST_MISFITS:
        return ""
    return (
        f"the data has trading on {dates.size} days that {calendar} does not have (the first is "
        f"{dates.astype('M8[D]')[0]}), which are dropped, and lacks {missing} that it has. "
        "If it is from another market, set `calendar`."
    )
