"""Innovations on a shared clock plus own ones, as in Semeraro (2008).

Stock i's innovation is the sum of two independent parts. T and each Tᵢ are inverse Gaussian clocks
with a mean of 1, the Brownian motions B have the covariance Q, and the Wᵢ are independent:

    εᵢ = μᵢ·(T − 1) + Bᵢ(T) + √dᵢ·Wᵢ(Tᵢ)

An own clock has a very small shape, so it all but stands still until its stock has news.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from levycore.forecast.correlation import transport, variances_of
from levycore.model.copulas.families import CompleteDependence, Independence
from levycore.model.laws import ray
from levycore.model.laws.law import Law
from levycore.model.laws.levels import signs_of, tails_of
from levycore.model.laws.portfolio import transform_of
from levycore.model.margins.infinite_activity import InverseGaussianProcess
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator
from levycore.model.processes.sums import Sum

# It was chosen on daily stocks. Half a year of bars has too little news to fit it.
OWN_SHAPE = 0.02
# With nearly as many stocks as bars, some portfolios have a fitted variance of about 0. This much
# is added to every one, lest a ratio of two such variances blow up.
RIDGE = 0.02


def _on_a_clock(s: Array, shape: Array | float) -> Array:
    """The Laplace exponent −ln E exp(−sT) of an inverse Gaussian clock with the mean 1.

    It is shape·(√(1 + 2s/shape) − 1), in a form that keeps its digits at small s.
    """
    return np.asarray(2 * s / (1 + np.sqrt(1 + 2 * s / shape)))


def on_a_blended_clock(
    drifts: tuple[Array, Array], shapes: tuple[Any, Any], share: Array
) -> tuple[Array, Array]:
    """The drift and the shape of one clock that stands for two, of which the second has this share.

    Its variance is the mean of theirs. The drifts' standard deviations b/√shape add with the
    weights √(1 − share) and √share, so that a long sum is no more skewed than its terms.
    """
    shape = 1 / ((1 - share) / shapes[0] + share / shapes[1])
    spread = drifts[0] * np.sqrt((1 - share) / shapes[0]) + drifts[1] * np.sqrt(share / shapes[1])
    return spread * np.sqrt(shape), shape


class Portfolios(NamedTuple):
    """The laws of b·(T − 1) + √v·B(T) + Σᵢ √oᵢ·Wᵢ(Tᵢ), with a row for each.

    Attributes:
        drift, shared_variance: b and v.
        own_variances: o, as (rows, stocks).
        shape, own_shape: That of T in each row, and that of every Tᵢ.
    """

    drift: Array
    shared_variance: Array
    own_variances: Array
    shape: Array
    own_shape: float

    @property
    def std(self) -> Array:
        of_the_drift = self.drift**2 / self.shape
        return np.sqrt(self.shared_variance + of_the_drift + self.own_variances.sum(axis=1))

    def rows(self, chosen: Array) -> Self:
        return self._replace(
            drift=self.drift[chosen],
            shared_variance=self.shared_variance[chosen],
            own_variances=self.own_variances[chosen],
            shape=self.shape[chosen],
        )

    def _shared_exponent(self, z: Array) -> Array:
        """The characteristic exponent of b·T + √v·B(T), with the frequencies on z's last axis."""
        s = self.shared_variance[:, None] * z**2 / 2 - 1j * self.drift[:, None] * z
        return _on_a_clock(s, self.shape[:, None])

    def _own_exponent(self, z: Array) -> Array:
        halves = z**2 / 2
        total = np.zeros((self.drift.size, z.shape[-1]), z.dtype)
        for variances in self.own_variances.T:
            if variances.any():
                total += _on_a_clock(variances[:, None] * halves, self.own_shape)
        return total

    def _shared_transforms(self, z: Array) -> Array:
        return np.exp(-self._shared_exponent(z) - 1j * self.drift[:, None] * z)

    def transforms(self, z: Array) -> Array:
        return np.asarray(self._shared_transforms(z) * np.exp(-self._own_exponent(z)))

    def risk(self, levels: Array) -> ray.Tail:
        """The quantiles and the expected shortfalls, as (rows, levels)."""
        std = self.std
        z = ray.NODES / std[:, None]
        of_own = np.exp(-self._own_exponent(z))
        quantiles = np.empty((std.size, levels.size))
        shortfalls = np.empty_like(quantiles)
        for k, (sign, probability) in enumerate(zip(signs_of(levels), tails_of(levels))):
            # A lower tail is the upper tail of the opposite position.
            transforms = self._shared_transforms(sign * z) * of_own
            tail = ray.upper_tail(transforms, probability)
            quantiles[:, k] = sign * std * tail.quantiles
            shortfalls[:, k] = sign * std * tail.shortfalls
        return ray.Tail(quantiles, shortfalls)

    def log_mean_growth(self) -> Array:
        """The log mean growth ln E exp(Y): infinite where a clock's upper tail is too heavy."""

        def of_a_clock(s: Array, shape: Array | float) -> Array:
            has_a_mean = 2 * s <= shape
            return np.where(has_a_mean, -_on_a_clock(np.where(has_a_mean, -s, 0), shape), np.inf)

        shared = of_a_clock(self.drift + self.shared_variance / 2, self.shape) - self.drift
        return np.asarray(shared + of_a_clock(self.own_variances / 2, self.own_shape).sum(axis=1))

    def puts(self, log_strikes: Array) -> Array:
        """The mean payoff E max(exp(k) − exp(Y), 0) of a put, with one k for each row."""
        # The ray serves the points above the mean, so below it the opposite law is read.
        scales = np.where(log_strikes < 0, -self.std, self.std)
        transforms = self.transforms(ray.NODES / scales[:, None])
        return ray.puts(transforms, scales, log_strikes / scales)

    def calls(self, log_strikes: Array) -> Array:
        """The mean payoff E max(exp(Y) − exp(k), 0) of a call, by put–call parity."""
        gaps = np.expm1(self.log_mean_growth()) - np.expm1(log_strikes)
        return np.asarray(self.puts(log_strikes) + gaps)

    def law(self) -> Law:
        """The law of the only row."""

        def exponent(z: Array) -> Array:
            return np.asarray((self._shared_exponent(z) + self._own_exponent(z))[0])

        drift = self.drift.item()
        std = self.std.item()
        transform = transform_of(exponent, np.inf, mean=drift, size=std, revives_until=0.0)
        return Law(transform, -drift, sign=0, variance=lambda: std**2)


class Clocks(NamedTuple):
    """The innovations' μ, Q and d, and the shapes of the shared clock and of each own one."""

    mu: Array
    shared_covariance: Array
    own_variances: Array
    shape: float
    own_shape: float = OWN_SHAPE

    @classmethod
    def of(cls, innovations: Sum | TimeChangedBrownian) -> Self:
        """The parameters of a shared part plus an own part, or of a shared part alone."""
        shared, *own = Sum([innovations]).terms
        covariance = shared.correlations * np.outer(shared.sigma, shared.sigma)
        shape = shared.clock.margins[0].shape
        clocks = cls(np.array(shared.mu), covariance, np.zeros(len(covariance)), shape)
        if not own:
            return clocks
        return clocks._replace(
            own_variances=np.square(own[0].sigma), own_shape=own[0].clock.margins[0].shape
        )

    def as_model(self, names: tuple[str, ...]) -> Sum:
        sigma = np.sqrt(np.diag(self.shared_covariance))
        correlations = self.shared_covariance / np.outer(sigma, sigma)
        shared = on_one_clock(self.shape, self.mu, sigma, correlations, names)
        margins = [InverseGaussianProcess.unit_clock(self.own_shape)] * sigma.size
        own_clocks = Subordinator(margins, Independence(), names)
        return shared + TimeChangedBrownian(own_clocks, 0 * sigma, np.sqrt(self.own_variances))

    def covariance(self) -> Array:
        of_the_drift = np.outer(self.mu, self.mu) / self.shape
        return np.asarray(self.shared_covariance + of_the_drift + np.diag(self.own_variances))

    def with_drift(self, shares: Array) -> Self:
        """These innovations with a further drift on the shared clock.

        Its standard deviations are these `shares` of the stocks'.
        """
        deviations = np.sqrt(np.diag(self.covariance()))
        return self._replace(mu=self.mu + shares * deviations * np.sqrt(self.shape))

    def onto_shared(self, usual: Array) -> Array:
        """The matrix G that takes the residuals' correlations C to a covariance G·C·G′ of B.

        It takes their `usual` ones to about Q.
        """
        if not self.own_variances.any():
            return np.diag(np.sqrt(np.diag(self.shared_covariance)))
        variance = np.mean(np.diag(self.covariance()))
        ridge = RIDGE * np.eye(len(usual))
        return transport(usual + ridge, self.shared_covariance + variance * ridge)

    def portfolios(self, exposures: Array) -> Portfolios:
        """The law of e·ε for each row e."""
        return Portfolios(
            drift=exposures @ self.mu,
            shared_variance=variances_of(exposures, self.shared_covariance),
            own_variances=exposures**2 * self.own_variances,
            shape=np.full(len(exposures), self.shape),
            own_shape=self.own_shape,
        )

    def draw(self, paths: int, rng: np.random.Generator) -> Array:
        """Exact draws of ε, as (paths, stocks)."""
        size = (paths, self.mu.size)
        clock = rng.wald(1, self.shape, (paths, 1))
        normals = rng.multivariate_normal(0 * self.mu, self.shared_covariance, paths, method="eigh")
        shared = self.mu * (clock - 1) + np.sqrt(clock) * normals
        own_clocks = rng.wald(1, self.own_shape, size)
        return shared + np.sqrt(self.own_variances * own_clocks) * rng.standard_normal(size)


def on_one_clock(
    shape: float, mu: Array, sigma: Array, correlations: Array, names: tuple[str, ...] = ()
) -> TimeChangedBrownian:
    """The model μ·(T − 1) + σ·B(T), on one inverse Gaussian clock T with the mean 1."""
    count = len(correlations)
    margins = [InverseGaussianProcess.unit_clock(shape)] * count
    clock = Subordinator(margins, CompleteDependence(), names)
    # The model takes none for one stock, a number for two, and else a matrix.
    argument = {1: 0.0, 2: float(correlations[0, -1])}.get(count, correlations)
    return TimeChangedBrownian(clock, mu, sigma, argument, location=-mu)
