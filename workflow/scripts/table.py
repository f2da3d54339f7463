"""Gather the records of many jobs into one table."""

from typing import TYPE_CHECKING

from levycore.present.tables import Table
from levycore.study.jobs import job
from levycore.study.store import read_records
from levycore.study.tabulate import table_rows

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    records = read_records(snakemake.input.records)
    rows = table_rows(snakemake.wildcards.table, records, snakemake.params.minutes)
    Table(snakemake.wildcards.table, rows, records[0]["data_origin"]).write(snakemake.output)
