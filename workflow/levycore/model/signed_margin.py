"""The jumps of one Brownian motion on a clock, which have either sign (the paper's Theorem 4.1).

When the clock, whose Lévy measure is ν, jumps by s, then μT + σW(T) jumps by a normal draw. So the
rates of its jumps above x and below −x are

    U±(x) = ∫ Φ((±μs − x)/(σ√s)) ν(ds)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from levycore.model.laws.from_tail import moment_of
from levycore.model.laws.oscillatory import Sampled, bisect_panels, nodes_of, roughness, series_of
from levycore.model.levy_measure import MarginNodes
from levycore.model.margin import Margin, TailIntegral, has_transform
from levycore.model.numerics import (
    SMALLEST,
    AccuracyWarning,
    Array,
    UniformSpline,
    log1mexp,
    softplus,
    warn_the_user,
)
from levycore.model.quadrature import nodes_between, unit_nodes

SIGNS = (1, -1)
STEP = 1 / 32
# The first panels of a table, in logs of the size over a typical move. Smaller jumps are left out.
EDGES = np.array([-100, -64, -32, -16, -8, -4, -2, *range(8), 8, 12, 16, 32, 64, 128, 200], float)
# A table ends at the first edge whose level is this far below the highest, in logs,
DEPTH = 100
# and its quadrature follows the clock's levels twice as far.
CLOCK_DEPTH = 2 * DEPTH
TABLE_TOLERANCE = 1e-10
MOST_PANELS = 150
# A table warns if a rate may be off by this share of a typical one.
FOUR_DIGITS = 1e-4
# Finitely many jumps are inverted until all but exp(−this) of them are larger.
LAST_LOG_ODDS = 25
NEWTON_STEPS = 2
DIFFERENCE = 1e-4
# The power at which a tail falls is read between this size and its square, with room for rounding.
FAR_SIZE = 1e50
FAR_SIZE_SQUARED = 1e100
CLEARLY_BELOW = 1 - 1e-9
# μ + σ²/2 counts as 0 within this share of μ.
ROUNDING = 1e-14


def normal_scores(mu: Array | float, sigma: float, x: Array, s: Array) -> Array:
    """(μs − x)/(σ√s). Φ of it is the chance that a jump s of the clock takes X up by over x."""
    return (mu * s - x) / (sigma * np.sqrt(s))


def _log_tail(clock: Margin, mu: float, sigma: float, x: Array) -> Array:
    """log U₊, as an integral over the clock's levels.

    They are split at a typical one, and at that of the jump s with |μ|s + σ√s = x, near which the
    normal tail falls away.
    """
    root = 2 * x / (sigma + np.sqrt(sigma**2 + 4 * abs(mu) * x))
    typical = np.log(min(clock.typical_level, clock.jump_rate))
    with np.errstate(all="ignore"):
        turn = np.fmax(clock.tail_in_logs(2 * np.log(root)), typical - CLOCK_DEPTH)
    low = np.minimum(turn, typical)[:, None]
    high = np.maximum(turn, typical)[:, None]
    log_p, weights = unit_nodes(STEP)
    pieces = [(low + log_p, np.exp(low) * weights)]
    between = [(low, high)]
    if clock.jump_rate == np.inf:
        pieces.append((high - log_p, np.exp(high - 2 * log_p) * weights))
    elif clock.jump_rate > clock.typical_level:
        between.append((high, np.log(clock.jump_rate)))
    for start, end in between:
        log_levels = start + (end - start) * np.exp(log_p)
        pieces.append((log_levels, np.exp(log_levels) * (end - start) * weights))
    log_levels, rates = map(np.hstack, zip(*pieces))
    with np.errstate(all="ignore"):
        sizes = clock.size_at(log_levels.ravel()).reshape(log_levels.shape)
        scores = normal_scores(mu, sigma, x[:, None], np.clip(sizes, SMALLEST, 1 / SMALLEST))
    return np.log(np.maximum(np.sum(special.ndtr(scores) * rates, axis=1), SMALLEST))


def _described(clock: Margin) -> str:
    return f"a Brownian motion on {clock}"


class UpwardJumps(TailIntegral):
    """The upward jumps of μT + σW(T), for a `clock` T that has jumps. With −μ, the downward ones.

    U₊ and its inverse are splines. Beyond them, U₊ goes on as a power of the size.

    Attributes:
        highest_level: That of the smallest jump that can be computed with.
    """

    def __init__(self, clock: Margin, mu: float, sigma: float) -> None:
        self.clock = clock
        self._mu = mu
        self._sigma = sigma
        self._typical_move = abs(mu) * clock.typical_size + sigma * np.sqrt(clock.typical_size)
        self._log_tail = self._tabulated()
        self.highest_level = float(np.exp(self._log_tail(np.array([-np.inf]))[0]))
        before_end, at_end = self._log_tail(self._log_tail.stop - np.array([DIFFERENCE, 0]))
        self._last_power = (before_end - at_end) / DIFFERENCE

    def __str__(self) -> str:
        return _described(self.clock)

    def _tabulated(self) -> UniformSpline:
        """log U₊ against the log of the size."""

        def exact(log_sizes: Array) -> Array:
            sizes = np.exp(log_sizes.ravel())
            found = _log_tail(self.clock, self._mu, self._sigma, sizes)
            # This floor gives a table even to jumps that all but never go this way.
            floor = np.log(self.clock.typical_level) - DEPTH - sizes / self._typical_move
            return np.logaddexp(found, floor).reshape(log_sizes.shape)

        edges = np.log(self._typical_move) + EDGES
        at_edges = exact(edges)
        reference = min(at_edges[0], np.log(self.clock.typical_level))

        def importance(log_levels: Array) -> Array:
            """Rare jumps need fewer digits."""
            return np.exp(np.minimum(log_levels - reference, 0) / 4)

        def sample(low: Array, high: Array) -> Sampled:
            values = exact(nodes_of(low, high))
            return Sampled(low, high, values, roughness(values) * importance(values[:, 0]))

        last = np.flatnonzero(at_edges < reference - DEPTH).min(initial=edges.size - 1)
        panels = bisect_panels(edges[: last + 1], sample, TABLE_TOLERANCE, MOST_PANELS)
        series = series_of(panels.values)

        def from_panels(log_sizes: Array) -> Array:
            k = np.minimum(np.searchsorted(panels.high, log_sizes), panels.high.size - 1)
            places = 2 * (log_sizes - panels.low[k]) / (panels.high[k] - panels.low[k]) - 1
            return legendre.legval(places, series[k].T, tensor=False)

        nodes = nodes_of(panels.low, panels.high).ravel()
        values = panels.values.ravel()
        spline = UniformSpline(from_panels, edges[0], nodes[values > reference - DEPTH].max())
        error = np.max(np.abs(np.exp(spline(nodes) - values) - 1) * importance(values) ** 4)
        if not error <= FOUR_DIGITS:
            message = f"the rates of the jumps of {self} may be off by {error:.0e}, relative"
            warn_the_user(message, AccuracyWarning)
        return spline

    @property
    def jump_rate(self) -> float:
        return self.highest_level if self.clock.jump_rate < np.inf else np.inf

    @property
    def typical_level(self) -> float:
        return min(self.clock.typical_level, self.highest_level)

    def tail_in_logs(self, log_size: Array) -> Array:
        beyond_table = np.maximum(log_size - self._log_tail.stop, 0)
        return self._log_tail(log_size) - self._last_power * beyond_table

    def _log_odds(self, log_level: Array) -> Array:
        """log(u/(1 − u/λ)), in which the log of the size is smooth up to the rate λ of jumps."""
        if self.jump_rate == np.inf:
            return log_level
        return log_level - log1mexp(np.minimum(log_level - np.log(self.jump_rate), 0))

    @cached_property
    def _log_size(self) -> UniformSpline:
        """The log of the size against the log odds of its level."""
        forward = self._log_tail
        log_sizes = np.linspace(forward.stop, forward.start, forward.steps + 1)
        log_odds = np.maximum.accumulate(self._log_odds(forward(log_sizes)))
        last = min(log_odds[-1], np.log(self.jump_rate) + LAST_LOG_ODDS)
        usable = np.isfinite(log_odds)

        def solve(odds: Array) -> Array:
            log_level = odds - softplus(odds - np.log(self.jump_rate))
            found = np.interp(odds, log_odds[usable], log_sizes[usable])
            most_change = 1 / forward.STEPS_PER_UNIT
            for _ in range(NEWTON_STEPS):
                fall = self.tail_in_logs(found - DIFFERENCE) - self.tail_in_logs(found + DIFFERENCE)
                miss = self.tail_in_logs(found) - log_level
                change = miss * 2 * DIFFERENCE / np.maximum(fall, SMALLEST)
                found += np.clip(change, -most_change, most_change)
            return found

        return UniformSpline(solve, log_odds[0], last)

    def size_at(self, log_level: Array) -> Array:
        sizes = np.exp(self._log_size(self._log_odds(log_level)))
        sizes[log_level >= np.log(self.highest_level)] = 0
        return sizes

    def jump_moment(self, order: float) -> float:
        """For a moment that is finite."""
        return moment_of(self.tail, order, [self.typical_size])

    def jumps_below(self, cut: Array) -> MarginNodes:
        """Those below one size, of infinitely many."""
        log_levels, rates = nodes_between(float(self.tail(cut)), np.inf, STEP)
        return MarginNodes(self.size_at(log_levels), rates)


def _tail_falls_faster(margin: Margin, power: float) -> bool:
    """Whether the tail integral falls faster than x^−power, far out."""
    farther = margin.tail(FAR_SIZE_SQUARED) * FAR_SIZE**power
    return bool(farther < margin.tail(FAR_SIZE) * CLEARLY_BELOW)


@dataclass(frozen=True)
class SignedMargin:
    """X = location·t + μT + σW(T) for one clock T, by its Lévy triplet.

    Its small jumps are nearly symmetric. So even where their sizes have no finite sum, X is its
    `drift`, its `diffusion`, and the limit of the sum of its jumps beyond ±ε.
    """

    clock: Margin
    mu: float
    sigma: float
    location: float = 0.0

    def __str__(self) -> str:
        return _described(self.clock)

    @cached_property
    def sides(self) -> dict[int, UpwardJumps]:
        """The sizes of the jumps of each sign."""
        upward = UpwardJumps(self.clock, self.mu, self.sigma)
        return {1: upward, -1: UpwardJumps(self.clock, -self.mu, self.sigma) if self.mu else upward}

    @property
    def drift(self) -> float:
        """The steady move in a unit of time."""
        return self.location + self.mu * self.clock.drift

    @property
    def diffusion(self) -> float:
        """The variance in a unit of time of the Brownian motion that runs on the clock's drift."""
        return self.sigma**2 * self.clock.drift

    @property
    def jump_rate(self) -> float:
        return self.clock.jump_rate

    @property
    def mean_of_jumps(self) -> float:
        """The mean of their sum in a unit of time."""
        if self.mu:
            return self.mu * self.clock.jump_moment(1)
        return self._odd_cumulant_if_symmetric(1)

    def inverse_tail(self, level: float) -> float:
        """A size that the jumps in each direction pass at half of this rate, or more."""
        return min(float(side.inverse_tail(level / 2)) for side in self.sides.values())

    def small_jump_moment(self, order: int, cut: Array) -> Array:
        """∫ x^order ν(dx) between −cut and cut, for one cut.

        The two sides of an odd moment may be infinite. They are taken together, since the density
        against the direction of μ is exp(−2·|μx|/σ²) times that along it.
        """
        sign = -1 if self.mu < 0 else 1
        sizes, rates = self.sides[sign].jumps_below(cut)
        other_less_one = np.expm1(-2 * abs(self.mu) * sizes / self.sigma**2)
        both = -sign * other_less_one if order % 2 else 2 + other_less_one
        return np.asarray(sizes**order * both @ rates)

    def _odd_cumulant_if_symmetric(self, order: int) -> float:
        """0 if it exists, and else NaN."""
        is_finite = self.clock.jump_moment(order) < np.inf
        return 0.0 if is_finite or _tail_falls_faster(self.clock, order / 2) else np.nan

    def cumulant(self, order: int) -> float:
        """A cumulant of X(1), by Faà di Bruno's formula.

        Less the location, its cumulant function is the clock's, taken at μz + σ²z²/2.
        """
        mu = self.mu
        variance = self.sigma**2
        # For each order, the factor on each of the clock's cumulants.
        factors = {
            1: {1: mu},
            2: {1: variance, 2: mu**2},
            3: {2: 3 * mu * variance, 3: mu**3},
            4: {2: 3 * variance**2, 3: 6 * mu**2 * variance, 4: mu**4},
        }
        if order not in factors:
            raise ValueError(f"order must be 1, 2, 3 or 4, not {order!r}")
        steady = self.location if order == 1 else 0.0
        if order % 2 == 1 and mu == 0:
            return self._odd_cumulant_if_symmetric(order) + steady
        # A factor of 0 must not meet an infinite cumulant.
        terms = [factor * self.clock.cumulant(k) for k, factor in factors[order].items() if factor]
        return sum(terms) + steady


def martingale_locations(margins: Sequence[SignedMargin], names: Sequence[str]) -> Array:
    """Those that make each exp(X) a martingale: ψ(−μ − σ²/2), for its clock's exponent ψ."""
    locations = []
    for k, margin in enumerate(margins):
        growth = margin.mu + margin.sigma**2 / 2
        if abs(growth) <= ROUNDING * abs(margin.mu):
            growth = 0.0
        if not has_transform([margin.clock], np.array([-growth])):
            name = names[k] if names else f"component {k}"
            raise ValueError(_no_martingale(name, growth, margin.clock.tail_decay))
        locations.append(margin.clock.laplace_exponent(-growth))
    return np.array(locations)


def _no_martingale(name: str, growth: float, decay: float) -> str:
    if decay:
        remedy = f"below {decay:.6g}. If the returns are in percent, use plain log returns"
    else:
        remedy = "at most 0 on a clock with a heavy tail. Take a gamma or inverse Gaussian clock"
    return (
        f"no drift makes the price of {name} a martingale, since its exponential moment E exp(X) "
        f"is infinite: μ + σ²/2 is {growth:.6g}, and must be {remedy}"
    )
