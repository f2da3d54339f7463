import math
import re
import sys
import time
from dataclasses import fields
from itertools import product
from pathlib import Path

from snakemake.io import flag, strip_wildcard_constraints

from levycore.market.options import CleanOptions, DataError, Market, ReadOptions
from levycore.present.tables.catalogue import (
    ALL_TABLES,
    FORMATS as TABLE_FORMATS,
    TABLE_RULES,
    TABLES,
)
from levycore.settings import SettingsError
from levycore.study import study_root
from levycore.study.jobs import WARNING
from levycore.study.manifest import end_with_a_manifest
from levycore.study.options import ForecastOptions, SimulationOptions
from levycore.study.plan import (
    DEMO,
    DOWNLOADED,
    FIGURE_KINDS,
    FORECAST_KINDS,
    OVERVIEW,
    STAND_IN,
    Plan,
    figure_folder,
)
from levycore.study.running.amendments import (
    OWN_FILES,
    amend_snakemake,
    is_ours,
    lift_the_rate_limit,
    wrap_the_run,
)
from levycore.study.running.cluster import for_a_shell, from_a_shell
from levycore.study.running.fingerprint import PACKAGE, fingerprint
from levycore.study.running.record import Record
from levycore.study.running.stamps import escape_braces, file_stamps, usable_as_input
from levycore.study.running.words import (
    NO_STORAGE,
    REPORT,
    begin_run,
    causes_of_failure,
    closing_words,
    say,
)
from levycore.study.settings import as_written, load_settings

WORKFLOW = study_root() / "workflow"
STARTED = time.time()
EARLIER_RULES = list(workflow.rules)
# With --sdm conda, jobs take the pinned packages from this environment, and levycore from
# where Snakemake has it.
CONDA = escape_braces(study_root() / "envs/conda.yaml")

ARGUMENTS = workflow.config_settings.config_args or []
try:
    SETTINGS = load_settings(from_a_shell(as_written(config, ARGUMENTS, workflow.configfiles)))
    PLAN = Plan(SETTINGS)
    READINGS = PLAN.readings
except (SettingsError, DataError) as error:
    say([f"Error in the settings: {error}"], failure=True)
    sys.exit(2)
if workflow.storage_settings.default_storage_provider:
    say([NO_STORAGE], failure=True)
    sys.exit(2)
config.update(SETTINGS)
# Snakemake hands these on to a cluster's jobs.
workflow.config_settings.config_args = for_a_shell(ARGUMENTS, SETTINGS)

amend_snakemake()
# Under the prefix of a module, if the study is one.
RECORD = Record(Path(workflow.modifier.path_modifier.modify("results/work")).parent)
# The rules that start a chain depend on this file, which changes when results/ cannot be trusted.
TOKEN = local(str(RECORD.token))
try:
    if workflow.is_main_process:
        RECORD.check(lambda line: say([line]))
    TOKEN_TEXT = RECORD.token.read_text()
except OSError as error:
    say(
        [f"Error: {error}. Check that you may write here and that the disk is not full."],
        failure=True,
    )
    sys.exit(2)

MINUTES = PLAN.minutes
NUMBERED = PLAN.numbered_figures()
FORMATS = ["pdf", "png"]
PLACEBO_FIGURES = ["placebo", "periods"]
TABLE_FOR_THE_REPORT = "results/work/tables/{}.pickle"
WILDCARDS = {
    "reading": list(READINGS),
    "batch": list(PLAN.batches),
    "pair": list(PLAN.chosen),
    "held": list(PLAN.held),
}
USER_FILES = PLAN.paths_of(PLAN.files) if SETTINGS["data"] else []
# Requests for time allow this much for a fit, over ten times what it takes.
FITS_A_MINUTE = 1000
ALL_FITS = len(PLAN.pairs) * len(MINUTES)
# Requests to gather results into tables allow a tenth as much for each fit as FITS_A_MINUTE does.
GATHERING_MINUTES = 1 + ALL_FITS // (10 * FITS_A_MINUTE)
# A table has all its rows in memory.
FITS_A_MEGABYTE = 250
CHOSEN_PAIR = "|".join(map(re.escape, PLAN.chosen))


def script_file(name):
    """In full, so that a rule that a user derives from ours, in another folder, finds it too."""
    return escape_braces(WORKFLOW / f"scripts/{name}.py")


def code(script, *templates):
    """With the token, or a job whose inputs are made again to the same bytes would not run again."""
    return fingerprint(WORKFLOW / f"scripts/{script}.py", *templates) + TOKEN_TEXT


def given(value):
    """As a function, so that Snakemake does not take braces in a user's text for wildcards."""
    return lambda wildcards: value


def settings(*keys):
    return given({key: SETTINGS[key] for key in keys})


def options(group):
    return settings(*(field.name for field in fields(group)))


def memory(megabytes):
    """A retry gets more, in case the job was stopped for want of it."""
    return lambda wildcards, attempt: megabytes * attempt


def minutes(count):
    """A group asks for the sum of its jobs' times, so only a retry asks for much."""
    return lambda wildcards, attempt: math.ceil(count) * attempt**2


def captioned(path, caption, category, **labels):
    return report(
        path,
        caption=str(WORKFLOW / f"report/{caption}.rst"),
        category=category,
        labels=labels or None,
    )


def table_files(rule):
    """`snakemake --report` shows the CSV file. The last is for the study's own report."""
    paths = []
    for spec in TABLES[rule]:
        csv, *others = (f"results/tables/{spec.name}.{ending}" for ending in TABLE_FORMATS)
        paths += [
            captioned(csv, "table", "Tables", table=spec.name),
            *others,
            TABLE_FOR_THE_REPORT.format(spec.name),
        ]
    return paths


def results_of(rule):
    wildcards = {name: WILDCARDS[name] for name in rule.rule.wildcard_names}
    return expand(rule.output.results, **wildcards)


def reading_made(wildcards):
    return [] if SETTINGS["data"] else PLAN.paths_of(READINGS[wildcards.reading])


def reading_inputs(wildcards):
    paths = PLAN.paths_of(READINGS[wildcards.reading]) if SETTINGS["data"] else []
    return [local(path) for path in paths if usable_as_input(path)]


def reading_files(wildcards):
    """As plain lists, which Snakemake can compare from run to run."""
    symbols = READINGS[wildcards.reading]
    return [
        [symbol, [[size, list(found)] for size, found in PLAN.files[symbol].items()]]
        for symbol in symbols
    ]


def reading_stamps(wildcards):
    return file_stamps(PLAN.paths_of(READINGS[wildcards.reading]) if SETTINGS["data"] else [])


def reading_minutes(wildcards, attempt):
    """Plain text takes half a minute a GB, and packed text several times that."""
    return minutes(2 + 4e-9 * sum(size for size, _ in reading_stamps(wildcards)))(
        wildcards, attempt
    )


def read_options(wildcards):
    """The settings for reading are for the user's files. The study knows its own."""
    if SETTINGS["data"]:
        return {field.name: SETTINGS[field.name] for field in fields(ReadOptions)}
    return {key: SETTINGS[key] for key in ("calendar", "hours", "clock", "max_input_gb")} | {
        "bar_label": "start"
    }


def bars_of(pairs):
    return [f"results/work/bars/{reading}.zip" for reading in PLAN.readings_of(pairs)]


def batch_pairs(wildcards):
    return [list(pair) for pair in PLAN.batches[wildcards.batch]]


def batch_bars(wildcards):
    return bars_of(PLAN.batches[wildcards.batch])


def pair_symbols(wildcards):
    return list(PLAN.chosen[wildcards.pair])


def pair_bars(wildcards):
    return bars_of([PLAN.chosen[wildcards.pair]])


def pair_fits(wildcards):
    return f"results/work/brownian/{PLAN.batch_of(wildcards.pair)}.pickle"


def held_weights(wildcards):
    return [list(item) for item in PLAN.held[wildcards.held].items()]


def held_bars(wildcards):
    return bars_of([PLAN.held[wildcards.held]])


def expected_files(wildcards):
    """All that this study makes, relative to results/."""
    outputs = [
        path
        for rule in STUDY_RULES
        if not rule.name.endswith(PLAN.idle_rules)
        for pattern in rule.output
        for path in expand(
            strip_wildcard_constraints(str(pattern)),
            **{name: WILDCARDS[name] for name in rule.wildcard_names},
        )
    ]
    return sorted(
        {path.rpartition("results/")[2] for path in outputs}
        | {f"fits/{name}" for name in PLAN.fit_files()}
    )


def derived_outputs(wildcards):
    """As regular expressions: the outputs of the rules that a user has derived from ours."""
    derived = [rule for rule in workflow.rules if is_ours(rule) and rule not in STUDY_RULES]
    return [output.regex().pattern for rule in derived for output in rule.output]


def everything(wildcards):
    figures = [
        rules.numbered_figures.output,
        rules.published_figures.output,
        rules.dependence_maps.output,
    ]
    tables = [getattr(rules, name).output for name in TABLES]
    return [
        path
        for paths in (rules.report.output, rules.save_fits.output, *figures, *tables)
        for path in paths
    ]


def the_papers_results(wildcards):
    tables = [rules.paper_table_1, rules.tables_of_fit_brownian, rules.paper_tables_3_and_4]
    return [path for rule in (*tables, rules.numbered_figures) for path in rule.output]


def work_of(rule):
    return [list(rule.input), list(rule.output), list(rule.params)]


def study_jobs():
    """With those of a rule that is derived from ours and does the same, as with more memory."""
    works = list(map(work_of, STUDY_RULES))
    return [job for job in workflow.dag.jobs if work_of(job.rule) in works]


def note_the_plan():
    RECORD.plan(SETTINGS, study_jobs())


def end_of_the_run(succeeded):
    if jobs := study_jobs():
        RECORD.remember_cached(filter(workflow.dag.finished, jobs), STARTED)
        warnings = end_with_a_manifest(RECORD, SETTINGS, jobs, succeeded)
        say([WARNING + warning for warning in warnings])


def job_logs():
    return [
        str(log)
        for job in sorted(workflow.dag.jobs, key=lambda job: str(job.log))
        if is_ours(job.rule)
        for log in job.log
    ]
