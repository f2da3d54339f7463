"""Highs and lows. A bad one is never refused: its bar has none.

In rows, NaN is a range that is not known, and a high of −∞ with a low of +∞ is a row in which no
trade set a price.
"""

import numpy as np
import pandas as pd

from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.raw import Array

# A close may lie this share outside its range, since vendors round them apart.
ROUNDING = 1e-4
# A high or low that is this many times off its close, and the close before, is a slip of the
# decimal mark.
SLIP = 3
# Ranges that miss their closes in this share of the rows are on another scale.
OFTEN = 0.25


def in_range(rows: pd.DataFrame, closes: pd.Series) -> pd.Series:
    """Which rows have a range that holds these closes."""
    return (rows["high"] >= closes * (1 - ROUNDING)) & (rows["low"] <= closes * (1 + ROUNDING))


def with_sound_ranges(rows: pd.DataFrame, cleaning: CleaningLog) -> pd.DataFrame:
    """The rows, without the highs and lows of bars that do not fit their closes."""
    if "high" not in rows:
        return rows
    close = rows["price"]
    high = rows["high"]
    low = rows["low"]
    before = close.shift()
    within_reach = (high <= SLIP * np.fmax(close, before)) & (low >= np.fmin(close, before) / SLIP)
    is_sound = in_range(rows, close) & within_reach
    idle = (rows["trades"] == 0) & ~(rows["unknown"] & is_sound)
    untraded = idle | (rows["from_ticks"] & high.isna())
    bad = ~is_sound & ~rows["from_ticks"] & ~untraded
    reason = "the high or the low is missing, or does not fit the close"
    cleaning.note("dropped", "ranges", rows["time"][bad], reason)
    if (bad & (high > low) & (low > 0)).mean() > OFTEN:
        cleaning.warnings.append(
            "many highs and lows do not hold their closes, and are dropped. If only the closes are "
            "adjusted, export the plain close too."
        )
    high = high.mask(bad).mask(untraded, -np.inf)
    low = low.mask(bad).mask(untraded, np.inf)
    return rows.assign(high=high, low=low)


def ranges_by(bar: Array, rows: pd.DataFrame) -> pd.DataFrame:
    """The high and low of each bar, which hold its close.

    They are unknown if those of any of its rows are.
    """
    parts = rows.groupby(bar)
    close = parts["price"].last()
    unknown = rows["high"].isna().groupby(bar).any()
    high = np.fmax(parts["high"].max(), close)
    low = np.fmin(parts["low"].min(), close)
    return pd.DataFrame({"high": high.mask(unknown), "low": low.mask(unknown)})
