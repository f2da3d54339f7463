"""The study's terminal: progress, the study's own words, and the cause of a failure.

Any other error is shown in Snakemake's words. Its whole account still goes to its log, and to the
terminal with --verbose or in a dry run.
"""

import logging
import os
import shutil
import sys
import threading
import time

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from levycore.study.jobs import DEBUGGING, PROGRESS, lines_of
from levycore.study.running.words import StudyJobError

WIDTH = 240
BAR_WIDTH = 24
TICK_SECONDS = 0.5
PLAIN_STEPS = 5
# Without a terminal, a long job is reported after these many seconds of the run.
PLAIN_REPORTS = (15, 60, 180, 600, 1800, 5400)
MOST_WARNINGS = 3
LOCKED = (
    "Error: the directory cannot be locked, since another run is going here or one was killed. "
    "If none is going, run `make ARGS=--unlock` or `snakemake --unlock`, and repeat the command. "
    "Finished steps are kept."
)
FAILED = "The run failed. Its whole account is in .snakemake/log/, and --verbose shows it."
# The rest are Snakemake's own words, by which the terminal knows how a run went.
STOPS = {
    "Terminating processes on user request, this might take some time.": (
        "The run was stopped. The same command resumes it."
    ),
    "Will exit after finishing currently running jobs (scheduler).": (
        "The run was stopped by SIGTERM. The same command resumes it."
    ),
}
ENDINGS = ("Exiting because a job execution failed", "WorkflowError:\nAt least one job did not")
LOCK_EXCEPTION = "LockException"
OUR_EXCEPTION = f"RuleException:\n{StudyJobError.__name__} "


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = False
    needs_rulegraph = False
    # Snakemake's own filter and format serve wherever its words are passed on.
    has_filter = False
    has_formatter = False

    def __post_init__(self) -> None:
        settings = self.common_settings
        self.whole_account = (
            settings.verbose or settings.dryrun or settings.debug_dag or settings.printshellcmds
        )
        self.stream = sys.stdout if settings.stdout else sys.stderr
        quiet_about = {str(kind) for kind in settings.quiet or ()}
        self.silent = "all" in quiet_about
        self.shows_progress = not self.silent and "progress" not in quiet_about
        self.live = self.stream.isatty() and self.shows_progress and not self.whole_account
        self.started = False
        self.planned = False
        self.bar_shown = False
        self.failed = False
        self.stopped = ""
        self.shown_an_error = False
        self.our_rules: set[str] = set()
        self.held: list[str] = []
        # Snakemake's account of the failures in our rules, in case the study gives none.
        self.our_errors: list[str] = []
        self.causes: list[str] = []
        self.running: dict[int, tuple[str, list[str]]] = {}
        self.done = 0
        self.total = 0
        self.warnings = 0
        self.ended = threading.Event()
        # A log that cannot be written would print a traceback for every record.
        logging.raiseExceptions = False

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether a record is handled.

        --quiet changes what is written, but every record is needed to know how the run went.
        """
        return not self.whole_account or bool(super().filter(record))

    def _write(self, text: str) -> None:
        if self.silent and not self.whole_account:
            return
        if self.bar_shown:
            self.stream.write("\r\x1b[K")
            self.bar_shown = False
        self.stream.write(text + "\n")
        self.stream.flush()

    def _state(self) -> str:
        activities = []
        for rule, logs in self.running.values():
            reports = lines_of(logs, PROGRESS)
            activities.append(reports[-1] if reports else rule)
        parts = [f"{self.done} of {self.total} steps done", *dict.fromkeys(activities)]
        return "; ".join(parts)[:WIDTH]

    def _draw_bar(self) -> None:
        if DEBUGGING in os.environ:
            return
        filled = BAR_WIDTH * self.done // max(self.total, 1)
        line = f"[{'#' * filled:-<{BAR_WIDTH}}] {self._state()}"
        self.stream.write(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}")
        self.stream.flush()
        self.bar_shown = True

    def _in_a_long_job(self) -> bool:
        return any(lines_of(logs, PROGRESS) for _, logs in self.running.values())

    def _tick(self) -> None:
        start = time.monotonic()
        reports = list(PLAIN_REPORTS)
        while not self.ended.wait(TICK_SECONDS):
            self.acquire()
            if self.live and self.running:
                self._draw_bar()
            elif reports and time.monotonic() - start > reports[0] and self._in_a_long_job():
                self._write(self._state())
                reports.pop(0)
            self.release()

    def _is_ours(self, record: logging.LogRecord) -> bool:
        facts = vars(record)
        jobs = facts.get("job_error_info", [facts])
        if all(job.get("rule_name") in self.our_rules for job in jobs):
            return True
        return bool(self.our_rules) and record.getMessage().startswith(OUR_EXCEPTION)

    def _follow_error(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.startswith(ENDINGS):
            self.failed = True
        elif message.startswith(LOCK_EXCEPTION):
            self.causes.append(LOCKED)
            self.failed = True
        elif self._is_ours(record):
            self.our_errors.append(self.format(record))
        else:
            self.shown_an_error = True
            self._write(self.format(record).rstrip())

    def _follow(self, record: logging.LogRecord, event: LogEvent | None) -> None:
        facts = vars(record)
        if event == LogEvent.RUN_INFO and not self.planned:
            self.planned = True
            self.total = facts["stats"]["total"]
            if self.shows_progress:
                threading.Thread(target=self._tick, daemon=True).start()
        elif event == LogEvent.JOB_INFO:
            self.running[facts["jobid"]] = facts["rule_name"], list(facts["log"])
            # A quick job would be over before the next tick.
            if self.live:
                self._draw_bar()
        elif event == LogEvent.JOB_FINISHED:
            self.running.pop(facts["job_id"], None)
        elif event == LogEvent.PROGRESS:
            before = self.done
            self.done = facts["done"]
            self.total = facts["total"]
            next_stage = self.done * PLAIN_STEPS // self.total > before * PLAIN_STEPS // self.total
            if next_stage and self.shows_progress and not self.live:
                self._write(f"{self.done} of {self.total} steps done")
        elif record.levelno >= logging.ERROR:
            self.running.pop(facts.get("jobid", -1), None)
            self._follow_error(record)
        elif record.msg in STOPS:
            self.stopped = STOPS[record.msg]
        elif record.levelno == logging.WARNING and self.warnings < MOST_WARNINGS:
            self.warnings += 1
            self._write(" ".join(self.format(record).split())[:WIDTH])

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.whole_account:
            self._write(self.format(record))
        elif not hasattr(record, "levycore"):
            self.started |= event == LogEvent.WORKFLOW_STARTED
            if self.started:
                self._follow(record, event)
            else:
                # Commands that run no jobs, such as --lint and --unlock, speak for themselves.
                self.held.append(self.format(record))
        elif record.levelno >= logging.ERROR:
            self.causes.append(record.getMessage())
        else:
            self.our_rules.update(vars(record)["levycore"])
            self._write(record.getMessage())

    def _last_words(self) -> list[str]:
        if not self.started:
            return self.causes or self.held
        if self.stopped:
            return [self.stopped]
        if self.failed and self.causes:
            return list(dict.fromkeys(self.causes))
        if self.failed:
            return [*self.our_errors, FAILED]
        if self.planned or self.shown_an_error:
            return []
        return ["Nothing to be done: what you asked for in results/ is up to date."]

    def close(self) -> None:
        if not self.ended.is_set() and not self.whole_account:
            self.ended.set()
            for words in self._last_words():
                self._write(words)
        super().close()
