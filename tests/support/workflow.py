import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

from levycore.cli import init
from levycore.study.jobs import FINDING, lines_of
from support import warm

ROOT = Path(__file__).parents[2]
FIT_TABLES = ["results/tables/copula.csv", "results/tables/brownian.csv"]
# A small study that still runs every rule.
SMALL = {
    "bar_minutes": [30],
    "simulated_days": 50,
    "candidate_copulas": ["clayton"],
    "candidate_jumps": ["exponential"],
}
# The tests' Slurm has no accounting, and answers at once.
SLURM = [
    *("--profile", ROOT / "workflow/profiles/slurm"),
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]


def command(folder, *arguments, root=ROOT, cores=2, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "settings.json").write_text(json.dumps(settings, default=str))
    snakemake = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        root / "Snakefile",
        "--directory",
        folder,
    ]
    local = [] if "--profile" in arguments else ["--cores", str(cores)]
    return [*snakemake, "--configfile", folder / "settings.json", *local, "--nocolor", *arguments]


def run(folder, *arguments, succeeds=True, env=None, cores=1, **settings):
    """Run the study in `folder`, and return what the terminal showed.

    The tests themselves fill the other cores.
    """
    words = command(folder, *arguments, cores=cores, **settings)
    variables = os.environ | (env or {})
    if "PYTHONPATH" in (env or {}):
        # Other code than the checkout's needs a new Python.
        done = subprocess.run(
            words,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=variables,
            timeout=warm.MOST_SECONDS,
        )
        status, output = done.returncode, done.stdout
    else:
        status, output = warm.snakemake(words[words.index("--snakefile") :], variables)
    assert (status == 0) == succeeds, output[-6000:]
    return output


def rules_that_ran(folder):
    return planned_rules(max((folder / ".snakemake/log").iterdir()).read_text())


def planned_rules(output):
    """The rules in the table of jobs that Snakemake prints."""
    if "Job stats:" not in output:
        return set()
    return {
        line.split()[0]
        for line in output.split("Job stats:")[1].split("\ntotal")[0].strip().splitlines()[2:]
    }


def table(folder, name):
    text = dict.fromkeys(["symbol", "symbol1", "symbol2", "note"], str)
    return pd.read_csv(
        folder / f"results/tables/{name}.csv", keep_default_na=False, na_values=[""], dtype=text
    )


def contents(folder, *patterns):
    files = (
        path
        for pattern in patterns
        for path in (folder / "results").glob(pattern)
        if path.is_file()
    )
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def differing(first, second):
    return sorted(
        name for name in first.keys() | second.keys() if first.get(name) != second.get(name)
    )


def copy_of_the_checkout(folder):
    """The arguments with which `run` uses the copy."""
    subprocess.run(
        [
            "cp",
            "-r",
            *(ROOT / name for name in ("workflow", "profiles", "envs", "Snakefile", "config.yaml")),
            folder,
        ]
    )
    return {"root": folder, "env": {"PYTHONPATH": str(folder / "workflow")}}


def tables(*names):
    return [f"results/tables/{name}.csv" for name in names]


def with_own_rules(folder, rules):
    """The arguments with which `run` uses a folder from `levycore init`, with these rules added."""
    init(folder)
    with (folder / "Snakefile").open("a") as snakefile:
        snakefile.write(f"\n\n{rules}\n")
    return {"root": folder}


def manifest_of(folder):
    return json.loads((folder / "results/manifest.json").read_bytes())


def checked_results(folder):
    """The results that sha256sum finds sound, which must be those of the manifest."""
    check = ["sha256sum", "--check", "SHA256SUMS"]
    done = subprocess.run(check, cwd=folder / "results", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    listed = [f"{one['sha256']}  {one['file']}" for one in manifest_of(folder)["results"]]
    assert listed == (folder / "results/SHA256SUMS").read_text().splitlines()
    return [line.removesuffix(": OK") for line in done.stdout.splitlines()]


def findings_of(folder):
    return lines_of([folder / "logs/report.log"], FINDING)
