"""Two changes to Snakemake's internals, for faults that no option of its mends. Each is made only where needed."""

import shlex
import sys
import warnings
from pathlib import Path
from typing import Any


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


def keep_other_runs_locks(persistence: Any) -> None:
    """A run that ends removes the whole folder of locks, with those of runs that are still going."""
    if not Path(".snakemake/locks").is_dir():
        return
    if not _has(persistence, ("_delete_locks", "_lockfile"), "this run may end by removing other runs' locks"):
        return

    def remove_own() -> None:
        for path in persistence._lockfile.values():
            Path(path).unlink(missing_ok=True)

    persistence._delete_locks = remove_own
