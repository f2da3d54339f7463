"""The lock that ends a job with the run that started it, even if that run is killed.

Otherwise it could overwrite a result of the next run. The run holds a lock on a file, which the
system frees however the run ends, and each job's process waits for that lock.
"""

import atexit
import fcntl
import os
import tempfile
import threading
from contextlib import suppress
from functools import cache

# The variable of the environment that has the file's path.
LIFELINE = "LEVYCORE_LIFELINE"


def hold_the_lifeline() -> None:
    descriptor, path = tempfile.mkstemp(prefix="levycore-run-")
    atexit.register(os.unlink, path)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    os.environ[LIFELINE] = path


def _end_once_locked(descriptor: int, flags: int) -> None:
    fcntl.flock(descriptor, flags)
    os._exit(1)


@cache
def end_with_the_run() -> None:
    """Make this process exit when the run does.

    It does nothing where the run's file cannot be seen, as in a container with its own /tmp.
    """
    try:
        descriptor = os.open(os.environ.get(LIFELINE, ""), os.O_RDONLY)
    except OSError:
        return
    # The run may have ended while this process started.
    with suppress(BlockingIOError):
        _end_once_locked(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    threading.Thread(target=_end_once_locked, args=(descriptor, fcntl.LOCK_SH), daemon=True).start()
