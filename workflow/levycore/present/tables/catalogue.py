"""Every table of the study, under the rule that writes it."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from levycore.clocks import PAPERS_CLOCK, Clock
from levycore.present.tables import (
    audit_tables,
    check_tables,
    data_tables,
    dependence_tables,
    forecast_tables,
    joint,
    paper_tables,
    replication,
)
from levycore.present.tables.columns import Row, Spec
from levycore.present.tables.table import Table
from levycore.study.running.store import save


class TableRule(NamedTuple):
    """A rule that writes `specs` from the results of all the jobs of the rule `stage`.

    The paper's tables have rules of their own, so that they can be made alone. `also` names such a
    rule, whose tables are made whenever this one's are.
    """

    stage: str
    specs: Sequence[Spec[Any]]
    also: str = ""


TABLE_RULES = {
    "paper_tables_3_and_4": TableRule(
        "summarise_bars", [data_tables.trades_table, data_tables.returns_table]
    ),
    "describe": TableRule(
        "summarise_bars",
        [data_tables.cleaning_table, data_tables.inputs_table],
        also="paper_tables_3_and_4",
    ),
    "paper_table_1": TableRule("fit_copula", [paper_tables.copula_table]),
    "tables_of_fit_copula": TableRule(
        "share_busiest", [dependence_tables.dependence_table], also="paper_table_1"
    ),
    "tables_of_placebo": TableRule(
        "placebo", [dependence_tables.placebo_table, dependence_tables.periods_table]
    ),
    "tables_of_fit_brownian": TableRule("fit_brownian", [paper_tables.brownian_table]),
    "tables_of_rank_candidates": TableRule("rank_candidates", [check_tables.candidates_table]),
    "tables_of_fit_increments": TableRule("fit_increments", [check_tables.increments_table]),
    "tables_of_fit_joint": TableRule(
        "fit_joint", [joint.joint_table, joint.joint_left_out_table, joint.joint_checks_table]
    ),
    "tables_of_check_models": TableRule(
        "check_models", [check_tables.checks_table, check_tables.verdicts_table]
    ),
    "tables_of_nonparametric": TableRule(
        "nonparametric", [paper_tables.simulation_table, paper_tables.nonparametric_table]
    ),
    "tables_of_backtest": TableRule("backtest", forecast_tables.FORECAST_TABLES),
}
# By the rule that writes them. The last two rules have scripts of their own.
TABLES: dict[str, Sequence[Spec[Any]]] = {
    **{name: rule.specs for name, rule in TABLE_RULES.items()},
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
    """Write a table to those of a rule's outputs that are named for it."""
    table = Table(spec.look, list(rows), data_origin).on(clock)
    for path in paths:
        if Path(path).name == f"{spec.name}.pickle":
            save(path, table.head(ROWS_IN_THE_REPORT))
        elif Path(path).stem == spec.name:
            table.write(path)


def by_bar_size(rows: Iterable[Row], bar_minutes: Sequence[int]) -> list[Row]:
    """The rows sorted by bar size, as in the paper."""
    return sorted(rows, key=lambda row: bar_minutes.index(row.get("bar_minutes", bar_minutes[0])))
