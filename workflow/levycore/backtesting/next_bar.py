"""The study's forecast for the horizon after the data ends, from a fit to the last window."""

import warnings
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from levycore.backtesting.engine import checked_levels, task_of, usual_window
from levycore.backtesting.rivals import fit_window
from levycore.backtesting.task import Task, empirical_risk, historical
from levycore.estimate.status import SampleError, cause_of
from levycore.forecast.doubts import doubts_of_a_fallback, doubts_of_short
from levycore.forecast.forecaster import SHORTEST_WINDOW, conditional_laws, doubts_of_a_horizon
from levycore.forecast.history import LONGEST_HALT, InformationSet, across_holes, silences
from levycore.forecast.horizon import Horizon, checked_horizon, with_next_bar
from levycore.forecast.joint_law import JointLaw, held_weights
from levycore.forecast.pnl import profit_and_loss
from levycore.forecast.revaluation import simple_returns
from levycore.forecast.volatility.model import FEWEST_OF_A_SHORT_ONE
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import AccuracyWarning, Array


@dataclass(frozen=True)
class PnlRisk:
    """The quantiles and shortfalls of the book's profit and loss, and its law's warnings.

    The arrays are laid out as in `NextBar`.
    """

    quantiles: Array
    shortfalls: Array
    contributions: Array | None = None
    remarks: tuple[str, ...] = ()

    def shares(self) -> Array:
        """The contributions over their shortfall, or NaN where that is infinite."""
        finite = np.where(np.isinf(self.shortfalls), np.nan, self.shortfalls)
        return np.asarray(self.contributions / finite[:, None])


@dataclass(frozen=True)
class NextBar:
    """Our forecast for the `horizon` that starts at `time`, in UTC nanoseconds.

    `contributions` has a row for each level and a column for each symbol. It is None if historical
    simulation stood in for the model. The holdings that are `left_out` have hardly any returns, or
    have left the market.
    """

    symbols: tuple[str, ...]
    weights: Array
    levels: Array
    horizon: int
    time: int
    after_closure: bool
    quantiles: Array
    shortfalls: Array
    fell_back: bool
    contributions: Array | None
    left_out: tuple[str, ...]
    doubts: tuple[str, ...]
    pnl: PnlRisk

    @property
    def gross(self) -> float:
        """The sum of the sizes of the weights that are not left out."""
        return float(np.abs(self.weights) @ ~np.isin(self.symbols, self.left_out))


def _pnl_by_history(task: Task) -> PnlRisk:
    """The risk of the profit and loss, by historical simulation on the window's horizons."""
    window = slice(task.fitted)
    horizon = task.horizon.rows(window)
    of_a_bar = np.nan_to_num(task.history.returns[window])
    returns = np.column_stack([horizon.returns(column) for column in of_a_bar.T])
    profits = simple_returns(returns) @ task.weights
    return PnlRisk(*empirical_risk(profits[np.isfinite(task.in_window)], task.levels))


def _by_symbol(of_the_members: ArrayLike, is_member: Array) -> Array:
    """The members' table as (levels, symbols), with 0 for the other symbols."""
    table = np.zeros((np.shape(of_the_members)[0], is_member.size))
    table[:, is_member] = of_the_members
    return table


def _pnl_by_model(task: Task, joint: JointLaw, is_member: Array) -> PnlRisk:
    pnl = profit_and_loss(joint, task.weights, task.history.symbols)
    with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
        quantiles = pnl.ppf(task.levels)
        shortfalls = pnl.expected_shortfall(task.levels)
        remarks = tuple(str(warning.message) for warning in caught)
        contributions = _by_symbol([pnl.contributions(level) for level in task.levels], is_member)
    return PnlRisk(quantiles, shortfalls, contributions, remarks)


def _last_task(
    information: InformationSet, weights: Array, levels: Array, window: int | None, horizon: int
) -> Task:
    history = information.to_fit()
    day = history.day_number
    if day.max(initial=-1) + 1 < SHORTEST_WINDOW:
        raise SampleError(f"a forecast needs {SHORTEST_WINDOW} days")
    is_there = silences(history)[-1] <= LONGEST_HALT * history.bars_a_day
    if not weights[is_there].any():
        raise SampleError("none of the holdings has recent bars")
    longer = across_holes(with_next_bar(history)).columns(is_there)
    start = int(np.searchsorted(day, day[-1] + 1 - (window or usual_window(history.step))))
    ahead = Horizon.of(longer, checked_horizon(horizon, history))
    whole = Task(longer, len(history), weights[is_there], levels, ahead)
    return task_of(whole, start, len(history), len(longer), FEWEST_OF_A_SHORT_ONE)


def next_bar(
    information: InformationSet,
    weights: Weights,
    levels: ArrayLike,
    window: int | None,
    horizon: int,
) -> NextBar:
    symbols = information.common.symbols
    amounts = held_weights(weights, symbols)
    task = _last_task(information, amounts, checked_levels(levels), window, horizon)
    is_member = np.isin(symbols, task.history.symbols)
    by_history = historical(task)
    bar = NextBar(
        symbols=symbols,
        weights=amounts,
        levels=task.levels,
        horizon=horizon,
        time=int(task.history.time[-1]),
        after_closure=bool(task.history.after_closure[-1]),
        quantiles=by_history.quantiles[0],
        shortfalls=by_history.shortfalls[0],
        fell_back=True,
        contributions=None,
        left_out=tuple(compress(symbols, (amounts != 0) & ~is_member)),
        doubts=(),
        pnl=_pnl_by_history(task),
    )
    try:
        model = fit_window(task)
    except ValueError as error:
        doubt = (
            f"This is historical simulation on {task.fitted:,} bars, since the model could not be "
            f"fitted: {cause_of(error)}."
        )
        return replace(bar, doubts=(doubt,))

    joint = conditional_laws(model, task.history, task.horizon).last()
    law = joint.law(task.weights)
    is_held = task.weights != 0
    short = [name for name in compress(model.names, is_held) if name in model.short]
    doubts = doubts_of_a_fallback(model.fell_back) + doubts_of_short(short)
    doubts += doubts_of_a_horizon(model, task.history, task.horizon, is_held)
    return replace(
        bar,
        quantiles=law.ppf(task.levels),
        shortfalls=law.expected_shortfall(task.levels),
        fell_back=bool(model.fell_back),
        contributions=_by_symbol(joint.contributions(task.weights, task.levels), is_member),
        pnl=_pnl_by_model(task, joint, is_member),
        doubts=tuple(doubts),
    )
