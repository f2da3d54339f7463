"""Every table of the study, under the rule whose results it shows."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.present import audit_tables, check_tables, data_tables, forecast_tables, joint, paper_tables, replication
from levycore.present.columns import Row, Spec
from levycore.present.tables import Table
from levycore.study.running.store import save

TABLES: dict[str, list[Spec[Any]]] = {
    "describe": [
        data_tables.trades_table,
        data_tables.returns_table,
        data_tables.cleaning_table,
        data_tables.inputs_table,
    ],
    "fit_copula": [paper_tables.copula_table, paper_tables.dependence_table],
    "fit_brownian": [paper_tables.brownian_table],
    "rank_candidates": [check_tables.candidates_table],
    "fit_increments": [check_tables.increments_table],
    "fit_joint": [joint.joint_table],
    "check_models": [check_tables.checks_table, check_tables.verdicts_table],
    "nonparametric": [paper_tables.simulation_table, paper_tables.nonparametric_table],
    "backtest": forecast_tables.FORECAST_TABLES,
    "audit": [audit_tables.clock_table, audit_tables.brownian_table],
    "compare": [replication.comparison_table],
}
ALL_TABLES = {spec.name: spec for specs in TABLES.values() for spec in specs}
FORMATS = ("csv", "md", "tex")
# More would make the report too large to open.
ROWS_IN_THE_REPORT = 10_000


def write_table(
    spec: Spec[Any],
    rows: Iterable[Row],
    paths: Iterable[str],
    data_origin: str | None = None,
    clock: Clock = PAPERS_CLOCK,
) -> None:
    """Write to those of a rule's outputs that are named for this table."""
    table = Table(spec.look, list(rows), data_origin).on(clock)
    for path in paths:
        if Path(path).name == f"{spec.name}.pickle":
            save(path, table.head(ROWS_IN_THE_REPORT))
        elif Path(path).stem == spec.name:
            table.write(path)


def by_bar_size(rows: Iterable[Row], bar_minutes: Sequence[int]) -> list[Row]:
    """As in the paper, all pairs of one bar size come before those of the next."""
    return sorted(rows, key=lambda row: bar_minutes.index(row.get("bar_minutes", bar_minutes[0])))
