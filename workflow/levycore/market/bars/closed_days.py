"""Rows on days that the calendar does not have."""

import numpy as np
import pandas as pd

from levycore.market.bars.account import Account
from levycore.market.place.sessions import Sessions
from levycore.market.place.stamps import DAY
from levycore.market.raw import Array


def on_closed_days(times: Array, widths: Array, sessions: Sessions) -> Array:
    """Which rows are daily ones of a date without a session."""
    return (widths == DAY) & ~sessions.within(times, sessions.nearest(times))


def without_closed_days(rows: pd.DataFrame, account: Account) -> pd.DataFrame:
    """A day's row that holds the evening before the next day, as a Sunday's does in FX, joins that day. Others go."""
    sessions, times = account.sessions, rows["time"].to_numpy()
    closed = on_closed_days(times, rows["width"].to_numpy(), sessions)
    if not closed.any():
        return rows
    following = sessions.next_open(times)
    joins = closed & sessions.open_on_the_eve(times) & np.isin(following, times)
    account.note_rows("kept", rows[joins], "the evening before a trading day, which is added to that day")
    account.note_rows("dropped", rows[closed & ~joins], "the calendar has no such day")
    return rows.assign(time=np.where(joins, following, times))[joins | ~closed]
