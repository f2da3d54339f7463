"""The study's tables. Each is declared in the module of its stage, as one of its `TABLES`."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from levycore.present.columns import Row, Spec
from levycore.present.tables import Table
from levycore.study.running.store import load, save

# These have many jobs, whose results a rule gathers. The other stages write their own tables.
GATHERED_STAGES = (
    "fit_copula",
    "fit_brownian",
    "rank_candidates",
    "fit_increments",
    "check_models",
    "nonparametric",
    "backtest",
)
STAGES = ("describe", *GATHERED_STAGES, "audit", "compare")
FORMATS = ("csv", "md", "tex")
# More would make the report too large to open.
ROWS_IN_THE_REPORT = 10_000


def tables_of(stage: str) -> Sequence[Spec[Any]]:
    return import_module("levycore.present.replication" if stage == "compare" else f"levycore.study.{stage}").TABLES


@cache
def all_tables() -> dict[str, Spec[Any]]:
    return {spec.name: spec for stage in STAGES for spec in tables_of(stage)}


def results_in(paths: Iterable[str]) -> Iterator[Any]:
    """The results of many jobs, with one job's in memory at a time."""
    for path in paths:
        yield from load(path, list)


def write_table(spec: Spec[Any], rows: Iterable[Row], paths: Iterable[str], data_origin: str | None = None) -> None:
    """Write to those of a rule's outputs that are named for this table."""
    table = Table(spec.look, list(rows), data_origin)
    for path in paths:
        if Path(path).name == f"{spec.name}.pickle":
            save(path, table.head(ROWS_IN_THE_REPORT))
        elif Path(path).stem == spec.name:
            table.write(path)


def by_bar_size(rows: Iterable[Row], bar_minutes: Sequence[int]) -> list[Row]:
    """As in the paper, all pairs of one bar size come before those of the next."""
    return sorted(rows, key=lambda row: bar_minutes.index(row.get("bar_minutes", bar_minutes[0])))
