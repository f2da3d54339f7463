"""Set the paper's printed numbers beside this run's."""

from typing import TYPE_CHECKING

from levycore.present.replication import comparison_table
from levycore.study.clean import BarStore
from levycore.study.compare import compare
from levycore.study.jobs import job
from levycore.study.running.store import save
from levycore.study.tables import write_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    comparison = compare(BarStore(snakemake.input.bars, snakemake.params.symbols), snakemake.params.minutes)
    save(snakemake.output.comparison, comparison)
    write_table(comparison_table, comparison_table.rows(comparison), snakemake.output, comparison.data_origin)
