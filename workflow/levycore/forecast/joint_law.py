"""The joint law of the stocks' returns over a horizon, given the bars before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.forecast import correlation
from levycore.forecast.correlation import FactorScaling
from levycore.forecast.history import History
from levycore.forecast.innovations.clocks import Clocks, Portfolios, on_a_blended_clock
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import Array
from levycore.model.processes.names import checked_weights

# The step of the difference that gives a shortfall's slope on a weight, as a share of the
# portfolio's standard deviation.
WEIGHT_STEP = 1e-4
# Beyond this, or below its inverse, a portfolio's variance may overflow or vanish.
LARGEST_WEIGHT = 1e145


def held_weights(weights: Weights, names: Sequence[str]) -> Array:
    """The checked weights, in the order of `names`. The default is equal weights."""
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


@dataclass(frozen=True)
class JointLaw:
    """The joint law of the returns `loadings`·ε, for innovations ε on these `clocks`."""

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
        """Euler's contributions wᵢ·∂ES/∂wᵢ, by central differences, as (levels, stocks)."""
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


class Exposures(NamedTuple):
    """For each row, a portfolio's weights on the innovations of each kind of bar."""

    ordinary: Array
    after_closure: Array


class ConditionalLaws(NamedTuple):
    """For each row of a `history`, the joint law of the returns over its horizon.

    They are D·S·M·ε from the ordinary bars, plus D′·S·ε′ from those after a closure. A horizon of
    one bar has only one of the two.

    Attributes:
        residuals: Those of each bar alone, S⁻¹·D⁻¹·r.
        volatilities, closure_volatilities: The diagonals of each D and D′.
        scaling: Each S, from the volatilities of the common factor and of the rest.
        times, time_of_day: The mean terms of the time of day, and the covariances that give M.
        ordinary, after_closure: The usual laws of the innovations ε and ε′.
        correlations: Those that the recent correlations start from.
        leverage: What the horizon adds to the common factor's drift.
    """

    history: History
    residuals: Array
    volatilities: Array
    closure_volatilities: Array
    scaling: FactorScaling
    times: Array
    time_of_day: Array
    ordinary: Clocks
    after_closure: Clocks
    correlations: Array
    leverage: float

    def _with_leverage(self, clocks: Clocks) -> Clocks:
        return clocks.with_drift(self.leverage * correlation.factor_loadings(self.correlations))

    def _closure_shares(self) -> Array:
        """Each row's share of the variance that comes after closures, as a mean of the stocks."""
        ordinary = self.volatilities**2 * np.diag(self.ordinary.covariance())
        closures = self.closure_volatilities**2 * np.diag(self.after_closure.covariance())
        return np.asarray(np.mean(closures / (ordinary + closures), axis=1))

    def following_recent(self, clocks: Clocks) -> Clocks:
        """The `clocks` of the last bar, whose shared part follows the recent correlations."""
        recent = correlation.recent_correlations(self.history, self.residuals, self.correlations)
        onto_shared = clocks.onto_shared(self.correlations)
        shared = correlation.blended(clocks.shared_covariance, onto_shared @ recent @ onto_shared.T)
        return clocks._replace(shared_covariance=shared)

    def last_scales(self, after_closure: bool) -> Array:
        """The last row's D·S, or its D′·S."""
        volatilities = self.closure_volatilities if after_closure else self.volatilities
        return np.asarray(volatilities[-1][:, None] * self.scaling.last_matrix())

    def last(self) -> JointLaw:
        closures = self._with_leverage(self.after_closure)
        if not self.volatilities[-1].any():
            return JointLaw(self.last_scales(True), closures)
        of_the_time = correlation.at_the_time_of_day(self.times[-1], self.time_of_day)
        loadings = self.last_scales(False) @ of_the_time

        # The closures join the shared part, in the ordinary innovations' terms.
        onto = np.linalg.solve(loadings, self.last_scales(True))
        shared = self.following_recent(self.ordinary).shared_covariance
        mu, shape = on_a_blended_clock(
            drifts=(self._with_leverage(self.ordinary).mu, onto @ closures.mu),
            shapes=(self.ordinary.shape, closures.shape),
            share=self._closure_shares()[-1],
        )
        shared = shared + onto @ closures.shared_covariance @ onto.T
        clocks = self.ordinary._replace(mu=mu, shared_covariance=shared, shape=float(shape))
        return JointLaw(loadings, clocks)

    def exposures(self, weights: Array) -> Exposures:
        ordinary = self.scaling.of(weights * self.volatilities)
        distinct, time_of_row = np.unique(self.times, axis=0, return_inverse=True)
        for k, terms in enumerate(distinct):
            rows = time_of_row.ravel() == k
            ordinary[rows] = ordinary[rows] @ correlation.at_the_time_of_day(
                terms, self.time_of_day
            )
        return Exposures(ordinary, self.scaling.of(weights * self.closure_volatilities))

    def _portfolios(self, exposures: Exposures) -> Portfolios:
        ordinary = self._with_leverage(self.ordinary).portfolios(exposures.ordinary)
        closures = self._with_leverage(self.after_closure).portfolios(exposures.after_closure)
        recent = correlation.recent_variances(
            self.history,
            self.residuals,
            exposures.ordinary @ self.ordinary.onto_shared(self.correlations),
            self.correlations,
        )
        shared = correlation.blended(ordinary.shared_variance, recent) + closures.shared_variance
        drift, shape = on_a_blended_clock(
            drifts=(ordinary.drift, closures.drift),
            shapes=(ordinary.shape, closures.shape),
            share=self._closure_shares(),
        )
        return ordinary._replace(drift=drift, shared_variance=shared, shape=shape)

    def risk(self, exposures: Exposures, levels: Array, first: int) -> Risks:
        """A portfolio's quantiles and expected shortfalls, in each row from `first` on.

        They are what `last` would give each row, with no matrix for each.
        """
        portfolios = self._portfolios(exposures)
        ahead = portfolios.rows(np.arange(first, len(self.history)))
        return Risks(*ahead.risk(levels), portfolios.std)
