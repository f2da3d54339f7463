"""Rows that repeat every value of the row before, as a forward fill leaves them."""

import numpy as np
import pandas as pd

from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.raw import Array, Columns

PRICES = ("price", "high", "low")
# A run of repeats is filler if chance would give a symbol fewer than this many such runs.
RUNS_BY_CHANCE = 0.02


def _as_before(columns: Columns, names: tuple[str, ...]) -> Array:
    """Which rows have all of these values as the row before has them."""
    same = np.arange(columns["price"].size) > 0
    for name in columns.keys() & names:
        values = np.nan_to_num(columns[name])
        same[1:] &= values[1:] == values[:-1]
    return same


def repeats(columns: Columns) -> Array:
    """Which rows have the prices and the volume of the row before, in the order of time."""
    return _as_before(columns, (*PRICES, "trades"))


def _chance_of_a_repeat(columns: Columns) -> float:
    """The probability that a row repeats the row before by chance.

    It is that of the same volume where the prices change, times that of the reverse. Filler changes
    neither, so it does not count. Volumes come in lots, and a lot over the usual change gives their
    chance where they are too few to show it.
    """
    same_prices = _as_before(columns, PRICES)
    same_volume = _as_before(columns, ("trades",))
    changes = np.abs(np.diff(columns["trades"]))[~same_volume[1:]]
    if not changes.size:
        # With no volumes to go by, only runs can be told from lone repeats.
        runs = np.sum(same_prices[1:] & ~same_prices[:-1])
        return float((runs + 1) / (np.sum(~same_prices) + 1))
    are_whole = np.all((changes == np.rint(changes)) & (changes < np.iinfo(np.int64).max))
    lot = np.gcd.reduce(changes.astype(np.int64)) if are_whole else 0
    of_the_volume = max(same_volume[~same_prices].mean(), lot / np.median(changes))
    of_the_prices = (same_prices[~same_volume].sum() + 1) / (changes.size + 1)
    return float(of_the_volume * of_the_prices)


def without_filler(rows: pd.DataFrame, cleaning: CleaningLog) -> pd.DataFrame:
    """Drop the runs of rows that `repeat` too long for chance.

    If a row repeats with the chance p, then n rows have about n·p·√p^(k − 1) runs of k repeats.
    The root allows for quiet spells, in which one repeat makes the next more likely.
    """
    repeated = rows["repeat"] & (rows["trades"] > 0) & ~rows["from_ticks"]
    if not repeated.any():
        return rows
    traded = rows[rows["trades"] > 0]
    chance = _chance_of_a_repeat({name: traded[name].to_numpy() for name in traded})
    lengths = repeated.groupby((~repeated).cumsum()).transform("sum")
    filler = repeated & (len(traded) * chance ** ((lengths + 1) / 2) < RUNS_BY_CHANCE)
    cleaning.note_rows("dropped", rows[filler], "every value repeats the row before")
    return rows[~filler]
