"""List the whole study's results with what made them."""

from pathlib import Path

from levycore.study.jobs import job
from levycore.study.manifest import write_manifest
from levycore.study.running.record import Record

with job(snakemake):
    record = Record(Path(snakemake.output.manifest).parent)
    write_manifest(record, snakemake.params.settings)
