"""The files that rules pass to each other."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from levycore.files import atomic, write_text
from levycore.origins import Record


def write_json(path: str, content: Any) -> None:
    write_text(path, json.dumps(content, default=lambda value: value.tolist()))


def read_json(path: str) -> Any:
    return json.loads(Path(path).read_bytes())


def read_records(paths: Iterable[str]) -> list[Record]:
    return [record for path in paths for record in read_json(path)]


def records_of_pair(path: str, pair: Iterable[str]) -> list[Record]:
    """A pair's records from its batch, one for each bar size."""
    return [record for record in read_json(path) if [record["symbol1"], record["symbol2"]] == list(pair)]


def write_arrays(path: str, columns: Mapping[str, Any], facts: Mapping[Any, Any]) -> None:
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, facts=json.dumps(facts), **{name: np.asarray(column) for name, column in columns.items()})  # type: ignore[arg-type]


def read_arrays(path: str) -> tuple[dict[str, Any], Record]:
    with np.load(path) as saved:
        return {name: saved[name] for name in saved if name != "facts"}, json.loads(saved["facts"].item())
