"""Draw one pair's paths and Lévy copulas."""

from typing import TYPE_CHECKING

from levycore.present.case_figures import case_figure
from levycore.present.style import save
from levycore.study.jobs import job
from levycore.study.store import read_arrays, read_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    for path, case in zip(snakemake.input.paths, read_json(snakemake.input.copulas), strict=True):
        jumps, _ = read_arrays(path)
        for kind in snakemake.params.kinds:
            stem = "{bar_minutes}min_{}".format(kind, **case)
            save(case_figure(kind, jumps, case), [name for name in snakemake.output if f"/{stem}." in name])
