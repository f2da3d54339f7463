"""The joint law of the stocks' returns in a bar, given the bars before it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from levycore.estimate.labels import some_names
from levycore.estimate.status import SampleError
from levycore.forecast import correlation
from levycore.forecast.correlation import FactorScaling
from levycore.forecast.history import History
from levycore.forecast.innovations.clocks import Clocks, Portfolios
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights
from levycore.model.names import checked_weights, has_labels
from levycore.model.numerics import Array, Seed, require_count

if TYPE_CHECKING:
    import pandas as pd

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

    def _portfolios(self, weights: Array) -> Portfolios:
        return self.clocks.portfolios(np.atleast_2d(weights) @ self.loadings)

    def law(self, weights: Array) -> Law:
        return self._portfolios(weights).law()

    def contributions(self, weights: Array, levels: Array) -> Array:
        """wᵢ·∂ES/∂wᵢ by central differences, as (levels, stocks)."""
        law = self.law(weights)
        held = np.flatnonzero(weights)
        sizes = WEIGHT_STEP * law.std() / np.sqrt(np.diag(self.covariance()))
        steps = np.diag(sizes)[held]
        above = self._portfolios(weights + steps).risk(levels).shortfalls
        below = self._portfolios(weights - steps).risk(levels).shortfalls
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


class Forecast:
    """The joint law of the symbols' log returns in the next bar, as `Forecaster.forecast` gives it.

    It knows nothing of weights. Each portfolio's `law` is read from it, and is that of the same
    portfolio of the scenarios that `simulate` draws.

    Attributes:
        names: The symbols of the bars, in the model's order.
        time: The start of the bar, in the zone of the bars' index.
        after_closure: Whether the bar follows a night or a lunch break.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC", "MSFT"], 30)
        >>> forecast = lc.fit_forecast(bars).model.forecast(bars)
        >>> variance = forecast.covariance().loc["INTC", "INTC"]
        >>> round(float(forecast.law({"INTC": 2}).var() / variance), 9)
        4.0
        >>> forecast.simulate(paths=1000, rng=1).shape
        (1000, 3)
    """

    def __init__(
        self,
        joint: JointLaw,
        fitted: Sequence[str],
        is_given: Array,
        time: Any,
        after_closure: bool,
        is_reordered: bool,
    ) -> None:
        self._joint = joint
        self._fitted = fitted
        self._is_given = is_given
        self._is_reordered = is_reordered
        self.names = tuple(compress(fitted, is_given))
        self.time = time
        self.after_closure = after_closure

    def _weights(self, weights: Weights) -> Array:
        """Those of the `names`. They may be given for all that the model was fitted to."""
        if weights is None:
            return held_weights(weights, self.names)
        if self._is_reordered and not has_labels(weights):
            message = (
                "the bars have the symbols in another order than the model, and the weights have "
                f"no names. They are taken in the model's order: {some_names(self.names)}"
            )
            warnings.warn(message, stacklevel=3)
        if not has_labels(weights) and np.asarray(weights).size == len(self.names):
            return held_weights(weights, self.names)
        amounts = held_weights(weights, self._fitted)
        lacking = list(compress(self._fitted, (amounts != 0) & ~self._is_given))
        if lacking:
            raise SampleError(
                f"the portfolio holds {some_names(lacking)}, which the bars lack. Read those bars "
                "too, or give weights for the other symbols alone"
            )
        return amounts[self._is_given]

    def _symbols(self) -> "pd.Index":
        import pandas as pd

        return pd.Index(self.names, name="symbol")

    def law(self, weights: Weights = None) -> Law:
        """The law of the portfolio's log return.

        `weights` are as for `Forecaster.law`, or in the order of `names`. The default is equal
        weights on those.
        """
        law = self._joint.law(self._weights(weights))
        law.time = self.time
        law.after_closure = self.after_closure
        return law

    def contributions(self, weights: Weights = None, level: float = 0.01) -> "pd.Series":
        """Each symbol's share of the expected shortfall, as for `Forecaster.contributions`."""
        import pandas as pd

        require_level(level)
        [found] = self._joint.contributions(self._weights(weights), np.array([level]))
        return pd.Series(found, self._symbols(), name="contribution")

    def covariance(self) -> "pd.DataFrame":
        """The covariance matrix of the log returns, by symbol. Their means are 0."""
        import pandas as pd

        return pd.DataFrame(self._joint.covariance(), self._symbols(), self._symbols())

    def simulate(self, paths: int = 10_000, rng: Seed = None) -> "pd.DataFrame":
        """Scenarios of the log returns, with a row for each path and a column for each symbol.

        Args:
            paths: The number of scenarios, which are exact and independent draws.
            rng: A seed or a generator.
        """
        import pandas as pd

        draws = self._joint.clocks.draw(require_count("paths", paths), np.random.default_rng(rng))
        return pd.DataFrame(draws @ self._joint.loadings.T, columns=self._symbols())

    def __repr__(self) -> str:
        return (
            f"<Forecast of {some_names(self.names)} for the bar at {self.time:%Y-%m-%d %H:%M %Z}>"
        )
