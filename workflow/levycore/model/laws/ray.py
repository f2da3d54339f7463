"""Quantiles and shortfalls of many smooth laws at once, each with the mean 0 and the variance 1.

`Law` adapts its quadrature to one law, which is too slow for a law in each bar of a backtest. Where
the transform φ is analytic off the imaginary axis, as on inverse Gaussian clocks, its integrals may
run along a ray below the real axis. There exp(−izy) decays for y > 0, so one trapezoid rule in ln z
serves every law. With Δ(z) = φ(z) − exp(−z²/2), each value is the normal law's plus an integral:

    density(y):        1/π·Re ∫ Δ(z)·exp(−izy) dz
    P(Y > y):          1/π·Im ∫ Δ(z)·exp(−izy)/z dz
    E max(Y − y, 0):  −1/π·Re ∫ Δ(z)·exp(−izy)/z² dz
    E max(eˢʸ − exp(sY), 0):  −|s|·eˢʸ/π·Im ∫ Δ(z)·exp(−izy)/(z·(s − iz)) dz

A table of transforms has a row for each law, and a column for each of the `NODES`.

References:
    Boyarchenko, S. and Levendorskiĭ, S. (2019). SINH-acceleration: efficient evaluation of
        probability distributions, option pricing, and Monte Carlo simulations. International
        Journal of Theoretical and Applied Finance 22, 1950011.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.numerics import SMALLEST, Array

# A normal transform decays within π/4 of the real axis. Half-way there, the rule's error is about
# exp(−2π·ANGLE/STEP), which is 1e-7.
ANGLE = np.pi / 8
STEP = 0.15
# The transform on a clock of the shape 0.02 has died out by the last node.
NODES = np.exp(np.arange(np.log(3e-4), np.log(400), STEP) - 1j * ANGLE)
NORMAL_TRANSFORM = np.exp(-(NODES**2) / 2)
# No median lies further below the mean, on clocks of the shapes that a forecast has.
LEAST_QUANTILE = -0.4
TOLERANCE = 1e-9
MOST_STEPS = 60


class Tail(NamedTuple):
    """Each law's quantile, and its mean beyond that."""

    quantiles: Array
    shortfalls: Array


def _normal_density(y: Array) -> Array:
    return np.asarray(np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi))


def _fourier_weights(y: Array) -> Array:
    return np.asarray(np.exp(-1j * np.outer(y, NODES)) * STEP / np.pi)


class Densities:
    """The densities of any laws at the same `points`, which are not negative."""

    def __init__(self, points: Array) -> None:
        self._normal = _normal_density(points)
        self._weights = (_fourier_weights(points) * NODES).T

    def of(self, transforms: Array) -> Array:
        """The densities of the laws with these transforms, as (laws, points)."""
        return np.asarray(self._normal + ((transforms - NORMAL_TRANSFORM) @ self._weights).real)


def upper_tail(transforms: Array, probability: float) -> Tail:
    """Each law's quantile and expected shortfall, for an upper tail of `probability` up to 1/2.

    The quantile comes from Newton's method on the log of the tail's probability.
    """
    differences = transforms - NORMAL_TRANSFORM
    count = len(transforms)
    low = np.full(count, LEAST_QUANTILE)
    # Cantelli's inequality.
    high = np.full(count, np.sqrt(1 / probability))
    y = np.full(count, -special.ndtri(probability))
    for _ in range(MOST_STEPS):
        terms = differences * _fourier_weights(y)
        beyond = np.maximum(special.ndtr(-y) + terms.sum(axis=1).imag, SMALLEST)
        residual = np.log(beyond / probability)
        converged = (np.abs(residual) < TOLERANCE) | (high - low < TOLERANCE)
        if converged.all():
            break
        low = np.where(residual > 0, y, low)
        high = np.where(residual < 0, y, high)
        density = np.maximum(_normal_density(y) + (terms @ NODES).real, SMALLEST)
        with np.errstate(over="ignore"):
            newton = y + residual * beyond / density
        proposal = np.where((newton > low) & (newton < high), newton, (low + high) / 2)
        y = np.where(converged, y, proposal)
    excess = _normal_density(y) - y * special.ndtr(-y) - (terms @ (1 / NODES)).real
    return Tail(y, y + excess / probability)


def puts(transforms: Array, scales: Array, y: Array) -> Array:
    """Each law's put price E max(exp(s·y) − exp(s·Y), 0), with its s in `scales` and its y ≥ 0.

    For s < 0 it is the same expression, so the tail that counts is then the upper one.
    """
    side = np.sign(scales)
    strikes = np.exp(scales * y)
    forwards = np.exp(scales**2 / 2)
    of_the_normal = strikes * special.ndtr(side * y) - forwards * special.ndtr(side * (y - scales))
    kernels = scales[:, None] / (scales[:, None] - 1j * NODES)
    terms = (transforms - NORMAL_TRANSFORM) * kernels * _fourier_weights(y)
    return np.asarray(of_the_normal - side * strikes * terms.sum(axis=1).imag)
