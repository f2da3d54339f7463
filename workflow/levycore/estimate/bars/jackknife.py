"""Errors of a fit by moments, from refits that each leave out one block of bars.

This is Tukey's (1958) jackknife, over blocks since bars depend on each other. For B blocks,

    Cov = (B − 1)/B · Σ (refit − mean of the refits)·(refit − mean of the refits)′
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate.assembly import REAL, Errors, Parameter
from levycore.estimate.bars.dependence import Dependence
from levycore.estimate.clusters import kept_group_codes
from levycore.estimate.fit import SAVED_WHOLE_UP_TO
from levycore.estimate.fitted_tree import FittedTree
from levycore.estimate.grouping import PairErrors, pair_errors_of, supported_groups
from levycore.estimate.intervals import Product
from levycore.estimate.labels import numbered
from levycore.estimate.status import cause_of
from levycore.model.copulas.copula import LevyCopula
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.notation import LIBRARY_WORDING, Wording
from levycore.progress import progress

DEFAULT_BLOCKS = 20
# The share of the refits that may fail before there are no errors.
MOST_LOST = 0.25
# Fewer refits say nothing of the noise of a tree's pairs.
FEWEST_REFITS = 3


class Refitted(Protocol):
    @property
    def model(self) -> TimeChangedBrownian: ...

    @property
    def dependence(self) -> Dependence: ...

    @property
    def fault(self) -> str: ...

    def parameters(self) -> dict[str, Parameter]: ...

    def with_dependence(self, dependence: Dependence) -> Self: ...


Estimate = TypeVar("Estimate", bound=Refitted)


class Refits(NamedTuple, Generic[Estimate]):
    """The estimate from the `full` sample, and its jackknife replicates without one block each.

    Attributes:
        failure: Why the last refit that is not among the `estimates` could not be made.
        pair_errors: Those of the pairwise coefficients, if there is a tree.
    """

    full: Estimate
    estimates: list[Estimate]
    failure: str = ""
    pair_errors: PairErrors | None = None


def block_codes(groups: ArrayLike | None, used: Array) -> Array:
    """The block of each row that is `used`. By default they are consecutive blocks."""
    if groups is not None:
        return kept_group_codes(groups, used)
    count = int(used.sum())
    return np.arange(count) * DEFAULT_BLOCKS // count


def no_errors(full: Refitted, codes: Array, *notes: str) -> Errors:
    names = full.parameters()
    blocks = codes.max() + 1
    return Errors(
        covariance=np.full((len(names), len(names)), np.nan),
        method=f"jackknife over {blocks} blocks",
        degrees=blocks - 1.0,
        scales=dict.fromkeys(names, REAL),
        notes=notes,
    )


def _covariance(columns: Sequence[Array], blocks: int) -> Array:
    deviations = np.array([column - column.mean() for column in columns])
    # Refits that were lost are taken to vary as much as the others.
    for_the_lost = (blocks - 1) / (deviations.shape[1] - 1)
    return deviations @ deviations.T * (blocks - 1) / blocks * for_the_lost


def _product(values: Array, log_factors: Array, blocks: int) -> Product:
    covariance = _covariance([values * np.exp(-log_factors), log_factors], blocks)
    first, second = np.sqrt(np.diag(covariance)).tolist()
    correlation = 0.0
    if first * second:
        correlation = float(np.clip(covariance[0, 1] / (first * second), -1, 1))
    return first, second, correlation


def _pair_errors(full: FittedTree, estimates: Sequence[Refitted]) -> PairErrors | None:
    trees = [estimate.dependence.tree_fit for estimate in estimates]
    pairwise = np.array([tree_fit.pairwise for tree_fit in trees if tree_fit])
    count = len(pairwise)
    if count < FEWEST_REFITS:
        return None
    draws = (pairwise - pairwise.mean(axis=0)) * np.sqrt((count - 1) / count)
    return pair_errors_of(full.pairwise, draws, degrees=count - 1)


def _regrouped(estimate: Estimate, topology: LevyCopula) -> Estimate:
    assert estimate.dependence.regroup
    return estimate.with_dependence(estimate.dependence.regroup(topology))


def refits_of(
    full: Estimate, refit: Callable[[Array], Estimate], codes: Array, find_groups: bool
) -> Refits[Estimate]:
    """The jackknife replicates of an estimate, each refitted without one block.

    `refit` takes the rows to keep. Only the refits tell a tree's groups from noise. So to
    `find_groups`, all are first made with one group, and then given those that the data support.
    """
    estimates = []
    failure = ""
    for block in progress(range(codes.max() + 1), "refitting for the standard errors"):
        try:
            estimates.append(refit(codes != block))
        except (ValueError, ArithmeticError) as error:
            failure = cause_of(error)
    tree_fit = full.dependence.tree_fit
    pair_errors = _pair_errors(tree_fit, estimates) if tree_fit else None
    if not (tree_fit and pair_errors):
        return Refits(full, estimates, failure)
    if find_groups:
        topology = supported_groups(np.asarray(tree_fit.own), pair_errors)
        full = _regrouped(full, topology)
        estimates = [
            _regrouped(estimate, topology)
            for estimate in progress(estimates, "regrouping the refits")
        ]
    assert full.dependence.tree_fit
    tree_fit = replace(full.dependence.tree_fit, noise=pair_errors.rms)
    full = full.with_dependence(full.dependence._replace(tree_fit=tree_fit))
    return Refits(full, estimates, failure, pair_errors)


def _log_factors(full: Refitted, refits: Sequence[Refitted]) -> dict[str, Array]:
    """For each μ and drift, the log of the factor that the clock's mean gives it in each refit.

    The error of that mean depends on the units.
    """
    means = full.model.clock.mean()
    growth = np.log([refit.model.clock.mean() / means for refit in refits])
    factors = {}
    for k, log_growth in enumerate(growth.T):
        factors[numbered("mu", k, means.size)] = -log_growth
        factors[numbered("drift", k, means.size)] = log_growth
    return factors


def _at_a_bound(names: Sequence[str], wording: Wording) -> list[str]:
    if not names:
        return []
    return [
        f"Without one block of bars, the fit reaches the bound of {wording.parameters(names)}. "
        "The errors there are rough, and the intervals are cut off at the bound."
    ]


def _errors(
    full: Refitted,
    refits: Sequence[Refitted],
    blocks: int,
    held: Sequence[str],
    notes: list[str],
    wording: Wording,
) -> Errors:
    """The jackknife covariance of the parameters, and the scales of their intervals.

    Each varies as its unconstrained parameter, unless a refit lies on its bound.
    """
    tables = [refit.parameters() for refit in refits]
    factors = _log_factors(full, refits)
    columns = []
    scales = {}
    products = {}
    touching = []
    for name, (value, domain) in full.parameters().items():
        values = np.array([table[name].value for table in tables])
        inside = all(domain.lower < one < domain.upper for one in (value, *values))
        scale = domain if inside else REAL
        scales[name] = scale
        # One that no refit moves is stuck at an end of its range.
        if name in held or not np.ptp(values):
            columns.append(np.full(len(refits), np.nan))
            continue
        if name in factors and scale is REAL:
            products[name] = _product(values, factors[name], blocks)
            # The product a·exp(b), to the first order in b, as the other parameters are.
            columns.append(values * np.exp(-factors[name]) + value * factors[name])
        else:
            columns.append(
                np.array([scale.to_unconstrained(one) for one in values]) * scale.slope(value)
            )
        if not inside:
            touching.append(name)
    # A clock may well have no drift, so a refit that has none raises no doubt. The other names in
    # `factors` are those of μ, which has no bound to touch.
    drifts = [name for name in touching if name in factors]
    others = [name for name in touching if name not in factors]
    notes = [*notes, *_at_a_bound(others, wording)]
    method = f"jackknife over {blocks} blocks"
    degrees = len(refits) - 1.0
    root = None
    if len(columns) <= SAVED_WHOLE_UP_TO:
        covariance = _covariance(columns, blocks)
    else:
        deviations = np.array(columns) - np.mean(columns, axis=1, keepdims=True)
        root = deviations * (blocks - 1) / np.sqrt(blocks * degrees)
        covariance = root @ root.T
    remarks = _at_a_bound(drifts, wording)
    return Errors(covariance, method, degrees, scales, products, notes, root, remarks)


def jackknife(
    refits: Refits[Estimate], codes: Array, held: Sequence[str], wording: Wording = LIBRARY_WORDING
) -> Errors:
    """The jackknife errors of the parameters, from the refits that gave an estimate.

    The `held` parameters get no error.
    """
    blocks = codes.max() + 1
    sound = [estimate for estimate in refits.estimates if not estimate.fault]
    notes = []
    if lost := blocks - len(sound):
        faults = [estimate.fault for estimate in refits.estimates if estimate.fault]
        fault = faults[-1] if faults else refits.failure
        why = f"{lost} of the {blocks} refits without one block of bars gave no estimate ({fault})"
        if lost > MOST_LOST * blocks:
            return no_errors(refits.full, codes, f"There are no standard errors: {why}.")
        notes.append(f"{why}. The standard errors leave them out, and may be too small.")
    return _errors(refits.full, sound, blocks, held, notes, wording)
