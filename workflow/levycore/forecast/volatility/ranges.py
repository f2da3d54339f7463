"""Each bar's true range, which says more of its variance than its return does.

References:
    Parkinson, M. (1980). The extreme value method for estimating the variance of the rate of
        return. Journal of Business 53, 61–65.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from levycore.forecast.history import History
from levycore.forecast.volatility.averages import recent_mean
from levycore.model.numerics import Array

# A symbol counts as having ranges if this share of its bars do, and so do the symbols together.
LEAST_SHARE = 0.5
# A range is capped at its bar's absolute return plus this many recent ranges, since a high or a low
# may be one bad tick. Real ranges pass that in 1 bar of 2,500 or fewer.
MOST_RECENT_RANGES = 6
# The latest bars are those of a day, or this many if a day has fewer.
RECENT_BARS = 5
# How far a close may lie outside its bar's high and low by rounding, in logs.
ROUNDING = 1e-6


def _seen_ranges(history: History) -> Array:
    """The true range ln(max(high, last close)/min(low, last close)) of each bar.

    It is NaN without a sound high and low. A high that equals its low is none, since feeds fill in
    missing ones with the close.
    """
    if history.highs is None or history.lows is None:
        return np.full(history.returns.shape, np.nan)
    # Each price is taken as its log over the bar's close.
    with np.errstate(all="ignore"):
        high = np.log(history.highs / history.prices)
        low = np.log(history.lows / history.prices)
        last_close = -history.returns
        ranges = np.maximum(high, last_close) - np.minimum(low, last_close)
    is_sound = np.isfinite(ranges) & (high > -ROUNDING) & (low < ROUNDING) & (high > low)
    return np.where(is_sound, ranges, np.nan)


def with_ranges(history: History) -> Array:
    """For each symbol, whether half of its returns or more come with a high and a low."""
    seen = np.count_nonzero(~np.isnan(_seen_ranges(history)), axis=0)
    returns = np.count_nonzero(~np.isnan(history.returns), axis=0)
    return np.asarray(seen >= LEAST_SHARE * returns)


def has_ranges(history: History) -> bool:
    return history.highs is not None and bool(with_ranges(history).mean() >= LEAST_SHARE)


def _recent_bars(history: History) -> int:
    return max(history.bars_a_day, RECENT_BARS)


def _uncapped_ranges(history: History) -> Array:
    seen = _seen_ranges(history)
    # A Brownian motion's mean range is twice its mean absolute return.
    ranges = np.where(np.isnan(seen), 2 * np.abs(history.returns), seen)
    return ranges / np.sqrt(history.spans)


def _caps(ranges: Array, history: History) -> Array:
    """The cap on each bar's range, from earlier ranges alone. A symbol's first has none."""
    recent = recent_mean(ranges, _recent_bars(history))
    recent = np.where(recent > 0, recent, np.inf)
    return np.asarray(np.abs(history.scaled_returns) + MOST_RECENT_RANGES * recent)


def true_ranges(history: History) -> Array:
    """Each bar's true range, scaled to its own bar's length, and capped.

    Twice the absolute return stands in for a missing one.
    """
    ranges = _uncapped_ranges(history)
    return np.minimum(ranges, _caps(ranges, history))


def doubts_of_ranges(history: History, fitted_with_ranges: Sequence[bool]) -> list[str]:
    """Warnings of the symbols whose ranges are lost or wild just before the last bar."""
    doubts = []
    latest = history.rows(slice(-1 - _recent_bars(history), None))
    is_lost = np.asarray(fitted_with_ranges) & ~with_ranges(latest)
    if is_lost.any():
        doubts.append(
            "The model was fitted to highs and lows, which most of the latest bars of "
            f"{', '.join(compress(history.symbols, is_lost))} lack, so the forecast is noisy. Give "
            "bars that have them, or fit it to bars without them."
        )

    ranges = _uncapped_ranges(history)
    was_capped = (ranges > _caps(ranges, history)) & ~np.isnan(_seen_ranges(history))
    fault = (
        f"a range exceeds its return by over {MOST_RECENT_RANGES} times the recent ranges, and is "
        "capped there. If that high or low is a bad tick, the forecast is too wide: correct it."
    )
    return doubts + doubts_of_the_latest(history, was_capped, fault)


def doubts_of_the_latest(history: History, is_faulty: Array, fault: str) -> list[str]:
    """A warning of the symbols that have this fault in a bar just before the last."""
    has_it = np.asarray(is_faulty[-1 - RECENT_BARS :].any(axis=0))
    names = ", ".join(compress(history.symbols, has_it))
    return [f"In the last {RECENT_BARS} bars of {names}, {fault}"] if names else []
