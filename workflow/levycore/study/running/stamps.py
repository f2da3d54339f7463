"""How the study notices that a user's files have changed.

They are inputs of the rule that reads them. That alone would miss a file that is swapped for an
older one, so their stamps are among its parameters too.
"""

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from levycore.files import checksum
from levycore.market.options import DataError
from levycore.study.running.cluster import CHANGED_BY_A_SHELL

# Up to this size in all, files are followed by their content, so that a copy counts as the same
# file.
HASHED_BYTES = 10**8


# Snakemake asks for a rule's parameters many times.
_checksum_at_the_start = cache(checksum)


def file_stamps(paths: Sequence[str]) -> list[tuple[int, int | str]]:
    """Each file's size, and its checksum or its time."""
    statuses = [Path(path).stat() for path in paths]
    small = sum(status.st_size for status in statuses) <= HASHED_BYTES
    stamps: list[tuple[int, int | str]] = []
    for path, status in zip(paths, statuses):
        if small and Path(path).is_file():
            stamps.append((status.st_size, _checksum_at_the_start(path)))
        else:
            stamps.append((status.st_size, status.st_mtime_ns))
    return stamps


def usable_as_input(path: str) -> bool:
    """Whether a file can be an input of a rule.

    Snakemake takes braces for wildcards, hands names to a shell, and refuses a file that is dated
    in the future.
    """
    if set(path) & set("{}") or CHANGED_BY_A_SHELL.search(path):
        return False
    return Path(path).is_file() and Path(path).stat().st_mtime <= time.time()


def escape_braces(path: Path) -> str:
    """A path with its braces doubled, which Snakemake would take for wildcards.

    It is for the path of a script or of an environment.
    """
    return str(path).replace("{", "{{").replace("}", "}}")


class FileState(NamedTuple):
    """What changes when a file is written or replaced."""

    size: int
    modified: int
    inode: int


def _state_of(path: str) -> FileState | None:
    """A file's size, time and inode, or None if it cannot be read twice."""
    if not (Path(path).is_file() and os.access(path, os.R_OK)):
        return None
    status = Path(path).stat()
    return FileState(status.st_size, status.st_mtime_ns, status.st_ino)


def states_of(paths: Iterable[str]) -> dict[str, FileState | None]:
    return {path: _state_of(path) for path in sorted(paths)}


def as_they_were_read(before: Mapping[str, FileState | None]) -> list[dict[str, Any]]:
    """The files' sizes and checksums, given their states from `before` they were read."""
    files = []
    for path, state in before.items():
        size = state.size if state else None
        digest = checksum(path) if state and Path(path).is_file() else None
        if _state_of(path) != state:
            raise DataError(f"{path} changed while it was read. Run again once it is complete.")
        files.append({"file": path, "bytes": size, "sha256": digest})
    return files
