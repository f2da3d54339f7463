"""How a search for the maximum of a likelihood ended: at an estimate, on an edge, or nowhere."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from levycore.estimate.newton import UNIDENTIFIED_ERROR, Optimum
from levycore.estimate.status import Status
from levycore.model.numerics import Array
from levycore.notation import LIBRARY_WORDING, Wording

# Rounding can stop a search this far inside the edge of an unconstrained parameter's range.
NEAR_AN_EDGE = 1e-3
# A coordinate is named for a flat direction if it has this much of that unit vector.
PART_IN_A_DIRECTION = 0.3
# The one coordinate that may be loose in a fit whose other numbers are estimates.
RATIO_OF_RATES = "lambda1/lambda2"
COPULA_ADVICE = (
    "The data may be nearer independence or complete dependence than this family allows, or need "
    "another jump law."
)


class Search(NamedTuple):
    """The `names` of the coordinates, their box, and what to try after an edge or a flat top."""

    names: list[str]
    low: Array
    high: Array
    advice: str
    advice_if_flat: str = "Try a family with fewer parameters."
    wording: Wording = LIBRARY_WORDING

    def named(self, chosen: Array) -> list[str]:
        return [self.wording.parameter(name) for name in compress(self.names, chosen)]


class Verdict(NamedTuple):
    status: Status
    notes: list[str]


def ran_to_the_edge(names: Sequence[str], advice: str) -> str:
    return f"The fit ran to the edge of the range of {', '.join(names)}. {advice}".rstrip()


def verdict(search: Search, optimum: Optimum) -> Verdict:
    at_low = optimum.point <= search.low + NEAR_AN_EDGE
    at_high = optimum.point >= search.high - NEAR_AN_EDGE
    if on_edge := search.named(at_low | at_high):
        return Verdict("boundary", [ran_to_the_edge(on_edge, search.advice)])
    if optimum.success and optimum.covariance is not None:
        return _at_a_maximum(search, optimum.covariance)
    if optimum.success and (flat := _flat_coordinates(search, optimum.hessian)):
        note = (
            f"The likelihood is flat in {', '.join(flat)}, so these data cannot determine the "
            f"model. {search.advice_if_flat}"
        )
        return Verdict("boundary", [note])
    note = f"The search found no maximum of the likelihood. {search.advice}"
    return Verdict("failed", [note.rstrip()])


def _flat_coordinates(search: Search, hessian: Array) -> list[str]:
    """The coordinates along which the likelihood is flat, or none if it curves up anywhere."""
    least_curvature = UNIDENTIFIED_ERROR**-2
    curvatures, axes = np.linalg.eigh(hessian)
    if not curvatures.max() < least_curvature:
        return []
    flat_axes = axes[:, np.abs(curvatures) < least_curvature]
    return search.named(np.abs(flat_axes).max(axis=1, initial=0) > PART_IN_A_DIRECTION)


def _at_a_maximum(search: Search, covariance: Array) -> Verdict:
    unidentified = search.named(np.diag(covariance) > UNIDENTIFIED_ERROR**2)
    if not unidentified:
        return Verdict("ok", [])
    ratio = search.wording.parameter(RATIO_OF_RATES)
    if unidentified == [ratio]:
        note = f"The data hardly determines {ratio}: the larger rate may be off many times over."
        return Verdict("doubtful", [note])
    names = ", ".join(unidentified)
    note = f"The likelihood is nearly flat in {names}, toward an edge. {search.advice}"
    return Verdict("boundary", [note])
