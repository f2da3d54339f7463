"""Stop the study if a symbol's data was refused, once every symbol has been tried."""

from levycore.files import write_text
from levycore.study.accept import require_accepted
from levycore.study.jobs import job

with job(snakemake):
    require_accepted(snakemake.input.refusals)
    write_text(snakemake.output.accepted, "")
