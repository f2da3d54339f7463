"""The tail integral of each event's total w·x, for weights above 0: the rate of totals above j."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import CompleteDependence, Independence
from levycore.model.laws.clock_sum import tail_of_singles, tail_of_sum
from levycore.model.laws.from_tail import Tail
from levycore.model.laws.sampled_measure import sampled_totals
from levycore.model.margins.margin import Margin
from levycore.model.margins.shifted import excesses_of, threshold_of
from levycore.model.numerics import SMALLEST, Array

# Sampled totals are gathered in cells of this width in the log of the size, and each is then
# smoothed by a normal law of this deviation, which reaches so many cells to each side.
CELL = 0.01
SMOOTHING = 0.02
CELLS_REACHED = 22


class Totals(NamedTuple):
    """The tail integral of the events' totals, and the sizes at which it has `kinks`.

    A tail that is sampled comes with those of `halves` of its points, whose gaps show its error.
    """

    tail: Tail
    kinks: Sequence[float]
    halves: Sequence[Tail] = ()


def _of_independent(margins: Sequence[Margin], weights: Array) -> Totals:
    def tail(j: Array) -> Array:
        return np.sum([margin.tail(j / weight) for margin, weight in zip(margins, weights)], axis=0)

    ends = np.array([(threshold_of(margin), margin.largest_jump) for margin in margins])
    return Totals(tail, (weights[:, None] * ends).ravel().tolist())


def _comonotonic_kinks(
    margins: Sequence[Margin], copula: LevyCopula, weights: Array
) -> list[float]:
    """The kinks that a completely dependent part gives the tail of a pair's total.

    Under complete dependence, the rarer component joins the other at one size of that.
    """
    rate = min(margin.jump_rate for margin in margins)
    is_comonotonic = any(isinstance(part, CompleteDependence) for _, part in copula.parts())
    if rate == np.inf or not is_comonotonic:
        return []
    alone = [margin.inverse_tail(rate) for margin in margins]
    together = np.maximum(alone, [threshold_of(margin) for margin in margins])
    return [float(weights @ alone), float(weights @ together)]


def _of_a_pair(margins: Sequence[Margin], copula: LevyCopula, weights: Array) -> Totals:
    """The tail integral of the total of a pair whose jumps have thresholds.

    As in shifted_sum.py, each kind of jump is that of the excesses, moved by its thresholds.
    """
    fixed = weights * [threshold_of(margin) for margin in margins]
    excesses = [excesses_of(margin) for margin in margins]
    common_rate = copula.common_rate(*(margin.jump_rate for margin in margins))

    def singles(of_first: Array, of_second: Array) -> Array:
        x = np.maximum(of_first, 0) / weights[0]
        y = np.maximum(of_second, 0) / weights[1]
        first = tail_of_singles(excesses, copula, x)
        return first + tail_of_singles(excesses[::-1], copula.swapped(), y)

    def tail(j: Array) -> Array:
        excess = j - fixed.sum()
        above = excess[excess > 0]
        common = np.full(j.shape, common_rate)
        common[excess > 0] = tail_of_sum(excesses, copula, weights, above) - singles(above, above)
        return np.maximum(common, 0) + singles(j - fixed[0], j - fixed[1])

    return Totals(tail, [*fixed, fixed.sum(), *_comonotonic_kinks(margins, copula, weights)])


def _smooth_tail(totals: Array, rates: Array, smoothing: float) -> Tail:
    kept = (rates > 0) & (totals > 0)
    places = np.log(totals[kept]) / CELL
    first = np.floor(places.min()) - 2 * CELLS_REACHED
    below, share_above = np.divmod(places - first, 1)
    count = int(below.max()) + 2 * CELLS_REACHED + 2
    masses = np.bincount(below.astype(int), rates[kept] * (1 - share_above), count)
    masses += np.bincount(below.astype(int) + 1, rates[kept] * share_above, count)
    beyond = np.append(np.cumsum(masses[::-1])[::-1], 0)
    width = smoothing / CELL

    def tail(j: Array) -> Array:
        place = np.log(np.maximum(j, SMALLEST)) / CELL - first
        nearest = np.clip(np.round(place), CELLS_REACHED, count - CELLS_REACHED - 1).astype(int)
        cells = nearest[:, None] + np.arange(-CELLS_REACHED, CELLS_REACHED + 1)
        scores = (cells - place[:, None]) / width
        # Two widths of smoothing, combined so that their effects on a curved tail cancel.
        shares = 2 * special.ndtr(scores) - special.ndtr(scores / np.sqrt(2))
        return np.maximum(np.sum(shares * masses[cells], axis=1) + beyond[cells[:, -1] + 1], 0)

    return tail


def totals_of(margins: Sequence[Margin], copula: LevyCopula, weights: Array) -> Totals:
    """The tail integral of the events' totals weights·x.

    It is exact for independent components and for a pair, and otherwise comes from quasi-random
    jumps.
    """
    if len(margins) == 1 or isinstance(copula, Independence):
        return _of_independent(margins, weights)
    if len(margins) == 2 and any(map(threshold_of, margins)):
        return _of_a_pair(margins, copula, weights)
    if len(margins) == 2:
        kinks = _comonotonic_kinks(margins, copula, weights)
        return Totals(partial(tail_of_sum, margins, copula, weights), kinks)
    whole, *halves = sampled_totals(margins, copula, weights)
    # The halves are smoothed less, so their gaps also show what is blurred at a threshold.
    of_halves = [_smooth_tail(*half, SMOOTHING / 2) for half in halves]
    return Totals(_smooth_tail(*whole, SMOOTHING), [], of_halves)
