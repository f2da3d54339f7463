"""The likelihood in closed form, with its derivatives, for the paper's own case.

That case has common jumps only, the Clayton copula and exponential sizes. This module only makes it
quick, for studies that fit it thousands of times. Tests hold it to the general form, in
likelihood.py.

It is the paper's (22), for n common jumps (xᵢ, yᵢ) in the time T:

    L = ((1 + δ)·θ₁θ₂·(λ₁λ₂)^(δ+1))ⁿ · exp(−λ∥·T − (1 + δ)·(θ₁ Σxᵢ + θ₂ Σyᵢ))
        · ∏ (λ₁^δ·exp(−θ₁δxᵢ) + λ₂^δ·exp(−θ₂δyᵢ))^(−1/δ − 2)

A point is (ln θ₁, ln θ₂, ln δ, r, s), where r = ln(λ₁/λ₂) and s = ln λ∥. With softplus(w) for
ln(1 + exp(w)):

    ln L = n·shared + Σwᵢ − θ₁·Σxᵢ − power·Σ softplus(wᵢ) − T·exp(s)

    shared = ln θ₁ + ln θ₂ + ln(1 + δ) + s + excess
    excess = ln(λ₁/λ∥) = softplus(δr)/δ
    power  = 2 + 1/δ
    wᵢ     = δr − δθ₁·xᵢ + δθ₂·yᵢ

w is linear in (1, x, y), so a few sums against that basis give every derivative. All but those sums
is done for many samples at once: `Terms`, `_value` and `_derivatives` broadcast over a leading axis
of samples. In names, "by δ" and "by θ" mean by the point's coordinates, ln δ and ln θ.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.estimate.jumps.likelihood import JumpLikelihood
from levycore.estimate.newton import Optimum, maximise_each
from levycore.model.numerics import Array, softplus

# Sums are taken over this many jumps at a time.
BLOCK = 2**14

# Places in a point.
THETA1 = 0
THETA2 = 1
DELTA = 2
RATIO = 3
SCALE = 4

# Places in the basis (1, x, y, x², xy, y²).
ONE = 0
X = 1
Y = 2
LINEAR = slice(3)
# Where the basis has the product of any two of 1, x and y.
PRODUCTS = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


class Sums(NamedTuple):
    """Σ softplus(w), and its gradient and Hessian by the slopes of w."""

    value: Array
    gradient: Array
    hessian: Array


# From the slopes of w to the sums over a sample's jumps.
SumsAt = Callable[[Array], Sums]


class Terms:
    """The parts of ln L that follow from the point alone."""

    def __init__(self, points: Array) -> None:
        self.theta1, self.theta2, self.delta = np.exp(points[..., :RATIO]).T
        self.ratio = points[..., RATIO]
        self.power = 2 + 1 / self.delta
        # w = slopes · (1, x, y)
        slopes = self.delta * np.array([self.ratio, -self.theta1, self.theta2])
        self.slopes = np.ascontiguousarray(slopes.T)
        self.excess = np.logaddexp(0, self.delta * self.ratio) / self.delta
        self.excess_by_ratio = special.expit(self.delta * self.ratio)
        self.excess_by_delta = self.ratio * self.excess_by_ratio - self.excess


class ClaytonExponentialLikelihood(JumpLikelihood):
    """The closed-form likelihood of common jumps, for Clayton and exponential sizes."""

    # The search asks for the value, and then for the derivatives at the same point.
    _latest_slopes: list[float] | None = None
    _latest_sums: Sums

    @cached_property
    def _basis(self) -> Array:
        """The rows 1, x, y, x², xy and y², with a column for each jump."""
        x, y = self.sizes
        return np.array([np.ones(self.n), x, y, x * x, x * y, y * y])

    @cached_property
    def totals(self) -> Array:
        """The number of jumps and the sums of their sizes: n, Σx and Σy."""
        return self._basis[LINEAR].sum(axis=1)

    def sums(self, slopes: Array) -> Sums:
        """The sums over all the jumps, where w has these slopes."""
        key = slopes.tolist()
        if key == self._latest_slopes:
            return self._latest_sums
        sums = _block_sums(self._basis[:, :BLOCK], slopes)
        for start in range(BLOCK, self.n, BLOCK):
            block = _block_sums(self._basis[:, start : start + BLOCK], slopes)
            sums = Sums(
                sums.value + block.value,
                sums.gradient + block.gradient,
                sums.hessian + block.hessian,
            )
        self._latest_slopes = key
        self._latest_sums = sums
        return sums

    def value(self, point: Array) -> float:
        return float(_value(point, self.totals, self.horizon, self.sums))

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        return _derivatives(point, self.totals, self.horizon, self.sums)

    def scores(self, point: Array) -> Array:
        """The gradient of each jump's log intensity, shared + w − θ₁x − power·softplus(w)."""
        at = Terms(point)
        x, y = self.sizes
        w = at.slopes @ self._basis[LINEAR]
        soft = softplus(w)
        by_w = 1 - at.power * np.exp(w - soft)
        scores = np.empty((point.size, self.n))
        scores[THETA1] = 1 - at.theta1 * x * (1 + at.delta * by_w)
        scores[THETA2] = 1 + at.theta2 * at.delta * y * by_w
        scores[DELTA] = at.delta / (1 + at.delta) + at.excess_by_delta + soft / at.delta + w * by_w
        scores[RATIO] = at.excess_by_ratio + at.delta * by_w
        scores[SCALE] = 1
        return scores.T

    def log_rate_slopes(self, point: Array) -> Array:
        """The gradients of ln λ₁ = s + excess and of ln λ₂ = ln λ₁ − r."""
        at = Terms(point)
        first = [0, 0, at.excess_by_delta, at.excess_by_ratio, 1]
        second = [0, 0, at.excess_by_delta, at.excess_by_ratio - 1, 1]
        return np.array([first, second])

    def log_mean_slopes(self, point: Array) -> Array:
        """The gradients of ln(λ₁/θ₁) and ln(λ₂/θ₂), the logs of the components' means."""
        log_theta_slopes = np.eye(2, point.size)
        return self.log_rate_slopes(point) - log_theta_slopes


def _block_sums(basis: Array, slopes: Array) -> Sums:
    linear = basis[LINEAR]
    w = slopes @ linear
    soft = softplus(w)
    # The first and second derivatives of softplus.
    logistic = np.exp(w - soft)
    curvature = logistic * (1 - logistic)
    return Sums(soft.sum(), linear @ logistic, (basis @ curvature)[PRODUCTS])


def _value(points: Array, totals: Array, horizon: Array | float, sums_at: SumsAt) -> Array:
    """The log-likelihood, n·shared + Σw − θ₁·Σx − power·Σ softplus(w) − T·exp(s)."""
    at = Terms(points)
    n, total_x, _ = totals.T
    log_theta1, log_theta2, _, _, scale = points.T
    shared = log_theta1 + log_theta2 + np.log1p(at.delta) + scale + at.excess
    total_w = (at.slopes * totals).sum(axis=-1)
    total_soft = sums_at(at.slopes).value
    varying = total_w - at.theta1 * total_x - at.power * total_soft
    return n * shared + varying - horizon * np.exp(scale)


def _slopes_jacobian(at: Terms, points: Array) -> Array:
    """The Jacobian of the slopes of w, (δr, −δθ₁, δθ₂), with a row for each coordinate."""
    jacobian = np.zeros((*points.shape, at.slopes.shape[-1]))
    jacobian[..., THETA1, X] = at.slopes[..., X]
    jacobian[..., THETA2, Y] = at.slopes[..., Y]
    jacobian[..., DELTA, :] = at.slopes
    jacobian[..., RATIO, ONE] = at.delta
    return jacobian


def _derivatives(
    points: Array, totals: Array, horizon: Array | float, sums_at: SumsAt
) -> tuple[Array, Array]:
    """The gradient and the Hessian of `_value`."""
    at = Terms(points)
    sums = sums_at(at.slopes)
    jacobian = _slopes_jacobian(at, points)
    delta = at.delta
    n, total_x, _ = totals.T
    expected_jumps = horizon * np.exp(points[..., SCALE])
    theta1_total_x = at.theta1 * total_x

    # The gradient of Σw − power·Σ softplus(w), with the power held fixed. Until the end, a
    # gradient has the coordinates on its first axis.
    w_gradient = (jacobian * totals[..., None, :]).sum(axis=-1).T
    soft_gradient = (jacobian * sums.gradient[..., None, :]).sum(axis=-1).T
    through_w = w_gradient - at.power * soft_gradient

    # The gradient of the rest. The derivative of the power by ln δ is −1/δ.
    by_theta1 = n - theta1_total_x
    by_theta2 = n
    by_delta = sums.value / delta + n * (at.excess_by_delta + delta / (1 + delta))
    by_ratio = n * at.excess_by_ratio
    by_scale = n - expected_jumps
    gradient = through_w + np.array([by_theta1, by_theta2, by_delta, by_ratio, by_scale])

    excess_by_ratio_twice = delta * at.excess_by_ratio * (1 - at.excess_by_ratio)
    excess_by_delta_twice = at.ratio * at.ratio * excess_by_ratio_twice - at.excess_by_delta
    shared_by_delta_twice = excess_by_delta_twice + delta / ((1 + delta) * (1 + delta))

    # The curvature of softplus.
    hessian = -at.power[..., None, None] * (jacobian @ sums.hessian @ jacobian.mT)

    # The row and the column of ln δ. w is proportional to δ, so `through_w` comes back in them.
    with_delta = through_w + soft_gradient / delta
    with_delta[RATIO] += n * at.ratio * excess_by_ratio_twice
    hessian[..., DELTA, :] += with_delta.T
    hessian[..., :, DELTA] += with_delta.T

    # The diagonal. The row and the column have both added through_w[DELTA], which is due once.
    hessian[..., THETA1, THETA1] += through_w[THETA1] - theta1_total_x
    hessian[..., THETA2, THETA2] += through_w[THETA2]
    hessian[..., DELTA, DELTA] += n * shared_by_delta_twice - sums.value / delta - through_w[DELTA]
    hessian[..., RATIO, RATIO] += n * excess_by_ratio_twice
    hessian[..., SCALE, SCALE] -= expected_jumps
    return np.ascontiguousarray(gradient.T), hessian


def maximise_together(likelihoods: Sequence[ClaytonExponentialLikelihood]) -> list[Optimum]:
    """Maximise several likelihoods in step, which is quicker than one by one.

    The samples may differ in length. Each search ends where it would alone.
    """
    if not likelihoods:
        return []
    totals = np.array([likelihood.totals for likelihood in likelihoods])
    horizons = np.array([likelihood.horizon for likelihood in likelihoods])
    starts = np.array([likelihood.box.start for likelihood in likelihoods])
    low = np.array([likelihood.box.low for likelihood in likelihoods])
    high = np.array([likelihood.box.high for likelihood in likelihoods])

    def sums_of(rows: Array, slopes: Array) -> Sums:
        each = [likelihoods[row].sums(row_slopes) for row, row_slopes in zip(rows.tolist(), slopes)]
        values, gradients, hessians = zip(*each)
        return Sums(np.array(values), np.array(gradients), np.array(hessians))

    def values_of(rows: Array, points: Array) -> Array:
        return _value(points, totals[rows], horizons[rows], partial(sums_of, rows))

    def derivatives_of(rows: Array, points: Array) -> tuple[Array, Array]:
        return _derivatives(points, totals[rows], horizons[rows], partial(sums_of, rows))

    with np.errstate(all="ignore"):
        return maximise_each(values_of, derivatives_of, starts, low, high)
