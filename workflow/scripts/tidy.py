"""Move aside what an earlier study made and this one does not."""

from pathlib import Path

from levycore.files import write_text
from levycore.study.jobs import DONE, job
from levycore.study.tidy import move_aside

with job(snakemake):
    results = Path(snakemake.output.done).parents[1]
    params = snakemake.params
    moved, aside = move_aside(results, set(params.expected), params.inputs, params.of_other_rules)
    if moved:
        print(f"{DONE}{moved} files of an earlier study are now in {aside}/.")
    write_text(snakemake.output.done, "")
