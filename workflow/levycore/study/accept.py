"""The checks that stop the study for bad data, and the choice of its clock's unit.

Bad data stops the study here, and not in the job that found it. A job that failed would lose the
good symbols beside the bad one, and a cluster would try it again.
"""

from collections.abc import Iterable, Sequence
from statistics import median

from levycore.clocks import PAPERS_CLOCK, VOLUME, Clock
from levycore.market.options import DataError
from levycore.study.clean import Cleaned
from levycore.study.labels import NOT_FITTED, Label

REFUSALS_SHOWN = 3


def require_accepted(batches: Sequence[Cleaned]) -> None:
    refusals = list(dict.fromkeys(message for batch in batches for message in batch.refusals))
    if not refusals and all(len(batch.every_day) == len(batch.typical_bars) for batch in batches):
        refusals = batches[0].every_day[:1]
    if len(refusals) > REFUSALS_SHOWN:
        refusals[REFUSALS_SHOWN:] = [
            f"{len(refusals) - REFUSALS_SHOWN} more files are refused: see logs/clean/."
        ]
    if refusals:
        raise DataError("\n".join(refusals))


def clock_of(name: str, batches: Iterable[Cleaned]) -> Clock:
    """The study's clock, with one unit for all symbols, so that a table's rows can be compared."""
    if name != VOLUME:
        return PAPERS_CLOCK
    return Clock.of_volume(median(typical for batch in batches for typical in batch.typical_bars))


def require_a_fit(labels: Iterable[Label]) -> None:
    """Raise `DataError` if no pair could be fitted.

    A pair that cannot be fitted is a flagged row, but a study needs one that can.
    """
    first = None
    for label in labels:
        if label.status != NOT_FITTED:
            return
        first = first or label
    if first:
        raise DataError(f"no pair can be fitted. {' and '.join(first.symbols)}: {first.note}")
