"""The real market of 61 stocks, and how well a tree finds its sectors."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

import levycore as lc


@cache
def sectors_of(data):
    return pd.read_csv(data / "daily-market-sectors.csv").set_index("symbol")["sector"]


@cache
def market(data):
    return lc.read_bars(data / "daily-market", sorted(sectors_of(data).index), 1440, clock="volume")


@cache
def market_fit(data, first, last=None):
    """From the first year to the last, with volumes in millions."""
    bars = market(data)
    years = slice(first, last)
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        return lc.fit_increments(
            bars.trades[years] / 1e6, bars.returns[years], 1, copula=lc.NestedClayton
        )


def sector_score(fit, data):
    """The share of a stock's closest partners that are of its sector, as a mean over the stocks."""
    sectors = sectors_of(data)[list(fit.names)].to_numpy()
    copula = fit.model.clock.copula
    shares = []
    for i, sector in enumerate(sectors):
        deltas = np.array([copula.pair(i, j).delta if i != j else 0 for j in range(len(sectors))])
        shares.append(np.mean(sectors[deltas == deltas.max()] == sector))
    return np.mean(shares)
