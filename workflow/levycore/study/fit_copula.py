"""The paper's first step: each pair's clock, by the likelihood of common jumps."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

from levycore.estimate.clusters import day_blocks
from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jumps import one_step
from levycore.estimate.jumps.clayton_exponential import (
    ClaytonExponentialLikelihood,
    maximise_together,
)
from levycore.estimate.jumps.fits import conclude, fit_common_jumps, pose, sample_of
from levycore.estimate.jumps.likelihood import JumpLikelihood
from levycore.estimate.jumps.problem import JumpProblem
from levycore.estimate.newton import Summit
from levycore.estimate.samples import FEWEST_OBSERVATIONS
from levycore.estimate.status import cause_of
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula
from levycore.model.copulas import Clayton
from levycore.model.jump_laws import Exponential
from levycore.notation import for_a_reader, symbol_of
from levycore.study.clean import label_of
from levycore.study.labels import NOT_FITTED, Label

# So many bars are fitted together, which takes some 30 MB.
BARS_TOGETHER = 200_000
PAPERS_FAMILIES = (Clayton, Exponential)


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
    """The tail-dependence coefficient F(u, u)/u of a pair's clocks; None without a usable fit."""

    label: Label
    value: float | None


@dataclass(frozen=True)
class ClockFit:
    fitted: PairFit
    copula: str
    jumps: str
    days: float
    dependence: Dependence


def attempt(bars: AlignedBars, fitting: Callable[[], Fit]) -> PairFit:
    """A fit that cannot be made becomes a flagged result, never an exception."""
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
        # The notes go into the label.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            fit = fitting()
    except (ValueError, ArithmeticError) as error:
        cause = bars.clock.reword(cause_of(error))
        return PairFit(label.flagged(NOT_FITTED, f"{cause[0].upper()}{cause[1:]}."), n, None)
    fit = replace(fit, notes=tuple(map(bars.clock.reword, fit.notes)))
    note = for_a_reader(" ".join(fit.notes), bars.symbols) if fit.notes else ""
    return PairFit(label.flagged(fit.status, note), fit.n, fit)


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
        level = math.sqrt(fit.params["lambda1"] * fit.params["lambda2"])
        coefficient = fit.model.copula.common_rate(level, level) / level
    dependence = Dependence(fitted.label, coefficient)
    return ClockFit(fitted, family.__name__, law.__name__, bars.horizon, dependence)


def fit_clock(bars: AlignedBars, copula: str, jumps: str, clustered: bool = True) -> ClockFit:
    family = LevyCopula.named(copula)
    law = JumpLaw.named(jumps)
    x, y = bars.in_units.T.copy()
    groups = day_blocks(bars.day) if clustered else None
    fitting = partial(fit_common_jumps, x, y, bars.horizon, copula=family, jumps=law, groups=groups)
    return _clock_fit(bars, attempt(bars, fitting), family, law)


def _concluded(problem: JumpProblem, likelihood: JumpLikelihood, summit: Summit) -> Fit:
    return conclude(problem, one_step.solution_at(problem, likelihood, [summit]))


def _fit_together(cases: Sequence[AlignedBars]) -> Iterator[ClockFit]:
    problems: dict[int, JumpProblem] = {}
    likelihoods: dict[int, ClaytonExponentialLikelihood] = {}
    for k, bars in enumerate(cases):
        # A sample that is refused here is refused again by itself, where the reason is kept.
        with suppress(ValueError):
            sample = sample_of(bars.in_units, None, day_blocks(bars.day))
            problem = pose(sample, bars.horizon, Exponential, Clayton, singles=False)
            likelihoods[k] = cast(ClaytonExponentialLikelihood, one_step.likelihood_of(problem))
            problems[k] = problem
    summits = dict(zip(problems, maximise_together(list(likelihoods.values()))))
    for k, bars in enumerate(cases):
        if k in problems:
            fitted = attempt(bars, partial(_concluded, problems[k], likelihoods[k], summits[k]))
            yield _clock_fit(bars, fitted, Clayton, Exponential)
        else:
            yield fit_clock(bars, Clayton.__name__, Exponential.__name__)


def fit_clocks(cases: Iterable[AlignedBars], copula: str, jumps: str) -> Iterator[ClockFit]:
    """What `fit_clock` gives for each case.

    The paper's own model is searched for in many cases at once.
    """
    if (LevyCopula.named(copula), JumpLaw.named(jumps)) != PAPERS_FAMILIES:
        yield from (fit_clock(bars, copula, jumps) for bars in cases)
        return
    waiting: list[AlignedBars] = []
    rows = 0
    for bars in cases:
        waiting.append(bars)
        rows += len(bars)
        if rows >= BARS_TOGETHER:
            yield from _fit_together(waiting)
            waiting = []
            rows = 0
    yield from _fit_together(waiting)
