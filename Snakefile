# The study of Panov and Sirotkin's time-changed Lévy model, from intraday files to a report.

from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.basedir}/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"


rule all:
    input:
        everything,
        "results/manifest.json",


rule paper:
    """The paper's four tables and seven figures, and nothing else."""
    input:
        the_papers_results,


# stand_in, download or your files → ingest → clean
include: "workflow/rules/data.smk"
# The paper: summarise_bars (Tables 3 and 4), fit_copula (Table 1) → fit_brownian (Table 2)
# → simulate (Figures 1 to 6) → nonparametric (Figure 7)
include: "workflow/rules/paper.smk"
# Our own: the checks of the published tables, then further models and forecasts
include: "workflow/rules/replication.smk"
include: "workflow/rules/extensions.smk"
include: "workflow/rules/report.smk"


# Without any that a user defines before or after these, or derives from them.
STUDY_RULES = [rule for rule in workflow.rules if is_ours(rule) and rule not in EARLIER_RULES]
wrap_the_run(workflow, note_the_plan, end_of_the_run)


onstart:
    lift_the_rate_limit(workflow)
    begin_run(PLAN, [rule.name for rule in workflow.rules if is_ours(rule)])


onsuccess:
    say(closing_words(job_logs(), STARTED, {job.rule.name for job in workflow.dag.jobs}))


onerror:
    say(causes_of_failure(job_logs(), STARTED), failure=True)
