"""A backtest's outcome in sentences, which say a loss as plainly as a win."""

from collections.abc import Sequence

import numpy as np

from levycore.backtesting.rivals import LEVY, OUTSIDE_RIVALS, RIVALS, phrase_for
from levycore.backtesting.rolling import AFTER_CLOSURE, ORDINARY, Light, RollingForecasts, Score
from levycore.backtesting.scores import BASEL_DAYS, BASEL_LEVEL
from levycore.clocks import Clock
from levycore.market.options import DAILY
from levycore.model.laws.levels import tails_of
from levycore.notation import some_names, some_of

SIGNIFICANCE = 0.05
SIGNIFICANT = f"significant at {SIGNIFICANCE:.0%}"
# A smaller p-value is shown as below this one.
SMALLEST_P_SHOWN = 0.001


def overall(scores: Sequence[Score], bars: str = ORDINARY) -> dict[str, Score]:
    """Each model's score over all levels."""
    return {score.model: score for score in scores if score.level is None and score.bars == bars}


def gap(ratio: float) -> str:
    direction = "lower" if ratio < 1 else "higher"
    return f"{abs(1 - ratio):.1%} {direction}"


def _p(value: float) -> str:
    return f"p < {SMALLEST_P_SHOWN}" if value < SMALLEST_P_SHOWN else f"p = {value:.2g}"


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
        return f"{difference}, which is not {SIGNIFICANT} ({_p(score.dm_p)})."
    outcome = "beats" if score.loss_ratio < 1 else "loses to"
    return (
        f"{subject} {outcome} {rival}: its loss is {gap(score.loss_ratio)}, which is "
        f"{SIGNIFICANT} ({_p(score.dm_p)})."
    )


def _levels_of(scores: Sequence[Score]) -> str:
    return " and ".join(f"{score.level:.4g}" for score in scores)


def count_of(rolled: RollingForecasts, score: Score) -> str:
    """One level's breaches, and their exact test."""
    due = score.n * tails_of(np.array(score.level))
    text = f"{score.breaches:,}, where {due:,.1f} are expected"
    if score.binomial_p < SIGNIFICANCE:
        return f"{text}, a gap that is {SIGNIFICANT} ({_p(score.binomial_p)})"
    overlap = rolled.overlap(rolled.rows_of(score.bars))
    if overlap > 1:
        return (
            f"{text}; the horizons overlap, and a test of {score.n // overlap:,} separate ones "
            "cannot tell that from chance"
        )
    return f"{text}, a gap that is not {SIGNIFICANT} ({_p(score.binomial_p)})"


def _calibration(rolled: RollingForecasts, scores: Sequence[Score], bars: str) -> str:
    """Whether our breaches are as many as expected, and whether they come in runs."""
    whole, *by_level = (score for score in scores if score.model == LEVY and score.bars == bars)
    counts = [f"At {score.level:.4g}: {count_of(rolled, score)}." for score in by_level]
    kind = "days" if rolled.history.bar_minutes == DAILY else f"bars {bars}"
    if rolled.horizon > 1:
        kind = f"{kind} that start a horizon"
    text = " ".join([f"Breaches in the {whole.n:,} {kind}.", *counts])
    bunched = [score for score in by_level if score.christoffersen_p < SIGNIFICANCE]
    if bunched:
        text += f" Breaches at {_levels_of(bunched)} come in runs."
    return text


def light_in_words(light: Light) -> str:
    zone, breaches, days = light
    text = f"Basel's traffic light is {zone}, with {breaches} in the last {days} days"
    if days < BASEL_DAYS:
        text += f", though it is meant for {BASEL_DAYS}"
    return text


def _of_the_light(rolled: RollingForecasts) -> list[str]:
    light = rolled.light(LEVY)
    return [f"For the breaches at {BASEL_LEVEL}, {light_in_words(light)}."] if light else []


def _of_the_overlap(rolled: RollingForecasts) -> list[str]:
    if rolled.horizon == 1:
        return []
    return [
        "The horizons overlap, so one large move makes several breaches. The p-values that are "
        "given allow for that, and can detect only a large fault."
    ]


def _by_thirds(rolled: RollingForecasts) -> list[str]:
    minutes_a_day = int(rolled.history.minute.max() + rolled.history.bar_minutes)
    thirds = rolled.by_time_of_day(minutes_a_day // 3 + 1)
    if len(thirds) < 3:
        return []
    counts = ", ".join(f"{third.breaches:,} ({third.due:,.1f} expected)" for third in thirds)
    return [f"By thirds of the day: {counts}."]


def _diagnostics(rolled: RollingForecasts) -> list[str]:
    left = rolled.diagnostics()
    lines = []
    if np.isfinite(left.pattern_p):
        has_pattern = left.pattern_p < SIGNIFICANCE
        finding = "A time-of-day pattern is left" if has_pattern else "No time-of-day pattern shows"
        lines.append(f"{finding} in the standardised residuals ({_p(left.pattern_p)}).")
    if np.isfinite(left.memory_p):
        finding = (
            "Autocorrelation is left"
            if left.memory_p < SIGNIFICANCE
            else "No autocorrelation shows"
        )
        lines.append(
            f"{finding} in the residuals' sizes ({_p(left.memory_p)}; one size and the next "
            f"correlate at {left.autocorrelation:.2f})."
        )
    return lines


def _on_ordinary_bars(rolled: RollingForecasts, scores: Sequence[Score]) -> list[str]:
    by_model = overall(scores, ORDINARY)
    if not by_model:
        return []
    first = strongest(by_model).model
    rivals = [first, *(rival for rival in RIVALS if rival != first and rival in by_model)]
    lines = [_against("Our model", by_model[rival], rolled.history.clock) for rival in rivals]
    lines += [_calibration(rolled, scores, ORDINARY), *_of_the_light(rolled)]
    return lines + _by_thirds(rolled) + _diagnostics(rolled)


def _after_closures(rolled: RollingForecasts, scores: Sequence[Score]) -> list[str]:
    by_model = overall(scores, AFTER_CLOSURE)
    if not by_model:
        return []
    return [
        _calibration(rolled, scores, AFTER_CLOSURE),
        _against("On those bars it", strongest(by_model), rolled.history.clock),
    ]


def _fallbacks(rolled: RollingForecasts) -> list[str]:
    lines = []
    for model, track in rolled.tracks.items():
        if track.fallbacks:
            name = phrase_for(model, rolled.history.clock)
            share = some_of(track.fallbacks, rolled.windows, "window")
            lines.append(f"The fit of {name} failed in {share}, and fell back: {track.causes[0]}.")
    return lines


def _missing_bars(rolled: RollingForecasts) -> list[str]:
    history = rolled.history
    is_bridged = (history.spans > 1) & ~np.isnan(history.returns)
    held = rolled.weights != 0
    bridged = int(is_bridged[:, held].any(axis=1).sum())
    unscored = int(np.isnan(rolled.returns).sum())
    lines = []
    if bridged:
        lines.append(f"Bars whose return includes a move across missing bars: {bridged:,}.")
    if unscored:
        lines.append(f"{unscored:,} bars are forecast but have no return to be scored by.")
    return lines


def of_the_left_out(rolled: RollingForecasts) -> list[str]:
    if not rolled.left_out:
        return []
    holdings = some_names([f"{name} in {bars:,}" for name, bars in rolled.left_out])
    return [
        "A holding is left out while it is not listed, or is too new to be fitted. Of the "
        f"{rolled.returns.size:,} bars, that is {holdings}."
    ]


def verdict(rolled: RollingForecasts) -> list[str]:
    scores = rolled.scores()
    return [
        *_on_ordinary_bars(rolled, scores),
        *_after_closures(rolled, scores),
        *_of_the_overlap(rolled),
        *_fallbacks(rolled),
        *_missing_bars(rolled),
        *of_the_left_out(rolled),
    ]
