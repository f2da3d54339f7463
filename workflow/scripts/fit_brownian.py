"""Fit the Brownian parameters of each pair in a batch, by moments."""

from typing import TYPE_CHECKING

from levycore.study.bars import BarStore
from levycore.study.fits import brownian_record
from levycore.study.jobs import job, progress
from levycore.study.store import read_json, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    store = BarStore(snakemake.input.bars)
    clocks = progress(read_json(snakemake.input.clocks), f"Brownian fits of batch {snakemake.wildcards.batch}")
    write_json(snakemake.output.records, [brownian_record(store.of(clock), clock) for clock in clocks])
