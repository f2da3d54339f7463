"""A backtest's outcome in sentences, which say a loss as plainly as a win."""

from collections.abc import Sequence

import numpy as np

from levycore.forecast.rivals import GARCH, LEVY, RIVALS, phrase_for
from levycore.forecast.rolling import AFTER_CLOSURE, ORDINARY, Rolled, Score

SIGNIFICANCE = 0.05


def overall(scores: Sequence[Score], bars: str = ORDINARY) -> dict[str, Score]:
    """Each model's score over all levels."""
    return {score.model: score for score in scores if score.level is None and score.bars == bars}


def gap(ratio: float) -> str:
    return f"{abs(1 - ratio):.1%} {'lower' if ratio < 1 else 'higher'}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _against(subject: str, score: Score) -> str:
    rival = phrase_for(score.model)
    if not np.isfinite(score.dm_p):
        return f"{subject} cannot be told from {rival}."
    outcome = "beats" if score.loss_ratio < 1 else "loses to"
    chance = "beyond chance" if score.dm_p < SIGNIFICANCE else "within chance"
    return f"{subject} {outcome} {rival}: its loss is {gap(score.loss_ratio)}, which is {chance} ({_p(score.dm_p)})."


def _calibration(rolled: Rolled, scores: Sequence[Score], bars: str) -> str:
    own = [score for score in scores if score.model == LEVY and score.bars == bars]
    wanted = np.minimum(rolled.levels, 1 - rolled.levels).mean()
    text = f"Of {own[0].n:,} bars {bars}, {own[0].share_beyond:.2%} passed a quantile, where {wanted:.2%} is right"
    off = [f"{score.level:.4g}" for score in own[1:] if score.kupiec_p < SIGNIFICANCE]
    text += f"; at {' and '.join(off)} the miss is beyond chance." if off else ", and no level misses beyond chance."
    if bunched := [f"{score.level:.4g}" for score in own[1:] if score.christoffersen_p < SIGNIFICANCE]:
        text += f" Breaches at {' and '.join(bunched)} come in runs."
    return text


def _leftovers(rolled: Rolled) -> list[str]:
    left, lines = rolled.leftovers(), []
    if np.isfinite(left.pattern_p):
        verdict = "A time-of-day pattern is left" if left.pattern_p < SIGNIFICANCE else "No time-of-day pattern shows"
        lines.append(f"{verdict} in the residuals ({_p(left.pattern_p)}).")
    if np.isfinite(left.memory_p):
        verdict = "Memory is left" if left.memory_p < SIGNIFICANCE else "No memory shows"
        lines.append(
            f"{verdict} in them ({_p(left.memory_p)}; one size and the next correlate at {left.autocorrelation:.2f})."
        )
    return lines


def verdict(rolled: Rolled) -> list[str]:
    scores, lines = rolled.scores(), []
    if within := overall(scores):
        best = min(within.values(), key=lambda score: score.quantile_loss).model
        lines.append(f"The lowest quantile loss is that of {phrase_for(best)}.")
        lines += [_against("Our model", within[rival]) for rival in RIVALS]
        lines += [_calibration(rolled, scores, ORDINARY), *_leftovers(rolled)]
    if across := overall(scores, AFTER_CLOSURE):
        lines.append(_calibration(rolled, scores, AFTER_CLOSURE))
        lines.append(_against("On those bars it", across[GARCH]))
    for model, track in rolled.tracks.items():
        if track.fallbacks:
            name = phrase_for(model)
            share = f"{track.fallbacks} of {rolled.windows}"
            lines.append(f"The fit of {name} failed in {share} windows, and fell back: {track.causes[0]}.")
    if unscored := int(np.isnan(rolled.returns).sum()):
        lines.append(f"{unscored:,} bars are forecast but have no return to be scored by.")
    return lines
