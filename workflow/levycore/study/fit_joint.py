"""The increments of all the symbols as one model, its checks, and the groups of its tree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from levycore.estimate.bars.diagnostics import Check, check_model
from levycore.estimate.fitted_tree import group_means
from levycore.market.bars.aligned import AlignedBars
from levycore.model.copulas.nested import NestedClayton
from levycore.model.numerics import Array
from levycore.study.check_models import SIMULATED_BARS, observed_and_simulated
from levycore.study.fit_copula import PairFit
from levycore.study.fit_increments import (
    IncrementsFit,
    exponents_of,
    fitted_rows,
    increments_of,
    placebos_of,
)
from levycore.study.model_free import one_sided_p, sign_scores
from levycore.study.simulate import stream_for

# The time of a simulation grows with the square of the number of symbols. So a larger model is
# checked on fewer bars, and a very large one on some of its symbols.
SYMBOLS_WITH_ALL_BARS = 12
MOST_SYMBOLS_CHECKED = 64


@dataclass(frozen=True)
class Group:
    """A group of the tree. Its `placebo` and `p_value` need an estimate, and enough days.

    Attributes:
        parent: The number of the group around it, from 1.
        dependence: Its tail-dependence coefficient.
        pairs: The coefficients that the pairs which meet there have by themselves.
        placebo: The coefficient that the time of day alone gives.
        p_value: Of the test that those pairs' trading rises and falls together.
    """

    symbols: tuple[str, ...]
    parent: int | None
    delta: float
    delta_se: float
    dependence: float
    pairs: Array
    placebo: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class JointFit(PairFit):
    """The fit of all the symbols as one model, with its tree's groups and its checks.

    The `groups` have the root first, and each group before its members. The `checks` number their
    series as `checked` lists them. `left_out` has the reason for each of the study's symbols that
    is not in the fit.
    """

    groups: tuple[Group, ...] = ()
    checked: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)


def _evenly_chosen(count: int) -> list[int]:
    checked = min(count, MOST_SYMBOLS_CHECKED)
    return [k * count // checked for k in range(checked)]


def _p_value(score: float, size: int, count: int) -> float:
    """The p-value of the mean z-score in a group of `size`, among `count` symbols.

    Any group but the root was picked for its strength. It gets Bonferroni's bound on the chance
    that any pair of unrelated stocks reaches that score.
    """
    candidates = math.comb(count, 2) if size < count else 1
    return min(1.0, candidates * one_sided_p(score))


def groups_of(result: IncrementsFit, bars: AlignedBars, times_of_day: Array) -> tuple[Group, ...]:
    fit = result.fitted.fit
    if fit is None:
        return ()
    assert fit._ties is not None
    tree = fit._ties.tree
    errors = fit.std_err
    parents = {
        id(member): k for k, group in enumerate(tree.groups(), 1) for member in group.members
    }
    groups = tuple(
        Group(
            symbols=tuple(fit.names[k] for k in group.components),
            parent=parents.get(id(group)),
            delta=group.delta,
            delta_se=errors[name],
            dependence=branch.coefficient,
            pairs=branch.pairs,
        )
        for name, group, branch in zip(tree.params, tree.groups(), fit._ties.branches())
    )
    of_pairs = placebos_of(result, bars, times_of_day)
    if of_pairs is None:
        return groups
    placebos = group_means(tree, of_pairs).tolist()
    scores = group_means(tree, sign_scores(bars.trades, times_of_day)).tolist()
    count = len(bars.symbols)
    return tuple(
        replace(group, placebo=placebo, p_value=_p_value(score, len(group.symbols), count))
        for group, placebo, score in zip(groups, placebos, scores)
    )


def fit_joint(
    bars: AlignedBars,
    times_of_day: Array,
    margin: str,
    jumps: str,
    seed: int,
    own_returns: Sequence[Array] = (),
) -> JointFit:
    result = increments_of(bars, margin, NestedClayton, jumps, own_returns)
    fitted = result.fitted
    groups = groups_of(result, bars, times_of_day)
    joint = JointFit(replace(fitted.label, title="All symbols"), fitted.n, fitted.fit, groups)
    fit = joint.usable_fit
    if fit is None:
        return joint
    chosen = _evenly_chosen(len(bars.symbols))
    used = bars.rows(fitted_rows(bars))
    used = replace(used, trades=used.trades[:, chosen], returns=used.returns[:, chosen])
    exponents = np.take(exponents_of(fit), chosen).tolist()
    count = min(SIMULATED_BARS, SIMULATED_BARS * SYMBOLS_WITH_ALL_BARS // len(chosen))
    rng = stream_for(seed, "check joint", joint.label)
    data, simulated = observed_and_simulated(fit.model.select(chosen), exponents, used, count, rng)
    return replace(
        joint,
        checked=tuple(bars.symbols[k] for k in chosen),
        checks=tuple(check_model(data, simulated, used.minute, exponents, bars.clock)),
    )
