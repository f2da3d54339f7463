"""Fit the Brownian parameters of each pair in a batch, by moments."""

from levycore.study.clean import BarStore
from levycore.study.fit_brownian import brownian_of
from levycore.study.fit_copula import ClockFit
from levycore.study.jobs import job, progress
from levycore.study.running.store import load, save

with job(snakemake):
    store = BarStore(snakemake.input.bars)
    clocks = progress(
        load(snakemake.input.clocks, list[ClockFit]), f"Brownian fits of batch {snakemake.wildcards.batch}"
    )
    save(snakemake.output.results, [brownian_of(store.of(clock.fitted.label), clock.fitted) for clock in clocks])
