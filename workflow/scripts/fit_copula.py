"""Fit the clock of each pair in a batch, by the paper's likelihood."""

from itertools import product

from levycore.progress import progress
from levycore.study.clean import accepted_bars
from levycore.study.fit_copula import fit_clocks
from levycore.study.jobs import job
from levycore.study.labels import warn_of_flags
from levycore.study.running.store import save

with job(snakemake):
    store = accepted_bars(snakemake.input)
    params = snakemake.params
    cases = list(product(params.pairs, params.minutes))
    activity = f"copula fits of batch {snakemake.wildcards.batch}"
    bars = (store.aligned(pair, minutes) for pair, minutes in progress(cases, activity))
    clocks = list(fit_clocks(bars, **params.families))
    save(snakemake.output.results, clocks)
    warn_of_flags(clock.fitted.label for clock in clocks)
