"""The law of a weighted sum of a clock's components."""

from collections.abc import Callable, Sequence

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import CompleteDependence, Independence
from levycore.model.laws import shifted_sum
from levycore.model.laws.clock_sum import with_tail_of_sum
from levycore.model.laws.from_tail import with_kinks
from levycore.model.laws.independent_sum import law_of_sum
from levycore.model.laws.inversion import DEGENERATE
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import rate_of_any_jump, revival, transform_of, weighted_mean
from levycore.model.laws.sampled_law import SampledLaw
from levycore.model.laws.sampled_measure import transforms_of_clocks
from levycore.model.margins.layer import kinked_jumps, require_no_layers
from levycore.model.margins.margin import Margin
from levycore.model.margins.shifted import threshold_of
from levycore.model.numerics import Array


def _common_sign(weights: Array) -> int:
    """1 or −1 if all weights have that sign, and otherwise 0."""
    if np.all(weights > 0):
        return 1
    if np.all(weights < 0):
        return -1
    return 0


def _marginal_law(margin: Margin, weight: float, t: float) -> Law:
    def variance() -> float:
        return t * weight**2 * margin.cumulant(2)

    return law_of_clocks([margin], Independence(), np.array([weight]), t, variance)


def law_of_clocks(
    margins: Sequence[Margin], copula: LevyCopula, w: Array, t: float, variance: Callable[[], float]
) -> Law:
    """The law of w·T(t), for weights w that are not 0."""
    is_one_clock = isinstance(copula, CompleteDependence) and margins[0] == margins[-1]
    if is_one_clock and len(w) == 2 and _common_sign(w) == 0:
        # Its weights net off, perhaps to nothing.
        if w.sum() == 0:
            return Law(DEGENERATE, 0.0, 0, lambda: 0.0)
        margins = margins[:1]
        w = w.sum(keepdims=True)
    if not any(margin.jump_rate for margin in margins):
        return Law(DEGENERATE, t * float(w @ [margin.drift for margin in margins]), 1, variance)
    are_independent = len(margins) == 1 or isinstance(copula, Independence)
    some_have_kinks = any(map(kinked_jumps, margins))
    if are_independent and some_have_kinks and len(margins) > 1:
        return law_of_sum([_marginal_law(margin, weight, t) for margin, weight in zip(margins, w)])
    require_no_layers(margins)

    def independent_exponent(z: Array) -> Array:
        """The characteristic exponent of the jumps, if none were common."""
        own = [margin.jump_exponent(-1j * weight * z) for weight, margin in zip(w, margins)]
        return t * np.sum(own, axis=0)

    independent = transform_of(
        independent_exponent,
        expected_jumps=t * rate_of_any_jump(margins, copula),
        mean=t * weighted_mean(w, [margin.jump_moment(1) for margin in margins]),
        size=float(np.abs(w) @ [margin.typical_size for margin in margins]),
        revives_until=revival(margins, t, slopes=w, volatilities=np.zeros(w.size)),
    )
    shift = t * float(w @ [margin.drift for margin in margins])
    sign = _common_sign(w)
    has_thresholds = any(map(threshold_of, margins))
    if are_independent and (jumps := kinked_jumps(margins[0])):
        return Law(with_kinks(independent, jumps, w[0], t), shift, sign, variance)
    if are_independent and has_thresholds:
        return Law(shifted_sum.of_independent(independent, margins, w, t), shift, sign, variance)
    if are_independent:
        return Law(independent, shift, sign, variance)
    if len(margins) == 2:
        of_pair = shifted_sum.of_pair if has_thresholds else with_tail_of_sum
        return Law(of_pair(independent, margins, copula, w, t), shift, sign, variance)
    transforms = transforms_of_clocks(independent, margins, copula, w, t)
    return SampledLaw(transforms, shift, sign, variance)
