"""The models that a backtest compares, each as a function from a `Task` to its `Forecasts`.

A forecast for a bar uses no later bar, nor that one.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from levycore.backtesting.har import har
from levycore.backtesting.task import (
    Forecasts,
    Task,
    from_residuals,
    historical,
    scaled,
    student_risk,
)
from levycore.clocks import NO_CLOCK, Clock
from levycore.estimate.status import cause_of
from levycore.forecast.fit import fit_history
from levycore.forecast.forecaster import Forecaster, conditional_laws
from levycore.forecast.history import slots_of
from levycore.forecast.innovations.clocks import Clocks
from levycore.forecast.joint_law import Risks
from levycore.forecast.volatility.averages import by_bar, past_average, slot_means
from levycore.model.numerics import Array

LEVY = "levycore"
HISTORICAL = "historical simulation"
GARCH = "GARCH"
THRESHOLD = "threshold GARCH"
HAR = "HAR"
NO_TRADES = "without trades"
ONE_CLOCK = "one clock"
NO_LEVY = "empirical quantiles"
# The rivals that are no variant of our model.
OUTSIDE_RIVALS = (HAR, THRESHOLD, GARCH, HISTORICAL)

GARCH_HALF_LIFE_DAYS = 5
# A GARCH that is fitted as explosive is taken to keep this share of its level from bar to bar.
MOST_PERSISTENCE = 1 - 1e-6


class Rival(NamedTuple):
    """A rival's names in a sentence and above a column, and whether the summary figure has it.

    The names may have the fields of a `clock`.
    """

    phrase: str
    heading: str
    in_overview: bool = True


RIVALS = {
    HAR: Rival("the HAR model", "HAR"),
    THRESHOLD: Rival("the threshold GARCH", "Threshold"),
    GARCH: Rival("the GARCH", "GARCH"),
    HISTORICAL: Rival("historical simulation", "Historical"),
    NO_TRADES: Rival("the same model without {clock.noun}", "No {clock.noun}"),
    ONE_CLOCK: Rival("the same model on one clock", "One clock"),
    NO_LEVY: Rival("the same volatility with empirical quantiles", "No Lévy", in_overview=False),
}


def phrase_for(model: str, clock: Clock) -> str:
    """What a sentence calls a model."""
    return "our model" if model == LEVY else RIVALS[model].phrase.format(clock=clock)


def name_of(model: str, clock: Clock) -> str:
    """What a table or a legend calls a model. The keys of a `Backtest` do not change."""
    return f"without {clock.noun}" if model == NO_TRADES else model


def _level_and_shape(task: Task, power: int) -> tuple[Array, Array] | None:
    """Each bar's daily level and each slot's factor, whose product is the mean of |return|ᵖ.

    Daily bars need neither. None if no bar within the window's sessions has moved.
    """
    history = task.history
    window = slice(task.fitted)
    sizes = np.abs(task.portfolio / task.gap_scale)[:, None] ** power

    # A night's move would make the level noisy, and so the rival weaker.
    in_session = np.where(history.after_closure[:, None], np.nan, sizes)
    day = history.day_number
    daily = slot_means(in_session, day, day[-1] + 1)
    window_days = daily[: day[task.fitted - 1] + 1]
    if not np.nansum(window_days) > 0:
        return None
    mean = float(np.nanmean(window_days))
    if history.step >= 1:
        return np.full(len(history), mean), np.ones((1, 1))

    level = past_average(daily, GARCH_HALF_LIFE_DAYS, mean)[day]
    slots = slots_of(history)
    shape = slot_means((sizes / level)[window], slots[window], slots.max() + 1)
    return level[:, 0], np.where(shape > 0, shape, 1.0)


def _garch(task: Task, power: int, **form: Any) -> tuple[Forecasts, Mapping[str, float]]:
    """The forecasts of a GARCH, and `arch`'s parameters, which are empty if the fit failed.

    It models the returns e over their level and shape, and takes its quantiles from the residuals.
    With p the power, its standard deviation follows

        σₜᵖ = ω + (α + γ·1{eₜ₋₁ < 0})·|eₜ₋₁|ᵖ + β·σₜ₋₁ᵖ

    Over a horizon of intraday bars, σᵖ reverts to its mean. Over days it does better held.
    """
    from arch import arch_model

    usual = _level_and_shape(task, power)
    if usual is None:
        return historical(task, "no bar within the session has a return"), {}
    level, shape = usual
    scale = task.gap_scale * (level * by_bar(shape, task.history)[:, 0]) ** (1 / power)
    residuals = task.portfolio / scale
    scale = scale * task.horizon_scale(shape ** (1 / power))
    window = residuals[: task.fitted]
    sample = window[np.isfinite(window)]
    with warnings.catch_warnings(action="ignore"):
        model = arch_model(sample, mean="zero", power=power, rescale=False, **form)
        result = model.fit(disp="off", show_warning=False)

    omega = result.params["omega"]
    alpha = result.params["alpha[1]"]
    gamma = result.params.get("gamma[1]", 0.0)
    beta = result.params["beta[1]"]
    if result.convergence_flag or not 0 <= beta < 1 or omega + alpha <= 0:
        return from_residuals(task, scale, "the search found no stationary model"), {}

    # The recursion is an exponential average of these terms, with the weight β on the past.
    reaction = np.where(residuals < 0, alpha + gamma, alpha)
    news = reaction * np.abs(residuals) ** power
    terms = (omega + news) / (1 - beta)
    half_life = np.log(0.5) / np.log(beta) if beta else 0
    start = result.conditional_volatility[0] ** power
    powers = past_average(terms[:, None], half_life, start)[:, 0]
    if not task.horizon.is_daily:
        usual_power = powers[: task.fitted].mean()
        persistence = beta + np.nanmean(news[: task.fitted]) / usual_power
        reverted = task.horizon.mean_reversion(min(persistence, MOST_PERSISTENCE))
        powers += reverted * (usual_power - powers)
    sigma = powers ** (1 / power)
    return from_residuals(task, scale * sigma), result.params.to_dict()


def garch(task: Task) -> Forecasts:
    """The forecasts of Engle and Sokalska's (2012) multiplicative component GARCH(1, 1).

    The variance is the product of a daily level, the time of day, and the GARCH.
    """
    forecasts, _ = _garch(task, power=2)
    return forecasts


def threshold_garch(task: Task) -> Forecasts:
    """The forecasts of Zakoian's (1994) threshold GARCH, with Student's t law.

    It has a daily level and a time of day as `garch` does, but on absolute returns.
    """
    empirical, params = _garch(task, power=1, o=1, dist="t")
    if empirical.fell_back:
        return empirical
    # A t law has the variance ν/(ν − 2).
    nu = params["nu"]
    risk = student_risk(nu, np.sqrt((nu - 2) / nu), task.levels)
    return scaled(task, risk, risk, empirical.scale, fell_back="")


def fit_window(task: Task, with_trades: bool = True) -> Forecaster:
    return fit_history(task.history.rows(slice(task.fitted)), with_trades).model


def _as_forecasts(risks: Risks, task: Task, model: Forecaster) -> Forecasts:
    return Forecasts(risks.quantiles, risks.shortfalls, risks.std[task.fitted :], model.fell_back)


def with_its_variants(task: Task) -> dict[str, Forecasts]:
    """Our model's forecasts, and those of its volatility with two other laws, by name.

    Historical simulation is the fallback.
    """
    try:
        model = fit_window(task)
    except ValueError as error:
        return dict.fromkeys((LEVY, NO_LEVY, ONE_CLOCK), historical(task, cause_of(error)))
    laws = conditional_laws(model, task.history, task.horizon)
    on_one_clock = laws._replace(ordinary=Clocks.of(model.surprise))
    exposures = laws.exposures(task.weights)
    ours = laws.risk(exposures, task.levels, task.fitted)
    theirs = on_one_clock.risk(exposures, task.levels, task.fitted)
    return {
        LEVY: _as_forecasts(ours, task, model),
        NO_LEVY: from_residuals(task, ours.std),
        ONE_CLOCK: _as_forecasts(theirs, task, model),
    }


def without_trades(task: Task) -> Forecasts:
    try:
        model = fit_window(task, with_trades=False)
    except ValueError as error:
        return historical(task, cause_of(error))
    laws = conditional_laws(model, task.history, task.horizon)
    risks = laws.risk(laws.exposures(task.weights), task.levels, task.fitted)
    return _as_forecasts(risks, task, model)


def all_forecasts(task: Task) -> dict[str, Forecasts]:
    ours = with_its_variants(task)
    forecasts = {
        LEVY: ours[LEVY],
        HISTORICAL: historical(task),
        GARCH: garch(task),
        THRESHOLD: threshold_garch(task),
    }
    if task.history.clock.name != NO_CLOCK:
        forecasts[NO_TRADES] = without_trades(task)
    return forecasts | {NO_LEVY: ours[NO_LEVY], HAR: har(task), ONE_CLOCK: ours[ONE_CLOCK]}
