"""The tail integrals of one Brownian motion on a clock (the paper's Theorem 4.1).

When the clock, whose Lévy measure is ν, jumps by s, then μT + σW(T) jumps by a normal draw. So the
rates of its jumps above x and below −x are

    U±(x) = ∫ Φ((±μs − x)/(σ√s)) ν(ds)
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from levycore.model.laws.from_tail import moment_of
from levycore.model.laws.oscillatory import (
    PanelValues,
    bisect_panels,
    gauss_nodes,
    legendre_coefficients,
    truncation_error,
)
from levycore.model.margins.margin import Margin, TailIntegral
from levycore.model.numerics import (
    FOUR_DIGITS,
    SMALLEST,
    AccuracyWarning,
    Array,
    UniformSpline,
    log1mexp,
    softplus,
    warn_the_user,
)
from levycore.model.processes.levy_measure import MarginNodes
from levycore.model.quadrature import Rule, tanh_sinh_rule

# The step of the quadratures.
STEP = 1 / 32
# The first panels of a table, in logs of the size over a typical move. Smaller jumps are left out.
EDGES = np.array([-100, -64, -32, -16, -8, -4, -2, *range(8), 8, 12, 16, 32, 64, 128, 200], float)
# A table ends at the first edge whose level is this far below the highest, in logs. Its
# quadrature follows the clock's levels twice as far.
DEPTH = 100
TABLE_TOLERANCE = 1e-10
MOST_PANELS = 150
# Rare jumps need fewer digits: a panel's error counts by this power of its relative level.
RARITY_POWER = 1 / 4
# Finitely many jumps are inverted until all but exp(−this) of them are larger.
LAST_LOG_ODDS = 25
# The inverse is refined by Newton's method, with slopes over this difference in the log size.
NEWTON_STEPS = 2
DIFFERENCE = 1e-4


def normal_scores(mu: Array | float, sigma: float, x: Array, s: Array) -> Array:
    """The normal score (μs − x)/(σ√s).

    Φ of it is the chance that a jump s of the clock takes X up by over x.
    """
    return (mu * s - x) / (sigma * np.sqrt(s))


def _rule_in_logs(start: Array, end: Array | float) -> Rule:
    """The rule for the levels between these two logs, which may be far apart."""
    log_p, weights = tanh_sinh_rule(STEP)
    log_levels = start + (end - start) * np.exp(log_p)
    return Rule(log_levels, np.exp(log_levels) * (end - start) * weights)


def _log_tail_by_quadrature(clock: Margin, mu: float, sigma: float, x: Array) -> Array:
    """The log of the tail integral U₊, by quadrature over the clock's levels.

    They are split at a typical one, and at that of the jump s with |μ|s + σ√s = x, near which the
    normal tail falls away.
    """
    root = 2 * x / (sigma + np.sqrt(sigma**2 + 4 * abs(mu) * x))
    typical = np.log(min(clock.typical_level, clock.jump_rate))
    with np.errstate(all="ignore"):
        turn = np.fmax(clock.tail_in_logs(2 * np.log(root)), typical - 2 * DEPTH)
    low = np.minimum(turn, typical)[:, None]
    high = np.maximum(turn, typical)[:, None]
    log_p, weights = tanh_sinh_rule(STEP)
    pieces = [Rule(low + log_p, np.exp(low) * weights), _rule_in_logs(low, high)]
    if clock.jump_rate == np.inf:
        pieces.append(Rule(high - log_p, np.exp(high - 2 * log_p) * weights))
    elif clock.jump_rate > clock.typical_level:
        pieces.append(_rule_in_logs(high, np.log(clock.jump_rate)))
    log_levels, rates = map(np.hstack, zip(*pieces))
    with np.errstate(all="ignore"):
        sizes = clock.size_at(log_levels.ravel()).reshape(log_levels.shape)
        scores = normal_scores(mu, sigma, x[:, None], np.clip(sizes, SMALLEST, 1 / SMALLEST))
    return np.log(np.maximum(np.sum(special.ndtr(scores) * rates, axis=1), SMALLEST))


class UpwardJumps(TailIntegral):
    """The upward jumps of μT + σW(T), for a `clock` T that has jumps. With −μ, the downward ones.

    U₊ and its inverse are splines. Beyond their largest size, U₊ goes on as a power.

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
        return f"a Brownian motion on {self.clock}"

    def _tabulated(self) -> UniformSpline:
        """A spline of the log tail integral, log U₊, against the log of the size."""

        def exact(log_sizes: Array) -> Array:
            sizes = np.exp(log_sizes.ravel())
            found = _log_tail_by_quadrature(self.clock, self._mu, self._sigma, sizes)
            # This floor gives a table even to jumps that all but never go this way.
            floor = np.log(self.clock.typical_level) - DEPTH - sizes / self._typical_move
            return np.logaddexp(found, floor).reshape(log_sizes.shape)

        edges = np.log(self._typical_move) + EDGES
        at_edges = exact(edges)
        reference = min(at_edges[0], np.log(self.clock.typical_level))

        def relative_level(log_levels: Array) -> Array:
            """The level as a share of a typical one, and at most 1."""
            return np.exp(np.minimum(log_levels - reference, 0))

        def sample(low: Array, high: Array) -> PanelValues:
            values = exact(gauss_nodes(low, high))
            importance = relative_level(values[:, 0]) ** RARITY_POWER
            return PanelValues(low, high, values, truncation_error(values) * importance)

        last = np.flatnonzero(at_edges < reference - DEPTH).min(initial=edges.size - 1)
        panels = bisect_panels(edges[: last + 1], sample, TABLE_TOLERANCE, MOST_PANELS)
        series = legendre_coefficients(panels.values)

        def from_panels(log_sizes: Array) -> Array:
            k = np.minimum(np.searchsorted(panels.high, log_sizes), panels.high.size - 1)
            places = 2 * (log_sizes - panels.low[k]) / (panels.high[k] - panels.low[k]) - 1
            return legendre.legval(places, series[k].T, tensor=False)

        nodes = gauss_nodes(panels.low, panels.high).ravel()
        values = panels.values.ravel()
        spline = UniformSpline(from_panels, edges[0], nodes[values > reference - DEPTH].max())
        error = np.max(np.abs(np.exp(spline(nodes) - values) - 1) * relative_level(values))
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
        """The log odds of a level, log(u/(1 − u/λ)), for the rate λ of jumps.

        The log of the size is smooth in it, up to that rate.
        """
        if self.jump_rate == np.inf:
            return log_level
        return log_level - log1mexp(np.minimum(log_level - np.log(self.jump_rate), 0))

    @cached_property
    def _log_size(self) -> UniformSpline:
        """A spline of the log of the size against the log odds of its level."""
        forward = self._log_tail
        log_sizes = np.linspace(forward.stop, forward.start, forward.steps + 1)
        log_odds = np.maximum.accumulate(self._log_odds(forward(log_sizes)))
        last = min(log_odds[-1], np.log(self.jump_rate) + LAST_LOG_ODDS)
        usable = np.isfinite(log_odds)

        def solve(odds: Array) -> Array:
            log_level = odds - softplus(odds - np.log(self.jump_rate))
            found = np.interp(odds, log_odds[usable], log_sizes[usable])
            largest_step = 1 / forward.STEPS_PER_UNIT
            for _ in range(NEWTON_STEPS):
                fall = self.tail_in_logs(found - DIFFERENCE) - self.tail_in_logs(found + DIFFERENCE)
                residual = self.tail_in_logs(found) - log_level
                change = residual * 2 * DIFFERENCE / np.maximum(fall, SMALLEST)
                found += np.clip(change, -largest_step, largest_step)
            return found

        return UniformSpline(solve, log_odds[0], last)

    def size_at(self, log_level: Array) -> Array:
        sizes = np.exp(self._log_size(self._log_odds(log_level)))
        sizes[log_level >= np.log(self.highest_level)] = 0
        return sizes

    def jump_moment(self, order: float) -> float:
        """The moment ∫ x^order ν(dx) of the upward jumps, which must be finite."""
        cut = self.typical_size
        if self.jump_rate < np.inf:
            return moment_of(self.tail, order, [cut])
        sizes, rates = self.jumps_below(cut, order)
        above = moment_of(lambda x: self.tail(np.maximum(x, cut)), order, [cut])
        return float(above + sizes**order @ rates)

    def jumps_below(self, cut: Array | float, order: float) -> MarginNodes:
        """Quadrature nodes for the infinitely many jumps below a cut.

        They suit a function that starts as x^order. Much of its integral may lie below the table,
        where U₊ goes on as a power x^−α. One node at the table's end, whose level is u, stands for
        those jumps with the rate u·α/(order − α).
        """
        log_smallest = self._log_tail.start + 1
        log_cut = max(np.log(cut), log_smallest)
        log_sizes = np.array([log_cut, log_smallest, log_smallest + 1])
        first, last, before_last = self._log_tail(log_sizes)
        log_levels, rates = _rule_in_logs(first, last)
        power = last - before_last
        sizes = np.append(self.size_at(log_levels), np.exp(log_smallest))
        return MarginNodes(sizes, np.append(rates, np.exp(last) * power / (order - power)))
