"""The solver for one component, or for three and more: each margin by itself, and then each pair.

This is the two-step method of Esmaeili and Klüppelberg (2013). The full likelihood would have 2^d
patterns of zeros. A row's influence, its share of an estimate's error, is carried through both
steps.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from levycore.estimate import clusters, fitted_tree, samples
from levycore.estimate.assembly import Parameter, sandwich
from levycore.estimate.fit import Fit
from levycore.estimate.fitted_tree import STRONGEST, WEAKEST, FittedTree
from levycore.estimate.grouping import PairErrors, pair_errors_of, supported_groups
from levycore.estimate.jumps.checks import ends_abruptly
from levycore.estimate.jumps.likelihood import JumpLikelihood
from levycore.estimate.jumps.problem import JumpProblem, Solution
from levycore.estimate.jumps.verdicts import (
    COPULA_ADVICE,
    Search,
    Verdict,
    ran_to_the_edge,
    verdict,
)
from levycore.estimate.labels import numbered
from levycore.estimate.newton import difference_derivatives, jacobian, maximise
from levycore.estimate.status import Status
from levycore.model.copulas.families import Clayton
from levycore.model.family import Domain
from levycore.model.margins.jump_law import JumpLaw
from levycore.model.margins.margin import CompoundPoisson
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.progress import progress

# The step of the finite differences in a pair's likelihood.
DIFFERENCE_STEP = 1e-3
COEFFICIENT_TOLERANCE = 1e-6
# Two samples are taken to be the same if their estimates differ by less than this share.
SAME_ESTIMATE = 1e-4
# The pairs' covariance would be too large, so this many draws from it stand for it.
ERROR_DRAWS = 200
# A floor for the sandwich's variance over the inverse Hessian's.
LEAST_RATIO = 1e-12


class _MarginFit(NamedTuple):
    """The maximum-likelihood fit of one margin.

    `point` is ln λ and then the jump law's unconstrained parameters. `influence` has a row for each
    row of the sample, and a column for each coordinate.
    """

    margin: CompoundPoisson
    point: Array
    influence: Array
    loglik: float
    outcome: Verdict


def _influence(scores: Array, inverse_hessian: Array) -> Array:
    """Each size's influence on the estimate, for errors no smaller than the inverse Hessian's.

    It is the sandwich's, stretched in any direction in which the inverse Hessian's error is larger.
    A sample that lacks large sizes has both a thin tail and small scores. So the plain sandwich's
    95% intervals for a Pareto shape cover 90% at 200 sizes.
    """
    root = np.linalg.cholesky(inverse_hessian)
    whitened = scores @ root
    ratios, axes = np.linalg.eigh(whitened.T @ whitened)
    stretch = (axes / np.sqrt(np.clip(ratios, LEAST_RATIO, 1))) @ axes.T
    return np.asarray(whitened @ stretch @ root.T)


def _fit_margin(problem: JumpProblem, k: int) -> _MarginFit:
    """Fit the margin k by maximum likelihood: λ = n/T, and the sizes' law by itself.

    Then ln L = Σ ln f(x) + n·(ln λ − 1).
    """
    count = len(problem.sample.values)
    series = problem.sample.values[k]
    sizes = series[series > 0]
    start: JumpLaw = problem.laws[k].guess(sizes)
    guesses = [(domain, start.params[name]) for name, domain in start.domains.items()]
    low, high = np.array([domain.search_range(value) for domain, value in guesses]).T
    first = np.clip([domain.to_unconstrained(value) for domain, value in guesses], low, high)

    def terms(point: Array) -> Array:
        return start.from_unconstrained(point).log_pdf(sizes)

    def total(point: Array) -> float:
        return float(terms(point).sum())

    optimum = maximise(total, lambda point: difference_derivatives(total, point), first, low, high)
    influence = np.zeros((series.size, 1 + first.size))
    if optimum.covariance is not None:
        influence[series > 0, 0] = 1 / sizes.size
        influence[series > 0, 1:] = _influence(jacobian(terms, optimum.point), optimum.covariance)
    names = [numbered(name, k, count) for name in start.domains]
    called = samples.series_names(problem.sample.names, count)[k]
    rate = sizes.size / problem.horizon
    law = start.from_unconstrained(optimum.point)
    advice = "" if ends_abruptly(law) else f"Try another jump law for {called}."
    return _MarginFit(
        margin=CompoundPoisson(rate, law),
        point=np.append(math.log(rate), optimum.point),
        influence=influence,
        loglik=optimum.value + sizes.size * (math.log(rate) - 1),
        outcome=verdict(Search(names, low, high, advice), optimum),
    )


class _PairLikelihood:
    """A pair's likelihood, as a function of its tail-dependence coefficient under Clayton."""

    def __init__(self, first: _MarginFit, second: _MarginFit, sizes: Array, horizon: float) -> None:
        self.first = first
        self.second = second
        self.rows = sizes.any(axis=0)
        x, y = sizes[:, self.rows]
        laws = [first.margin.jumps, second.margin.jumps]
        self.likelihood = JumpLikelihood(x, y, horizon, laws, Clayton(1.0), singles=True)
        self.fitted_margins = np.append(first.point, second.point)

    def _point(self, coefficient: float, margins: Array) -> Array:
        first, second = np.split(margins, [self.first.point.size])
        both = [
            self.first.margin.from_unconstrained(first),
            self.second.margin.from_unconstrained(second),
        ]
        copula = Clayton(float(fitted_tree.delta_of(coefficient)))
        return self.likelihood.point_of(Subordinator(both, copula))

    def estimate(self) -> float:
        from scipy.optimize import minimize_scalar

        def misfit(coefficient: float) -> float:
            return -self.likelihood.value(self._point(coefficient, self.fitted_margins))

        options = {"xatol": COEFFICIENT_TOLERANCE}
        return minimize_scalar(misfit, bounds=(WEAKEST, STRONGEST), options=options).x

    def influence(self, best: float) -> Array:
        """Each row's influence on the estimate `best`, or 0 at an end of the range.

        The score S is 0 at the estimate, so the estimate moves by −(S + ∂S/∂m·Δm)/S′, where Δm is
        the error of the margins.
        """
        influence = np.zeros(self.rows.size)
        if not fitted_tree.is_inside(best):
            return influence
        step = DIFFERENCE_STEP * min(best, 1 - best)

        def score(margins: Array, coefficient: float = best) -> Array:
            ahead = self.likelihood.value(self._point(coefficient + step, margins))
            behind = self.likelihood.value(self._point(coefficient - step, margins))
            return np.array([ahead - behind]) / (2 * step)

        fitted = self.fitted_margins
        ahead = self.likelihood.terms(self._point(best + step, fitted))
        behind = self.likelihood.terms(self._point(best - step, fitted))
        influence[self.rows] = (ahead - behind) / (2 * step)
        [by_margins] = jacobian(score, fitted, DIFFERENCE_STEP)
        influence += np.hstack([self.first.influence, self.second.influence]) @ by_margins
        [curvature] = (score(fitted, best + step) - score(fitted, best - step)) / (2 * step)
        return influence / -curvature


def _pair_errors(pairwise: Array, influences: Sequence[Array], codes: Array | None) -> PairErrors:
    """The errors of the pairwise coefficients, by a multiplier bootstrap.

    A draw is a sum of the rows' influences, times a normal number for each group of rows.
    """
    if codes is None:
        codes = np.arange(influences[0].size)
    groups = int(codes.max()) + 1
    by_group = np.column_stack([np.bincount(codes, influence) for influence in influences])
    rng = np.random.default_rng(seed=0)
    draws = np.array([rng.standard_normal(groups) @ by_group for _ in range(ERROR_DRAWS)])
    # Both the groups and the draws are finite in number, and their errors add up.
    degrees = 1 / (1 / (groups - 1) + 1 / ERROR_DRAWS)
    draws *= math.sqrt(groups / (groups - 1) / ERROR_DRAWS)
    return pair_errors_of(pairwise[np.triu_indices(len(pairwise), 1)], draws, degrees)


def _fit_tree(margins: Sequence[_MarginFit], problem: JumpProblem) -> tuple[FittedTree, Array]:
    """The tree, and each row's influence on the δ of each of its groups."""
    sizes = problem.sample.values
    count, n = sizes.shape
    pairwise = np.ones((count, count))
    influences = []
    for i, j in progress(list(combinations(range(count), 2)), "fitting the pairs"):
        pair = _PairLikelihood(margins[i], margins[j], sizes[[i, j]], problem.horizon)
        coefficient = pair.estimate()
        pairwise[i, j] = pairwise[j, i] = coefficient
        influence = pair.influence(coefficient) if problem.with_errors else np.zeros(n)
        # Single precision halves the memory of d²/2 such columns.
        influences.append(influence.astype(np.float32))
    noise = np.sqrt(np.mean([influence @ influence for influence in influences]))
    topology = problem.start.copula
    if problem.start.find_groups:
        topology = supported_groups(
            pairwise, _pair_errors(pairwise, influences, problem.sample.codes)
        )
    tree_fit = fitted_tree.fit_tree(topology, pairwise, float(noise))

    meeting = fitted_tree.meeting_groups(tree_fit.tree)[np.triu_indices(count, 1)]
    by_group = np.zeros((n, meeting.max() + 1))
    for group, influence in zip(meeting, influences):
        by_group[:, group] += influence
    # A group whose pairs all lie at an end of the range has no standard error.
    by_group[:, ~by_group.any(axis=0)] = np.nan
    return tree_fit, fitted_tree.delta_errors(tree_fit, by_group / np.bincount(meeting))


def solve(problem: JumpProblem) -> Solution:
    count, n = problem.sample.values.shape
    tree_fit = None
    on_deltas = np.empty((n, 0))
    with np.errstate(all="ignore"):
        margins = [_fit_margin(problem, k) for k in progress(range(count), "fitting the margins")]
        if count > 1:
            tree_fit, on_deltas = _fit_tree(margins, problem)

    status: Status = "ok"
    faults = []
    parameters = {}
    for k, fitted in enumerate(margins):
        for name, domain in fitted.margin.domains.items():
            parameters[numbered(name, k, count)] = Parameter(fitted.margin.params[name], domain)
        if fitted.outcome.status != "ok":
            status = fitted.outcome.status
            faults += fitted.outcome.notes
    slopes = [domain.slope(value) for value, domain in parameters.values()]
    on_margins = np.hstack([fitted.influence for fitted in margins]) * slopes
    if tree_fit:
        parameters |= {
            name: Parameter(delta, Domain()) for name, delta in tree_fit.tree.params.items()
        }
        if tree_fit.on_edge:
            status = "boundary"
            faults.append(ran_to_the_edge(tree_fit.on_edge, COPULA_ADVICE))

    codes = problem.sample.codes
    covariance = clusters.poisson_covariance(np.hstack([on_margins, on_deltas]), codes)
    return Solution(
        clock=Subordinator(
            [fitted.margin for fitted in margins], tree_fit.copula if tree_fit else None
        ),
        parameters=parameters,
        errors=sandwich(covariance, codes),
        status=status,
        faults=faults,
        loglik=sum(fitted.loglik for fitted in margins),
        likelihood_params=len(slopes),
        tree_fit=tree_fit,
    )


def was_fitted_to(fit: Fit[Subordinator], problem: JumpProblem) -> bool:
    """Whether the problem's sample is the one that was fitted.

    A loaded fit has no sample, but that sample gives its estimates again.
    """
    again = solve(problem).parameters
    return all(
        math.isclose(again[name].value, value, rel_tol=SAME_ESTIMATE)
        for name, value in fit.params.items()
    )
