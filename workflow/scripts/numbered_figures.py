"""Copy seven of the pairs' figures to the paper's numbers."""

import shutil

from levycore.files import atomic
from levycore.study.jobs import job

with job(snakemake):
    for source, path in zip(snakemake.input, snakemake.output, strict=True):
        with atomic(path) as scratch:
            shutil.copyfile(source, scratch)
