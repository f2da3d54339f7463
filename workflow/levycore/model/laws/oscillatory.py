"""Fourier integrals of functions that are smooth on panels, in the manner of Filon (1928).

On each panel the function is a Legendre series, whose integral against exp(−izx) is exact:

    ∫ Pₙ(u)·exp(−iωu) du = 2(−i)ⁿ·jₙ(ω),   for u from −1 to 1 and the spherical Bessel function jₙ

So the cost does not grow with x, and panels may grow geometrically to follow a slow decay or a
singular end.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from levycore.model.numerics import Array

TERMS = 16
_ORDERS = np.arange(TERMS)
NODES, _WEIGHTS = legendre.leggauss(TERMS)
_TO_SERIES = legendre.legvander(NODES, TERMS - 1) * _WEIGHTS[:, None] * (_ORDERS + 0.5)
_PHASES = 2 * (-1j) ** _ORDERS

# For a small ω, jₙ comes from the formula above, by the positive half of a finer rule.
_FINE_NODES, _FINE_WEIGHTS = (whole[TERMS:] for whole in legendre.leggauss(2 * TERMS))
_FINE_BASIS = legendre.legvander(_FINE_NODES, TERMS - 1) * _FINE_WEIGHTS[:, None]
_SIGNS = np.resize([1.0, 1.0, -1.0, -1.0], TERMS)

# Beyond this phase, rounding would outweigh what a panel adds to the first three terms of the
# asymptotic series.
FARTHEST_PHASE = 1e5
# Each Legendre polynomial at the end of its panel, with its first two derivatives.
_AT_END = np.array([legendre.legval(1.0, legendre.legder(np.eye(TERMS), k)) for k in range(3)])
# Pairs of a point and a panel.
PAIRS_AT_ONCE = 2**15
# A function that is singular at 0 needs many steps toward it, so each divides the panel by this.
STEP_TOWARD_ZERO = 4


def _spherical_bessel(omega: Array) -> Array:
    """The spherical Bessel functions j₀ to j₁₅, along a new last axis.

    scipy's function takes ten times as long.
    """
    values = np.empty((omega.size, TERMS))
    small = np.abs(omega) <= TERMS
    angles = np.multiply.outer(omega[small], _FINE_NODES)
    values[small, 0::2] = np.cos(angles) @ _FINE_BASIS[:, 0::2] * _SIGNS[0::2]
    values[small, 1::2] = np.sin(angles) @ _FINE_BASIS[:, 1::2] * _SIGNS[1::2]
    if not small.all():
        # The upward recurrence is stable where the argument exceeds the order.
        large = omega[~small]
        j0 = np.sin(large) / large
        j1 = (j0 - np.cos(large)) / large
        j = [j0, j1]
        for n in range(1, TERMS - 1):
            j.append((2 * n + 1) / large * j[n] - j[n - 1])
        values[~small] = np.column_stack(j)
    return values


def gauss_nodes(low: Array, high: Array) -> Array:
    """The Gauss–Legendre nodes of panels with these ends, as (panels, nodes)."""
    return (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * NODES


def legendre_coefficients(values: Array) -> Array:
    """Legendre coefficients, from values at the nodes along the last axis."""
    return values @ _TO_SERIES


def truncation_error(values: Array) -> Array:
    """The error of the Legendre series through these values, estimated by its last two terms."""
    return np.abs(legendre_coefficients(values)[..., -2:]).sum(axis=-1)


class PanelValues(NamedTuple):
    """Panels by their ends, with the values at their nodes and an error for each."""

    low: Array
    high: Array
    values: Array
    errors: Array

    def at(self, chosen: Array) -> "PanelValues":
        return PanelValues(*(field[chosen] for field in self))


def joined_panels(pieces: Sequence[PanelValues]) -> PanelValues:
    return PanelValues(*(np.concatenate(field) for field in zip(*pieces)))


def bisect_panels(
    edges: Array, sample: Callable[[Array, Array], PanelValues], tolerance: float, most: int
) -> PanelValues:
    """Halve the panels between `edges` until each one's error is small, or `most` have been tried.

    `sample(low, high)` evaluates panels. They are returned in increasing order.
    """
    low = edges[:-1]
    high = edges[1:]
    done = []
    tried = 0
    while low.size:
        sampled = sample(low, high)
        tried += low.size
        to_halve = sampled.errors > tolerance
        if tried + 2 * to_halve.sum() > most:
            to_halve[:] = False
        done.append(sampled.at(~to_halve))
        middle = np.where(low == 0, high / STEP_TOWARD_ZERO, (low + high) / 2)[to_halve]
        low = np.append(low[to_halve], middle)
        high = np.append(middle, high[to_halve])
    panels = joined_panels(done)
    return panels.at(np.argsort(panels.low))


@dataclass(frozen=True)
class Panels:
    """Piecewise Legendre series: functions on panels that follow each other.

    Attributes:
        low, high: The panels' ends.
        carrier: On each panel, a function is its series times exp(iz·carrier).
        series: Legendre coefficients, as (panel, function, term).
    """

    low: Array
    high: Array
    carrier: Array
    series: Array

    def _over_panels(self, frequency: Array, used: Array) -> Array:
        """The integrals over the panels that are used. Both arguments are (x, panel)."""
        half_width = (self.high - self.low) / 2
        middle = (self.high + self.low) / 2
        phase_factors = np.exp(-1j * (frequency * middle)[used])
        factors = np.broadcast_to(half_width, used.shape)[used] * phase_factors
        moments = np.zeros((*frequency.shape, TERMS), complex)
        moments[used] = _spherical_bessel((frequency * half_width)[used]) * factors[:, None]
        return np.tensordot(moments, self.series * _PHASES, axes=([1, 2], [0, 2]))

    def _integrals(self, x: Array, open_ended: bool) -> Array:
        frequency = x[:, None] - self.carrier
        if not open_ended:
            return self._over_panels(frequency, np.ones(frequency.shape, bool))
        within_reach = self.low * np.abs(frequency) < FARTHEST_PHASE
        used = np.logical_and.accumulate(within_reach, axis=1)
        used[:, 0] = True
        total = self._over_panels(frequency, used)

        # Beyond the last end b, the integral is about f(b)·exp(−ibx)/(ix) where that turns quickly.
        # Where panels are left out, it turns so quickly that f′(b)/(ix) + f″(b)/(ix)² adds to f(b).
        last = used.sum(axis=1) - 1
        last_frequency = frequency[np.arange(x.size), last]
        phase = self.high[last] * last_frequency
        quick = np.abs(phase) > 1
        last = last[quick]
        turning = 1j * last_frequency[quick]
        half_width = (self.high[last] - self.low[last]) / 2
        ratio = np.where(used[quick, -1], 0, 1 / (turning * half_width))
        by_term = np.vander(ratio, len(_AT_END), increasing=True) @ _AT_END
        at_end = np.einsum("xft,xt->xf", self.series[last], by_term)
        total[quick] += at_end * (np.exp(-1j * phase[quick]) / turning)[:, None]
        return total

    def fourier(self, x: Array, open_ended: bool = False) -> Array:
        """The Fourier integrals ∫ f(z) exp(−izx) dz, as (x, function).

        If `open_ended`, f goes on smoothly beyond the last panel.
        """
        pieces = np.array_split(x, 1 + x.size * self.low.size // PAIRS_AT_ONCE)
        return np.concatenate([self._integrals(piece, open_ended) for piece in pieces])
