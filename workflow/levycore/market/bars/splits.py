"""Moves that look like a split for which the prices are not adjusted.

A split moves the price by a set ratio, and nothing else happens. News of that size comes with a
wide range or a surge of trading, and a crash comes among other large moves.
"""

from fractions import Fraction

import numpy as np
import pandas as pd

from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.bars.strays import MEDIAN_OF_ABSOLUTE_NORMAL

# Below this ratio, only 5-for-4 and 4-for-3 are common, and they must be matched within so many
# standard deviations.
SPLIT_SIZED = 1.38
SMALL_SPLITS = (5 / 4, 4 / 3)
MATCHED_WITHIN = 3
LEAST_TOLERANCE = 0.01
# A move of fewer standard deviations than this is the market's own, unless the price about halves
# or doubles.
STANDS_OUT = 6
HALVES = 1.8
# News has a range of over this share of the move, or trading of over this many times the usual,
# times the ratio.
WIDE_RANGE = 0.25
SURGE = 2
BEYOND_MOST_NEWS = 3
# So many times the volume that a split would bring is news, unless the range shows that nothing
# happened. A range is unusual at this many times the usual one.
GREAT_SURGE = 4
UNUSUAL_RANGE = 3
# A price has come back if, within so many bars, this share of its move is left at most.
BARS_TO_COME_BACK = 3
LEFT_OF_THE_MOVE = 0.25
BARS_ON_A_SIDE = 10
SPLITS_NAMED = 4
# The largest denominator in a split's guessed terms. A large guess is whole.
GUESSED_DENOMINATOR = 4
WHOLE_FROM = 1.6


def _median_of_each_side(values: pd.Series, minute: pd.Series) -> pd.DataFrame:
    """The median at each bar's time of day, over the days before and over the days after."""
    same_time = values.groupby(minute)

    def median_of_side(sign: int) -> pd.Series:
        shifted = [same_time.shift(sign * days) for days in range(1, BARS_ON_A_SIDE + 1)]
        return pd.concat(shifted, axis=1).median(axis=1)

    return pd.DataFrame({"before": median_of_side(1), "after": median_of_side(-1)})


def _usual_deviation(size: pd.Series, minute: pd.Series) -> pd.Series:
    """The standard deviation of moves at each bar's time of day, from the days on both sides."""
    usual_size = _median_of_each_side(size, minute).mean(axis=1).fillna(0)
    return usual_size / MEDIAN_OF_ABSOLUTE_NORMAL


def is_reversal(prices: pd.Series) -> pd.Series:
    """Which moves are undone at once, or undo such a move."""
    logs = np.log(prices)
    moves = logs.diff()
    near = LEFT_OF_THE_MOVE * moves.abs()
    found = pd.Series(False, prices.index)
    for lag in range(1, BARS_TO_COME_BACK + 1):
        found |= (moves + moves.shift(lag)).abs() < near
        found |= (moves + moves.shift(-lag)).abs() < near
    return found


def _taken_for_news(bars: pd.DataFrame, size: pd.Series) -> pd.Series:
    """Which moves are taken for news, and not for splits.

    The larger a move, the rarer such news is beside splits, and the more signs of it are needed.
    """
    ratio = np.exp(size)
    # A split changes the level of volume, so the busier side is the measure.
    usual = _median_of_each_side(bars["trades"], bars["minute"])
    surge = bars["trades"] > SURGE * ratio * usual.max(axis=1)
    great_surge = bars["trades"] > GREAT_SURGE * np.fmax(ratio * usual["before"], usual["after"])
    spread = np.log(bars["high"] / bars["low"])
    wide = spread > WIDE_RANGE * size
    usual_spread = _median_of_each_side(spread, bars["minute"]).mean(axis=1)
    calm = ~wide & (spread <= UNUSUAL_RANGE * usual_spread)
    # Vendors miss or misdate a split now and then, so a calm range outweighs their silence.
    marks = (bars["split"] > 0) & (bars["split"] != 1)
    near_a_mark = marks.rolling(2 * BARS_ON_A_SIDE + 1, center=True, min_periods=1).max() > 0
    unmarked = bars["split"].notna() & ~near_a_mark & ~calm
    # Without a volume, an unusual range stands in for its surge.
    surge |= bars["trades"].isna() & ~wide & (spread > UNUSUAL_RANGE * usual_spread)
    signs = np.sum([surge, wide, unmarked], axis=0)
    little_doubt = spread.isna() | (spread > 2 * WIDE_RANGE * size)
    one_is_enough = (ratio <= HALVES) | ((ratio <= BEYOND_MOST_NEWS) & little_doubt)
    return (one_is_enough & (signs == 1)) | (signs >= 2) | (great_surge & ~calm)


def _suspected_splits(bars: pd.DataFrame, moves: pd.Series) -> pd.Series:
    size = moves.abs()
    ratio = np.exp(size)
    deviation = _usual_deviation(size, bars["minute"])
    tolerance = np.fmax(MATCHED_WITHIN * deviation, LEAST_TOLERANCE)
    small = np.min([(size - np.log(split)).abs() for split in SMALL_SPLITS], axis=0) < tolerance
    split_sized = (ratio > SPLIT_SIZED) | (small & (bars["minute"] == 0))
    stands_out = (size > STANDS_OUT * deviation) | (ratio > HALVES)
    return split_sized & stands_out & ~is_reversal(bars["price"]) & ~_taken_for_news(bars, size)


def split_terms(ratio: float, denominator: int) -> str:
    """A split's ratio in words: 3-for-2 for 1.5, or 1-for-10 for 0.1."""
    split = Fraction(max(ratio, 1 / ratio)).limit_denominator(denominator)
    terms = split if ratio > 1 else 1 / split
    return f"{terms.numerator}-for-{terms.denominator}"


def _guessed_terms(move: float) -> str:
    denominator = GUESSED_DENOMINATOR if np.exp(abs(move)) < WHOLE_FROM else 1
    return split_terms(np.exp(-move), denominator)


def warn_of_splits(bars: pd.DataFrame, cleaning: CleaningLog) -> None:
    """Warn of the moves that look like unadjusted splits.

    One warning names the largest and counts all. The cleaning log lists each.
    """
    bars = bars.reindex(columns=["time", "minute", "price", "trades", "high", "low", "split"])
    moves = np.log(bars["price"]).diff()
    least = np.log(SMALL_SPLITS[0]) / 2
    if not (moves.abs() > least).any():
        return
    found = moves[_suspected_splits(bars, moves)]
    if found.empty:
        return
    when = {row: cleaning.sessions.show(bars["time"][row]) for row in found.index}
    terms = {row: _guessed_terms(move) for row, move in found.items()}
    for row in found.index:
        reason = f"looks like an unadjusted split, {terms[row]}"
        cleaning.add("kept", "returns", 1, reason, when[row])
    largest, *others = found.abs().sort_values(ascending=False, kind="stable").index
    more = ""
    if others:
        cases = [f"{terms[row]} on {when[row].split()[0]}" for row in others[:SPLITS_NAMED]]
        if len(others) > SPLITS_NAMED:
            cases.append("…")
        more = f" (others like it, {len(others)} in all: {', '.join(cases)})"
    cleaning.warnings.append(
        f"the price moves from {bars['price'][largest - 1]:g} to {bars['price'][largest]:g} at "
        f"{when[largest]}, which looks like an unadjusted {terms[largest]} split{more}. If it is "
        "one, export adjusted prices. The cleaning table lists each such move."
    )
