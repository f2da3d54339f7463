"""Closes that stand far from the prices on both sides of them."""

import numpy as np
import pandas as pd

from levycore.market.raw import Array

NEIGHBOURS = 3
# A stray is further from its neighbours than this many typical moves between rows, and at least this share.
TYPICAL_MOVES, LEAST_SHARE = 12, 0.01
MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
SURROUNDING_ROWS, SURGE = 15, 2


def find_strays(prices: Array, earlier: Array, trades: Array) -> tuple[Array, Array]:
    """The rows whose price is a stray, and those of them where the trade `earlier` is sound and can close instead."""
    logs = pd.Series(np.log(prices))
    moves = logs.diff().abs()
    limit = np.fmax(TYPICAL_MOVES * moves[moves > 0].median() / MEDIAN_OF_ABSOLUTE_NORMAL, LEAST_SHARE)
    # A stray must come back or go away by a large step, so most series need no medians.
    if not np.any(moves > limit / 2):
        return np.zeros(prices.size, bool), np.zeros(prices.size, bool)
    before = logs.rolling(NEIGHBOURS, min_periods=1).median().shift().to_numpy()
    after = logs[::-1].rolling(NEIGHBOURS, min_periods=1).median().shift()[::-1].to_numpy()
    # At the ends of the data there is one side to go by.
    stray = (logs.to_numpy() > np.fmax(before, after) + limit) | (logs.to_numpy() < np.fmin(before, after) - limit)
    sound = (np.log(earlier) < np.fmax(before, after) + limit / 2) & (
        np.log(earlier) > np.fmin(before, after) - limit / 2
    )
    # With no sound trade just before it, a leap may be real: those come among large moves, or in a surge of trades.
    leap = np.fmin(np.abs(logs - before), np.abs(logs - after))
    nearby = moves.rolling(SURROUNDING_ROWS, center=True, min_periods=1).median() / MEDIAN_OF_ABSOLUTE_NORMAL
    surge = np.fmax(trades, np.append(trades[1:], 0)) > SURGE * np.median(trades)
    unexplained = (leap > TYPICAL_MOVES * nearby * np.where(surge, SURGE, 1)).to_numpy()
    return stray & (sound | unexplained), stray & sound
