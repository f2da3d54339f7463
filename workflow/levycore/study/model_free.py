"""The share of busiest bars that two stocks have in common: a measure that needs no model."""

import numpy as np

from levycore.model.numerics import Array

BUSIEST_SHARE = 0.1
FEWEST_BUSIEST = 5
# Logs that agree to this many decimals are tied, whatever rounding has done to them.
TIED_DECIMALS = 12


def _among_the_busiest(values: Array, count: int) -> Array:
    """1 for the `count` largest values, and 0 for the rest. Tied ones share the last places."""
    last = np.partition(values, -count)[-count]
    above = values > last
    tied = values == last
    return above + tied * (count - above.sum()) / tied.sum()


def busiest_shared(trades: Array, times_of_day: Array) -> float | None:
    """The share of one stock's busiest tenth of bars that are also the other's.

    Each bar's trades are first divided by their geometric mean at its time of day. The share is
    then 0.1 under independence. It is None for too few bars.
    """
    _, slot, days = np.unique(times_of_day, return_inverse=True, return_counts=True)
    # A bar that has its time of day to itself is neither busy nor quiet.
    has_peers = days[slot] > 1
    count = round(BUSIEST_SHARE * has_peers.sum())
    if count < FEWEST_BUSIEST:
        return None
    busiest = []
    for logs in np.log(trades.T):
        usual = np.bincount(slot, logs) / days
        excess = np.round(logs - usual[slot], TIED_DECIMALS)
        busiest.append(_among_the_busiest(excess[has_peers], count))
    first, second = busiest
    return float((first * second).sum() / count)
