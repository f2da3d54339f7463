"""The study on a real Slurm. `make test-cluster` starts one and runs these."""

import os
import subprocess
import time
from pathlib import Path

import pytest

from support.workflow import ROOT, SMALL, command, contents, differing, run

SETTINGS = SMALL | {"pairs": [["CSCO", "INTC"]]}
# This Slurm has no accounting, and answers at once.
PROFILE = [
    *("--profile", ROOT / "workflow/profiles/slurm"),
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]


@pytest.fixture(autouse=True)
def only_on_the_private_cluster():
    assert os.environ.get("LEVYCORE_PRIVATE_SLURM"), "run these with `make test-cluster`, never on a shared Slurm"


def jobs(state):
    listing = ["squeue", "--noheader", "--states", state, "--format", "%i"]
    return sorted(subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split())


def test_a_run_with_a_cancelled_job_gives_the_bytes_of_a_local_run(tmp_path):
    cluster, log = tmp_path / "cluster", tmp_path / "snakemake.log"
    with log.open("w") as output:
        process = subprocess.Popen(command(cluster, *PROFILE, **SETTINGS), stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 300
        while not list(cluster.glob("logs/ingest/*.log")):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()[-5000:]
            time.sleep(0.05)
        cancelled = jobs("running")
        subprocess.run(["scancel", *cancelled], check=True)
        assert process.wait(900) == 0, log.read_text()[-5000:]
    finally:
        process.kill()
    assert cancelled and jobs("cancelled") == cancelled
    assert 4 <= len(jobs("completed")) <= 8, "small jobs must be submitted in groups"

    run(tmp_path / "local", **SETTINGS)
    here, there = (contents(folder, "tables/*", "figures/**/*") for folder in (tmp_path / "local", cluster))
    assert len(here) > 80 and differing(here, there) == [] and (cluster / "results/report.html").exists()


def test_a_slurm_that_is_set_up_is_left_alone():
    before = Path("/etc/slurm/slurm.conf").read_text()
    done = subprocess.run([ROOT / "tests/cluster/with_slurm.sh", "true"], capture_output=True, text=True)
    assert done.returncode == 1 and "already set up" in done.stderr
    assert Path("/etc/slurm/slurm.conf").read_text() == before
