"""What a forecast, or its fit, warns of."""

from collections.abc import Sequence

import numpy as np

from levycore.estimate import samples
from levycore.forecast.history import History
from levycore.notation import some_names

# A mean return matters at this many standard deviations, and is no chance at this many errors.
LARGE_MEAN = 0.5
CLEAR_MEAN = 4
# A price is frozen if it stands still for this many bars or more, which has less than this chance.
SHORTEST_FREEZE = 5
NO_CHANCE = 1e-6


def doubts_of_a_drift(history: History) -> list[str]:
    """A warning for each symbol whose returns are mostly drift, as a fund of bills has."""
    doubts = []
    for name, column in zip(history.symbols, history.scaled_returns.T):
        returns = column[~np.isnan(column)]
        if returns.size < samples.FEWEST_OBSERVATIONS:
            continue
        share = max(LARGE_MEAN, CLEAR_MEAN / np.sqrt(returns.size))
        if abs(returns.mean()) > share * returns.std():
            doubts.append(
                f"The returns of {name} have a mean of {returns.mean():.2g} beside a standard "
                f"deviation of {returns.std():.2g}. The forecast's mean of 0 does not suit them, "
                "so its quantiles are wrong: use fit_returns, which fits a mean."
            )
    return doubts


def doubts_of_a_frozen_price(history: History) -> list[str]:
    """A warning of the symbols whose price is oddly still before the last bar."""
    frozen = []
    for name, column in zip(history.symbols, history.returns.T):
        is_still = column[~np.isnan(column)] == 0
        if is_still.all():
            continue
        run = int(np.argmin(is_still[::-1]))
        earlier = is_still[: is_still.size - run]
        chance = (earlier.sum() + 1) / (earlier.size + 1)
        if run >= SHORTEST_FREEZE and chance**run < NO_CHANCE:
            frozen.append(f"{name} ({run})")
    if not frozen:
        return []
    return [
        f"The price has not moved in the last bars of {some_names(frozen)}. If it was only carried "
        "forward, the forecast is too calm: remove those rows."
    ]


def doubts_of_short(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"The history of {some_names(names)} is short, so the fitted level and correlations are "
        "rough. Fit again when there are more bars."
    ]


def doubts_of_a_fallback(cause: str) -> list[str]:
    return [f"The fit fell back: {cause}."] if cause else []
