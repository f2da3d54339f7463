"""Stop the study if no pair can be fitted."""

from levycore.files import write_text
from levycore.study.accept import require_a_fit
from levycore.study.jobs import job
from levycore.study.running.store import results_in

with job(snakemake):
    require_a_fit(clock.fitted.label for clock in results_in(snakemake.input.clocks))
    write_text(snakemake.output.accepted, "")
