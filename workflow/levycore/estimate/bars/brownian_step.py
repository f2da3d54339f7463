"""The paper's second step: each Brownian motion's drift and variance, by the method of moments.

Section 6.3 has, unnumbered, the moments of a return Y over the time t, on a compound Poisson clock
whose jumps come at the rate λ and are exponential with mean 1/θ:

    E Y = μ·λt/θ        Var Y = σ²·λt/θ + 2μ²·λt/θ²

So μ = θ·E Y/(λt), and σ² = θ·Var Y/(λt) − 2μ²/θ. The published paper lacks the first θ in σ².
λt/θ and 2λt/θ² are that clock's mean and variance, and here those of any clock take their place.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from levycore.estimate import clusters, samples
from levycore.estimate.fit import Fit
from levycore.estimate.jumps.one_step import influence_on_log_mean
from levycore.estimate.status import SampleError
from levycore.model.numerics import Array


def brownian_by_moments(
    return_mean: float, return_variance: float, clock_mean: float, clock_variance: float
) -> tuple[float, float]:
    """μ and σ² of X = μT + σW(T), from moments that are all over the same span of time.

    The equations E X = μ·E T and Var X = σ²·E T + μ²·Var T give:

        μ = E X / E T        σ² = (Var X − μ²·Var T) / E T
    """
    mu = return_mean / clock_mean
    sigma2 = (return_variance - mu**2 * clock_variance) / clock_mean
    return mu, sigma2


@dataclass(frozen=True)
class BrownianMoments:
    """One component's μ and σ², and their standard errors."""

    mu: float
    variance: float
    mu_error: float
    variance_error: float


def fit_brownian(
    clock_fit: Fit, trades: Array, returns: Array, steps: Sequence[float], groups: Array
) -> list[BrownianMoments]:
    """μ and σ² of both components, with clustered errors that include those of the clock's mean.

    Args:
        clock_fit: The paper's first step, the fit of the clock.
        trades: Its sample, (n, 2).
        returns: The returns of the same bars, (n, 2), with NaN where a bar has none.
        steps: The mean time that each component's returns span.
        groups: A label for each bar. The errors allow for dependence within a group.
    """
    clock_means = clock_fit.model.mean() * steps
    clock_variances = clock_fit.model.variance() * steps
    if not np.all(np.isfinite(clock_variances)):
        raise SampleError(
            "the fitted jump law has no variance, so moments cannot give μ and σ². "
            "Use a lighter tail"
        )
    on_log_clock_means = influence_on_log_mean(clock_fit, trades[:, 0], trades[:, 1])
    codes = clusters.group_codes(groups, len(trades))
    return [
        _fit_component(
            number=k + 1,
            returns=returns[:, k],
            clock_mean=clock_means[k],
            clock_variance=clock_variances[k],
            on_log_clock_mean=on_log_clock_means[:, k],
            codes=codes,
        )
        for k in range(returns.shape[1])
    ]


def _fit_component(
    number: int,
    returns: Array,
    clock_mean: float,
    clock_variance: float,
    on_log_clock_mean: Array,
    codes: Array,
) -> BrownianMoments:
    """One component's μ and σ² by the method of moments, with clustered standard errors.

    The errors come from each bar's influence, which is how much it moves an estimate. For a bar
    with the return X, among n that have one, and with the influence c on ln E T:

        on μ  = (X − E X) / (n·E T) − μ·c
        on σ² = ((X − E X)² − Var X) / (n·E T) − σ²·c

    A bar with no return has the second terms alone. The μ² term of σ² is of second order in a bar's
    return, and is left out.
    """
    seen = np.isfinite(returns)
    count = int(np.count_nonzero(seen))
    samples.require_enough(count, "returns")
    mean = returns[seen].sum() / count
    centred = np.where(seen, returns - mean, 0.0)
    variance = centred @ centred / count
    mu, sigma2 = brownian_by_moments(mean, variance, clock_mean, clock_variance)
    if not sigma2 > 0:
        raise SampleError(
            f"the returns of series {number} vary too little for their mean: "
            f"σ² comes out as {sigma2:.3g}"
        )

    total_clock = count * clock_mean
    centred_squares = np.where(seen, centred * centred - variance, 0.0)
    on_mu = centred / total_clock - mu * on_log_clock_mean
    on_sigma2 = centred_squares / total_clock - sigma2 * on_log_clock_mean
    covariance = clusters.clustered_covariance(np.array([on_mu, on_sigma2]).T, codes)
    mu_error, sigma2_error = np.sqrt(covariance.diagonal()).tolist()
    return BrownianMoments(float(mu), float(sigma2), mu_error, sigma2_error)
