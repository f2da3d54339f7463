"""The series of Theorem 5.1: which terms are drawn, and what that leaves out.

In the paper's equations (9) and (10), for s from 0 to 1:

    Z₁(s) = Σᵢ √(U₁⁻¹(Γᵢ))             · Gᵢ⁽¹⁾ · 1{Rᵢ ≤ s}
    Z₂(s) = Σᵢ √(U₂⁻¹(h*(Γᵢ, Gᵢ⁽³⁾))) · Gᵢ⁽²⁾ · 1{Rᵢ ≤ s}

Γᵢ are the points of a unit Poisson process (`log_level`). h* inverts ∂F/∂u (`draw_partners`), and
U⁻¹ turns a level into the size of a jump of the clock (`size_at`). simulation.py adds the uniform
times Rᵢ and the standard normal Gᵢ, which give the Brownian increments at the jumps.

Where jumps have either sign, so have their levels. Those of each quadrant are such a series.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.margins.margin import Margin, TailIntegral
from levycore.model.margins.signed_margin import SignedMargin
from levycore.model.numerics import (
    AccuracyWarning,
    Array,
    bisect,
    log_uniform,
    require_count,
    require_positive,
    warn_the_user,
)
from levycore.model.processes.levy_measure import Orthant

# By default, cutting small jumps leaves an error of this share of a clock's standard deviation.
DEFAULT_RELATIVE_TOLERANCE = 1e-3
# A short step's typical increment is far below its standard deviation, and needs jumps of its own.
DEFAULT_JUMPS_A_STEP = 20
# Jumps of either sign may be so many that the default stops at this multiple of the clock's typical
# level. A Brownian motion stands for the rest.
MOST_DEFAULT_LEVELS = 100
# A simulation warns if cutting small jumps takes more than this off a correlation of X.
MOST_CORRELATION_LOST = 0.005
# Even under a loose tolerance, jumps are kept if the horizon can expect this many as large.
FEWEST_JUMPS_A_HORIZON = 1e-3
# The ends of the search for a cut stay within the range of floating point.
LEAST_LOG_CUT = -690.0
LEAST_UPPER_END = 1e-290
# The search ends just above the cut, and this moves its result to the safe side.
JUST_BELOW = 1 - 1e-12


Component = Margin | SignedMargin


@dataclass(frozen=True)
class Truncation:
    """What a simulation leaves out, for each component. All zeros means that it is exact.

    A `LevyProcess` has no clock, and there these are of X itself.

    Attributes:
        smallest_jump: Jumps below this size, in the clock's units, are replaced by their mean.
        added_drift: That mean, for a unit of time.
        rms_error: The root-mean-square error that remains in the clock at the horizon.
        lost_share: The share of jumps that the paper's series, truncated at r, loses for good.

    Example:
        >>> clock = lc.Subordinator([lc.GammaProcess(5.0, 5.0)])
        >>> paths = clock.simulate(1.0, rng=1, tolerance=0.01)
        >>> round(paths.truncation.rms_error[0], 6)
        0.01
    """

    smallest_jump: tuple[float, ...]
    added_drift: tuple[float, ...]
    rms_error: tuple[float, ...]
    lost_share: tuple[float, ...]


def lost_shares(
    margins: Sequence[TailIntegral], copula: LevyCopula, cut: float
) -> tuple[float, ...]:
    """The share of each component's jumps that lies beyond the level r = `cut` of the first.

    For margins with the rates λ, it is 1 − r/λ₁ or 0 for the first, and 1 − F(r, λₖ)/λₖ for others.
    """
    shares = [max(0.0, 1 - cut / margins[0].jump_rate)]
    for k in range(1, len(margins)):
        rate = margins[k].jump_rate
        shares.append(float(1 - copula.pair(0, k)(cut, rate) / rate))
    return tuple(shares)


def led_by(copula: LevyCopula, leader: int, count: int) -> LevyCopula:
    """The copula with one component put first, so that `draw_partners` gives the others."""
    return copula.select([leader, *range(leader), *range(leader + 1, count)])


def _smallest_jump(margin: Component, horizon: float, steps: int, tolerance: float | None) -> float:
    """The largest cut ε that is allowed: horizon·∫ x² ν(dx) below ε is at most tolerance²."""
    if margin.jump_rate < np.inf:
        return 0.0
    least_cut = 0.0
    if tolerance is None:
        tolerance = DEFAULT_RELATIVE_TOLERANCE * np.sqrt(horizon * margin.cumulant(2))
        if tolerance == np.inf:
            raise ValueError(
                f"{margin} has no variance to scale a default by. "
                "Give `tolerance`: the error that you accept in it at the horizon"
            )
        least_level = DEFAULT_JUMPS_A_STEP * steps / horizon
        if isinstance(margin, SignedMargin):
            most_level = max(MOST_DEFAULT_LEVELS * margin.clock.typical_level, least_level)
            least_cut = margin.inverse_tail(most_level)
    else:
        least_level = FEWEST_JUMPS_A_HORIZON / horizon
    allowed_variance = tolerance**2 / horizon

    def loses_too_much(log_cut: Array) -> Array:
        return margin.small_jump_moment(2, np.exp(log_cut)) > allowed_variance

    largest_cut = np.maximum(margin.inverse_tail(least_level), LEAST_UPPER_END)
    log_cut = bisect(loses_too_much, np.array(LEAST_LOG_CUT), np.log(largest_cut))
    return max(float(np.exp(log_cut) * JUST_BELOW), least_cut)


def _moment_below(margin: Component, order: int, cut: float) -> float:
    return float(margin.small_jump_moment(order, np.array(cut))) if cut else 0.0


def _truncation_by_size(
    margins: Sequence[Component], horizon: float, steps: int, tolerance: float | None
) -> Truncation:
    """The truncation that replaces each margin's small jumps by their mean."""
    cuts = [_smallest_jump(margin, horizon, steps, tolerance) for margin in margins]
    means = [_moment_below(margin, 1, cut) for margin, cut in zip(margins, cuts)]
    variances = [_moment_below(margin, 2, cut) for margin, cut in zip(margins, cuts)]
    return Truncation(
        smallest_jump=tuple(cuts),
        added_drift=tuple(means),
        rms_error=tuple(float(np.sqrt(horizon * variance)) for variance in variances),
        lost_share=(0.0,) * len(margins),
    )


def _truncation_by_level(
    margins: Sequence[TailIntegral], copula: LevyCopula, cut: float
) -> Truncation:
    """The paper's truncation, which ends the series at this level of the first component."""
    if any(margin.jump_rate == np.inf for margin in margins):
        raise ValueError(
            "`cut` is for compound Poisson margins; with infinite activity, give `tolerance`"
        )
    zeros = (0.0,) * len(margins)
    lost = lost_shares(margins, copula, require_positive("cut", cut))
    return Truncation(smallest_jump=zeros, added_drift=zeros, rms_error=zeros, lost_share=lost)


def warn_of_lost_correlation(lost: float, how_far: str = "") -> None:
    message = f"cutting small jumps weakens X's correlation by about {lost:.2g}"
    warn_the_user(f"{message}; lower `tolerance`{how_far}", AccuracyWarning)


class OrthantSeries:
    """The series for the jumps of one orthant, drawn in one pass for each component.

    Pass k draws the levels of component k, its leader, up to its top, and the others' levels given
    those. It keeps a term only if no earlier pass covered it, so every margin is whole above its
    cut. With `cut`, there is the first pass alone, up to that level: the paper's form.

    Attributes:
        copulas: For each pass, the copula with its leader first.
        tops: Each component's tail level at its smallest jump.
        pass_rates: The terms that each pass draws in a unit of time.
    """

    def __init__(self, orthant: Orthant, smallest: Sequence[float], cut: float | None) -> None:
        self.margins = orthant.margins
        self.signs = orthant.signs
        count = len(self.margins)
        self.copulas = [led_by(orthant.copula, k, count) for k in range(count)]
        self.tops = [float(margin.tail(size)) for margin, size in zip(self.margins, smallest)]
        self._last_levels = self.tops if cut is None else [float(cut)]
        self.pass_rates = [orthant.share * level for level in self._last_levels]

    def _jumps(self, component: int, log_level: Array, leads: bool) -> Array:
        """The component's jumps at these levels, and 0 beyond its top, which no leader passes."""
        margin = self.margins[component]
        if leads or margin.jump_rate < np.inf:
            sizes = margin.size_at(log_level)
        else:
            log_top = np.log(self.tops[component])
            sizes = margin.size_at(np.fmin(log_level, log_top))
            sizes *= log_level <= log_top
        return sizes if self.signs[component] > 0 else np.negative(sizes, out=sizes)

    def _log_levels(self, leader: int, duration: float, rng: np.random.Generator) -> list[Array]:
        """Draws of every component's log tail level, for the terms of one pass."""
        terms = rng.poisson(self.pass_rates[leader] * duration)
        # A layer that no event reaches has the rate 0.
        of_leader = np.log(self._last_levels[leader] or 1.0) + log_uniform(rng, terms)
        partners = len(self.margins) - 1
        if not partners:
            return [of_leader]
        with np.errstate(divide="ignore"):
            log_levels = self.copulas[leader].draw_partners(of_leader, partners, rng)
        log_levels.insert(leader, of_leader)
        return log_levels

    def draw(self, duration: float, rng: np.random.Generator) -> Iterator[tuple[int, list[Array]]]:
        """Draw the jumps of this duration, pass by pass.

        Pass k gives k, and the jumps of components k, k + 1, …. Those of earlier components are 0.
        """
        for leader in range(len(self.pass_rates)):
            log_levels = self._log_levels(leader, duration, rng)
            if leader > 0:
                uncovered = [log_levels[k] > np.log(self.tops[k]) for k in range(leader)]
                kept = np.flatnonzero(np.logical_and.reduce(uncovered))
                log_levels = [level.take(kept) for level in log_levels[leader:]]
            levels = enumerate(log_levels, leader)
            yield leader, [self._jumps(k, level, leads=k == leader) for k, level in levels]


class Series:
    """The jumps that a simulation draws, of a process with these `margins` and `orthants`.

    Attributes:
        by_orthant: The series of each orthant. A clock has only one.
        drift: Each margin's own, and the mean of the small jumps that are cut.
    """

    def __init__(
        self,
        margins: Sequence[Component],
        orthants: Sequence[Orthant],
        horizon: float,
        steps: int,
        tolerance: float | None,
        cut: float | None = None,
    ) -> None:
        horizon = require_positive("horizon", horizon)
        steps = require_count("steps", steps)
        if tolerance is not None:
            require_positive("tolerance", tolerance)
        if cut is None:
            self.truncation = _truncation_by_size(margins, horizon, steps, tolerance)
        else:
            [clock] = orthants
            self.truncation = _truncation_by_level(clock.margins, clock.copula, cut)
        self.by_orthant = [
            OrthantSeries(one, self.truncation.smallest_jump, cut) for one in orthants
        ]
        self.drift = np.array([margin.drift for margin in margins]) + self.truncation.added_drift

    @property
    def term_rate(self) -> float:
        """The expected number of terms drawn in a unit of time, kept or not."""
        return sum(sum(orthant.pass_rates) for orthant in self.by_orthant)

    def draw(self, duration: float, rng: np.random.Generator) -> Iterator[tuple[int, list[Array]]]:
        """Draw the jumps of each orthant in turn, as `OrthantSeries.draw` does."""
        for orthant in self.by_orthant:
            yield from orthant.draw(duration, rng)
