"""The groups of a tree that the data support.

Average linkage (Sokal and Michener, 1958) joins the components two by two, and so finds groups in
noise as well. The weakest group that lacks support is merged into the one around it, its parent,
until none is left. A group has support if its coefficient is clearly above its parent's, and if
that cannot come from its having been picked for its strength. For the latter, the pairs of both
must differ more than their noise explains, or its lead must be too large for any group of its size.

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

# A group's coefficient must lead its parent's by this much, and by this many standard errors,
# which is a one-sided test at 5%.
SMALLEST_GAP = 0.05
SMALLEST_LEAD = 1.645
# The levels of the test of equal pairs, and of the test of a lead among all groups of one size.
LEVEL_OF_SPREAD = 0.03
LEVEL_OF_LEAD = 0.01
# One group may be the chance that those levels allow, and makes no test milder.
FEWEST_FOUND = 2
NO_NOISE = 1e-12


class PairNoise(NamedTuple):
    """The errors of the pairs' own coefficients.

    Attributes:
        draws: (draws, pairs), with the pairs in the order of `combinations`. Their covariance is
            drawsᵀ·draws.
        degrees: The degrees of freedom of that estimate.
    """

    draws: Array
    degrees: float

    @property
    def typical(self) -> float:
        """The root mean square of the standard errors."""
        return float(np.sqrt(np.sum(self.draws**2) / self.draws.shape[1]))


def noise_of(own: Array, draws: Array, degrees: float) -> PairNoise:
    """For the pairs' `own` coefficients, in the order of `combinations`.

    A pair at the top of the range cannot move there, and would seem to have no error. It gets the
    draws of the noisiest pair, in another order.
    """
    noisiest = np.argmax(np.sum(draws**2, axis=0))
    borrowed = np.roll(draws[:, [noisiest]], 1, axis=0)
    return PairNoise(np.where(own < NEARLY_COMPLETE, draws, borrowed), degrees)


class _Pool(NamedTuple):
    """Sums over some pairs of v and of v·vᵀ, where v is a pair's coefficient and then its draws."""

    pairs: int
    sums: Array
    products: Array

    @property
    def means(self) -> Array:
        return self.sums / self.pairs

    def joined(self, other: "_Pool") -> "_Pool":
        return _Pool(
            self.pairs + other.pairs, self.sums + other.sums, self.products + other.products
        )


@dataclass(eq=False)
class _Group:
    """`pool` has the pairs that meet in this group, and in no deeper one."""

    members: list["int | _Group"]
    components: list[int]
    pool: _Pool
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
        self.parent.pool = self.parent.pool.joined(self.pool)

    def as_tree(self) -> NestedClayton:
        members = [m if isinstance(m, int) else m.as_tree() for m in self.members]
        members.sort(key=lambda member: min(components_of(member)))
        # Any δ will do, since it is fitted once the groups are known.
        return NestedClayton(1.0, members)


def _linked(own: Array, noise: PairNoise) -> list[_Group]:
    """The groups of average linkage, with the root last."""
    from scipy.cluster.hierarchy import linkage

    count = len(own)
    upper = np.triu_indices(count, 1)
    values = np.vstack([own[upper], noise.draws])
    place_of_pair = np.zeros((count, count), int)
    place_of_pair[upper] = np.arange(values.shape[1])
    place_of_pair += place_of_pair.T
    # scipy numbers the components first, and then the groups.
    nodes: list[int | _Group] = list(range(count))
    for merge in linkage(1 - own[upper], "average"):
        members = [nodes[int(number)] for number in merge[:2]]
        left, right = ([m] if isinstance(m, int) else m.components for m in members)
        meeting = values[:, place_of_pair[np.ix_(left, right)].ravel()]
        pool = _Pool(meeting.shape[1], meeting.sum(axis=1), meeting @ meeting.T)
        group = _Group(members, left + right, pool)
        group.adopt(members)
        nodes.append(group)
    return [node for node in nodes if isinstance(node, _Group)]


def _chance_of_spread(pool: _Pool, degrees: float) -> float:
    """The p-value of these pairs having one coefficient.

    Let Σ be the covariance of their errors about their mean. Their sum of squares about the mean,
    over tr Σ, is then about F(f, f·degrees), with Satterthwaite's f = (tr Σ)²/tr Σ².
    """
    centred = pool.products - np.outer(pool.sums, pool.means)
    of_draws = centred[1:, 1:]
    trace = max(np.trace(of_draws), NO_NOISE)
    # The unbiased estimates of tr Σ² and (tr Σ)², for an estimate of Σ with a Wishart law.
    excess = max(np.sum(of_draws**2) - trace**2 / degrees, NO_NOISE * trace**2)
    trace_of_square = excess * degrees**2 / ((degrees - 1) * (degrees + 2))
    square_of_trace = trace**2 - 2 * trace_of_square / degrees
    f = np.clip(square_of_trace / trace_of_square, 1, pool.pairs - 1)
    return float(special.fdtrc(f, f * degrees, max(centred[0, 0], 0) / trace))


class _Lead(NamedTuple):
    """A group's coefficient less its parent's, plain and in standard errors."""

    gap: float
    errors: float


def _lead(group: _Group) -> _Lead:
    assert group.parent
    difference = group.pool.means - group.parent.pool.means
    error = max(math.sqrt(difference[1:] @ difference[1:]), NO_NOISE)
    return _Lead(difference[0], difference[0] / error)


def _has_support(group: _Group, lead: _Lead, count: int, degrees: float, found: int) -> bool:
    """`found` is the number of groups that the last merging left, or 0 for the first."""
    assert group.parent
    if lead.gap < SMALLEST_GAP or lead.errors < SMALLEST_LEAD:
        return False
    candidates = count if found else special.comb(count, len(group.components))
    if candidates * special.stdtr(degrees, -lead.errors) < LEVEL_OF_LEAD:
        return True
    level = LEVEL_OF_SPREAD * max(found, 1)
    return _chance_of_spread(group.pool.joined(group.parent.pool), degrees) < level


def _merged(own: Array, noise: PairNoise, found: int) -> NestedClayton:
    *groups, root = _linked(own, noise)
    while True:
        leads = {group: _lead(group) for group in groups}
        groups.sort(key=lambda group: leads[group].gap)
        for group in groups:
            if not _has_support(group, leads[group], len(own), noise.degrees, found):
                group.merge_into_parent()
                groups.remove(group)
                break
        else:
            return root.as_tree()


def supported_groups(own: Array, noise: PairNoise) -> NestedClayton:
    """The shape of the tree for the pairs' `own` tail-dependence coefficients."""
    found = 0
    while True:
        tree = _merged(own, noise, found)
        below_the_root = len(tree.params) - 1
        if below_the_root < max(found + 1, FEWEST_FOUND):
            return tree
        found = below_the_root
