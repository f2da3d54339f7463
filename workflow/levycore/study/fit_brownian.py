"""The paper's second step: each pair's Brownian motions, by moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from levycore.estimate.bars.brownian_step import BrownianMoments, fit_brownian
from levycore.estimate.clusters import day_blocks
from levycore.estimate.status import cause_of
from levycore.market.bars.aligned import AlignedBars
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator
from levycore.paper import PAPER, nearest_printed_size
from levycore.study.fit_copula import PairFit
from levycore.study.labels import NOT_FITTED, Label
from levycore.study.running.store import load

MOST_JUMPS_A_DAY = 1e4


@dataclass(frozen=True)
class BrownianFit:
    """A pair's Brownian motions, fitted by moments on its fitted clock.

    The label carries on the status of the clock's fit, on which this one rests.
    """

    label: Label
    n: int
    clock: Subordinator | None = None
    components: Sequence[BrownianMoments] = ()
    # What the paper's Table 2 divides by. It takes t to be the whole sample, where it should be one
    # of its bars.
    papers_divisor: float = 1.0

    def model(self) -> tuple[TimeChangedBrownian | None, Label]:
        """The paper's model, and its label. Without a model, the label's note says why."""
        if self.clock is None:
            return None, self.label
        rate = sum(margin.jump_rate for margin in self.clock.margins)
        if rate > MOST_JUMPS_A_DAY + 100 * self.clock.common_rate:
            note = (
                f"The fitted model has {rate:.2g} jumps a day, nearly all unseen in the data, and "
                "is not simulated."
            )
            return None, self.label.flagged("doubtful", f"{self.label.note} {note}".strip())
        mu = tuple(component.mu for component in self.components)
        sigma = np.sqrt([component.variance for component in self.components])
        return TimeChangedBrownian(self.clock, mu, tuple(sigma)), self.label


def _papers_bars_in(bars: AlignedBars) -> float:
    if bars.bar_minutes in PAPER["bar_minutes"]:
        return len(bars)
    return float(bars.horizon * PAPER["day_minutes"] / nearest_printed_size(bars.bar_minutes))


def brownian_of(bars: AlignedBars, clock: PairFit) -> BrownianFit:
    fit = clock.usable_fit
    if fit is None:
        return BrownianFit(clock.label, clock.n)
    steps = [bars.mean_step(np.isfinite(column)) for column in bars.returns.T]
    try:
        components = fit_brownian(fit, bars.in_units, bars.returns, steps, day_blocks(bars.day))
    except ValueError as error:
        note = f"The Brownian step failed: {cause_of(error)}."
        return BrownianFit(clock.label.flagged(NOT_FITTED, note), clock.n)
    return BrownianFit(clock.label, clock.n, fit.model, components, _papers_bars_in(bars))


def fits_of_pair(batch_path: str, pair: Sequence[str]) -> list[BrownianFit]:
    """A pair's fits from its batch, one for each bar size."""
    return [fit for fit in load(batch_path, list[BrownianFit]) if fit.label.symbols == tuple(pair)]
