"""What the paper's fit gives for a pair once its stocks are made unrelated.

The fit counts every bar as a common jump, so its copula also bends the margins to the data, and
takes a shared time of day for dependence. Shuffling the second stock's bars leaves only the first
effect. Rotating its days keeps its time of day and its busy spells too, and so gives a test.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from levycore.estimate.fit import Fit
from levycore.market.bars.aligned import AlignedBars
from levycore.market.options import DAILY
from levycore.model.numerics import Array
from levycore.paper import PAPER
from levycore.study.clean import BarStore
from levycore.study.fit_copula import (
    ClockFit,
    are_the_papers,
    coefficients_of,
    fit_clock,
    tail_dependence,
)
from levycore.study.labels import Label
from levycore.study.model_free import one_sided_p, sign_scores
from levycore.study.simulate import stream_for

# With fewer days, no p-value could be as low as 5%.
FEWEST_DAYS = 20
# A year of daily bars gets all its rotations. Other families take up to a hundred times as long.
MOST_ROTATIONS = 255
MOST_SLOW_ROTATIONS = 39
SHUFFLES = 21
DAILY_PERIOD = 252
# The central share of the rotations that tables and figures show.
BAND = 0.9
TOO_SHORT = f"too short for a test, which needs {FEWEST_DAYS} whole trading days"


@dataclass(frozen=True)
class Days:
    """A pair's `trades`, by day, time of day and stock, with NaN where a stock has no bar.

    `kinds` tell half days from whole ones.
    """

    trades: Array
    kinds: Array

    @property
    def cycle(self) -> int:
        """The number of days of the commonest kind."""
        return int(np.unique(self.kinds, return_counts=True)[1].max(initial=0))

    def rotated(self, shift: int) -> Array:
        """The common bars, once the second stock's days are moved round by `shift` places.

        A day only takes the place of one of its own kind, so that a close meets a close.
        """
        moved = self.trades.copy()
        for kind in np.unique(self.kinds):
            alike = self.kinds == kind
            moved[alike, :, 1] = np.roll(self.trades[alike, :, 1], shift, axis=0)
        bars = moved.reshape(-1, 2)
        return bars[~np.isnan(bars[:, 0] + bars[:, 1])]


def days_of(store: BarStore, bars: AlignedBars) -> Days:
    """All of each stock's trades on the days of the common `bars`, by day and time of day.

    A bar whose partner is missing may find one in a rotation, as another loses its own.
    """
    days = np.unique(bars.day)
    both = [store.series[symbol][bars.bar_minutes] for symbol in bars.symbols]
    places = np.union1d(*(own.place_in_the_day for own in both))
    trades = np.full((days.size, places.size, 2), np.nan)
    kinds = np.zeros(days.size)
    for k, own in enumerate(both):
        kept = np.isin(own.day, days)
        rows = np.searchsorted(days, own.day[kept])
        columns = np.searchsorted(places, own.place_in_the_day[kept])
        trades[rows, columns, k] = own.trades[kept] / bars.clock.unit
        kinds[rows] = own.day_kind[kept]
    return Days(trades, kinds)


def shifts_of(cycle: int, most: int) -> Array:
    """The shifts 1 to `cycle` − 1, or the `most` that are allowed, at even steps round it."""
    count = min(cycle, most + 1)
    return np.arange(1, count) * cycle // count


@dataclass(frozen=True)
class Period:
    """The paper's fit to some days, and the coefficients that it gives when they are `rotated`.

    There are none of those if the days are too few, or the fit is no estimate. `interval` is the
    coefficient's own, at 95%.
    """

    clock: ClockFit
    first_day: str
    last_day: str
    interval: tuple[float, float] | None
    rotated: Array

    @property
    def label(self) -> Label:
        return self.clock.fitted.label

    @property
    def coefficient(self) -> float | None:
        return self.clock.dependence.value

    @property
    def tested(self) -> bool:
        return bool(np.isfinite(self.rotated).any())

    @property
    def too_short(self) -> bool:
        return self.label.usable and not self.rotated.size

    @property
    def placebo(self) -> float:
        return float(np.nanmedian(self.rotated))

    @property
    def band(self) -> tuple[float, float]:
        low, high = np.nanquantile(self.rotated, [(1 - BAND) / 2, (1 + BAND) / 2]).tolist()
        return low, high

    @property
    def exceedances(self) -> int:
        """The number of rotations that reach the real fit. One that was refused counts too."""
        return int(np.sum(~(self.rotated < self.coefficient)))


class RotationTest(NamedTuple):
    """A permutation test: the observed `score`, and its distribution for unrelated stocks.

    That distribution gives the `scores` these `probabilities`.
    """

    score: float
    scores: Array
    probabilities: Array

    def sf(self, score: float) -> float:
        return min(float(self.probabilities[self.scores >= score].sum()), 1.0)

    @property
    def p_value(self) -> float:
        return self.sf(self.score)


def rotation_test(periods: Sequence[Period]) -> RotationTest:
    """The permutation test of dependence in these periods, from the rotations of their days.

    For unrelated stocks, the real order of a period's days is as likely as each rotation.

    One period is scored by its coefficient. So the p-value is the share of its fits, the real one
    included, that reach the real one. Several are scored by the number of rotations that do so, in
    all, which is a sum of independent uniform counts. Scores are in standard deviations, so that
    those of different tests can be compared.
    """
    each = [np.full(period.rotated.size + 1, 1 / (period.rotated.size + 1)) for period in periods]
    probabilities = reduce(np.convolve, each)
    if len(periods) == 1:
        real = periods[0].coefficient
        assert real is not None
        values = np.nan_to_num([real, *periods[0].rotated], nan=real)
        place = 0
    else:
        values = -np.arange(probabilities.size)
        place = sum(period.exceedances for period in periods)
    centred = values - probabilities @ values
    scores = centred / (np.sqrt(probabilities @ centred**2) or 1.0)
    return RotationTest(scores[place], scores, probabilities)


def p_value(periods: Sequence[Period]) -> float:
    return rotation_test(periods).p_value


def passing(tests: Sequence[RotationTest], level: float) -> list[int]:
    """The indices of the significant tests, at a family-wise error rate of at most `level`.

    From the highest score down, one passes if the tests that are left would, between them, so
    seldom reach it. Bonferroni's rule on the p-values would not do, since 64 days give none below
    1/64, however strong the dependence.
    """
    remaining = sorted(range(len(tests)), key=lambda k: tests[k].score)
    passed = []
    while remaining and sum(tests[k].sf(tests[remaining[-1]].score) for k in remaining) <= level:
        passed.append(remaining.pop())
    return sorted(passed)


@dataclass(frozen=True)
class Placebo:
    """A pair's `whole` sample, with the median coefficient of its `shuffled` bars.

    It has no `periods` unless it holds two or more of `period_days`. A trend that both stocks have
    passes the rotations' test, and not that of their changes from bar to bar, whose p-value is
    `changes_p_value`.
    """

    whole: Period
    shuffled: float | None
    changes_p_value: float | None
    period_days: int
    periods: tuple[Period, ...]

    @property
    def tested_periods(self) -> list[Period]:
        """The periods that could be tested, if they are two or more."""
        tested = [period for period in self.periods if period.tested]
        return tested if len(tested) > 1 else []


def _interval(fit: Fit) -> tuple[float, float] | None:
    """The 95% interval of the tail-dependence coefficient, if the copula has one parameter.

    The coefficient rises or falls with that parameter, so the ends are those of its interval.
    """
    copula = fit.model.copula
    if len(copula.params) != 1:
        return None
    [name] = copula.params
    try:
        copulas = [copula.with_params({name: end}) for end in fit.conf_int()[name]]
    except ValueError:
        # An end has been rounded to the edge of the parameter's domain.
        return None
    low, high = sorted(tail_dependence(replace(fit.model, copula=end)) for end in copulas)
    return low, high


def _period(store: BarStore, bars: AlignedBars, copula: str, jumps: str) -> Period:
    clock = fit_clock(bars, copula, jumps)
    first_day = last_day = ""
    if len(bars):
        first_day, last_day = map(str, bars.day[[0, -1]].astype("M8[D]"))
    fit = clock.fitted.usable_fit
    if fit is None:
        return Period(clock, first_day, last_day, None, np.empty(0))
    days = days_of(store, bars)
    rotated = []
    if days.cycle >= FEWEST_DAYS:
        most = MOST_ROTATIONS if are_the_papers(copula, jumps) else MOST_SLOW_ROTATIONS
        samples = map(days.rotated, shifts_of(days.cycle, most))
        rotated = list(coefficients_of(samples, bars.mean_step(), copula, jumps))
    return Period(clock, first_day, last_day, _interval(fit), np.array(rotated))


def _shuffled(bars: AlignedBars, copula: str, jumps: str, rng: np.random.Generator) -> float | None:
    first, second = bars.in_units.T
    samples = (np.column_stack([first, rng.permutation(second)]) for _ in range(SHUFFLES))
    coefficients = np.array(list(coefficients_of(samples, bars.mean_step(), copula, jumps)))
    return float(np.nanmedian(coefficients)) if np.isfinite(coefficients).any() else None


def periods_of(bars: AlignedBars, period_days: int) -> Iterator[AlignedBars]:
    """Consecutive periods, if there are two or more.

    The days that are left over join the last one, unless they make half a period themselves.
    """
    days = np.unique(bars.day)
    if days.size < 2 * period_days:
        return
    count = (days.size + period_days // 2) // period_days
    starts = np.searchsorted(bars.day, days[::period_days][:count])
    for start, end in pairwise([*starts, len(bars)]):
        yield bars.rows(slice(start, end))


def placebo_of(
    store: BarStore, bars: AlignedBars, copula: str, jumps: str, period_days: int | None, seed: int
) -> Placebo:
    whole = _period(store, bars, copula, jumps)
    shuffled = None
    if whole.label.usable:
        shuffled = _shuffled(bars, copula, jumps, stream_for(seed, "shuffle", whole.label))
    if period_days is None:
        period_days = DAILY_PERIOD if bars.bar_minutes == DAILY else PAPER["days"]
    periods = [_period(store, part, copula, jumps) for part in periods_of(bars, period_days)]
    changes = None
    if any(period.tested for period in (whole, *periods)):
        changes = one_sided_p(sign_scores(bars.trades, store.times_of_day(bars))[0, 1])
    return Placebo(whole, shuffled, changes, period_days, tuple(periods))
