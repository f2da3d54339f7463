"""Save the chosen pairs' fits and the joint one, as files that levycore.load_fit opens."""

from pathlib import Path

from levycore.files import write_text
from levycore.study.jobs import job
from levycore.study.plan import FIT_KINDS, JOINT, pair_slug
from levycore.study.running.store import results_in
from levycore.study.save_fits import save_fit

with job(snakemake) as written:
    Path(snakemake.output.folder).mkdir(parents=True, exist_ok=True)
    for kind in FIT_KINDS:
        for result in results_in(snakemake.input[kind]):
            if pair_slug(result.fitted.label.symbols) in snakemake.params.pairs:
                written.append(save_fit(result.fitted, kind, snakemake.output.folder))
    for fitted in results_in(snakemake.input.joint):
        written.append(save_fit(fitted, JOINT, snakemake.output.folder))
    write_text(snakemake.output.done, "")
