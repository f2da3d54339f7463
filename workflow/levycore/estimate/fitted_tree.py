"""One nested Clayton copula from the dependence that each pair shows by itself.

A pair's tail-dependence coefficient is F(u, u)/u, which for Clayton is 2^(−1/δ). Two components
meet in the smallest group that holds both, and a group has the mean coefficient of the pairs that
meet there. grouping.py finds the groups.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from levycore.estimate import pairs
from levycore.estimate.display import listing
from levycore.estimate.serialise import register
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Clayton
from levycore.model.copulas.nested import NestedClayton, components_of
from levycore.model.numerics import Array
from levycore.notation import LIBRARY_WORDING, Wording, some_names

# The range of a coefficient, and the values that count as being at its ends.
WEAKEST = 1e-4
STRONGEST = 0.999
NEAR_THE_END = 0.005
NEARLY_NONE = 2 * WEAKEST
NEARLY_COMPLETE = STRONGEST - NEAR_THE_END
# Beyond the pairs' own noise, a root-mean-square miss of this size is a bad one.
LARGEST_RMSE = 0.075
# How many of its standard errors one pair may miss by, beyond that.
ERRORS_OF_A_PAIR = 3
ROUNDING = 1e-9
FURTHEST_PAIRS_SHOWN = 5


def coefficient_of(delta: Any) -> Array:
    """The tail-dependence coefficient of a Clayton copula, 2^(−1/δ)."""
    return np.asarray(2.0 ** (-1 / np.asarray(delta)))


def delta_of(coefficient: Any) -> Array:
    """The Clayton δ of a tail-dependence coefficient, clipped to the range of the fits."""
    return np.asarray(-1 / np.log2(np.clip(coefficient, WEAKEST, STRONGEST)))


def is_inside(coefficient: float) -> bool:
    """Whether an estimated coefficient lies clear of both ends of its range."""
    return bool(NEARLY_NONE < coefficient < STRONGEST - WEAKEST)


def meeting_groups(tree: NestedClayton) -> Array:
    """For every two components, the number of the group where they meet, from 0.

    The diagonal has −1.
    """
    count = len(tree.components)
    meeting = np.zeros((count, count), int)
    for k, group in enumerate(tree.groups()):
        meeting[np.ix_(group.components, group.components)] = k
    np.fill_diagonal(meeting, -1)
    return meeting


def group_means(tree: NestedClayton, pairwise: Array) -> Array:
    """For each group, the mean coefficient of the pairs that meet there."""
    upper = np.triu_indices(len(pairwise), 1)
    groups = meeting_groups(tree)[upper]
    return np.bincount(groups, pairwise[upper]) / np.bincount(groups)


def less_group_means(tree: NestedClayton, values: Array) -> Array:
    """Rows of a value for every pair, each less the mean of the pairs that meet in its group."""
    groups = meeting_groups(tree)[np.triu_indices(len(tree.components), 1)]
    means = np.array([np.bincount(groups, row) for row in values]) / np.bincount(groups)
    return values - means[:, groups]


def _each(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"Each of {some_names(names)}"


class Branch(NamedTuple):
    """A group's coefficient, its members' components, and the own coefficients of its pairs."""

    coefficient: float
    members: list[tuple[int, ...]]
    pairs: Array


@register
@dataclass(frozen=True)
class FittedTree:
    """A fitted tree, beside each pair's `own` tail-dependence coefficient.

    `noise` is the root mean square of those coefficients' standard errors.
    """

    tree: NestedClayton
    own: Sequence[Sequence[float]] | Array
    noise: float = 0.0

    @property
    def copula(self) -> LevyCopula:
        if len(self.tree.params) == 1:
            return Clayton(self.tree.delta)
        return self.tree

    @property
    def fitted(self) -> Array:
        """Each pair's coefficient in the tree."""
        return coefficient_of(list(self.tree.params.values()))[meeting_groups(self.tree)]

    @property
    def pairwise(self) -> Array:
        """The pairwise estimates of the coefficient, in the order of `combinations`."""
        return np.asarray(self.own)[np.triu_indices(len(self.own), 1)]

    @property
    def residuals(self) -> Array:
        """Each pairwise estimate less the tree's coefficient, in the same order."""
        return self.pairwise - self.fitted[np.triu_indices(len(self.own), 1)]

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def on_edge(self) -> tuple[str, ...]:
        """The tree's parameters if all are at an end of their range, and otherwise none.

        One sound group is enough for a fit.
        """
        means = group_means(self.tree, np.asarray(self.own))
        if any(map(is_inside, means)):
            return ()
        return tuple(self.tree.params)

    def _nearly_complete_pairs(self, names: Sequence[str], advice: str) -> list[str]:
        """A note on pairs that are almost completely dependent, and far above the tree.

        A pair at the top of the range would not be fitted by itself, and a mean can hide it.
        """
        pairwise = np.asarray(self.own)
        far_above = pairwise - self.fitted > LARGEST_RMSE + ERRORS_OF_A_PAIR * self.noise
        nearly_complete = pairs.pairs_where((pairwise >= NEARLY_COMPLETE) & far_above)
        if not nearly_complete:
            return []
        return [
            f"By themselves, {pairs.in_words(nearly_complete, names)} are almost completely "
            "dependent, and the tree gives them a tail-dependence coefficient of "
            f"{self.fitted[nearly_complete[0]]:.2f}. {advice} Or leave one of them out."
        ]

    def doubts(
        self, names: Sequence[str], advice: str, wording: Wording = LIBRARY_WORDING
    ) -> list[str]:
        notes = self._nearly_complete_pairs(names, advice)
        means = group_means(self.tree, np.asarray(self.own))
        if self.rmse**2 - self.noise**2 > LARGEST_RMSE**2:
            notes.append(
                f"The tree misses the pairs' own tail-dependence coefficients by {self.rmse:.2f}, "
                f"in root mean square. {advice}"
            )
        at_an_end = []
        held = []
        for (name, delta), mean in zip(self.tree.params.items(), means):
            if not NEARLY_NONE < mean < NEARLY_COMPLETE:
                at_an_end.append(wording.parameter(name))
            elif delta > delta_of(mean) * (1 + ROUNDING):
                held.append(wording.parameter(name))
        if at_an_end:
            notes.append(
                f"{_each(at_an_end)} is at an end of its range, so a standard error means little "
                "there."
            )
        if held:
            notes.append(
                f"{_each(held)} is held at the δ of the group around it, since its pairs are less "
                "dependent than that."
            )
        return notes

    def branches(self) -> list[Branch]:
        # Each pair counts once, and the groups are numbered from 1.
        meeting = np.triu(meeting_groups(self.tree) + 1)
        pairwise = np.asarray(self.own)
        branches = []
        for k, group in enumerate(self.tree.groups(), 1):
            members = [components_of(member) for member in group.members]
            branches.append(
                Branch(float(coefficient_of(group.delta)), members, pairwise[meeting == k])
            )
        return branches

    def lines(self, names: Sequence[str]) -> Iterator[str]:
        """The tree by name, and the pairs that lie furthest from it."""
        names = names or [str(k + 1) for k in range(len(self.own))]
        yield "The tree, with each group's tail-dependence coefficient 2^(-1/delta):"
        yield from _group_lines(self.tree, iter(self.tree.params), names, depth=1)
        yield (
            f"Pairs by themselves lie {self.rmse:.3f} from the tree, in root mean square. "
            "The furthest:"
        )
        every_pair = list(combinations(range(len(names)), 2))
        residuals = self.residuals
        for k in np.argsort(-np.abs(residuals), kind="stable")[:FURTHEST_PAIRS_SHOWN]:
            i, j = every_pair[k]
            yield (
                f"· {names[i]} and {names[j]}: {self.own[i][j]:.2f}, which is {residuals[k]:+.2f} "
                "from the tree"
            )


def _group_lines(
    group: NestedClayton, parameters: Iterator[str], names: Sequence[str], depth: int
) -> Iterator[str]:
    indent = "· " * depth
    line = f"{indent}{next(parameters)} = {group.delta:.3g} ({coefficient_of(group.delta):.2f})"
    leaves = [names[member] for member in group.members if isinstance(member, int)]
    yield from listing(f"{line}:", leaves, indent) if leaves else [line]
    for member in group.members:
        if isinstance(member, NestedClayton):
            yield from _group_lines(member, parameters, names, depth + 1)


def with_deltas(group: NestedClayton, deltas: Iterator[float], least: float = 0.0) -> NestedClayton:
    """The tree with these δ. A group that is weaker than the one around it takes that one's."""
    delta = max(next(deltas), least)
    members = [
        member if isinstance(member, int) else with_deltas(member, deltas, delta)
        for member in group.members
    ]
    return NestedClayton(delta, members)


def fit_tree(topology: LevyCopula, pairwise: Array, noise: float = 0.0) -> FittedTree:
    """Fit the δ of each group of this `topology` to the pairwise coefficients."""
    assert isinstance(topology, NestedClayton)
    deltas = iter(delta_of(group_means(topology, pairwise)).tolist())
    return FittedTree(with_deltas(topology, deltas), pairwise, noise)


def _slope(delta: Any) -> Array:
    """The derivative of the coefficient by δ: 2^(−1/δ)·ln(2)/δ²."""
    return np.asarray(np.log(2) * coefficient_of(delta) / delta**2)


def delta_errors(tree_fit: FittedTree, coefficient_errors: Array) -> Array:
    """The errors of the groups' δ, by the delta method from those of their coefficients.

    The groups run along the last axis.
    """
    return coefficient_errors / _slope(np.array(list(tree_fit.tree.params.values())))


def delta_interval(delta: float, error: float, quantile: float) -> tuple[float, float]:
    """The Wald interval of a δ, on the scale of its tail-dependence coefficient.

    The moments are nearly linear in that coefficient. The interval is unbounded where it reaches 1.
    """
    coefficient = float(coefficient_of(delta))
    half = quantile * error * float(_slope(delta))
    low = coefficient - half
    high = coefficient + half
    least = float(-1 / np.log2(low)) if low > 0 else 0.0
    most = float(-1 / np.log2(high)) if high < 1 else np.inf
    return least, most
