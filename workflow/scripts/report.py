"""Run the notebook into a page that can be read offline."""

from typing import TYPE_CHECKING

from levycore.files import write_text
from levycore.present.page import notebook_page
from levycore.study.jobs import job
from levycore.study.store import read_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    title = "Two stocks, each on its own clock" + " (synthetic data)" * read_json(snakemake.input.manifest)["synthetic"]
    write_text(snakemake.output.page, notebook_page(snakemake.input.notebook, title))
