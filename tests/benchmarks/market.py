"""The whole study of 500 symbols: 249,500 fits."""

import tempfile
from pathlib import Path

from benchmarks.measure import show, timed_study
from support.workflow import FIT_TABLES, table


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, symbols = Path(name), [f"S{k:03}" for k in range(500)]
        tables = timed_study(folder, *FIT_TABLES, symbols=symbols)
        show("Both tables, 500 symbols", tables, "10 minutes, 2 GB", tables.seconds <= 600 and tables.megabytes <= 2000)
        show("Their fits", table(folder, "brownian")["status"].value_counts().to_dict())
        rest = timed_study(folder, symbols=symbols)
        show("The rest of that study", rest, "2 GB", rest.megabytes <= 2000)
        show("Its report", f"{(folder / 'results/report.html').stat().st_size / 1e6:.0f} MB")
