"""Write the report: one page that can be read offline."""

from pathlib import Path

from levycore.files import write_text
from levycore.present.report.report import report
from levycore.study.jobs import FINDING, NOTE, job
from levycore.study.plan import Plan

with job(snakemake):
    path = Path(snakemake.output.page)
    plan = Plan(snakemake.params.settings)
    page, conclusions, notices = report(snakemake.input, path.parent, plan)
    write_text(path, page)
    for finding in conclusions:
        print(FINDING + " ".join(finding))
    for notice in notices:
        print(NOTE + notice)
