"""Simulate Z, T and X for one pair, from shared draws."""

from typing import TYPE_CHECKING

from levycore.study.jobs import job
from levycore.study.simulations import SimulationOptions, papers_model, simulate_case
from levycore.study.store import records_of_pair, write_arrays

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    options = SimulationOptions(**snakemake.params.options)
    records = records_of_pair(snakemake.input.fits, snakemake.params.pair)
    for record, path_file, steps_file in zip(records, snakemake.output.path, snakemake.output.steps, strict=True):
        jumps, steps, facts = simulate_case(*papers_model(record), options)
        write_arrays(path_file, jumps, facts)
        write_arrays(steps_file, steps, facts)
