"""The paper's first step: each pair's clock, by the likelihood of common jumps."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jump_fits import fit_common_jumps
from levycore.estimate.samples import FEWEST_OBSERVATIONS, day_blocks
from levycore.estimate.status import cause_of
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula
from levycore.study.clean import label_of
from levycore.study.labels import NOT_FITTED, Label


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
    """F(u, u)/u of a pair's clocks, or None without a usable fit."""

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
    n, label = len(bars), label_of(bars)
    if n < FEWEST_OBSERVATIONS:
        problem = (
            f"Too few common bars to fit ({n}, of {FEWEST_OBSERVATIONS} needed)" if n else "No common days or bars"
        )
        note = f"{problem}: {bars.provenance}. Export more of the same days, or widen `start` and `end`."
        return PairFit(label.flagged(NOT_FITTED, note), n, None)
    try:
        # The notes go into the label.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            fit = fitting()
    except (ValueError, ArithmeticError) as error:
        cause = bars.clock.reword(cause_of(error))
        return PairFit(label.flagged(NOT_FITTED, f"{cause[0].upper()}{cause[1:]}."), n, None)
    fit = replace(fit, notes=tuple(map(bars.clock.reword, fit.notes)))
    return PairFit(label.flagged(fit.status, " ".join(fit.notes)), fit.n, fit)


def fit_clock(bars: AlignedBars, copula: str, jumps: str, clustered: bool = True) -> ClockFit:
    family, law = LevyCopula.named(copula), JumpLaw.named(jumps)
    x, y = bars.in_units.T.copy()
    fitted = attempt(
        bars,
        lambda: fit_common_jumps(
            x, y, bars.horizon, copula=family, jumps=law, groups=day_blocks(bars.day) if clustered else None
        ),
    )
    dependence = None
    if fit := fitted.usable_fit:
        level = math.sqrt(fit.params["lambda1"] * fit.params["lambda2"])
        dependence = float(fit.model.copula(level, level)) / level
    return ClockFit(fitted, family.__name__, law.__name__, bars.horizon, Dependence(fitted.label, dependence))
