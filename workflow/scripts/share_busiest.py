"""Set each pair's share of busiest bars beside its coefficient, for the pairs of a batch."""

from dataclasses import replace

from levycore.progress import progress
from levycore.study.clean import accepted_bars
from levycore.study.fit_copula import ClockFit
from levycore.study.jobs import job
from levycore.study.model_free import busiest_shared
from levycore.study.running.store import load, save

with job(snakemake):
    store = accepted_bars(snakemake.input)
    clocks = load(snakemake.input.clocks, list[ClockFit])
    pairs = []
    for clock in progress(clocks, f"busiest bars of batch {snakemake.wildcards.batch}"):
        bars = store.of(clock.fitted.label)
        share = busiest_shared(bars.trades, store.times_of_day(bars))
        pairs.append(replace(clock.dependence, busiest_shared=share))
    save(snakemake.output.results, pairs)
