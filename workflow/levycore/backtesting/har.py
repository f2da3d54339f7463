"""A rival: the heterogeneous autoregressive (HAR) model of a portfolio, on its stocks' ranges.

The portfolio's return is m·exp(β·x) times Student's t law, where m is its shape of the day. x holds
the logs of averages of its stocks' mean range and of its own size, and its direction.

References:
    Corsi, F. (2009). A simple approximate long-memory model of realized volatility. Journal of
        Financial Econometrics 7, 174–196.
"""

import math

import numpy as np

from levycore.backtesting.task import (
    Forecasts,
    Risk,
    Task,
    from_residuals,
    historical,
    student_risk,
)
from levycore.estimate.status import cause_of
from levycore.forecast.volatility.averages import QUIETEST, by_bar, diurnal_pattern, past_average
from levycore.forecast.volatility.model import CLIP
from levycore.forecast.volatility.ranges import true_ranges
from levycore.forecast.volatility.regression import regress_series
from levycore.model.numerics import Array

HORIZONS_IN_DAYS = (1, 5, 22)
DIRECTION_DAYS = 5
# The averages are exponential, which beat plain ones. With this half-life for each day of the
# horizon, they have the same mean lag.
HALF_LIFE_A_DAY = math.log(2) / 2
# The bounds of the t law's degrees of freedom, and of its scale over the residuals' spread.
DEGREES_OF_FREEDOM = (2.05, 500.0)
RELATIVE_SCALES = (0.05, 2.0)
STARTING_DEGREES = 5.0


def _pattern(sizes: Array, task: Task) -> Array:
    """The diurnal pattern of these sizes: their usual value in each slot of the window."""
    window = slice(task.fitted)
    return diurnal_pattern(sizes[window, None], task.history.rows(window))


def _mean_range(task: Task) -> Array:
    """Each bar's mean true range over the stocks that have it, weighted by position size."""
    ranges = true_ranges(task.history)
    shares = np.abs(task.weights)
    total = ~np.isnan(ranges) @ shares
    return np.nan_to_num(ranges) @ shares / np.where(total > 0, total, np.nan)


def _predictors(moves: Array, ranges: Array, step: float) -> Array:
    """The HAR regressors, as (bars, predictors).

    `moves` are the portfolio's returns. They and the `ranges` are over their usual size.
    """
    half_lives = [HALF_LIFE_A_DAY * days / step for days in HORIZONS_IN_DAYS]
    both = np.column_stack([ranges, np.abs(moves)])
    averages = [past_average(both, half_life, start=1.0) for half_life in half_lives]
    last_range = past_average(ranges[:, None], half_life=0, start=1.0)
    log_sizes = np.log(np.hstack([last_range, *averages]) + QUIETEST)

    signed = np.clip(moves, -CLIP, CLIP)[:, None]
    direction = past_average(signed, HALF_LIFE_A_DAY * DIRECTION_DAYS / step, start=0.0)
    return np.hstack([log_sizes, direction])


def _fitted_student(sample: Array, levels: Array) -> Risk:
    """The quantiles and shortfalls of the centred t law, fitted by maximum likelihood."""
    from scipy.optimize import minimize
    from scipy.stats import t

    spread = np.sqrt(np.mean(sample**2))
    if not spread > 0:
        return student_risk(STARTING_DEGREES, 0.0, levels)

    def loss(logs: Array) -> float:
        degrees, scale = np.exp(logs)
        return -float(t.logpdf(sample / spread, degrees, scale=scale).mean())

    bounds = np.log([DEGREES_OF_FREEDOM, RELATIVE_SCALES])
    best = minimize(loss, np.log([STARTING_DEGREES, 1.0]), bounds=bounds)
    degrees, scale = np.exp(best.x)
    return student_risk(degrees, scale * spread, levels)


def _scale(task: Task) -> Array:
    moves = task.portfolio / task.gap_scale
    pattern = _pattern(np.abs(moves), task)
    usual = by_bar(pattern, task.history)[:, 0]
    ranges = _mean_range(task)
    usual_ranges = by_bar(_pattern(ranges, task), task.history)[:, 0]
    design = _predictors(moves / usual, ranges / usual_ranges, task.history.step)

    window = slice(task.fitted)
    sizes = np.abs(moves / usual)[window]
    if not task.horizon.is_daily:
        # Over days, the next day's regression does better than that of the whole horizon.
        sizes = task.horizon.rows(window).returns(sizes)
    used = np.isfinite(sizes) & ~task.history.after_closure[window]
    regression = regress_series(design[window], sizes, used)
    return task.gap_scale * usual * task.horizon_scale(pattern) * np.exp(design @ regression.slopes)


def har(task: Task) -> Forecasts:
    """The HAR model's forecasts, or historical simulation's if it cannot be fitted."""
    in_session = task.portfolio[: task.fitted][~task.history.after_closure[: task.fitted]]
    if not np.nansum(np.abs(in_session)) > 0:
        return historical(task, "no bar within the session has a return")
    try:
        scale = _scale(task)
    except ValueError as error:
        return historical(task, cause_of(error))
    return from_residuals(task, scale, risk_of=_fitted_student)
