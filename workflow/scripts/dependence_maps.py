"""Draw the tail-dependence coefficients of all pairs, for each bar size."""

from levycore.present.figures.dependence_figure import dependence_figure, tree_figure
from levycore.present.figures.style import save
from levycore.study.jobs import job
from levycore.study.running.store import results_in

with job(snakemake):
    pairs = list(results_in(snakemake.input.pairs))
    output = snakemake.output
    for minutes, *paths in zip(snakemake.params.minutes, output.pdf, output.png, strict=True):
        save(dependence_figure(pairs, snakemake.params.symbols, minutes), paths)
    joint_fits = results_in(snakemake.input.joint)
    for fitted, *paths in zip(joint_fits, output.tree_pdf, output.tree_png, strict=True):
        save(tree_figure(fitted), paths)
