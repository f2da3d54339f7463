"""How the stocks' standardised residuals z move together, from one bar to the next.

Their correlations follow the recent bars, and their covariances follow the time of day.

After a fall the market stays wilder than its stocks' own volatilities say, and correlations jump.
So z is split along u, the first principal component of its correlations. The common factor u·(u·z)
and the specific part z − u·(u·z) each have a volatility of their own.

References:
    Stambaugh, R. F. (1997). Analyzing investments whose histories differ in length. Journal of
        Financial Economics 45, 285–331.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from levycore.estimate.serialise import register
from levycore.forecast.history import History
from levycore.forecast.volatility.averages import QUIETEST, lower_median, past_average
from levycore.forecast.volatility.model import CLIP
from levycore.forecast.volatility.regression import regress_series
from levycore.market.bars.aligned import AlignedBars
from levycore.model.numerics import Array

# The moving correlation has a half-life of a day, or of this many bars if a day has fewer.
FEWEST_BARS_A_HALF_LIFE = 12
# It is noisy, so it has this weight, and the window's has the rest.
RECENT_WEIGHT = 0.5
# The moving correlation takes this many bars at a time.
BLOCK = 64
# Smaller singular values count as 0, as when a day has fewer bars than a quadratic has terms.
SINGULAR = 1e-8
# The bounds on what the time of day does to any portfolio's variance.
LEAST_FACTOR = 0.5
GREATEST_FACTOR = 2
# This share of the mean variance is added to each, which keeps a matrix invertible.
RIDGE = 1e-9
# A stock whose history spans this share of the bars is no late listing.
WHOLE_HISTORY = 0.95

COMMON = "common"
SPECIFIC = "specific"
# About the mean absolute value of a standardised residual.
USUAL_SIZE = 0.75
# In the factor's predictors, one stock's residual counts as at most this many median ones.
MOST_MEDIANS = 2


def clipped(residuals: Array) -> Array:
    """The residuals clipped to ±CLIP, with 0 where one is missing."""
    return np.clip(np.nan_to_num(residuals), -CLIP, CLIP)


def as_correlations(products: Array) -> Array:
    squares = np.diag(products)
    return np.clip(products / np.sqrt(np.outer(squares, squares)), -1, 1)


def variances_of(exposures: Array, covariance: Array) -> Array:
    """The variance e′·covariance·e of each row e of the `exposures`."""
    return np.asarray(np.sum(exposures @ covariance * exposures, axis=1))


def _in_their_spans(residuals: Array) -> Array:
    """For each row and stock, whether it lies between the stock's first residual and its last."""
    seen = ~np.isnan(residuals)
    return np.asarray(np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1])


def products_of(z: Array, residuals: Array) -> Array:
    """The cross-products Σ zz′, where z has 0 for each of the `residuals` that is missing.

    Those zeros would thin out the correlations of a late listing. So, as in Stambaugh (1997), the
    rows that it lacks get its regression on the stocks with longer histories, and the variance that
    this leaves. The regression has a ridge of one bar for each of those stocks. The result is a
    valid matrix, in which their own products are as they were.
    """
    spanned = _in_their_spans(residuals)
    shares = spanned.mean(axis=0)
    longer = shares >= WHOLE_HISTORY
    filled = z.copy()
    unexplained = np.zeros(shares.size)
    for k in np.argsort(-shares, kind="stable"):
        own = spanned[:, k]
        if longer[k] or not own.any():
            continue
        x = filled[:, longer]
        ridge = x.shape[1] * np.eye(x.shape[1])
        slopes = np.linalg.solve(x[own].T @ x[own] + ridge, x[own].T @ z[own, k])
        filled[~own, k] = x[~own] @ slopes
        unexplained[k] = max(len(z) * np.mean(z[own, k] ** 2) - np.sum(filled[:, k] ** 2), 0)
        longer[k] = True
    # With a copy, since numpy rounds the product of one array with its own transpose differently.
    return filled.T @ filled.copy() + np.diag(unexplained)


def correlations_of(residuals: Array, clip: bool = True) -> Array:
    """The correlations in Σ zz′, over the residuals z."""
    ridge = QUIETEST * np.eye(residuals.shape[1])
    z = clipped(residuals) if clip else np.nan_to_num(residuals)
    return as_correlations(products_of(z, residuals) + ridge)


def influence_on_correlation(residuals: Array) -> Array:
    """Each bar's share of the error of a pair's correlation ρ: (z₁z₂ − ρ·(z₁² + z₂²)/2)/n.

    Only the n bars in which both stocks were listed have one.
    """
    both = np.asarray(_in_their_spans(residuals).all(axis=1))
    n = max(both.sum(), 1)
    raw = clipped(residuals) * both[:, None]
    z = raw / np.sqrt((np.sum(raw**2, axis=0) + QUIETEST) / n)
    correlation = correlations_of(residuals)[0, 1]
    return (z.prod(axis=1) - correlation * np.mean(z**2, axis=1)) / n


def _decay(history: History) -> float:
    half_life = max(1 / history.step, FEWEST_BARS_A_HALF_LIFE)
    return float(0.5 ** (1 / half_life))


def recent_correlations(history: History, residuals: Array, usual: Array) -> Array:
    """The last bar's Rₜ: the correlations in an exponential average of the clipped residuals.

    A₀ = usual,  Aₜ₊₁ = k·Aₜ + (1 − k)·zₜzₜ′
    """
    decay = _decay(history)
    z = clipped(residuals[:-1])
    shares = (1 - decay) * decay ** np.arange(len(z))[::-1]
    average = decay ** len(z) * usual + (z.T * shares) @ z
    roots = np.sqrt(np.diag(average) + QUIETEST)
    return np.asarray(average / np.outer(roots, roots))


def recent_variances(history: History, residuals: Array, exposures: Array, usual: Array) -> Array:
    """Each bar's variance eₜ′Rₜeₜ, for its `recent_correlations` Rₜ and `exposures` eₜ.

    No Rₜ is formed. Each block of bars carries A to the next, and adds its own bars as (e·z)².
    """
    decay = _decay(history)
    # shares[t, s] is the weight of a block's bar s in the average at its bar t.
    lags = np.subtract.outer(np.arange(BLOCK + 1), np.arange(BLOCK)) - 1
    shares = np.where(lags >= 0, (1 - decay) * decay ** np.abs(lags), 0)

    carried = usual
    blocks = []
    for start in range(0, len(history), BLOCK):
        block = slice(start, start + BLOCK)
        z = clipped(residuals[block])
        size = len(z)
        own_shares = shares[:size, :size]
        carried_share = decay ** np.arange(size)

        # Exposures over the root of A's diagonal turn its covariances into correlations.
        diagonals = np.outer(carried_share, np.diag(carried)) + own_shares @ z**2
        e = exposures[block] / np.sqrt(diagonals + QUIETEST)
        from_carried = carried_share * variances_of(e, carried)
        from_block = np.sum(own_shares * (e @ z.T) ** 2, axis=1)
        blocks.append(from_carried + from_block)

        carried = decay**size * carried + (z.T * shares[size, :size]) @ z
    return np.concatenate(blocks)


def blended(usual: Array, recent: Array) -> Array:
    return (1 - RECENT_WEIGHT) * usual + RECENT_WEIGHT * recent


def transport(source: Array, target: Array, least: float = 0.0, most: float = np.inf) -> Array:
    """The matrix M that turns the covariance `source` into M·source·M′ = `target`.

    It scales each of their generalised eigenvectors, and turns none. It multiplies no portfolio's
    variance by less than `least` or more than `most`.
    """
    from scipy.linalg import eigh

    ridge = RIDGE * np.trace(source) / len(source) * np.eye(len(source))
    ratios, axes = eigh(target + ridge, source + ridge)
    return np.asarray((source + ridge) @ axes * np.sqrt(np.clip(ratios, least, most)) @ axes.T)


def times_of_day(history: AlignedBars) -> Array:
    """The terms of a quadratic in x, the share of the day that has passed at a bar's middle."""
    bars_passed = history.minute / history.bar_minutes + 0.5
    x = np.clip(bars_passed * history.step, 0, 1)[:, None]
    return np.hstack([(1 - x) ** 2, 2 * x * (1 - x), x**2])


def fit_time_of_day(history: History, residuals: Array, ordinary: Array) -> Array:
    """The residuals' covariances through the day, as four matrices.

    They are the mean of zz′, and its least-squares coefficients on a quadratic's terms. Each has a
    ridge of one bar for each stock, since many stocks' matrices are mostly noise.
    """
    z = clipped(residuals[ordinary])
    terms = times_of_day(history)[ordinary]
    mean = (z.T * (1 / len(z))) @ z
    coefficients = [(z.T * shares) @ z for shares in np.linalg.pinv(terms, SINGULAR)]
    ridge = z.shape[1] / len(z) * np.mean(z**2) * np.eye(z.shape[1])
    return np.asarray(np.array([mean, *coefficients]) + ridge)


def covariances_at(terms: Array, matrices: Array) -> Array:
    """The residuals' usual covariances at the time of day that has these `terms`."""
    return np.tensordot(terms, matrices[1:], 1)


def at_the_time_of_day(terms: Array, matrices: Array) -> Array:
    """The matrix that turns the whole day's residuals into those of that time of day."""
    at_that_time = covariances_at(terms, matrices)
    return transport(matrices[0], at_that_time, LEAST_FACTOR, GREATEST_FACTOR)


def principal_axis(correlations: Array) -> Array:
    """The unit vector along which the residuals vary most, pointing to where most stocks gain."""
    axis = np.linalg.eigh(correlations)[1][:, -1]
    return axis if axis.sum() >= 0 else -axis


def factor_loadings(correlations: Array) -> Array:
    """Each stock's correlation with the common factor."""
    axis = principal_axis(correlations)
    return np.asarray(axis * np.sqrt(axis @ correlations @ axis))


def _factor_scores(axis: Array, residuals: Array) -> Array:
    """The factor score u·z of each bar, by least squares on the stocks that have a residual.

    It is NaN if none has.
    """
    present = ~np.isnan(residuals) @ axis**2
    return np.nan_to_num(residuals) @ axis / np.where(present > QUIETEST, present, np.nan)


def common_moves(axis: Array, residuals: Array, correlations: Array) -> Array:
    """The standardised common factor u·z/√(u′Ru), which has a variance of about 1."""
    return _factor_scores(axis, residuals) / np.sqrt(axis @ correlations @ axis + QUIETEST)


class FactorScaling(NamedTuple):
    """The volatilities of the common factor and of the specific part, in each bar.

    They make the symmetric map S = specific·I + (common − specific)·uu′.
    """

    axis: Array
    common: Array
    specific: Array

    @classmethod
    def none(cls, bars: int, stocks: int) -> Self:
        return cls(np.zeros(stocks), np.ones(bars), np.ones(bars))

    def last_matrix(self) -> Array:
        on_axis = (self.common[-1] - self.specific[-1]) * np.outer(self.axis, self.axis)
        return np.asarray(self.specific[-1] * np.eye(self.axis.size) + on_axis)

    def of(self, vectors: Array) -> Array:
        """The scaled vector S·x, for each bar's row x."""
        extra = (self.common - self.specific) * np.nan_to_num(_factor_scores(self.axis, vectors))
        return self.specific[:, None] * vectors + np.outer(extra, self.axis)

    def inverse_of(self, vectors: Array) -> Array:
        """The unscaled vector S⁻¹·x, for each bar's row x."""
        return FactorScaling(self.axis, 1 / self.common, 1 / self.specific).of(vectors)


class _Part(NamedTuple):
    """A part's size in each bar, and its predictors by name, which use only the bars before."""

    sizes: Array
    predictors: dict[str, Array]


def _specific_sizes(axis: Array, residuals: Array, correlations: Array) -> Array:
    """The stocks' mean absolute specific part, over its usual standard deviation."""
    sizes = np.abs(residuals - np.outer(_factor_scores(axis, residuals), axis))
    counts = np.count_nonzero(~np.isnan(sizes), axis=1)
    means = np.nansum(sizes, axis=1) / np.where(counts > 1, counts, np.nan)
    variance = max(1 - axis @ correlations @ axis / axis.size, QUIETEST)
    return means / np.sqrt(variance)


def _winsorised(residuals: Array) -> Array:
    """The residuals, winsorised at a multiple of each bar's median size.

    So a move that most stocks share stays whole.
    """
    bounds = MOST_MEDIANS * np.fmax(lower_median(np.abs(residuals)), USUAL_SIZE)
    return np.clip(residuals, -bounds, bounds)


def _split(
    axis: Array, history: History, residuals: Array, activity: Array, correlations: Array
) -> dict[str, _Part]:
    def average(values: Array, days: int, start: float) -> Array:
        return past_average(values[:, None], days / history.step, start)[:, 0]

    def log_size(sizes: Array) -> Array:
        return np.log(average(sizes, days=5, start=USUAL_SIZE))

    moves = common_moves(axis, residuals, correlations)
    signed = np.clip(moves, -CLIP, CLIP)
    common = np.abs(moves) + QUIETEST
    specific = _specific_sizes(axis, residuals, correlations) + QUIETEST
    of_the_common = {
        "common_size_5days": log_size(common),
        "common_direction_1day": average(signed, days=1, start=0.0),
        "common_direction_5days": average(signed, days=5, start=0.0),
    }
    of_the_specific = {"specific_size_5days": log_size(specific), "specific_activity": activity}
    return {COMMON: _Part(common, of_the_common), SPECIFIC: _Part(specific, of_the_specific)}


@register
@dataclass(frozen=True)
class FactorVolatility:
    """The model of the common factor's volatility and of the specific part's.

    Each is exp(its level + slopes · its predictors).
    """

    axis: Sequence[float]
    slopes: dict[str, float]
    levels: dict[str, float]
    # Whether what one wild stock does to the others is capped.
    capped: bool = False

    def only(self, chosen: Array) -> Self | None:
        """The model of some stocks: None for one, or for stocks outside the common factor."""
        axis = np.asarray(self.axis)[chosen]
        length = np.linalg.norm(axis)
        if axis.size == 1 or length < QUIETEST:
            return None
        return replace(self, axis=tuple((axis / length).tolist()))

    def _scaling_of(self, split: dict[str, _Part]) -> FactorScaling:
        def factors(name: str) -> Array:
            predictors = split[name].predictors
            effect = sum(self.slopes[key] * values for key, values in predictors.items())
            return np.exp(np.add(effect, self.levels[name]))

        return FactorScaling(np.asarray(self.axis), factors(COMMON), factors(SPECIFIC))

    def scaling(
        self, history: History, residuals: Array, activity: Array, correlations: Array
    ) -> FactorScaling:
        """The two conditional volatilities in each bar.

        `activity` is that of `Volatility`, and `correlations` are the residuals' usual ones.
        """
        axis = np.asarray(self.axis)
        if self.capped:
            residuals = _winsorised(residuals)
        return self._scaling_of(_split(axis, history, residuals, activity, correlations))


class FittedFactor(NamedTuple):
    """A fitted `FactorVolatility`, its `scaling` of the window, and the slopes' `influence`.

    The influence is each bar's share of a slope's error.
    """

    model: FactorVolatility | None
    scaling: FactorScaling
    influence: dict[str, Array]


def fit_factor(
    history: History, residuals: Array, activity: Array, correlations: Array
) -> FittedFactor:
    """Fit the volatilities of the common factor and of the specific part.

    It uses the bars that follow no closure. One stock has no such parts. Each level leaves the
    part's mean square as it was.
    """
    if len(history.symbols) == 1:
        return FittedFactor(None, FactorScaling.none(*residuals.shape), {})
    axis = principal_axis(correlations)
    slopes: dict[str, float] = {}
    levels = {}
    influence: dict[str, Array] = {}
    split = _split(axis, history, _winsorised(residuals), activity, correlations)
    whole = _split(axis, history, residuals, activity, correlations)
    for name, part in split.items():
        sizes = whole[name].sizes
        used = ~np.isnan(sizes) & ~history.after_closure
        design = np.column_stack(list(part.predictors.values()))
        regression = regress_series(design, sizes, used)
        slopes |= zip(part.predictors, regression.slopes.tolist())
        influence |= zip(part.predictors, regression.influence.T)

        sizes = sizes[used]
        standardised = sizes / np.exp(design[used] @ regression.slopes)
        levels[name] = float(np.log(np.linalg.norm(standardised) / np.linalg.norm(sizes)))
    model = FactorVolatility(tuple(axis.tolist()), slopes, levels, capped=True)
    return FittedFactor(model, model._scaling_of(split), influence)
