"""The transform of a weighted sum of clocks whose jumps have thresholds.

A Lévy copula is the same for the excesses as for the sizes. So the transform is that of the
excesses, whose tails have no kinks, with each kind of jump then moved by its fixed part a. If such
jumps are expected Λ times, and their excesses have the exponent ψ, their own exponent is

    Λ − (Λ − ψ(z))·exp(iza)

Independent components have one kind each. A dependent pair has three: the single jumps of each, and
the common jumps.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws.clock_sum import single_jumps, with_tail_of_sum
from levycore.model.laws.inversion import NearbyError, Transform
from levycore.model.laws.waves import Parts, Waves
from levycore.model.margins.margin import Margin
from levycore.model.margins.shifted import excesses_of, threshold_of
from levycore.model.numerics import Array


class _Kinds(NamedTuple):
    """Each kind of jump has an a in `sizes` and a Λ in `expected`. `exponents` is (z, kind)."""

    sizes: Array
    expected: Array
    exponents: Callable[[Array], Array]


def _fixed_parts(margins: Sequence[Margin], weights: Array) -> Array:
    return weights * [threshold_of(margin) for margin in margins]


def _moved(transform: Transform, kinds: _Kinds) -> Transform:
    moves = (kinds.sizes != 0) & (kinds.expected > 0)
    sizes = kinds.sizes[moves]
    expected = kinds.expected[moves]

    def exponent(z: Array) -> Array:
        of_excesses = kinds.exponents(z)
        turns = np.expm1(1j * np.outer(z, sizes))
        return of_excesses.sum(axis=1) - np.sum((expected - of_excesses[:, moves]) * turns, axis=1)

    def parts(z: Array) -> Parts:
        of_excesses = kinds.exponents(z)
        base = expected.sum() + of_excesses[:, ~moves].sum(axis=1)
        return Parts(base, expected - of_excesses[:, moves])

    waves = Waves(sizes, parts) if sizes.size else None
    return replace(transform, exponent=exponent, waves=waves)


def of_independent(
    apart: Transform, margins: Sequence[Margin], weights: Array, t: float
) -> Transform:
    """The transform `apart`, with its waves."""
    excesses = [excesses_of(margin) for margin in margins]

    def exponents(z: Array) -> Array:
        own = [margin.jump_exponent(-1j * weight * z) for weight, margin in zip(weights, excesses)]
        return t * np.column_stack(own)

    expected = t * np.array([margin.jump_rate for margin in margins])
    return _moved(apart, _Kinds(_fixed_parts(margins, weights), expected, exponents))


def of_pair(
    apart: Transform, margins: Sequence[Margin], copula: LevyCopula, weights: Array, t: float
) -> Transform:
    """The transform of the jumps of weights·T(t). `apart` gives it its mean, atom and scale."""
    excesses = [excesses_of(margin) for margin in margins]
    whole = with_tail_of_sum(apart, excesses, copula, weights, t)
    first = single_jumps(excesses, copula, weights[0], t, apart.frequency)
    second = single_jumps(excesses[::-1], copula.swapped(), weights[1], t, apart.frequency)

    def exponents(z: Array) -> Array:
        of_first, of_second = np.outer(np.sign(weights), z)
        singles = np.column_stack([first.exponent(of_first), second.exponent(of_second)])
        return np.column_stack([singles, whole.exponent(z) - singles.sum(axis=1)])

    rates = np.array([margin.jump_rate for margin in margins])
    common_rate = copula.common_rate(*rates)
    fixed = _fixed_parts(margins, weights)
    kinds = _Kinds(
        sizes=np.append(fixed, fixed.sum()),
        expected=t * np.append(rates - common_rate, common_rate),
        exponents=exponents,
    )
    errors = (*whole.errors, NearbyError(0.0, first.error + second.error))
    return _moved(replace(whole, errors=errors), kinds)
