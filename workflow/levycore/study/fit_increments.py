"""The fit that treats a chosen pair's bars as increments of the clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from levycore.estimate import samples
from levycore.estimate.adequacy import history
from levycore.estimate.assembly import with_adequacy
from levycore.estimate.bars import sharing
from levycore.estimate.bars.increments import fit_bars, starting_margins
from levycore.estimate.bars.tree_dependence import own_coefficients
from levycore.estimate.clusters import day_blocks
from levycore.estimate.fit import Fit
from levycore.estimate.level_grid import LevelGrid
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula, Margin
from levycore.model.numerics import Array
from levycore.study.fit_copula import PairFit, attempt, tail_dependence, wording_of
from levycore.study.placebo import FEWEST_DAYS


@dataclass(frozen=True)
class IncrementsFit:
    fitted: PairFit
    margin: str
    copula: str
    jumps: str
    # A pair's tail-dependence coefficient, and the one that its time of day alone gives.
    dependence: float | None = None
    placebo: float | None = None


def fitted_rows(bars: AlignedBars) -> Array:
    """Which bars a fit to increments uses."""
    return ~bars.after_closure & bars.known


def exponents_of(fit: Fit) -> list[float]:
    return [fit.params[f"exponent{k + 1}"] for k in range(len(fit.model.mu))]


def increments_of(
    bars: AlignedBars,
    margin: str,
    family: type[LevyCopula],
    jumps: str,
    own_returns: Sequence[Array] = (),
) -> IncrementsFit:
    """Fit the bars as increments of the clock.

    `own_returns` are all that each symbol has, to show what the common bars leave out.
    """
    kind = Margin.named(margin)
    law = JumpLaw.named(jumps)

    def fitting() -> Fit:
        given = samples.bars(bars.in_units, bars.returns, bars.after_closure, day_blocks(bars.day))
        named = given._replace(names=bars.symbols)
        fit = fit_bars(named, bars.step, kind, law, family, wording=wording_of(bars))
        if not own_returns:
            return fit
        left_out = history.of_common_bars(own_returns, fit.sample["returns"], bars.symbols)
        return with_adequacy(fit, left_out)

    fitted = attempt(bars, fitting)
    return IncrementsFit(fitted, kind.__name__, family.__name__, law.__name__)


def placebos_of(result: IncrementsFit, bars: AlignedBars, times_of_day: Array) -> Array | None:
    """For each pair of the symbols, the coefficient that this fit gives with its days rotated.

    No refit is needed: a rotation leaves the margins as they are, and the mean covariance over all
    rotations is that of the intraday patterns. There is none without an estimate, or for few days.
    """
    fit = result.fitted.usable_fit
    if fit is None or np.unique(bars.day).size < FEWEST_DAYS:
        return None
    clock = fit.model.clock
    count = len(clock.margins)
    increments = fit.sample["trades"] ** exponents_of(fit)
    times = times_of_day[fitted_rows(bars)]
    starts = starting_margins(Margin.named(result.margin), [JumpLaw.named(result.jumps)] * count)
    with np.errstate(all="ignore"):
        basis = sharing.basis_for(clock.margins, starts, increments, bars.step, with_drift=True)
        moment = basis.moment(increments, bars.step, sharing.COPULA_POINTS[0], times)
        if count > 2:
            return own_coefficients(LevelGrid([*clock.margins, *basis.margins]), basis, moment)
        if not moment.observed[0, 1] > 0:
            return np.eye(2)
        copula = sharing.match_copula(clock.copula, basis, increments, bars.step, times).part
    coefficient = tail_dependence(replace(clock, copula=copula))
    return np.array([[1, coefficient], [coefficient, 1]])


def with_its_placebo(pair: IncrementsFit, bars: AlignedBars, times_of_day: Array) -> IncrementsFit:
    fit = pair.fitted.usable_fit
    if fit is None:
        return pair
    placebos = placebos_of(pair, bars, times_of_day)
    placebo = None if placebos is None else float(placebos[0, 1])
    return replace(pair, dependence=tail_dependence(fit.model.clock), placebo=placebo)
