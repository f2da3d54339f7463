"""Fit one pair's bars as increments of the clock."""

from levycore.model.catalogue import LevyCopula
from levycore.study.clean import accepted_bars
from levycore.study.fit_increments import increments_of, with_its_placebo
from levycore.study.jobs import job
from levycore.study.running.store import save

with job(snakemake):
    params = snakemake.params
    store = accepted_bars(snakemake.input, params.pair)
    copula = LevyCopula.named(params.families["copula"])
    fits = []
    for minutes in params.minutes:
        bars = store.aligned(params.pair, minutes)
        result = increments_of(bars, params.margin, copula, params.families["jumps"])
        fits.append(with_its_placebo(result, bars, store.times_of_day(bars)))
    save(snakemake.output.results, fits)
