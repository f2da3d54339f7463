import sys
import time
from dataclasses import fields

from levycore.market.options import DataError, ReadOptions
from levycore.study import study_root
from levycore.study.fingerprint import PACKAGE, fingerprint
from levycore.study.jobs import causes_of_failure, clear_stale_locks, closing_words
from levycore.study.plan import FIGURE_KINDS, Plan, file_stamps
from levycore.study.settings import SettingsError, load_settings

WORKFLOW = study_root() / "workflow"
STARTED = time.time()
CONDA = str(study_root() / "envs/conda.yaml")

try:
    SETTINGS = load_settings(config, WORKFLOW / "schemas/config.schema.yaml")
    PLAN = Plan(SETTINGS)
except (SettingsError, DataError) as error:
    print(f"Error in the settings: {error}", file=sys.stderr)
    sys.exit(2)
config.update(SETTINGS)

if workflow.is_main_process:
    clear_stale_locks()

MINUTES = PLAN.minutes
NUMBERED = PLAN.numbered_figures()
FORMATS = ["pdf", "png"]
SIMULATION_KEYS = ["seed", "simulation", "series_cut", "path_days", "simulated_days", "steps_per_day"]

# For each gathered table, the folder of results/work that holds its records.
GATHERED = {
    "copula": "copula",
    "brownian": "brownian",
    "dependence": "copula",
    "candidates": "candidates",
    "increments": "increments",
    "simulation": "nonparametric",
    "nonparametric": "nonparametric",
    "checks": "checks",
    "verdicts": "checks",
}
TABLES = [*GATHERED, "trades", "returns", "cleaning", "inputs", "audit_clock", "audit_brownian", "comparison"]


wildcard_constraints:
    symbol=r"[A-Za-z0-9._-]+",
    pair=r"[A-Za-z0-9._-]+",
    batch=r"\d+",
    table="|".join(GATHERED),


def code(script):
    return fingerprint(WORKFLOW / f"scripts/{script}.py")


def settings(*keys):
    """As a function, so that Snakemake does not take braces in a user's text for wildcards."""
    return lambda wildcards: {key: SETTINGS[key] for key in keys}


def captioned(path, caption, category, **labels):
    return report(path, caption=str(WORKFLOW / f"report/{caption}.rst"), category=category, labels=labels or None)


def table_rows(name):
    return f"results/work/tables/{name}.json"


def table_files(name):
    """The CSV file comes first, and is the one that `snakemake --report` shows."""
    shown = captioned(f"results/tables/{name}.csv", "table", "Tables", table=name)
    return [shown, f"results/tables/{name}.md", f"results/tables/{name}.tex", table_rows(name)]


def source_files(symbol, minutes):
    if SETTINGS["data"]:
        return PLAN.user_files(symbol, minutes)
    if SETTINGS["download"]:
        return {"own": [f"results/work/download/{symbol}.csv"], "shared": []}
    return {"own": [f"results/stand_in/{symbol}_{minutes}min.csv"], "shared": []}


def symbol_files(symbol):
    return sorted({path for m in MINUTES for paths in source_files(symbol, m).values() for path in paths})


def declarable(paths):
    """Snakemake would expand {x} and <x> in a path. Such files are tracked by their stamps alone."""
    return [path for path in paths if not set(path) & set("{}<>")]


def all_files(wildcards):
    return sorted({path for symbol in PLAN.symbols for path in symbol_files(symbol)})


def symbol_sources(wildcards):
    return [[minutes, source_files(wildcards.symbol, minutes)] for minutes in MINUTES]


def symbol_rivals(wildcards):
    """Only inside an archive or a workbook can the other symbols change what is read."""
    packed = any(path.lower().endswith((".zip", ".xlsx")) for path in symbol_files(wildcards.symbol))
    return SETTINGS["symbols"] if packed else [PLAN.symbols[wildcards.symbol]]


def read_options(wildcards):
    """The settings for reading are about the user's files. The study knows how it writes its own."""
    if SETTINGS["data"]:
        return {field.name: SETTINGS[field.name] for field in fields(ReadOptions)}
    return {"calendar": SETTINGS["calendar"], "max_input_gb": SETTINGS["max_input_gb"], "bar_label": "start"}


def symbol_stamps(wildcards):
    return file_stamps(symbol_files(wildcards.symbol)) if SETTINGS["data"] else None


def ingest_memory(wildcards, attempt):
    """Reading takes some five times the size of the text. For packed files the retries make up the rest."""
    largest = max((size for size, _ in symbol_stamps(wildcards) or []), default=0)
    return attempt * (1500 + 8 * largest // 10**6)


def growing(amount):
    """A retry gets more, in case the job was stopped for want of it."""
    return lambda wildcards, attempt: amount * attempt


def bars_of(pairs):
    return [f"results/work/bars/{symbol}/{minutes}.npz" for minutes in MINUTES for symbol in PLAN.slugs_in(pairs)]


def batch_pairs(wildcards):
    return [list(pair) for pair in PLAN.batches[wildcards.batch]]


def batch_bars(wildcards):
    return bars_of(PLAN.batches[wildcards.batch])


def pair_symbols(wildcards):
    return list(PLAN.chosen[wildcards.pair])


def pair_bars(wildcards):
    return bars_of([PLAN.chosen[wildcards.pair]])


def pair_fits(wildcards):
    return f"results/work/brownian/{PLAN.batch_of(wildcards.pair)}.json"


def table_records(wildcards):
    folder = GATHERED[wildcards.table]
    parts = PLAN.batches if folder in ("copula", "brownian") else PLAN.chosen
    return [f"results/work/{folder}/{part}.json" for part in parts]
