"""The law of a weighted sum of two components whose jumps have either sign.

In each quadrant the sum's jumps are those of a sum of two clocks, which gives the rates U₊(j) and
U₋(j) of its jumps above j and below −j. Either may have no integral near 0, but their difference
has one. So the jumps' exponent is taken as

    z ∫ (U₊ + U₋)(j)·sin(zj) dj − iz ∫ (U₊ − U₋)(j)·cos(zj) dj
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from levycore.model.laws.clock_sum import tail_of_sum
from levycore.model.laws.from_tail import (
    edges_for_finitely_many,
    sizes_until_negligible,
    tabulated,
)
from levycore.model.laws.inversion import LocalError
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import (
    QUADRATURE_REACH,
    rate_of_any_jump,
    revival,
    transform_of,
    weighted_mean,
)
from levycore.model.margins.signed_margin import SignedMargin
from levycore.model.numerics import Array
from levycore.model.processes.levy_measure import Orthant

# The difference of the two tails is lost in their errors where j·U(j) is this many times the scale.
MOST_VARIATION = 1e3
# The jumps below the table count by their variance alone, which holds while z·j is this small.
SMALL_PHASE = 1e-3


class _Jumps:
    """The sum's jumps in the time t. `scale` is about the width of its law."""

    def __init__(
        self, quadrants: Sequence[Orthant], w: Array, t: float, scale: float, mean: float
    ) -> None:
        self._quadrants = quadrants
        self._w = w
        self._t = t
        sizes = sizes_until_negligible(self._bound_at, scale, has_a_mean=np.isfinite(mean))
        crowded = sizes[(sizes < scale) & (sizes * self._bound_at(sizes) > MOST_VARIATION * scale)]
        self._symmetric_below = crowded.max(initial=0)
        if all(side.jump_rate < np.inf for side in quadrants[0].margins):
            self._table = tabulated(self._sum_and_difference, edges_for_finitely_many(sizes), scale)
            self._tiny_variance = 0.0
            self.highest_frequency = QUADRATURE_REACH / scale
        else:
            self._table = tabulated(self._sum_and_difference, sizes, scale)
            self._tiny_variance = self._variance_below(sizes[0])
            self.highest_frequency = SMALL_PHASE / sizes[0]
        self.error = self._table.error
        # The mean of the jumps whose difference is left out.
        self._drift = 0.0
        if crowded.size and np.isfinite(mean):
            self._drift = mean - self._table.integrals(np.zeros(1))[0, 1].real
        elif crowded.size:
            self._drift = self._mean_below(self._symmetric_below)
            self.error += abs(self._drift) / scale

    def _bound_at(self, sizes: Array) -> Array:
        """An upper bound on the expected number of the sum's jumps beyond each size.

        For the sum to pass a size, one of its terms must pass half of it.
        """
        bounds = [
            quadrant.share * side.tail(sizes / (2 * abs(weight)))
            for quadrant in self._quadrants
            for side, weight in zip(quadrant.margins, self._w)
        ]
        return self._t * np.sum(bounds, axis=0)

    def _upward(self, w: Array, j: Array) -> Array:
        tails = [
            share * tail_of_sum(sides, copula, w * signs, j)
            for share, signs, sides, copula in self._quadrants
        ]
        return self._t * np.sum(tails, axis=0)

    def _sum_and_difference(self, j: Array) -> Array:
        upward = self._upward(self._w, j)
        downward = self._upward(-self._w, j)
        return np.array([upward + downward, (upward - downward) * (j >= self._symmetric_below)])

    def _power_at(self, size: float) -> float:
        """The α with which U₊ + U₋ falls as j^−α at a tiny size. U₊ − U₋ then goes as j^(1 − α)."""
        at_size, at_double = self._sum_and_difference(np.array([size, 2 * size]))[0]
        return float(np.log2(at_size / at_double)) if at_double > 0 else 0.0

    def _variance_below(self, size: float) -> float:
        """The variance of the jumps below a tiny size: 2 ∫ j·(U₊ + U₋)(j) dj."""
        [[total], _] = self._sum_and_difference(np.array([size]))
        return float(2 * size**2 * total / (2 - self._power_at(size)))

    def _mean_below(self, size: float) -> float:
        """The mean of the jumps below a tiny size: ∫ (U₊ − U₋)(j) dj."""
        [_, [difference]] = self._sum_and_difference(np.array([size]))
        return float(size * difference / (2 - self._power_at(size)))

    def exponent(self, z: Array) -> Array:
        of_sum, of_difference = self._table.integrals(z).T
        real = z * of_sum.imag + self._tiny_variance * z**2 / 2
        return np.asarray(real - 1j * z * (of_difference.real + self._drift))


def law_of_signed_pair(
    margins: Sequence[SignedMargin],
    quadrants: Sequence[Orthant],
    w: Array,
    t: float,
    scale: float,
    variance: Callable[[], float],
) -> Law:
    """The law of w·X(t), for weights that are not 0. `scale` is a first guess at its width."""
    mean = t * weighted_mean(w, [margin.mean_of_jumps for margin in margins])
    diffusion = t * w**2 @ [margin.diffusion for margin in margins]
    jumps = _Jumps(quadrants, w, t, scale, mean)
    rate = sum(one.share * rate_of_any_jump(one.margins, one.copula) for one in quadrants)
    clocks = [margin.clock for margin in margins]
    slopes = w * [margin.mu for margin in margins]
    volatilities = w * [margin.sigma for margin in margins]
    transform = transform_of(
        lambda z: jumps.exponent(z) + diffusion * z**2 / 2,
        expected_jumps=np.inf if diffusion else t * rate,
        mean=mean,
        size=scale,
        revives_until=revival(clocks, t, slopes, volatilities),
    )
    frequency = transform.frequency
    if frequency > SMALL_PHASE * jumps.highest_frequency:
        # Over a very short time, the transform has not begun to fall where the table ends.
        frequency = 1 / scale
    transform = replace(
        transform,
        frequency=frequency,
        reach=jumps.highest_frequency / frequency,
        errors=(LocalError(0.0, jumps.error),),
    )
    shift = t * float(w @ [margin.drift for margin in margins])
    return Law(transform, shift, sign=0, variance=variance)
