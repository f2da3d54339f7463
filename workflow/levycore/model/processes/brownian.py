"""Brownian motions that run on the components of a clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.laws.brownian_transform import (
    Motions,
    characteristic_exponent,
    correlated_pairs,
    drift_overlap,
    portfolio_law,
)
from levycore.model.laws.contributions import Holdings
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights, held_components, variance_of
from levycore.model.laws.shared_jumps import checked_points, checked_transform
from levycore.model.margins.margin import Margin
from levycore.model.margins.signed_margin import SignedMargin, martingale_locations
from levycore.model.numerics import Array, Seed, require_positive
from levycore.model.processes.implied_copula import implied_levy_copula
from levycore.model.processes.levy_measure import product_moment
from levycore.model.processes.names import (
    checked_rates,
    in_order,
    places_of,
    points_in_order,
    shared_labels,
)
from levycore.model.processes.series import MOST_CORRELATION_LOST, Series, warn_of_lost_correlation
from levycore.model.processes.simulation import Jumps, Marks, Paths, simulate_grid, simulate_jumps
from levycore.model.processes.subordinator import Subordinator, component_numbers, require_pair
from levycore.model.processes.sums import Sum, Summand

# What rounding may do to a correlation, and to an eigenvalue of a matrix of them.
MOST_CORRELATION = 1 + 1e-12
LEAST_EIGENVALUE = -1e-9


def overlap_rate(clock: Subordinator) -> float:
    """The business time that two clocks share in a unit of time: √(b₁b₂) + ∫ √(xy) ν(dx, dy)."""
    of_drifts = float(drift_overlap(clock.margins)[0, 1])
    return of_drifts + product_moment(clock.margins, clock.copula, 0.5)


def _one_for_each(name: str, given: Any, count: int) -> tuple[float, ...]:
    values = np.atleast_1d(np.asarray(given, float))
    if values.shape != (count,) or not np.all(np.isfinite(values)):
        raise ValueError(f"{name} must hold one finite number for each of the clock's components")
    return tuple(values.tolist())


def _checked_location(given: Any, count: int) -> float | tuple[float, ...]:
    """The location, checked: one number for all components, or a tuple with one for each."""
    if np.ndim(given) == 0:
        return _one_for_each("location", given, 1)[0]
    return _one_for_each("location", given, count)


def _as_matrix(correlation: Any, count: int) -> Array:
    return np.where(np.eye(count), 1.0, correlation)


def _is_symmetric_with_unit_diagonal(matrix: Array, count: int) -> bool:
    return (
        matrix.shape == (count, count)
        and np.allclose(matrix, matrix.T)
        and np.allclose(np.diag(matrix), 1)
    )


def _checked_correlation(
    given: Any, names: Sequence[str], count: int
) -> float | tuple[tuple[float, ...], ...]:
    """The correlation, checked: one number, or a matrix as tuples.

    A frame is put in the components' order.
    """
    if hasattr(given, "columns"):
        places = places_of(list(given.index), names, count, "correlation", ordered=True)
        given = in_order(given, names, count, "correlation")[np.argsort(places)]
    values = np.asarray(given, float)
    for_all_pairs = values.ndim == 0
    if not np.all(np.abs(values) <= MOST_CORRELATION):
        raise ValueError(f"correlation must lie between -1 and 1, not {given!r}")
    if for_all_pairs and values != 0 and count == 1:
        raise ValueError(
            "a correlation of the Brownian increments needs a clock of two components or more"
        )
    if not for_all_pairs and not _is_symmetric_with_unit_diagonal(values, count):
        raise ValueError(
            f"correlation must be one number, or a symmetric {count} × {count} matrix with 1 on "
            "its diagonal"
        )
    least = np.linalg.eigvalsh(_as_matrix(values, count))[0]
    if least < LEAST_EIGENVALUE:
        raise ValueError(
            "no Brownian motions have these correlations: their matrix has the negative "
            f"eigenvalue {least:.2g}"
        )
    values = np.clip(values, -1, 1)
    if for_all_pairs:
        return float(values)
    return tuple(tuple(row) for row in values.tolist())


@dataclass(frozen=True)
class TimeChangedBrownian(Summand):
    """Brownian motions with drift, each of which runs on one component of a clock T.

    For each component k,

        Xₖ(t) = locationₖ·t + μₖ·Tₖ(t) + σₖ·Wₖ(Tₖ(t))

    When the clock jumps by x, X jumps by a normal vector with the means μₖxₖ and the covariances
    ρⱼₖσⱼσₖ√(xⱼxₖ). So X is a Lévy process. With no correlations ρ and no location, as in the paper,
    its transform is that of the clock, whose Laplace exponent is ψ:

        E exp(i z·X(t)) = exp(−t·ψ(s)),   sₖ = σₖ²zₖ²/2 − iμₖzₖ

    A component is variance gamma on a gamma clock, and normal inverse Gaussian on an inverse
    Gaussian one. Arguments with labels are matched to the clock's `names`. Independent models add
    up to a `Sum`.

    Args:
        clock: The clock T. A single margin stands for a clock of one component.
        mu: The drift of each component, for a unit of its clock.
        sigma: The standard deviation of each, for a unit of its clock.
        correlation: ρ, that of the Brownian increments at a common jump, and on the clock's drift:
            one number for all pairs, or a matrix. The paper's model has none.
        location: A steady move of each component in calendar time, or one for all. The paper's
            model has none.

    References:
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214. Section 6 has the model, Theorem 4.1 its Lévy triplet, and
            Theorem 5.1 the series that simulates it.
        Clark, P. K. (1973). A subordinated stochastic process model with finite variance for
            speculative prices. Econometrica 41, 135–155.
        Madan, D. B., Carr, P. P. and Chang, E. C. (1998). The variance gamma process and option
            pricing. European Finance Review 2, 79–105.
        Barndorff-Nielsen, O. E. (1997). Normal inverse Gaussian distributions and stochastic
            volatility modelling. Scandinavian Journal of Statistics 24, 1–13.

    Example:
        >>> nig = lc.TimeChangedBrownian(lc.InverseGaussianProcess(1.0, 2.0), mu=0.0, sigma=0.01)
        >>> print(f"{nig.law(t=1.0).ppf(0.01):.4f}")
        -0.0257
    """

    clock: Subordinator
    mu: Sequence[float]
    sigma: Sequence[float]
    correlation: float | Sequence[Sequence[float]] = 0.0
    location: float | Sequence[float] = 0.0

    def __init__(
        self,
        clock: Subordinator | Margin,
        mu: Weights,
        sigma: Weights,
        correlation: ArrayLike = 0.0,
        location: Weights = 0.0,
    ) -> None:
        if isinstance(clock, Sum):
            raise TypeError(
                "for motions on a sum of clocks, run them on each term and add those up: "
                "sum(TimeChangedBrownian(term, mu, sigma) for term in clock.terms)"
            )
        if isinstance(clock, Margin):
            clock = Subordinator(clock)
        count = len(clock.margins)
        names = clock.names or shared_labels((mu, sigma, location), count)
        if names != clock.names:
            clock = replace(clock, names=names)
        mu = _one_for_each("mu", in_order(mu, names, count, "mu"), count)
        sigma = _one_for_each("sigma", in_order(sigma, names, count, "sigma"), count)
        location = _checked_location(in_order(location, names, count, "location"), count)
        if min(sigma) <= 0:
            raise ValueError(f"sigma must be positive, not {sigma}")
        object.__setattr__(self, "clock", clock)
        object.__setattr__(self, "mu", mu)
        object.__setattr__(self, "sigma", sigma)
        object.__setattr__(self, "location", location)
        object.__setattr__(self, "correlation", _checked_correlation(correlation, names, count))

    @cached_property
    def correlations(self) -> Array:
        """The correlation matrix of the Brownian increments: `correlation` as a matrix."""
        return _as_matrix(self.correlation, len(self.mu))

    @property
    def _locations(self) -> Array:
        """`location`, with an entry for each component."""
        return np.broadcast_to(self.location, len(self.mu))

    @property
    def _signed_margins(self) -> list[SignedMargin]:
        """Each component of X as a Lévy process of one dimension."""
        return list(map(SignedMargin, self.clock.margins, self.mu, self.sigma, self._locations))

    def select(self, components: Sequence[int]) -> "TimeChangedBrownian":
        """The model of these components, which are numbered from 0."""
        chosen = component_numbers(components, len(self.mu))
        matrix = self.correlations[np.ix_(chosen, chosen)]
        return TimeChangedBrownian(
            self.clock.select(chosen),
            mu=np.take(self.mu, chosen),
            sigma=np.take(self.sigma, chosen),
            correlation=matrix[0, 1] if len(chosen) == 2 else matrix,
            location=self._locations[chosen],
        )

    def cumulant(self, order: int, t: float = 1.0) -> Array:
        """Each component's cumulant of X(t), of order 1 to 4."""
        at_time_1 = np.array([margin.cumulant(order) for margin in self._signed_margins], float)
        return require_positive("t", t) * at_time_1

    def mean(self, t: float = 1.0) -> Array:
        """Each component's mean at the time t."""
        return self.cumulant(1, t)

    def variance(self, t: float = 1.0) -> Array:
        """Each component's variance at the time t."""
        return self.cumulant(2, t)

    def covariance(self, t: float = 1.0) -> Array:
        """The covariance matrix of X(t). NaN for a component that has no variance.

        Off the diagonal, for the clock's drifts b and Lévy measure ν, it is

            μⱼμₖ·cov(Tⱼ(t), Tₖ(t)) + t·ρⱼₖσⱼσₖ·(√(bⱼbₖ) + ∫ √(xⱼxₖ) ν(dx))
        """
        of_clock = np.nan_to_num(self.clock.covariance(), nan=np.nan, posinf=np.nan)
        matrix = np.outer(self.mu, self.mu) * of_clock
        for i, j in correlated_pairs(self.correlations):
            if np.isfinite(matrix[i, j]):
                overlap = overlap_rate(self.clock.select([i, j]))
                of_motions = self.correlations[i, j] * (self.sigma[i] * self.sigma[j]) * overlap
                matrix[i, j] += of_motions
                matrix[j, i] += of_motions
        np.fill_diagonal(matrix, self.variance())
        return require_positive("t", t) * matrix

    def characteristic_function(self, z: ArrayLike, t: float = 1.0) -> Array:
        """The characteristic function E exp(i z·X(t)).

        It takes one real z or an array, with components along its last axis. One component takes
        plain numbers. The accuracy is as for `Subordinator.characteristic_function`.
        """
        z = points_in_order(z, self.clock.names, len(self.mu), "z")
        if np.any(np.imag(z)):
            raise ValueError(
                "z must be real. For exponential moments, use the clock's laplace_exponent"
            )
        t = require_positive("t", t)
        points = checked_points(np.real(z).astype(float), len(self.mu))
        exponents = characteristic_exponent(motions_of(self), self.location, points.rows)
        return checked_transform(points, exponents, t)

    def _weights(self, weights: Weights) -> Array:
        return self.clock._weights(weights)

    def _holdings(self, weights: Array) -> list[Holdings]:
        held, w = held_components(weights)
        part = self.select(held)
        return [Holdings(held, w, motions_of(part), part._locations)]

    def law(self, t: float = 1.0, weights: Weights = None) -> Law:
        """The law of w·X(t): the return of a portfolio over the time t.

        Args:
            t: The time, in the units of the margins' rates.
            weights: One for each component, of any sign, in order or by name. One component needs
                none.
        """
        t = require_positive("t", t)
        held, w = held_components(self._weights(weights))
        part = self.select(held)
        jump_means = [margin.mean_of_jumps for margin in part._signed_margins]
        variance = partial(variance_of, w, partial(part.covariance, t))
        return portfolio_law(motions_of(part), w, t, part._locations, jump_means, variance)

    def risk_neutral(self, rate: Weights) -> "TimeChangedBrownian":
        """The model with each `location` set so that exp(X(t) − rate·t) is a martingale.

        For a log price X, and the Laplace exponent ψ of its clock,

            location = rate + ψ(−μ − σ²/2)

        The jumps stay as they are. That is one choice among many martingale measures, which give
        other prices. A model whose E exp(X) is infinite is refused.

        Args:
            rate: The continuously compounded rate of interest, for a unit of the model's time. For
                stocks that pay dividends, give one for each: the rate less its yield.
        """
        rates = checked_rates(rate, self.clock.names, len(self.mu))
        locations = martingale_locations(self._signed_margins, self.clock.names)
        return replace(self, location=tuple(rates + locations))

    def levy_copula(self, u: ArrayLike, v: ArrayLike) -> Array:
        """A pair's own Lévy copula, that of X's jumps, on the grid u × v. It comes from quadrature.

        A negative level stands for downward jumps, and the value has the sign of uv. It is NaN at
        a level beyond the rate of such jumps, where the process does not determine it, or at one
        whose jumps are too small to compute with.
        """
        require_pair(self.clock.margins, "the Lévy copula of X")
        return implied_levy_copula(
            self._signed_margins, self.clock.copula, self.correlations[0, 1], u, v
        )

    def _steady_overlap(self, series: Series) -> Array:
        """The clock time that each two motions share between the series' jumps, in a unit of time.

        The small jumps that became drift carry their part of the covariance with them, as far as
        two motions on those drifts can hold it.
        """
        overlap = drift_overlap(self.clock.margins)
        np.fill_diagonal(overlap, series.drift)
        if not any(series.truncation.smallest_jump):
            return overlap
        [upward] = series.by_orthant
        most_lost = 0.0
        for i, j in correlated_pairs(self.correlations):
            pair = self.clock.select([i, j])
            tops = [upward.tops[i], upward.tops[j]]
            wanted = overlap_rate(pair) - product_moment(pair.margins, pair.copula, 0.5, tops)
            possible = float(np.sqrt(series.drift[i] * series.drift[j]))
            overlap[i, j] = overlap[j, i] = min(wanted, possible)
            missing = wanted - overlap[i, j]
            lost = abs(self.correlations[i, j]) * missing / np.sqrt(pair.mean().prod())
            most_lost = max(most_lost, lost)
        if most_lost > MOST_CORRELATION_LOST:
            warn_of_lost_correlation(most_lost)
        return overlap

    def _marks(self, series: Series) -> Marks:
        return Marks(
            mu=np.array(self.mu),
            sigma=np.array(self.sigma),
            location=self._locations,
            correlations=self.correlations,
            steady_overlap=self._steady_overlap(series),
        )

    def simulate(
        self,
        horizon: float = 1.0,
        steps: int = 1,
        paths: int = 1,
        rng: Seed = None,
        *,
        tolerance: float | None = None,
        cut: float | None = None,
        threads: int = 1,
    ) -> Paths:
        """Simulate paths of T, Z and X from shared draws.

        The arguments are those of `Subordinator.simulate`.
        """
        series = self.clock._series(horizon, steps, tolerance, cut)
        return simulate_grid(series, self._marks(series), horizon, steps, paths, rng, threads)

    def simulate_jumps(
        self,
        horizon: float = 1.0,
        rng: Seed = None,
        *,
        tolerance: float | None = None,
        cut: float | None = None,
    ) -> Jumps:
        """Simulate the jumps of one path of T, Z and X: the terms of Theorem 5.1."""
        series = self.clock._series(horizon, 1, tolerance, cut)
        return simulate_jumps(series, self._marks(series), horizon, rng)


def motions_of(model: TimeChangedBrownian) -> Motions:
    """The model's parameters, as the record that its transforms work on."""
    return Motions(
        margins=model.clock.margins,
        copula=model.clock.copula,
        mu=np.array(model.mu),
        sigma=np.array(model.sigma),
        correlations=model.correlations,
    )
