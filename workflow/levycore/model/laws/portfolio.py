"""The transform of a weighted sum of a model's components, in a form that can be inverted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws.inversion import LocalError, Transform
from levycore.model.margins.margin import Margin, TailIntegral
from levycore.model.numerics import SMALLEST, Array

Exponent = Callable[[Array], Array]
Weights = ArrayLike | Mapping[Any, float] | None

# A transform's `frequency` is the first of these, over a guess at its variable's scale, at which
# the exponent reaches `DECAYED_EXPONENT`. With few jumps it cannot, and this share of their number
# will do.
TRIAL_FREQUENCIES = 4.0 ** np.arange(-40, 41)
DECAYED_EXPONENT = 0.3
DECAYED_SHARE_OF_JUMPS = 0.2

# Jumps have nearly one size if their spread is below this share of it.
NEARLY_FIXED = 0.3
# exp(−25) is negligible. A transform gets there only if clearly more jumps than 25 are expected.
NEGLIGIBLE_LOG = 25.0
CLEARLY_MORE = 1.01

# Where the exponent comes from quadrature, it is followed this far. That shows only very near a
# singular point.
QUADRATURE_REACH = 1e12
COARSEST_STEP = 1 / 8
FINEST_STEP = 1 / 32
# Two quadratures are compared at these multiples of `frequency`. Beyond the probe with this index,
# the tolerance grows in proportion to the frequency.
PROBES = 3.0 ** np.arange(-1, 9)
LAST_STRICT_PROBE = 3
PROBE_TOLERANCE = 1e-7


def held_components(weights: Array) -> tuple[list[int], Array]:
    """The components whose weight is not 0, and those weights."""
    return np.flatnonzero(weights).tolist(), weights[weights != 0]


def rate_of_any_jump(margins: Sequence[TailIntegral], copula: LevyCopula) -> float:
    """The rate of jumps in any component: λ₁ + λ₂ − F(λ₁, λ₂) for a pair, and otherwise Σ λ.

    For more than two dependent components that is only a bound: `sampled_measure` finds the rate.
    """
    rates = [margin.jump_rate for margin in margins]
    if len(rates) == 2 and np.inf not in rates:
        return sum(rates) - float(copula(*rates))
    return sum(rates)


def variance_of(weights: Array, covariance: Callable[[], Array]) -> float:
    """The variance of a weighted sum. It is infinite or NaN if that of a component is."""
    matrix = covariance()
    if np.all(np.isfinite(matrix)):
        return float(weights @ matrix @ weights)
    return float(np.diag(matrix).sum())


def _revival_of(
    margin: Margin, t: float, slope: float, volatility: float, nearly_fixed: float
) -> float:
    """The frequency up to which one margin's transform may rise again, or 0 if it does not.

    Where n jumps are expected, the transform's peaks are about exp(−n·(1 − exp(−(z·spread)²/2))).
    """
    if margin.jump_rate == np.inf:
        return 0.0
    # For a normal law, these are the mean and one standard deviation to each side.
    high, median, low = margin.inverse_tail(margin.jump_rate * np.array([0.16, 0.5, 0.84]))
    spread = np.hypot(slope * (high - low) / 2, volatility * np.sqrt(median))
    if not spread < nearly_fixed * abs(slope) * median:
        return 0.0
    jumps = t * margin.jump_rate
    # The (z·spread)²/2 at which the peaks are negligible, or else have sunk to the atom.
    if jumps > CLEARLY_MORE * NEGLIGIBLE_LOG:
        fading = -np.log1p(-NEGLIGIBLE_LOG / jumps)
    else:
        fading = NEGLIGIBLE_LOG
    faded_at = np.sqrt(2 * fading) / max(spread, SMALLEST)
    first_trough = np.pi / abs(slope * median)
    return float(faded_at) if faded_at > first_trough else 0.0


def revival(
    margins: Sequence[Margin],
    t: float,
    slopes: Array,
    volatilities: Array,
    nearly_fixed: float = NEARLY_FIXED,
) -> float:
    """The frequency up to which a transform may rise again, as where jumps have nearly one size.

    A jump x of a margin moves the sum by slope·x, and by a normal term with the variance noise²·x.
    """
    return max(
        _revival_of(margin, t, slope, volatility, nearly_fixed)
        for margin, slope, volatility in zip(margins, slopes, volatilities)
    )


def weighted_mean(weights: Array, means: Sequence[float]) -> float:
    """The portfolio's mean Σ weights·means, which is NaN if infinite means of both signs meet."""
    with np.errstate(invalid="ignore"):
        return float(np.sum(weights * means))


def transform_of(
    exponent: Exponent, expected_jumps: float, mean: float, size: float, revives_until: float
) -> Transform:
    """The `Transform` of this exponent, with the frequency at which it begins to fall.

    `size` is a first guess at the variable's scale. `expected_jumps` is infinite if there is no
    atom.
    """
    trials = TRIAL_FREQUENCIES / size
    with np.errstate(all="ignore"):
        decayed = exponent(trials).real >= min(
            DECAYED_EXPONENT, DECAYED_SHARE_OF_JUMPS * expected_jumps
        )
    frequency = trials[np.argmax(decayed)] if decayed.any() else 1 / size
    atom = np.exp(-expected_jumps)
    return Transform(exponent, float(atom), mean, float(frequency), revives_until=revives_until)


def with_quadrature(
    independent: Transform, shared_by_step: Callable[[float], Exponent], t: float
) -> Transform:
    """The transform of a dependent pair: that of an `independent` one, less what its jumps share.

    That part comes from the coarsest quadrature that a finer one confirms. `shared_by_step(step)`
    is that part of the exponent for a unit of time.
    """
    probes = independent.frequency * PROBES
    tolerance_factors = np.maximum(1, probes / probes[LAST_STRICT_PROBE])
    independent_at_probes = independent.exponent(probes)

    def transform_at_probes(shared: Exponent) -> Array:
        return np.exp(t * shared(probes) - independent_at_probes)

    step = COARSEST_STEP
    chosen = shared_by_step(step)
    chosen_values = transform_at_probes(chosen)
    while True:
        finer = shared_by_step(step / 2)
        finer_values = transform_at_probes(finer)
        errors = np.abs(finer_values - chosen_values)
        if np.max(errors / tolerance_factors) <= PROBE_TOLERANCE or step <= FINEST_STEP:
            break
        step /= 2
        chosen = finer
        chosen_values = finer_values

    def exponent(z: Array) -> Array:
        return independent.exponent(z) - t * chosen(z)

    at_probes = tuple(map(LocalError, probes, errors))
    return replace(independent, exponent=exponent, reach=QUADRATURE_REACH, errors=at_probes)
