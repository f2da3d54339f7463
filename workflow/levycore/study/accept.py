"""Bad data stops the study here, and not in the job that found it.

A job that failed would lose the good symbols beside the bad one, and a cluster would try it again.
"""

from collections.abc import Iterable

from levycore.market.options import DataError
from levycore.study.labels import NOT_FITTED, Label
from levycore.study.running.store import load

REFUSALS_SHOWN = 3


def require_accepted(paths: Iterable[str]) -> None:
    refusals = list(dict.fromkeys(message for path in paths for message in load(path, list[str])))
    if len(refusals) > REFUSALS_SHOWN:
        refusals[REFUSALS_SHOWN:] = [f"{len(refusals) - REFUSALS_SHOWN} more files are refused: see logs/clean/."]
    if refusals:
        raise DataError("\n".join(refusals))


def require_a_fit(labels: Iterable[Label]) -> None:
    """A pair that cannot be fitted is a flagged row, but a study needs one that can."""
    first = None
    for label in labels:
        if label.status != NOT_FITTED:
            return
        first = first or label
    if first:
        raise DataError(f"no pair can be fitted. {' and '.join(first.symbols)}: {first.note}")
