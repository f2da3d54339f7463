"""Draw the dependence of all pairs, for each bar size."""

from levycore.present.dependence_figure import dependence_figure
from levycore.present.style import save
from levycore.study.jobs import job
from levycore.study.running.store import results_in

with job(snakemake):
    pairs = [clock.dependence for clock in results_in(snakemake.input.clocks)]
    for minutes, *paths in zip(snakemake.params.minutes, snakemake.output.pdf, snakemake.output.png, strict=True):
        save(dependence_figure(pairs, snakemake.params.symbols, minutes), paths)
