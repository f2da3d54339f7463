"""Fit the clock of each pair in a batch, by the paper's likelihood."""

from itertools import product
from typing import TYPE_CHECKING

from levycore.study.bars import BarStore
from levycore.study.fits import copula_record
from levycore.study.jobs import job, progress
from levycore.study.store import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    store, params = BarStore(snakemake.input.bars), snakemake.params
    cases = progress(list(product(params.pairs, params.minutes)), f"copula fits of batch {snakemake.wildcards.batch}")
    write_json(snakemake.output.records, [copula_record(store.pair(*case), **params.families) for case in cases])
