"""Record the settings, the checksums of the inputs and the versions of the packages."""

from levycore.files import write_text
from levycore.study.describe import Description
from levycore.study.jobs import job
from levycore.study.manifest import manifest
from levycore.study.running.store import load

with job(snakemake):
    synthetic = any(one.synthetic for one in load(snakemake.input.series, list[Description]))
    files = snakemake.input.made or snakemake.params.files
    write_text(snakemake.output.manifest, manifest(snakemake.params.settings, files, synthetic))
