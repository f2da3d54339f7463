"""Gather the results of a stage's jobs into tables."""

from levycore.clocks import Clock
from levycore.present.tables.catalogue import TABLES, by_bar_size, write_table
from levycore.study.jobs import job
from levycore.study.running.store import load, results_in

with job(snakemake):
    clock = load(snakemake.input.accepted, Clock)
    data_origin = None
    for spec in TABLES[snakemake.params.tables_of]:
        rows = by_bar_size(spec.rows(results_in(snakemake.input.results)), snakemake.params.minutes)
        # A table without rows has the origin of the one before it.
        if rows:
            data_origin = rows[0]["data_origin"]
        write_table(spec, rows, snakemake.output, data_origin, clock)
