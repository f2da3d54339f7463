"""The fit of a shared clock plus own ones to the standardised residuals.

For their correlations R, 1/(R⁻¹)ᵢᵢ is the share of stock i's variance that the other stocks leave
unexplained. The own clock carries the share θ of that, so a stock that the others make up has
hardly any news of its own:

    dᵢ = scale²·θ/(R⁻¹)ᵢᵢ,   Q + μμ′/shape = scale²·R − diag(d)
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from levycore.estimate.newton import difference_derivatives, jacobian, maximise
from levycore.forecast.correlation import correlations_of, transport
from levycore.forecast.innovations.clocks import OWN_SHAPE, Clocks, Portfolios
from levycore.forecast.innovations.one_clock import SMALLEST_SHAPE, WIDENING, Tails
from levycore.model.laws import ray
from levycore.model.margins.infinite_activity import InverseGaussianProcess
from levycore.model.numerics import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The shared part keeps at least this share of any portfolio's variance, so that Q is a covariance.
LEAST_SHARED = 0.1
# The log density is interpolated between these sizes of a residual, over the residuals' root mean
# square. It has few digits below this density.
SIZES = np.sinh(np.linspace(0, np.arcsinh(200), 500)) / 2
LEAST_DENSITY = 1e-10
# Stocks whose unexplained shares agree to this many decimals get one density, which saves time.
DECIMALS = 2
# A smaller gain in log-likelihood is within chance: it is half of χ²'s 95% quantile.
CLEAR_GAIN = 1.92


class Estimates(NamedTuple):
    scale: float
    shared_shape: float
    own_share: float

    @property
    def unconstrained(self) -> Array:
        return np.append(np.log([self.scale, self.shared_shape]), special.logit(self.own_share))

    @classmethod
    def at(cls, point: Array) -> "Estimates":
        log_scale, log_shape, logit = point
        return cls(math.exp(log_scale), math.exp(log_shape), float(special.expit(logit)))


# The search starts here. Cauchy priors on the log of the shape and on the logit of the share pull
# those two toward it, and give way where the data are clear.
USUAL = Estimates(scale=1.0, shared_shape=2.5, own_share=0.35)
LEAST = Estimates(scale=0.05, shared_shape=SMALLEST_SHAPE, own_share=1e-4)
MOST = Estimates(scale=20.0, shared_shape=InverseGaussianProcess.shape_range[1], own_share=0.9)


class FittedClocks(NamedTuple):
    """The fitted clocks, with each bar's `influence` on the `estimates`, as (bars, 3).

    `loglik` is that of the residuals, as if they were independent and had no skew. The own
    clocks are `significant` if they raise it clearly.
    """

    clocks: Clocks
    estimates: Estimates
    influence: Array
    loglik: float
    significant: bool


def _interpolation(sizes: Array, law_of_stock: Array) -> "csr_array":
    """The matrix that takes a table of (laws, SIZES), flattened, to the cells of `sizes`.

    Those are (bars, stocks), and the result is summed over each bar's stocks that are not NaN.
    """
    from scipy.sparse import csr_array

    bars, stocks = np.nonzero(~np.isnan(sizes))
    places = np.interp(sizes[bars, stocks], SIZES, np.arange(SIZES.size))
    below = np.minimum(places.astype(int), SIZES.size - 2)
    cells = law_of_stock[stocks] * SIZES.size + below
    weights = np.append(1 - (places - below), places - below)
    shape = (len(sizes), (law_of_stock.max() + 1) * SIZES.size)
    return csr_array((weights, (np.tile(bars, 2), np.append(cells, cells + 1))), shape)


def _clocks(estimates: Estimates, correlations: Array, unexplained: Array, skews: Array) -> Clocks:
    scale, shape, own_share = estimates
    own = own_share * unexplained
    onto_shared = transport(correlations, correlations - np.diag(own), least=LEAST_SHARED)
    shared = onto_shared @ correlations @ onto_shared.T
    # The drift's variance comes out of the shared part's, in a way that leaves a covariance.
    drift_share = skews @ np.linalg.solve(shared, skews) / shape
    mu = skews / np.sqrt(1 + drift_share)
    shared = (shared + shared.T) / 2 - np.outer(mu, mu) / shape
    return Clocks(scale * mu, scale**2 * shared, scale**2 * own, shape)


def fit_clocks(residuals: Array, one_clock: Tails, skews: Array) -> FittedClocks:
    """Fit a shared clock plus own ones to all the stocks' residuals, at the posterior mode.

    The residuals may have NaN. The correlations are not clipped, since one stock's news is what
    undoes a hedge. `skews` are each stock's μ/σ on `one_clock`.
    """
    correlations = correlations_of(residuals, clip=False)
    unexplained = 1 / np.diag(np.linalg.inv(correlations))
    unit = float(np.sqrt(np.nanmean(residuals**2)))
    distinct, law_of_stock = np.unique(unexplained.round(DECIMALS), return_inverse=True)
    by_bar = _interpolation(np.abs(residuals) / unit, law_of_stock)
    counts = by_bar.sum(axis=0)
    densities = ray.Densities(SIZES)
    start = USUAL.unconstrained

    def log_densities(point: Array) -> Array:
        scale, shape, own_share = Estimates.at(point)
        own = own_share * distinct
        shapes = np.full(own.size, shape)
        laws = Portfolios(np.zeros(own.size), 1 - own, own[:, None], shapes, OWN_SHAPE)
        found = densities.of(laws.transforms(scale * ray.NODES))
        return np.log(np.maximum(found, 0) + LEAST_DENSITY).ravel()

    def objective(point: Array) -> float:
        penalty = np.sum(np.log1p((point - start)[1:] ** 2 / 2))
        return float(counts @ log_densities(point) - penalty)

    def derivatives(point: Array) -> tuple[Array, Array]:
        return difference_derivatives(objective, point)

    optimum = maximise(objective, derivatives, start, LEAST.unconstrained, MOST.unconstrained)
    estimates = Estimates.at(optimum.point)
    estimates = estimates._replace(scale=unit * estimates.scale)
    influence = np.full((len(residuals), len(estimates)), np.nan)
    is_inside = np.all((optimum.point > LEAST.unconstrained) & (optimum.point < MOST.unconstrained))
    if is_inside and optimum.success and optimum.covariance is not None:
        scores = by_bar @ jacobian(log_densities, optimum.point)
        slopes = np.multiply(estimates, [1, 1, 1 - estimates.own_share])
        influence = scores @ optimum.covariance * slopes
    loglik = float(counts @ log_densities(optimum.point))
    without = Estimates(one_clock.sigma / unit, one_clock.shape, LEAST.own_share)
    significant = bool(loglik - counts @ log_densities(without.unconstrained) > CLEAR_GAIN)
    if not significant:
        # The prior sets the share, and an interval around it would claim an effect.
        influence[:, -1] = np.nan
    # A drift skews in proportion to its clock's variance, and must not skew more than it did there.
    kept = min(1, WIDENING * estimates.shared_shape / one_clock.shape)
    clocks = _clocks(estimates, correlations, unexplained, kept * skews)
    return FittedClocks(
        clocks, estimates, influence, loglik - counts.sum() * np.log(unit), significant
    )
