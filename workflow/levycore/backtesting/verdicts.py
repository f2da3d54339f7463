"""A backtest's outcome in sentences, which say a loss as plainly as a win."""

from collections.abc import Sequence

import numpy as np

from levycore.backtesting.rivals import LEVY, OUTSIDE_RIVALS, RIVALS, phrase_for
from levycore.backtesting.rolling import (
    AFTER_CLOSURE,
    ORDINARY,
    RollingForecasts,
    Score,
    TrafficLight,
)
from levycore.backtesting.scores import BASEL_DAYS, BASEL_LEVEL
from levycore.clocks import Clock
from levycore.market.options import DAILY
from levycore.model.laws.levels import tails_of
from levycore.notation import p_in_words, some_names, some_of

SIGNIFICANCE = 0.05
SIGNIFICANT = f"significant at {SIGNIFICANCE:.0%}"


def overall(scores: Sequence[Score], bars: str = ORDINARY) -> dict[str, Score]:
    """Each model's score over all levels."""
    return {score.model: score for score in scores if score.level is None and score.bars == bars}


def gap(ratio: float) -> str:
    direction = "lower" if ratio < 1 else "higher"
    return f"{abs(1 - ratio):.1%} {direction}"


def strongest(scores: dict[str, Score]) -> Score:
    """The score of the rival with the lowest loss, our model's variants aside."""
    rivals = [scores[name] for name in OUTSIDE_RIVALS if name in scores]
    return min(rivals, key=lambda score: score.quantile_loss)


def _against(subject: str, score: Score, clock: Clock) -> str:
    rival = phrase_for(score.model, clock)
    if not np.isfinite(score.loss_ratio) or score.loss_ratio == 1:
        return f"{subject} cannot be told from {rival}."
    difference = f"{subject} has a loss {gap(score.loss_ratio)} than that of {rival}"
    if not np.isfinite(score.dm_p):
        return f"{difference}, on too small a sample to test."
    if score.dm_p >= SIGNIFICANCE:
        return f"{difference}, which is not {SIGNIFICANT} ({p_in_words(score.dm_p)})."
    outcome = "beats" if score.loss_ratio < 1 else "loses to"
    return (
        f"{subject} {outcome} {rival}: its loss is {gap(score.loss_ratio)}, which is "
        f"{SIGNIFICANT} ({p_in_words(score.dm_p)})."
    )


def _levels_of(scores: Sequence[Score]) -> str:
    return " and ".join(f"{score.level:.4g}" for score in scores)


def count_of(forecasts: RollingForecasts, score: Score) -> str:
    """One level's breaches, and their exact test."""
    expected = score.n * tails_of(np.array(score.level))
    text = f"{score.breaches:,}, where {expected:,.1f} are expected"
    if score.binomial_p < SIGNIFICANCE:
        return f"{text}, a gap that is {SIGNIFICANT} ({p_in_words(score.binomial_p)})"
    overlap = forecasts.overlap(forecasts.rows_of(score.bars))
    if overlap > 1:
        return (
            f"{text}; the horizons overlap, and a test of {score.n // overlap:,} separate ones "
            "cannot tell that from chance"
        )
    return f"{text}, a gap that is not {SIGNIFICANT} ({p_in_words(score.binomial_p)})"


def _calibration(forecasts: RollingForecasts, scores: Sequence[Score], bars: str) -> str:
    """Whether our breaches are as many as expected, and whether they come in runs."""
    whole, *by_level = (score for score in scores if score.model == LEVY and score.bars == bars)
    counts = [f"At {score.level:.4g}: {count_of(forecasts, score)}." for score in by_level]
    kind = "days" if forecasts.history.bar_minutes == DAILY else f"bars {bars}"
    if forecasts.horizon > 1:
        kind = f"{kind} that start a horizon"
    text = " ".join([f"Breaches in the {whole.n:,} {kind}.", *counts])
    clustered = [score for score in by_level if score.christoffersen_p < SIGNIFICANCE]
    if clustered:
        text += f" Breaches at {_levels_of(clustered)} come in runs."
    return text


def light_in_words(light: TrafficLight) -> str:
    zone, breaches, days = light
    text = f"Basel's traffic light is {zone}, with {breaches} in the last {days} days"
    if days < BASEL_DAYS:
        text += f", though it is meant for {BASEL_DAYS}"
    return text


def _of_the_light(forecasts: RollingForecasts) -> list[str]:
    light = forecasts.light(LEVY)
    return [f"For the breaches at {BASEL_LEVEL}, {light_in_words(light)}."] if light else []


def _of_the_overlap(forecasts: RollingForecasts) -> list[str]:
    if forecasts.horizon == 1:
        return []
    return [
        "The horizons overlap, so one large move makes several breaches. The p-values that are "
        "given allow for that, and can detect only a large fault."
    ]


def _by_thirds(forecasts: RollingForecasts) -> list[str]:
    minutes_a_day = int(forecasts.history.minute.max() + forecasts.history.bar_minutes)
    thirds = forecasts.by_time_of_day(minutes_a_day // 3 + 1)
    if len(thirds) < 3:
        return []
    counts = ", ".join(f"{third.breaches:,} ({third.due:,.1f} expected)" for third in thirds)
    return [f"By thirds of the day: {counts}."]


def _residual_diagnostics(forecasts: RollingForecasts) -> list[str]:
    kruskal_wallis_p, autocorrelation, ljung_box_p = forecasts.diagnostics()
    lines = []
    if np.isfinite(kruskal_wallis_p):
        has_pattern = kruskal_wallis_p < SIGNIFICANCE
        finding = "A time-of-day pattern is left" if has_pattern else "No time-of-day pattern shows"
        lines.append(f"{finding} in the standardised residuals ({p_in_words(kruskal_wallis_p)}).")
    if np.isfinite(ljung_box_p):
        is_correlated = ljung_box_p < SIGNIFICANCE
        finding = "Autocorrelation is left" if is_correlated else "No autocorrelation shows"
        lines.append(
            f"{finding} in the residuals' sizes ({p_in_words(ljung_box_p)}; one size and the next "
            f"correlate at {autocorrelation:.2f})."
        )
    return lines


def _on_ordinary_bars(forecasts: RollingForecasts, scores: Sequence[Score]) -> list[str]:
    by_model = overall(scores, ORDINARY)
    if not by_model:
        return []
    first = strongest(by_model).model
    rivals = [first, *(rival for rival in RIVALS if rival != first and rival in by_model)]
    lines = [_against("Our model", by_model[rival], forecasts.history.clock) for rival in rivals]
    lines += [_calibration(forecasts, scores, ORDINARY), *_of_the_light(forecasts)]
    return lines + _by_thirds(forecasts) + _residual_diagnostics(forecasts)


def _after_closures(forecasts: RollingForecasts, scores: Sequence[Score]) -> list[str]:
    by_model = overall(scores, AFTER_CLOSURE)
    if not by_model:
        return []
    return [
        _calibration(forecasts, scores, AFTER_CLOSURE),
        _against("On those bars it", strongest(by_model), forecasts.history.clock),
    ]


def _fallbacks(forecasts: RollingForecasts) -> list[str]:
    lines = []
    for model, of_model in forecasts.tracks.items():
        if of_model.fallbacks:
            name = phrase_for(model, forecasts.history.clock)
            share = some_of(of_model.fallbacks, forecasts.windows, "window")
            lines.append(
                f"The fit of {name} failed in {share}, and fell back: {of_model.causes[0]}."
            )
    return lines


def _missing_bars(forecasts: RollingForecasts) -> list[str]:
    history = forecasts.history
    is_bridged = (history.spans > 1) & ~np.isnan(history.returns)
    held = forecasts.weights != 0
    bridged = int(is_bridged[:, held].any(axis=1).sum())
    unscored = int(np.isnan(forecasts.returns).sum())
    lines = []
    if bridged:
        lines.append(f"Bars whose return includes a move across missing bars: {bridged:,}.")
    if unscored:
        lines.append(f"{unscored:,} bars are forecast but have no return to be scored by.")
    return lines


def of_the_left_out(forecasts: RollingForecasts) -> list[str]:
    if not forecasts.left_out:
        return []
    holdings = some_names([f"{name} in {bars:,}" for name, bars in forecasts.left_out])
    return [
        "A holding is left out while it is not listed, or is too new to be fitted. Of the "
        f"{forecasts.returns.size:,} bars, that is {holdings}."
    ]


def verdict(forecasts: RollingForecasts) -> list[str]:
    scores = forecasts.scores()
    return [
        *_on_ordinary_bars(forecasts, scores),
        *_after_closures(forecasts, scores),
        *_of_the_overlap(forecasts),
        *_fallbacks(forecasts),
        *_missing_bars(forecasts),
        *of_the_left_out(forecasts),
    ]
