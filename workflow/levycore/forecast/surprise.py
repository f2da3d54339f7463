"""The law of the standardised residuals, which a `Forecaster` calls `surprise`.

They are Brownian motions on one shared inverse Gaussian clock. Every portfolio of them is normal
inverse Gaussian on that clock, so one fit serves all weights.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.estimate.bars.return_margins import SHAPES, MarginFit, fit_margin, unit_clock
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.copulas import CompleteDependence
from levycore.model.infinite_activity import InverseGaussianProcess
from levycore.model.laws.law import Law
from levycore.model.margin import Margin
from levycore.model.numerics import Array
from levycore.model.subordinator import Subordinator

# The likelihood is ruled by ordinary bars, and leaves the far tails too thin out of sample. So the
# residuals' clock gets this many times its fitted variance. It was chosen with the constants of the
# rates.
WIDENING = 1.25
# A likelihood that asks for a smaller shape is fitting a spike of unchanged prices, and not the
# tails.
SMALLEST_SHAPE = 0.05
# A shape within this share of the largest that the search allows has run into that bound.
AT_THE_BOUND = 1e-3
# More residuals than this add time, and nothing to two parameters.
MOST_RESIDUALS = 20_000
# Where the likelihood fails, the law is matched to the quantiles at this level in each tail, and
# its clock's variance is kept above this.
TAIL = 0.01
LEAST_CLOCK_VARIANCE = 0.01


@dataclass(frozen=True)
class Tails:
    """The σ and the shape of the standardised residuals, before the widening.

    `fault` says why they are not the likelihood's, if they are not. `bars` has the row of each
    residual that `margin` was fitted to.
    """

    sigma: float
    shape: float
    margin: MarginFit
    bars: Array
    fault: str


class _Margin(NamedTuple):
    """One stock's σ and shape, and why they are not the likelihood's, if they are not."""

    sigma: float
    shape: float
    fault: str = ""


def scaled_law(model: TimeChangedBrownian, drift: float, scale: float = 1.0) -> Law:
    """The law of scale·(drift·(T − 1) + σ·B(T)), with the `model`'s σ and clock T."""
    mu = scale * drift
    sigma = scale * model.sigma[0]
    return TimeChangedBrownian(model.clock.margins[0], mu, sigma, location=-mu).law()


def _widened_clock(shape: float) -> Margin:
    return unit_clock(InverseGaussianProcess, shape / WIDENING)


def _matched_to_the_tails(values: Array, scale: float) -> _Margin:
    """The shape from the kurtosis, which is 3·(1 + 1/shape), and σ from a quantile."""
    kurtosis = np.mean((values / scale) ** 4)
    clock_variance = np.clip(kurtosis / 3 - 1, LEAST_CLOCK_VARIANCE, 1 / SMALLEST_SHAPE)
    shape = 1 / clock_variance
    unit_law = TimeChangedBrownian(_widened_clock(shape), 0.0, 1.0).law()
    sigma = np.quantile(np.abs(values), 1 - 2 * TAIL) / unit_law.isf(TAIL)
    if sigma == 0:
        sigma = scale
    fault = (
        "the likelihood of the standardised residuals has no sound maximum, so their law is "
        f"matched to the window's {TAIL:.0%} quantiles"
    )
    return _Margin(sigma, shape, fault)


def _sound_margin(fit: MarginFit, values: Array) -> _Margin:
    _, sigma, shape, _ = fit.natural(fit.point)
    _, largest_shape = SHAPES[InverseGaussianProcess]
    if math.isclose(shape, largest_shape, rel_tol=AT_THE_BOUND):
        # Tails that are no heavier than normal: the normal law is the answer.
        return _Margin(fit.scale, shape)
    if shape < SMALLEST_SHAPE or fit.on_edge or not fit.settled:
        return _matched_to_the_tails(values, fit.scale)
    return _Margin(sigma, shape)


def fit_tails(residuals: Array) -> Tails:
    """From all the stocks' standardised residuals together, which may have NaN."""
    known = ~np.isnan(residuals)
    bars, _ = np.nonzero(known)
    # A fixed draw, since a stride could fall on the same few stocks or times of day.
    shuffled = np.random.default_rng(0).permutation(bars.size)
    kept = np.sort(shuffled[:MOST_RESIDUALS])
    values = residuals[known][kept]
    fit = fit_margin(InverseGaussianProcess, values, centred=True)
    sigma, shape, fault = _sound_margin(fit, values)
    return Tails(float(sigma), float(shape), fit, bars[kept], fault)


def _as_argument(correlations: Array) -> float | Array:
    """As `TimeChangedBrownian` takes them: none for one stock, a number for two, else a matrix."""
    if len(correlations) == 1:
        return 0.0
    if len(correlations) == 2:
        return float(correlations[0, 1])
    return correlations


def residual_model(
    sigma: float, shape: float, correlations: Array, skews: Array
) -> TimeChangedBrownian:
    """All the stocks on one widened clock. Each has the mean 0, and μ = σ·skew."""
    count = len(correlations)
    clock = Subordinator([_widened_clock(shape)] * count, CompleteDependence())
    mu = sigma * skews
    return TimeChangedBrownian(clock, mu, [sigma] * count, _as_argument(correlations), location=-mu)
