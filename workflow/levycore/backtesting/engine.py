"""Moving a window through the data: each model is fitted to it, and forecasts the days after it."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from levycore.backtesting.rivals import all_forecasts, fit_window
from levycore.backtesting.rolling import ModelForecasts, Money, NextBar, RollingForecasts
from levycore.backtesting.task import Forecasts, Task, empirical_risk, historical
from levycore.estimate.status import SampleError
from levycore.forecast.doubts import doubts_of_short
from levycore.forecast.forecaster import SHORTEST_WINDOW, conditional_laws
from levycore.forecast.history import (
    LONGEST_HALT,
    History,
    InformationSet,
    across_holes,
    is_listed,
    silences,
)
from levycore.forecast.horizon import Horizon, checked_horizon, with_next_bar
from levycore.forecast.joint_law import JointLaw, held_weights
from levycore.forecast.pnl import profit_and_loss
from levycore.forecast.revaluation import simple_returns
from levycore.market.bars.aligned import AlignedBars
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import AccuracyWarning, Array, require_count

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


def _default_window(days: int, step: float) -> int:
    """The usual one, or two thirds of a shorter sample."""
    usual = DAILY_WINDOW if step >= 1 else USUAL_WINDOW
    window = min(usual, 2 * days // 3)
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


def _checked_horizon(horizon: int, bars: AlignedBars, window: int) -> int:
    horizon = checked_horizon(horizon, bars)
    needed = math.ceil(FEWEST_HORIZONS_A_WINDOW * horizon / bars.bars_a_day)
    if window < needed:
        raise SampleError(
            f"a horizon of {horizon:,} bars needs a window of {needed} days, and it has {window}. "
            "Give a shorter horizon, or a longer window"
        )
    return horizon


def _members(window: History, weights: Array) -> Array:
    """The symbols that have enough returns in a window. At least one holding is among them."""
    counts = window.ordinary.sum(axis=0)
    return np.asarray(counts >= min(FEWEST_TO_JOIN, counts[weights != 0].max() / 2))


def _task(whole: Task, start: int, split: int, end: int) -> Task:
    """To fit the rows from `start` up to `split`, and forecast those from there up to `end`.

    It has the symbols that are members of that window.
    """
    history = whole.history
    known = np.isfinite(whole._replace(fitted=split).in_window)
    if not known.any():
        span = "bar in which"
        remedy = "Use longer bars" if history.step < 1 else "Give a longer window"
        if whole.horizon.bars > 1:
            span = f"run of {whole.horizon.bars} bars in all of which"
            remedy = 'Give a shorter horizon, or read the bars with overnight="keep"'
        raise SampleError(f"the first window has no {span} the portfolio has a return. {remedy}")
    if not known[start:].any():
        # A window without a single return reaches back to the start of the data.
        start = 0
    members = _members(history.rows(slice(start, split)), whole.weights)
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


def _track(blocks: Sequence[Forecasts]) -> ModelForecasts:
    """One model's forecasts from all the windows, end to end."""
    fell_back = [np.full(block.scale.size, bool(block.fell_back)) for block in blocks]
    return ModelForecasts(
        quantiles=np.vstack([block.quantiles for block in blocks]),
        shortfalls=np.vstack([block.shortfalls for block in blocks]),
        scale=np.concatenate([block.scale for block in blocks]),
        fell_back=np.concatenate(fell_back),
        causes=[block.fell_back for block in blocks if block.fell_back],
    )


def roll(
    known: InformationSet,
    weights: Weights,
    levels: ArrayLike,
    window: int | None,
    refit: int,
    horizon: int = 1,
) -> RollingForecasts:
    """Every model's forecasts for each bar after the first `window` days."""
    amounts = held_weights(weights, known.common.symbols)
    bars = known.to_test(amounts)
    probabilities = checked_levels(levels)
    refit = require_count("refit", refit)
    day = bars.day_number
    days = int(day.max(initial=-1)) + 1
    window = _default_window(days, bars.step) if window is None else _checked_window(window, days)
    horizon = _checked_horizon(horizon, bars, window)
    history = across_holes(bars)
    has_risk = is_listed(history) | history.present
    history = replace(history, spans=np.where(has_risk, history.spans, NO_SPAN))
    whole = Task(history, len(history), amounts, probabilities, Horizon.of(history, horizon))

    blocks = []
    returns = []
    left_out = Counter[str]()
    for first_day in range(window, days, refit):
        start, split, end = np.searchsorted(day, [first_day - window, first_day, first_day + refit])
        task = _task(whole, start, split, end)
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
        tracks={model: _track([block[model] for block in blocks]) for model in blocks[0]},
        left_out=tuple((+left_out).most_common()),
        horizon=horizon,
    )


def _money_by_history(task: Task) -> Money:
    """From the window's own horizons, each revalued."""
    window = slice(task.fitted)
    horizon = task.horizon.rows(window)
    of_a_bar = np.nan_to_num(task.history.returns[window])
    returns = np.column_stack([horizon.returns(column) for column in of_a_bar.T])
    profits = simple_returns(returns) @ task.weights
    risk = empirical_risk(profits[np.isfinite(task.in_window)], task.levels)
    return Money(float(np.abs(task.weights).sum()), risk.quantiles, risk.shortfalls)


def _by_symbol(of_the_members: ArrayLike, is_member: Array) -> Array:
    """A table of (levels, members), with 0 for the other symbols."""
    table = np.zeros((np.shape(of_the_members)[0], is_member.size))
    table[:, is_member] = of_the_members
    return table


def _money_by_model(task: Task, joint: JointLaw, is_member: Array) -> Money:
    pnl = profit_and_loss(joint, task.weights, task.history.symbols)
    with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as said:
        quantiles = pnl.ppf(task.levels)
        shortfalls = pnl.expected_shortfall(task.levels)
        remarks = tuple(str(warning.message) for warning in said)
        contributions = _by_symbol([pnl.contributions(level) for level in task.levels], is_member)
    return Money(float(np.abs(task.weights).sum()), quantiles, shortfalls, contributions, remarks)


def next_bar(known: InformationSet, rolled: RollingForecasts) -> NextBar:
    """The forecast for the horizon after the data ends, from a fit to the last window."""
    history = known.to_fit()
    is_there = silences(history)[-1] <= LONGEST_HALT * history.bars_a_day
    is_held = rolled.weights != 0
    if not np.any(is_there & is_held):
        raise SampleError("none of the holdings has recent bars")
    longer = across_holes(with_next_bar(history)).columns(is_there)
    day = history.day_number
    start = int(np.searchsorted(day, day[-1] + 1 - rolled.window))
    horizon = Horizon.of(longer, rolled.horizon)
    whole = Task(longer, len(history), rolled.weights[is_there], rolled.levels, horizon)
    task = _task(whole, start, len(history), len(longer))
    is_member = np.isin(history.symbols, task.history.symbols)
    by_history = historical(task)
    bar = NextBar(
        time=int(longer.time[-1]),
        after_closure=bool(longer.after_closure[-1]),
        quantiles=by_history.quantiles[0],
        shortfalls=by_history.shortfalls[0],
        fell_back=True,
        contributions=None,
        left_out=tuple(compress(history.symbols, is_held & ~is_member)),
        doubts=(),
        money=_money_by_history(task),
    )
    try:
        model = fit_window(task)
    except ValueError:
        return bar

    joint = conditional_laws(model, task.history, task.horizon).last()
    law = joint.law(task.weights)
    short = [name for name in compress(history.symbols, is_held) if name in model.short]
    return replace(
        bar,
        quantiles=law.ppf(task.levels),
        shortfalls=law.expected_shortfall(task.levels),
        fell_back=bool(model.fell_back),
        contributions=_by_symbol(joint.contributions(task.weights, task.levels), is_member),
        money=_money_by_model(task, joint, is_member),
        doubts=(*doubts_of_short(short), *horizon.doubts(longer)),
    )
