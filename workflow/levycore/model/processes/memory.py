"""Refuse at once a simulation that this machine cannot hold or finish."""

import math
import os
from contextlib import suppress
from pathlib import Path

# More terms of the series than this would take many hours to draw.
MAX_TERMS = 1e12


def _physical_memory() -> float:
    """The machine's memory in bytes, or infinity if the system does not say."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf


def _control_group_limit() -> float:
    """The least limit in bytes on this process's control group and those above it, or infinity."""
    try:
        membership = Path("/proc/self/cgroup").read_text()
    except OSError:
        return math.inf
    # The line reads "0::/path/of/the/group".
    group = Path(membership.strip().rpartition(":")[2])
    limit = math.inf
    for folder in (group, *group.parents):
        # A group without a limit has no such file, or the word "max" in it.
        with suppress(OSError, ValueError):
            limit = min(limit, int(Path(f"/sys/fs/cgroup{folder}/memory.max").read_text()))
    return limit


def require_feasible(output_bytes: float, terms: float) -> None:
    """Raise if the output would not fit in memory, or the terms would take many hours to draw."""
    # Containers and Slurm jobs get less than the machine has.
    available = min(_physical_memory(), _control_group_limit())
    if output_bytes > available:
        raise MemoryError(
            f"the result would take {output_bytes / 2**30:,.1f} GiB, and the memory here "
            f"is {available / 2**30:,.1f} GiB. Ask for fewer paths, steps or jumps, or "
            "simulate in batches"
        )
    if terms > MAX_TERMS:
        raise ValueError(
            f"this would draw about {terms:.1e} jumps, which takes many hours. "
            "Loosen `tolerance`, or ask for fewer paths or a shorter horizon"
        )
