"""The fit that treats a chosen pair's bars as increments of the clock."""

from dataclasses import dataclass
from functools import partial

from levycore.estimate.increments import fit_increments
from levycore.estimate.samples import day_blocks
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula, Margin
from levycore.study.fit_copula import PairFit, attempt


@dataclass(frozen=True)
class IncrementsFit:
    fitted: PairFit
    margin: str
    copula: str
    jumps: str


def increments_of(bars: AlignedBars, margin: str, copula: str, jumps: str) -> IncrementsFit:
    kind, family, law = Margin.named(margin), LevyCopula.named(copula), JumpLaw.named(jumps)
    fitting = partial(fit_increments, bars.thousands, bars.returns, bars.step, overnight=bars.after_closure)
    fitted = attempt(bars, lambda: fitting(groups=day_blocks(bars.day), margin=kind, copula=family, jumps=law))
    return IncrementsFit(fitted, kind.__name__, family.__name__, law.__name__)
