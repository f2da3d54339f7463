"""A transform that oscillates at every frequency, as a sum of terms that do not.

Jumps that are a fixed size aₖ plus an excess put a wave into the transform:

    φ(z) = exp(−base(z) + Σₖ Gₖ(z)·exp(iz·aₖ))

Gₖ is the expected number of those jumps times the transform of their excess. Where the density of
the excess does not start from 0, Gₖ falls as slowly as 1/z, or slower, and no panels could follow
the wave to its end. But the power series of the exponential has a term for each count nₖ of the
jumps of each kind, and each term turns at the one rate Σ nₖaₖ, which a panel takes out:

    φ(z) = Σₙ exp(−base(z)) · Πₖ Gₖ(z)^nₖ/nₖ! · exp(iz·Σₖ nₖaₖ)
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.numerics import SMALLEST, Array

MOST_TERMS = 500
# A count is tried up to its mean, plus this many times one more than its standard deviation.
DEVIATIONS_TRIED = 12


class WaveCoefficients(NamedTuple):
    """The coefficients in the module's formula: `base` at each z, and the Gₖ as (z, wave)."""

    base: Array
    amplitudes: Array

    def bound(self) -> Array:
        """An upper bound on |φ|, whatever the waves' phases."""
        return np.exp(np.abs(self.amplitudes).sum(axis=1) - self.base.real)

    def terms(self, counts: Array) -> Array:
        """The series' terms without their phases, as (z, term), for counts as (term, wave)."""
        log_sizes = np.log(np.maximum(np.abs(self.amplitudes), SMALLEST))
        logs = log_sizes + 1j * np.angle(self.amplitudes)
        log_factorials = special.gammaln(counts + 1).sum(axis=1)
        return np.exp(logs @ counts.T - log_factorials - self.base[:, None])


class Waves(NamedTuple):
    """A transform's waves: their fixed `sizes` aₖ, none of them 0, and the coefficients at any z.

    If some jumps have no excess, as at a policy's limit, Gₖ does not fall to 0. The coefficients
    then have a `limit` at high frequencies, whose terms are the law's atoms.
    """

    sizes: Array
    coefficients: Callable[[Array], WaveCoefficients]
    limit: WaveCoefficients | None = None


def largest_terms(coefficients: WaveCoefficients, negligible: float) -> tuple[Array, float]:
    """The counts of the terms that matter, as (term, wave), and the size of all the others.

    They are chosen at the one frequency of the `coefficients`, and so serve beyond it, where Gₖ is
    smaller. A term's share of the bound is a product of Poisson probabilities, with the means |Gₖ|.
    """
    sizes = coefficients.bound()
    counts = np.zeros((1, 0), int)
    left_out = 0.0
    for mean in np.abs(coefficients.amplitudes[0]):
        tried = np.arange(int(mean + DEVIATIONS_TRIED * (1 + np.sqrt(mean))))
        chances = np.exp(special.xlogy(tried, mean) - mean - special.gammaln(tried + 1))
        products = np.outer(sizes, chances).ravel()
        largest = np.argsort(-products)[:MOST_TERMS]
        kept = largest[products[largest] > negligible]
        left_out += np.delete(products, kept).sum()
        earlier, count = np.divmod(kept, tried.size)
        counts = np.column_stack([counts[earlier], count])
        sizes = products[kept]
    return counts, left_out
