"""A forecast's profit and loss in money: the law of the book when it is revalued."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from levycore.extras import plots
from levycore.forecast.joint_law import JointLaw
from levycore.forecast.revaluation import (
    SCORES,
    WATCHED_LEVELS,
    Revaluation,
    Table,
    rises_into_tail,
    simple_returns,
)
from levycore.model.laws.law import Law, described
from levycore.model.laws.levels import as_levels, require_level, shortfall_levels, tails_of
from levycore.model.numerics import SMALLEST, AccuracyWarning, Array, warn_the_user
from levycore.notation import some_names

if TYPE_CHECKING:
    import pandas as pd

# A book's result warns if two standard errors are over this share of it.
ACCURACY = 0.01
# Its density is the slope of its probabilities over this many steps of its table, on each side.
DENSITY_STEPS = 3


class ProfitAndLoss(ABC):
    """The law of a book's change in value, in its positions' money, as `Forecast.pnl` gives it.

    For the sums wᵢ that are held, and the log returns rᵢ, that is

        P = Σ wᵢ·(exp(rᵢ) − 1)

    A loss is negative, so the 99% value at risk is −`ppf(0.01)`. A long position can lose no more
    than itself, and a short one has no such bound. The methods are those of a `Law`, but for
    `stop_loss` and `expect`.

    For one position the law is exact. A book's is tabulated from fixed quasi-random scenarios, so
    it is the same on every run. It is right to 1% at levels from 1% to 99%; between the quartiles
    that is 1% of half their distance. It raises an `AccuracyWarning` where it may miss that.

    The tails of r are exponential, so exp(r) has no mean if a stock is wild enough. The expected
    shortfall of any book that is short of that stock is then −∞, with an `AccuracyWarning` that
    names the stock. The same goes for the upper tail of a long position. Quantiles stay finite.

    Attributes:
        time, after_closure, horizon: As for the `Forecast`.

    References:
        Glasserman, P., Heidelberger, P. and Shahabuddin, P. (2000). Variance reduction techniques
            for estimating value-at-risk. Management Science 46, 1349–1364.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30)
        >>> forecast = lc.fit_forecast(bars).model.forecast(bars)
        >>> log_return = forecast.law({"CSCO": 1}).ppf(0.01)
        >>> bool(np.isclose(forecast.pnl({"CSCO": 1e6}).ppf(0.01), 1e6 * np.expm1(log_return)))
        True
    """

    time: Any = None
    after_closure: bool | None = None
    horizon = 1
    # It has no atom, and says so as a `Law` does.
    atom = 0.0
    atom_at = 0.0

    def __init__(self, joint: JointLaw, positions: Array, names: Sequence[str]) -> None:
        self._joint = joint
        self._positions = positions
        self._names = names
        self._is_held = positions != 0
        self._weights = positions[self._is_held]
        self._units = np.eye(positions.size)[self._is_held]
        self._each = joint.portfolios(self._units)

    @abstractmethod
    def ppf(self, p: ArrayLike) -> Array:
        """The quantile at the level p."""

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of x or less."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Array:
        """The density at x."""

    @abstractmethod
    def _shortfalls(self, levels: Array) -> Array:
        """The expected shortfalls, at levels whose tails have a mean."""

    @abstractmethod
    def _tail_means(self, levels: Array) -> Array:
        """Each holding's mean beyond the book's quantile, as (levels, holdings)."""

    def sf(self, x: ArrayLike) -> Array:
        """The probability of more than x."""
        return 1 - self.cdf(x)

    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the density at x."""
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def isf(self, q: ArrayLike) -> Array:
        """The x that is passed with the probability q."""
        return self.ppf(1 - as_levels(q))

    def _lacks_a_mean(self, levels: Array) -> Array:
        """Whether each holding has no mean in each level's tail, as (levels, holdings)."""
        return rises_into_tail(self._weights, levels) & np.isinf(self._each.log_mean_growth())

    def _infinite_parts(self, levels: Array) -> Array:
        """±∞, with a warning, where a holding has no mean in a level's tail, and else 0."""
        is_infinite = self._lacks_a_mean(levels)
        if is_infinite.any():
            wild = np.flatnonzero(self._is_held)[is_infinite.any(axis=0)]
            message = (
                "The expected shortfall is infinite, since the forecast's tail is so heavy that "
                f"the price of {some_names([self._names[k] for k in wild])} has no "
                "mean. Use the quantiles, which are finite."
            )
            warn_the_user(message, AccuracyWarning)
        return np.where(is_infinite, np.copysign(np.inf, self._weights), 0.0)

    def expected_shortfall(self, p: ArrayLike) -> Array:
        """The mean beyond the quantile at p: of the lower tail up to p = 0.5, else of the upper."""
        levels = shortfall_levels(p)
        shortfalls = self._infinite_parts(levels).sum(axis=1)
        has_a_mean = shortfalls == 0
        shortfalls[has_a_mean] = self._shortfalls(levels[has_a_mean])
        return np.asarray(shortfalls).reshape(np.shape(p))[()]

    def contributions(self, level: float = 0.01) -> "pd.Series":
        """Each symbol's mean profit beyond the book's quantile, as a Series by symbol.

        These are Euler's contributions, in money. They add up to `expected_shortfall(level)`.
        """
        import pandas as pd

        require_level(level)
        levels = np.array([level], float)
        [infinite] = self._infinite_parts(levels)
        [means] = self._tail_means(levels)
        if not infinite.any():
            # They differ by the rounding of the tail to whole scenarios.
            means *= self._shortfalls(levels) / means.sum()
        shares = np.zeros(self._positions.size)
        shares[self._is_held] = np.where(infinite == 0, means, infinite)
        return pd.Series(shares, pd.Index(self._names, name="symbol"), name="contribution")

    def mean(self) -> float:
        """The mean: infinite or NaN if there is none."""
        with np.errstate(invalid="ignore"):
            return float(np.sum(self._weights * np.expm1(self._each.log_mean_growth())))

    def var(self) -> float:
        """The variance, which is infinite if a holding has none."""
        of_one = self._each.log_mean_growth()
        of_two = np.array(
            [self._joint.portfolios(unit + self._units).log_mean_growth() for unit in self._units]
        )
        if np.isinf(of_two).any():
            return np.inf
        of_both_alone = np.add.outer(of_one, of_one)
        covariances = np.exp(of_both_alone) * np.expm1(of_two - of_both_alone)
        return float(self._weights @ covariances @ self._weights)

    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.var()))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Exact random draws of this `size`. `random_state` is a seed or a generator."""
        draws = np.empty(() if size is None else size)
        returns = self._joint.draw(draws.size, np.random.default_rng(random_state))
        profits = simple_returns(returns[:, self._is_held]) @ self._weights
        return np.asarray(profits).reshape(draws.shape)[()]

    def plot(self, ax: Any = None) -> Any:
        """Draw the density on the matplotlib axes `ax`, or on new ones, and return the axes."""
        # The far quantiles only set the axis.
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            return plots().plot_law(self, ax)

    def __repr__(self) -> str:
        return f"<ProfitAndLoss{described(self)}>"


class _OfOnePosition(ProfitAndLoss):
    """The exact law of one position's profit.

    It rises with its log return if it is long, and falls with it if it is short.
    """

    @cached_property
    def _law(self) -> Law:
        """The law of the log return, times the position's sign."""
        return self._joint.law(np.sign(self._positions))

    def _signed_returns(self, x: ArrayLike) -> Array:
        [weight] = self._weights
        with np.errstate(divide="ignore"):
            return np.asarray(np.sign(weight) * np.log1p(np.maximum(np.divide(x, weight), -1)))

    def _log_returns_at(self, p: ArrayLike) -> Array:
        return np.asarray(np.sign(self._weights.item()) * self._law.ppf(p))

    def ppf(self, p: ArrayLike) -> Array:
        return np.asarray(self._weights.item() * np.expm1(self._log_returns_at(p)))[()]

    def cdf(self, x: ArrayLike) -> Array:
        return self._law.cdf(self._signed_returns(x))

    def pdf(self, x: ArrayLike) -> Array:
        values = np.abs(np.add(x, self._weights.item()))
        return self._law.pdf(self._signed_returns(x)) / np.maximum(values, SMALLEST)

    def _shortfalls(self, levels: Array) -> Array:
        [weight] = self._weights
        log_strikes = self._log_returns_at(levels)
        laws = self._each.rows(np.zeros(levels.size, int))
        is_a_rise = rises_into_tail(self._weights, levels)[:, 0]
        beyond = np.where(is_a_rise, laws.calls(log_strikes), -laws.puts(log_strikes))
        return np.asarray(weight * (np.expm1(log_strikes) + beyond / tails_of(levels)))

    def _tail_means(self, levels: Array) -> Array:
        return self._shortfalls(levels)[:, None]


class _OfABook(ProfitAndLoss):
    @cached_property
    def _revaluation(self) -> Revaluation:
        has_a_mean = np.asarray(~self._lacks_a_mean(WATCHED_LEVELS).any(axis=1))
        return Revaluation(self._joint, self._positions, has_a_mean)

    def _read(self, read: Callable[[Table, Array], Array], levels: Array) -> Array:
        """The values that `read` takes from the table, with a warning if they are imprecise."""
        errors = 2 * self._revaluation.errors(read, levels)
        errors[np.abs(special.ndtri(levels)) > SCORES[-1]] = 1
        if np.any(errors > ACCURACY):
            message = (
                f"This law is tabulated from scenarios, and at the level "
                f"{levels[np.argmax(errors)]:.6g} it may be off by {errors.max():.1%}."
            )
            warn_the_user(message, AccuracyWarning)
        return read(self._revaluation.table, levels)

    def ppf(self, p: ArrayLike) -> Array:
        levels = as_levels(p)
        # At either end, each price has fallen to 0 or risen without bound.
        lowest = np.sum(np.where(self._weights > 0, -self._weights, -np.inf))
        highest = np.sum(np.where(self._weights < 0, -self._weights, np.inf))
        quantiles = np.where(levels == 0, lowest, highest)
        inside = (levels > 0) & (levels < 1)
        quantiles[inside] = self._read(Table.quantiles_at, levels[inside])
        return quantiles[()]

    def cdf(self, x: ArrayLike) -> Array:
        quantiles = self._revaluation.table.quantiles
        scores = np.interp(np.asarray(x, float), quantiles, SCORES, left=-np.inf, right=np.inf)
        return np.asarray(special.ndtr(scores))[()]

    def pdf(self, x: ArrayLike) -> Array:
        quantiles = self._revaluation.table.quantiles
        span = 2 * DENSITY_STEPS
        probabilities = special.ndtr(SCORES[span:]) - special.ndtr(SCORES[:-span])
        densities = probabilities / (quantiles[span:] - quantiles[:-span])
        middles = quantiles[DENSITY_STEPS:-DENSITY_STEPS]
        return np.asarray(np.interp(np.asarray(x, float), middles, densities, 0, 0))[()]

    def _shortfalls(self, levels: Array) -> Array:
        return self._read(Table.shortfalls_at, levels)

    def _tail_means(self, levels: Array) -> Array:
        return self._revaluation.tail_means(levels)


def profit_and_loss(joint: JointLaw, positions: Array, names: Sequence[str]) -> ProfitAndLoss:
    if np.count_nonzero(positions) == 1:
        return _OfOnePosition(joint, positions, names)
    return _OfABook(joint, positions, names)
