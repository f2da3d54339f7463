"""A hash of the code behind a rule.

As a rule's parameter, it makes an edit re-run what depends on it.
"""

import re
from collections import defaultdict
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "matplotlib",
    "exchange_calendars",
    "arch",
    "jinja2",
)
SUFFIXES = (".py", ".toml", ".css", ".js", ".html")
IMPORT = re.compile(
    r"^\s*(?:from levycore([\w.]*) import (\([^)]*\)|.*)|import levycore([\w.]+))", re.MULTILINE
)


@cache
def _content(source: Path) -> tuple[str, set[str]]:
    """A file's hash, and the versions of the packages that it imports."""
    # What is imported for the type checker alone does not count.
    text = re.sub(r"if TYPE_CHECKING:\n(    .*\n|\n)+", "", source.read_text(encoding="utf-8"))
    names = set(re.findall(r"^\s*(?:from|import) (\w+)", text, re.MULTILINE))
    releases = {_release(name) for name in names.intersection(PACKAGES)}
    return sha256(source.read_bytes()).hexdigest(), releases


@cache
def _release(package: str) -> str:
    return f"{package} {version(package)}"


@cache
def _files_by_module() -> dict[str, list[Path]]:
    """The files of each module, by its name.

    One listing is much quicker than a look for each name that is imported.
    """
    files = defaultdict(list)
    for path in PACKAGE.rglob("*.*"):
        if path.suffix in SUFFIXES:
            stem = path.relative_to(PACKAGE.parent).with_suffix("")
            files[".".join(stem.parts)].append(path)
    return files


@cache
def _imported(source: Path) -> set[Path]:
    """The levycore modules that a file imports, with the data files of the same stem."""
    if source.suffix != ".py":
        return set()
    files: set[Path] = set()
    for module, names, plain in IMPORT.findall(source.read_text(encoding="utf-8")):
        stem = f"levycore{module or plain}"
        members = [f"{stem}.{name}" for name in re.findall(r"\w+", names)]
        for name in (stem, *members):
            files.update(_files_by_module().get(name, ()))
    return files


def dependencies(*sources: Path) -> set[Path]:
    found = set()
    waiting = list(sources)
    while waiting:
        source = waiting.pop()
        if source not in found:
            found.add(source)
            waiting += _imported(source)
    return found


def fingerprint(*sources: Path) -> str:
    digests, releases = zip(*map(_content, dependencies(*sources)))
    return sha256(repr([sorted(digests), sorted(set().union(*releases))]).encode()).hexdigest()[:16]
