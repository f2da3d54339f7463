"""The Slurm profile against stand-ins for Slurm's commands, which submit nothing."""

import os
import sys

import pytest

from levycore.study.clean import BarStore
from levycore.study.running.cluster import scheduler_failure
from support.market import related_bars, write
from support.workflow import SLURM, SMALL, run

AUDIT = "results/tables/audit_clock.csv"
REFUSAL = "Batch job submission failed: Invalid account or account/partition combination specified"
# It keeps each call's arguments, and runs the job's command through a shell as the real one would.
SBATCH = """
import os, pathlib, subprocess, sys
here, state = pathlib.Path(__file__).parent, os.environ["END_OF_JOBS"]
with (here / "calls").open("a") as calls:
    print(*sys.argv[1:], file=calls)
if state == "REJECTED":
    sys.exit(f"sbatch: error: {os.environ['REFUSAL']}")
if state == "COMPLETED":
    command = next(word for word in sys.argv if word.startswith("--wrap=")).removeprefix("--wrap=")
    in_a_job = os.environ | {"SLURM_JOB_ID": "1"}
    done = subprocess.run(command, shell=True, stdout=sys.stderr, env=in_a_job)
    state = "FAILED" if done.returncode else state
number = len((here / "calls").read_text().splitlines())
with (here / "queue").open("a") as queue:
    print(f"{number}|{state}", file=queue)
print(number)
"""


@pytest.fixture
def on_slurm(tmp_path):
    """Runs the study with jobs that all end in one way.

    Gives the terminal's text, and the calls of sbatch.
    """
    tools = tmp_path / "tools"
    tools.mkdir()
    programs = {
        "sbatch": f"#!{sys.executable}\n{SBATCH}",
        **dict.fromkeys(
            ["squeue", "sacct"],
            '#!/bin/sh\ncase "$*" in *Reason*) ;; *) cat "${0%/*}/queue" ;; esac',
        ),
        "srun": '#!/bin/sh\nwhile [ "${1#-}" != "$1" ]; do shift; done\nexec "$@"',
        **dict.fromkeys(["sinfo", "scancel", "scontrol", "sacctmgr", "sshare"], "#!/bin/sh"),
    }
    for name, text in programs.items():
        (tools / name).write_text(text)
        (tools / name).chmod(0o755)
    (tools / "queue").touch()

    def run_there(end, *arguments, **settings):
        env = {"PATH": f"{tools}:{os.environ['PATH']}", "END_OF_JOBS": end, "REFUSAL": REFUSAL}
        output = run(
            tmp_path, *SLURM, *arguments, succeeds=end == "COMPLETED", env=env, **SMALL | settings
        )
        return " ".join(output.split()), (tools / "calls").read_text().splitlines()

    return run_there


def whole_account(folder):
    return max((folder / ".snakemake/log").iterdir()).read_text()


@pytest.mark.slow
def test_a_rejected_job_is_sent_once_and_the_reason_is_wherever_we_point(on_slurm, tmp_path):
    # One of the two jobs is in a group, and the other is not.
    output, calls = on_slurm("REJECTED", AUDIT, "stand_in")
    assert len(calls) == 2 and output.count(REFUSAL) == 2 and "in the Slurm profile" in output
    assert all(
        REFUSAL in (tmp_path / f"logs/{rule}.log").read_text() for rule in ("audit", "stand_in")
    )
    assert whole_account(tmp_path).count(f"The error message was 'sbatch: error: {REFUSAL}") == 2


@pytest.mark.slow
def test_a_timeout_gets_advice_in_place_of_an_earlier_attempts_error(on_slurm, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/audit.log").write_text("Error: of an earlier attempt\n")
    output, _ = on_slurm("TIMEOUT", AUDIT, "--retries", "0", "--set-resources", "audit:runtime=4")
    assert "limit of 4 minutes (TIMEOUT)" in output and output.endswith(
        "--set-resources audit:runtime=8"
    )
    assert "earlier attempt" not in output and "SLURM status is: 'TIMEOUT'" in whole_account(
        tmp_path
    )


@pytest.mark.slow
def test_symbols_and_paths_reach_a_job_as_they_were_written(on_slurm, tmp_path):
    frames = {"BRK$B": related_bars(1), "S&P$1$": related_bars(2)}
    data = write(tmp_path / 'Zoë\'s "$HOME" `bars`', **frames)
    on_slurm(
        "COMPLETED",
        "results/work/bars/1.zip",
        "--config",
        f"data={data}",
        f"symbols={','.join(frames)}",
    )
    assert list(BarStore([tmp_path / "results/work/bars/1.zip"]).series) == list(frames)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (
            "SLURM sbatch failed. The error message was 'Socket timed out on send/recv "
            "operation'.\n",
            "Socket",
        ),
        ("SLURM-job '7' failed, SLURM status is: 'TIMEOUT'. Reason: None.", "ingest:runtime=8"),
        (
            "SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'. Reason: None.",
            "ingest:mem_mb=4000",
        ),
        ("SLURM-job '7' failed due to a node failure, SLURM status is: 'NODE_FAIL'. ", "7.log"),
    ],
)
def test_other_failures_are_named_and_may_be_tried_again(message, words):
    failure = scheduler_failure(message, ["ingest", "clean"], 4, 2000)
    assert words in failure.cause and not failure.final
