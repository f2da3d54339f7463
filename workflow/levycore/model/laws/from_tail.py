"""The exponent and the moments of upward jumps, from their tail integral U alone.

    exponent(s) = s ∫ U(x)·exp(−sx) dx        moment(k) = k ∫ U(x)·x^(k − 1) dx

Where U has a kink, or falls to 0 as at a policy's limit, the transform has a wave (waves.py). The
jumps between two kinks are then split between those two by a smooth step χ, a partition of unity,
so that each piece has one kink alone. At the distance d above a kink c, or below it, that wave's
amplitude gains

    ∫ U(c ± d)·(iz·χ(d) ± χ′(d))·exp(±izd) dd
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.laws.inversion import LocalError, Transform
from levycore.model.laws.oscillatory import (
    Panels,
    PanelValues,
    bisect_panels,
    gauss_nodes,
    legendre_coefficients,
    truncation_error,
)
from levycore.model.laws.portfolio import QUADRATURE_REACH
from levycore.model.laws.waves import WaveCoefficients, Waves
from levycore.model.numerics import Array
from levycore.model.quadrature import piecewise_rule, refine

Tail = Callable[[Array], Array]

TAIL_TOLERANCE = 1e-10
NEGLIGIBLE_TAIL = TAIL_TOLERANCE / 100
MOST_PANELS = 600
# The first edges of the panels, as multiples of a scale. With finitely many jumps the tail is flat
# near 0, and needs none of this many.
EDGES = 2.0 ** np.arange(-50, 250)
EDGES_NEAR_ZERO = 48
# Tiny jumps matter by their sum, and large ones by their rate. So below the scale, a panel's error
# is weighted by this power of its size. It is relative where this share of the tail passes 1.
SMALL_SIZE_POWER = 0.75
SHARE_OF_TAIL = 1e-2
# The step χ is erfc(this·(u − 1/2))/2 over u from 0 to 1, and this many panels start to follow it.
STEEPNESS = 11.0
PANELS_OF_A_STEP = 4
# A power tail is read between the last node of a quadrature and this share of it.
FAR_SHARE = 1e-3


class Tabulated(NamedTuple):
    """Functions of the size, as panels, and the error that they give an exponent."""

    panels: Panels
    error: float

    def integrals(self, z: Array) -> Array:
        """The Fourier integrals ∫ f(x)·exp(izx) dx, as (z, function)."""
        return self.panels.fourier(-z, open_ended=True)

    def exponent(self, z: Array) -> Array:
        """The characteristic exponent of jumps whose tail integral is the first function."""
        return -1j * z * self.integrals(z)[:, 0]


def tabulated(functions_at: Tail, edges: Array, scale: float) -> Tabulated:
    """A tail integral as Legendre series on panels, which are bisected from these `edges`.

    `functions_at` gives a tail at some sizes, or that and further functions as rows.
    """

    def sample(low: Array, high: Array) -> PanelValues:
        x = gauss_nodes(low, high)
        values = functions_at(x.ravel()).reshape(-1, *x.shape).swapaxes(0, 1)
        tail = values[:, 0]
        importance = np.minimum(1, (high / scale) ** SMALL_SIZE_POWER)
        unit = np.maximum(1, tail[:, 0] * SHARE_OF_TAIL)
        return PanelValues(low, high, values, truncation_error(tail) * importance / unit)

    found = bisect_panels(edges, sample, TAIL_TOLERANCE, MOST_PANELS)
    series = legendre_coefficients(found.values)
    panels = Panels(found.low, found.high, np.zeros(found.low.size), series)
    return Tabulated(panels, float(found.errors.sum()))


def sizes_until_negligible(bound_at: Tail, scale: float, has_a_mean: bool) -> Array:
    """Doubling sizes, up to the first at which a bound on the tail is negligible."""
    sizes = EDGES * scale
    bound = bound_at(sizes)
    if has_a_mean:
        # The tail's part in the mean must be negligible too.
        bound = bound * np.maximum(1, EDGES)
    negligible = np.flatnonzero(~(bound > NEGLIGIBLE_TAIL))
    return sizes[: negligible[0] + 1] if negligible.size else sizes


def edges_for_finitely_many(sizes: Array) -> Array:
    return np.append(0, sizes[min(EDGES_NEAR_ZERO, sizes.size - 1) :])


def moment_of(tail: Tail, order: float, breaks: Sequence[float], largest: float = np.inf) -> float:
    """The moment ∫ x^order ν(dx), which must be finite, from the tail integral.

    A power tail may hold much of it beyond the last node.
    """

    def estimate(step: float) -> Array:
        log_sizes, weights = piecewise_rule(largest, breaks, step)
        sizes = np.exp(log_sizes)
        terms = order * sizes ** (order - 1) * tail(sizes)
        if largest < np.inf:
            return np.asarray(terms @ weights)
        last = sizes.argmax()
        nearer, farthest = tail(sizes[last] * np.array([FAR_SHARE, 1]))
        beyond = 0.0
        if farthest > 0:
            index = np.log(farthest / nearer) / np.log(FAR_SHARE)
            beyond = terms[last] * (sizes[last] / (index - order) - weights[last] / 2)
        return np.asarray(terms @ weights + beyond)

    return float(refine(estimate))


class KinkedJumps(NamedTuple):
    """Finitely many jumps, whose `tail` is smooth between its `kinks`.

    Attributes:
        rate: That of all the jumps.
        kinks: In rising order. The last is the largest size, which may be infinite.
        rate_of_largest: That of the jumps that have exactly that size.
        scale: A typical size.
    """

    tail: Tail
    rate: float
    kinks: Sequence[float]
    rate_of_largest: float
    scale: float


class _TailPiece(NamedTuple):
    """The jumps that go with a `kink`, from above it (`direction` 1) or from below (−1)."""

    kink: float
    direction: int
    table: Tabulated


def _tail_piece(tail: Tail, kink: float, direction: int, width: float, edges: Array) -> _TailPiece:
    """The piece of the tail on one side of a kink, which the step χ ends within this `width`.

    With an infinite `width` there is no next kink, and so no step.
    """

    def functions_at(distances: Array) -> Array:
        values = tail(kink + direction * distances)
        if width == np.inf:
            return np.array([values, np.zeros(values.size)])
        scores = STEEPNESS * (distances / width - 1 / 2)
        slopes = -STEEPNESS / width / np.sqrt(np.pi) * np.exp(-(scores**2))
        return np.array([values * special.erfc(scores) / 2, values * direction * slopes])

    return _TailPiece(kink, direction, tabulated(functions_at, edges, edges[1]))


def _tail_pieces(jumps: KinkedJumps, t: float, has_a_mean: bool) -> list[_TailPiece]:
    def tail(x: Array) -> Array:
        return t * jumps.tail(x)

    # Rare jumps need as many digits as frequent ones.
    sizes = sizes_until_negligible(
        lambda x: tail(x) / min(t * jumps.rate, 1), jumps.scale, has_a_mean
    )
    doubling = edges_for_finitely_many(sizes)
    kinks = [0.0, *(kink for kink in jumps.kinks if kink <= sizes[-1])]
    pieces = []
    for low, high in pairwise(kinks):
        width = high - low
        even = np.linspace(0, width, PANELS_OF_A_STEP + 1)
        from_low = np.union1d(doubling[doubling < even[1]], even)
        pieces.append(_tail_piece(tail, low, 1, width, from_low))
        pieces.append(_tail_piece(tail, high, -1, width, even))
    if kinks[-1] < jumps.kinks[-1]:
        pieces.append(_tail_piece(tail, kinks[-1], 1, np.inf, doubling))
    return pieces


def with_kinks(plain: Transform, jumps: KinkedJumps, weight: float, t: float) -> Transform:
    """The transform of `weight` times the sum of the jumps.

    `plain`, the same transform without its waves, gives it its mean and scale.
    """
    pieces = _tail_pieces(jumps, t, has_a_mean=bool(np.isfinite(plain.mean)))
    kinks = sorted({piece.kink for piece in pieces})

    def integrals(z: Array) -> list[Array]:
        return [piece.table.integrals(piece.direction * z) for piece in pieces]

    def exponent(z: Array) -> Array:
        z = weight * z
        shifted = [
            np.exp(1j * z * piece.kink) * found[:, 0] for piece, found in zip(pieces, integrals(z))
        ]
        return np.asarray(-1j * z * np.sum(shifted, axis=0))

    def coefficients(z: Array) -> WaveCoefficients:
        z = weight * z
        amplitudes = np.zeros((z.size, len(kinks)), complex)
        for piece, found in zip(pieces, integrals(z)):
            amplitudes[:, kinks.index(piece.kink)] += 1j * z * found[:, 0] + found[:, 1]
        return WaveCoefficients(-amplitudes[:, 0], amplitudes[:, 1:])

    sizes = np.array(kinks[1:])
    exact = t * jumps.rate_of_largest * (sizes == jumps.kinks[-1])
    limit = WaveCoefficients(np.array([t * jumps.rate]), exact[None]) if exact.any() else None
    return replace(
        plain,
        exponent=exponent,
        reach=QUADRATURE_REACH,
        errors=(LocalError(0.0, sum(piece.table.error for piece in pieces)),),
        waves=Waves(weight * sizes, coefficients, limit) if sizes.size else None,
    )
