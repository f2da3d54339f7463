"""A fit above thresholds: from the sample to its excesses, and back to the data's units.

A Lévy copula stays the same when each component's small jumps are left out, and when its other
jumps are moved by a constant. So the solvers fit the excesses as they would any jumps.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import clusters, samples
from levycore.estimate.assembly import REAL, Parameter
from levycore.estimate.fit import Fit
from levycore.estimate.jumps import checks
from levycore.estimate.jumps.problem import Solution, Split, laws_of
from levycore.estimate.labels import distinct, numbered
from levycore.estimate.samples import Columns
from levycore.estimate.status import SampleError
from levycore.model.family import Domain
from levycore.model.margins.margin import CompoundPoisson
from levycore.model.margins.shifted import Shifted, checked_threshold, excesses_of, threshold_of
from levycore.model.numerics import Array
from levycore.model.processes.names import in_order
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import some_names

ThresholdChoice = ArrayLike | Mapping[Any, float] | None

# A size within this share of its threshold is at it: in single precision, 1.1 is 1.10000002.
SAME_SIZE = 1e-6
# The gap must also be below this share of the median excess, in case all sizes are that close.
NEGLIGIBLE_EXCESS = 1e-3
REMEDY = "Lower the threshold, which is in the units of the sizes"


def _thresholds_for(choice: ThresholdChoice, sample: Columns) -> Array:
    count = len(sample.values)
    ordered = in_order(choice, sample.names, count, "threshold")
    values = np.asarray(ordered, object)
    if values.ndim == 0:
        return np.full(count, checked_threshold("threshold", ordered))
    if values.shape != (count,):
        raise ValueError(
            f"threshold must be one number, or one for each of the {count} columns, not {choice!r}"
        )
    names = [f"the threshold of {called}" for called in sample.called]
    return np.array([checked_threshold(name, value) for name, value in zip(names, values)])


def _above(sizes: Array, threshold: float) -> Array:
    gaps = sizes - threshold
    rounding = SAME_SIZE * threshold
    clear = gaps[gaps > rounding]
    median = np.median(clear) if clear.size else 0.0
    return np.asarray(gaps > min(rounding, NEGLIGIBLE_EXCESS * median))


def split_at(choice: ThresholdChoice, sample: Columns) -> Split | None:
    """The sample split at its thresholds, or None if no column has one above 0."""
    if choice is None:
        return None
    thresholds = _thresholds_for(choice, sample)
    if not thresholds.any():
        return None
    above = [_above(sizes, threshold) for sizes, threshold in zip(sample.values, thresholds)]
    return Split(sample, thresholds, np.array(above))


def excesses(split: Split) -> Columns:
    """The rows that have an excess, with 0 where a size is at or below its threshold."""
    values = np.where(split.above, split.given.values - split.thresholds[:, None], 0.0)
    codes = split.given.codes
    if codes is not None:
        codes = clusters.kept_group_codes(codes, split.rows)
    return split.given._replace(values=values.compress(split.rows, axis=1), codes=codes)


def _require_enough_above(split: Split) -> None:
    for called, threshold, above in zip(split.given.called, split.thresholds, split.above):
        if above.sum() < checks.FEWEST_IN_A_SERIES:
            raise SampleError(
                f"too few sizes of {called} are above its threshold of {threshold:g}: "
                f"{above.sum()}, and at least {checks.FEWEST_IN_A_SERIES} are needed. {REMEDY}"
            )


def checked_excesses(split: Split) -> tuple[Columns, list[str]]:
    """The excesses, and the doubts about them."""
    # A negative size, or a row of zeros, would otherwise pass for small sizes. The doubts about
    # the whole sample are dropped, since they may concern sizes that no law is fitted to.
    checks.sample_doubts(split.given, singles=True)
    _require_enough_above(split)
    try:
        sample = excesses(split)
        return sample, checks.sample_doubts(sample, singles=True)
    except SampleError as error:
        called = some_names(split.given.called)
        raise SampleError(f"above the threshold of {called}: {error}. {REMEDY}") from error


def fitted_sizes(split: Split) -> Array:
    """The rows of `excesses` in the data's own units, as (n, d)."""
    return np.where(split.above, split.given.values, 0.0).T[split.rows]


def in_data_units(solution: Solution, split: Split, horizon: float) -> Solution:
    """The solution for the excesses, with shifted laws, and drifts for the small sizes.

    A drift is a sum over a Poisson number of rows, and those rows give the drifts' covariance. The
    solvers do not give each row's influence, so the covariance of a drift with any other kind of
    parameter is left at 0. No standard error depends on that.
    """
    count = split.thresholds.size
    shifted = np.flatnonzero(split.thresholds).tolist()
    influence = np.where(split.above, 0.0, split.given.values)[shifted].T / horizon
    drifts = influence.sum(axis=0).tolist()

    margins = list(solution.clock.margins)
    laws = laws_of(solution.clock)
    for k, drift in zip(shifted, drifts):
        law = Shifted(laws[k], split.thresholds[k])
        margins[k] = CompoundPoisson(margins[k].jump_rate, law, drift=drift)

    usual_names = [numbered("drift", k, count) for k in shifted]
    names = distinct(usual_names, solution.parameters, "margin_").values()
    parameters = {name: Parameter(drift, Domain()) for name, drift in zip(names, drifts)}
    # A drift of 0 has no log, on whose scale the others have their intervals.
    scales = {name: REAL for name, drift in zip(names, drifts) if not drift}
    covariance = np.pad(solution.errors.covariance, (0, len(drifts)))
    of_drifts = slice(len(solution.parameters), None)
    covariance[of_drifts, of_drifts] = clusters.poisson_covariance(influence, split.given.codes)
    errors = replace(solution.errors, covariance=covariance, scales=solution.errors.scales | scales)
    return solution._replace(
        clock=replace(solution.clock, margins=margins),
        parameters=solution.parameters | parameters,
        errors=errors,
    )


def info_of(split: Split) -> dict[str, float]:
    thresholds = split.thresholds.tolist()
    return {numbered("threshold", k, len(thresholds)): value for k, value in enumerate(thresholds)}


def remark_on(split: Split) -> str:
    thresholds = split.thresholds
    if np.all(thresholds == thresholds[0]):
        which = f"a threshold of {thresholds[0]:g}"
    else:
        names = samples.series_names(split.given.names, thresholds.size)
        each = [f"{threshold:g} for {name}" for threshold, name in zip(thresholds, names)]
        which = f"the thresholds {some_names(each)}"
    return (
        f"The jumps are the sizes above {which}, in {split.rows.sum()} of {split.rows.size} rows. "
        "The jump laws' parameters are those of the excesses, and the other sizes are a drift."
    )


def thresholds_of(fit: Fit[Subordinator]) -> Sequence[float]:
    return [threshold_of(margin) for margin in fit.model.margins]


def as_solved(fit: Fit[Subordinator]) -> Fit[Subordinator]:
    """The fit with the model and the estimates that its solver gave, for the excesses."""
    drifts = np.count_nonzero(thresholds_of(fit))
    if not drifts:
        return fit
    clock = replace(fit.model, margins=[excesses_of(margin) for margin in fit.model.margins])
    # The drifts are the last parameters.
    params = dict(list(fit.params.items())[:-drifts])
    return replace(fit, model=clock, params=params, covariance=fit.covariance[:-drifts, :-drifts])
