"""Compute the paper's printed numbers from this run's bars."""

from levycore.study.clean import BarStore
from levycore.study.compare import compare
from levycore.study.jobs import job
from levycore.study.running.store import save

with job(snakemake):
    store = BarStore(snakemake.input.bars, snakemake.params.symbols)
    save(snakemake.output.results, compare(store, snakemake.params.minutes))
