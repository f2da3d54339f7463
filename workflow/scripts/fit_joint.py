"""Fit the increments of all the symbols as one model, and check it by simulation."""

from levycore.study.clean import accepted_bars
from levycore.study.fit_joint import fit_joint
from levycore.study.jobs import job
from levycore.study.labels import warn_of_flags
from levycore.study.running.store import save

with job(snakemake):
    store = accepted_bars(snakemake.input)
    params = snakemake.params
    fits = []
    for minutes in params.minutes:
        bars = store.aligned(params.symbols, minutes)
        own_returns = store.own_returns(params.symbols, minutes)
        times = store.times_of_day(bars)
        fits.append(fit_joint(bars, times, params.margin, params.jumps, params.seed, own_returns))
    save(snakemake.output.results, fits)
    warn_of_flags(fitted.label for fitted in fits)
