"""The workflow on two cores, from an empty folder."""

import resource
import tempfile
import time
from pathlib import Path

from benchmarks.measure import show
from support.workflow import FIT_TABLES, run, table

INDEX = [f"S{k:03}" for k in range(100)]


def timed(folder, *arguments, **settings):
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    run(folder, *arguments, **settings)
    seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / seconds
    return seconds, f"{seconds:.0f} s, {busy:.2f} cores busy, largest process so far {after.ru_maxrss / 1024:.0f} MB"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds, figure = timed(folder / "default")
        show("The default study", figure, "about 60 s", seconds <= 66)
        show("The same with 640 days", timed(folder / "long", start="2014-08-25", end="2017-03-09")[1])
        seconds, _ = timed(folder / "index", "--dry-run", symbols=INDEX)
        show("Dry run, 100 symbols", f"{seconds:.1f} s", "10 s", seconds <= 10)
        seconds, figure = timed(folder / "index", *FIT_TABLES, symbols=INDEX)
        show("Both tables, 100 symbols", figure, "about 300 s", seconds <= 330)
        show("Their fits", table(folder / "index", "brownian")["status"].value_counts().to_dict())
        show("The rest of that study", timed(folder / "index", symbols=INDEX)[1])
