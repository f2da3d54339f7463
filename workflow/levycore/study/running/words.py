"""What the terminal is told when a run starts and ends."""

import os
import signal
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path

from levycore.study.jobs import (
    DISK_FULL_STATUS,
    DONE,
    ERROR,
    FINDING,
    NOTE,
    SPOKEN_FOR,
    WARNING,
    lines_of,
)
from levycore.study.plan import Plan
from levycore.study.running.worker import SIGNALLED

WIDTH = 240
WARNING_LINES = 8
SYMBOLS_NAMED = 6
REPORT = "results/report.html"
PAPER_IS_MADE = (
    "The paper's Tables 1 to 4 are copula, brownian, trades and returns in results/tables/, and "
    "its Figures 1 to 7 are in results/figures/. Other files in results/, such as a report, "
    "may be from earlier settings.",
    "results/manifest.json says what made the results that it lists. To check them: cd results && "
    "sha256sum -c SHA256SUMS",
)


NO_STORAGE = (
    "Error: the study cannot use --default-storage-provider, since it checks and tidies results/ "
    "as a plain folder. Choose that folder's place with --directory."
)
DISK_FULL = (
    "the disk is full, or your quota is used up. Free some space here and in the folder for "
    "temporary files, then repeat the command. Finished steps are kept."
)


class StudyJobError(Exception):
    """The error for a failed job of the study's own. The logger plugin knows this name."""


def wrapped(message: str) -> list[str]:
    return textwrap.wrap(message, WIDTH, break_on_hyphens=False, subsequent_indent="  ")


def say(lines: Sequence[str], failure: bool = False, speaks_for: Collection[str] = ()) -> None:
    """Print lines through Snakemake's logger, so that they reach its log too.

    The study's logger plugin knows their mark. It holds back Snakemake's account of a failure in
    the rules that the study `speaks_for`.
    """
    from snakemake.logging import logger

    text = "\n".join(piece for line in lines for piece in wrapped(line))
    if text:
        (logger.error if failure else logger.info)(text, extra={"levycore": speaks_for})


def begin_run(plan: Plan, rules: Collection[str]) -> None:
    # The handlers will speak for the jobs. Those of a module are never called.
    os.environ[SPOKEN_FOR] = "1"
    settings = plan.settings
    symbols = plan.settings["symbols"]
    names = ", ".join(symbols) if len(symbols) <= SYMBOLS_NAMED else f"{len(symbols)} symbols"
    if settings["data"]:
        source = settings["data"]
    elif settings["demo"]:
        source = "the arch package's example data"
    elif settings["download"]:
        source = "Massive's download"
    else:
        source = "the synthetic stand-in"
    say([f"Studying {names} in {plan.bar_sizes}, from {source}."], speaks_for=rules)
    say([WARNING + warning for warning in plan.warnings()])


def _written_since(logs: Sequence[str], since: float) -> list[str]:
    return [log for log in logs if Path(log).exists() and Path(log).stat().st_mtime >= since - 1]


def closing_words(logs: Sequence[str], since: float, rules: Collection[str]) -> list[str]:
    """The warnings, the findings and where the results are.

    `logs` and `rules` are those of all the jobs behind the targets, whether or not they had to run
    this time.
    """
    lines: list[str] = []
    warnings = lines_of(logs, WARNING)
    for warning in warnings:
        if lines and len(lines) + len(wrapped(WARNING + warning)) > WARNING_LINES:
            lines.append("There are more warnings: see the report, the tables' notes and logs/.")
            break
        lines += wrapped(WARNING + warning)
    lines += [f"- {finding}" for finding in lines_of(logs, FINDING)]
    lines += lines_of(logs, NOTE) + lines_of(_written_since(logs, since), DONE)
    if "report" in rules:
        return [*lines, f"The report is {Path(REPORT).absolute()}"]
    if "paper" in rules:
        return [*lines, *PAPER_IS_MADE]
    return [
        *lines,
        "The files that you asked for are made. Others in results/ may be from earlier settings.",
    ]


def causes_of_failure(logs: Sequence[str], since: float) -> list[str]:
    return [ERROR + cause for cause in lines_of(_written_since(logs, since), ERROR)]


def cause_of_status(rule: str, status: int) -> str | None:
    """The cause of a failure that an exit status shows, or None.

    It serves a job of the study that could not write the cause to its log.
    """
    if status == DISK_FULL_STATUS:
        return DISK_FULL
    number = -status if status < 0 else status - SIGNALLED
    if number == signal.SIGKILL:
        return (
            f"a job of {rule} was killed (SIGKILL), most likely for want of memory. Use fewer "
            "cores, or on a cluster give its rule more with --set-resources, then repeat the "
            "command."
        )
    if number in set(signal.Signals):
        name = signal.Signals(number).name
        return f"a job of {rule} was ended by {name}. The same command resumes the run."
    return None
