"""The joint law of the stocks' returns in a bar, given the bars before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.forecast import correlation
from levycore.forecast.correlation import FactorScaling
from levycore.forecast.history import History
from levycore.forecast.innovations.clocks import Clocks, Portfolios
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights
from levycore.model.names import checked_weights
from levycore.model.numerics import Array

# The step of the difference that gives a shortfall's slope on a weight, as a share of the
# portfolio's standard deviation.
WEIGHT_STEP = 1e-4
# Beyond this, or below its inverse, a portfolio's variance may overflow or vanish.
LARGEST_WEIGHT = 1e145


def held_weights(weights: Weights, names: Sequence[str]) -> Array:
    """The default is an equally weighted portfolio."""
    if weights is None:
        return np.full(len(names), 1 / len(names))
    amounts = checked_weights(weights, names, len(names))
    largest = np.abs(amounts).max()
    if not 1 / LARGEST_WEIGHT <= largest <= LARGEST_WEIGHT:
        raise ValueError(
            f"the largest weight is {largest:.3g}, whose square is beyond what floating point "
            "holds. Give the weights in another unit"
        )
    return amounts


def require_level(level: float) -> None:
    if np.ndim(level) or not 0 < level < 1:
        raise ValueError(f"level must be one probability, such as 0.01 or 0.99, not {level!r}")


@dataclass(frozen=True)
class JointLaw:
    """The returns `loadings`·ε, for innovations ε on these `clocks`."""

    loadings: Array
    clocks: Clocks

    def covariance(self) -> Array:
        matrix = self.loadings @ self.clocks.covariance() @ self.loadings.T
        return np.asarray(matrix + matrix.T) / 2

    def portfolios(self, weights: Array) -> Portfolios:
        return self.clocks.portfolios(np.atleast_2d(weights) @ self.loadings)

    def law(self, weights: Array) -> Law:
        return self.portfolios(weights).law()

    def draw(self, paths: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.clocks.draw(paths, rng) @ self.loadings.T)

    def contributions(self, weights: Array, levels: Array) -> Array:
        """wᵢ·∂ES/∂wᵢ by central differences, as (levels, stocks)."""
        law = self.law(weights)
        held = np.flatnonzero(weights)
        sizes = WEIGHT_STEP * law.std() / np.sqrt(np.diag(self.covariance()))
        steps = np.diag(sizes)[held]
        above = self.portfolios(weights + steps).risk(levels).shortfalls
        below = self.portfolios(weights - steps).risk(levels).shortfalls
        found = np.zeros((levels.size, weights.size))
        found[:, held] = (above - below).T * (weights / (2 * sizes))[held]
        # The two inversions agree to about five digits, and the sum should to all.
        return np.asarray(found * (law.expected_shortfall(levels) / found.sum(axis=1))[:, None])


class Risks(NamedTuple):
    """A portfolio's risk as (later bars, levels), and its standard deviation in every bar."""

    quantiles: Array
    shortfalls: Array
    std: Array


class ConditionalLaws(NamedTuple):
    """The joint law of each bar of a `history`, whose returns are Dₜ·Sₜ·Mₜ·εₜ.

    Attributes:
        volatilities: The diagonal of each Dₜ.
        scaling: Each Sₜ, from the volatilities of the common factor and of the rest.
        time_of_day: The covariances that give each Mₜ. After a closure, Mₜ = I.
        ordinary, after_closure: The usual law of the innovations ε in each kind of bar.
        correlations: Those that the recent correlations start from.
    """

    history: History
    volatilities: Array
    scaling: FactorScaling
    time_of_day: Array
    ordinary: Clocks
    after_closure: Clocks
    correlations: Array

    def _residuals(self) -> Array:
        return self.scaling.undone(self.history.returns / self.volatilities)

    def following_recent(self, clocks: Clocks) -> Clocks:
        """The `clocks` of the last bar, whose shared part follows the recent correlations."""
        recent = correlation.recent_correlations(self.history, self._residuals(), self.correlations)
        onto_shared = clocks.onto_shared(self.correlations)
        shared = correlation.blended(clocks.shared_covariance, onto_shared @ recent @ onto_shared.T)
        return clocks._replace(shared_covariance=shared)

    def last_scales(self) -> Array:
        """The last bar's D·S."""
        return np.asarray(self.volatilities[-1][:, None] * self.scaling.last_matrix())

    def last(self) -> JointLaw:
        if self.history.after_closure[-1]:
            return JointLaw(self.last_scales(), self.after_closure)
        of_the_slot = correlation.at_the_time_of_day(self.history, -1, self.time_of_day)
        return JointLaw(self.last_scales() @ of_the_slot, self.following_recent(self.ordinary))

    def exposures(self, weights: Array) -> Array:
        """For each bar, the portfolio's weights on the innovations."""
        history = self.history
        exposures = self.scaling.of(weights * self.volatilities)
        ordinary = ~history.after_closure
        for minute in np.unique(history.minute[ordinary]):
            rows = np.flatnonzero(ordinary & (history.minute == minute))
            of_the_slot = correlation.at_the_time_of_day(history, rows[0], self.time_of_day)
            exposures[rows] = exposures[rows] @ of_the_slot
        return exposures

    def _of_a_kind(self, exposures: Array, after_closure: bool) -> Portfolios:
        if after_closure:
            return self.after_closure.portfolios(exposures)
        portfolios = self.ordinary.portfolios(exposures)
        recent = correlation.recent_variances(
            self.history,
            self._residuals(),
            exposures @ self.ordinary.onto_shared(self.correlations),
            self.correlations,
        )
        shared = correlation.blended(portfolios.shared_variance, recent)
        return portfolios._replace(shared_variance=shared)

    def risk(self, exposures: Array, levels: Array, first: int) -> Risks:
        """What `last` would give each bar from the row `first` on, with no matrix for each."""
        closure = self.history.after_closure
        std = np.empty(closure.size)
        quantiles = np.empty((closure.size, levels.size))
        shortfalls = np.empty_like(quantiles)
        for after_closure in np.unique(closure):
            portfolios = self._of_a_kind(exposures, after_closure)
            rows = np.flatnonzero(closure == after_closure)
            std[rows] = portfolios.std[rows]
            ahead = rows[rows >= first]
            quantiles[ahead], shortfalls[ahead] = portfolios.rows(ahead).risk(levels)
        return Risks(quantiles[first:], shortfalls[first:], std)
