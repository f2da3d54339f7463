"""Gather the results of a stage's jobs into its tables."""

from levycore.present.catalogue import TABLES, by_bar_size, write_table
from levycore.study.jobs import job
from levycore.study.running.store import results_in

with job(snakemake):
    for spec in TABLES[snakemake.params.stage]:
        write_table(
            spec,
            by_bar_size(spec.rows(results_in(snakemake.input.results)), snakemake.params.minutes),
            snakemake.output,
        )
