"""The processes that run the study's scripts: one for each job that runs at the same time.

Most jobs take less time than importing numpy, scipy, pandas and matplotlib does, so a process
serves many.
"""

import json
import os
import subprocess
import sys
import threading
from collections import defaultdict
from typing import NamedTuple

# The variables that Snakemake sets for a job of its own starting.
THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
TEMPORARY_FOLDERS = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")
# Python gives little memory back, so a worker that has grown by more than this is ended after its
# job.
MOST_MEGABYTES = 400
# -P keeps the user's own files from being imported in place of a package.
COMMAND = (sys.executable, "-P", "-m", "levycore.study.running.worker")


class Needs(NamedTuple):
    """The threads and the temporary folder that a job's process starts with.

    Only jobs that agree in them can share a process.
    """

    threads: int
    temporary_folder: str | None

    def environment(self) -> dict[str, str]:
        variables = os.environ | dict.fromkeys(THREAD_LIMITS, str(self.threads))
        if self.temporary_folder:
            variables |= dict.fromkeys(TEMPORARY_FOLDERS, self.temporary_folder)
        return variables


class Workers:
    """A pool of processes that run scripts, and stay for the next."""

    def __init__(self) -> None:
        self._idle: defaultdict[Needs, list[subprocess.Popen[bytes]]] = defaultdict(list)
        self._lock = threading.Lock()

    def _take(self, needs: Needs) -> subprocess.Popen[bytes]:
        with self._lock:
            while self._idle[needs]:
                worker = self._idle[needs].pop()
                if worker.poll() is None:
                    return worker
        return subprocess.Popen(
            COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=needs.environment()
        )

    def run(self, script: str, needs: Needs) -> None:
        """Run a script to its end. Raises CalledProcessError if it fails or is killed."""
        worker = self._take(needs)
        assert worker.stdin and worker.stdout
        worker.stdin.write(json.dumps(script).encode() + b"\n")
        worker.stdin.flush()
        answer = worker.stdout.readline()
        if answer and int(answer) <= MOST_MEGABYTES:
            with self._lock:
                self._idle[needs].append(worker)
            return
        worker.communicate()
        if worker.returncode:
            raise subprocess.CalledProcessError(worker.returncode, script)

    def stop(self) -> None:
        """End the idle workers, by closing their input."""
        with self._lock:
            for workers in self._idle.values():
                for worker in workers:
                    worker.communicate()
            self._idle.clear()
