"""Families of Lévy copulas. A new family is one class in this file."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from levycore.model.copulas.copula import LOG_RATIO_RANGE, LevyCopula
from levycore.model.family import parameter
from levycore.model.numerics import Array, log1mexp, softplus

# The range of δ that a fit of a Clayton copula searches.
CLAYTON_LIMITS = (0.02, 1e3)


@dataclass(frozen=True)
class Clayton(LevyCopula):
    """The Clayton Lévy copula, for any number of components.

    It is the paper's Example 1, and the counterpart for Lévy measures of Clayton's ordinary copula.
    Each further component adds a term to the sum.

        F(u, v) = (u^−δ + v^−δ)^(−1/δ)
        tail-dependence coefficient = 2^(−1/δ)

    Args:
        delta: δ > 0, with no unit. Dependence grows with it.

    References:
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214.
        Clayton, D. G. (1978). A model for association in bivariate life tables and its application
            in epidemiological studies of familial tendency in chronic disease incidence. Biometrika
            65, 141–151.

    Example:
        >>> round(lc.Clayton(2.0).common_rate(10.0, 10.0), 3)
        7.071
    """

    delta: float = parameter(1.5, 0.4, 8.0, limits=CLAYTON_LIMITS)
    max_dimension: ClassVar[float] = np.inf

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula, F = min(u, v)·(1 + r^δ)^(−1/δ), where r = min(u, v)/max(u, v)."""
        ratio_power = np.exp(-self.delta * np.abs(log_u - log_v))
        return np.minimum(log_u, log_v) - np.log1p(ratio_power) / self.delta

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional distribution function, ∂F/∂u = (1 + (u/v)^δ)^(−1 − 1/δ)."""
        return -(1 + 1 / self.delta) * softplus(self.delta * (log_u - log_v))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the density.

        ∂²F/∂u∂v = (1 + δ)/max(u, v)·r^δ·(1 + r^δ)^(−2 − 1/δ), where r = min(u, v)/max(u, v).
        """
        gap = self.delta * np.abs(log_u - log_v)
        log_leading = np.log1p(self.delta) - np.maximum(log_u, log_v) - gap
        return log_leading - (2 + 1 / self.delta) * np.log1p(np.exp(-gap))

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        """The log of the conditional quantile, v = u·(p^(−δ/(1 + δ)) − 1)^(−1/δ)."""
        exponent = -self.delta / (1 + self.delta)
        return log_u - np.log(np.expm1(log_p * exponent)) / self.delta

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        if count == 1:
            return super().draw_partners(log_u, count, rng)
        # Given a gamma frailty, the partners' (v/u)^−δ are independent exponentials.
        frailty = rng.standard_gamma(1 + 1 / self.delta, log_u.size)
        return [
            log_u - np.log(rng.standard_exponential(log_u.size) / frailty) / self.delta
            for _ in range(count)
        ]


@dataclass(frozen=True)
class Logistic(LevyCopula):
    """The logistic Lévy copula, for two components.

    The last term of F is the dependence function of Gumbel's logistic model of extreme values.

        F(u, v) = u + v − (u^δ + v^δ)^(1/δ)
        tail-dependence coefficient = 2 − 2^(1/δ)

    Args:
        delta: δ > 1, with no unit. Dependence grows with it.

    References:
        Gumbel, E. J. (1960). Distributions des valeurs extrêmes en plusieurs dimensions.
            Publications de l'Institut de Statistique de l'Université de Paris 9, 171–173.

    Example:
        >>> round(lc.Logistic(2.0).common_rate(10.0, 10.0), 3)
        5.858
    """

    delta: float = parameter(2.5, 1.4, 8.0, lower=1.0, limits=(1.001, 1e3))

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula.

        F = min(u, v)·(1 − ((1 + r^δ)^(1/δ) − 1)/r), where r = min(u, v)/max(u, v).
        """
        gap = np.minimum(np.abs(log_u - log_v), LOG_RATIO_RANGE)
        ratio = np.exp(-gap)
        excess = np.expm1(np.log1p(ratio**self.delta) / self.delta)
        return np.minimum(log_u, log_v) + np.log1p(-excess / ratio)

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional survival function, 1 − ∂F/∂u = (1 + (v/u)^δ)^(1/δ − 1)."""
        return (1 / self.delta - 1) * softplus(self.delta * (log_v - log_u))

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return log1mexp(self.complement_in_logs(log_u, log_v))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the density.

        ∂²F/∂u∂v = (δ − 1)/max(u, v)·r^(δ − 1)·(1 + r^δ)^(1/δ − 2), where r is as for F.
        """
        gap = np.abs(log_u - log_v)
        log_leading = np.log(self.delta - 1) - np.maximum(log_u, log_v) - (self.delta - 1) * gap
        return log_leading + (1 / self.delta - 2) * np.log1p(np.exp(-self.delta * gap))

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        """The log of the conditional quantile.

        v = u·(q − 1)^(1/δ), where q = (1 − p)^(δ/(1 − δ)).
        """
        log_q = log1mexp(log_p) * self.delta / (1 - self.delta)
        log_q_less_one = log_q + log1mexp(-log_q)
        return log_u + log_q_less_one / self.delta

    def _at_infinity(self, first: float, second: float) -> float:
        # With δ near 1, F nears this limit beyond the range of its formula.
        return min(first, second)


@dataclass(frozen=True)
class HuslerReiss(LevyCopula):
    """The Hüsler–Reiss Lévy copula, for two components.

    Given a jump's first tail level u, ln(v/u) is normal with mean a²/2 and variance a². Then
    u + v − F is the dependence function of Hüsler and Reiss's model of extreme values. With Φ the
    standard normal distribution function,

        F(u, v) = u·Φ(ln(v/u)/a − a/2) + v·Φ(ln(u/v)/a − a/2)
        tail-dependence coefficient = 2·Φ(−a/2)

    Args:
        a: Above 0, with no unit. Dependence falls as it grows.

    References:
        Hüsler, J. and Reiss, R.-D. (1989). Maxima of normal random vectors: between independence
            and complete dependence. Statistics & Probability Letters 7, 283–286.

    Example:
        >>> round(lc.HuslerReiss(1.0).common_rate(10.0, 10.0), 3)
        6.171
    """

    a: float = parameter(1.0, 0.2, 2.5, limits=(1e-3, 12.0))

    def _score(self, log_u: Array, log_v: Array) -> Array:
        """The normal score z = ln(v/u)/a − a/2, which is standard normal given u."""
        return (log_v - log_u) / self.a - self.a / 2

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula.

        F = u·∂F/∂u + v·∂F/∂v, by Euler's identity for a homogeneous function.
        """
        log_u_term = log_u + self.conditional_in_logs(log_u, log_v)
        log_v_term = log_v + self.conditional_in_logs(log_v, log_u)
        return np.logaddexp(log_u_term, log_v_term)

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional distribution function, ∂F/∂u = Φ(z)."""
        return special.log_ndtr(self._score(log_u, log_v))

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional survival function, 1 − ∂F/∂u = Φ(−z)."""
        return special.log_ndtr(-self._score(log_u, log_v))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the density, ∂²F/∂u∂v = exp(−z²/2)/(v·a·√(2π))."""
        score = self._score(log_u, log_v)
        return -(score**2) / 2 - log_v - np.log(self.a * np.sqrt(2 * np.pi))

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        """The log of the conditional quantile, v = u·exp(a·(Φ⁻¹(p) + a/2))."""
        return log_u + self.a * (special.ndtri_exp(log_p) + self.a / 2)


@dataclass(frozen=True)
class AliMikhailHaq(LevyCopula):
    """An Archimedean Lévy copula for two components, which is not homogeneous.

    Its generator, ln(1 + η/u), is adapted from the ordinary copula of Ali, Mikhail and Haq. The
    tail-dependence coefficient depends on the level: it falls from 1/2 for the most frequent jumps
    to 0 for the rarest.

        F(u, v) = uv/(u + v + η)
        tail-dependence coefficient at the level u = u/(2u + η)

    Args:
        eta: η, in jumps for a unit of time. Much rarer jumps are nearly independent; frequent ones
            follow Clayton(1).

    References:
        Ali, M. M., Mikhail, N. N. and Haq, M. S. (1978). A class of bivariate distributions
            including the bivariate logistic. Journal of Multivariate Analysis 8, 405–412.

    Example:
        >>> round(lc.AliMikhailHaq(5.0).common_rate(10.0, 10.0), 3)
        4.0
    """

    eta: float = parameter(5.0, 2.0, 20.0)
    homogeneous: ClassVar[bool] = False

    def _log_total(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula's denominator, u + v + η."""
        return np.logaddexp(np.logaddexp(log_u, log_v), np.log(self.eta))

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return log_u + log_v - self._log_total(log_u, log_v)

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional distribution function.

        ∂F/∂u = v/(u + v + η) · (v + η)/(u + v + η).
        """
        log_eta = np.log(self.eta)
        log_first_factor = -softplus(np.logaddexp(log_u, log_eta) - log_v)
        log_second_factor = -softplus(log_u - np.logaddexp(log_v, log_eta))
        return log_first_factor + log_second_factor

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the density, ∂²F/∂u∂v = (2uv + η·(u + v + η))/(u + v + η)³."""
        log_total = self._log_total(log_u, log_v)
        log_numerator = np.logaddexp(np.log(2) + log_u + log_v, np.log(self.eta) + log_total)
        return log_numerator - 3 * log_total

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        """The log of the conditional quantile v = (u + η)·w, for a quadratic's positive root w.

        With b = η/(u + η) − 2p, and D the discriminant,

            (1 − p)·w² + b·w − p = 0
            w = 2p/(|b| + √D) if b > 0, and otherwise (|b| + √D)/(2·(1 − p))

        Each form is free of cancellation where it is used.
        """
        log_eta = np.log(self.eta)
        log_scale = np.logaddexp(log_u, log_eta)
        eta_share = np.exp(log_eta - log_scale)
        u_share = np.exp(log_u - log_scale)
        p = np.exp(log_p)
        b = eta_share - 2 * p
        discriminant = eta_share**2 + 4 * p * u_share
        log_sum = np.log(np.abs(b) + np.sqrt(discriminant))
        log_w_if_positive = np.log(2) + log_p - log_sum
        log_w_otherwise = log_sum - np.log(2) - log1mexp(log_p)
        return log_scale + np.where(b > 0, log_w_if_positive, log_w_otherwise)


@dataclass(frozen=True)
class Independence(LevyCopula):
    """Independent components, of any number: they never jump together.

    All the copula's mass is at infinity, so F(u, ∞) = u and F(∞, v) = v. At finite levels,

        F(u, v) = 0
        tail-dependence coefficient = 0

    References:
        Cont, R. and Tankov, P. (2004). Financial Modelling with Jump Processes. Chapman & Hall/CRC.

    Example:
        >>> round(lc.Independence().common_rate(10.0, 10.0), 3)
        0.0
    """

    max_dimension: ClassVar[float] = np.inf

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return np.full(np.broadcast(log_u, log_v).shape, -np.inf)

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self.value_in_logs(log_u, log_v)

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        return np.full(np.broadcast(log_u, log_p).shape, np.inf)

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        return [np.full_like(log_u, np.inf)] * count


@dataclass(frozen=True)
class CompleteDependence(LevyCopula):
    """Completely dependent components, of any number: each jump has one tail level in them all.

    It is the upper bound of every Lévy copula.

        F(u, v) = min(u, v)
        tail-dependence coefficient = 1

    References:
        Cont, R. and Tankov, P. (2004). Financial Modelling with Jump Processes. Chapman & Hall/CRC.

    Example:
        >>> round(lc.CompleteDependence().common_rate(10.0, 10.0), 3)
        10.0
    """

    max_dimension: ClassVar[float] = np.inf

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return np.minimum(log_u, log_v)

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return np.where(log_v >= log_u, 0.0, -np.inf)

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        """The log of the conditional quantile: v = u for every p, in both arguments' shape."""
        return log_u + np.zeros_like(log_p)

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        return [log_u] * count
