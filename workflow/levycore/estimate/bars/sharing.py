"""The moment that measures how much two clocks share, and the margins that it is read against.

With e = exp(−sT), a pair's moment is ln(E eᵢeⱼ/(E eᵢ·E eⱼ)), which is 0 under independence. What it
says of the copula depends on the margins. Where a few spikes rule a series' variance, its margin
has rare, huge jumps, which could not give the moment of its ordinary bars under any copula. The
moment is then read against second margins, of those ordinary bars, and slow changes in the level of
trading are taken out of it. If the model is right, both ways estimate the same copula.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from levycore.estimate.bars import clock_moments
from levycore.estimate.bars.clock_moments import typical_increment
from levycore.estimate.bars.matching import MomentEquations, MomentEstimate
from levycore.estimate.clusters import means_by
from levycore.estimate.status import SampleError
from levycore.model.copulas.copula import LevyCopula
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import shared_exponent

# Arguments s, in units of one over the mean increment, in the order in which they are needed.
COPULA_POINTS = (0.5, 2.0, 0.125, 8.0, 1.0, 4.0, 0.25)
# For the ordinary bars, this share of the typical increment takes the place of the mean, and the
# level of trading is a moving average over this many bars.
SHARE_OF_TYPICAL = 0.5
MOVING_AVERAGE_BARS = 125
# A series has spikes if its margin gives less than this share of its moment with itself, at this
# argument over its typical increment.
LEAST_OWN_SHARE = 2 / 3
POINT_FOR_SPIKES = 1.5


def _log_laplace_ratio(damped: Array, covariances: Array, step: float) -> Array:
    means = damped.mean(axis=0)
    return np.log1p(covariances / np.outer(means, means)) / step


def _detrended(damped: Array) -> Array:
    """The series less a moving average, and scaled back to their own variances."""
    from scipy.ndimage import uniform_filter1d

    residuals = damped - uniform_filter1d(damped, MOVING_AVERAGE_BARS, axis=0)
    return residuals * damped.std(axis=0) / residuals.std(axis=0)


def _in_typical_units(increments: Array) -> Array:
    return increments / typical_increment(increments)


class Moment(NamedTuple):
    """Each series' argument s, and the moment of all pairs for a unit of time."""

    s: Array
    observed: Array


class ReferenceMargins(NamedTuple):
    """The margins that the moment is read against.

    If any series is `spiked`, they are all those of the ordinary bars, in units of each series'
    typical increment.
    """

    margins: Sequence[Margin]
    spiked: Sequence[int] = ()

    def moment(
        self, increments: Array, step: float, point: float, times_of_day: Array | None = None
    ) -> Moment:
        """The sample moment of every pair, at one of the `COPULA_POINTS`.

        With the bars' `times_of_day`, it is the part that those alone give. That has the mean
        covariance over all the rotations of one series' days.
        """
        if self.spiked:
            s = np.full(len(self.margins), point / SHARE_OF_TYPICAL)
            damped = np.exp(-s * _in_typical_units(increments))
            varying = _detrended(damped)
        else:
            s = point / increments.mean(axis=0)
            damped = np.exp(-s * increments)
            varying = damped
        if times_of_day is not None:
            varying = means_by(times_of_day, varying)
        return Moment(s, _log_laplace_ratio(damped, np.cov(varying.T, ddof=0), step))


def _has_spikes(margin: Margin, increments: Array, step: float) -> bool:
    """Whether the margin gives too little of the series' moment with itself.

    A series' moment with itself is 2ψ(s) − ψ(2s), for its Laplace exponent ψ.
    """
    s = np.array([POINT_FOR_SPIKES / typical_increment(increments)])
    in_the_model = 2 * margin.jump_exponent(s) - margin.jump_exponent(2 * s)
    damped = np.exp(-s * increments[:, None])
    observed = _log_laplace_ratio(damped, damped.var(axis=0), step)
    return bool(in_the_model.item() < LEAST_OWN_SHARE * observed.item())


def basis_for(
    fitted: Sequence[Margin],
    starts: Sequence[Margin],
    increments: Array,
    step: float,
    with_drift: bool,
) -> ReferenceMargins:
    """The reference margins: the `fitted` ones, or with spikes those of the ordinary bars.

    `starts` are where the searches for the `fitted` margins began.
    """
    spiked = [k for k, margin in enumerate(fitted) if _has_spikes(margin, increments[:, k], step)]
    if not spiked:
        return ReferenceMargins(fitted)
    ordinary = [
        clock_moments.match_ordinary(start, column, step, with_drift)
        for start, column in zip(starts, _in_typical_units(increments).T.copy())
    ]
    return ReferenceMargins(ordinary, spiked)


def refit_reference(
    full: ReferenceMargins, fitted: Sequence[Margin], increments: Array, step: float
) -> ReferenceMargins:
    """The reference margins of a refit, of the same kind as those of the `full` sample."""
    if not full.spiked:
        return ReferenceMargins(fitted)
    ordinary = [
        clock_moments.refit_ordinary(margin, column, step)
        for margin, column in zip(full.margins, _in_typical_units(increments).T.copy())
    ]
    return ReferenceMargins(ordinary, full.spiked)


def points_for(copula: LevyCopula) -> tuple[float, ...]:
    """The arguments of the Laplace transform, one for each parameter of a pair's copula.

    All the parameters of a tree share one.
    """
    count = len(copula.pair(0, 1).domains)
    if count > len(COPULA_POINTS):
        raise SampleError(
            f"the moments can determine at most {len(COPULA_POINTS)} parameters of a copula"
        )
    return COPULA_POINTS[:count]


def match_copula(
    start: LevyCopula,
    reference: ReferenceMargins,
    increments: Array,
    step: float,
    times_of_day: Array | None = None,
) -> MomentEstimate[LevyCopula]:
    """A pair's copula, from how far its joint transform is from the product of the margins'."""
    if not start.domains:
        return MomentEstimate(start, [], 0.0)
    moments = [
        reference.moment(increments, step, point, times_of_day) for point in points_for(start)
    ]
    s = np.array([moment.s for moment in moments])
    wanted = np.array([moment.observed[0, 1] for moment in moments])

    def residuals(copula: LevyCopula, _: float) -> Array:
        return np.log(shared_exponent(reference.margins, copula, s) / wanted)

    matched, _ = MomentEquations(start, residuals).solve()
    return matched
