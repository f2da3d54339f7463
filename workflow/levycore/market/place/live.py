"""The row that a live feed adds for the bar that is still open."""

import time

import numpy as np

from levycore.market.place.stamps import DAY, MINUTE
from levycore.market.raw import Array

STILL_OPEN = "still open: the bar is not over yet"
ON_THE_MINUTE = 0.9


def now() -> int:
    return time.time_ns()


def live_rows(times: Array, symbol_index: Array, faulty: Array) -> Array:
    """Which rows are a live feed's, for a bar that is still open.

    That is a symbol's last bar, if it is within a day of now, and lacks a number or is stamped with
    its last trade. A sound row for an open bar is left to cleaning, which knows when the bar ends.
    """
    odd = times % MINUTE != 0
    if np.mean(~odd) < ON_THE_MINUTE:
        odd[:] = False
    live = (odd | faulty) & (np.abs(times - now()) < DAY)
    for row in np.flatnonzero(live):
        live[row] = times[row] == times[symbol_index == symbol_index[row]].max()
    return live
