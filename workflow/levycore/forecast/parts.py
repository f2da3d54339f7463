"""The common and the specific part of the stocks' standardised residuals, each with its own rate.

After a fall the market stays wilder than its stocks' own rates say, and correlations jump. So the
residuals z are split along u, the first principal component of their correlations. The common part
u·(u·z) is stretched by one predictable factor, and the specific part z − u·(u·z) by another.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from levycore.estimate.serialise import register
from levycore.forecast.history import History
from levycore.forecast.volatility.averages import QUIETEST, past_average
from levycore.forecast.volatility.rates import CLIP
from levycore.forecast.volatility.regression import regress_series
from levycore.model.numerics import Array

COMMON = "common"
SPECIFIC = "specific"
# About the mean absolute value of a standardised residual.
USUAL_SIZE = 0.75
DAYS_A_WEEK = 5


def principal_axis(correlations: Array) -> Array:
    """The unit vector along which the residuals vary most, pointing to where most stocks gain."""
    axis = np.linalg.eigh(correlations)[1][:, -1]
    return axis if axis.sum() >= 0 else -axis


def _along(axis: Array, residuals: Array) -> Array:
    """u·z for each bar, by least squares on the stocks that have a residual. NaN if none has."""
    present = ~np.isnan(residuals) @ axis**2
    return np.nan_to_num(residuals) @ axis / np.where(present > QUIETEST, present, np.nan)


def common_moves(axis: Array, residuals: Array, correlations: Array) -> Array:
    """u·z/√(u′Ru), which has a variance of about 1."""
    return _along(axis, residuals) / np.sqrt(axis @ correlations @ axis + QUIETEST)


class Stretch(NamedTuple):
    """For each bar, the symmetric map S = specific·I + (common − specific)·uu′."""

    axis: Array
    common: Array
    specific: Array

    @classmethod
    def none(cls, bars: int, stocks: int) -> Self:
        return cls(np.zeros(stocks), np.ones(bars), np.ones(bars))

    def of(self, vectors: Array) -> Array:
        """S·x, for each bar's row x."""
        extra = (self.common - self.specific) * np.nan_to_num(_along(self.axis, vectors))
        return self.specific[:, None] * vectors + np.outer(extra, self.axis)

    def undone(self, vectors: Array) -> Array:
        """S⁻¹·x."""
        return Stretch(self.axis, 1 / self.common, 1 / self.specific).of(vectors)


class _Part(NamedTuple):
    """A part's size in each bar, and its predictors by name, which use only the bars before."""

    sizes: Array
    predictors: dict[str, Array]


def _specific_sizes(axis: Array, residuals: Array, correlations: Array) -> Array:
    """The stocks' mean absolute specific part, over its usual standard deviation."""
    sizes = np.abs(residuals - np.outer(_along(axis, residuals), axis))
    counts = np.count_nonzero(~np.isnan(sizes), axis=1)
    means = np.nansum(sizes, axis=1) / np.where(counts > 1, counts, np.nan)
    variance = max(1 - axis @ correlations @ axis / axis.size, QUIETEST)
    return means / np.sqrt(variance)


def _split(
    axis: Array, history: History, residuals: Array, activity: Array, correlations: Array
) -> dict[str, _Part]:
    def average(values: Array, days: int, start: float) -> Array:
        return past_average(values[:, None], days / history.step, start)[:, 0]

    def log_size(sizes: Array) -> Array:
        return np.log(average(sizes, DAYS_A_WEEK, USUAL_SIZE))

    moves = common_moves(axis, residuals, correlations)
    signed = np.clip(moves, -CLIP, CLIP)
    common = np.abs(moves) + QUIETEST
    specific = _specific_sizes(axis, residuals, correlations) + QUIETEST
    of_the_common = {
        "common_size_5days": log_size(common),
        "common_direction_1day": average(signed, days=1, start=0.0),
        "common_direction_5days": average(signed, DAYS_A_WEEK, start=0.0),
    }
    of_the_specific = {"specific_size_5days": log_size(specific), "specific_activity": activity}
    return {COMMON: _Part(common, of_the_common), SPECIFIC: _Part(specific, of_the_specific)}


@register
@dataclass(frozen=True)
class Parts:
    """The factor of each part is exp(its level + slopes · its predictors)."""

    axis: Sequence[float]
    slopes: dict[str, float]
    levels: dict[str, float]

    def only(self, chosen: Array) -> Self | None:
        """Those of some stocks. None for one stock, or for stocks outside the common part."""
        axis = np.asarray(self.axis)[chosen]
        length = np.linalg.norm(axis)
        if axis.size == 1 or length < QUIETEST:
            return None
        return replace(self, axis=tuple((axis / length).tolist()))

    def _stretch_of(self, split: dict[str, _Part]) -> Stretch:
        def factors(name: str) -> Array:
            predictors = split[name].predictors
            effect = sum(self.slopes[key] * values for key, values in predictors.items())
            return np.exp(np.add(effect, self.levels[name]))

        return Stretch(np.asarray(self.axis), factors(COMMON), factors(SPECIFIC))

    def stretch(
        self, history: History, residuals: Array, activity: Array, correlations: Array
    ) -> Stretch:
        """`activity` is that of `Rates`, and `correlations` are the residuals' usual ones."""
        axis = np.asarray(self.axis)
        return self._stretch_of(_split(axis, history, residuals, activity, correlations))


class FittedParts(NamedTuple):
    """With the window's `stretch`, and each of its bars' share of each slope's error."""

    parts: Parts | None
    stretch: Stretch
    influence: dict[str, Array]


def fit_parts(
    history: History, residuals: Array, activity: Array, correlations: Array
) -> FittedParts:
    """On the bars that follow no closure. One stock has no parts.

    Each level leaves the part's mean square as it was.
    """
    if len(history.symbols) == 1:
        return FittedParts(None, Stretch.none(*residuals.shape), {})
    axis = principal_axis(correlations)
    slopes: dict[str, float] = {}
    levels = {}
    influence: dict[str, Array] = {}
    split = _split(axis, history, residuals, activity, correlations)
    for name, part in split.items():
        used = ~np.isnan(part.sizes) & ~history.after_closure
        design = np.column_stack(list(part.predictors.values()))
        regression = regress_series(design, part.sizes, used)
        slopes |= zip(part.predictors, regression.slopes.tolist())
        influence |= zip(part.predictors, regression.influence.T)

        sizes = part.sizes[used]
        left = sizes / np.exp(design[used] @ regression.slopes)
        levels[name] = float(np.log(np.linalg.norm(left) / np.linalg.norm(sizes)))
    parts = Parts(tuple(axis.tolist()), slopes, levels)
    return FittedParts(parts, parts._stretch_of(split), influence)
