"""A clock's margin, from moments of its increments.

Besides mean and variance, the moments are values of the Laplace transform E exp(−sT). Every
subordinator has it exactly, and unlike a variance it is not ruled by the few busiest bars.
Feuerverger and McDunnough (1981) fit by the empirical characteristic function in the same way.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from levycore.estimate.bars.matching import EDGE, MomentEquations, MomentEstimate
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array

# Arguments s, in the order in which they are needed: in units of one over the mean increment for
# all bars, and of one over the typical increment for the ordinary ones.
MARGIN_POINTS = (3.0, 1.0, 9.0, 0.3)
ORDINARY_POINTS = (2.0, 4.0, 0.5, 1.0, 8.0, 0.25)
# The search for a margin of the ordinary bars starts from increments cut off at this quantile.
STARTING_CAP = 0.99

# ln(model/data) of each moment, for a margin's jumps and its drift's share of the mean.
Residuals = Callable[[Margin, float], Array]
# Those of a set of moments, from the increments, their step, and the number of unknowns.
Moments = Callable[[Array, float, int], Residuals]


def _empirical_exponent(scaled: Array) -> Array:
    """The empirical Laplace exponent, −log mean exp(−scaled), along the last axis."""
    return -np.log(np.mean(np.exp(-scaled), axis=-1))


def typical_increment(increments: Array) -> Array:
    """The typical increment of each series, (E √T)².

    A few huge bars hardly move it, and unlike a median it is never 0.
    """
    return np.asarray(np.sqrt(increments).mean(axis=0) ** 2)


def _laplace_residuals(increments: Array, step: float, s: Array) -> Residuals:
    mean = increments.mean() / step
    wanted = _empirical_exponent(np.outer(s, increments)) / step
    return lambda margin, share: np.log((margin.jump_exponent(s) + share * mean * s) / wanted)


def _residuals_of_all_bars(increments: Array, step: float, unknowns: int) -> Residuals:
    """The residuals of the mean, the variance, and the transform for any further unknowns."""
    mean = increments.mean() / step
    variance = increments.var() / step
    points = np.array(MARGIN_POINTS[: max(unknowns - 2, 0)])
    of_transform = _laplace_residuals(increments, step, points / increments.mean())

    def residuals(margin: Margin, share: float) -> Array:
        of_mean = margin.jump_moment(1) / ((1 - share) * mean)
        of_variance = margin.jump_moment(2) / variance
        return np.append(np.log([of_mean, of_variance]), of_transform(margin, share))

    return residuals


def _residuals_of_ordinary_bars(increments: Array, step: float, unknowns: int) -> Residuals:
    """The residuals of the transform alone, in which a huge bar counts no more than a large one."""
    points = np.array(ORDINARY_POINTS[:unknowns])
    return _laplace_residuals(increments, step, points / typical_increment(increments))


def _with_drift(
    matched: MomentEstimate[Margin], share: float, increments: Array, step: float
) -> MomentEstimate[Margin]:
    drift = float(increments.mean() / step * share)
    return matched._replace(part=replace(matched.part, drift=drift))


def _equations(
    start: Margin, moments: Moments, increments: Array, step: float, share: float | None
) -> MomentEquations[Margin]:
    unknowns = len(start.domains) if share is None else len(start.domains) + 1
    return MomentEquations(start, moments(increments, step, unknowns), share)


def _scaled_to(start: Margin, increments: Array, step: float, share: float) -> Margin:
    """The starting margin, with its jumps matched to the data's mean and variance.

    The transform is flat far from the data's scale.
    """
    residuals = _residuals_of_all_bars(increments, step, unknowns=2)
    near, _ = MomentEquations(start, lambda margin, _: residuals(margin, share)).solve()
    return near.part


def _margin_from(
    start: Margin, increments: Array, step: float, with_drift: bool
) -> MomentEstimate[Margin]:
    first_share = start.drift / start.cumulant(1) if with_drift else None
    near = _scaled_to(start, increments, step, first_share or 0.0)
    matched, share = _equations(near, _residuals_of_all_bars, increments, step, first_share).solve()
    if with_drift and share < EDGE:
        return _margin_from(start, increments, step, with_drift=False)
    return _with_drift(matched, share, increments, step)


def match_margin(
    start: Margin, increments: Array, step: float, with_drift: bool
) -> MomentEstimate[Margin]:
    """Fit a margin to all the bars, by the method of moments."""
    direct = _margin_from(start, increments, step, with_drift)
    log_units = np.log(increments.mean() / step / start.cumulant(1))
    in_far_units = 1 < abs(log_units) < np.inf
    if direct.solved or not in_far_units:
        return direct
    # One leap to far units can strand the search. Solve in the start's units, and change them by a
    # factor of e at most at a time.
    for left in np.linspace(log_units, 0, int(abs(log_units)) + 2):
        matched = _margin_from(start, increments * np.exp(-left), step, with_drift)
        if not matched.solved:
            return direct
        start = matched.part
    return matched


def match_ordinary(start: Margin, increments: Array, step: float, with_drift: bool) -> Margin:
    """Fit a margin to the ordinary bars, by their Laplace transform alone."""
    capped = np.minimum(increments, np.quantile(increments[increments > 0], STARTING_CAP))
    first = match_margin(start, capped, step, with_drift).part
    first_share = first.drift * step / increments.mean() if with_drift else None
    matched, share = _equations(
        first, _residuals_of_ordinary_bars, increments, step, first_share
    ).solve()
    return _with_drift(matched, share, increments, step).part


def _by_newton(
    fitted: Margin, moments: Moments, increments: Array, step: float, share: float
) -> MomentEstimate[Margin] | None:
    solution = _equations(fitted, moments, increments, step, share or None).solve_nearby()
    return _with_drift(*solution, increments, step) if solution else None


# A refit starts from the `fitted` margin of all the bars. The few bars that it lacks may have ruled
# the variance or the exponent, and then it takes a full search.


def refit_margin(fitted: Margin, increments: Array, step: float) -> MomentEstimate[Margin]:
    share = fitted.drift / fitted.cumulant(1)
    near = _by_newton(fitted, _residuals_of_all_bars, increments, step, share)
    return near or match_margin(fitted, increments, step, with_drift=share > 0)


def refit_ordinary(fitted: Margin, increments: Array, step: float) -> Margin:
    share = fitted.drift * step / increments.mean()
    near = _by_newton(fitted, _residuals_of_ordinary_bars, increments, step, share)
    return near.part if near else match_ordinary(fitted, increments, step, with_drift=share > 0)
