"""Write the report: one page that can be read offline."""

from pathlib import Path
from typing import TYPE_CHECKING

from levycore.files import write_text
from levycore.present.report import Report, gather
from levycore.study.jobs import FINDING, job
from levycore.study.plan import Plan

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    results, page = gather(snakemake.input), Path(snakemake.output.page)
    write_text(page, Report(page.parent, Plan(snakemake.params.settings), results).html())
    for finding in results.conclusions():
        print(FINDING + " ".join(finding))
