"""Quasi-random jumps of a clock, for integrals against a Lévy measure of many components.

Each component in turn leads: its tail level runs over quasi-random points, and the copula draws the
others' levels. A jump that several components could lead is drawn by each of them, so it is divided
among them by shares that add up to 1:

    ∫ g(x) ν(dx) = Σₖ ∫ shareₖ(x)·g(x) ν(dx)

The points come in independent sets, the replicates of randomised quasi-Monte Carlo, whose
differences show how far a result can be trusted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from levycore.model.copulas.copula import LevyCopula
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array, is_rough
from levycore.model.processes.series import led_by

SETS = 4
# A result warns if its sets disagree by more than this.
THREE_DIGITS = 1e-3
FEWEST_POINTS_A_LEADER = 2**8
QUASI_RANDOM_COLUMNS = 32
# Rough work has this share of the points.
ROUGH_SHARE = 1 / 32
# scipy's Sobol' points are multiples of 2⁻³⁰. Half of that keeps them off 0.
HALF_A_SOBOL_STEP = 2.0**-31

# A margin with infinitely many jumps is followed to this many times its typical level,
DEEPEST_LEVEL = 1e4
# or to this share of its typical size, whichever comes first.
SMALLEST_SIZE = 1e-12
# The jumps beyond that are taken to be like the last ones before it, from this uniform point on.
LAST_POINTS = 0.9

# A jump is rare if it comes in under one period of this many.
RARE_PERIODS = 1e3
# The share exp(−1.8) of the points, about a sixth, goes to the rare jumps.
MINUS_LOG_RARE_SHARE = 1.8
LEAST_POWER = 3.0
# Sizes are capped, so that their squares stay finite.
LARGEST_SIZE = 1e100


class _QuasiRandom:
    """A source of quasi-random draws, in place of a numpy generator in `draw_partners`.

    Each call for `count` draws gets one coordinate of Sobol' points, while those last. Any other
    call gets pseudo-random numbers.
    """

    def __init__(self, count: int, seed: int) -> None:
        from scipy.stats import qmc

        self.count = count
        self.rng = np.random.default_rng(seed)
        sets = [
            qmc.Sobol(QUASI_RANDOM_COLUMNS, seed=self.rng).random(count // SETS)
            for _ in range(SETS)
        ]
        self.columns = iter(np.vstack(sets).T + HALF_A_SOBOL_STEP)

    def random(self, size: int) -> Array:
        column = next(self.columns, None) if size == self.count else None
        return self.rng.random(size) if column is None else column

    def standard_exponential(self, size: int) -> Array:
        return -np.log1p(-self.random(size))

    def standard_gamma(self, shape: float, size: int) -> Array:
        return special.gammaincinv(shape, self.random(size))

    def choice(self, count: int, size: int, p: Sequence[float]) -> Array:
        return np.searchsorted(np.cumsum(p)[:-1], self.random(size))


@dataclass(frozen=True)
class LedJumps:
    """Jumps that one component leads, at its tail levels top·uniform^power.

    Attributes:
        sizes: As (components, points). The sets of points follow each other.
        uniform: The points, between 0 and 1.
        log_level: The log of the leader's level at each.
        power: A larger one crowds the points toward the rare, large jumps.
        spare: A further coordinate of the points, which the jumps do not depend on.
    """

    sizes: Array
    uniform: Array
    log_level: Array
    power: float
    spare: Array

    def rates(self, shares: Array) -> Array:
        """The rate that each point stands for in its own set, given the leader's share of it."""
        return shares * self.power * np.exp(self.log_level) / self.uniform * SETS / shares.size

    @property
    def last(self) -> Array:
        """Which jumps are the last before the top level, and so the leader's smallest."""
        return self.uniform > LAST_POINTS


def points_a_leader(points: int, components: int) -> int:
    """The number of points for each leader: about an equal part of `points`.

    It is a power of 2, in which Sobol' points are balanced.
    """
    share = ROUGH_SHARE if is_rough.get() else 1
    return max(2 ** round(np.log2(share * points / components)), FEWEST_POINTS_A_LEADER)


def top_level(margin: Margin, period: float) -> float:
    """The tail level up to which a margin's jumps are drawn, for a result over this time."""
    if margin.jump_rate < np.inf:
        return margin.jump_rate
    by_level = DEEPEST_LEVEL * max(margin.typical_level, 1 / period)
    by_size = float(margin.tail(SMALLEST_SIZE * margin.typical_size))
    return min(by_level, by_size)


def draw_led_jumps(
    margins: Sequence[Margin],
    copula: LevyCopula,
    leader: int,
    count: int,
    top: float,
    period: float,
) -> LedJumps:
    """Draw `count` jumps with the leader's level below `top`. They are the same in every call."""
    source: Any = _QuasiRandom(count, seed=leader)
    power = max(np.log(RARE_PERIODS * period * top) / MINUS_LOG_RARE_SHARE, LEAST_POWER)
    uniform = source.random(count)
    log_level = np.log(top) + power * np.log(uniform)
    leader_first = led_by(copula, leader, len(margins))
    with np.errstate(all="ignore"):
        log_levels = leader_first.draw_partners(log_level, len(margins) - 1, source)
        log_levels.insert(leader, log_level)
        sizes = [margin.size_at(level) for margin, level in zip(margins, log_levels)]
    spare = source.random(count)
    return LedJumps(np.minimum(sizes, LARGEST_SIZE), uniform, log_level, power, spare)
