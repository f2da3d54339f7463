"""The paper's first step: each pair's clock, by the likelihood of common jumps."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

from levycore.estimate.clusters import day_blocks
from levycore.estimate.fit import Fit
from levycore.estimate.jumps import one_step
from levycore.estimate.jumps.clayton_exponential import (
    ClaytonExponentialLikelihood,
    maximise_together,
)
from levycore.estimate.jumps.fits import conclude, fit_problem, pose, sample_of
from levycore.estimate.jumps.problem import JumpProblem, Solution
from levycore.estimate.samples import FEWEST_OBSERVATIONS, of_uncounted
from levycore.estimate.status import cause_of
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula
from levycore.model.copulas.families import Clayton
from levycore.model.margins.jump_laws import Exponential
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import Wording, symbol_of
from levycore.study.clean import label_of
from levycore.study.labels import NOT_FITTED, Label

# So many bars are fitted together, which takes some 30 MB.
BARS_TOGETHER = 200_000
PAPERS_FAMILIES = (Clayton, Exponential)

Case = TypeVar("Case", AlignedBars, Array)


@dataclass(frozen=True)
class PairFit:
    """A fit to `n` bars. One that cannot be made has no `fit`, and its label says why."""

    label: Label
    n: int
    fit: Fit | None

    @property
    def usable_fit(self) -> Fit | None:
        return self.fit if self.label.usable else None


@dataclass(frozen=True)
class Dependence:
    """The tail-dependence coefficient F(u, u)/u of a pair's clocks; None without a usable fit.

    A later rule adds `busiest_shared`, which the paper's tables do not need.
    """

    label: Label
    value: float | None
    busiest_shared: float | None = None


@dataclass(frozen=True)
class ClockFit:
    fitted: PairFit
    copula: str
    jumps: str
    days: float
    dependence: Dependence


def wording_of(bars: AlignedBars) -> Wording:
    """The words for the notes of a fit to these bars: those of the study's tables and settings."""
    return Wording(
        clock=bars.clock,
        margin="increments_margin",
        fit_increments="the fit to increments",
        symbols=bars.symbols,
    )


def attempt(bars: AlignedBars, fitting: Callable[[], Fit]) -> PairFit:
    """Run a fit to these bars, and label it with its status and its notes.

    A fit that cannot be made becomes a flagged result, never an exception.
    """
    n = len(bars)
    label = label_of(bars)
    if n < FEWEST_OBSERVATIONS:
        if n:
            problem = f"Too few common bars to fit ({n}, of {FEWEST_OBSERVATIONS} needed)"
        else:
            problem = "No common days or bars"
        note = (
            f"{problem}: {bars.provenance}. Export more of the same days, or widen `start` and "
            "`end`."
        )
        return PairFit(label.flagged(NOT_FITTED, note), n, None)
    try:
        fit = fitting()
    except (ValueError, ArithmeticError) as error:
        cause = cause_of(error)
        return PairFit(label.flagged(NOT_FITTED, f"{cause[0].upper()}{cause[1:]}."), n, None)
    fit = replace(fit, notes=(*fit.notes, *of_uncounted(bars.uncounted, bars.clock)))
    return PairFit(label.flagged(fit.status, " ".join(fit.notes)), fit.n, fit)


def tail_dependence(clock: Subordinator, rates: Sequence[float] = ()) -> float:
    """The tail-dependence coefficient F(u, u)/u of a pair's clocks.

    It is taken at u = √(λ₁λ₂), or at one jump a day if the clocks have infinitely many. A table
    gives the `rates` that it prints, which may differ from the clock's in the last bit.
    """
    level = math.sqrt(math.prod(rates or [margin.jump_rate for margin in clock.margins]))
    if math.isinf(level):
        level = 1.0
    return clock.copula.common_rate(level, level) / level


def _clock_fit(
    bars: AlignedBars, fitted: PairFit, family: type[LevyCopula], law: type[JumpLaw]
) -> ClockFit:
    if (family, law) != PAPERS_FAMILIES:
        notice = (
            f"Fitted with the {symbol_of(family.__name__)} copula and "
            f"{symbol_of(law.__name__)} jumps, which is not the paper's model."
        )
        fitted = replace(fitted, label=replace(fitted.label, other_families=notice))
    coefficient = None
    if fit := fitted.usable_fit:
        coefficient = tail_dependence(fit.model, [fit.params["lambda1"], fit.params["lambda2"]])
    dependence = Dependence(fitted.label, coefficient)
    return ClockFit(fitted, family.__name__, law.__name__, bars.horizon, dependence)


def _problem_of(
    bars: AlignedBars, family: type[LevyCopula], law: type[JumpLaw], clustered: bool = True
) -> JumpProblem:
    """The problem of `fit_common_jumps` for these bars, with the stocks' names."""
    groups = day_blocks(bars.day) if clustered else None
    sample = sample_of(bars.in_units, None, groups)
    sample = sample._replace(names=bars.symbols, called=bars.symbols)
    problem = pose(sample, bars.horizon, law, family, singles=False)
    return problem._replace(wording=wording_of(bars))


def fit_clock(bars: AlignedBars, copula: str, jumps: str, clustered: bool = True) -> ClockFit:
    family = LevyCopula.named(copula)
    law = JumpLaw.named(jumps)
    fitted = attempt(bars, lambda: fit_problem(_problem_of(bars, family, law, clustered)))
    return _clock_fit(bars, fitted, family, law)


def are_the_papers(copula: str, jumps: str) -> bool:
    return (LevyCopula.named(copula), JumpLaw.named(jumps)) == PAPERS_FAMILIES


def _in_batches(cases: Iterable[Case]) -> Iterator[list[Case]]:
    waiting: list[Case] = []
    rows = 0
    for case in cases:
        waiting.append(case)
        rows += len(case)
        if rows >= BARS_TOGETHER:
            yield waiting
            waiting = []
            rows = 0
    yield waiting


def _solvers(problems: dict[int, JumpProblem], together: bool) -> dict[int, Callable[[], Solution]]:
    """A function that solves each problem. The paper's own model can be searched for `together`."""
    if not together:
        return {k: partial(one_step.solve, problem) for k, problem in problems.items()}
    likelihoods = {}
    for k, problem in problems.items():
        with suppress(ValueError):
            likelihoods[k] = cast(ClaytonExponentialLikelihood, one_step.likelihood_of(problem))
    optima = maximise_together(list(likelihoods.values()))
    return {
        k: partial(one_step.solution_at, problems[k], likelihood, [optimum])
        for (k, likelihood), optimum in zip(likelihoods.items(), optima)
    }


def _concluded(problem: JumpProblem, solve: Callable[[], Solution]) -> Fit:
    return conclude(problem, solve())


def _fit_together(cases: Sequence[AlignedBars]) -> Iterator[ClockFit]:
    problems = {}
    for k, bars in enumerate(cases):
        # A sample that is refused here is refused again by itself, where the reason is kept.
        with suppress(ValueError):
            problems[k] = _problem_of(bars, Clayton, Exponential)
    solvers = _solvers(problems, together=True)
    for k, bars in enumerate(cases):
        if k in solvers:
            fitted = attempt(bars, partial(_concluded, problems[k], solvers[k]))
            yield _clock_fit(bars, fitted, Clayton, Exponential)
        else:
            yield fit_clock(bars, Clayton.__name__, Exponential.__name__)


def fit_clocks(cases: Iterable[AlignedBars], copula: str, jumps: str) -> Iterator[ClockFit]:
    """Fit the clock of each case, as `fit_clock` would.

    The paper's own model is searched for in many cases at once.
    """
    if are_the_papers(copula, jumps):
        for batch in _in_batches(cases):
            yield from _fit_together(batch)
    else:
        yield from (fit_clock(bars, copula, jumps) for bars in cases)


def coefficients_of(
    samples: Iterable[Array], step: float, copula: str, jumps: str
) -> Iterator[float]:
    """The tail-dependence coefficient of the fit to each sample of bars, of the mean length `step`.

    It is taken wherever the search ends, since unrelated stocks often end at an edge. It is NaN
    for a sample that is refused.
    """
    family = LevyCopula.named(copula)
    law = JumpLaw.named(jumps)
    for batch in _in_batches(samples):
        problems = {}
        for k, sizes in enumerate(batch):
            with suppress(ValueError):
                horizon = step * len(sizes)
                problem = pose(sample_of(sizes, None), horizon, law, family, singles=False)
                problems[k] = problem._replace(with_errors=False)
        coefficients = [math.nan] * len(batch)
        for k, solve in _solvers(problems, are_the_papers(copula, jumps)).items():
            with suppress(ValueError, ArithmeticError):
                coefficients[k] = tail_dependence(solve().clock)
        yield from coefficients
