"""Changes to Snakemake's internals, for what no option of its can do.

Each warns if its target is gone.
"""

import atexit
import os
import shlex
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from levycore.study.jobs import DEBUGGING, ERROR, lines_of, set_error
from levycore.study.running.cluster import scheduler_failure
from levycore.study.running.lifeline import hold_the_lifeline
from levycore.study.running.words import StudyJobError, cause_of_status, say
from levycore.study.running.workers import Needs, Workers

# The parameter that each of the study's rules has, and a user's own rules do not.
CODE_HASH = "levycore_code"
OWN_FILES = "levycore_own_files"
# So many jobs in so many seconds.
DEFAULT_RATE_LIMIT = (100, 1)


def _has(target: Any, names: tuple[str, ...], consequence: str) -> bool:
    missing = [name for name in names if not hasattr(target, name)]
    if missing:
        message = f"this version of Snakemake has no {missing[0]}, so {consequence}"
        warnings.warn(message, stacklevel=3)
    return not missing


def quote_the_interpreter() -> None:
    """Quote the interpreter's path in the command that starts a script.

    Snakemake starts a script with the interpreter's path unquoted, which a space breaks.
    """
    if shlex.quote(sys.executable) == sys.executable:
        return
    from snakemake import script

    runner: Any = getattr(script, "PythonScript", None)
    if not _has(runner, ("_execute_cmd",), f"jobs may fail to start from {sys.executable}"):
        return
    execute = runner._execute_cmd

    def quoted(job: Any, command: str, **arguments: Any) -> Any:
        return execute(job, command.replace("{py_exec} ", "{py_exec:q} "), **arguments)

    runner._execute_cmd = quoted


def is_ours(job: Any) -> bool:
    """Whether a job, or a rule, runs one of the study's scripts."""
    return CODE_HASH in job.params.keys()  # noqa: SIM118


def run_our_scripts() -> None:
    """Run the study's scripts in workers that stay, and put their exit statuses in words.

    Snakemake starts a new Python for each script, and reports only its exit status.
    """
    from snakemake import script

    runner: Any = getattr(script, "PythonScript", None)
    if not _has(runner, ("execute_script",), "each job will import its packages again"):
        return
    execute_alone = runner.execute_script
    workers = Workers()
    atexit.register(workers.stop)

    def execute(job: Any, path: str, edit: bool = False) -> None:
        if not is_ours(job):
            execute_alone(job, path, edit)
            return
        needs_own_process = (
            job.conda_env
            or job.container_img
            or job.env_modules
            or job.shadow_dir
            or job.bench_record
            or DEBUGGING in os.environ
        )
        try:
            if needs_own_process:
                execute_alone(job, path, edit)
            else:
                workers.run(path, Needs(job.threads, job.resources.get("tmpdir")))
        except CalledProcessError as error:
            if cause := cause_of_status(job.rulename, error.returncode):
                say([ERROR + cause], failure=True)
            raise StudyJobError(f"its script ended with the status {error.returncode}") from None

    runner.execute_script = execute


def wrap_the_run(
    workflow: Any, once_planned: Callable[[], None], afterwards: Callable[[bool], None]
) -> None:
    """Call `once_planned` when the jobs are planned, and `afterwards` when the run ends.

    Snakemake calls no handler in a module or with nothing to do, and a user's replaces ours.
    `afterwards` is told whether the run succeeded. Snakemake also tells a script nothing of
    --debug, and knows of it only once the run starts.
    """
    needed = ("execute", "_build_dag", "scheduler")
    if not _has(workflow, needed, "the manifest will list no results"):
        return
    execute = workflow.execute

    def is_real() -> bool:
        return workflow.is_main_process and not workflow.dryrun

    def build_and_tell(build_dag: Callable[[], None]) -> None:
        build_dag()
        if is_real():
            once_planned()

    def made_results() -> bool:
        # A run that could not plan its jobs, or lock the folder, has no scheduler.
        return workflow.scheduler is not None and is_real()

    def execute_whole(*arguments: Any, **options: Any) -> Any:
        if workflow.execution_settings.debug:
            os.environ[DEBUGGING] = "1"
        # Only now, since commands that run nothing build the graph too. Modules wrap it in turn.
        workflow._build_dag = partial(build_and_tell, workflow._build_dag)
        try:
            outcome = execute(*arguments, **options)
        except Exception:
            # A full disk must not hide the run's own failure.
            with suppress(OSError):
                if made_results():
                    afterwards(False)
            raise
        if made_results():
            afterwards(True)
        return outcome

    workflow.execute = execute_whole


def keep_other_runs_locks() -> None:
    """Make a run that ends remove only its own locks.

    Snakemake removes the whole folder of locks, with those of runs still going.
    """
    from snakemake.persistence import file

    persistence: Any = getattr(file, "FilePersistence", None)
    needed = ("unlock", "cleanup_locks", "_delete_locks")
    if not _has(persistence, needed, "this run may end by removing other runs' locks"):
        return

    def remove_own(own: Any) -> None:
        for path in own._lockfile.values():
            Path(path).unlink(missing_ok=True)
        own._lockfile.clear()

    persistence.unlock = remove_own
    # This one is --unlock, which is meant to remove them all.
    persistence.cleanup_locks = persistence._delete_locks


def spare_users_files() -> None:
    """Keep a user's files in an output folder from being deleted.

    Snakemake deletes such a folder with all that is in it, at --delete-all-output for one. From a
    folder that has the flag `OWN_FILES`, only the files that the flag names are deleted.
    """
    from snakemake import io

    output: Any = getattr(io, "_IOFile", None)
    consequence = "--delete-all-output may delete your own files in results/fits"
    if not _has(output, ("remove",), consequence):
        return
    remove_whole = output.remove

    async def remove(path: Any, *arguments: Any, **options: Any) -> None:
        if not io.is_flagged(path, OWN_FILES):
            await remove_whole(path, *arguments, **options)
            return
        for name in (*io.get_flag_value(path, OWN_FILES), ".snakemake_timestamp"):
            Path(path, name).unlink(missing_ok=True)
        with suppress(OSError):
            Path(path).rmdir()

    output.remove = remove


def _note_failure(job: Any, message: str) -> None:
    members = [member for level in job.toposorted for member in level] if job.is_group() else [job]
    ours = [member for member in members if is_ours(member)]
    if not ours:
        return
    rules = list(dict.fromkeys(member.rule.name for member in ours))
    minutes = job.resources.get("runtime", 0)
    megabytes = job.resources.get("mem_mb", 0)
    failure = scheduler_failure(message, rules, minutes, megabytes)
    if failure is None:
        return
    if failure.final:
        job.attempt = job.restart_times + 1
    logs = [str(member.log[0]) for member in ours]
    if failure.job_exited and lines_of(logs, ERROR):
        return
    for log in logs:
        set_error(log, failure.cause)


def report_the_schedulers_failures() -> None:
    """Log the scheduler's reason for a job's failure, and do not retry a job that it rejects.

    Snakemake drops what the scheduler says of a group job. It also sends a rejected job again, with
    larger requests.
    """
    from snakemake.logging import logger
    from snakemake_interface_executor_plugins.executors import remote

    executor: Any = getattr(remote, "RemoteExecutor", None)
    if not _has(executor, ("print_job_error",), "the scheduler's reason for a failure may be lost"):
        return
    print_error = executor.print_job_error

    def print_with_reason(own: Any, job_info: Any, msg: str | None = None, **details: Any) -> None:
        if msg:
            if job_info.job.is_group():
                logger.info(msg)
            _note_failure(job_info.job, msg)
        print_error(own, job_info, msg, **details)

    executor.print_job_error = print_with_reason


def lift_the_rate_limit(workflow: Any) -> None:
    """Remove the default limit on jobs a second, in a run on one machine.

    There it protects nothing. Under a limit, each job that ends starts a timer that wakes the
    scheduler until the run is over. With hundreds of jobs that takes a third of a core.
    """
    if not workflow.local_exec:
        return
    scheduler: Any = getattr(workflow, "scheduler", None)
    if not _has(scheduler, ("job_rate_limiter",), "a large study may be slower"):
        return
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == DEFAULT_RATE_LIMIT:
        scheduler.job_rate_limiter = None


@cache
def amend_snakemake() -> None:
    """Apply the patches to Snakemake, once.

    It is called while the Snakefile is read. A handler would not do, since Snakemake skips those in
    a module or with nothing to do.
    """
    hold_the_lifeline()
    quote_the_interpreter()
    run_our_scripts()
    keep_other_runs_locks()
    spare_users_files()
    report_the_schedulers_failures()
