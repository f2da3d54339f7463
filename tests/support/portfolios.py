"""Made-up stocks with one common factor, for the tests and the benchmark of forecasts."""

import warnings

import numpy as np
import pandas as pd

import levycore as lc
from support.market import make_bars, write

SIZE, CORRELATION = 2e-3, 0.36


def stocks(count, start="2023-01-03", end="2023-12-29", minutes=30):
    """Normal returns, so every portfolio's true quantile is known."""
    grid, rng = make_bars(start, end, minutes, "XNAS"), np.random.default_rng(1)
    moves = 0.6 * rng.standard_normal((len(grid), 1)) + 0.8 * rng.standard_normal(
        (len(grid), count)
    )
    return {
        f"S{k}": grid.assign(
            price=100 * np.exp(SIZE * column.cumsum()), trades=rng.poisson(2000, len(grid))
        )
        for k, column in enumerate(moves.T)
    }


def bars_from(folder, frames, minutes=30, **options):
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        return lc.read_bars(
            write(folder, **frames), list(frames), minutes, bar_label="start", **options
        )


def read(frames, minutes=30, **options):
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        return lc.read_bars(frames, list(frames), minutes, bar_label="start", **options)


def with_ranges(count, end="2023-08-31", steps=30):
    """Brownian paths within each bar, on a volatility that wanders and that trades do not show.

    Returns the frames, and each bar's true standard deviation.
    """
    grid, rng = make_bars("2023-01-03", end, 30, "XNAS"), np.random.default_rng(5)
    wander = pd.Series(rng.normal(0, 2, len(grid))).ewm(halflife=8, adjust=False).mean()
    deviation = SIZE * np.exp(wander.clip(-1, 1).to_numpy())
    frames = {}
    for k in range(count):
        moves = deviation[:, None] * rng.standard_normal((len(grid), steps)) / np.sqrt(steps)
        paths = 100 * np.exp(moves.cumsum().reshape(moves.shape))
        frames[f"S{k}"] = grid.assign(
            price=paths[:, -1],
            high=paths.max(axis=1),
            low=paths.min(axis=1),
            trades=rng.poisson(2000, len(grid)),
        )
    return frames, pd.Series(deviation, pd.DatetimeIndex(grid["time"]))
