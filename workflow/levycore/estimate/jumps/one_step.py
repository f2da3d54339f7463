"""The solver for a pair: margins and copula together, at the maximum of likelihood.py's L."""

import math
from collections.abc import Sequence

import numpy as np

from levycore.estimate import clusters
from levycore.estimate.assembly import Parameter, sandwich
from levycore.estimate.fit import Fit
from levycore.estimate.jumps.clayton_exponential import ClaytonExponentialLikelihood
from levycore.estimate.jumps.likelihood import JumpLikelihood
from levycore.estimate.jumps.problem import JumpProblem, Solution, laws_of
from levycore.estimate.jumps.verdicts import COPULA_ADVICE, RATIO_OF_RATES, Search, Verdict, verdict
from levycore.estimate.newton import Optimum, inverse_curvature, maximise
from levycore.estimate.status import CONVERGED, SampleError
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Clayton
from levycore.model.margins.jump_laws import Exponential, JumpLaw
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import Wording

# The further values of ln(λ₁/λ₂) that a search may start from.
FAR_LOG_RATIOS = (-4, 4)
# A maximum is called local if ln L is this much higher on an edge.
HIGHER_ELSEWHERE = 1
# Two samples are taken to be the same if their ln L differ by less than this for each jump.
SAME_LOGLIK = 1e-6
ADVICE_IF_FLAT = (
    "Try a family with fewer parameters, or fit_jumps if the single jumps were recorded."
)


def _likelihood(
    x: Array, y: Array, horizon: float, laws: Sequence[JumpLaw], copula: LevyCopula, singles: bool
) -> JumpLikelihood:
    exponential = all(type(law) is Exponential for law in laws)
    if exponential and type(copula) is Clayton and not singles:
        return ClaytonExponentialLikelihood(x, y, horizon, laws, copula, singles)
    return JumpLikelihood(x, y, horizon, laws, copula, singles)


def likelihood_of(problem: JumpProblem) -> JumpLikelihood:
    """The problem's likelihood, whose search starts from a rough fit of each jump law."""
    x, y = problem.sample.values
    laws = [family.guess(sizes[sizes > 0]) for family, sizes in zip(problem.laws, (x, y))]
    return _likelihood(x, y, problem.horizon, laws, problem.start.copula, problem.singles)


def _optima(likelihood: JumpLikelihood) -> list[Optimum]:
    start, low, high = likelihood.box
    starts = [start]
    # Without single jumps, a flexible law can explain a margin as the far tail of a much busier
    # one. That makes further maxima, with one rate well above the other.
    if not likelihood.singles and any(len(law.domains) > 1 for law in likelihood.laws):
        *others, _, scale = start
        starts += [np.array([*others, log_ratio, scale]) for log_ratio in FAR_LOG_RATIOS]
    with np.errstate(all="ignore"):
        return [
            maximise(likelihood.value, likelihood.derivatives, point, low, high) for point in starts
        ]


def _best(
    likelihood: JumpLikelihood, optima: Sequence[Optimum], wording: Wording
) -> tuple[Optimum, Verdict]:
    """The highest maximum inside the box, or failing that the highest point reached."""
    _, low, high = likelihood.box
    # The search has the rates' ratio and scale in place of the two rates.
    *others, _, _ = likelihood.domains
    names = [*others, RATIO_OF_RATES, "the rate of jumps"]
    search = Search(names, low, high, COPULA_ADVICE, ADVICE_IF_FLAT, wording)
    ranked = sorted(optima, key=lambda optimum: -optimum.value)
    highest = ranked[0]
    for optimum in ranked:
        outcome = verdict(search, optimum)
        if outcome.status not in CONVERGED:
            continue
        gap = highest.value - optimum.value
        if gap > HIGHER_ELSEWHERE:
            note = (
                "This maximum is only local: toward an edge of the parameter space, ln L is "
                f"{gap:.0f} higher."
            )
            outcome = Verdict("doubtful", [*outcome.notes, note])
        return optimum, outcome
    return highest, verdict(search, highest)


def _covariance(likelihood: JumpLikelihood, optimum: Optimum, codes: Array | None) -> Array:
    """The covariance of the natural parameters: H⁻¹, or with groups H⁻¹·Var(score)·H⁻¹."""
    unconstrained = optimum.covariance
    assert unconstrained is not None
    if codes is not None:
        of_score = clusters.poisson_covariance(likelihood.scores(optimum.point), codes)
        unconstrained = unconstrained @ of_score @ unconstrained
    slopes = likelihood.params_jacobian(optimum.point)
    return slopes @ unconstrained @ slopes.T


def solution_at(
    problem: JumpProblem, likelihood: JumpLikelihood, optima: Sequence[Optimum]
) -> Solution:
    """The solution at the best of these optima, with its errors and its status.

    The study makes many pairs' searches at once, and passes their optima here.
    """
    codes = problem.sample.codes
    count = len(likelihood.domains)
    covariance = np.full((count, count), np.nan)
    with np.errstate(all="ignore"):
        optimum, outcome = _best(likelihood, optima, problem.wording)
        if outcome.status in CONVERGED and problem.with_errors:
            covariance = _covariance(likelihood, optimum, codes)
    values = likelihood.params(optimum.point).tolist()
    parameters = {
        name: Parameter(value, domain)
        for (name, domain), value in zip(likelihood.domains.items(), values)
    }
    return Solution(
        clock=likelihood.clock(optimum.point),
        parameters=parameters,
        errors=sandwich(covariance, codes, "inverse Hessian"),
        status=outcome.status,
        faults=outcome.notes,
        loglik=optimum.value,
        likelihood_params=count,
    )


def solve(problem: JumpProblem) -> Solution:
    likelihood = likelihood_of(problem)
    return solution_at(problem, likelihood, _optima(likelihood))


def likelihood_at(fit: Fit[Subordinator], x: Array, y: Array) -> tuple[JumpLikelihood, Array]:
    """A fit's likelihood on the sample x, y, and the fit's point in it."""
    clock = fit.model
    singles = fit.method == "jumps"
    likelihood = _likelihood(x, y, fit.info["horizon"], laws_of(clock), clock.copula, singles)
    return likelihood, likelihood.point_of(clock)


def was_fitted_to(fit: Fit[Subordinator], problem: JumpProblem) -> bool:
    """Whether the problem's sample is the one that was fitted.

    A loaded fit has no sample, but it has that sample's likelihood.
    """
    likelihood, point = likelihood_at(fit, *problem.sample.values)
    with np.errstate(all="ignore"):
        return math.isclose(likelihood.value(point), fit.loglik, abs_tol=SAME_LOGLIK * fit.n)


def influence_on_log_mean(fit: Fit[Subordinator], x: Array, y: Array) -> Array:
    """How much each jump moves the log of each component's fitted mean, (n, 2)."""
    likelihood, point = likelihood_at(fit, x, y)
    slopes = likelihood.log_mean_slopes(point)
    _, hessian = likelihood.derivatives(point)
    covariance = inverse_curvature(hessian)
    if covariance is None:
        raise SampleError(
            "the clock's likelihood is flat at its fit, so the clock's mean has no standard error"
        )
    return likelihood.scores(point) @ (covariance @ slopes.T)
