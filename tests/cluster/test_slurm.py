"""The study on a real Slurm. `make test-cluster` starts one and runs these."""

import os
import subprocess
import time
from pathlib import Path

import pytest

from levycore.study.clean import BarStore
from support.market import related_bars, write
from support.workflow import ROOT, SLURM, SMALL, command, contents, differing, run

SETTINGS = SMALL | {"pairs": [["CSCO", "INTC"]]}


@pytest.fixture(autouse=True)
def only_on_the_private_cluster():
    assert os.environ.get("LEVYCORE_PRIVATE_SLURM"), (
        "run these with `make test-cluster`, never on a shared Slurm"
    )


def jobs(state, field="%i"):
    listing = ["squeue", "--noheader", "--states", state, "--format", field]
    return sorted(
        subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()
    )


def minutes_asked():
    return [int(limit.split(":")[0]) for limit in jobs("completed", "%l")]


def test_a_run_with_a_cancelled_job_gives_the_bytes_of_a_local_run(tmp_path):
    cluster, log = tmp_path / "cluster", tmp_path / "snakemake.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command(cluster, *SLURM, **SETTINGS), stdout=output, stderr=output
        )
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
    assert max(jobs("completed", "%l"), key=len).count(":") == 1 and max(minutes_asked()) <= 30
    assert "Nothing to be done" in run(cluster, *SLURM, **SETTINGS)

    run(tmp_path / "local", **SETTINGS)
    here, there = (
        contents(folder, "tables/*", "figures/**/*", "manifest.json", "SHA256SUMS")
        for folder in (tmp_path / "local", cluster)
    )
    assert (
        len(here) > 80
        and differing(here, there) == []
        and (cluster / "results/report.html").exists()
    )


def test_bad_data_is_submitted_once_with_the_memory_that_was_asked_for(tmp_path):
    data = write(tmp_path / "data", A=related_bars(1), B=related_bars(2).assign(price=0))
    before = jobs("all", "%i:%m")
    arguments = [*SLURM, "--set-resources", "ingest:mem_mb=7000", "--until", "describe"]
    output = run(tmp_path, *arguments, succeeds=False, data=data, symbols=["A", "B"], **SMALL)
    assert [job.split(":")[1] for job in set(jobs("all", "%i:%m")) - set(before)] == ["7000M"]
    assert "B.csv, row 2" in "".join(output.splitlines()[-2:])
    assert list(BarStore([tmp_path / "results/work/bars/1.zip"]).series) == ["A"]


def test_a_slurm_that_is_set_up_is_left_alone():
    before = Path("/etc/slurm/slurm.conf").read_text()
    done = subprocess.run(
        [ROOT / "tests/cluster/with_slurm.sh", "true"], capture_output=True, text=True
    )
    assert done.returncode == 1 and "already set up" in done.stderr
    assert Path("/etc/slurm/slurm.conf").read_text() == before
