"""Fit every candidate copula and jump law to one pair."""

from typing import TYPE_CHECKING

from levycore.study.bars import BarStore
from levycore.study.fits import candidate_records
from levycore.study.jobs import job
from levycore.study.store import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    store, params = BarStore(snakemake.input.bars), snakemake.params
    ranked = [candidate_records(store.pair(params.pair, m), params.copulas, params.laws) for m in params.minutes]
    write_json(snakemake.output.records, [record for records in ranked for record in records])
