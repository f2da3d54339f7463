"""A user's own homogeneous Lévy copula, from one function: the paper's Example 2.

All its formulas come from the function's two slopes. `homogeneous_slopes` takes those, and says
what a slope's distance, reach and rise are. `homogeneous_checks` refuses an unfit function.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.homogeneous_checks import (
    grid_of_ratios,
    require_accurate_extrapolation,
    require_homogeneous,
    require_positive_values,
    require_smooth_copula,
)
from levycore.model.copulas.homogeneous_slopes import ExtrapolatedSlope, Slope
from levycore.model.family import Domain
from levycore.model.numerics import SMALLEST, AccuracyWarning, Array, log1mexp, require_number

# A rising slope has converged if its values at these shares of its rise agree to the tolerance.
CONVERGENCE_POINTS = np.array([0.9, 1.0])
CONVERGENCE_TOLERANCE = 1e-6
# Below exp of this, about 1e-7, the subtraction in 1 − ∂F/∂u has lost too many digits.
LOG_LEAST_COMPLEMENT = -16


def _tilted_harmonic(u: Array, v: Array, tilt: float) -> Array:
    """An asymmetric example copula: a weighted sum of two that are tilted opposite ways."""
    # This share keeps the margins uniform.
    share = (tilt**2 - 1) / (tilt**2 - 1 / tilt)
    first_form = share * u * v / (tilt * u + v)
    second_form = (1 - share) * u * v / (u / tilt**2 + v)
    return first_form + second_form


@dataclass(frozen=True)
class HomogeneousCopula(LevyCopula):
    """Your own Lévy copula for two components, from one smooth, homogeneous function.

    It is the paper's Example 2.

        F(ku, kv) = k·F(u, v) for all k > 0
        tail-dependence coefficient = F(1, 1)

    It need not be symmetric. If F(u, v)/u stays below 1 as v grows, the other jumps are single.

    Args:
        function: `F(u, v, **parameters)`, where u, v and F are rates of jumps. Write it with
            numpy's arithmetic: it is differentiated by giving it complex arrays.
        parameters: Numbers by name, which fits estimate. One given as positive stays so; one given
            as 0 or less may take any sign.

    Raises:
        ValueError: The function is no Lévy copula, or has a kink, as min(u, v) does.

    References:
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214.

    Example:
        >>> own = lc.HomogeneousCopula(lambda u, v, share: share * u * v / (u + v), {"share": 0.7})
        >>> round(own.common_rate(10.0, np.inf), 9)
        7.0
    """

    function: Callable[..., Array]
    parameters: Mapping[str, float] = field(default_factory=dict, hash=False)
    # Whether this copula is (u, v) ↦ function(v, u).
    _transposed: bool = field(default=False, kw_only=True, repr=False)
    # The parameters that may take any sign. They stay so when a fit moves them above 0.
    _signed: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        values = {name: require_number(name, value) for name, value in self.parameters.items()}
        if not np.all(np.isfinite(list(values.values()))):
            raise ValueError(f"the parameters must be finite, not {values}")
        object.__setattr__(self, "parameters", values)
        signed = [name for name, value in values.items() if value <= 0 or name in self._signed]
        object.__setattr__(self, "_signed", tuple(signed))

        require_positive_values(self._call)
        require_homogeneous(self._call)
        log_ratios = grid_of_ratios(self._call)
        require_smooth_copula(self._call, log_ratios)
        require_accurate_extrapolation(self._extrapolated_slope(along_u=True), log_ratios)
        require_accurate_extrapolation(self._extrapolated_slope(along_u=False), log_ratios)

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(_tilted_harmonic, {"tilt": 3.0})]

    @property
    def domains(self) -> dict[str, Domain]:
        any_sign = Domain(lower=-np.inf)
        positive = Domain(lower=0.0)
        return {name: any_sign if name in self._signed else positive for name in self.parameters}

    @property
    def params(self) -> dict[str, float]:
        return dict(self.parameters)

    def with_params(self, params: Mapping[str, float]) -> Self:
        return replace(self, parameters={**self.parameters, **params})

    def swapped(self) -> LevyCopula:
        return replace(self, _transposed=not self._transposed)

    def _call(self, u: Array, v: Array) -> Array:
        """The copula's value F(u, v), straight from the user's function."""
        if self._transposed:
            u, v = v, u
        return np.asarray(self.function(u, v, **self.parameters))

    def _slope(self, along_u: bool) -> Slope:
        return Slope(self._call, along_u)

    @cached_property
    def _reach(self) -> dict[bool, float]:
        """How far each slope is accurate on the side where it fades, by `along_u`."""
        return {along_u: self._slope(along_u).find_reach() for along_u in (True, False)}

    @cached_property
    def _rise(self) -> dict[bool, float]:
        """How far each slope is accurate on the side where it rises, by `along_u`."""
        return {
            along_u: self._slope(along_u).find_rise(other_reach=self._reach[not along_u])
            for along_u in (True, False)
        }

    def _extrapolated_slope(self, along_u: bool) -> ExtrapolatedSlope:
        return ExtrapolatedSlope(self._slope(along_u), self._reach[along_u], self._rise[along_u])

    def _at_infinity(self, first: float, second: float) -> float:
        """F's limit where one level is infinite: the other, times the limit of its slope."""
        along_u = first < second
        distances = -self._rise[along_u] * CONVERGENCE_POINTS
        nearer, farthest = np.exp(self._slope(along_u).log_at_distance(distances))
        converged = abs(farthest - nearer) < CONVERGENCE_TOLERANCE * farthest
        if not converged:
            message = (
                "the function has not settled at the farthest levels, so its limit may lie above "
                f"{farthest:.4g}·u"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=4)
        return min(first, second) * min(float(farthest), 1.0)

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula.

        F = u·∂F/∂u + v·∂F/∂v, by Euler's identity, and at most min(u, v).
        """
        log_ratio = log_v - log_u
        log_u_term = log_u + self._extrapolated_slope(along_u=True).log_at_ratio(log_ratio)
        log_v_term = log_v + self._extrapolated_slope(along_u=False).log_at_ratio(log_ratio)
        return np.minimum(np.logaddexp(log_u_term, log_v_term), np.minimum(log_u, log_v))

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._extrapolated_slope(along_u=True).log_at_ratio(log_v - log_u)

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional survival function, 1 − ∂F/∂u.

        Where the subtraction loses its digits, the density is integrated from v to infinity
        instead. If ∂F/∂v falls as (v/u)^−d there, that gives

            1 − ∂F/∂u = (v/u)·∂F/∂v·d/(d − 1)
        """
        log_ratio = np.asarray(log_v - log_u)
        log_complement = np.array(log1mexp(self.conditional_in_logs(log_u, log_v)))
        cancels = (log_complement < LOG_LEAST_COMPLEMENT) & (log_ratio > 0)
        log_slope, decay = self._extrapolated_slope(along_u=False).tail(log_ratio[cancels])
        factor = decay / np.maximum(decay - 1, SMALLEST)
        log_integral = log_ratio[cancels] + log_slope + np.log(factor)
        log_complement[cancels] = np.minimum(log_integral, LOG_LEAST_COMPLEMENT)
        return log_complement

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the density, ∂²F/∂u∂v = slope·(its rate of decay)/min(u, v).

        The slope is that along the larger level, which fades. The other has lost its digits near 1.
        """
        distance = np.abs(log_v - log_u)
        log_u_slope, u_decay = self._extrapolated_slope(along_u=True).tail(distance)
        log_v_slope, v_decay = self._extrapolated_slope(along_u=False).tail(distance)
        from_u = log_u_slope + np.log(u_decay)
        from_v = log_v_slope + np.log(v_decay)
        return np.where(log_v < log_u, from_u, from_v) - np.minimum(log_u, log_v)
