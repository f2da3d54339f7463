"""Draw the chosen pairs' forecasts."""

from levycore.present.forecast_figures import forecast_figure
from levycore.present.style import save
from levycore.study.jobs import job
from levycore.study.plan import FORECAST_KINDS, pair_slug
from levycore.study.running.store import results_in

with job(snakemake):
    for case in results_in(snakemake.input.cases):
        for kind in FORECAST_KINDS:
            stem = f"/{pair_slug(case.label.symbols)}/{case.label.bar_minutes}min_{kind}."
            save(forecast_figure(kind, case), [name for name in snakemake.output if stem in name])
