# The study of Panov and Sirotkin's time-changed Lévy model, from intraday files to a report.

from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.basedir}/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/forecast.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
        rules.save_fits.output,
        rules.numbered_figures.output,
        rules.published_figures.output,
        rules.dependence_maps.output,
        expand("results/tables/{name}.{ending}", name=all_tables(), ending=TABLE_FORMATS),


onstart:
    say(opening_words(PLAN))


onsuccess:
    say(closing_words(job_logs(), STARTED, has_report=any(REPORT in job.output for job in workflow.dag.jobs)))


onerror:
    say(causes_of_failure(job_logs(), STARTED), failure=True)
