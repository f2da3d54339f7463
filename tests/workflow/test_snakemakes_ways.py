"""What a user of Snakemake expects: of their own rules beside the study's, and of its flags."""

import os
import subprocess
import time

import psutil
import pytest

from support.market import related_bars, write
from support.workflow import SMALL, command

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
def test_no_job_outlives_a_killed_run(start_a_busy_run):
    live, below = start_a_busy_run()
    assert below and not any(map(has_ended, below))
    live.kill()
    wait_until(lambda: all(map(has_ended, below)))
    live.communicate()
