"""Sums of independent models."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.laws.contributions import Holdings, contributions
from levycore.model.laws.independent_sum import law_of_sum
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import Array, Seed
from levycore.model.processes.names import checked_rates, checked_weights, points_in_order
from levycore.model.processes.simulation import Jumps, Paths, added_paths, merged_jumps


class Summand(ABC):
    """A model that can be added to an independent one. Python's `sum` takes them too."""

    @abstractmethod
    def law(self, t: float = 1.0, weights: Weights = None) -> Law:
        """The law of a portfolio at the time t."""

    @abstractmethod
    def _weights(self, weights: Weights) -> Array:
        """The portfolio's weights, checked, with one for each component."""

    @abstractmethod
    def _holdings(self, weights: Array) -> list[Holdings]:
        """The portfolio's holdings in each independent term."""

    def contributions(self, t: float = 1.0, weights: Weights = None, level: float = 0.99) -> Array:
        """Each component's share of the expected shortfall of w·X(t), as an array in their order.

        These are Euler's contributions: the mean of wₖ·Xₖ(t) where the total is beyond its quantile
        at `level`. They add up to `law(t, weights).expected_shortfall(level)`. They come from fixed
        quasi-random jumps, and an `AccuracyWarning` says if one may be off by 0.1% of their total
        size. A component that has no mean in that tail has an infinite share.

        Args:
            t: The time, in the units of the margins' rates.
            weights: As for `law`.
            level: Up to 0.5 it stands for the lower tail, as of returns, and else for the upper.
        """
        w = self._weights(weights)
        return contributions(self.law(t, w), self._holdings(w), w, t, level)

    def __add__(self, other: "Summand") -> "Sum":
        if not isinstance(other, Summand):
            return NotImplemented
        return Sum([self, other])

    def __radd__(self, other: int) -> Any:
        return self if isinstance(other, int) and other == 0 else NotImplemented


def _clock_of(term: Any) -> Any:
    """The term's clock, or the term itself if it is a clock."""
    return getattr(term, "clock", term)


def _require_alike(terms: Sequence[Any]) -> None:
    if len({_clock_of(term) is term for term in terms}) > 1:
        raise TypeError(
            "a clock cannot be added to Brownian motions: add two clocks, or run a "
            "TimeChangedBrownian on each"
        )
    clocks = [_clock_of(term) for term in terms]
    counts = [len(clock.margins) for clock in clocks]
    if len(set(counts)) > 1:
        raise ValueError(
            "models are added component by component, and these have "
            f"{' and '.join(map(str, counts))} components. To share one clock among n components, "
            "use Subordinator([margin] * n, CompleteDependence())"
        )
    namings = list(dict.fromkeys(clock.names for clock in clocks if clock.names))
    if len(namings) > 1:
        raise ValueError(
            f"models are added component by component, and these have {list(namings[0])} and "
            f"{list(namings[1])}. Give them the same names, and use `select` if their order differs"
        )


@dataclass(frozen=True)
class Sum(Summand):
    """Independent models, added component by component, as `first + second` returns them.

    The terms are all clocks or all time-changed Brownian motions, with the same components. Their
    cumulants, covariances and Lévy measures add up, and their transforms multiply:

        E exp(i z·(X + Y)) = E exp(i z·X) · E exp(i z·Y)

    Semeraro's clocks (T₁ + T₃, T₂ + T₃) are a clock of independent components plus one of
    completely dependent ones. An actuary calls T₃ a common shock. For Brownian motions on such
    clocks, run them on each term with the same `mu` and `sigma`, and add the two.

    Args:
        terms: The models. Each is independent of the others, even if it is given twice.

    References:
        Semeraro, P. (2008). A multivariate variance gamma model for financial applications.
            International Journal of Theoretical and Applied Finance 11, 1–18.
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214. Section 4.

    Example:
        >>> shared = lc.Subordinator([lc.GammaProcess(2.0, 4.0)] * 2, lc.CompleteDependence())
        >>> own = lc.Subordinator([lc.GammaProcess(6.0, 4.0)] * 2, lc.Independence())
        >>> (shared + own).covariance().round(6).tolist()
        [[0.5, 0.125], [0.125, 0.5]]
    """

    terms: Sequence[Any]

    def __post_init__(self) -> None:
        given = [self.terms] if isinstance(self.terms, Summand) else self.terms
        terms: list[Any] = []
        for term in given:
            terms += term.terms if isinstance(term, Sum) else [term]
        if not terms or not all(isinstance(term, Summand) for term in terms):
            raise TypeError("terms must be models, each a Subordinator or a TimeChangedBrownian")
        _require_alike(terms)
        object.__setattr__(self, "terms", tuple(terms))

    @property
    def names(self) -> tuple[str, ...]:
        """The components' names, if any term has them."""
        return max(_clock_of(term).names for term in self.terms)

    @property
    def _count(self) -> int:
        return len(_clock_of(self.terms[0]).margins)

    def _weights(self, weights: Weights) -> Array:
        return checked_weights(weights, self.names, self._count)

    def _holdings(self, weights: Array) -> list[Holdings]:
        return [holdings for term in self.terms for holdings in term._holdings(weights)]

    def select(self, components: Sequence[int]) -> "Sum":
        """The model of these components, which are numbered from 0."""
        return Sum([term.select(components) for term in self.terms])

    @property
    def common_rate(self) -> float:
        """The rate of common jumps, for a pair of clocks."""
        return float(sum(term.common_rate for term in self.terms))

    def cumulant(self, order: int, t: float = 1.0) -> Array:
        """Each component's cumulant of X(t), of order 1 to 4, for Brownian motions."""
        return np.sum([term.cumulant(order, t) for term in self.terms], axis=0)

    def mean(self, t: float = 1.0) -> Array:
        """Each component's mean at the time t."""
        return np.sum([term.mean(t) for term in self.terms], axis=0)

    def variance(self, t: float = 1.0) -> Array:
        """Each component's variance at the time t."""
        return np.sum([term.variance(t) for term in self.terms], axis=0)

    def covariance(self, t: float = 1.0) -> Array:
        """The covariance matrix at the time t. NaN for a component that has no variance."""
        return np.sum([term.covariance(t) for term in self.terms], axis=0)

    def laplace_exponent(self, s: ArrayLike) -> Array:
        """The Laplace exponent ψ(s) = −log E exp(−s·T(1)), for clocks.

        The components are along the last axis of s.
        """
        s = points_in_order(s, self.names, self._count, "s")
        return np.sum([term.laplace_exponent(s) for term in self.terms], axis=0)

    def characteristic_function(self, z: ArrayLike, t: float = 1.0) -> Array:
        """The characteristic function E exp(i z·X(t)).

        It takes one z or an array, with components along its last axis.
        """
        z = points_in_order(z, self.names, self._count, "z")
        return np.prod([term.characteristic_function(z, t) for term in self.terms], axis=0)

    def law(self, t: float = 1.0, weights: Weights = None) -> Law:
        """The law of w·X(t). The arguments are those of the terms' `law`."""
        w = self._weights(weights)
        return law_of_sum([term.law(t, w) for term in self.terms])

    def layer(self, attachment: float, limit: float = np.inf, weights: Weights = None) -> "Sum":
        """The clock of each event's loss to a layer, as in `Subordinator.layer`, for clocks."""
        w = self._weights(weights)
        return Sum([term.layer(attachment, limit, w) for term in self.terms])

    def risk_neutral(self, rate: Weights) -> "Sum":
        """The model with its locations set so that exp(X(t) − rate·t) is a martingale.

        It is for Brownian motions, and as `TimeChangedBrownian.risk_neutral` makes it. The first
        term takes the `rate`, and the others have none.
        """
        first, *others = self.terms
        if _clock_of(first) is first:
            raise TypeError(
                "a clock is no log price: run a TimeChangedBrownian on each term, and add those up"
            )
        rates = checked_rates(rate, self.names, self._count)
        return Sum([first.risk_neutral(rates), *(term.risk_neutral(0.0) for term in others)])

    def _tolerance_per_term(self, tolerance: float | None) -> float | None:
        """The tolerance of each of n terms: the whole over √n, for independent errors."""
        return None if tolerance is None else tolerance / math.sqrt(len(self.terms))

    def simulate(
        self,
        horizon: float = 1.0,
        steps: int = 1,
        paths: int = 1,
        rng: Seed = None,
        *,
        tolerance: float | None = None,
        threads: int = 1,
    ) -> Paths:
        """Simulate the sum of the terms' paths, whose `clock` is the sum of their clocks.

        The arguments are those of `Subordinator.simulate`. There is no `cut`, since the paper's
        series is that of one term.
        """
        stream = np.random.default_rng(rng)
        per_term = self._tolerance_per_term(tolerance)
        return added_paths(
            [
                term.simulate(horizon, steps, paths, stream, tolerance=per_term, threads=threads)
                for term in self.terms
            ]
        )

    def simulate_jumps(
        self, horizon: float = 1.0, rng: Seed = None, *, tolerance: float | None = None
    ) -> Jumps:
        """Simulate the jumps of one path, from all the terms. `tolerance` is as in `simulate`."""
        stream = np.random.default_rng(rng)
        per_term = self._tolerance_per_term(tolerance)
        return merged_jumps(
            [term.simulate_jumps(horizon, stream, tolerance=per_term) for term in self.terms]
        )
