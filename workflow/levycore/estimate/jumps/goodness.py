"""A parametric bootstrap test of a fitted clock against its jumps."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jumps.fits import pose, sample_of, solve, was_fitted_to
from levycore.estimate.jumps.problem import JumpProblem, laws_of
from levycore.estimate.jumps.rounding import RULES, RULES_FOR_EXCESSES, Grid, Rule, grid_of
from levycore.estimate.jumps.threshold import as_solved, excesses, split_at, thresholds_of
from levycore.estimate.samples import Columns
from levycore.estimate.status import CONVERGED, SampleError
from levycore.model.copulas.copula import LevyCopula
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array, Seed, require_count
from levycore.model.processes.subordinator import Subordinator
from levycore.progress import progress

# The statistic compares the tails at these quantiles of the sizes.
QUANTILES = np.arange(1, 16) / 16
# Probabilities are kept this far from 0 and 1, where the statistic is infinite.
LEAST_PROBABILITY = 1e-12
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


# The statistic


def _distance(clock: Subordinator, sizes: Array, singles: bool) -> float:
    """The test statistic: the sum of all pairs' distances, or that of the only margin.

    `sizes` is (d, n).
    """
    if len(sizes) == 1:
        [margin] = clock.margins
        return _anderson_darling(margin.tail(sizes[0]) / margin.jump_rate)
    total = 0.0
    for i, j in combinations(range(len(sizes)), 2):
        pair = sizes[[i, j]]
        x, y = pair[:, pair.any(axis=0)]
        of_pair = clock.select([i, j])
        total += _tail_distance(of_pair, x, y, singles) + _conditional_distance(of_pair, x, y)
    return total


def _anderson_darling(uniform: Array) -> float:
    """The Anderson–Darling statistic against the uniform law, or 0 for an empty sample.

    It is A² = −n − Σ (2i − 1)·(ln p₍ᵢ₎ + ln(1 − p₍ₙ₊₁₋ᵢ₎))/n.
    """
    n = uniform.size
    if not n:
        return 0.0
    p = np.clip(np.sort(uniform), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return float(-n - np.arange(1, 2 * n, 2) @ (np.log(p) + np.log1p(-p[::-1])) / n)


def _conditional_probability(
    copula: LevyCopula, log_u: Array, log_v: Array, other: Margin
) -> Array:
    """The probability of a larger second size, given the first and that the jump is common.

    It is ∂F/∂u (u, v) over ∂F/∂u (u, λ₂), which is uniform under the true model.
    """
    any_size = copula.conditional_in_logs(log_u, np.log(other.jump_rate))
    return np.exp(copula.conditional_in_logs(log_u, log_v) - any_size)


def _conditional_distance(clock: Subordinator, x: Array, y: Array) -> float:
    """The Anderson–Darling distance of each size given the other, for the copula's shape."""
    first, second = clock.margins
    common = (x > 0) & (y > 0)
    log_u = first.tail_in_logs(np.log(x[common]))
    log_v = second.tail_in_logs(np.log(y[common]))
    y_given_x = _conditional_probability(clock.copula, log_u, log_v, second)
    x_given_y = _conditional_probability(clock.copula.swapped(), log_v, log_u, first)
    return _anderson_darling(y_given_x) + _anderson_darling(x_given_y)


def _tails_on_a_grid(margin: Margin, sizes: Array) -> tuple[Array, Array]:
    """The model's tail integral at 0 and at quantiles of the sizes, and the jumps beyond each."""
    grid = np.append(0, np.quantile(sizes[sizes > 0], QUANTILES))
    return margin.tail(grid), (sizes > grid[:, None]).astype(float)


def _tail_distance(clock: Subordinator, x: Array, y: Array, singles: bool) -> float:
    """The distance between the observed and the fitted joint tails, on a grid of quantiles.

    It is n times the mean of (p̂ − p)²/(p·(1 − p) + 1/n), for the shares p of jumps in the tails.
    """
    first, second = clock.margins
    u, beyond_x = _tails_on_a_grid(first, x)
    v, beyond_y = _tails_on_a_grid(second, y)
    counts = (beyond_x @ beyond_y.T).ravel()
    rates = clock.copula(u[:, None], v).ravel()
    observed_rate = clock.common_rate
    if singles:
        # Each margin's own tail is then seen too.
        counts = np.concatenate([counts, beyond_x.sum(axis=1), beyond_y.sum(axis=1)])
        rates = np.concatenate([rates, u, v])
        observed_rate = first.jump_rate + second.jump_rate - clock.common_rate
    n = x.size
    shares = rates / observed_rate
    return float(n * np.mean((counts / n - shares) ** 2 / (shares * (1 - shares) + 1 / n)))


# The bootstrap


def _common_jumps(fit: Fit[Subordinator], rng: np.random.Generator) -> Array:
    """Simulate the common jumps of a fitted pair.

    One pass of the series holds them all. Led by the rarer component, it wastes the least.
    """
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
    """The problem of fitting another sample with this fit's families and groups."""
    laws = [type(law) for law in laws_of(fit.model)]
    problem = pose(sample, fit.info["horizon"], laws, fit.model.copula, fit.method == "jumps")
    return problem._replace(with_errors=False)


def _fitted_sizes(fit: Fit[Subordinator], x: ArrayLike, y: ArrayLike | None) -> Array:
    """The sizes that the solver had, as (d, n) in the fit's order. Any other sample is refused."""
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
    if not was_fitted_to(solved, problem):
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
        again = solve(problem)
    except (SampleError, ArithmeticError):
        return math.nan
    if again.status not in CONVERGED:
        return math.nan
    return _distance(again.clock, problem.sample.values, singles)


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
    statistic = _distance(solved.model, sizes, singles=fit.method == "jumps")
    results = [_result(statistic, of_a_rule) for of_a_rule in np.array(distances).T]
    result = max(results, key=lambda one: (_reliable(one), np.nan_to_num(one.p_value)))
    if not _reliable(result):
        message = f"{result.failed} of {replicates} refits failed, so the p-value is unreliable"
        warnings.warn(message, FitWarning, stacklevel=2)
    return result
