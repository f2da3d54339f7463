"""A process that runs the study's scripts one after another, and so imports their packages once.

It reads each script's path from its input, and when the script has ended well it answers with the
megabytes by which it has grown. A script that fails or exits ends the process, with the exit status
that it would have had by itself.
"""

import gc
import json
import os
import runpy
import signal
import sys

from levycore.study.running.lifeline import end_with_the_run
from levycore.study.running.memory import collect_garbage_rarely, peak_megabytes

# A shell reports a process that a signal ended by this plus the signal's number.
SIGNALLED = 128


def serve() -> None:
    end_with_the_run()
    requests = os.fdopen(os.dup(sys.stdin.fileno()))
    answers = os.dup(sys.stdout.fileno())
    # A script that asks for input, as at a breakpoint, must not wait for the next request.
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    # What a package prints must not pass for an answer.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    collect_garbage_rarely()
    at_first = peak_megabytes()
    search_path = list(sys.path)
    for request in requests:
        runpy.run_path(json.loads(request), run_name="__main__")
        sys.path[:] = search_path
        gc.collect()
        os.write(answers, b"%d\n" % (peak_megabytes() - at_first))


if __name__ == "__main__":
    try:
        serve()
    except KeyboardInterrupt:
        sys.exit(SIGNALLED + signal.SIGINT)
