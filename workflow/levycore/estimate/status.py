"""How a fit ended. It stands apart so that jobs which only read fits need not load scipy."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

# ok:       the numbers are estimates.
# doubtful: they are estimates, and the notes give a reason to doubt them.
# boundary: the best fit lies at or toward an edge of the parameter space.
# failed:   the search found no solution.
Status = Literal["ok", "doubtful", "boundary", "failed"]
CONVERGED = ("ok", "doubtful")
OUT_OF_RANGE = "a parameter grew beyond the range of floating-point numbers"


class SampleError(ValueError):
    """A sample, or the model that was chosen for it, cannot be fitted. The message says why."""


@contextmanager
def within_float_range() -> Iterator[None]:
    """Refuse a sample whose fit overflows, or divides by a number that has underflowed to 0."""
    try:
        yield
    except ArithmeticError as error:
        raise SampleError(
            f"{OUT_OF_RANGE}. Give the data in units that bring them nearer to 1, look for a few "
            "huge values, or try another family"
        ) from error


def cause_of(error: ValueError | ArithmeticError) -> str:
    """Why a fit failed.

    Any other error than a `SampleError` may be a fault of ours, so its place is named.
    """
    if isinstance(error, SampleError):
        return str(error)
    if isinstance(error, OverflowError):
        return OUT_OF_RANGE
    innermost = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(innermost.filename).name}, line {innermost.lineno}"
    return (
        f"an unexpected {type(error).__name__} in {place}, "
        f"which may be a fault in levycore and not in the data: {error}"
    )
