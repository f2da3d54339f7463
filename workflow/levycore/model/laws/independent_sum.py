"""The law of a sum of independent variables, whose characteristic exponents add up."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from levycore.model.laws.inversion import Transform
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import transform_of
from levycore.model.laws.sampled_law import SampledLaw
from levycore.model.laws.waves import Parts, Waves
from levycore.model.numerics import Array


def _waves_of(terms: Sequence[Transform]) -> Waves | None:
    """All the terms' waves. A term that has none goes into their base."""
    waves = [term.waves for term in terms if term.waves]
    if not waves:
        return None

    def parts(z: Array) -> Parts:
        of_waves = [one.parts(z) for one in waves]
        bases = [part.base for part in of_waves]
        bases += [term.exponent(z) for term in terms if not term.waves]
        return Parts(np.sum(bases, axis=0), np.hstack([part.amplitudes for part in of_waves]))

    return Waves(np.concatenate([one.sizes for one in waves]), parts)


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
    """It checks its own accuracy if one of the `laws` does."""
    shift = sum(law.atom_at for law in laws)
    signs = {law._sign for law in laws}
    sign = signs.pop() if len(signs) == 1 else 0

    def variance() -> float:
        return sum(law.var() for law in laws)

    whole = _transform_of_sum([law._transform for law in laws])
    if not any(isinstance(law, SampledLaw) for law in laws):
        return Law(whole, shift, sign, variance)
    by_law = [
        law._transforms_of_halves if isinstance(law, SampledLaw) else [law._transform] * 2
        for law in laws
    ]
    halves = [_transform_of_sum(terms) for terms in zip(*by_law, strict=True)]
    return SampledLaw([whole, *halves], shift, sign, variance)
