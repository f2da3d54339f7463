"""Fit the Brownian parameters of each pair in a batch, by moments."""

from levycore.progress import progress
from levycore.study.clean import accepted_bars
from levycore.study.fit_brownian import brownian_of
from levycore.study.fit_copula import ClockFit
from levycore.study.jobs import job
from levycore.study.running.store import load, save

with job(snakemake):
    store = accepted_bars(snakemake.input)
    clocks = load(snakemake.input.clocks, list[ClockFit])
    fits = []
    for clock in progress(clocks, f"Brownian fits of batch {snakemake.wildcards.batch}"):
        fits.append(brownian_of(store.of(clock.fitted.label), clock.fitted))
    save(snakemake.output.results, fits)
