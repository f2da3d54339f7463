"""The groups of a tree that the data support.

Average linkage (Sokal and Michener, 1958) joins the components two by two, and so finds groups in
noise as well. The weakest group that lacks support is merged into the one around it, its parent,
until none is left. A group has support if its coefficient is clearly above its parent's, and if
that cannot come from its having been picked for its strength. For the latter, the pairs of both
must differ more than their noise explains, or the contrast of the two coefficients must be too
large for any group of its size.

Where that leaves several groups, a further one is less likely to be noise. So the merging is done
again with milder tests, for as long as that keeps more groups.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.estimate.fitted_tree import NEARLY_COMPLETE
from levycore.model.copulas.nested import NestedClayton, components_of
from levycore.model.numerics import Array

# A group's coefficient must pass its parent's by this much, and by this many standard errors,
# which is a one-sided test at 5%.
SMALLEST_DIFFERENCE = 0.05
CRITICAL_T = 1.645
# The levels of the test of equal pairs, and of the test of a contrast among all groups of one size.
HOMOGENEITY_LEVEL = 0.03
CONTRAST_LEVEL = 0.01
# One group may be the chance that those levels allow, and makes no test milder.
FEWEST_FOUND = 2
LEAST_ERROR = 1e-12


class PairErrors(NamedTuple):
    """The sampling errors of the pairwise tail-dependence coefficients.

    Attributes:
        draws: (draws, pairs), with the pairs in the order of `combinations`. Their covariance is
            drawsᵀ·draws.
        degrees: The degrees of freedom of that estimate.
    """

    draws: Array
    degrees: float

    @property
    def rms(self) -> float:
        """The root mean square of the standard errors."""
        return float(np.sqrt(np.sum(self.draws**2) / self.draws.shape[1]))


def pair_errors_of(pairwise: Array, draws: Array, degrees: float) -> PairErrors:
    """The errors of the `pairwise` coefficients, which are in the order of `combinations`.

    A pair at the top of the range cannot move there, and would seem to have no error. It gets the
    draws of the noisiest pair, in another order.
    """
    noisiest = np.argmax(np.sum(draws**2, axis=0))
    borrowed = np.roll(draws[:, [noisiest]], 1, axis=0)
    return PairErrors(np.where(pairwise < NEARLY_COMPLETE, draws, borrowed), degrees)


class _SufficientStats(NamedTuple):
    """Sums over some pairs of v and of v·vᵀ, where v is a pair's coefficient and its draws."""

    pairs: int
    sums: Array
    products: Array

    @property
    def means(self) -> Array:
        return self.sums / self.pairs

    def pooled(self, other: "_SufficientStats") -> "_SufficientStats":
        return _SufficientStats(
            self.pairs + other.pairs, self.sums + other.sums, self.products + other.products
        )


@dataclass(eq=False)
class _Group:
    """A node of the tree: its members, and the components under it.

    `stats` has the pairs that meet in this group, and in no deeper one.
    """

    members: list["int | _Group"]
    components: list[int]
    stats: _SufficientStats
    parent: "_Group | None" = None

    def adopt(self, members: list["int | _Group"]) -> None:
        for member in members:
            if isinstance(member, _Group):
                member.parent = self

    def merge_into_parent(self) -> None:
        assert self.parent
        self.parent.members.remove(self)
        self.parent.members += self.members
        self.parent.adopt(self.members)
        self.parent.stats = self.parent.stats.pooled(self.stats)

    def as_tree(self) -> NestedClayton:
        members = [m if isinstance(m, int) else m.as_tree() for m in self.members]
        members.sort(key=lambda member: min(components_of(member)))
        # Any δ will do, since it is fitted once the groups are known.
        return NestedClayton(1.0, members)


def _average_linkage(pairwise: Array, errors: PairErrors) -> list[_Group]:
    """The groups of average linkage, with the root last."""
    from scipy.cluster.hierarchy import linkage

    count = len(pairwise)
    upper = np.triu_indices(count, 1)
    values = np.vstack([pairwise[upper], errors.draws])
    place_of_pair = np.zeros((count, count), int)
    place_of_pair[upper] = np.arange(values.shape[1])
    place_of_pair += place_of_pair.T
    # scipy numbers the components first, and then the groups.
    nodes: list[int | _Group] = list(range(count))
    for merge in linkage(1 - pairwise[upper], "average"):
        members = [nodes[int(number)] for number in merge[:2]]
        left, right = ([m] if isinstance(m, int) else m.components for m in members)
        meeting = values[:, place_of_pair[np.ix_(left, right)].ravel()]
        stats = _SufficientStats(meeting.shape[1], meeting.sum(axis=1), meeting @ meeting.T)
        group = _Group(members, left + right, stats)
        group.adopt(members)
        nodes.append(group)
    return [node for node in nodes if isinstance(node, _Group)]


def _homogeneity_p_value(stats: _SufficientStats, degrees: float) -> float:
    """The p-value of these pairs having one coefficient.

    Let Σ be the covariance of their errors about their mean. Their sum of squares about the mean,
    over tr Σ, is then about F(f, f·degrees), with Satterthwaite's f = (tr Σ)²/tr Σ².
    """
    centred = stats.products - np.outer(stats.sums, stats.means)
    of_draws = centred[1:, 1:]
    trace = max(np.trace(of_draws), LEAST_ERROR)
    # The unbiased estimates of tr Σ² and (tr Σ)², for an estimate of Σ with a Wishart law.
    excess = max(np.sum(of_draws**2) - trace**2 / degrees, LEAST_ERROR * trace**2)
    trace_of_square = excess * degrees**2 / ((degrees - 1) * (degrees + 2))
    square_of_trace = trace**2 - 2 * trace_of_square / degrees
    f = np.clip(square_of_trace / trace_of_square, 1, stats.pairs - 1)
    return float(special.fdtrc(f, f * degrees, max(centred[0, 0], 0) / trace))


class _Contrast(NamedTuple):
    """A group's coefficient less its parent's, and the t statistic of that difference."""

    difference: float
    t_statistic: float


def _contrast(group: _Group) -> _Contrast:
    assert group.parent
    difference = group.stats.means - group.parent.stats.means
    error = max(math.sqrt(difference[1:] @ difference[1:]), LEAST_ERROR)
    return _Contrast(difference[0], difference[0] / error)


def _has_support(
    group: _Group, contrast: _Contrast, count: int, degrees: float, found: int
) -> bool:
    """Whether the tests keep a group apart from its parent.

    `found` is the number of groups that the last merging left, or 0 for the first.
    """
    assert group.parent
    if contrast.difference < SMALLEST_DIFFERENCE or contrast.t_statistic < CRITICAL_T:
        return False
    candidates = count if found else special.comb(count, len(group.components))
    if candidates * special.stdtr(degrees, -contrast.t_statistic) < CONTRAST_LEVEL:
        return True
    level = HOMOGENEITY_LEVEL * max(found, 1)
    return _homogeneity_p_value(group.stats.pooled(group.parent.stats), degrees) < level


def _pruned(pairwise: Array, errors: PairErrors, found: int) -> NestedClayton:
    *groups, root = _average_linkage(pairwise, errors)
    while True:
        contrasts = {group: _contrast(group) for group in groups}
        groups.sort(key=lambda group: contrasts[group].difference)
        for group in groups:
            if not _has_support(group, contrasts[group], len(pairwise), errors.degrees, found):
                group.merge_into_parent()
                groups.remove(group)
                break
        else:
            return root.as_tree()


def supported_groups(pairwise: Array, errors: PairErrors) -> NestedClayton:
    """The topology of the tree that the `pairwise` tail-dependence coefficients support."""
    found = 0
    while True:
        tree = _pruned(pairwise, errors, found)
        below_the_root = len(tree.params) - 1
        if below_the_root < max(found + 1, FEWEST_FOUND):
            return tree
        found = below_the_root
