"""The fit that treats a chosen pair's bars as increments of the clock."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from levycore.estimate.increments import fit_increments
from levycore.estimate.samples import day_blocks
from levycore.market.bars.aligned import AlignedBars
from levycore.model.catalogue import JumpLaw, LevyCopula, Margin
from levycore.present.columns import ERRORS, ESTIMATES, PAIR, PAIR_KEYS, STATUS, Column, Row, table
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


@table(
    "increments",
    "The fit to increments",
    "A bar's clock is its thousands of trades to the power γ. b is the clock's drift a day, and ρ the correlation "
    f"of the two price moves at a common jump. Bars that follow a closure are left out. {ERRORS}",
    [*PAIR, Column("n", "n"), ESTIMATES, STATUS],
    about="A fit; `exponent`, `drift`, `mu`, `sigma`, `correlation`; a bar's length `step`; `bars_left_out`; for bars "
    "after a closure `overnight_bars`, `overnight_variance`, `overnight_correlation`, and `overnight_share` of all "
    "squared returns",
    first=[*PAIR_KEYS, "n"],
    by_stock=True,
)
def increments_table(fits: Iterable[IncrementsFit]) -> Iterator[Row]:
    for result in fits:
        row = result.fitted.cells() | {"margin": result.margin, "copula": result.copula, "jumps": result.jumps}
        if result.fitted.fit:
            row |= result.fitted.fit.info
        yield row


TABLES = [increments_table]
