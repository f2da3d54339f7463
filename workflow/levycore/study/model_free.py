"""Measures of how stocks trade together that need no model, and take out the time of day."""

import math

import numpy as np

from levycore.estimate.clusters import means_by
from levycore.model.numerics import Array

BUSIEST_SHARE = 0.1
FEWEST_BUSIEST = 5
# Logs that agree to this many decimals are tied, whatever rounding has done to them.
TIED_DECIMALS = 12
# A rise in noisy trading tends to be followed by a fall: their signs correlate at −1/3. That
# multiplies the variance of two unrelated stocks' correlation by up to 1 + 2·(1/3)².
VARIANCE_OF_SIGNS = 11 / 9


def _deseasonalised(trades: Array, times_of_day: Array) -> Array:
    """The log of each bar's trades over their geometric mean at its time of day."""
    logs = np.log(trades)
    return np.round(logs - means_by(times_of_day, logs), TIED_DECIMALS)


def _among_the_busiest(values: Array, count: int) -> Array:
    """1 for the `count` largest values, and 0 for the rest. Tied ones share the last places."""
    last = np.partition(values, -count)[-count]
    above = values > last
    tied = values == last
    return above + tied * (count - above.sum()) / tied.sum()


def busiest_shared(trades: Array, times_of_day: Array) -> float | None:
    """The share of one stock's busiest tenth of bars that are also the other's.

    It is 0.1 under independence, and None for too few bars.
    """
    _, slot, days = np.unique(times_of_day, return_inverse=True, return_counts=True)
    # A bar that has its time of day to itself is neither busy nor quiet.
    has_peers = days[slot] > 1
    count = round(BUSIEST_SHARE * has_peers.sum())
    if count < FEWEST_BUSIEST:
        return None
    first, second = _deseasonalised(trades, times_of_day)[has_peers].T
    in_both = _among_the_busiest(first, count) * _among_the_busiest(second, count)
    return float(in_both.sum() / count)


def sign_scores(trades: Array, times_of_day: Array) -> Array:
    """For each pair, how alike their trading rises and falls from bar to bar, as a z-score.

    It is the correlation of those changes' signs, over its standard error under independence.
    Changes have no trends and no busy spells, and signs no heavy tails.
    """
    signs = np.sign(np.diff(_deseasonalised(trades, times_of_day), axis=0))
    signs -= means_by(times_of_day[1:], signs)
    # Each mean that is taken out costs one degree of freedom.
    degrees = len(signs) - np.unique(times_of_day[1:]).size
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.nan_to_num(np.corrcoef(signs.T))
    return correlations * math.sqrt(degrees / VARIANCE_OF_SIGNS)


def one_sided_p(score: float) -> float:
    """The one-sided p-value of a z-score."""
    return math.erfc(score / math.sqrt(2)) / 2
