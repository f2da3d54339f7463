"""Draw the chosen pairs' coefficients against their placebos, and through time."""

from levycore.present.figures.placebo_figures import periods_figure, placebo_figure
from levycore.present.figures.style import save
from levycore.study.jobs import job
from levycore.study.running.store import results_in

with job(snakemake):
    cases = list(results_in(snakemake.input.cases))
    output = snakemake.output
    for draw, *paths in zip((placebo_figure, periods_figure), output.pdf, output.png, strict=True):
        save(draw(cases), paths)
