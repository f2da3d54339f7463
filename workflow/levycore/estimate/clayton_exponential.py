"""The likelihood in closed form, with its derivatives, for the paper's own case.

It is the paper's (22), for n common jumps (xᵢ, yᵢ) in the time T:

    L = ((1 + δ)·θ₁θ₂·(λ₁λ₂)^(δ+1))ⁿ · exp(−λ∥·T − (1 + δ)·(θ₁ Σxᵢ + θ₂ Σyᵢ))
        · ∏ (λ₁^δ·exp(−θ₁δxᵢ) + λ₂^δ·exp(−θ₂δyᵢ))^(−1/δ − 2)

It only makes that case quick, for studies that fit it thousands of times. A test holds it to the general form.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from levycore.estimate.likelihood import JumpLikelihood
from levycore.model.numerics import Array, softplus

BLOCK = 2**14
DIAGONAL = np.diag_indices(5)


class ClaytonExponentialLikelihood(JumpLikelihood):
    """Common jumps, Clayton copula, exponential sizes, at the point (ln θ1, ln θ2, ln δ, r, s).

    With w = δ(r − θ1·x + θ2·y), a jump's log intensity is
    ln θ1θ2(1 + δ) + s + softplus(δr)/δ − θ1·x + w − (2 + 1/δ)·softplus(w).
    w is linear in (1, x, y), so a few sums against that basis give every derivative.
    """

    _latest: tuple[list[float], tuple[float, Array, Array]] | None = None

    @cached_property
    def _basis(self) -> Array:
        return np.vstack([np.ones(self.n), *self.sizes])

    @cached_property
    def _totals(self) -> Array:
        return self._basis.sum(axis=1)

    def _sums(self, slopes: Array) -> tuple[float, Array, Array]:
        """Σ softplus(w), and its gradient and Hessian in the slopes of w."""
        # The search asks for the value, and then for the derivatives at the same point.
        if self._latest and self._latest[0] == slopes.tolist():
            return self._latest[1]
        total, first, second = 0.0, np.zeros(3), np.zeros((3, 3))
        for start in range(0, self.n, BLOCK):
            basis = self._basis[:, start : start + BLOCK]
            w = slopes @ basis
            soft = softplus(w)
            logistic = np.exp(w - soft)
            total += float(soft.sum())
            first += basis @ logistic
            second += (basis * (logistic * (1 - logistic))) @ basis.T
        self._latest = slopes.tolist(), (total, first, second)
        return total, first, second

    @staticmethod
    def _slopes(point: Array) -> tuple[float, float, Array]:
        """θ1, δ, and the slopes of w."""
        theta1, theta2, delta = np.exp(point[:3]).tolist()
        return theta1, delta, delta * np.array([point[3], -theta1, theta2])

    def value(self, point: Array) -> float:
        theta1, delta, slopes = self._slopes(point)
        shared = point[0] + point[1] + point[4] + math.log1p(delta) + np.logaddexp(0, slopes[0]) / delta
        varying = slopes @ self._totals - theta1 * self._totals[1] - (2 + 1 / delta) * self._sums(slopes)[0]
        return float(self.n * shared + varying - self.horizon * math.exp(point[4]))

    def derivatives(self, point: Array) -> tuple[Array, Array]:
        theta1, delta, slopes = self._slopes(point)
        ratio, expected, n = float(point[3]), self.horizon * math.exp(point[4]), self.n
        z, power = delta * ratio, 2 + 1 / delta
        soft, logistic, spread = self._sums(slopes)
        moves = np.array([[0, slopes[1], 0], [0, 0, slopes[2]], slopes, [delta, 0, 0], [0, 0, 0]])
        through_w = moves @ (self._totals - power * logistic)
        chance = float(special.expit(z))
        bend, by_delta = chance * (1 - chance), ratio * chance - float(np.logaddexp(0, z)) / delta
        linear = theta1 * self._totals[1]

        direct = [n - linear, n, soft / delta + n * (by_delta + delta / (1 + delta)), n * chance, n - expected]
        hessian = -power * moves @ spread @ moves.T
        crossed = through_w + moves @ logistic / delta
        crossed[3] += n * z * bend
        hessian[2] += crossed
        hessian[:, 2] += crossed
        each_jump = ratio * z * bend - by_delta + delta / (1 + delta) ** 2
        delta_twice = n * each_jump - soft / delta - through_w[2]
        theta_twice, ratio_twice = (through_w[0] - linear, through_w[1]), n * delta * bend
        hessian[DIAGONAL] += [*theta_twice, delta_twice, ratio_twice, -expected]
        return through_w + direct, hessian
