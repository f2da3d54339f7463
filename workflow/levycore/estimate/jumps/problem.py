"""What a solver for jumps is given, and what it gives back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from levycore.estimate.assembly import Errors, Parameter
from levycore.estimate.choices import Start
from levycore.estimate.fitted_tree import FittedTree
from levycore.estimate.samples import Columns
from levycore.estimate.status import Status
from levycore.model.margins.jump_law import JumpLaw
from levycore.model.margins.margin import CompoundPoisson
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import LIBRARY_WORDING, Wording


class Split(NamedTuple):
    """The sample as it was `given`, its columns' `thresholds`, and which sizes lie `above` them."""

    given: Columns
    thresholds: Array
    above: Array

    @property
    def rows(self) -> Array:
        """Which rows have a size above its threshold."""
        return np.asarray(self.above.any(axis=0))


class JumpProblem(NamedTuple):
    """A checked sample, with the families to fit and the `doubts` that the checks raised.

    Without `singles`, the sample has only the jumps that both components share. A refit that needs
    no standard errors saves time `with_errors` False. With a `split`, the sample holds the
    excesses over its thresholds, and a solver need not know.
    """

    sample: Columns
    horizon: float
    laws: Sequence[type[JumpLaw]]
    start: Start
    singles: bool
    doubts: list[str]
    with_errors: bool = True
    split: Split | None = None
    wording: Wording = LIBRARY_WORDING

    @property
    def given(self) -> Columns:
        """The sample as it was given, before any threshold."""
        return self.split.given if self.split else self.sample


class Solution(NamedTuple):
    """A solver's estimates, with their errors.

    `status` is how the search ended, and `faults` say why if that is not ok.
    """

    clock: Subordinator
    parameters: dict[str, Parameter]
    errors: Errors
    status: Status
    faults: list[str]
    loglik: float
    likelihood_params: int
    tree_fit: FittedTree | None = None


def laws_of(clock: Subordinator) -> list[JumpLaw]:
    return [margin.jumps for margin in clock.margins if isinstance(margin, CompoundPoisson)]
