"""Fit one pair's bars as increments of the clock."""

from levycore.model.catalogue import LevyCopula
from levycore.study.clean import accepted_bars
from levycore.study.fit_increments import increments_of
from levycore.study.jobs import job
from levycore.study.running.store import save

with job(snakemake):
    params = snakemake.params
    store = accepted_bars(snakemake.input, params.pair)
    choices = params.margin, LevyCopula.named(params.families["copula"]), params.families["jumps"]
    fits = [increments_of(store.aligned(params.pair, m), *choices) for m in params.minutes]
    save(snakemake.output.results, fits)
