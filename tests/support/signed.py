"""Tankov's example of two variance gamma stocks. Its prices were simulated apart from levycore."""

import numpy as np

import levycore as lc

RATE = 0.03
EXPIRY = 0.02
# By δ and η: the calls on the mean and on the greater of two prices, with spots and a strike of 1.
TANKOVS_PRICES = {(10, 0.75): (0.01267, 0.02148), (0.61, 0.99): (0.01294, 0.02263)}


def tankovs_pair(delta, eta):
    margins = [lc.TimeChangedBrownian(lc.GammaProcess(100, 100), -0.1, s) for s in (0.30, 0.25)]
    return lc.LevyProcess(margins, lc.TwoSidedClayton(delta, eta)).risk_neutral(RATE)


def prices(returns):
    """Those two calls, each with its standard error."""
    stocks = np.exp(returns)
    for underlying in stocks.mean(axis=1), stocks.max(axis=1):
        payoffs = np.exp(-RATE * EXPIRY) * np.maximum(underlying - 1, 0)
        yield payoffs.mean(), payoffs.std() / np.sqrt(payoffs.size)
