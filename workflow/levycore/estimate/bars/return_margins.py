"""One series of returns as X = location·t + μT + σW(T), by maximum likelihood.

The clock T is not observed, and has mean 1 for a step. Its one parameter is its shape, 1/Var T.
The clock's family gives the density of a return.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.estimate.newton import (
    JACOBIAN_STEP,
    Optimum,
    difference_derivatives,
    jacobian,
    maximise,
)
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array

# Places in a point. The search works on returns that are divided by their root mean square.
MU = 0
LOG_SIGMA = 1
LOG_SHAPE = 2
LOCATION = 3
POINT_SIZE = 4

# The ranges of the coordinates. The family gives that of the shape.
MU_RANGE = (-5.0, 5.0)
LOG_SIGMA_RANGE = (-8.0, 5.0)
LOCATION_RANGE = (-5.0, 5.0)
# A coordinate this close to an end of its range is on the edge.
NEAR_AN_EDGE = 1e-6

# The search starts from a clock with at least this variance, since a sample's kurtosis may imply
# one that is not positive.
LEAST_STARTING_VARIANCE = 0.05
# It starts with ln shape at least this far above the bottom of its range.
STARTING_CLEARANCE = 0.3
# Where the density has a cusp, a return of 0 becomes this share of the least absolute other one.
ZERO_SHARE = 0.25

# The step of the differences that give the scores, where the density may have a cusp.
CUSP_WIDTH = 0.02
# The search there is Nelder and Mead's: the size of its first simplex, and when it stops.
SIMPLEX_SIZE = 0.2
SIMPLEX_TOLERANCE = 1e-4
MOST_EVALUATIONS = 4000


class MarginParameters(NamedTuple):
    """One series' parameters, in the units of the returns and with time in steps."""

    mu: float
    sigma: float
    shape: float
    location: float


@dataclass(frozen=True)
class MarginFit:
    """The fit of one series.

    Attributes:
        family: That of the clock.
        scale: What the returns were divided by for the search.
        point: The estimate for one step, as (μ/scale, ln(σ/scale), ln shape, location/scale).
        loglik: ln L of the returns, in their own units.
        influence: How much each return (a row) moves each coordinate of the point.
        on_edge: Whether a coordinate ended on the edge of its range.
        converged: Whether the search ended at a strict maximum. If not, `influence` is 0.
    """

    family: type[Margin]
    scale: float
    point: Array
    loglik: float
    influence: Array
    on_edge: bool
    converged: bool

    def natural(self, point: Array) -> MarginParameters:
        """The parameters that a point stands for."""
        return MarginParameters(
            mu=self.scale * point[MU],
            sigma=self.scale * math.exp(point[LOG_SIGMA]),
            shape=math.exp(point[LOG_SHAPE]),
            location=self.scale * point[LOCATION],
        )


def fit_margin(
    family: type[Margin], returns: Array, centred: bool = False, located: bool = False
) -> MarginFit:
    """Fit one series of returns by maximum likelihood.

    It maximises Σ ln f(return − location), where ln f is the family's `log_return_density`.

    Args:
        family: That of the clock.
        returns: One for each step.
        centred: Whether μ is held at 0.
        located: Whether the location is fitted. Otherwise it is held at 0.
    """
    centre = float(returns.mean()) if located else 0.0
    scale = float(np.sqrt(np.mean((returns - centre) ** 2)))
    x = (returns - centre) / scale
    if family.has_cusp and not located:
        x = _without_zeros(x)

    first_free = LOG_SIGMA if centred else MU
    last_free = LOCATION if located else LOG_SHAPE
    free = slice(first_free, last_free + 1)

    def full_point(coordinates: Array) -> Array:
        point = np.zeros(POINT_SIZE)
        point[free] = coordinates
        return point

    def terms(coordinates: Array) -> Array:
        mu, log_sigma, log_shape, location = full_point(coordinates)
        return family.log_return_density(x - location, mu, math.exp(log_sigma), math.exp(log_shape))

    log_shape_range = np.log(family.shape_range)
    ranges = np.array([MU_RANGE, LOG_SIGMA_RANGE, log_shape_range, LOCATION_RANGE])
    low, high = ranges[free].T
    start = _starting_point(x, log_shape_range)[free]

    influence = np.zeros((x.size, POINT_SIZE))
    with np.errstate(all="ignore"):
        if family.has_cusp and located:
            optimum = _maximise_over_a_cusp(terms, start, low, high)
            score_step = CUSP_WIDTH
        else:
            optimum = _maximise_smooth(terms, start, low, high)
            score_step = JACOBIAN_STEP
        covariance = optimum.covariance if optimum.success else None
        if covariance is not None:
            scores = jacobian(terms, optimum.point, score_step)
            influence[:, free] = scores @ covariance

    at_edge = (optimum.point <= low + NEAR_AN_EDGE) | (optimum.point >= high - NEAR_AN_EDGE)
    point = full_point(optimum.point)
    point[LOCATION] += centre / scale
    return MarginFit(
        family=family,
        scale=scale,
        point=point,
        loglik=optimum.value - x.size * math.log(scale),
        influence=influence,
        on_edge=bool(at_edge.any()),
        converged=covariance is not None,
    )


def _without_zeros(x: Array) -> Array:
    """The returns, with a small positive value in place of each 0.

    A return of exactly 0 was rounded. As it is, it would pull the fit to the density's pole.
    """
    least = np.abs(x[x != 0]).min()
    return np.where(x == 0, ZERO_SHARE * least, x)


def _starting_point(x: Array, log_shape_range: Array) -> Array:
    """The starting point of the search, by the method of moments.

    Where μ = 0 and E X² = 1, the kurtosis is E X⁴ = 3·(1 + Var T).
    """
    least, most = log_shape_range
    clock_variance = max(np.mean(x**4) / 3 - 1, LEAST_STARTING_VARIANCE)
    log_shape = np.clip(-np.log(clock_variance), least + STARTING_CLEARANCE, most)
    return np.array([x.mean(), np.log(x.std()), log_shape, 0.0])


def _maximise_smooth(
    terms: Callable[[Array], Array], start: Array, low: Array, high: Array
) -> Optimum:
    """Maximise the sum of the terms by Newton's method."""

    def loglik(point: Array) -> float:
        return float(terms(point).sum())

    def derivatives(point: Array) -> tuple[Array, Array]:
        return difference_derivatives(loglik, point)

    return maximise(loglik, derivatives, start, low, high)


def _maximise_over_a_cusp(
    terms: Callable[[Array], Array], start: Array, low: Array, high: Array
) -> Optimum:
    """Maximise the sum of the terms without derivatives.

    The variance gamma density may have a cusp at its location, where no curvature can guide a
    search. The outer product of the scores stands in for minus the Hessian.
    """
    from scipy.optimize import minimize

    # The start is the last vertex, and each other one is lower in one coordinate.
    simplex = start - SIMPLEX_SIZE * np.eye(start.size + 1, start.size)
    best = minimize(
        lambda point: -terms(point).sum(),
        start,
        method="Nelder-Mead",
        bounds=list(zip(low, high)),
        options={
            "xatol": SIMPLEX_TOLERANCE,
            "fatol": SIMPLEX_TOLERANCE,
            "maxfev": MOST_EVALUATIONS,
            "initial_simplex": simplex,
        },
    )
    scores = jacobian(terms, best.x, CUSP_WIDTH)
    return Optimum(best.x, value=-best.fun, hessian=-scores.T @ scores, success=best.success)
