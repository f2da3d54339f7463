"""Σ weight·(1 − exp(−sx)) over many x, for many s at once: the sum in a Laplace transform.

For s of like size, the small x enter through their moments and the large ones as 1, so few of the
terms need an exponential.
"""

import numpy as np

from levycore.model.numerics import SMALLEST, Array

# Where ln|sx| is below this, Taylor's series to this order gives exp(−sx) to double precision.
LOG_SMALL = -1.5
TAYLOR_ORDER = 12
FACTORIALS = np.cumprod(np.arange(1, TAYLOR_ORDER + 1))
# Where the real part of sx is above this, exp(−sx) is lost in rounding beside 1.
LARGE = 40
# The most values of s in one matrix of exponentials.
BATCH_SIZE = 256


def one_minus_exp_sum(s: Array, log_x: Array, weights: Array) -> Array:
    """Σ weights·(1 − exp(−sx)) for each s.

    The x must rise in modulus, and no sx may have a negative real part.
    """
    sums = np.empty(s.shape, complex)
    # A band holds the s whose moduli lie between two neighbouring powers of e.
    bands = np.ceil(np.log(np.abs(s)))
    for band in np.unique(bands):
        members = np.flatnonzero(bands == band)
        # The factor exp(band) moves from s to x, which leaves every sx as it is.
        scaled_log_x = log_x + band
        for batch in np.array_split(members, 1 + members.size // BATCH_SIZE):
            scaled_s = s[batch] * np.exp(-band)
            sums[batch] = _sum_in_band(scaled_s, scaled_log_x, weights)
    return sums


def _sum_in_band(s: Array, log_x: Array, weights: Array) -> Array:
    """The same sum, where every |s| lies between 1/e and 1."""
    angles = np.angle(s)
    cosines = np.minimum(np.cos(angles.min() + log_x.imag), np.cos(angles.max() + log_x.imag))
    log_least_decay = np.log(np.abs(s).min() * np.maximum(cosines, SMALLEST)) + log_x.real
    first_large = 1 + np.flatnonzero(log_least_decay < np.log(LARGE)).max(initial=-1)
    first_middle = np.searchsorted(log_x.real, LOG_SMALL)
    x = np.exp(log_x[:first_large])

    # These two parts are Σ weights·(exp(−sx) − 1), over the small x and over the middle ones.
    moments = weights[:first_middle] @ _powers(x[:first_middle])
    small_part = _powers(-s) @ (moments / FACTORIALS)
    middle_terms = np.exp(-np.outer(s, x[first_middle:])) - 1
    middle_part = middle_terms @ weights[first_middle:first_large]
    weight_of_large = weights[first_large:].sum()
    return weight_of_large - middle_part - small_part


def _powers(values: Array) -> Array:
    """A row for each value, with its powers from 1 to `TAYLOR_ORDER`."""
    return np.vander(values, TAYLOR_ORDER + 1, increasing=True)[:, 1:]
