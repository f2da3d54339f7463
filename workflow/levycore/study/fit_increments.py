"""The fit that treats a chosen pair's bars as increments of the clock."""

from collections.abc import Sequence
from dataclasses import dataclass

from levycore.estimate.adequacy import history
from levycore.estimate.assembly import with_adequacy
from levycore.estimate.bars.increments import fit_increments
from levycore.estimate.clusters import day_blocks
from levycore.estimate.fit import Fit
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula, Margin
from levycore.model.numerics import Array
from levycore.study.fit_copula import PairFit, attempt


@dataclass(frozen=True)
class IncrementsFit:
    fitted: PairFit
    margin: str
    copula: str
    jumps: str


def increments_of(
    bars: AlignedBars,
    margin: str,
    family: type[LevyCopula],
    jumps: str,
    own_returns: Sequence[Array] = (),
) -> IncrementsFit:
    """`own_returns` are all that each symbol has, to show what the common bars leave out."""
    # The tables import this module, and would otherwise wait for pandas.
    import pandas as pd

    kind = Margin.named(margin)
    law = JumpLaw.named(jumps)
    trades = bars.in_units
    if len(bars.symbols) > 2:
        trades = pd.DataFrame(trades, columns=list(bars.symbols))

    def fitting() -> Fit:
        fit = fit_increments(
            trades,
            bars.returns,
            bars.step,
            overnight=bars.after_closure,
            groups=day_blocks(bars.day),
            margin=kind,
            copula=family,
            jumps=law,
        )
        if not own_returns:
            return fit
        left_out = history.of_common_bars(own_returns, fit.sample["returns"], bars.symbols)
        return with_adequacy(fit, left_out)

    fitted = attempt(bars, fitting)
    return IncrementsFit(fitted, kind.__name__, family.__name__, law.__name__)
