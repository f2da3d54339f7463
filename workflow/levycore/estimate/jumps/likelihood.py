"""The likelihood of a compound Poisson clock whose jumps are observed for a time T.

It is the paper's (19), L = I₁·I₂·I₃. Component k jumps at the rate λₖ, and its sizes have the
density fₖ and the tail integral Uₖ(x) = λₖ·P(size > x). A jump of sizes (x, y) has the tail levels
u = U₁(x) and v = U₂(y). It is a common jump if both components move, and a single jump if one
does. With the Lévy copula F:

    I₁ = exp(−λ₁⊥·T) · ∏ λ₁f₁(x) · (1 − ∂F/∂u (u, λ₂))        over single jumps of the first
    I₂ = exp(−λ₂⊥·T) · ∏ λ₂f₂(y) · (1 − ∂F/∂v (λ₁, v))        over single jumps of the second
    I₃ = exp(−λ∥·T)  · ∏ λ₁f₁(x) · λ₂f₂(y) · ∂²F/∂u∂v (u, v)  over common jumps

Common jumps come at the rate λ∥ = F(λ₁, λ₂), and single ones at λₖ⊥ = λₖ − λ∥. A jump's factor in
its product is its intensity, so

    ln L = Σ ln(intensity of each jump) − T·(rate of observed jumps)

which `JumpLikelihood.value` computes. The paper fits I₃ alone.

References:
    Esmaeili, H. and Klüppelberg, C. (2010). Parameter estimation of a bivariate compound Poisson
        process.
    Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
        models. arXiv:1503.02214. Section 6.2.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from levycore.estimate.labels import distinct
from levycore.estimate.newton import difference_derivatives, jacobian
from levycore.model.copulas.copula import LevyCopula
from levycore.model.family import Domain, Family
from levycore.model.margins.jump_laws import JumpLaw
from levycore.model.margins.margin import CompoundPoisson
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator

# Places in a point. They count from its end, since families differ in their number of parameters.
LOG_RATIO = -2
LOG_SCALE = -1
RATE_PLACES = slice(LOG_RATIO, None)

# The search keeps ln(λ₁/λ₂) within this distance of 0.
FARTHEST_LOG_RATIO = 20.0
# It keeps the log scale of the rates within this distance of ln(n/T).
FARTHEST_LOG_SCALE = 15.0
# Bounds the memory of the cache of margins: its entries, times the number of jumps.
NUMBERS_KEPT = 2**21


class Box(NamedTuple):
    """Where a search starts, and the lower and upper corners of the region that it may visit."""

    start: Array
    low: Array
    high: Array


class _Rates(NamedTuple):
    """The copula and the rates of jumps at a point. Neither depends on the jump laws."""

    copula: LevyCopula
    log_lambda1: float
    log_lambda2: float
    observed: float

    @property
    def log_lambdas(self) -> tuple[float, float]:
        return self.log_lambda1, self.log_lambda2


class JumpLikelihood:
    """The log-likelihood of a pair's jumps, as a function of a point of unconstrained parameters.

    A point holds, in this order:

        the parameters of the first jump law, of the second, and of the copula
        ln(λ₁/λ₂)                                                               at LOG_RATIO
        a log scale of the rates                                                at LOG_SCALE

    For a homogeneous copula that scale is the rate of observed jumps, which then separates from
    the other parameters. For any other it is √(λ₁λ₂).

    Args:
        x: The first component's size at each jump, or 0 where it stands still.
        y: The second component's size at the same jumps.
        horizon: The time T.
        laws: The two jump laws that the search starts from.
        copula: The copula that it starts from.
        singles: Whether single jumps were observed. If not, the likelihood is I₃ alone.
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        horizon: float,
        laws: Sequence[JumpLaw],
        copula: LevyCopula,
        singles: bool,
    ) -> None:
        self.horizon = horizon
        self.laws = laws
        self.copula = copula
        self.singles = singles
        self.n = x.size
        self.domains = _domains(laws, copula)

        # The jumps are sorted as: single ones of the first component, common ones, single ones of
        # the second. Each kind is then a slice of the positive sizes, and needs no copy.
        self.rows = _order_by_kind(x, y) if singles else slice(None)
        first_singles = int(np.sum(y == 0))
        second_singles = int(np.sum(x == 0))
        common = self.n - first_singles - second_singles
        self.sizes = x[self.rows][: first_singles + common], y[self.rows][first_singles:]
        self._single_in_x = slice(None, first_singles)
        self._common_in_x = slice(first_singles, None)
        self._common_in_y = slice(None, common)
        self._single_in_y = slice(common, None)

        second_law_start = len(laws[0].domains)
        copula_start = second_law_start + len(laws[1].domains)
        self._law_places = slice(None, second_law_start), slice(second_law_start, copula_start)
        self._copula_start = copula_start

        # A finite difference moves one or two coordinates, and leaves most of the model as it was.
        # So each part is cached by what it depends on.
        self._law_cache: dict[tuple[int, tuple[float, ...]], JumpLaw] = {}
        self._rates_cache: dict[tuple[float, ...], _Rates] = {}
        self._size_terms_cache: dict[tuple[int, JumpLaw], tuple[Array, Array]] = {}

    # The likelihood

    def value(self, point: Array) -> float:
        """The log-likelihood, Σ ln(intensity of each jump) − T·(rate of observed jumps)."""
        try:
            laws = self._laws(point)
            rates = self._rates(point)
            log_intensities = self._log_intensities(laws, rates)
        except ValueError:
            # A user's function may stop being a copula for some parameters: no maximum lies there.
            return -math.inf
        loglik = float(log_intensities.sum()) - self.horizon * rates.observed
        return loglik if math.isfinite(loglik) else -math.inf

    def _log_intensities(self, laws: Sequence[JumpLaw], rates: _Rates) -> Array:
        """The log of each jump's factor in I₁, I₃ and I₂, in the sorted order."""
        copula, log_lambda1, log_lambda2, _ = rates
        log_f1, log_sf1 = self._size_terms(0, laws[0])
        log_f2, log_sf2 = self._size_terms(1, laws[1])
        log_u = log_lambda1 + log_sf1
        log_v = log_lambda2 + log_sf2

        # I₃: ∂²F/∂u∂v (u, v) · f₁(x) · f₂(y) · λ₁λ₂
        in_x = self._common_in_x
        in_y = self._common_in_y
        log_density = copula.density_in_logs(log_u[in_x], log_v[in_y])
        common = log_density + log_f1[in_x] + log_f2[in_y] + (log_lambda1 + log_lambda2)
        if not self.singles:
            return common

        # I₁: λ₁ · f₁(x) · (1 − ∂F/∂u (u, λ₂))
        in_x = self._single_in_x
        log_alone = copula.complement_in_logs(log_u[in_x], np.array(log_lambda2))
        first = log_lambda1 + log_f1[in_x] + log_alone

        # I₂: λ₂ · f₂(y) · (1 − ∂F/∂v (λ₁, v))
        in_y = self._single_in_y
        log_alone = copula.swapped().complement_in_logs(log_v[in_y], np.array(log_lambda1))
        second = log_lambda2 + log_f2[in_y] + log_alone

        return np.concatenate([first, common, second])

    def _observed_rate(self, copula: LevyCopula, log_lambda1: float, log_lambda2: float) -> float:
        """The rate of observed jumps: λ₁ + λ₂ − λ∥, or without single jumps λ∥ = F(λ₁, λ₂)."""
        log_common = copula.value_in_logs(np.array(log_lambda1), np.array(log_lambda2))
        common = float(np.exp(log_common))
        if not self.singles:
            return common
        return math.exp(log_lambda1) + math.exp(log_lambda2) - common

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian of ln L."""
        return difference_derivatives(self.value, point)

    def terms(self, point: Array) -> Array:
        """Each jump's log intensity, in the order in which the jumps were given."""
        terms = np.empty(self.n)
        terms[self.rows] = self._sorted_terms(point)
        return terms

    def scores(self, point: Array) -> Array:
        """The gradient of each jump's log intensity, in the order in which the jumps were given."""
        scores = np.empty((self.n, point.size))
        scores[self.rows] = jacobian(self._sorted_terms, point)
        return scores

    def _sorted_terms(self, point: Array) -> Array:
        return self._log_intensities(self._laws(point), self._rates(point))

    def _size_terms(self, component: int, law: JumpLaw) -> tuple[Array, Array]:
        """ln f(x) and ln P(size > x), at each of one component's sizes x."""
        cache = self._size_terms_cache
        terms = cache.get((component, law))
        if terms is None:
            # There is always room for one entry for each component.
            if len(cache) >= max(len(self.laws), NUMBERS_KEPT // self.n):
                oldest = next(iter(cache))
                del cache[oldest]
            sizes = self.sizes[component]
            terms = law.log_pdf(sizes), law.log_sf(sizes)
            cache[component, law] = terms
        return terms

    # From a point to the model

    def clock(self, point: Array) -> Subordinator:
        """The model at this point."""
        laws = self._laws(point)
        rates = self._rates(point)
        margins = [
            CompoundPoisson(math.exp(log_lambda), law)
            for log_lambda, law in zip(rates.log_lambdas, laws)
        ]
        return Subordinator(margins, rates.copula)

    def params(self, point: Array) -> Array:
        """The model's parameters, in the order of `domains`: the families', and then λ₁ and λ₂."""
        coordinates = point[:LOG_RATIO].tolist()
        of_families = [
            domain.from_unconstrained(coordinate)
            for domain, coordinate in zip(self.domains.values(), coordinates)
        ]
        lambdas = np.exp(self._rates(point).log_lambdas)
        return np.array([*of_families, *lambdas])

    def _laws(self, point: Array) -> list[JumpLaw]:
        coordinates = tuple(point.tolist())
        laws = []
        for component, places in enumerate(self._law_places):
            key = component, coordinates[places]
            if key not in self._law_cache:
                self._law_cache[key] = self.laws[component].from_unconstrained(coordinates[places])
            laws.append(self._law_cache[key])
        return laws

    def _rates(self, point: Array) -> _Rates:
        coordinates = tuple(point[self._copula_start :].tolist())
        if coordinates not in self._rates_cache:
            *of_copula, log_ratio, log_scale = coordinates
            copula = self.copula.from_unconstrained(of_copula)
            self._rates_cache[coordinates] = self._solve_rates(copula, log_ratio, log_scale)
        return self._rates_cache[coordinates]

    def _solve_rates(self, copula: LevyCopula, log_ratio: float, log_scale: float) -> _Rates:
        """The rates of jumps that have this log ratio and log scale.

        ln λ₁ and ln λ₂ lie half of `log_ratio` above and below a centre, ln √(λ₁λ₂).
        """
        half = log_ratio / 2
        if copula.homogeneous:
            # F(cu, cv) = c·F(u, v), so the observed rate is proportional to √(λ₁λ₂).
            observed_at_one = self._observed_rate(copula, half, -half)
            centre = log_scale - float(np.log(observed_at_one))
            observed = math.exp(log_scale)
        else:
            centre = log_scale
            observed = self._observed_rate(copula, centre + half, centre - half)
        return _Rates(copula, centre + half, centre - half, observed)

    # From a model to its point

    def point_of(self, clock: Subordinator) -> Array:
        """The point of this model, which is the inverse of `clock`."""
        first, second = (margin for margin in clock.margins if isinstance(margin, CompoundPoisson))
        log_lambda1 = math.log(first.rate)
        log_lambda2 = math.log(second.rate)
        if self.copula.homogeneous:
            log_scale = math.log(self._observed_rate(clock.copula, log_lambda1, log_lambda2))
        else:
            log_scale = (log_lambda1 + log_lambda2) / 2
        of_families = _coordinates([first.jumps, second.jumps, clock.copula])
        return np.array([*of_families, log_lambda1 - log_lambda2, log_scale])

    @cached_property
    def box(self) -> Box:
        """The bounds of the search, and its start from the given families and the counts."""
        families = [*self.laws, self.copula]
        x, y = self.sizes
        log_ratio = math.log(x.size / y.size)
        log_scale = math.log(self.n / self.horizon)
        start = [*_coordinates(families), log_ratio, log_scale]

        ranges = [
            family.domains[name].search_range(value)
            for family in families
            for name, value in family.params.items()
        ]
        ranges.append((-FARTHEST_LOG_RATIO, FARTHEST_LOG_RATIO))
        ranges.append((log_scale - FARTHEST_LOG_SCALE, log_scale + FARTHEST_LOG_SCALE))
        low, high = np.array(ranges).T
        return Box(np.clip(start, low, high), low, high)

    # Derivatives by the point, for the delta method

    def params_jacobian(self, point: Array) -> Array:
        """The gradient of each of `params`, as a row."""
        params = self.params(point)
        slopes = [domain.slope(value) for domain, value in zip(self.domains.values(), params)]
        matrix = np.diag(slopes)
        lambdas = params[RATE_PLACES]
        matrix[RATE_PLACES] = lambdas[:, None] * self.log_rate_slopes(point)
        return matrix

    def log_rate_slopes(self, point: Array) -> Array:
        """The gradients of ln λ₁ and ln λ₂, as rows."""
        copula_and_ratio = slice(self._copula_start, LOG_SCALE)

        def log_lambdas(coordinates: Array) -> Array:
            moved = point.copy()
            moved[copula_and_ratio] = coordinates
            return np.array(self._rates(moved).log_lambdas)

        # Neither rate depends on the jump laws, and both are proportional to the scale.
        slopes = np.zeros((2, point.size))
        slopes[:, copula_and_ratio] = jacobian(log_lambdas, point[copula_and_ratio])
        slopes[:, LOG_SCALE] = 1
        return slopes

    def log_mean_slopes(self, point: Array) -> Array:
        """The gradient of the log of each component's mean, as a row."""
        return jacobian(self._log_means, point)

    def _log_means(self, point: Array) -> Array:
        """The log of each component's mean, λₖ · mean size, without the slower `clock`."""
        laws = self._laws(point)
        log_lambdas = self._rates(point).log_lambdas
        means = [math.exp(log_lambda) * law.moment(1) for log_lambda, law in zip(log_lambdas, laws)]
        return np.log(means)


def _order_by_kind(x: Array, y: Array) -> Array:
    """The rows of the first component's single jumps, the common jumps, and the second's."""
    kind = np.select([y == 0, x == 0], [0, 2], default=1)
    return np.argsort(kind, kind="stable")


def _domains(laws: Sequence[JumpLaw], copula: LevyCopula) -> dict[str, Domain]:
    """Each parameter's domain, by its name in the fit: the jump laws', the copula's, the rates'."""
    of_laws = {
        f"{name}{number}": domain
        for number, law in enumerate(laws, 1)
        for name, domain in law.domains.items()
    }
    of_rates = {"lambda1": Domain(), "lambda2": Domain()}
    called = distinct(copula.domains, of_laws | of_rates, "copula_")
    of_copula = {called[name]: domain for name, domain in copula.domains.items()}
    return of_laws | of_copula | of_rates


def _coordinates(families: Sequence[Family]) -> list[float]:
    """The unconstrained parameters of these families."""
    return [
        family.domains[name].to_unconstrained(value)
        for family in families
        for name, value in family.params.items()
    ]
