"""Each margin's law against its sample, with weight on the tail.

The cases are the 1st, 2nd, 4th, 8th, … largest values, and likewise the smallest. For n values with
the survival function S, the k-th largest is x or more with the chance P(Binomial(n, S(x)) ≥ k).
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.estimate.adequacy.cases import (
    OTHER_COPULA,
    Adequacy,
    Case,
    result_of,
    significance_of,
    worst_index,
    worst_of,
)
from levycore.model.margins.margin import Margin
from levycore.model.numerics import AccuracyWarning, Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import Wording
from levycore.progress import progress

SUBJECT = "Margins"
# The shares by which a quantile, and a number of jumps, may be off.
QUANTILE_TOLERANCE = 0.25
COUNT_TOLERANCE = 0.1
# Under a heavy tail, chance explains almost any total. So the factor by which the model's mean may
# differ from the data's is a wide one, and is not held against chance.
MEAN_FACTOR = 2.0
# A year's losses hang on the largest jump, but the risk of a bar is asked for no further out than
# this share of the bars.
FARTHEST_SHARE_OF_BARS = 0.005
# Of the trades, only this busiest share is checked.
BUSY_SHARE_OF_BARS = 0.1
# A size's miss is relative to at least this quantile of the sizes.
UNIT_OF_SIZES = 0.25
UNIT_OF_ROUNDED_SIZES = 0.5

HEAVIER_JUMPS = "Try a heavier tail, such as jumps=GeneralisedPareto, or a higher `threshold`."
LIGHTER_JUMPS = (
    "Try another jump law, or a higher `threshold`: GeneralisedPareto and Weibull allow light "
    "tails. If the sizes are capped, as by a policy's limit, fit them as they were before, and "
    "take the model's `layer`."
)
SMALL_JUMPS = (
    "If sizes are recorded only above some amount, give that as `threshold`. Otherwise try a "
    "higher threshold, or another jump law."
)
OTHER_CLOCK = (
    "Try another `{margin}` or `jumps`, such as an inverse Gaussian process or lognormal jumps, or "
    "a shorter and calmer period."
)
OTHER_RETURNS = "Try another `margin`, or a shorter and calmer period."


class _Law(NamedTuple):
    """A survival function and its inverse."""

    sf: Callable[[Array], Array]
    isf: Callable[[Array], Array]


class _Quantile(NamedTuple):
    """The order statistic of a `rank` from the top, in the data and in the model."""

    rank: int
    observed: float
    expected: float
    effect_size: float
    significance: float

    def case(self, what: str, n: int, remedy: str) -> Case:
        from_below = n + 1 - self.rank
        if self.rank <= from_below:
            place = "largest" if self.rank == 1 else f"{_ordinal(self.rank)} largest"
        else:
            place = "smallest" if from_below == 1 else f"{_ordinal(from_below)} smallest"
        words = (
            f"The {place} of the {n:,} {what} is {self.observed:.4g}, and the model gives "
            f"{self.expected:.4g}."
        )
        return Case(self.effect_size, self.significance, words, remedy)


def _ordinal(number: int) -> str:
    in_the_teens = number // 10 % 10 == 1
    ending = "th" if in_the_teens else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number:,}{ending}"


def _upper_ranks(n: int, farthest_share: float = 0.0) -> Array:
    """The ranks from the top that are checked, which double as far as the median."""
    first = max(1, round(n * farthest_share))
    return first * 2 ** np.arange(int(math.log2(n / 2 / first)) + 1)


def _in_both_tails(upper_ranks: Array, n: int) -> Array:
    return np.append(upper_ranks, n + 1 - upper_ranks)


def _worst_quantile(values: Array, law: _Law, ranks: Array, unit: float, series: int) -> _Quantile:
    """The order statistic, among these ranks, that the law fits worst.

    A miss is relative to the smaller of the two values, but never to less than the `unit`.
    """
    n = values.size
    observed = np.sort(values)[n - ranks]
    # The k-th largest of n values has its median near the share (k − 1/3)/(n + 1/3).
    expected = law.isf((ranks - 1 / 3) / (n + 1 / 3))
    as_large = special.bdtrc(ranks - 1, n, np.clip(law.sf(observed), 0, 1))
    two_sided = 2 * np.minimum(as_large, 1 - as_large)
    significances = significance_of(two_sided, ranks.size * series)
    # A tail that is too thin is the dangerous miss, so the first rank has a test of its own.
    significances[0] = max(significances[0], significance_of(as_large[0], series))
    scales = np.maximum(np.minimum(np.abs(observed), np.abs(expected)), unit)
    effect_sizes = np.abs(observed - expected) / scales / QUANTILE_TOLERANCE
    k = worst_index(effect_sizes, significances)
    return _Quantile(int(ranks[k]), observed[k], expected[k], effect_sizes[k], significances[k])


def _of_sizes(margin: Margin, sizes: Array, name: str, series: int) -> Case:
    n = sizes.size
    rate = margin.jump_rate
    law = _Law(lambda x: margin.tail(x) / rate, lambda share: margin.inverse_tail(share * rate))
    ranks = _in_both_tails(_upper_ranks(n), n)
    # Sizes that are rounded stop short of 0 too, but with ties, and by too little to matter.
    rounded = np.count_nonzero(sizes == sizes.min()) > 1
    unit = np.quantile(sizes, UNIT_OF_ROUNDED_SIZES if rounded else UNIT_OF_SIZES)
    worst = _worst_quantile(sizes, law, ranks, float(unit), series)
    if worst.rank > n / 2:
        remedy = SMALL_JUMPS
    elif worst.observed > worst.expected:
        remedy = HEAVIER_JUMPS
    else:
        remedy = LIGHTER_JUMPS
    return worst.case(f"sizes of {name}", n, remedy)


def _of_count(count: int, expected: float, name: str, series: int) -> Case:
    """A margin's number of jumps, against the Poisson law of the model's.

    A pair's margins are fitted with the copula, which can pull a rate away from its count.
    """
    two_sided = 2 * min(special.pdtr(count, expected), special.pdtrc(count - 1, expected))
    return Case(
        effect_size=abs(expected / count - 1) / COUNT_TOLERANCE,
        significance=float(significance_of(two_sided, series)),
        words=f"There are {count:,} jumps of {name}, and the model gives {expected:,.0f}.",
        remedy=OTHER_COPULA,
    )


def _of_mean(margin: Margin, sizes: Array, horizon: float, name: str) -> Case:
    ratio = margin.cumulant(1) / (margin.drift + sizes.sum() / horizon)
    words = f"The model's mean total of {name} is {ratio:.2f} times the data's."
    if not math.isfinite(ratio):
        words = f"The fitted sizes of {name} have an infinite mean."
    remedy = (
        "Its mean and its far quantiles rest on how the tail goes on beyond the sample. Try other "
        "jump laws and higher values of `threshold`, and trust such a figure only if it settles."
    )
    return Case(abs(np.log(ratio)) / math.log(MEAN_FACTOR), math.inf, words, remedy)


def of_jumps(clock: Subordinator, sizes: Array, horizon: float, names: Sequence[str]) -> Adequacy:
    """Check each margin's jump sizes and its number of jumps against the model.

    `sizes` is (n, d), with 0 where a component has no jump.
    """
    cases = []
    for margin, column, name in zip(clock.margins, sizes.T, names):
        positive = column[column > 0]
        candidates = [
            _of_sizes(margin, positive, name, len(names)),
            _of_count(positive.size, margin.jump_rate * horizon, name, len(names)),
        ]
        cases.append(worst_of(candidates))
    return result_of(SUBJECT, cases)


def _of_returns(
    motion: TimeChangedBrownian, returns: Array, step: float, name: str, series: int, remedy: str
) -> Case:
    n = returns.size
    law = motion.law(step)
    ranks = _in_both_tails(_upper_ranks(n, FARTHEST_SHARE_OF_BARS), n)
    worst = _worst_quantile(returns, _Law(law.sf, law.isf), ranks, returns.std(), series)
    return worst.case(f"returns of {name}", n, remedy)


def _of_trades(
    clock: Subordinator,
    exponent: float,
    trades: Array,
    step: float,
    subject: str,
    series: int,
    remedy: str,
) -> Case:
    """The worst-fitted quantile of the trades, among the busy bars.

    A drift's floor under the other bars hardly bears on any risk.
    """
    n = trades.size
    of_clock = clock.law(step)
    law = _Law(
        lambda x: of_clock.sf(x**exponent), lambda share: of_clock.isf(share) ** (1 / exponent)
    )
    ranks = _upper_ranks(n, FARTHEST_SHARE_OF_BARS)
    ranks = ranks[ranks <= BUSY_SHARE_OF_BARS * n]
    worst = _worst_quantile(trades, law, ranks, trades.mean(), series)
    return worst.case(subject, n, remedy)


def of_means(clock: Subordinator, sizes: Array, horizon: float, names: Sequence[str]) -> Adequacy:
    each = zip(clock.margins, sizes.T, names)
    cases = [_of_mean(margin, column, horizon, name) for margin, column, name in each]
    return result_of("Means", cases)


def of_returns(
    model: TimeChangedBrownian, returns: Array, step: float, names: Sequence[str]
) -> Adequacy:
    # The check needs two digits, and the warning is about the fourth.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        cases = [
            _of_returns(model.select([k]), returns[:, k], step, name, len(names), OTHER_RETURNS)
            for k, name in enumerate(progress(names, "checking the margins"))
        ]
    return result_of(SUBJECT, cases)


def of_increments(
    model: TimeChangedBrownian,
    exponents: Sequence[float],
    trades: Array,
    returns: Array,
    step: float,
    names: Sequence[str],
    wording: Wording,
) -> Adequacy:
    series = 2 * len(names)
    remedy = OTHER_CLOCK.format(margin=wording.margin)
    cases = []
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        for k, name in enumerate(progress(names, "checking the margins")):
            motion = model.select([k])
            subject = f"values of the {wording.clock.noun} of {name}"
            of_trades = _of_trades(
                motion.clock, exponents[k], trades[:, k], step, subject, series, remedy
            )
            of_moves = _of_returns(motion, returns[:, k], step, name, series, remedy)
            cases.append(worst_of([of_trades, of_moves]))
    return result_of(SUBJECT, cases)
