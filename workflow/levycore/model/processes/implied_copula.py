"""The Lévy copula of X: normal tails, integrated against the clock's Lévy measure (Theorem 4.1)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from levycore.model.copulas.copula import LevyCopula
from levycore.model.margins.signed_margin import SignedMargin
from levycore.model.margins.upward_jumps import normal_scores
from levycore.model.numerics import Array
from levycore.model.processes.levy_measure import integrate_common_jumps

JOINT_TOLERANCE = 1e-4
# A level that equals the rate of all jumps must not be lost to rounding.
JUST_ABOVE = 1 + 1e-9
# Of infinitely many jumps, levels are given up to this share of the highest that a table has.
SHARE_OF_HIGHEST = 1 / 2

# Owen's formula is singular at a correlation of ±1 and at a score of 0.
MOST_CORRELATION = 1 - 1e-14
NEARLY_ZERO = 1e-100
# Beyond this score, a normal tail is 0 in floating point.
FARTHEST_SCORE = 40


def signed_levels(levels: ArrayLike) -> Array:
    """One axis of a grid of levels, checked."""
    grid = np.atleast_1d(np.asarray(levels, float))
    if grid.ndim != 1 or not np.all(np.isfinite(grid)):
        raise ValueError(
            "u and v must each be a finite number or a list of them: the result is on the grid "
            "u × v"
        )
    return grid


def _thresholds(margin: SignedMargin, levels: Array) -> Array:
    """The sizes that X's jumps pass at the rates |levels|, or NaN if none are so frequent.

    A negative level stands for downward jumps.
    """
    thresholds = np.where(levels == 0, np.inf, np.nan)
    if not margin.jump_rate:
        return thresholds
    for sign, side in margin.sides.items():
        chosen = np.sign(levels) == sign
        rates = np.abs(levels[chosen])
        share = JUST_ABOVE if side.jump_rate < np.inf else SHARE_OF_HIGHEST
        is_reached = rates <= share * side.highest_level
        thresholds[chosen] = np.where(is_reached, side.inverse_tail(rates), np.nan)
    return thresholds


def _scores(margin: SignedMargin, levels: Array, thresholds: Array, sizes: Array) -> Array:
    """The normal scores for each level (a row) and each size of a jump of the clock.

    Each is taken in its level's direction.
    """
    drifts = np.sign(levels)[:, None] * margin.mu
    passed = np.where(np.isnan(thresholds), np.inf, thresholds)[:, None]
    return normal_scores(drifts, margin.sigma, passed, sizes)


def _usable_score(score: Array) -> Array:
    return np.clip(np.where(score == 0, NEARLY_ZERO, score), -FARTHEST_SCORE, FARTHEST_SCORE)


def _bivariate_normal_cdf(h: Array, k: Array, correlation: Array) -> Array:
    """The bivariate normal distribution function, by the function T of Owen (1956).

    With r = √(1 − ρ²),

        Φ₂(h, k) = (Φ(h) + Φ(k) − 1{hk < 0})/2 − T(h, (k − ρh)/(hr)) − T(k, (h − ρk)/(kr))
    """
    rho = np.clip(correlation, -MOST_CORRELATION, MOST_CORRELATION)
    h = _usable_score(h)
    k = _usable_score(k)
    root = np.sqrt(1 - rho**2)
    wedge_of_h = special.owens_t(h, (k - rho * h) / (h * root))
    wedge_of_k = special.owens_t(k, (h - rho * k) / (k * root))
    opposite_signs = np.where(h * k < 0, 1.0, 0.0)
    cdf = (special.ndtr(h) + special.ndtr(k) - opposite_signs) / 2 - (wedge_of_h + wedge_of_k)
    # Rounding error would otherwise be multiplied by the huge rates of tiny jumps.
    return np.clip(cdf, 0, special.ndtr(np.minimum(h, k)))


def implied_levy_copula(
    margins: Sequence[SignedMargin],
    copula: LevyCopula,
    correlation: float,
    u: ArrayLike,
    v: ArrayLike,
) -> Array:
    """X's Lévy copula on the grid u × v, as `TimeChangedBrownian.levy_copula` describes it.

    With the scores h and k at the thresholds of the levels u and v, and s = sign(uv),

        F(u, v) = s ∫ Φ₂(h(x), k(y); sρ) ν(dx, dy)
    """
    first, second = margins
    u = signed_levels(u)
    v = signed_levels(v)
    first_thresholds = _thresholds(first, u)
    second_thresholds = _thresholds(second, v)
    signs = np.outer(np.sign(u), np.sign(v))

    def joint_rates(x: Array, y: Array, rates: Array) -> Array:
        h = _scores(first, u, first_thresholds, x)
        k = _scores(second, v, second_thresholds, y)
        if not correlation:
            return (special.ndtr(h) * rates) @ special.ndtr(k).T
        rows = [
            _bivariate_normal_cdf(h_at_level, k, correlations[:, None]) @ rates
            for h_at_level, correlations in zip(h, correlation * signs)
        ]
        return np.array(rows)

    clocks = [first.clock, second.clock]
    joint = integrate_common_jumps(clocks, copula, joint_rates, tolerance=JOINT_TOLERANCE)
    undetermined = np.logical_or.outer(np.isnan(first_thresholds), np.isnan(second_thresholds))
    return np.where(undetermined, np.nan, signs * joint)
