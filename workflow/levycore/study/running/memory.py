"""A job's memory: its peak, and Python's collector of garbage, set for many imports."""

import gc
import resource
import sys

OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_garbage_rarely() -> None:
    """Make Python's garbage collector run rarely.

    Imports and jobs build many small objects that live on, which it would scan again and again.
    """
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def peak_megabytes() -> int:
    """The peak resident memory of this process. A new one starts with its parent's."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # macOS counts bytes, and Linux kilobytes.
    return peak // (2**20 if sys.platform == "darwin" else 2**10)
