"""The paper's second step: each pair's Brownian motions, by moments."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from levycore.estimate.moments import BrownianMoments, fit_brownian
from levycore.estimate.samples import day_blocks
from levycore.market.bars.aligned import AlignedBars
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.subordinator import Subordinator
from levycore.present.cases import NOT_FITTED, Label
from levycore.present.columns import ERRORS, PAIR, PAIR_KEYS, STATUS, Column, Row, table
from levycore.study.fit_copula import PairFit
from levycore.study.running.store import load

MOST_JUMPS_A_DAY = 1e4


@dataclass(frozen=True)
class BrownianFit:
    """The label carries on the status of the clock's fit, on which this one rests."""

    label: Label
    n: int
    clock: Subordinator | None = None
    components: Sequence[BrownianMoments] = ()

    def model(self) -> tuple[TimeChangedBrownian | None, Label]:
        """The paper's model, and its label. Without a model, the label's note says why."""
        if self.clock is None:
            return None, self.label
        rate = sum(margin.jump_rate for margin in self.clock.margins)
        if rate > MOST_JUMPS_A_DAY + 100 * self.clock.common_rate:
            note = f"The fitted model has {rate:.2g} jumps a day, nearly all unseen in the data, and is not simulated."
            return None, self.label.flagged("doubtful", f"{self.label.note} {note}".strip())
        sigma = np.sqrt([component.variance for component in self.components])
        return TimeChangedBrownian(self.clock, tuple(c.mu for c in self.components), tuple(sigma)), self.label


def brownian_of(bars: AlignedBars, clock: PairFit) -> BrownianFit:
    if (fit := clock.usable_fit) is None:
        return BrownianFit(clock.label, clock.n)
    steps = [bars.mean_step(np.isfinite(column)) for column in bars.returns.T]
    try:
        components = fit_brownian(fit, bars.thousands, bars.returns, steps, day_blocks(bars.day))
    except ValueError as error:
        return BrownianFit(clock.label.flagged(NOT_FITTED, f"The Brownian step failed: {error}."), clock.n)
    return BrownianFit(clock.label, clock.n, fit.model, components)


def fits_of_pair(batch_path: str, pair: Sequence[str]) -> list[BrownianFit]:
    """A pair's fits from its batch, one for each bar size."""
    return [fit for fit in load(batch_path, list[BrownianFit]) if fit.label.symbols == tuple(pair)]


@table(
    "brownian",
    "Drift and variance of the Brownian motions (the paper's Table 2)",
    "Log return for a thousand trades. Starred columns are on the paper's scale, t = T, which makes them n times "
    f"too small: use them only to compare with the print. {ERRORS}",
    [
        *PAIR,
        *(Column("mu1", "μ₁"), Column("mu2", "μ₂"), Column("variance1", "σ₁²"), Column("variance2", "σ₂²")),
        *(Column("mu1_paper", "μ₁*"), Column("mu2_paper", "μ₂*")),
        *(Column("variance1_paper", "σ₁²*"), Column("variance2_paper", "σ₂²*")),
        STATUS,
    ],
    about="`mu` and `variance` for a thousand trades; with `_paper`, on the paper's scale t = T",
    first=[*PAIR_KEYS, "mu1", "mu2", "variance1", "variance2"],
)
def brownian_table(fits: Iterable[BrownianFit]) -> Iterator[Row]:
    for fit in fits:
        row, as_in_paper = fit.label.cells() | {"n": fit.n}, Row()
        for k, part in enumerate(fit.components, 1):
            row |= {f"mu{k}": part.mu, f"variance{k}": part.variance}
            row |= {f"mu{k}_se": part.mu_error, f"variance{k}_se": part.variance_error}
            # The paper's Table 2 takes t to be the whole sample, n bars, where it should be one bar.
            as_in_paper |= {f"mu{k}_paper": part.mu / fit.n, f"variance{k}_paper": part.variance / fit.n}
        yield row | as_in_paper


TABLES = [brownian_table]
