"""Around each job: its log, and the lines in it that are meant for the terminal."""

import errno
import io
import os
import sys
import traceback
from bdb import BdbQuit
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

from levycore.files import write_text
from levycore.market.options import DataError
from levycore.progress import PREFIX
from levycore.study.running.lifeline import end_with_the_run
from levycore.study.running.memory import collect_garbage_rarely, peak_megabytes
from levycore.study.running.record import record_of
from levycore.study.running.software import software_in_use

# A line of a log that starts with one of these is shown on the terminal.
WARNING = "Warning: "
FINDING = "Finding: "
NOTE = "Note: "
# These are shown only by the run that wrote them.
ERROR = "Error: "
DONE = "Done: "
PROGRESS = PREFIX
# With the disk full nothing can be logged, so the job's exit status says it.
DISK_FULL_STATUS = 28
# Set in the environment by a run that shows its jobs' lines when it ends. Without it, each job
# shows its own.
SPOKEN_FOR = "LEVYCORE_SPOKEN_FOR"
# Set in the environment under --debug, where a debugger needs the terminal.
DEBUGGING = "LEVYCORE_DEBUGGING"
MOST_LINES_A_JOB = 10


def _explain(error: Exception, log: str) -> list[str]:
    if isinstance(error, DataError):
        return str(error).splitlines()
    if isinstance(error, BdbQuit):
        return ["a job was left at a breakpoint. To work in the debugger, run with --debug."]
    traceback.print_exc()
    if isinstance(error, MemoryError):
        return [
            f"a job ran out of memory. {error} Use fewer cores, or on a cluster ask for more "
            "`mem_mb`."
        ]
    if isinstance(error, OSError):
        return [f"{error}. Check that the file exists, and that you may read and write there."]
    return [
        f"{type(error).__name__}: {error}. This is a fault in levycore; please report it with "
        f"{log}."
    ]


class _AlsoOnTheTerminal(io.StringIO):
    def __init__(self, log: TextIO) -> None:
        self.streams = (log, sys.stdout)

    def write(self, text: str) -> int:
        for stream in self.streams:
            stream.write(text)
            stream.flush()
        return len(text)


@contextmanager
def _printing_to(path: str) -> Iterator[None]:
    with Path(path).open("w", buffering=1, encoding="utf-8") as log:
        stream = _AlsoOnTheTerminal(log) if DEBUGGING in os.environ else log
        with redirect_stdout(stream), redirect_stderr(stream):
            yield


@contextmanager
def _on_record(snakemake: Any) -> Iterator[list[Path]]:
    in_folders: list[Path] = []
    record = record_of(snakemake)
    if record is None:
        yield in_folders
        return
    record.forget(snakemake)
    software = software_in_use()
    inputs = record.inputs_of(snakemake)
    try:
        yield in_folders
    except SystemExit as ending:
        if not ending.code:
            record.remember(snakemake, inputs, software, in_folders)
        raise
    record.remember(snakemake, inputs, software, in_folders)


@contextmanager
def job(snakemake: Any) -> Iterator[list[Path]]:
    """Send all that a script prints to its log. A failure ends there with its cause.

    A script whose output is a folder adds the files that it writes there to the list.
    """
    path = snakemake.log[0]
    end_with_the_run()
    collect_garbage_rarely()
    try:
        with _printing_to(path):
            try:
                with _on_record(snakemake) as in_folders:
                    yield in_folders
            except Exception as error:
                if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise
                for line in _explain(error, path):
                    print(f"{ERROR}{line}")
                sys.exit(1)
            if asked := snakemake.resources.get("mem_mb"):
                print(f"Memory: at most {peak_megabytes()} MB, of {asked} MB")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        sys.exit(DISK_FULL_STATUS)
    finally:
        if SPOKEN_FOR not in os.environ:
            lines = []
            for prefix in (ERROR, WARNING, NOTE):
                lines += [prefix + line for line in lines_of([path], prefix)]
            sys.stderr.writelines(f"{line}\n" for line in lines[:MOST_LINES_A_JOB])


def _lines_in(log: str) -> list[str]:
    try:
        return Path(log).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []


def lines_of(logs: Sequence[str], prefix: str) -> list[str]:
    """The distinct lines with this prefix in those of the logs that exist, without it."""
    lines = (line for log in logs for line in _lines_in(log))
    found = (line.removeprefix(prefix) for line in lines if line.startswith(prefix))
    return list(dict.fromkeys(found))


def set_error(log: str, cause: str) -> None:
    """Write the cause of a job's failure to its log, in place of any earlier attempt's.

    This is for a job that never started, or was stopped before it could say why.
    """
    kept = [line for line in _lines_in(log) if not line.startswith(ERROR)]
    write_text(log, "".join(f"{line}\n" for line in [*kept, ERROR + cause]))


def warn_of(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"{WARNING}{warning}")
