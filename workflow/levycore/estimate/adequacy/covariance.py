"""The model's covariance against the sample's, in the portfolios where they differ most.

The generalised eigenvectors of the two matrices are the portfolios with the lowest and the highest
ratio of the two variances. Chance alone spreads the ratios of the standard deviations of d series
over about 1 ± √(d/n), where n rows count for fewer the heavier their tails are.
"""

import math
from collections.abc import Sequence

import numpy as np

from levycore.estimate.adequacy.cases import Adequacy, Case, result_of
from levycore.estimate.level_grid import LevelGrid
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import CompleteDependence
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator

# The factor by which a portfolio's standard deviation may be off.
LARGEST_FACTOR = 1.2
# Heavy tails are no excuse for a factor beyond this one. Many series of few rows may excuse as much
# again.
GROSS_FACTOR = 2.0
# Added to √d, this makes the ends of the range of chance about three standard errors wider.
ROOM_FOR_CHANCE = 2.0
# Each series gets this share of its variance as noise of its own, in both matrices. For jumps that
# covers the error of the model's covariance, and for returns it keeps the sample's invertible.
RIDGE_FOR_JUMPS = 0.02
RIDGE_FOR_RETURNS = 1e-8
# The variance of jumps may be infinite, so they are cut off at this quantile.
CAP = 0.95
WEIGHTS_NAMED = 4
SIZE_DECIMALS = 3


def _in_words(weights: Array, deviations: Array, names: Sequence[str]) -> str:
    """A portfolio in words, by the holdings that carry the most risk."""
    order = np.argsort(-np.abs(weights * deviations), kind="stable")
    scaled = weights / weights[order[0]]
    holdings = ", ".join(f"{scaled[k]:+.2g} {names[k]}" for k in order[:WEIGHTS_NAMED])
    if len(names) > WEIGHTS_NAMED:
        holdings += f" and {len(names) - WEIGHTS_NAMED} more"
    return f"the portfolio of {holdings}"


def _effective_sample_size(values: Array) -> float:
    """The number of normal values whose variance is known as well: 2n/(kurtosis − 1), at most n."""
    kurtosis = np.mean(values**4) / np.mean(values**2) ** 2
    return values.size * 2 / max(kurtosis - 1, 2)


def _portfolios(
    modelled: Array, rows: Array, ridge: float, names: Sequence[str], how: str, remedy: str
) -> Adequacy:
    """Check the variance of the equally weighted portfolio, and of the two most extreme.

    `modelled` is the model's value of the mean of row·rowᵀ.
    """
    from scipy.linalg import eigh

    n, count = rows.shape
    # The series may be in very different units.
    deviations = np.sqrt(np.mean(rows**2, axis=0))
    rows = rows / deviations
    diagonal = ridge * np.eye(count)
    observed = rows.T @ rows / n + diagonal
    modelled = modelled / np.outer(deviations, deviations) + diagonal

    if not np.isfinite([observed, modelled]).all():
        raise OverflowError("the covariance is beyond the range of floating-point numbers")

    gross_factor = GROSS_FACTOR / max(1 - math.sqrt(count / n), 1 / GROSS_FACTOR)

    def case(holdings: Array, called: str, searched: int) -> Case:
        in_the_model = max(holdings @ modelled @ holdings, np.finfo(float).tiny)
        ratio = math.sqrt(in_the_model / (holdings @ observed @ holdings))
        by_chance = (math.sqrt(searched) + ROOM_FOR_CHANCE) / math.sqrt(
            _effective_sample_size(rows @ holdings)
        )
        words = f"The model gives {ratio:.2f} times the data's standard deviation{how} to {called}."
        # Where the model matches them all, rounding would pick the worst portfolio.
        effect_size = round(abs(math.log(ratio)) / math.log(LARGEST_FACTOR), SIZE_DECIMALS)
        beyond_chance = abs(1 / ratio - 1) / by_chance
        grossness = abs(math.log(ratio)) / math.log(gross_factor)
        return Case(effect_size, max(beyond_chance, grossness), words, remedy)

    _, axes = eigh(modelled, observed)
    cases = [case(deviations, "the equally weighted portfolio", searched=0)]
    for holdings in (axes[:, 0], axes[:, -1]):
        cases.append(case(holdings, _in_words(holdings / deviations, deviations, names), count))
    return result_of("Covariance", cases)


def of_returns(modelled: Array, returns: Array, names: Sequence[str], remedy: str) -> Adequacy:
    """Check the `modelled` covariance of one bar's returns against the sample's."""
    centred = returns - returns.mean(axis=0)
    return _portfolios(modelled, centred, RIDGE_FOR_RETURNS, names, "", remedy)


def _capped_covariance(clock: Subordinator, caps: Array) -> Array:
    """The covariance of the capped jumps for a unit of time, ∫ min(xᵢ, cᵢ)·min(xⱼ, cⱼ) ν(dx)."""
    grid = LevelGrid(clock.margins)
    capped = np.minimum(grid.sizes(clock.margins), caps[:, None])
    by_copula: list[tuple[LevyCopula, Array]] = []
    matrix = np.diag(np.diag(grid.moments_under(CompleteDependence(), capped)))
    for i, j in zip(*np.triu_indices(caps.size, 1)):
        copula = clock.copula.pair(int(i), int(j))
        # A tree has few distinct copulas, and a user's own need not be hashable.
        moments = next((known for other, known in by_copula if other == copula), None)
        if moments is None:
            moments = grid.moments_under(copula, capped)
            by_copula.append((copula, moments))
        matrix[i, j] = matrix[j, i] = moments[i, j]
    return matrix


def of_jumps(clock: Subordinator, sizes: Array, horizon: float, names: Sequence[str]) -> Adequacy:
    """Check the model's covariance of capped jumps against the sample's.

    The covariance of the totals over the horizon is the sum of x·xᵀ over the jumps.
    """
    caps = np.array([np.quantile(column[column > 0], CAP) for column in sizes.T])
    modelled = _capped_covariance(clock, caps) * horizon / len(sizes)
    how = f", with sizes cut off at their {CAP:.0%} quantile,"
    remedy = "Try another copula or jump law, or a higher `threshold`."
    return _portfolios(modelled, np.minimum(sizes, caps), RIDGE_FOR_JUMPS, names, how, remedy)
