"""Other copulas and jump laws for a chosen pair, ranked by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from levycore.market.bars.aligned import AlignedBars
from levycore.study.fit_copula import ClockFit, fit_clock


@dataclass(frozen=True)
class Candidate:
    """A fit with one copula and jump law, and its rank by AIC.

    Only a fit that converged has a rank, and a gap to the best AIC.
    """

    clock: ClockFit
    rank: int | None = None
    aic_gap: float | None = None


def rank_candidates(
    bars: AlignedBars, copulas: Sequence[str], laws: Sequence[str]
) -> list[Candidate]:
    scored = []
    unranked = []
    for copula, law in product(copulas, laws):
        clock = fit_clock(bars, copula, law, clustered=False)
        if fit := clock.fitted.usable_fit:
            scored.append((fit.aic, clock))
        else:
            unranked.append(Candidate(clock))
    scored.sort(key=lambda pair: pair[0])
    ranked = []
    for rank, (aic, clock) in enumerate(scored, 1):
        best_aic, _ = scored[0]
        ranked.append(Candidate(clock, rank, aic - best_aic))
    return ranked + unranked
