"""How often each pair jumps together, in the model and in the data."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from levycore.estimate.adequacy.cases import (
    OTHER_COPULA,
    Adequacy,
    Case,
    result_of,
    significance_of,
    worst_index,
)
from levycore.estimate.choices import Start
from levycore.estimate.fitted_tree import FittedTree, less_group_means
from levycore.estimate.grouping import LEAST_ERROR, PairErrors
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.progress import progress

SUBJECT = "Shared jumps"
# By how much the share of a component's jumps that another has too may be off.
SHARE_TOLERANCE = 0.1
FEWEST_LARGEST = 8


def _remedy(start: Start, count: int) -> str:
    if count == 2:
        return OTHER_COPULA
    return start.advice_on_groups


def _common_among_largest(sizes: Array, halvings: int) -> Array:
    """The number of rows, as (d, d), in which two columns are both in their top 1/2^halvings."""
    least = [np.quantile(column[column > 0], 1 - 0.5**halvings) for column in sizes.T]
    chosen = np.asarray(sizes >= least, float)
    return chosen.T @ chosen


def of_jumps(
    clock: Subordinator, sizes: Array, horizon: float, names: Sequence[str], start: Start
) -> Adequacy:
    """Check each pair's number of common jumps against the copula's.

    The cases are all of a pair's jumps, their larger halves, their largest quarters, and so on. If
    those number k₁ and k₂ in the time T, the Lévy copula F has T·F(k₁/T, k₂/T) of them common,
    whatever the margins are. That count is about binomial, out of the smaller k.
    """
    most_jumps = np.count_nonzero(sizes, axis=0).max()
    most_halvings = max(int(np.log2(most_jumps / FEWEST_LARGEST)), 0)
    halvings = range(most_halvings + 1)
    counts = np.array([_common_among_largest(sizes, times) for times in halvings])
    pairs = list(combinations(range(len(names)), 2))
    cases = []
    for i, j in progress(pairs, "checking the pairs"):
        observed = counts[:, i, j]
        first = counts[:, i, i]
        second = counts[:, j, j]
        expected = horizon * clock.copula.pair(i, j)(first / horizon, second / horizon)
        trials = np.minimum(first, second).astype(int)
        share = np.clip(expected / trials, 0, 1)
        as_few = special.bdtr(observed, trials, share)
        as_many = special.bdtr(trials - observed, trials, 1 - share)
        significances = significance_of(2 * np.minimum(as_few, as_many), len(halvings) * len(pairs))
        effect_sizes = np.abs(observed - expected) / trials / SHARE_TOLERANCE
        k = worst_index(effect_sizes, significances)
        which = "jumps" if k == 0 else f"largest jumps (1 in {2**k} of each)"
        words = (
            f"Of their {which}, {names[i]} and {names[j]} have {observed[k]:,.0f} in common, and "
            f"the model gives {expected[k]:,.0f}."
        )
        remedy = _remedy(start, len(names))
        if observed[k] < expected[k]:
            remedy += (
                " Check also that each row is one event: under these copulas, large jumps come "
                "together, and never avoid each other."
            )
        cases.append(Case(effect_sizes[k], significances[k], words, remedy))
    return result_of(SUBJECT, cases)


def of_a_tree(
    tree_fit: FittedTree, pair_errors: PairErrors, names: Sequence[str], start: Start
) -> Adequacy:
    """Check each pairwise tail-dependence coefficient against the tree's, by a t test.

    Bars hide their jumps, but a pair's coefficient is the share that it has in common. The error of
    the difference is the jackknife's.
    """
    firsts, seconds = np.triu_indices(len(names), 1)
    errors = np.linalg.norm(less_group_means(tree_fit.tree, pair_errors.draws), axis=0)
    gaps = np.abs(tree_fit.residuals)
    two_sided = 2 * special.stdtr(pair_errors.degrees, -gaps / np.maximum(errors, LEAST_ERROR))
    significances = significance_of(two_sided, gaps.size)
    effect_sizes = gaps / SHARE_TOLERANCE
    k = worst_index(effect_sizes, significances)
    words = (
        f"By themselves, {names[firsts[k]]} and {names[seconds[k]]} have a tail-dependence "
        f"coefficient of {tree_fit.pairwise[k]:.2f}, and the model gives them "
        f"{tree_fit.fitted[firsts[k], seconds[k]]:.2f}."
    )
    misses = int(np.sum(np.minimum(effect_sizes, significances) > 1))
    return Adequacy(SUBJECT, gaps.size, misses, words, _remedy(start, len(names)))
