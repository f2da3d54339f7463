"""What a user of Snakemake expects: of their own rules beside the study's, and of its flags."""

import os
import signal
import subprocess
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from levycore.study.running.store import load
from support.market import related_bars, write
from support.workflow import (
    ROOT,
    SMALL,
    checked_results,
    command,
    copy_of_the_checkout,
    manifest_of,
    run,
    table,
    with_own_rules,
)

AUDIT, TRADES = "results/tables/audit_clock.csv", "results/tables/trades.csv"


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start_a_busy_run(tmp_path):
    """Gives Snakemake's process and those below it, once a job waits for data from a pipe."""
    write(tmp_path / "data", A=related_bars(1))
    os.mkfifo(tmp_path / "data/B.csv")
    started = []

    def start(*arguments):
        settings = {"data": f"{tmp_path}/data/{{symbol}}.csv", "symbols": ["A", "B"], **SMALL}
        words = command(tmp_path, TRADES, *arguments, cores=1, **settings)
        live = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
        wait_until((tmp_path / "logs/ingest/1.log").exists)
        below = psutil.Process(live.pid).children(recursive=True)
        started.extend([psutil.Process(live.pid), *below])
        return live, below

    yield start
    for process in started:
        if not has_ended(process):
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--debug"]], ids=["in a worker", "in its own process"])
def test_no_job_outlives_a_killed_run(flags, start_a_busy_run):
    live, below = start_a_busy_run(*flags)
    assert below and not any(map(has_ended, below))
    live.kill()
    wait_until(lambda: all(map(has_ended, below)))
    live.communicate()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "of_the_run", "words"),
    [
        ("SIGTERM", True, "The run was stopped by SIGTERM."),
        ("SIGTERM", False, "a job of ingest was ended by SIGTERM."),
        ("SIGKILL", False, "a job of ingest was killed (SIGKILL), most likely for want of memory."),
    ],
)
def test_a_signal_is_named(name, of_the_run, words, start_a_busy_run):
    live, below = start_a_busy_run()
    for process in [live, *below] if of_the_run else below:
        # The run may have ended a job before the signal reaches it.
        with suppress(psutil.NoSuchProcess):
            process.send_signal(signal.Signals[name])
    assert words in live.communicate(timeout=120)[1].splitlines()[-1]


FAILING_RULES = """
rule first:
    output: "first.txt"
    log: "first.log"
    shell: "echo 'Error: of my own' > {log}; exit 28"

rule second:
    output: "second.txt"
    shell: "TIMEOUT=5 false # SIGINT"
"""


def test_every_failure_is_shown_and_a_users_own_in_snakemakes_words(tmp_path):
    data = write(tmp_path / "data", A=related_bars(1), B=related_bars(2).assign(price=0))
    settings = {"data": data, "symbols": ["A", "B"], **with_own_rules(tmp_path, FAILING_RULES)}
    targets = ["first.txt", "second.txt", TRADES]
    output = run(tmp_path, *targets, "--keep-going", succeeds=False, **SMALL | settings)
    for words in ("Error in rule first", "exit status 28", "Error in rule second", "row 2: price"):
        assert words in output
    for words in ("disk is full", "killed", "was stopped", "Error in rule accept"):
        assert words not in output


@pytest.mark.slow
def test_a_run_until_a_rule_is_no_stopped_run(tmp_path):
    output = run(tmp_path, "--until", "clean", symbols=["CSCO", "INTC"], **SMALL)
    assert "are made" in output.splitlines()[-1] and "stopped" not in output


DERIVED_RULE = """
use rule fit_copula as other with:
    output:
        results="results/work/other/{jumps}/{batch}.pickle",
    log:
        "logs/other/{jumps}/{batch}.log",
    params:
        families=lambda wildcards: {"copula": "clayton", "jumps": wildcards.jumps},
"""


@pytest.mark.slow
def test_a_rule_of_ours_can_be_used_again_with_a_new_wildcard(tmp_path):
    settings = {"symbols": ["CSCO", "INTC"], **SMALL, **with_own_rules(tmp_path, DERIVED_RULE)}
    run(tmp_path, "study", "results/work/other/gamma/1.pickle", **settings)
    [fit] = load(tmp_path / "results/work/other/gamma/1.pickle", list)
    assert fit.jumps == "Gamma" and set(table(tmp_path, "copula")["jumps"]) == {"Exponential"}


def with_a_line_in_audit(folder, line):
    (checkout := folder / "checkout").mkdir()
    arguments = copy_of_the_checkout(checkout)
    with (checkout / "workflow/scripts/audit.py").open("a") as script:
        script.write(f"    {line}\n")
    return arguments


@pytest.mark.slow
def test_a_breakpoint_opens_the_debugger_under_debug_and_never_hangs(tmp_path):
    checkout = with_a_line_in_audit(tmp_path, "breakpoint()\n    print()")
    assert "run with --debug" in run(tmp_path, AUDIT, succeeds=False, **checkout)
    done = subprocess.run(
        command(tmp_path, AUDIT, "--debug", cores=1, root=checkout["root"]),
        input="p len(audits) * 1001\ncontinue\n",
        env=os.environ | checkout["env"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0 and "(Pdb) 6006" in done.stdout, done.stdout + done.stderr


@pytest.mark.slow
def test_a_script_of_ours_may_exit_with_0(tmp_path):
    run(tmp_path, AUDIT, **with_a_line_in_audit(tmp_path, "raise SystemExit(0)"))
    assert len(table(tmp_path, "audit_clock")) == 6


@pytest.mark.slow
def test_a_default_storage_is_refused_in_one_line(tmp_path):
    """The study asks only whether there is one, so no plugin need be installed."""
    (tmp_path / "Snakefile").write_text(
        'workflow.storage_settings.default_storage_provider = "fs"\n'
        f"include: {str(ROOT / 'Snakefile')!r}\n"
    )
    output = run(tmp_path, succeeds=False, root=tmp_path)
    assert "cannot use --default-storage-provider" in output and "Traceback" not in output


@pytest.mark.slow
def test_the_recipe_for_variants_gathers_their_table_1(tmp_path):
    recipe = (ROOT / "docs/running.md").read_text().partition("### Variants side by side")[2]
    (tmp_path / "Snakefile").write_text(recipe.split("```")[1].removeprefix("python"))
    run(tmp_path, "--config", "symbols=CSCO,INTC", "bar_minutes=30", root=tmp_path)
    gathered = pd.read_csv(tmp_path / "table1.csv")
    assert gathered["copula"].tolist() == ["Clayton", "Logistic"]
    for copula, delta in zip(["clayton", "logistic"], gathered["delta"]):
        assert table(tmp_path / copula, "copula")["delta"].tolist() == [delta]
        assert manifest_of(tmp_path / copula)["settings"]["copula"] == copula
        assert "tables/copula.csv" in checked_results(tmp_path / copula)
