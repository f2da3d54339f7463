"""A parametric bootstrap test of a fitted clock against its jumps."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jumps.distance import distance
from levycore.estimate.jumps.fits import pose, sample_of, solver_for
from levycore.estimate.jumps.problem import JumpProblem, laws_of
from levycore.estimate.jumps.rounding import RULES, RULES_FOR_EXCESSES, Grid, Rule, grid_of
from levycore.estimate.jumps.threshold import as_solved, excesses, split_at, thresholds_of
from levycore.estimate.samples import Columns
from levycore.estimate.status import CONVERGED, SampleError
from levycore.model.numerics import Array, Seed, require_count
from levycore.model.processes.subordinator import Subordinator
from levycore.progress import progress

MOST_DRAWS_A_JUMP = 1e4
# The share of refits that may fail before the p-value is called unreliable.
MOST_FAILED = 0.1


@dataclass(frozen=True)
class GoodnessOfFit:
    """The result of `goodness_of_fit`.

    Attributes:
        statistic: The distance between the sample and the fitted model.
        p_value: A small one rejects the model.
        replicates: The number of refits that it rests on.
        failed: The number of further refits, which did not converge.

    Example:
        >>> lc.GoodnessOfFit(statistic=1.2, p_value=0.4, replicates=199, failed=0).p_value < 0.05
        False
    """

    statistic: float
    p_value: float
    replicates: int
    failed: int


def _common_jumps(fit: Fit[Subordinator], rng: np.random.Generator) -> Array:
    """One pass of the series holds them all. Led by the rarer component, it wastes the least."""
    order = np.argsort([margin.jump_rate for margin in fit.model.margins], kind="stable").tolist()
    clock = fit.model.select(order)
    rarer = clock.margins[0].jump_rate
    if rarer > MOST_DRAWS_A_JUMP * clock.common_rate:
        raise ValueError(
            "nearly all of the fitted model's jumps are unseen single ones, too many to simulate"
        )
    sizes = clock.simulate_jumps(fit.info["horizon"], rng, cut=rarer).clock
    return sizes[sizes.all(axis=1)][:, order]


def _simulated(fit: Fit[Subordinator], rng: np.random.Generator) -> Array:
    if fit.method == "common_jumps":
        return _common_jumps(fit, rng)
    return fit.model.simulate_jumps(fit.info["horizon"], rng).clock


def _problem_like(fit: Fit[Subordinator], sample: Columns) -> JumpProblem:
    """The fit's families, and a tree's groups, for another sample."""
    laws = [type(law) for law in laws_of(fit.model)]
    problem = pose(sample, fit.info["horizon"], laws, fit.model.copula, fit.method == "jumps")
    return problem._replace(with_errors=False)


def _fitted_sizes(fit: Fit[Subordinator], x: ArrayLike, y: ArrayLike | None) -> Array:
    """What the solver had, as (d, n) in the fit's order, if these sizes are the fit's sample."""
    sample = sample_of(x, y)
    if sample.names and sorted(sample.names) == sorted(fit.names):
        order = [sample.names.index(name) for name in fit.names]
        sample = sample._replace(values=sample.values[order], names=fit.names, called=fit.names)
    fitted_count = len(fit.model.margins)
    above = ""
    if len(sample.values) == fitted_count and (split := split_at(thresholds_of(fit), sample)):
        sample = excesses(split)
        above = " above the threshold"
    count, n = sample.values.shape
    if (count, n) != (fitted_count, fit.n):
        raise ValueError(
            f"the fit was made on {fit.n} jumps of {fitted_count} series{above}, and these are "
            f"{n} of {count}: pass the same sample"
        )
    not_the_sample = ValueError(
        "these are not the jumps that were fitted: pass the same sample, with its series in the "
        "same order"
    )
    solved = as_solved(fit)
    try:
        problem = _problem_like(solved, sample)
    except SampleError as error:
        raise not_the_sample from error
    if not solver_for(problem).was_fitted_to(solved, problem):
        raise not_the_sample
    return sample.values


def _refitted_distance(
    fit: Fit[Subordinator], simulated: Array, grids: Sequence[Grid | None], rule: Rule
) -> float:
    """The statistic of simulated jumps, recorded as the data were. NaN if their fit fails."""
    singles = fit.method == "jumps"
    recorded = np.column_stack(
        [grid.record(column, rule) if grid else column for grid, column in zip(grids, simulated.T)]
    )
    seen = recorded.any(axis=1) if singles else recorded.all(axis=1)
    try:
        problem = _problem_like(fit, sample_of(recorded[seen], None))
        again = solver_for(problem).solve(problem)
    except (SampleError, ArithmeticError):
        return math.nan
    if again.status not in CONVERGED:
        return math.nan
    return distance(again.clock, problem.sample.values, singles)


def _result(statistic: float, distances: Array) -> GoodnessOfFit:
    count = int(np.sum(~np.isnan(distances)))
    as_far = int(np.sum(distances >= statistic))
    p_value = (1 + as_far) / (1 + count) if count else math.nan
    return GoodnessOfFit(statistic, p_value, count, distances.size - count)


def _reliable(result: GoodnessOfFit) -> bool:
    return result.failed <= (result.replicates + result.failed) * MOST_FAILED


def goodness_of_fit(
    fit: Fit[Subordinator],
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    replicates: int = 199,
    rng: Seed = None,
) -> GoodnessOfFit:
    """Test whether the jumps of a fit could have come from its model, by a parametric bootstrap.

    Margins and copula are tested together, and the jumps are taken to be independent. A pair's
    statistic D adds Anderson–Darling distances: between the observed and the fitted tails on a grid
    of quantiles, and between the uniform law and each size's probability given the other. More
    components have the sum over their pairs, and one has the A² of its sizes. For the statistics
    D* of B simulated samples, each of them refitted,

        p = (1 + #{D* ≥ D}) / (1 + B)

    A tree keeps its groups in the refits. Sizes that were rounded to an even grid are allowed for.
    A fit that has a threshold is tested on the excesses over it, and its drift plays no part.

    Args:
        fit: A converged fit from `fit_jumps` or `fit_common_jumps`.
        x: The sizes as they were fitted: (n, d), or the first component's. Labels and masks count
            as they do in the fit, and the sizes at or below a threshold stay in.
        y: The second component's sizes, if x has only the first's.
        replicates: How many samples to simulate and refit. The least p-value is 1/(replicates + 1).
        rng: A seed or a numpy generator.

    Returns:
        The `GoodnessOfFit`, whose `p_value` is small if the model is wrong.

    References:
        Anderson, T. W. and Darling, D. A. (1952). Asymptotic theory of certain "goodness of fit"
            criteria based on stochastic processes. Annals of Mathematical Statistics 23, 193–212.
        Genest, C. and Rémillard, B. (2008). Validity of the parametric bootstrap for
            goodness-of-fit testing in semiparametric models. Annales de l'Institut Henri Poincaré,
            Probabilités et Statistiques 44, 1096–1127.

    Example:
        >>> margin = lc.CompoundPoisson(20.0, lc.Exponential(0.5))
        >>> clock = lc.Subordinator([margin, margin], lc.Clayton(2.0))
        >>> sizes = clock.simulate_jumps(50, rng=1).clock
        >>> fit = lc.fit_jumps(sizes, horizon=50)
        >>> lc.goodness_of_fit(fit, sizes, replicates=19, rng=2).p_value > 0.05
        True
    """
    if fit.method not in ("jumps", "common_jumps") or not fit.converged:
        raise ValueError("the test needs a converged fit from fit_jumps or fit_common_jumps")
    sizes = _fitted_sizes(fit, x, y)
    stream = np.random.default_rng(rng)
    grids = [grid_of(series) for series in sizes]
    # The sizes do not show how they were rounded, so the model is rejected only if no way explains
    # them.
    rules = RULES_FOR_EXCESSES if any(thresholds_of(fit)) else RULES
    if not any(grids):
        rules = rules[:1]
    solved = as_solved(fit)
    distances = []
    for _ in progress(range(require_count("replicates", replicates)), "refitting for the test"):
        simulated = _simulated(solved, stream)
        distances.append([_refitted_distance(solved, simulated, grids, rule) for rule in rules])
    statistic = distance(solved.model, sizes, singles=fit.method == "jumps")
    results = [_result(statistic, of_a_rule) for of_a_rule in np.array(distances).T]
    result = max(results, key=lambda one: (_reliable(one), np.nan_to_num(one.p_value)))
    if not _reliable(result):
        message = f"{result.failed} of {replicates} refits failed, so the p-value is unreliable"
        warnings.warn(message, FitWarning, stacklevel=2)
    return result
