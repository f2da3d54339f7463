"""Fit one pair's bars as increments of the clock."""

from typing import TYPE_CHECKING

from levycore.study.bars import BarStore
from levycore.study.checks import increments_record
from levycore.study.jobs import job
from levycore.study.store import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    store, params = BarStore(snakemake.input.bars), snakemake.params
    records = [increments_record(store.pair(params.pair, m), params.margin, **params.families) for m in params.minutes]
    write_json(snakemake.output.records, records)
