"""The last bar of a download, which may have been taken before it was over."""

import numpy as np
import pandas as pd

from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.place import live
from levycore.market.place.stamps import DAY
from levycore.market.raw import Array

# A finished bar seldom has less than this share of the usual trading.
LEAST_SHARE = 0.1
EARLIER_BARS = 60
FEWEST_EARLIER_BARS = 5


def finished(grid: pd.DataFrame, daily: bool, last_row: int, cleaning: CleaningLog) -> Array:
    """Which of the calendar's bars are over.

    A row may be stamped a little ahead, but only made-up data runs on.
    """
    present = live.now()
    if last_row > present + DAY:
        return np.ones(len(grid), bool)
    ends = grid["time"] + grid["length"]
    if daily:
        ends = ends.groupby(grid["day"]).transform("max")
    still_open = grid[(ends > present) & (grid["covered"] > 0)]
    if daily:
        still_open = still_open.drop_duplicates("day")
    cleaning.note("dropped", "bars", still_open["time"], live.STILL_OPEN)
    return (ends <= present).to_numpy()


def warn_of_a_thin_last_bar(bars: pd.DataFrame, data_ends: int, cleaning: CleaningLog) -> None:
    """Warn if the last bar has far less trading than usual.

    Once its time is past, only its little trading shows that a bar was unfinished.
    """
    last = bars.iloc[-1]
    earlier = bars.iloc[:-1]
    if data_ends > last["time"] + last["length"] or last["stub"]:
        return
    same_time = earlier[earlier["minute"] == last["minute"]]
    comparable = same_time if len(same_time) >= FEWEST_EARLIER_BARS else earlier
    usual = comparable["trades"].dropna().iloc[-EARLIER_BARS:]
    if len(usual) < FEWEST_EARLIER_BARS:
        return
    if last["trades"] < min(LEAST_SHARE * usual.median(), usual.min()):
        cleaning.warnings.append(
            f"the last bar, at {cleaning.sessions.show(last['time'])}, has under a tenth of the "
            f"usual {cleaning.clock}. If it was still open when the data was saved, forecasts will "
            "be too calm: export it again, or set `end`."
        )


def warn_of_idle_days(bars: pd.DataFrame, rows: pd.DataFrame, cleaning: CleaningLog) -> None:
    """Warn if the days after the last bar have only empty or forward-filled rows.

    Rows that are no bars make a file look up to date, though its forecast is for a past day.
    """
    sessions = cleaning.sessions
    times = rows["time"].to_numpy()
    stretch = sessions.nearest(times)
    later = rows[sessions.within(times, stretch) & (sessions.days[stretch] > bars["day"].iloc[-1])]
    if len(later) and (later["repeat"] | (later["trades"] == 0)).all():
        cleaning.warnings.append(
            f"the bars end at {sessions.show(bars['time'].iloc[-1])}. The rows of later days have "
            "no trading, or only repeat that one as a forward fill does, and are dropped."
        )
