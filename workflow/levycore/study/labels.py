"""Whose result it is, and how it went."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.estimate.status import CONVERGED
from levycore.market.options import size_in_words
from levycore.study.jobs import warn_of

NOT_FITTED = "not fitted"
FLAGS_APART = 6


@dataclass(frozen=True)
class Label:
    """Whose fit it is, and how it went.

    This travels with everything that is derived from the fit.
    """

    symbols: tuple[str, ...]
    bar_minutes: int
    data_origin: str
    status: str = "ok"
    note: str = ""
    # What stands for the symbols, in a result that is not a pair's.
    title: str = ""
    clock: Clock = PAPERS_CLOCK
    # A sentence that names the copula and the jump law, if they take the place of the paper's.
    other_families: str = ""

    @property
    def usable(self) -> bool:
        return self.status in CONVERGED

    @property
    def name(self) -> str:
        return f"{self.title or ' and '.join(self.symbols)}, {size_in_words(self.bar_minutes)} bars"

    def flagged(self, status: str, note: str) -> Self:
        return replace(self, status=status, note=note)


def warn_of_flags(labels: Iterable[Label]) -> None:
    """Warn of each fit whose status is not "ok".

    Many fits with one status are one warning that counts them. The log still has each.
    """
    by_status = defaultdict(list)
    for label in labels:
        if label.status != "ok":
            by_status[label.status].append(f"{label.name}, {label.status}: {label.note}")
    for flags in by_status.values():
        if len(flags) <= FLAGS_APART:
            warn_of(flags)
            continue
        print(*flags, sep="\n")
        others = len(flags) - 1
        warn_of([f"{flags[0]} {others:,} more fits have this status, and their table says why."])
