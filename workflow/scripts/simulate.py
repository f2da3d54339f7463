"""Simulate Z, T and X for one pair, from shared draws."""

from levycore.study.fit_brownian import fits_of_pair
from levycore.study.jobs import job
from levycore.study.options import SimulationOptions
from levycore.study.running.store import save
from levycore.study.simulate import simulate_case

with job(snakemake):
    options = SimulationOptions(**snakemake.params.options)
    fits = fits_of_pair(snakemake.input.fits, snakemake.params.pair)
    save(snakemake.output.simulated, [simulate_case(*fit.model(), options) for fit in fits])
