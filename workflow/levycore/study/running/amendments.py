"""Changes to Snakemake's internals, for what no option of its can do. Each warns if its target is gone."""

import atexit
import shlex
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from levycore.study.running.workers import Needs, Workers

# The parameter that each of the study's rules has, and a user's own rules do not.
CODE_HASH = "levycore_code"


def _has(target: Any, names: tuple[str, ...], consequence: str) -> bool:
    missing = [name for name in names if not hasattr(target, name)]
    if missing:
        warnings.warn(f"this version of Snakemake has no {missing[0]}, so {consequence}", stacklevel=3)
    return not missing


def quote_the_interpreter() -> None:
    """Snakemake starts a script with the interpreter's path unquoted, which fails if it has a space."""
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


def share_processes() -> None:
    """Snakemake starts a new Python for each script. The study's own go to workers that stay for the whole run."""
    from snakemake import script

    runner: Any = getattr(script, "PythonScript", None)
    if not _has(runner, ("execute_script",), "each job will import its packages again"):
        return
    execute_alone = runner.execute_script
    workers = Workers()
    atexit.register(workers.stop)

    def execute(job: Any, path: str, edit: bool = False) -> None:
        needs_own_process = job.conda_env or job.container_img or job.env_modules or job.shadow_dir or job.bench_record
        if needs_own_process or CODE_HASH not in job.params.keys():  # noqa: SIM118
            execute_alone(job, path, edit)
        else:
            workers.run(path, Needs(job.threads, job.resources.get("tmpdir")))

    runner.execute_script = execute


def keep_other_runs_locks() -> None:
    """A run that ends removes the whole folder of locks, with those of runs that are still going."""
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


@cache
def amend_snakemake() -> None:
    """Called while the Snakefile is read, since Snakemake skips its handlers in a module or with nothing to do."""
    quote_the_interpreter()
    share_processes()
    keep_other_runs_locks()
