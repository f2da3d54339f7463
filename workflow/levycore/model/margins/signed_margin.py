"""One Brownian motion on a clock, as a Lévy process whose jumps have either sign."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from levycore.model.margins.margin import Margin, has_transform
from levycore.model.margins.upward_jumps import UpwardJumps
from levycore.model.numerics import Array

# One value of a tail is below another if it is below this share of it, which allows for rounding.
CLEARLY_BELOW = 1 - 1e-9
# μ + σ²/2 counts as 0 within this share of μ.
ROUNDING = 1e-14


def _tail_falls_faster(margin: Margin, power: float) -> bool:
    """Whether the tail integral falls faster than x^−power, between the sizes 1e50 and 1e100."""
    farther = margin.tail(1e100) * 1e50**power
    return bool(farther < margin.tail(1e50) * CLEARLY_BELOW)


@dataclass(frozen=True)
class SignedMargin:
    """The Lévy triplet of X = location·t + μT + σW(T), for one clock T.

    Its small jumps are nearly symmetric. So even where their sizes have no finite sum, X is its
    `drift`, its `diffusion`, and the limit of the sum of its jumps beyond ±ε.
    """

    clock: Margin
    mu: float
    sigma: float
    location: float = 0.0

    def __str__(self) -> str:
        return str(self.sides[1])

    @cached_property
    def sides(self) -> dict[int, UpwardJumps]:
        """The tail integral of the jumps of each sign, by that sign."""
        upward = UpwardJumps(self.clock, self.mu, self.sigma)
        downward = UpwardJumps(self.clock, -self.mu, self.sigma) if self.mu else upward
        return {1: upward, -1: downward}

    @property
    def drift(self) -> float:
        """The drift of X for a unit of time, from its location and the clock's drift."""
        return self.location + self.mu * self.clock.drift

    @property
    def diffusion(self) -> float:
        """The variance in a unit of time of the Brownian motion that runs on the clock's drift."""
        return self.sigma**2 * self.clock.drift

    @property
    def jump_rate(self) -> float:
        return self.clock.jump_rate

    @property
    def mean_of_jumps(self) -> float:
        """The mean of the sum of the jumps in a unit of time."""
        if self.mu:
            return self.mu * self.clock.jump_moment(1)
        return self._odd_cumulant_if_symmetric(1)

    def inverse_tail(self, level: float) -> float:
        """A size that the jumps in each direction pass at half of this rate, or more."""
        return min(float(side.inverse_tail(level / 2)) for side in self.sides.values())

    def small_jump_moment(self, order: int, cut: Array) -> Array:
        """The moment of the small jumps, ∫ x^order ν(dx) between −cut and cut, for one cut.

        The two sides of an odd moment may be infinite. They are taken together, since the density
        against the direction of μ is exp(−2·|μx|/σ²) times that along it.
        """
        sign = -1 if self.mu < 0 else 1
        # Together they start as the next even power of x.
        even_order = order + order % 2
        sizes, rates = self.sides[sign].jumps_below(cut, even_order)
        other_less_one = np.expm1(-2 * abs(self.mu) * sizes / self.sigma**2)
        if order == even_order:
            return np.asarray(sizes**order * (2 + other_less_one) @ rates)
        return np.asarray(-sign * sizes**order * other_less_one @ rates)

    def _odd_cumulant_if_symmetric(self, order: int) -> float:
        """An odd cumulant where μ = 0: it is 0 if it exists, and else NaN."""
        is_finite = self.clock.jump_moment(order) < np.inf
        return 0.0 if is_finite or _tail_falls_faster(self.clock, order / 2) else np.nan

    def cumulant(self, order: int) -> float:
        """A cumulant of X(1), by Faà di Bruno's formula.

        Less the location, its cumulant function is the clock's, taken at μz + σ²z²/2.
        """
        mu = self.mu
        variance = self.sigma**2
        # For each order, the factor on each of the clock's cumulants.
        factors = {
            1: {1: mu},
            2: {1: variance, 2: mu**2},
            3: {2: 3 * mu * variance, 3: mu**3},
            4: {2: 3 * variance**2, 3: 6 * mu**2 * variance, 4: mu**4},
        }
        if order not in factors:
            raise ValueError(f"order must be 1, 2, 3 or 4, not {order!r}")
        from_location = self.location if order == 1 else 0.0
        if order % 2 == 1 and mu == 0:
            return self._odd_cumulant_if_symmetric(order) + from_location
        # A factor of 0 must not meet an infinite cumulant.
        terms = [factor * self.clock.cumulant(k) for k, factor in factors[order].items() if factor]
        return sum(terms) + from_location


def martingale_locations(margins: Sequence[SignedMargin], names: Sequence[str]) -> Array:
    """The locations that make each exp(X) a martingale.

    Each is ψ(−μ − σ²/2), for its clock's Laplace exponent ψ.
    """
    locations = []
    for k, margin in enumerate(margins):
        growth = margin.mu + margin.sigma**2 / 2
        if abs(growth) <= ROUNDING * abs(margin.mu):
            growth = 0.0
        if not has_transform([margin.clock], np.array([-growth])):
            name = names[k] if names else f"component {k}"
            raise ValueError(_no_martingale_message(name, growth, margin.clock.tail_decay))
        locations.append(margin.clock.laplace_exponent(-growth))
    return np.array(locations)


def _no_martingale_message(name: str, growth: float, decay: float) -> str:
    verdict = "on the edge of infinite" if math.isclose(growth, decay) else "infinite"
    if decay:
        remedy = f"below {decay:.6g}. If the returns are in percent, use plain log returns"
    else:
        remedy = "at most 0 on a clock with a heavy tail. Take a gamma or inverse Gaussian clock"
    return (
        f"no drift makes the price of {name} a martingale, since its exponential moment E exp(X) "
        f"is {verdict}: μ + σ²/2 is {growth:.6g}, and must be {remedy}"
    )
