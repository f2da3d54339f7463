"""The law of sizes that lie above a threshold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from levycore.model.family import Domain
from levycore.model.margins.jump_law import LARGEST_SIZE, JumpLaw
from levycore.model.margins.margin import CompoundPoisson, Margin
from levycore.model.numerics import Array, require_number
from levycore.model.quadrature import refine, tanh_sinh_rule

NOT_FOR_FITS = (
    "Shifted is built from parts, and is no family to fit. For sizes above a threshold, give "
    "fit_jumps the family of the excess as jumps=, and the threshold as threshold="
)


def checked_threshold(name: str, value: float) -> float:
    """A finite number of 0 or more, as a float."""
    number = require_number(name, value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and 0 or more, not {number:g}")
    return number


@dataclass(frozen=True)
class Shifted(JumpLaw):
    """The law of a size that is a threshold u plus an excess Y, as of a large insurance loss.

    `fit_jumps` gives it when it has a `threshold`. Its parameters are those of the excess.

        P(size > x) = P(Y > x − u), which is 1 for x ≤ u
        E[size^k] = E[(u + Y)^k]
        E exp(−s·size) = exp(−s·u)·E exp(−s·Y)

    Args:
        excess: The law of Y.
        threshold: u, which is 0 or more, in the units of the sizes.

    References:
        McNeil, A. J. (1997). Estimating the tails of loss severity distributions using extreme
            value theory. ASTIN Bulletin 27, 117–137.

    Example:
        >>> law = lc.Shifted(lc.GeneralisedPareto(0.5, 3.0), threshold=10.0)
        >>> law.moment(1), law.moment(2)
        (16.0, inf)
    """

    excess: JumpLaw
    threshold: float

    def __post_init__(self) -> None:
        if not isinstance(self.excess, JumpLaw):
            raise TypeError(
                f"Shifted: excess must be a jump law such as Exponential(0.3), not {self.excess!r}"
            )
        if isinstance(self.excess, Shifted):
            raise TypeError("Shifted: the excess is shifted already, so add the two thresholds")
        threshold = checked_threshold("Shifted: threshold", self.threshold)
        object.__setattr__(self, "threshold", threshold)

    @classmethod
    def examples(cls) -> list[Self]:
        """An empty list, since no search starts from this law."""
        return []

    @classmethod
    def guess(cls, sample: Array) -> Self:
        raise TypeError(NOT_FOR_FITS)

    @property
    def domains(self) -> dict[str, Domain]:
        return self.excess.domains

    @property
    def params(self) -> dict[str, float]:
        return self.excess.params

    def with_params(self, params: Mapping[str, float]) -> Self:
        return replace(self, excess=self.excess.with_params(params))

    @property
    def largest(self) -> float:
        return self.threshold + self.excess.largest

    def _excess_at(self, x: Array) -> Array:
        """The excess x − u. At or below u, where a law need not be defined, 1 stands in for it."""
        return np.where(x <= self.threshold, 1.0, x - self.threshold)

    def log_pdf(self, x: Array) -> Array:
        return np.where(x <= self.threshold, -np.inf, self.excess.log_pdf(self._excess_at(x)))[()]

    def log_sf(self, x: Array) -> Array:
        return np.where(x <= self.threshold, 0.0, self.excess.log_sf(self._excess_at(x)))[()]

    def size_at(self, hazard: Array) -> Array:
        # A margin asks for the hazard 0 where it has no jump, so that size is 0 and not u.
        return np.where(hazard <= 0, 0.0, self.threshold + self.excess.size_at(hazard))[()]

    def moment(self, order: float) -> float:
        if not self.threshold:
            return self.excess.moment(order)
        if order >= 0 and self.excess.moment(order) == math.inf:
            return math.inf
        if order >= 0 and float(order).is_integer():
            return self._integer_moment(int(order))
        return self._moment_by_quadrature(order)

    def _integer_moment(self, order: int) -> float:
        """The raw moment of an integer order, by the binomial theorem."""
        return sum(
            math.comb(order, k) * self.threshold ** (order - k) * self.excess.moment(k)
            for k in range(order + 1)
        )

    def _moment_by_quadrature(self, order: float) -> float:
        """The raw moment of any order, as an integral over p = P(Y > y).

        A heavy tail may hold much of a positive moment beyond the last node. So E[Y^k], which is
        known, is taken out, and what is left grows only as Y^(k − 1).
        """
        known = self.excess.moment(order) if order > 0 else 0.0

        def estimate(step: float) -> Array:
            log_p, weights = tanh_sinh_rule(step)
            with np.errstate(over="ignore", divide="ignore"):
                excesses = np.minimum(self.excess.size_at(-log_p), LARGEST_SIZE)
                powers = (self.threshold + excesses) ** order
                if order > 0:
                    powers *= -np.expm1(-order * np.log1p(self.threshold / excesses))
            return np.asarray(known + powers @ weights)

        return float(refine(estimate))

    def one_minus_laplace(self, s: Array) -> Array:
        """One minus the Laplace transform: 1 − exp(−s·u)·E exp(−s·Y).

        The form used keeps its digits at a small s.
        """
        exponent = -self.threshold * np.asarray(s)
        return np.exp(exponent) * self.excess.one_minus_laplace(s) - np.expm1(exponent)


def threshold_of(margin: Margin) -> float:
    """The threshold of a margin's jumps, or 0 if they have none."""
    if isinstance(margin, CompoundPoisson) and isinstance(margin.jumps, Shifted):
        return margin.jumps.threshold
    return 0.0


def excesses_of(margin: Margin) -> Margin:
    """The margin whose jumps are this one's, less their threshold. It has no drift."""
    if isinstance(margin, CompoundPoisson) and isinstance(margin.jumps, Shifted):
        return CompoundPoisson(margin.rate, margin.jumps.excess)
    return replace(margin, drift=0.0)
