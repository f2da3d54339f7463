"""The workflow on two cores, from an empty folder."""

import tempfile
from pathlib import Path

from benchmarks.measure import show, timed_study
from support.workflow import FIT_TABLES, table

INDEX = [f"S{k:03}" for k in range(100)]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost = timed_study(folder / "default")
        show("The default study", cost, "50 s", cost.seconds <= 50)
        show("The target paper", timed_study(folder / "paper", "paper"))
        cost = timed_study(folder / "index", "--dry-run", symbols=INDEX)
        show("Dry run, 100 symbols", cost, "10 s", cost.seconds <= 10)
        cost = timed_study(folder / "index", *FIT_TABLES, symbols=INDEX)
        show("Both tables, 100 symbols", cost, "90 s", cost.seconds <= 90)
        show("Their fits", table(folder / "index", "brownian")["status"].value_counts().to_dict())
        show("The rest of that study", timed_study(folder / "index", symbols=INDEX))
