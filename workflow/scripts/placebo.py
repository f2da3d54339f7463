"""Refit one pair with a stock's bars shuffled and its days rotated, in each period too."""

from levycore.progress import progress
from levycore.study.clean import accepted_bars
from levycore.study.jobs import job
from levycore.study.placebo import placebo_of
from levycore.study.running.store import save

with job(snakemake):
    params = snakemake.params
    store = accepted_bars(snakemake.input, params.pair)
    copula = params.families["copula"]
    jumps = params.families["jumps"]
    cases = []
    for minutes in progress(params.minutes, f"placebos of {snakemake.wildcards.pair}"):
        bars = store.aligned(params.pair, minutes)
        cases.append(placebo_of(store, bars, copula, jumps, params.period_days, params.seed))
    save(snakemake.output.results, cases)
