"""Estimate one pair's Lévy copulas, simulated and observed, and compute the exact ones."""

from typing import TYPE_CHECKING

from levycore.study.bars import BarStore
from levycore.study.jobs import job
from levycore.study.simulations import copula_surfaces, papers_model
from levycore.study.store import read_arrays, records_of_pair, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    store = BarStore(snakemake.input.bars)
    cases = [
        copula_surfaces(papers_model(record)[0], *read_arrays(path), store.of(record))
        for record, path in zip(
            records_of_pair(snakemake.input.fits, snakemake.params.pair), snakemake.input.steps, strict=True
        )
    ]
    write_json(snakemake.output.cases, cases)
