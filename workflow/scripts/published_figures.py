"""Draw Figures 1 to 7 from the paper's printed parameters."""

from typing import TYPE_CHECKING

from levycore.present.case_figures import case_figure
from levycore.present.style import save
from levycore.study.audit import published_models
from levycore.study.jobs import job
from levycore.study.plan import numbered_figures, pair_slug
from levycore.study.simulations import SimulationOptions, copula_surfaces, simulate_case

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    models = {
        (pair_slug((row["symbol1"], row["symbol2"])), row["bar_minutes"]): (model, row)
        for model, row in published_models()
    }
    figures = numbered_figures([pair for pair, _ in models], [minutes for _, minutes in models])
    cases = {}
    for key in {figure[:2] for figure in figures.values()}:
        jumps, steps, facts = simulate_case(*models[key], SimulationOptions(**snakemake.params.options))
        cases[key] = jumps, copula_surfaces(models[key][0], steps, facts, None)
    for (pair, minutes, kind), *paths in zip(figures.values(), snakemake.output.pdf, snakemake.output.png, strict=True):
        save(case_figure(kind, *cases[pair, minutes]), paths)
