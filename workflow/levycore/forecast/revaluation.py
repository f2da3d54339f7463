"""The law of a book's profit Σ wᵢ·(exp(rᵢ) − 1), which has no closed form, from scenarios.

Given the clocks, the log returns r are normal. They are then r₀ + b·Z, where Z is the standardised
Σ wᵢ·rᵢ, and r₀ is independent of it. Z decides most of the profit. So each Sobol' point gives the
clocks and r₀, and is revalued at several stratified values of Z, which crowd into its tails.

A shortfall may owe much to rises that are too rare for any sample. So a call far out of the money
on each holding, whose mean is known, serves as a control variate.

References:
    Glasserman, P., Heidelberger, P. and Shahabuddin, P. (2000). Variance reduction techniques for
        estimating value-at-risk. Management Science 46, 1349–1364.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.forecast.joint_law import JointLaw
from levycore.model.laws.levels import is_lower, tails_of
from levycore.model.laws.sampled_jumps import HALF_A_SOBOL_STEP
from levycore.model.numerics import SMALLEST, Array
from levycore.model.processes.simulation import matrix_root

POINTS_A_BATCH = 2**12
# Z takes this many values at each point, from a normal law with this standard deviation.
STRATA = 16
WIDTH = 2.0
# A clock's quantiles are interpolated between these values of its log.
LOG_CLOCKS = np.linspace(-10, 9, 4001)
# This keeps sums and squares of exp(r) finite.
LARGEST_LOG_RETURN = 150.0

# The batches double until the standard errors at these levels are this share of the results.
FEWEST_BATCHES = 8
MOST_BATCHES = 64
WATCHED_LEVELS = np.array([0.01, 0.99])
WANTED_ERROR = 0.003
# The results are tabulated at these normal scores of the level.
SCORES = np.linspace(-5, 5, 401)
# A call's strike is this many of its holding's standard deviations up. It is further if the holding
# has not yet gained this many of the book's there.
STRIKE_IN_OWN_STDS = 6
STRIKE_IN_BOOK_STDS = 3


def simple_returns(log_returns: Array) -> Array:
    return np.asarray(np.expm1(np.minimum(log_returns, LARGEST_LOG_RETURN)))


def rises_into_tail(weights: Array, levels: Array) -> Array:
    """Whether a rise in each price moves the book into each level's tail, as (levels, holdings)."""
    return np.asarray((weights < 0) == is_lower(levels)[:, None])


def _clock_at(levels: Array, shape: float) -> Array:
    """The quantiles of an inverse Gaussian clock with the mean 1."""
    from scipy.stats import invgauss

    cdf = invgauss.cdf(np.exp(LOG_CLOCKS), 1 / shape, scale=shape)
    return np.exp(np.interp(levels, cdf, LOG_CLOCKS))


class _Batch(NamedTuple):
    """Scenarios of the holdings' log returns: `base` + `slopes`·z, as (points, holdings).

    `z` has a row for each stratum, and a column for each point. So do the `probabilities`.
    """

    base: Array
    slopes: Array
    z: Array
    probabilities: Array

    def strata(self) -> Iterator[tuple[Array, Array]]:
        """Each stratum's simple returns, and their probabilities."""
        for z, probabilities in zip(self.z, self.probabilities):
            yield simple_returns(self.base + self.slopes * z[:, None]), probabilities


def _batches(joint: JointLaw, positions: Array) -> Iterator[_Batch]:
    """Endless batches of scenarios for the symbols held, which are the same on every run."""
    from scipy.stats import qmc

    clocks = joint.clocks
    weights = positions[positions != 0]
    loadings = joint.loadings[positions != 0]
    drifts = loadings @ clocks.mu

    # The first coordinates are the most even, so the largest sources of risk get them.
    sizes = np.abs(weights)[:, None]
    on_shared = sizes * loadings
    root = matrix_root(on_shared @ clocks.shared_covariance @ on_shared.T)
    shared = root[:, ::-1] / sizes
    own = loadings * np.sqrt(clocks.own_variances)
    own = own[:, np.argsort(-np.sum((sizes * own) ** 2, axis=0), kind="stable")]
    motions = np.hstack([shared, own])
    exposures = weights @ motions

    sobol = qmc.Sobol(2 + own.shape[1] + motions.shape[1], seed=0)
    while True:
        points = sobol.random(POINTS_A_BATCH) + HALF_A_SOBOL_STEP
        shift, of_shared, of_own, of_motions = np.hsplit(points, [1, 2, 2 + own.shape[1]])
        clock = _clock_at(of_shared, clocks.shape)
        times = np.hstack([clock.repeat(weights.size, axis=1), _clock_at(of_own, clocks.own_shape)])
        moves = np.sqrt(times) * special.ndtri(of_motions)

        std = np.sqrt(times @ exposures**2 + SMALLEST)[:, None]
        slopes = (times * exposures) @ motions.T / std
        drawn_z = (moves @ exposures)[:, None] / std
        base = drifts * (clock - 1) + moves @ motions.T - slopes * drawn_z

        z = WIDTH * special.ndtri((np.arange(STRATA)[:, None] + shift.T) / STRATA)
        likelihood_ratios = np.exp(-(z**2 - (z / WIDTH) ** 2) / 2)
        yield _Batch(base, slopes, z, likelihood_ratios / likelihood_ratios.sum())


def _lower_tails(profits: Array, probabilities: Array) -> tuple[Array, Array]:
    """The quantiles of rising `profits` at the `SCORES`, and the means below them."""
    levels = special.ndtr(SCORES)
    cdf = np.cumsum(probabilities)
    quantiles = np.interp(levels, cdf - probabilities / 2, profits)
    sums = np.cumsum(probabilities * profits)
    return quantiles, np.interp(levels, np.append(0, cdf), np.append(0, sums)) / levels


class Table(NamedTuple):
    """The profit's quantile at each of the `SCORES`, and its means below and above that."""

    quantiles: Array
    below: Array
    above: Array

    def quantiles_at(self, levels: Array) -> Array:
        return np.interp(special.ndtri(levels), SCORES, self.quantiles)

    def shortfalls_at(self, levels: Array) -> Array:
        scores = special.ndtri(levels)
        below = np.interp(scores, SCORES, self.below)
        return np.where(is_lower(levels), below, np.interp(scores, SCORES, self.above))


class Revaluation:
    """The `table` of a book's profit, with its standard errors from the spread of the batches.

    `has_a_mean` says which tails of the `WATCHED_LEVELS` have one.
    """

    def __init__(self, joint: JointLaw, positions: Array, has_a_mean: Array) -> None:
        self._joint = joint
        self._positions = positions
        self._weights = positions[positions != 0]
        each = joint.portfolios(np.eye(positions.size)[positions != 0])
        book_std = joint.portfolios(positions).std
        self._strikes = np.maximum(
            simple_returns(STRIKE_IN_OWN_STDS * each.std),
            STRIKE_IN_BOOK_STDS * book_std / np.abs(self._weights),
        )
        # Where a call's mean is infinite, so is the shortfall, which needs no table.
        self._calls = np.nan_to_num(each.calls(np.log1p(self._strikes)), posinf=0)

        self._tables: list[Table] = []
        scenarios = []
        for batch in _batches(joint, positions):
            scenarios.append(self._revalued(batch))
            self._tables.append(self._tabulated(*scenarios[-1]))
            if self._is_enough(has_a_mean):
                break
        profits, probabilities, missed = map(np.array, zip(*scenarios))
        self._missed = missed.mean(axis=0)
        self.table = self._tabulated(profits, probabilities / len(scenarios), self._missed)

    def _revalued(self, batch: _Batch) -> tuple[Array, Array, Array]:
        """The profits, their probabilities, and what they miss of each holding's call."""
        profits = []
        missed = self._calls
        for returns, probabilities in batch.strata():
            profits.append(returns @ self._weights)
            missed = missed - probabilities @ np.maximum(returns - self._strikes, 0)
        return np.array(profits), batch.probabilities, missed * self._weights

    def _tabulated(self, profits: Array, probabilities: Array, missed: Array) -> Table:
        """The table of these profits, corrected by what they `missed` of each call's mean.

        A short holding's call lies in the lower tail, and a long one's in the upper.
        """
        order = np.argsort(profits, axis=None)
        profits = profits.ravel()[order]
        probabilities = probabilities.ravel()[order]
        quantiles, below = _lower_tails(profits, probabilities)
        _, of_the_opposite = _lower_tails(-profits[::-1], probabilities[::-1])
        below += missed[self._weights < 0].sum() / special.ndtr(SCORES)
        above = -of_the_opposite[::-1] + missed[self._weights > 0].sum() / special.ndtr(-SCORES)
        return Table(quantiles, below, above)

    def errors(self, read: Callable[[Table, Array], Array], levels: Array) -> Array:
        """The standard errors of what `read` gives, as shares of it.

        A value near 0 is judged against half of the interquartile range instead.
        """
        values = np.array([read(table, levels) for table in self._tables])
        low, high = self._tables[0].quantiles_at(np.array([0.25, 0.75]))
        units = np.maximum(np.abs(values.mean(axis=0)), (high - low) / 2)
        return np.asarray(np.std(values / units, axis=0, ddof=1) / np.sqrt(len(values)))

    def _is_enough(self, has_a_mean: Array) -> bool:
        count = len(self._tables)
        # Sobol' points are balanced in powers of 2.
        if count < FEWEST_BATCHES or count.bit_count() > 1:
            return False
        of_quantiles = self.errors(Table.quantiles_at, WATCHED_LEVELS)
        of_shortfalls = self.errors(Table.shortfalls_at, WATCHED_LEVELS[has_a_mean])
        worst = np.append(of_quantiles, of_shortfalls).max()
        return count >= MOST_BATCHES or bool(worst <= WANTED_ERROR)

    def tail_means(self, levels: Array) -> Array:
        """Each holding's mean profit beyond the book's quantile, as (levels, holdings)."""
        quantiles = self.table.quantiles_at(levels)[:, None]
        sums = np.zeros((levels.size, self._weights.size))
        for batch in islice(_batches(self._joint, self._positions), len(self._tables)):
            for returns, probabilities in batch.strata():
                in_tail = (returns @ self._weights <= quantiles) == is_lower(levels)[:, None]
                sums += (in_tail * probabilities) @ returns * self._weights
        of_the_calls = np.where(rises_into_tail(self._weights, levels), self._missed, 0)
        tails = tails_of(levels)[:, None]
        return np.asarray((sums / len(self._tables) + of_the_calls) / tails)
