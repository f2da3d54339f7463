"""The files that rules pass to each other."""

import pickle
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, TypeVar

from levycore.files import atomic

Result = TypeVar("Result")

BUILDING_BLOCKS = {
    ("collections", "Counter"),
    ("levycore.market.options", "DataError"),
    ("numpy", "dtype"),
    ("numpy", "ndarray"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "scalar"),
    ("numpy._core.numeric", "_frombuffer"),
}


class _Unpickler(pickle.Unpickler):
    """An unpickler that builds only arrays and levycore's dataclasses.

    Results are passed on to other people, so a file may build data and nothing else.
    """

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in BUILDING_BLOCKS:
            return super().find_class(module, name)
        if module.startswith("levycore.") and name.isidentifier():
            found = super().find_class(module, name)
            if is_dataclass(found):
                return found
        raise pickle.UnpicklingError(
            f"{module}.{name} is not a result of the study. Delete results/work, and run again"
        )


def save(path: str, result: object) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        pickle.dump(result, file, 5)


def load(path: str, kind: type[Result]) -> Result:
    """The result that a file holds.

    `kind` tells the reader, and the type checker, what the file holds.
    """
    with Path(path).open("rb") as file:
        return _Unpickler(file).load()


def save_each(path: str, results: Iterable[tuple[str, object]]) -> None:
    """Save named results in one file, with only one in memory at a time."""
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, result in results:
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                pickle.dump(result, member, 5)


def load_each(
    path: str, kind: type[Result], names: Collection[str] | None = None
) -> Iterator[tuple[str, Result]]:
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if names is None or name in names:
                with archive.open(name) as member:
                    yield name, _Unpickler(member).load()


def results_in(paths: Iterable[str]) -> Iterator[Any]:
    """The results of many jobs, with one job's in memory at a time."""
    for path in paths:
        yield from load(path, list)
