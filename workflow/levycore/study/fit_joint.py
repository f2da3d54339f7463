"""The increments of all the symbols as one model, its checks, and the groups of its tree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from levycore.estimate.bars.diagnostics import Check, check_model
from levycore.estimate.fit import Fit
from levycore.market.bars.aligned import AlignedBars
from levycore.model.nested import NestedClayton
from levycore.model.numerics import Array
from levycore.study.check_models import (
    SIMULATED_BARS,
    exponents_of,
    fitted_bars,
    observed_and_simulated,
)
from levycore.study.fit_copula import PairFit
from levycore.study.fit_increments import increments_of
from levycore.study.simulate import stream_for

# The time of a simulation grows with the square of the number of symbols. So a larger model is
# checked on fewer bars, and a very large one on some of its symbols.
SYMBOLS_WITH_ALL_BARS = 12
MOST_SYMBOLS_CHECKED = 64


@dataclass(frozen=True)
class JointFit(PairFit):
    """The `checks` number their series as `checked` lists them."""

    checked: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()


@dataclass(frozen=True)
class Group:
    """A group of the tree.

    Attributes:
        parent: The number of the group around it, from 1.
        dependence: Its tail-dependence coefficient.
        pairs: The coefficients that the pairs which meet there have by themselves.
    """

    symbols: tuple[str, ...]
    parent: int | None
    delta: float
    delta_se: float
    dependence: float
    pairs: Array


def _evenly_chosen(count: int) -> list[int]:
    checked = min(count, MOST_SYMBOLS_CHECKED)
    return [k * count // checked for k in range(checked)]


def fit_joint(
    bars: AlignedBars, margin: str, jumps: str, seed: int, own_returns: Sequence[Array] = ()
) -> JointFit:
    fitted = increments_of(bars, margin, NestedClayton, jumps, own_returns).fitted
    joint = JointFit(replace(fitted.label, title="All symbols"), fitted.n, fitted.fit)
    fit = joint.usable_fit
    if fit is None:
        return joint
    chosen = _evenly_chosen(len(bars.symbols))
    used = fitted_bars(bars)
    used = replace(used, trades=used.trades[:, chosen], returns=used.returns[:, chosen])
    exponents = np.take(exponents_of(fit), chosen).tolist()
    count = min(SIMULATED_BARS, SIMULATED_BARS * SYMBOLS_WITH_ALL_BARS // len(chosen))
    rng = stream_for(seed, "check joint", joint.label)
    data, simulated = observed_and_simulated(fit.model.select(chosen), exponents, used, count, rng)
    return replace(
        joint,
        checked=tuple(bars.symbols[k] for k in chosen),
        checks=tuple(check_model(data, simulated, used.minute, exponents)),
    )


def groups_of(fit: Fit) -> list[Group]:
    """The root first, and each group before its members."""
    assert fit._ties is not None
    tree = fit._ties.tree
    errors = fit.std_err
    parents = {
        id(member): k for k, group in enumerate(tree.groups(), 1) for member in group.members
    }
    return [
        Group(
            symbols=tuple(fit.names[k] for k in group.components),
            parent=parents.get(id(group)),
            delta=group.delta,
            delta_se=errors[name],
            dependence=branch.coefficient,
            pairs=branch.pairs,
        )
        for name, group, branch in zip(tree.params, tree.groups(), fit._ties.branches())
    ]
