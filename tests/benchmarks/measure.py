import subprocess
import sys
import time


def side_by_side(*tasks, rounds=7):
    """The best time of each task. They take turns, so a busy spell of the machine hits them alike."""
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
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(key)) / 1024
{setup}
open("/proc/self/clear_refs", "w").write("5")
before, start = megabytes("VmRSS"), time.perf_counter()
{statement}
print(time.perf_counter() - start, megabytes("VmHWM") - before)
"""
    return map(
        float, subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, check=True).stdout.split()
    )


def show(what, figure, target="", met=None):
    verdict = "" if met is None else f"  [{'met' if met else 'MISSED'}: {target}]"
    print(f"{what}: {figure}{verdict}", flush=True)
