"""Fit the clock of each pair in a batch, by the paper's likelihood."""

from itertools import product

from levycore.study.clean import accepted_bars
from levycore.study.fit_copula import fit_clock
from levycore.study.jobs import job, progress
from levycore.study.labels import warn_of_flags
from levycore.study.running.store import save

with job(snakemake):
    store, params = accepted_bars(snakemake.input), snakemake.params
    cases = progress(list(product(params.pairs, params.minutes)), f"copula fits of batch {snakemake.wildcards.batch}")
    clocks = [fit_clock(store.aligned(*case), **params.families) for case in cases]
    save(snakemake.output.results, clocks)
    warn_of_flags(clock.fitted.label for clock in clocks)
