"""The law of a sum of independent variables, whose characteristic exponents add up."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from levycore.model.laws.inversion import DEGENERATE, Transform
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import transform_of
from levycore.model.laws.sampled_law import SampledLaw
from levycore.model.laws.waves import WaveCoefficients, Waves
from levycore.model.numerics import Array


def _limit_of(term: Transform) -> WaveCoefficients:
    """The term's wave coefficients at high frequencies, where only the atoms are left."""
    if term.waves and term.waves.limit:
        return term.waves.limit
    expected_jumps = -math.log(term.atom) if term.atom else math.inf
    count = term.waves.sizes.size if term.waves else 0
    return WaveCoefficients(np.array([expected_jumps]), np.zeros((1, count)))


def _waves_of(terms: Sequence[Transform]) -> Waves | None:
    """All the terms' waves. A term that has none goes into their base."""
    waves = [term.waves for term in terms if term.waves]
    if not waves:
        return None

    sizes, place = np.unique(np.concatenate([one.sizes for one in waves]), return_inverse=True)
    # Waves of one size are one wave.
    merging = np.eye(sizes.size)[place]

    def added(
        of_waves: Sequence[WaveCoefficients], other_bases: Sequence[Array]
    ) -> WaveCoefficients:
        base = np.sum([*(one.base for one in of_waves), *other_bases], axis=0)
        return WaveCoefficients(base, np.hstack([one.amplitudes for one in of_waves]) @ merging)

    def coefficients(z: Array) -> WaveCoefficients:
        other_bases = [term.exponent(z) for term in terms if not term.waves]
        return added([one.coefficients(z) for one in waves], other_bases)

    limits = [_limit_of(term) for term in terms]
    has_atoms = any(one.limit for one in waves) and np.isfinite([one.base for one in limits]).all()
    return Waves(sizes, coefficients, added(limits, []) if has_atoms else None)


def _transform_of_sum(terms: Sequence[Transform]) -> Transform:
    def exponent(z: Array) -> Array:
        return np.asarray(np.sum([term.exponent(z) for term in terms], axis=0))

    atom = math.prod(term.atom for term in terms)
    whole = transform_of(
        exponent,
        expected_jumps=-math.log(atom) if atom else math.inf,
        mean=sum(term.mean for term in terms),
        size=1 / min(term.frequency for term in terms),
        revives_until=max(term.revives_until for term in terms),
    )
    highest_frequency = min(term.reach * term.frequency for term in terms)
    return replace(
        whole,
        reach=highest_frequency / whole.frequency,
        errors=tuple(error for term in terms for error in term.errors),
        waves=_waves_of(terms),
    )


def law_of_sum(laws: Sequence[Law]) -> Law:
    """The law of the sum of independent variables with these `laws`.

    It checks its own accuracy if one of them does.
    """
    if len(laws) == 1:
        return laws[0]
    shift = sum(law.atom_at for law in laws)
    signs = {law._sign for law in laws}
    sign = signs.pop() if len(signs) == 1 else 0

    def variance() -> float:
        return sum(law.var() for law in laws)

    if all(law._transform is DEGENERATE for law in laws):
        return Law(DEGENERATE, shift, sign, variance)
    whole = _transform_of_sum([law._transform for law in laws])
    if not any(isinstance(law, SampledLaw) for law in laws):
        return Law(whole, shift, sign, variance)
    by_law = [
        law._transforms_of_halves if isinstance(law, SampledLaw) else [law._transform] * 2
        for law in laws
    ]
    halves = [_transform_of_sum(terms) for terms in zip(*by_law, strict=True)]
    return SampledLaw([whole, *halves], shift, sign, variance)
