"""The characteristic exponent of Brownian motions on a clock, and the law of their portfolio."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import (
    Exponent,
    rate_of_any_jump,
    revival,
    transform_of,
    weighted_mean,
    with_quadrature,
)
from levycore.model.laws.sampled_law import SampledLaw
from levycore.model.laws.sampled_measure import transforms_of_motions
from levycore.model.laws.shared_jumps import (
    Arguments,
    Exponents,
    in_batches,
    less_shared,
    shared_at_nodes,
)
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array
from levycore.model.processes.levy_measure import common_nodes

# Pairs of a frequency and a node that are computed at once.
NODES_IN_CACHE = 2**15


@dataclass(frozen=True)
class Motions:
    """The parameters of μT + σW(T), on which its transform depends.

    Attributes:
        margins: Those of the clock T.
        copula: The Lévy copula of the clock's jumps.
        mu: Each component's drift, for a unit of its clock.
        sigma: Each component's standard deviation, for a unit of its clock.
        correlations: The correlation matrix of the Brownian increments at a jump.
    """

    margins: Sequence[Margin]
    copula: LevyCopula
    mu: Array
    sigma: Array
    correlations: Array


def drift_overlap(margins: Sequence[Margin]) -> Array:
    """The geometric mean √(bᵢbⱼ) of the drifts b of every two margins, as a matrix."""
    drifts = [margin.drift for margin in margins]
    return np.sqrt(np.outer(drifts, drifts))


def correlated_pairs(correlations: Array) -> list[list[int]]:
    """The pairs of components i < j whose correlation is not 0."""
    return np.argwhere(np.triu(correlations, 1)).tolist()


def _arguments(motions: Motions, z: Array) -> Arguments:
    """The arguments s = (σz)²/2 − iμz of the clock's Laplace transform.

    That transform at s is its motion's characteristic function at z.
    """
    spreads = z * motions.sigma
    s = spreads**2 / 2
    # With no μ all is real, which is several times quicker.
    if motions.mu.any():
        s = s - 1j * z * motions.mu
    return Arguments(s, spreads, motions.correlations)


def exponent_apart(motions: Motions, z: Array) -> Array:
    """The jumps' characteristic exponent at each row of z, if none were common.

    Its formula is

        Σₖ ∫ (1 − exp(−sₖx)) νₖ(dx)
    """
    columns = _arguments(motions, z).s.T
    return np.sum([margin.jump_exponent(s) for margin, s in zip(motions.margins, columns)], axis=0)


def joint_exponent(motions: Motions, z: Array, x: Array, y: Array, rates: Array) -> Array:
    """What a pair's common jumps, of the sizes x and y at these rates, take off the exponent."""
    return shared_at_nodes(_arguments(motions, z), x, y, rates)


def _diffusion_exponent(motions: Motions, z: Array) -> Array:
    """The exponent Σₖ bₖσₖ²zₖ²/2 of uncorrelated motions on the clocks' drifts b."""
    drifts = [margin.drift for margin in motions.margins]
    return (z * motions.sigma) ** 2 / 2 @ drifts


def _correlated_diffusion_exponent(motions: Motions, z: Array) -> Array:
    """The exponent of correlated motions on the clocks' drifts b.

    The correlations add Σᵢ<ⱼ ρᵢⱼ·σᵢzᵢ·σⱼzⱼ·√(bᵢbⱼ).
    """
    total = _diffusion_exponent(motions, z)
    spreads = z * motions.sigma
    overlap = drift_overlap(motions.margins)
    for i, j in correlated_pairs(motions.correlations):
        total += motions.correlations[i, j] * (spreads[:, i] * spreads[:, j]) * overlap[i, j]
    return total


def characteristic_exponent(motions: Motions, location: ArrayLike, z: Array) -> Exponents:
    """The characteristic exponent −log E exp(i z·X(1)), for each row of z."""
    drifts = [margin.drift for margin in motions.margins]

    def without_common_jumps(batch: slice) -> Array:
        rows = z[batch]
        return (
            exponent_apart(motions, rows)
            + _correlated_diffusion_exponent(motions, rows)
            - 1j * rows * motions.mu @ drifts
            - 1j * np.sum(rows * location, axis=1)
        )

    independent = in_batches(without_common_jumps, len(z))
    return less_shared(independent, motions.margins, motions.copula, _arguments(motions, z))


def _shared_in_portfolio(motions: Motions, w: Array, step: float) -> Exponent:
    """What a pair's common jumps take off the exponent of w·X(1), by a quadrature of this step."""
    nodes = common_nodes(motions.margins, motions.copula, step)
    at_once = 1 + NODES_IN_CACHE // (1 + nodes.rates.size)

    def shared(z: Array) -> Array:
        batches = [z[start : start + at_once] for start in range(0, z.size, at_once)]
        parts = [joint_exponent(motions, np.outer(batch, w), *nodes) for batch in batches]
        return np.concatenate(parts)

    return shared


def portfolio_law(
    motions: Motions,
    w: Array,
    t: float,
    location: Array,
    jump_means: Sequence[float],
    variance: Callable[[], float],
) -> Law:
    """The law of w·X(t), for weights w that are not 0.

    `jump_means` are the means of the sum of each component's jumps in a unit of time.
    """
    margins = motions.margins
    drifts = [margin.drift for margin in margins]
    slopes = w * motions.mu
    volatilities = w * motions.sigma
    # For more than two components this exponent gives only a scale, which needs no correlations.
    diffusion_exponent = _diffusion_exponent if len(w) > 2 else _correlated_diffusion_exponent

    def without_common_jumps(z: Array) -> Array:
        rows = np.outer(z, w)
        return t * (exponent_apart(motions, rows) + diffusion_exponent(motions, rows))

    independent = transform_of(
        without_common_jumps,
        # A motion on a drift leaves no atom.
        expected_jumps=np.inf if any(drifts) else t * rate_of_any_jump(margins, motions.copula),
        mean=t * weighted_mean(w, jump_means),
        size=float(np.abs(volatilities) @ np.sqrt([margin.typical_size for margin in margins])),
        revives_until=revival(margins, t, slopes, volatilities),
    )
    shift = t * float(slopes @ drifts + np.sum(w * location))
    if len(w) == 1:
        return Law(independent, shift, sign=0, variance=variance)
    if len(w) == 2:
        transform = with_quadrature(independent, partial(_shared_in_portfolio, motions, w), t)
        return Law(transform, shift, sign=0, variance=variance)
    covariance = motions.correlations * np.outer(volatilities, volatilities)
    diffusion = float(np.sum(covariance * drift_overlap(margins)))
    transforms = transforms_of_motions(
        independent, margins, motions.copula, slopes, covariance, diffusion, t
    )
    return SampledLaw(transforms, shift, sign=0, variance=variance)
