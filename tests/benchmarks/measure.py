import subprocess
import sys
import time
from typing import NamedTuple

from support.workflow import command


def side_by_side(*tasks, rounds=7):
    """The best time of each task. They take turns, so a busy spell of the machine hits them
    alike.
    """
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for k, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def in_own_process(setup, statement):
    """Seconds and peak megabytes of a statement, the memory counted above that of its setup."""
    program = f"""
import time
def megabytes(key):
    lines = open("/proc/self/status")
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) / 1024
{setup}
open("/proc/self/clear_refs", "w").write("5")
before, start = megabytes("VmRSS"), time.perf_counter()
{statement}
print(time.perf_counter() - start, megabytes("VmHWM") - before)
"""
    return map(
        float,
        subprocess.run(
            [sys.executable, "-c", program], stdout=subprocess.PIPE, check=True
        ).stdout.split(),
    )


def show(what, figure, target="", met=None):
    verdict = "" if met is None else f"  [{'met' if met else 'MISSED'}: {target}]"
    print(f"{what}: {figure}{verdict}", flush=True)


class Cost(NamedTuple):
    seconds: float
    processor: float
    megabytes: float

    def __str__(self):
        busy = self.processor / self.seconds
        return (
            f"{self.seconds:.1f} s, {busy:.2f} cores busy, largest process {self.megabytes:.0f} MB"
        )


def timed_study(folder, *arguments, **settings):
    return timed(command(folder, *arguments, **settings))


def timed(words):
    """The cost of a command and all of its processes.

    A small process starts it, since a child inherits its parent's peak.
    """
    program = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "stdout=sys.stderr); used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", program, *words],
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()[-3000:]
    return Cost(time.perf_counter() - start, *map(float, done.stdout.split()))
