"""Set this run's four tables beside the printed ones."""

from typing import TYPE_CHECKING

from levycore.present.tables import Table
from levycore.study.audit import compare_with_print
from levycore.study.jobs import job
from levycore.study.store import read_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    tables = {name: read_json(path) for name, path in snakemake.input.items()}
    Table("comparison", compare_with_print(tables), tables["trades"][0]["data_origin"]).write(snakemake.output)
