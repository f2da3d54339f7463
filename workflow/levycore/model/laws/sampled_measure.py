"""The Lévy measure of a weighted sum of many components, tabulated from quasi-random jumps.

Any such sum is a Lévy process of one dimension. sampled_jumps.py draws the clock's jumps, and here
each is shared among the components that could lead it in proportion to their parts in the sum's
jump. The sum's jumps are then gathered into a table, which is short enough to give the transform at
many frequencies.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws.inversion import LocalError, Transform
from levycore.model.laws.portfolio import revival
from levycore.model.laws.sampled_jumps import (
    SETS,
    SMALLEST_SIZE,
    draw_led_jumps,
    points_a_leader,
    top_level,
)
from levycore.model.margins.margin import Margin
from levycore.model.margins.shifted import threshold_of
from levycore.model.numerics import SMALLEST, Array
from levycore.progress import progress

POINTS = 2**20
# The sets behind the law itself, and behind two laws of half its points.
SUBSAMPLES = ([0, 1, 2, 3], [0, 1], [0, 2])
# No rate is changed by more than this share to give the exact mean.
MOST_ADJUSTMENT = 0.01

# The table for clocks: the width of a cell in the log of the size, and the shape of the gamma law
# that smooths each size. Jumps below this share of `SMALLEST_SIZE` on the law's scale are dropped.
SIZE_CELL = 0.02
SMOOTHING = 500
DROPPED_SHARE = 1e-3
# Smoothing blurs the steps that jumps of nearly one size give a law, by this much in probability.
BLURRING_ERROR = 0.01
# It also blurs the edge of the density at a threshold. The laws of half the points are then
# smoothed over half the width, so that their gaps from the whole show that error too.
FINER_SMOOTHING = 4 * SMOOTHING

# The table for motions: the widths of a cell in log(variance), and in arcsinh(mean/deviation).
VARIANCE_CELL = 0.08
SKEW_CELL = 0.1
# A jump's variance is at least this share of its squared mean, so the cells of skew are few enough
# that the next number keeps those of different variances apart.
LEAST_VARIANCE = 1e-6
MOST_SKEW_CELLS = 1000

FREQUENCIES_AT_ONCE = 64
REACH = 1e16


class _NormalJumps(NamedTuple):
    """Jumps of the sum, each normal given the clock's jump.

    Attributes:
        rates: How often each comes.
        means, variances: Those of each normal law.
        gross: The mean if no component's part cancelled another's.
    """

    rates: Array
    means: Array
    variances: Array
    gross: Array


class _GaussianPart(NamedTuple):
    """The mean and the variance of the Gaussian part, which comes without a jump in the table."""

    mean: float
    variance: float


class _Sample(NamedTuple):
    """The sampled jumps as (sets, jumps), and the Gaussian part for those too small to draw.

    Each set has its own full rates.
    """

    moves: _NormalJumps
    small_jumps: _GaussianPart


def _sample(
    margins: Sequence[Margin],
    copula: LevyCopula,
    slopes: Array,
    covariance: Array | None,
    t: float,
) -> _Sample:
    """The sum's jumps in a unit of time, drawn to suit its law at the time t.

    A jump x of the clock moves the sum by slopes·x. For motions, it also moves it by a normal term
    with the variance √x·covariance·√x.
    """
    count = points_a_leader(POINTS, len(margins))
    by_leader = []
    small_mean = 0.0
    small_variance = 0.0
    for leader, margin in enumerate(progress(margins, "drawing the jumps")):
        top = top_level(margin, t)
        jumps = draw_led_jumps(margins, copula, leader, count, top, t)
        sizes = jumps.sizes
        gross_parts = np.abs(slopes)[:, None] * sizes
        if covariance is None:
            parts = gross_parts
            variances = np.zeros(count)
        else:
            parts = gross_parts**2 + np.diag(covariance)[:, None] * sizes
            roots = np.sqrt(sizes)
            variances = np.maximum(np.sum(covariance @ roots * roots, axis=0), 0)
        shares = parts[leader] / np.maximum(parts.sum(axis=0), SMALLEST)
        moves = _NormalJumps(
            jumps.rates(shares), slopes @ sizes, variances, gross_parts.sum(axis=0)
        )
        by_leader.append([field.reshape(SETS, -1) for field in moves])
        if margin.jump_rate == np.inf:
            # The jumps beyond the top are taken to be like the last ones before it.
            small_sum = float(margin.small_jump_moment(1, margin.inverse_tail(top)))
            variance_a_size = (shares * variances)[jumps.last] / sizes[leader, jumps.last]
            small_mean += small_sum * slopes[leader]
            small_variance += small_sum * np.mean(variance_a_size)
    moves = _NormalJumps(*(np.concatenate(field, axis=1) for field in zip(*by_leader)))
    return _Sample(moves, _GaussianPart(small_mean, small_variance))


def _matched_to_mean(moves: _NormalJumps, wanted: float) -> _NormalJumps:
    """The jumps, with their rates adjusted so that Σ rates·means has the value `wanted`.

    Each rate is multiplied by 1 + c·mean/gross, for one small c.
    """
    if not np.isfinite(wanted):
        return moves
    net_shares = moves.means / np.maximum(moves.gross, SMALLEST)
    sensitivity = moves.rates @ (net_shares * moves.means)
    if not sensitivity:
        return moves
    missing = wanted - moves.rates @ moves.means
    adjustment = np.clip(missing / sensitivity, -MOST_ADJUSTMENT, MOST_ADJUSTMENT)
    return moves._replace(rates=moves.rates * (1 + net_shares * adjustment))


def _subsamples(sample: _Sample, mean: float) -> Iterator[_NormalJumps]:
    """The jumps of each of the `SUBSAMPLES`, with rates that give the exact `mean`."""
    for sets in SUBSAMPLES:
        moves = _NormalJumps(*(field[sets].ravel() for field in sample.moves))
        moves = moves._replace(rates=moves.rates / len(sets))
        yield _matched_to_mean(moves, mean - sample.small_jumps.mean)


def sampled_totals(
    margins: Sequence[Margin], copula: LevyCopula, weights: Array
) -> list[tuple[Array, Array]]:
    """The sizes and the rates of the jumps of weights·T, from each of the `SUBSAMPLES`."""
    period = 1 / max(margin.typical_level for margin in margins)
    sample = _sample(margins, copula, weights, None, period)
    return [(moves.means, moves.rates) for moves in _subsamples(sample, mean=np.inf)]


class _Table(NamedTuple):
    """The exponent of the tabulated jumps, for a column of z, and the number of them to expect."""

    exponent: Callable[[Array], Array]
    expected_jumps: float


def _transform_of(table: _Table, gaussian: _GaussianPart, independent: Transform) -> Transform:
    """The transform of the tabulated jumps plus the Gaussian part.

    `independent`, that of independent components, has the right mean and about the scale.
    """

    def exponent(z: Array) -> Array:
        pieces = np.array_split(z, 1 + z.size // FREQUENCIES_AT_ONCE)
        of_jumps = np.concatenate([table.exponent(piece[:, None]) for piece in pieces])
        return of_jumps - 1j * z * gaussian.mean + z**2 * gaussian.variance / 2

    errors = (LocalError(0.0, BLURRING_ERROR),) if independent.revives_until else ()
    atom = 0.0 if gaussian.mean or gaussian.variance else float(np.exp(-table.expected_jumps))
    return replace(
        independent, exponent=exponent, atom=atom, errors=errors, revives_until=0.0, reach=REACH
    )


def _gamma_exponent(phases: Array, shape: float, masses: Array) -> Array:
    """The exponent of gamma jumps: Σ masses·(1 − (1 − i·phase/shape)^−shape).

    The power is split into its modulus and its angle, since real arithmetic is much quicker.
    """
    ratios = phases / shape
    modulus_less_1 = np.expm1(-shape / 2 * np.log1p(ratios**2))
    modulus = 1 + modulus_less_1
    angle = shape * np.arctan(ratios)
    real = (2 * np.sin(angle / 2) ** 2 * modulus - modulus_less_1) @ masses
    imaginary = modulus * np.sin(angle) @ masses
    return real - 1j * imaginary


def _table_of_sizes(moves: _NormalJumps, t: float, smallest: float, smoothing: float) -> _Table:
    """The table of a sum of clocks, by linear binning of its jumps.

    Each jump is shared between the two nearest sizes of a grid in logs, to keep its mean.
    """
    kept = (moves.rates > 0) & (np.abs(moves.means) > smallest)
    jumps = moves.means[kept]
    expected = t * moves.rates[kept]
    place = np.log(np.maximum(np.abs(jumps), SMALLEST)) / SIZE_CELL
    below = np.floor(place)
    share_above = np.expm1(SIZE_CELL * (place - below)) / np.expm1(SIZE_CELL)
    neighbours = np.tile(np.sign(jumps), 2) * np.exp(SIZE_CELL * np.append(below, below + 1))
    sizes, cell = np.unique(neighbours, return_inverse=True)
    masses = np.bincount(cell, np.append(expected * (1 - share_above), expected * share_above))

    def exponent(z: Array) -> Array:
        # Two widths of smoothing, combined so that their effects on the variance cancel.
        wide = _gamma_exponent(z * sizes, smoothing, masses)
        narrow = _gamma_exponent(z * sizes, 2 * smoothing, masses)
        return 2 * narrow - wide

    return _Table(exponent, masses.sum())


def _table_of_normals(moves: _NormalJumps, t: float) -> _Table:
    """The table of a portfolio of motions, as a mixture of normal jumps.

    The jumps of like variance and like skew become one normal law, with their two moments.
    """
    kept = (moves.rates > 0) & (moves.variances + moves.means**2 > 0)
    expected = t * moves.rates[kept]
    means = moves.means[kept]
    variances = np.maximum(moves.variances[kept], LEAST_VARIANCE * means**2)
    by_variance = np.round(np.log(variances) / VARIANCE_CELL)
    by_skew = np.round(np.arcsinh(means / np.sqrt(variances)) / SKEW_CELL)
    _, cell = np.unique(by_variance * MOST_SKEW_CELLS + by_skew, return_inverse=True)
    masses = np.bincount(cell, expected)
    cell_means = np.bincount(cell, expected * means) / masses
    about_cell_mean = variances + (means - cell_means[cell]) ** 2
    cell_variances = np.bincount(cell, expected * about_cell_mean) / masses

    def exponent(z: Array) -> Array:
        return -special.expm1(1j * z * cell_means - z**2 * cell_variances / 2) @ masses

    return _Table(exponent, masses.sum())


def transforms_of_clocks(
    independent: Transform, margins: Sequence[Margin], copula: LevyCopula, weights: Array, t: float
) -> list[Transform]:
    """The transform of the jumps of weights·T(t), from each of the `SUBSAMPLES`."""
    sample = _sample(margins, copula, weights, None, t)
    gaussian = _GaussianPart(t * sample.small_jumps.mean, 0.0)
    smallest = SMALLEST_SIZE / independent.frequency * DROPPED_SHARE
    has_thresholds = any(map(threshold_of, margins))
    of_halves = FINER_SMOOTHING if has_thresholds else SMOOTHING
    smoothings = [SMOOTHING, of_halves, of_halves]
    subsamples = _subsamples(sample, independent.mean / t)
    transforms = [
        _transform_of(_table_of_sizes(moves, t, smallest, smoothing), gaussian, independent)
        for moves, smoothing in zip(subsamples, smoothings, strict=True)
    ]
    smoothing_width = SMOOTHING**-0.5
    no_volatility = np.zeros(weights.size)
    if not has_thresholds or revival(margins, t, weights, no_volatility, smoothing_width):
        return transforms
    # A threshold often makes jumps alike. While they spread more than the smoothing does, their
    # revivals can be followed, and the halves show what is blurred.
    return [replace(one, errors=(), revives_until=independent.revives_until) for one in transforms]


def transforms_of_motions(
    independent: Transform,
    margins: Sequence[Margin],
    copula: LevyCopula,
    slopes: Array,
    covariance: Array,
    diffusion: float,
    t: float,
) -> list[Transform]:
    """The transform of a portfolio of motions with the weights w, from each of the `SUBSAMPLES`.

    `slopes` are wₖμₖ, and `covariance` is ρⱼₖ·wⱼσⱼ·wₖσₖ. `diffusion` is the variance that the
    clock's drift gives in a unit of time.
    """
    sample = _sample(margins, copula, slopes, covariance, t)
    small = sample.small_jumps
    gaussian = _GaussianPart(t * small.mean, t * (small.variance + diffusion))
    return [
        _transform_of(_table_of_normals(moves, t), gaussian, independent)
        for moves in _subsamples(sample, independent.mean / t)
    ]
