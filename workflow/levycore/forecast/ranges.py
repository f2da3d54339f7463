"""Each bar's true range, which says more of its variance than its return does.

References:
    Parkinson, M. (1980). The extreme value method for estimating the variance of the rate of
        return. Journal of Business 53, 61–65.
"""

import numpy as np

from levycore.forecast.holes import History
from levycore.model.numerics import Array

# A Brownian motion's mean range is twice its mean absolute return.
RANGE_PER_SIZE = 2
# Bars count as having ranges if more than this share of them do.
LEAST_SHARE = 0.5
# How far a close may lie outside its bar's high and low by rounding, in logs.
ROUNDING = 1e-6


def _seen_ranges(history: History) -> Array:
    """ln(max(high, last close)/min(low, last close)), or NaN without a sound high and low."""
    if history.highs is None or history.lows is None:
        return np.full(history.returns.shape, np.nan)
    # Each price is taken as its log over the bar's close.
    with np.errstate(all="ignore"):
        high = np.log(history.highs / history.prices)
        low = np.log(history.lows / history.prices)
        last_close = -history.returns
        ranges = np.maximum(high, last_close) - np.minimum(low, last_close)
    is_sound = np.isfinite(ranges) & (high > -ROUNDING) & (low < ROUNDING)
    return np.where(is_sound, ranges, np.nan)


def has_ranges(history: History) -> bool:
    """Whether most of the returns come with a high and a low."""
    seen = np.count_nonzero(~np.isnan(_seen_ranges(history)))
    return bool(seen > LEAST_SHARE * np.count_nonzero(~np.isnan(history.returns)))


def true_ranges(history: History) -> Array:
    """Scaled to their own bar's length. Twice the absolute return stands in for a missing one."""
    seen = _seen_ranges(history)
    ranges = np.where(np.isnan(seen), RANGE_PER_SIZE * np.abs(history.returns), seen)
    return ranges / np.sqrt(history.spans)
