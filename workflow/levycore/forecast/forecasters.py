"""Our model and its rivals, each as a function from one window and the bars after it to forecasts for those bars.

Each gets `history`, whose first `fitted` bars are the window. Its forecast for a bar uses no later bar, nor that one.
"""

import warnings
from typing import NamedTuple

import numpy as np

from levycore.estimate.status import cause_of
from levycore.forecast.history import past_average, slot_means, slots_of
from levycore.forecast.model import fit_history, risk_of_many, surprises
from levycore.forecast.rivals import GARCH, HISTORICAL, LEVY, NO_LEVY, NO_TRADES
from levycore.market.bars.aligned import AlignedBars
from levycore.model.numerics import Array

GARCH_HALF_LIFE_DAYS = 5
FEWEST_OF_A_KIND = 20


class Task(NamedTuple):
    history: AlignedBars
    fitted: int
    weights: Array
    levels: Array

    @property
    def portfolio(self) -> Array:
        return self.history.returns @ self.weights


class Forecasts(NamedTuple):
    """A row for each bar after the window. `fell_back` says why, if the model's fit failed and a simpler one served."""

    quantiles: Array
    shortfalls: Array
    scale: Array
    fell_back: str = ""


def _from_residuals(task: Task, scale: Array, fell_back: str = "") -> Forecasts:
    """The window's own quantiles of returns over `scale`. Bars after a closure have theirs, if they are enough."""
    residuals, closure = (task.portfolio / scale)[: task.fitted], task.history.after_closure
    known, risk = np.isfinite(residuals), []
    for kind in (False, True):
        sample = residuals[known & (closure[: task.fitted] == kind)]
        sample = sample if sample.size >= FEWEST_OF_A_KIND else residuals[known]
        quantiles = np.quantile(sample, task.levels)
        beyond = np.where(task.levels <= 0.5, sample[:, None] <= quantiles, sample[:, None] >= quantiles)
        risk.append([quantiles, sample @ beyond / beyond.sum(axis=0)])
    ahead = slice(task.fitted, None)
    quantiles, shortfalls = np.moveaxis(np.array(risk)[closure[ahead].astype(int)], 1, 0) * scale[ahead, None]
    return Forecasts(quantiles, shortfalls, scale[ahead], fell_back)


def historical(task: Task) -> Forecasts:
    return _from_residuals(task, np.ones(len(task.history)))


def garch(task: Task) -> Forecasts:
    """Engle and Sokalska's (2012) multiplicative component GARCH: a daily level, the time of day, and GARCH(1, 1)."""
    from arch import arch_model

    history, fitted, squares = task.history, task.fitted, task.portfolio[:, None] ** 2
    day, slots = history.day_number, slots_of(history)
    # A night's move would make the level noisy, and so the rival weaker.
    daily = slot_means(np.where(history.after_closure[:, None], np.nan, squares), day, day[-1] + 1)
    window_days = daily[: day[fitted - 1] + 1]
    if not np.nansum(window_days) > 0:
        return historical(task)._replace(fell_back="no bar within the session has a return")
    level = past_average(daily, GARCH_HALF_LIFE_DAYS, float(np.nanmean(window_days)))[day]
    shape = slot_means((squares / level)[:fitted], slots[:fitted], slots.max() + 1)[slots]
    variance = (level * np.where(shape > 0, shape, 1.0))[:, 0]
    residuals = task.portfolio / np.sqrt(variance)
    window = residuals[:fitted][np.isfinite(residuals[:fitted])]
    with warnings.catch_warnings(action="ignore"):
        result = arch_model(window, mean="zero", vol="garch", rescale=False).fit(disp="off", show_warning=False)
    omega, alpha, beta = result.params
    if result.convergence_flag or not 0 <= beta < 1 or omega + alpha <= 0:
        return _from_residuals(task, np.sqrt(variance), fell_back="the search found no stationary model")
    # GARCH(1, 1) is an exponential average of these terms, with the weight β on the past.
    terms = (omega + alpha * residuals[:, None] ** 2) / (1 - beta)
    step = past_average(terms, np.log(0.5) / np.log(beta) if beta else 0, result.conditional_volatility[0] ** 2)
    return _from_residuals(task, np.sqrt(variance * step[:, 0]))


def ours(task: Task, with_trades: bool) -> tuple[Forecasts, Forecasts]:
    """With the Lévy model of the surprise, and with the empirical quantiles that it falls back on.

    If even the rates cannot be fitted, both fall back on historical simulation.
    """
    history, fitted = task.history, task.fitted
    window = history.rows(slice(fitted))
    try:
        fit = fit_history(window, with_trades, with_errors=False)
    except ValueError as error:
        return (historical(task)._replace(fell_back=cause_of(error)),) * 2
    model, ordinary = fit.model, window.known & ~window.after_closure
    exposures, left = task.weights @ model.rates.mixing(history), surprises(model.rates, window)[ordinary]
    plain = _from_residuals(task, np.sqrt(np.sum(exposures @ (left.T @ left / len(left)) * exposures, axis=1)))
    if not fit.converged:
        return plain._replace(fell_back=" ".join(fit.notes).rstrip(".")), plain
    quantiles, shortfalls = np.empty_like(plain.quantiles), np.empty_like(plain.quantiles)
    closure = history.after_closure[fitted:] & (model.after_closure is not model.surprise)
    for surprise, rows in ((model.surprise, ~closure), (model.after_closure, closure)):
        if rows.any():
            quantiles[rows], shortfalls[rows] = risk_of_many(surprise, exposures[fitted:][rows], task.levels)
    return Forecasts(quantiles, shortfalls, plain.scale), plain


def all_forecasts(task: Task) -> dict[str, Forecasts]:
    levy, plain = ours(task, with_trades=True)
    without_trades = ours(task, with_trades=False)[0]
    return {LEVY: levy, HISTORICAL: historical(task), GARCH: garch(task), NO_TRADES: without_trades, NO_LEVY: plain}
