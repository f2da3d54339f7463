"""Moving a window through the data: each model is fitted to it, and forecasts the days after it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from levycore.backtesting.rivals import all_forecasts
from levycore.backtesting.rolling import ModelForecasts, RollingForecasts
from levycore.backtesting.task import Forecasts, Task
from levycore.estimate.status import SampleError
from levycore.forecast.forecaster import SHORTEST_WINDOW
from levycore.forecast.history import (
    History,
    InformationSet,
    across_holes,
    is_listed,
)
from levycore.forecast.horizon import Horizon, checked_horizon
from levycore.forecast.joint_law import held_weights
from levycore.market.bars.aligned import AlignedBars
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import Array, require_count

# In trading days: half a year, and three years for daily bars.
USUAL_WINDOW = 126
DAILY_WINDOW = 750
FEWEST_DAYS_AHEAD = 5
# Some rivals take their quantiles from the window's own horizons.
FEWEST_HORIZONS_A_WINDOW = 4
# A symbol joins the portfolio once a window has this many of its returns.
FEWEST_TO_JOIN = 20
# The span of a symbol that is not listed. It is all but 0, so that the symbol carries no risk.
NO_SPAN = 1e-12


def checked_levels(levels: ArrayLike) -> Array:
    values = np.atleast_1d(np.asarray(levels, float))
    is_a_list = values.ndim == 1 and values.size > 0
    are_probabilities = np.all((values > 0) & (values < 1))
    are_distinct = np.unique(values).size == values.size
    if not (is_a_list and are_probabilities and are_distinct):
        raise SampleError(
            "levels must be distinct probabilities between 0 and 1, such as (0.01, 0.99), not "
            f"{levels!r}"
        )
    return values


def _too_few_days(days: int, needed: int, remedy: str) -> SampleError:
    return SampleError(f"too few days to test forecasts: {days}, and {needed} are needed. {remedy}")


def usual_window(step: float) -> int:
    return DAILY_WINDOW if step >= 1 else USUAL_WINDOW


def _default_window(days: int, step: float) -> int:
    """The usual window in days, or two thirds of a shorter sample."""
    window = min(usual_window(step), 2 * days // 3)
    if window < SHORTEST_WINDOW:
        raise _too_few_days(days, 3 * SHORTEST_WINDOW // 2, "Give more days")
    return window


def _checked_window(window: int, days: int) -> int:
    window = require_count("window", window)
    if window < SHORTEST_WINDOW:
        raise SampleError(f"the window must have {SHORTEST_WINDOW} days or more, not {window}")
    needed = window + FEWEST_DAYS_AHEAD
    if days < needed:
        raise _too_few_days(days, needed, "Give more days, or a shorter window")
    return window


def _checked_horizon(horizon: int, bars: AlignedBars, window: int, days: int) -> int:
    horizon = checked_horizon(horizon, bars)
    needed = math.ceil(FEWEST_HORIZONS_A_WINDOW * horizon / bars.bars_a_day)
    if window < needed:
        raise SampleError(
            f"a horizon of {horizon:,} bars needs a window of {needed} days, and it has {window}. "
            "Give a shorter horizon, or a longer window"
        )
    needed = window + FEWEST_DAYS_AHEAD + (horizon - 1) // bars.bars_a_day
    if days < needed:
        raise _too_few_days(days, needed, "Give more days, or a shorter window or horizon")
    return horizon


def _members(window: History, weights: Array, fewest: int) -> Array:
    """Whether each symbol has enough returns in a window. At least one holding has."""
    counts = window.ordinary.sum(axis=0)
    return np.asarray(counts >= min(fewest, counts[weights != 0].max() / 2))


def task_of(whole: Task, start: int, split: int, end: int, fewest: int = FEWEST_TO_JOIN) -> Task:
    """The task to fit the rows from `start` to `split`, and forecast from there to `end`.

    It has the symbols that are members of that window, with the `fewest` returns or more.
    """
    history = whole.history
    has_a_return = np.isfinite(whole._replace(fitted=split).in_window)
    if not has_a_return.any():
        span = "bar in which"
        remedy = "Use longer bars" if history.step < 1 else "Give a longer window"
        if whole.horizon.bars > 1:
            span = f"run of {whole.horizon.bars} bars in all of which"
            remedy = 'Give a shorter horizon, or read the bars with overnight="keep"'
        raise SampleError(f"the first window has no {span} the portfolio has a return. {remedy}")
    if not has_a_return[start:].any():
        # A window without a single return reaches back to the start of the data.
        start = 0
    members = _members(history.rows(slice(start, split)), whole.weights, fewest)
    rows = slice(start, end)
    return Task(
        history=history.rows(rows).columns(members),
        fitted=split - start,
        weights=whole.weights[members],
        levels=whole.levels,
        horizon=whole.horizon.rows(rows),
    )


def _outcomes(whole: Task, is_member: Array, split: int, end: int) -> Array:
    """The members' returns over the horizons that start from the row `split` up to `end`."""
    rows = slice(split, end + whole.horizon.bars - 1)
    of_a_bar = whole.history.rows(rows).portfolio(whole.weights * is_member)
    return whole.horizon.rows(rows).returns(of_a_bar)[: end - split]


def _concatenated(blocks: Sequence[Forecasts]) -> ModelForecasts:
    """One model's forecasts from all the windows, end to end."""
    fell_back = [np.full(block.scale.size, bool(block.fell_back)) for block in blocks]
    return ModelForecasts(
        quantiles=np.vstack([block.quantiles for block in blocks]),
        shortfalls=np.vstack([block.shortfalls for block in blocks]),
        scale=np.concatenate([block.scale for block in blocks]),
        fell_back=np.concatenate(fell_back),
        causes=[block.fell_back for block in blocks if block.fell_back],
    )


def rolling_forecasts(
    information: InformationSet,
    weights: Weights,
    levels: ArrayLike,
    window: int | None,
    refit: int,
    horizon: int = 1,
) -> RollingForecasts:
    """Every model's forecasts for each bar after the first `window` days."""
    amounts = held_weights(weights, information.common.symbols)
    bars = information.to_test(amounts)
    probabilities = checked_levels(levels)
    refit = require_count("refit", refit)
    day = bars.day_number
    days = int(day.max(initial=-1)) + 1
    window = _default_window(days, bars.step) if window is None else _checked_window(window, days)
    horizon = _checked_horizon(horizon, bars, window, days)
    history = across_holes(bars)
    has_risk = is_listed(history) | history.present
    history = replace(history, spans=np.where(has_risk, history.spans, NO_SPAN))
    whole = Task(history, len(history), amounts, probabilities, Horizon.of(history, horizon))

    blocks = []
    returns = []
    left_out = Counter[str]()
    for first_day in range(window, days, refit):
        start, split, end = np.searchsorted(day, [first_day - window, first_day, first_day + refit])
        task = task_of(whole, start, split, end)
        blocks.append(all_forecasts(task))
        is_member = np.isin(history.symbols, task.history.symbols)
        returns.append(_outcomes(whole, is_member, split, end))
        is_in = has_risk[split:end] & is_member
        missed = np.sum(~is_in & (amounts != 0), axis=0)
        left_out.update(dict(zip(history.symbols, missed.tolist())))

    ahead = slice(np.searchsorted(day, window), None)
    return RollingForecasts(
        history=history.rows(ahead),
        returns=np.concatenate(returns),
        weights=amounts,
        levels=probabilities,
        window=window,
        refit=refit,
        windows=len(blocks),
        tracks={model: _concatenated([block[model] for block in blocks]) for model in blocks[0]},
        left_out=tuple((+left_out).most_common()),
        horizon=horizon,
    )
