"""Closes that the vendor has adjusted for splits and dividends."""

import numpy as np
import pandas as pd

from levycore.market.bars.account import Account
from levycore.market.raw import Array, Columns


def to_the_latest_scale(bars: Columns, repeated: Array) -> Array:
    """A factor for the adjusted close of each bar that is not `repeated`.

    Every dividend rescales all earlier closes, so downloads of different days differ. The bars are in order of time,
    with the latest download first. Where one download takes over from another, a bar that both have links them.
    """
    kept = np.flatnonzero(~repeated)
    bar = np.cumsum(~repeated) - 1
    own_piece = bars["piece"][kept[bar]]
    piece_before = bars["piece"][kept[np.maximum(bar - 1, 0)]]
    links = np.flatnonzero((bars["piece"] == piece_before) & (bars["piece"] != own_piece))
    links = links[(bars["adjusted"][links] > 0) & (bars["adjusted"][kept[bar[links]]] > 0)]
    steps = np.ones(kept.size)
    steps[bar[links] - 1] = bars["adjusted"][kept[bar[links]]] / bars["adjusted"][links]
    return np.cumprod(steps[::-1])[::-1]


def with_adjusted_prices(rows: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Every price of a row is multiplied by its adjusted close over its close."""
    if "adjusted" not in rows:
        return rows
    sound = (rows["adjusted"] > 0) & (rows["adjusted"] < np.inf)
    if not sound.any():
        return rows
    account.note("replaced", "closes", rows["time"][~sound], "no adjusted close: adjusted like the row beside it")
    factor = (rows["adjusted"] / rows["price"]).where(sound).ffill().bfill()
    others = {name: rows[name] * factor for name in ("high", "low", "next_high", "next_low", "earlier") if name in rows}
    return rows.assign(price=rows["adjusted"].where(sound, rows["price"] * factor), **others)
