"""One series of returns as X = μT + σW(T), by maximum likelihood, where the clock has mean 1 for a unit of time.

On a gamma or an inverse Gaussian clock the law of a return is generalised hyperbolic, with a closed density:
variance gamma (Madan and Seneta, 1990) or normal inverse Gaussian (Barndorff-Nielsen, 1997).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from levycore.estimate.newton import difference_derivatives, jacobian, maximise
from levycore.model.infinite_activity import GammaProcess, InverseGaussianProcess
from levycore.model.margin import Margin
from levycore.model.numerics import Array

# The range of a step's shape, 1/Var(T/step). Below a half, the variance gamma density is infinite at 0, and so is
# its likelihood. Above the top, returns cannot be told from normal ones.
SHAPES: dict[type[Margin], tuple[float, float]] = {InverseGaussianProcess: (1e-3, 200.0), GammaProcess: (0.51, 60.0)}


def unit_clock(family: type[Margin], shape: float) -> Margin:
    """The clock with mean 1 and variance 1/shape for a unit of time."""
    return GammaProcess(shape, shape) if family is GammaProcess else InverseGaussianProcess(1.0, shape)


def log_density(family: type[Margin], x: Array, mu: float, sigma: float, shape: float) -> Array:
    """Of X after a unit of time."""
    squares, tilt = (x / sigma) ** 2, mu * x / sigma**2 - math.log(sigma * math.sqrt(2 * math.pi))
    if family is GammaProcess:
        rate, order = 2 * shape + (mu / sigma) ** 2, shape - 0.5
        argument = np.sqrt(squares * rate)
        bessel = np.log(special.kve(order, argument)) - argument + order * np.log(argument / rate)
        # Close to 0 the Bessel function overflows, and the product has a limit.
        bessel = np.where(np.isfinite(bessel), bessel, special.gammaln(order) + order * np.log(2 / rate) - math.log(2))
        return tilt + math.log(2) + shape * math.log(shape) - special.gammaln(shape) + bessel
    rate = shape + (mu / sigma) ** 2
    argument = np.sqrt((shape + squares) * rate)
    return (
        tilt + 0.5 * math.log(2 * shape / math.pi) + shape + np.log(special.k1e(argument) * rate / argument) - argument
    )


@dataclass(frozen=True)
class MarginFit:
    """`point` is (μ/scale, ln(σ/scale), ln shape) for one step. `influence` is each return's share of its error."""

    family: type[Margin]
    scale: float
    point: Array
    loglik: float
    influence: Array
    on_edge: bool
    settled: bool

    def natural(self, point: Array) -> tuple[float, float, float]:
        """μ, σ and the shape, with time in steps."""
        return self.scale * point[0], self.scale * math.exp(point[1]), math.exp(point[2])


def fit_margin(family: type[Margin], returns: Array, centred: bool = False) -> MarginFit:
    """With `centred`, μ is held at 0."""
    scale = float(np.sqrt(np.mean(returns**2)))
    x = returns / scale
    if family is GammaProcess:
        # A return of exactly 0 was rounded. Taken as it is, it would pull the fit to the density's pole.
        x = np.where(x == 0, np.abs(x[x != 0]).min() / 4, x)
    free = slice(1 if centred else 0, None)

    def whole(values: Array) -> Array:
        return np.append(0.0, values) if centred else values

    def terms(values: Array) -> Array:
        mu, log_sigma, log_shape = whole(values)
        return log_density(family, x, mu, math.exp(log_sigma), math.exp(log_shape))

    def total(values: Array) -> float:
        return float(terms(values).sum())

    least, most = np.log(SHAPES[family])
    low, high = np.array([-5, -8, least])[free], np.array([5, 5, most])[free]
    start = np.array([x.mean(), np.log(x.std()), np.clip(-np.log(max(np.mean(x**4) / 3 - 1, 0.05)), least + 0.3, most)])
    with np.errstate(all="ignore"):
        summit = maximise(total, lambda point: difference_derivatives(total, point), start[free], low, high)
        covariance = summit.covariance if summit.settled else None
        influence = np.zeros((x.size, 3))
        if covariance is not None:
            influence[:, free] = jacobian(terms, summit.point) @ covariance
    on_edge = bool(np.any((summit.point <= low + 1e-6) | (summit.point >= high - 1e-6)))
    loglik = summit.value - x.size * math.log(scale)
    return MarginFit(family, scale, whole(summit.point), loglik, influence, on_edge, covariance is not None)
