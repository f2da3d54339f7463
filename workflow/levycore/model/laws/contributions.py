"""Each component's mean in the tail of a portfolio's law: Euler's shares of its shortfall.

Let g(Y) be 1 where the portfolio Y is in its tail, of the probability α, and otherwise 0. By
Mecke's formula, a jump is independent of the rest of the path. So if it moves the holding k by yₖ
and the portfolio by y, that holding has

    E[Yₖ·g(Y)] = α·driftₖ + t ∫ yₖ·E g(Y + y) ν(dx) + Cov(Bₖ, B)·E g′(Y)

where B is the Brownian part that runs on the clocks' drifts. One law, that of Y, serves them all.

References:
    Tasche, D. (2008). Capital allocation to business units and sub-portfolios: the Euler principle.
        arXiv:0708.2542.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.laws.brownian_transform import Motions, drift_overlap
from levycore.model.laws.from_tail import moment_of
from levycore.model.laws.law import Law
from levycore.model.laws.levels import require_level, signs_of, tails_of
from levycore.model.laws.sampled_jumps import (
    SETS,
    THREE_DIGITS,
    draw_led_jumps,
    points_a_leader,
    top_level,
)
from levycore.model.margins.margin import Margin
from levycore.model.numerics import SMALLEST, AccuracyWarning, Array, warn_the_user

POINTS = 2**20


class Holdings(NamedTuple):
    """The components that are `held` of one independent term of a model.

    A clock is given as motions with μ = 1 and σ = 0.
    """

    held: Sequence[int]
    weights: Array
    motions: Motions
    location: Array


class _TailEvent:
    """The event that a variable of this `law` is beyond its quantile at the `level`."""

    def __init__(self, law: Law, level: float) -> None:
        self.law = law
        self.quantile = float(law.ppf(level))
        self.probability = float(tails_of(np.array(level)))
        self.sign = int(signs_of(np.array(level)))
        # A longer move takes the whole law into the tail, or out of it.
        self.span = float(np.ptp(law._cells.edges))

    def probability_after(self, moves: Array) -> Array:
        """The probability E g(Y + y) of the event, after each of the `moves` y."""
        below = self.law._cells.cdf(self.quantile - self.law.atom_at - moves)
        return below if self.sign < 0 else 1 - below


def _mean_above(margin: Margin, cap: float) -> float:
    """The Lévy measure's stop-loss moment, ∫ max(x − cap, 0) ν(dx).

    No sample of a heavy tail would get it right.
    """
    if margin.jump_moment(1) == np.inf:
        return np.inf
    if not margin.tail(cap) > SMALLEST:
        return 0.0
    return moment_of(lambda x: margin.tail(cap + x), 1, [cap], margin.largest_jump - cap)


def _jump_contribution(
    holdings: Holdings, k: int, covariance: Array, tail: _TailEvent, t: float
) -> Array:
    """The jumps' term ∫ yₖ·E g(Y + y) ν(dx), from each set of those that the component k leads."""
    margins = holdings.motions.margins
    margin = margins[k]
    if not margin.jump_rate:
        return np.zeros(SETS)
    slopes = holdings.weights * holdings.motions.mu
    count = points_a_leader(POINTS, len(margins))
    top = top_level(margin, t)
    jumps = draw_led_jumps(margins, holdings.motions.copula, k, count, top, t)
    own = jumps.sizes[k]
    means = slopes @ jumps.sizes
    cap = max(tail.span / abs(slopes[k]), margin.typical_size) if slopes[k] else np.inf
    own_means = slopes[k] * np.minimum(own, cap)
    if covariance.any():
        # Given the clock's jump, yₖ and y are normal. Each score of y is paired with its negative.
        roots = np.sqrt(jumps.sizes)
        shared = covariance @ roots * roots
        deviations = np.sqrt(np.maximum(shared.sum(axis=0), SMALLEST))
        scores = special.ndtri(jumps.spare)
        up = tail.probability_after(means + deviations * scores)
        down = tail.probability_after(means - deviations * scores)
        values = (own_means * (up + down) + shared[k] / deviations * scores * (up - down)) / 2
    else:
        values = own_means * tail.probability_after(means)
    by_set = (jumps.rates(np.ones(count)) * values).reshape(SETS, -1).sum(axis=1)

    if margin.jump_rate == np.inf:
        # The jumps beyond the top are taken to be like the last ones before it.
        small_sum = float(margin.small_jump_moment(1, margin.inverse_tail(top)))
        by_set += small_sum * np.mean(values[jumps.last] / own[jumps.last])
    if slopes[k] * tail.sign > 0:
        by_set += slopes[k] * _mean_above(margin, cap)
    return np.asarray(by_set)


def _tail_means(holdings: Holdings, tail: _TailEvent, t: float) -> Array:
    """Each holding's conditional mean in the tail, E[Yₖ·g(Y)]/α, as (holdings, sets)."""
    motions = holdings.motions
    volatilities = holdings.weights * motions.sigma
    covariance = motions.correlations * np.outer(volatilities, volatilities)
    drifts = [margin.drift for margin in motions.margins]
    continuous = holdings.weights * (motions.mu * drifts + holdings.location)
    diffusions = np.sum(covariance * drift_overlap(motions.margins), axis=1)
    if diffusions.any():
        continuous += diffusions * tail.sign * tail.law.pdf(tail.quantile) / tail.probability
    of_jumps = np.array(
        [_jump_contribution(holdings, k, covariance, tail, t) for k in range(volatilities.size)]
    )
    return np.asarray(t * (continuous[:, None] + of_jumps / tail.probability))


def contributions(
    law: Law, terms: Sequence[Holdings], weights: Array, t: float, level: float
) -> Array:
    """Each component's Euler contribution to the portfolio's expected shortfall at the `level`.

    The portfolio has these `weights` on a sum of independent `terms`, and this `law`.
    """
    require_level(level)
    shortfall = float(law.expected_shortfall(level))
    if np.count_nonzero(weights) == 1:
        return np.where(weights == 0, 0.0, shortfall)
    tail = _TailEvent(law, level)
    by_set = np.zeros((weights.size, SETS))
    for holdings in terms:
        by_set[list(holdings.held)] += _tail_means(holdings, tail, t)
    shares = by_set.mean(axis=1)
    if np.isinf(shares).any():
        return shares
    if np.isinf(shortfall):
        raise ValueError("the portfolio's tail has no mean, so there is no shortfall to share out")

    size = np.abs(shares).sum()
    if not size:
        return shares
    missing = shortfall - shares.sum()
    standard_errors = by_set.std(axis=1, ddof=1) / np.sqrt(SETS)
    error = max(2 * standard_errors.max(), abs(missing)) / size
    if error > THREE_DIGITS:
        message = (
            "the contributions come from quasi-random jumps, and each may be off by "
            f"{error:.0e} of their total size"
        )
        warn_the_user(message, AccuracyWarning)
    return np.asarray(shares + missing * np.abs(shares) / size)
