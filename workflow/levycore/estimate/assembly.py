"""The one way in which an estimator makes its `Fit`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from levycore.estimate.adequacy.cases import Adequacy
from levycore.estimate.fit import Fit, with_names
from levycore.estimate.fitted_tree import FittedTree
from levycore.estimate.intervals import Product
from levycore.estimate.samples import series_names
from levycore.estimate.status import CONVERGED, Status
from levycore.model.family import Domain
from levycore.model.numerics import Array
from levycore.notation import LIBRARY_WORDING, Wording

Model = TypeVar("Model")
REAL = Domain(-math.inf)


class Parameter(NamedTuple):
    value: float
    domain: Domain


@dataclass(frozen=True)
class Errors:
    """The covariance of a fit's parameters, and how their intervals follow from it.

    An interval is symmetric on the scale of its domain, unless `scales` or `products` has it.
    """

    covariance: Array
    method: str
    # Of Student's t, for the intervals.
    degrees: float = math.inf
    scales: dict[str, Domain] = field(default_factory=dict)
    products: dict[str, Product] = field(default_factory=dict)
    notes: Sequence[str] = ()
    # For many parameters: a matrix of few columns whose square is the covariance, and which is
    # saved in its place.
    root: Array | None = None
    # Unlike the notes, these leave a fit ok.
    remarks: Sequence[str] = ()


def sandwich(covariance: Array, codes: Array | None, otherwise: str = "sandwich") -> Errors:
    """The errors of a sandwich covariance, with its name and its degrees of freedom.

    `codes` number the groups within which the errors allow for dependence, if they do.
    """
    if codes is None:
        return Errors(covariance, otherwise)
    return Errors(
        covariance, f"sandwich, clustered in {codes.max() + 1} groups", float(codes.max())
    )


def assemble(
    method: str,
    model: Model,
    parameters: Mapping[str, Parameter],
    errors: Errors,
    *,
    status: Status,
    doubts: Sequence[str],
    loglik: float,
    likelihood_params: int,
    info: dict[str, float],
    names: tuple[str, ...],
    sample: dict[str, Array],
    remarks: Sequence[str] = (),
    tree_fit: FittedTree | None = None,
    advice_on_groups: str = "",
    adequacy: Sequence[Adequacy] = (),
    wording: Wording = LIBRARY_WORDING,
) -> Fit[Model]:
    """Build a `Fit` from an estimator's results, and settle its status and notes.

    `status` is how the search ended. Any of the `doubts` makes a sound fit doubtful, as does a miss
    in the checks of `adequacy`. No `remarks` do.
    """
    notes = list(doubts)
    if tree_fit:
        notes += tree_fit.doubts(series_names(names, len(tree_fit.own)), advice_on_groups, wording)
    for check in adequacy:
        notes += check.doubts()
    notes += errors.notes
    if status == "ok" and notes:
        status = "doubtful"
    covariance = errors.covariance
    root = errors.root
    if status not in CONVERGED:
        covariance = np.full((len(parameters), len(parameters)), np.nan)
        root = None
    domains = {name: parameter.domain for name, parameter in parameters.items()}
    scales = domains | errors.scales
    return Fit(
        method=method,
        model=with_names(model, names),
        params={name: float(parameter.value) for name, parameter in parameters.items()},
        covariance=covariance,
        loglik=loglik,
        n=len(next(iter(sample.values()))),
        status=status,
        notes=(*notes, *errors.remarks, *remarks),
        info=info,
        error_method=errors.method,
        names=names,
        sample=sample,
        _ranges={name: (scale.lower, scale.upper) for name, scale in scales.items()},
        _bounds={name: (domains[name].lower, domains[name].upper) for name in errors.scales},
        _products=errors.products,
        _error_degrees=errors.degrees,
        _likelihood_params=likelihood_params,
        _ties=tree_fit,
        _root=root,
        _adequacy=tuple(adequacy),
    )


def with_adequacy(fit: Fit[Model], adequacy: Sequence[Adequacy]) -> Fit[Model]:
    """The fit with these checks against the data added. A miss makes a sound fit doubtful."""
    doubts = [doubt for check in adequacy for doubt in check.doubts()]
    status = "doubtful" if fit.status == "ok" and doubts else fit.status
    checks = (*fit._adequacy, *adequacy)
    return replace(fit, status=status, notes=(*doubts, *fit.notes), _adequacy=checks)
