"""Prices that stand far from those on both sides of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.raw import Array

NEIGHBOURS = 3
# A stray is further from its neighbours than this many typical moves between rows, and at least
# this share.
TYPICAL_MOVES = 12
LEAST_SHARE = 0.01
MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
SURROUNDING_ROWS = 15
SURGE = 2


class PriceBand(NamedTuple):
    """The band of log prices around each row, outside which a price is a stray print.

    `before` and `after` are the median log closes of the row's neighbours on each side. A stray is
    over `limit` from both.
    """

    before: Array
    after: Array
    limit: float

    def excess(self, prices: Array) -> Array:
        """How far each price lies beyond both sides, in limits.

        At the ends of the data there is one side to go by.
        """
        logs = np.log(prices)
        above = logs - np.fmax(self.before, self.after)
        below = np.fmin(self.before, self.after) - logs
        return np.maximum(above, below) / self.limit


def _price_band(rows: pd.DataFrame) -> PriceBand | None:
    """The rows' price band, or None if no price can be a stray.

    That check spares most series the medians.
    """
    logs = np.log(rows["price"])
    moves = logs.diff().abs()
    median_move = moves[moves > 0].median()
    limit = np.fmax(TYPICAL_MOVES * median_move / MEDIAN_OF_ABSOLUTE_NORMAL, LEAST_SHARE)
    if not np.any(moves > limit / 2) and not rows["from_ticks"].any():
        return None
    before = logs.rolling(NEIGHBOURS, min_periods=1).median().shift()
    after = logs[::-1].rolling(NEIGHBOURS, min_periods=1).median().shift()[::-1]
    return PriceBand(before.to_numpy(), after.to_numpy(), limit)


def _stray_closes(rows: pd.DataFrame, band: PriceBand) -> tuple[Array, Array]:
    """The rows whose close is a stray, and those of them that can be repaired.

    In those, the trade `earlier` is sound and can close instead.
    """
    prices = rows["price"].to_numpy()
    counts = rows["count"].to_numpy()
    stray = band.excess(prices) > 1
    sound = band.excess(rows["earlier"].to_numpy()) < 1 / 2
    # With no sound trade just before it, a leap may be real: those come among large moves, or in a
    # surge of trades.
    logs = pd.Series(np.log(prices))
    leap = np.fmin(np.abs(logs - band.before), np.abs(logs - band.after))
    moves = logs.diff().abs()
    surrounding_moves = moves.rolling(SURROUNDING_ROWS, center=True, min_periods=1)
    nearby = surrounding_moves.median() / MEDIAN_OF_ABSOLUTE_NORMAL
    surge = np.fmax(counts, np.append(counts[1:], 0)) > SURGE * np.median(counts)
    unexplained = (leap > TYPICAL_MOVES * nearby * np.where(surge, SURGE, 1)).to_numpy()
    return stray & (sound | unexplained), stray & sound


def _without_stray_extremes(
    rows: pd.DataFrame, band: PriceBand, repaired: Array, cleaning: CleaningLog
) -> pd.DataFrame:
    """The rows with each lone stray high or low replaced by the price next to it.

    That price is known only in a minute of single trades.
    """
    closes = np.where(repaired, rows["earlier"], rows["price"])
    for name, pick in (("high", np.fmax), ("low", np.fmin)):
        known = rows["from_ticks"] & np.isfinite(rows[name])
        extreme = rows[name].where(known).to_numpy()
        following = pick(rows[f"next_{name}"].to_numpy(), closes)
        lone = (band.excess(extreme) > 1) & (band.excess(following) < 1 / 2)
        stray = lone | (repaired & (extreme == rows["price"].to_numpy()))
        reason = f"stray print: the next price is the {name}"
        cleaning.note("replaced", f"{name}s", rows["time"][stray], reason)
        rows = rows.assign(**{name: np.where(stray, following, rows[name])})
    return rows


def _without_ranges_of(
    strays: pd.Series, rows: pd.DataFrame, cleaning: CleaningLog
) -> pd.DataFrame:
    """The rows without the highs and lows of the `strays`.

    A finer bar whose close is a stray sets neither the high nor the low of the bar it is in.
    """
    reason = "a finer bar's close is far from the prices on both sides"
    cleaning.note("dropped", "ranges", rows["time"][strays], reason)
    high = rows["high"].mask(strays, -np.inf)
    low = rows["low"].mask(strays, np.inf)
    return rows.assign(high=high, low=low)


def _warn_of_closes(
    chosen: Array, times: Array, prices: Array, outcome: str, cleaning: CleaningLog
) -> None:
    if not chosen.any():
        return
    first = np.argmax(chosen)
    more = ""
    if chosen.sum() > 1:
        more = f" The cleaning table counts {chosen.sum()} such closes."
    cleaning.warnings.append(
        f"the close of {prices[first]:g} in the row at {cleaning.sessions.show(times[first])} is "
        f"far from the prices on both sides. {outcome}{more}"
    )


def without_strays(rows: pd.DataFrame, minutes: int, cleaning: CleaningLog) -> pd.DataFrame:
    """The rows with each stray print that would close a bar replaced by the trade before it.

    If the file does not have that trade, the print is kept with a warning.
    """
    times, prices, earlier = (rows[name].to_numpy() for name in ("time", "price", "earlier"))
    band = _price_band(rows)
    if band is None:
        return rows
    stray, repaired = _stray_closes(rows, band)
    if rows["from_ticks"].any():
        rows = _without_stray_extremes(rows, band, repaired, cleaning)
    if not stray.any():
        return rows
    bar = np.searchsorted(cleaning.sessions.grid(minutes)["time"], times, "right")
    closes_a_bar = np.diff(bar, append=-1) != 0
    if "high" in rows:
        rows = _without_ranges_of(stray & ~closes_a_bar & ~rows["from_ticks"], rows, cleaning)
    # With no volume behind it, a price that comes back is no sign that anything traded.
    idle = stray & rows["unknown"].to_numpy() & ~np.isnan(band.after)
    cleaning.note_rows("dropped", rows[idle], "stray print with no trading")
    stray &= closes_a_bar & ~idle
    reason = "stray print: the trade before it closes the bar"
    cleaning.note("replaced", "closes", times[stray & repaired], reason)
    cleaning.note("kept", "closes", times[stray & ~repaired], "far from the prices on both sides")
    outcome = "It is taken for an outlier (a stray print), and the trade before it closes the bar."
    _warn_of_closes(stray & repaired, times, prices, outcome, cleaning)
    outcome = "It is kept: if it is a bad print, correct or remove the row."
    _warn_of_closes(stray & ~repaired, times, prices, outcome, cleaning)
    return rows.assign(price=np.where(stray & repaired, earlier, prices))[~idle]
