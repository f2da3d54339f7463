"""What each model in a backtest is asked and answers, and the parts that the models share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from levycore.forecast.history import History
from levycore.forecast.horizon import Horizon
from levycore.model.laws.levels import is_lower, signs_of, tails_of
from levycore.model.numerics import Array

# With fewer residuals than this, a kind of bar takes the quantiles of all the bars.
FEWEST_OF_A_KIND = 20


class Task(NamedTuple):
    """One window of a backtest, with the bars to be forecast from it.

    The first `fitted` bars of `history` are the window, and the rest are to be forecast.
    """

    history: History
    fitted: int
    weights: Array
    levels: Array
    horizon: Horizon

    @property
    def portfolio(self) -> Array:
        """The portfolio's return in each bar."""
        return self.history.portfolio(self.weights)

    @property
    def in_window(self) -> Array:
        """The portfolio's return over each horizon in the window, or NaN if it ends later."""
        window = slice(self.fitted)
        return self.horizon.rows(window).returns(self.portfolio[window])

    def horizon_scale(self, sizes: Array) -> Array:
        """Each horizon's standard deviation over its first bar's, from the `sizes` of the slots."""
        spans = self.gap_scale[:, None] ** 2
        ordinary, closures = self.horizon.variances(self.history, sizes, spans)
        return np.sqrt(ordinary + closures)[:, 0]

    @property
    def gap_scale(self) -> Array:
        """The factor by which the missing bars before each bar widen a rival's forecast."""
        return np.sqrt(np.average(self.history.spans, axis=1, weights=np.abs(self.weights)))


class Forecasts(NamedTuple):
    """One model's forecasts from one window, with a row for each bar after it.

    `fell_back` says why, if the model's fit failed and a simpler one served.
    """

    quantiles: Array
    shortfalls: Array
    scale: Array
    fell_back: str = ""


class Risk(NamedTuple):
    """A quantile and an expected shortfall for each level, at a scale of 1."""

    quantiles: Array
    shortfalls: Array


def scaled(
    task: Task, ordinary: Risk, after_closure: Risk, scale: Array, fell_back: str
) -> Forecasts:
    """The forecasts that give each bar after the window the risk of its kind, times `scale`."""
    closure = task.history.after_closure[task.fitted :, None]
    quantiles = np.where(closure, after_closure.quantiles, ordinary.quantiles)
    shortfalls = np.where(closure, after_closure.shortfalls, ordinary.shortfalls)
    return Forecasts(quantiles * scale[:, None], shortfalls * scale[:, None], scale, fell_back)


def empirical_risk(sample: Array, levels: Array) -> Risk:
    quantiles = np.quantile(sample, levels)
    in_tail = np.where(is_lower(levels), sample[:, None] <= quantiles, sample[:, None] >= quantiles)
    tail_sums = sample @ in_tail
    return Risk(quantiles, tail_sums / in_tail.sum(axis=0))


def student_risk(degrees: float, scale: float, levels: Array) -> Risk:
    """The quantiles and expected shortfalls of Student's t law, times `scale`.

    With its density f and its ν degrees of freedom, the shortfall beyond a quantile q that has the
    probability α in its tail is ±f(q)·(ν + q²)/((ν − 1)·α).
    """
    from scipy.stats import t

    quantiles = t.ppf(levels, degrees)
    tail_integrals = t.pdf(quantiles, degrees) * (degrees + quantiles**2) / (degrees - 1)
    shortfalls = signs_of(levels) * tail_integrals / tails_of(levels)
    return Risk(scale * quantiles, scale * shortfalls)


def from_residuals(
    task: Task,
    scale: Array,
    fell_back: str = "",
    risk_of: Callable[[Array, Array], Risk] = empirical_risk,
) -> Forecasts:
    """Filtered historical simulation: forecasts from the window's returns over `scale`.

    `scale` has a value for every bar. Bars after a closure have their own residuals' risk, if they
    are enough.
    """
    residuals = task.in_window / scale[: task.fitted]
    closure = task.history.after_closure[: task.fitted]
    known = np.isfinite(residuals)

    def of_kind(kind: Array) -> Risk:
        sample = residuals[known & kind]
        if sample.size < FEWEST_OF_A_KIND:
            sample = residuals[known]
        return risk_of(sample, task.levels)

    return scaled(task, of_kind(~closure), of_kind(closure), scale[task.fitted :], fell_back)


def historical(task: Task, fell_back: str = "") -> Forecasts:
    """Historical simulation: the quantiles of the window's own returns."""
    return from_residuals(task, task.gap_scale * task.horizon_scale(np.ones((1, 1))), fell_back)
