"""The software that a process has: Python, the packages, and levycore's source and commit."""

import json
import platform
import site
import subprocess
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, distribution, distributions
from pathlib import Path
from typing import Any

from levycore.files import checksum
from levycore.study import study_root
from levycore.study.running.fingerprint import PACKAGE, PACKAGES, SUFFIXES


def _git(folder: Path, *arguments: str) -> str | None:
    """The output of a git command, or None without git or outside a repository."""
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def _commit_of_levycore() -> tuple[str | None, list[str]]:
    """The commit of levycore, and the tracked files that differ from it."""
    root = study_root()
    # An installed copy may lie inside some other repository.
    if (root / ".git").exists():
        changed = _git(root, "diff", "--name-only", "HEAD") or ""
        return _git(root, "rev-parse", "HEAD"), changed.splitlines()
    # pip notes the commit of what it installs from a git URL.
    with suppress(PackageNotFoundError):
        origin = json.loads(distribution("levycore").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id"), []
    return None, []


def _hash_of_the_source() -> str:
    """A hash of the study's source files.

    It takes their contents alone, so that a checkout and its wheel have the same.
    """
    root = study_root()
    files = [root / "Snakefile", *root.glob("workflow/rules/*.smk")]
    files += root.glob("workflow/scripts/*.py")
    for path in PACKAGE.rglob("*"):
        if path.suffix in SUFFIXES and not path.is_relative_to(PACKAGE / "_study"):
            files.append(path)
    return sha256("".join(sorted(map(checksum, files))).encode()).hexdigest()[:16]


def _packages() -> dict[str, str]:
    """The versions of this environment's packages, and of those that the study needs.

    The latter count wherever they are. In a conda environment, Snakemake adds the packages of its
    own at the end of the path.
    """
    own = [sys.path.index(folder) for folder in site.getsitepackages() if folder in sys.path]
    last = max(own, default=len(sys.path))
    found = list(distributions(path=sys.path[: last + 1]))
    for name in (*PACKAGES, "levycore"):
        with suppress(PackageNotFoundError):
            found.append(distribution(name))
    versions: dict[str, str] = {}
    for package in found:
        metadata = package.metadata
        # The first of a name is the one that an import finds.
        versions.setdefault(metadata["Name"], metadata["Version"])
    return dict(sorted(versions.items(), key=lambda item: str(item[0]).lower()))


@cache
def software_in_use() -> dict[str, Any]:
    commit, uncommitted = _commit_of_levycore()
    return {
        "commit": commit,
        "uncommitted_changes": uncommitted,
        "commit_of_the_folder": _git(Path.cwd(), "rev-parse", "HEAD"),
        "python": platform.python_version(),
        "levycore_source": _hash_of_the_source(),
        "packages": _packages(),
    }
