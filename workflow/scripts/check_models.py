"""Set both of a pair's fitted models against its bars."""

from typing import TYPE_CHECKING

from levycore.study.bars import BarStore
from levycore.study.checks import check_case
from levycore.study.jobs import job
from levycore.study.store import read_json, records_of_pair, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    store = BarStore(snakemake.input.bars)
    fits = zip(
        records_of_pair(snakemake.input.paper, snakemake.params.pair),
        read_json(snakemake.input.increments),
        strict=True,
    )
    cases = [check_case(store.of(paper), paper, increments, snakemake.params.seed) for paper, increments in fits]
    write_json(snakemake.output.cases, cases)
