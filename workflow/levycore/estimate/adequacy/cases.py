"""What the checks share. Each compares many cases, and reports the worst.

Enough real data rejects every law. So a case is a miss only if it is both too large to ignore and
too large for chance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.estimate.serialise import register
from levycore.model.numerics import Array

# The chance that one check finds a right model beyond chance in any of its cases.
LEVEL = 0.03
LEAST_P_VALUE = 1e-300
OTHER_COPULA = "Try another copula, or a higher `threshold`."


class Case(NamedTuple):
    """A quantity in the data and in the model.

    Attributes:
        effect_size: Their difference, over the least that matters.
        significance: Their difference, over the most that chance explains.
        words: A sentence with both values.
        remedy: What to do if it is a miss.
    """

    effect_size: float
    significance: float
    words: str
    remedy: str

    @property
    def misses(self) -> bool:
        return self.effect_size > 1 and self.significance > 1


@register
@dataclass(frozen=True)
class Adequacy:
    """The result of one check: how many of its cases are misses, and the worst case in words."""

    subject: str
    cases: int
    misses: int
    worst: str
    remedy: str

    def line(self) -> str:
        return f"· {self.subject}: {self.cases - self.misses} of {self.cases} pass. {self.worst}"

    def doubts(self) -> list[str]:
        if not self.misses:
            return []
        others = f" It is the worst of {self.misses} such misses." if self.misses > 1 else ""
        return [f"{self.worst}{others} {self.remedy}"]


def significance_of(p_value: Array, comparisons: int) -> Array:
    """The significance of a p-value: ln p over ln of Bonferroni's level, so above 1 rejects."""
    return np.asarray(np.log(np.clip(p_value, LEAST_P_VALUE, 1)) / math.log(LEVEL / comparisons))


def worst_index(effect_sizes: Array, significances: Array) -> int:
    """The index of the largest miss, or failing one, of the case that is nearest to being one."""
    nearness = np.minimum(effect_sizes, significances)
    return int(np.argmax(np.where(nearness > 1, effect_sizes, nearness)))


def worst_of(cases: Sequence[Case]) -> Case:
    effect_sizes = np.array([case.effect_size for case in cases])
    significances = np.array([case.significance for case in cases])
    return cases[worst_index(effect_sizes, significances)]


def result_of(subject: str, cases: Sequence[Case]) -> Adequacy:
    worst = worst_of(cases)
    misses = sum(case.misses for case in cases)
    return Adequacy(subject, len(cases), int(misses), worst.words, worst.remedy)


def lines_of(checks: Sequence[Adequacy]) -> list[str]:
    if not checks:
        return []
    return ["Checks against the data, each with its worst case:", *(c.line() for c in checks)]
