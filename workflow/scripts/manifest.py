"""Record the settings, the checksums of the inputs and the versions of the packages."""

import json
from typing import TYPE_CHECKING

from levycore.files import write_text
from levycore.study.jobs import job
from levycore.study.manifest import manifest
from levycore.study.store import read_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    content = manifest(snakemake.params.settings, snakemake.params.files, read_json(snakemake.input.series))
    write_text(snakemake.output.manifest, json.dumps(content, indent=1, ensure_ascii=False) + "\n")
