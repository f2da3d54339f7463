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

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws.clock_sum import single_jumps, with_tail_of_sum
from levycore.model.laws.inversion import LocalError, Transform
from levycore.model.laws.waves import WaveCoefficients, Waves
from levycore.model.margins.margin import Margin
from levycore.model.margins.shifted import excesses_of, threshold_of
from levycore.model.numerics import Array


def _weighted_thresholds(margins: Sequence[Margin], weights: Array) -> Array:
    return weights * [threshold_of(margin) for margin in margins]


def _with_shifts(
    transform: Transform, shifts: Array, expected_jumps: Array, exponents: Callable[[Array], Array]
) -> Transform:
    """The transform in which each kind of jump is its excess plus its shift.

    Each kind has an a in `shifts` and a Λ in `expected_jumps`. `exponents` gives ψ, as (z, kind).
    """
    is_shifted = (shifts != 0) & (expected_jumps > 0)
    sizes = shifts[is_shifted]
    expected = expected_jumps[is_shifted]

    def exponent(z: Array) -> Array:
        of_excesses = exponents(z)
        phases_less_one = np.expm1(1j * np.outer(z, sizes))
        return of_excesses.sum(axis=1) - np.sum(
            (expected - of_excesses[:, is_shifted]) * phases_less_one, axis=1
        )

    def coefficients(z: Array) -> WaveCoefficients:
        of_excesses = exponents(z)
        base = expected.sum() + of_excesses[:, ~is_shifted].sum(axis=1)
        return WaveCoefficients(base, expected - of_excesses[:, is_shifted])

    waves = Waves(sizes, coefficients) if sizes.size else None
    return replace(transform, exponent=exponent, waves=waves)


def of_independent(
    independent: Transform, margins: Sequence[Margin], weights: Array, t: float
) -> Transform:
    """The transform of independent components with thresholds: `independent`, with its waves."""
    excesses = [excesses_of(margin) for margin in margins]

    def exponents(z: Array) -> Array:
        own = [margin.jump_exponent(-1j * weight * z) for weight, margin in zip(weights, excesses)]
        return t * np.column_stack(own)

    expected = t * np.array([margin.jump_rate for margin in margins])
    return _with_shifts(independent, _weighted_thresholds(margins, weights), expected, exponents)


def of_pair(
    independent: Transform, margins: Sequence[Margin], copula: LevyCopula, weights: Array, t: float
) -> Transform:
    """The transform of the jumps of weights·T(t).

    `independent`, that of independent components, gives it its mean, atom and scale.
    """
    excesses = [excesses_of(margin) for margin in margins]
    whole = with_tail_of_sum(independent, excesses, copula, weights, t)
    first = single_jumps(excesses, copula, weights[0], t, independent.frequency)
    second = single_jumps(excesses[::-1], copula.swapped(), weights[1], t, independent.frequency)

    def exponents(z: Array) -> Array:
        of_first, of_second = np.outer(np.sign(weights), z)
        singles = np.column_stack([first.exponent(of_first), second.exponent(of_second)])
        return np.column_stack([singles, whole.exponent(z) - singles.sum(axis=1)])

    rates = np.array([margin.jump_rate for margin in margins])
    common_rate = copula.common_rate(*rates)
    fixed = _weighted_thresholds(margins, weights)
    shifts = np.append(fixed, fixed.sum())
    expected = t * np.append(rates - common_rate, common_rate)
    errors = (*whole.errors, LocalError(0.0, first.error + second.error))
    return _with_shifts(replace(whole, errors=errors), shifts, expected, exponents)
