"""Each job's memory against its first request, in two studies of 500 symbols."""

import os
import re
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import show, timed_study
from support.workflow import ROOT

SYMBOLS = [f"S{k:03}" for k in range(500)]
COLUMNS = ["High", "Low", "Close", "Volume"]
# As on a cluster, no job may have a process that an earlier one has grown.
SNAKEFILE = f"""
from levycore.study.running import workers

workers.MOST_MEGABYTES = -1

include: {str(ROOT / "Snakefile")!r}
"""
# On Slurm, a job's request must also hold two processes of Snakemake's.
SNAKEMAKES_IN_A_JOB = 2
PEAK = re.compile(r"Memory: at most (\d+) MB, of (\d+) MB")
LARGEST_FIT_BYTES = 30e6


def real_stocks(data):
    frames = []
    for path in [*sorted(data.glob("daily-market/*")), *sorted(data.glob("daily-mixed/*"))]:
        frame = pd.read_csv(path)
        frames.append(frame.set_index(frame["Date"].str[:10])[COLUMNS].loc["2015":])
    return frames


def write_market(data, folder):
    """There are too few real stocks, so the rest are blends: geometric means of two of them."""
    frames = real_stocks(data)
    pairs = np.random.default_rng(1).permutation(list(combinations(range(len(frames)), 2)))
    blends = [frames[i] ** 0.8 * frames[j] ** 0.2 for i, j in pairs[: len(SYMBOLS) - len(frames)]]
    folder.mkdir(parents=True)
    for symbol, frame in zip(SYMBOLS, frames + blends):
        frame.round({"Volume": 0}).to_csv(folder / f"{symbol}.csv")


def peaks_by_rule(folder):
    """The megabytes used and asked for by that job of each rule which comes nearest its request."""
    peaks = {}
    for log in sorted(folder.glob("logs/**/*.log")):
        if found := PEAK.search(log.read_text()):
            rule = log.relative_to(folder / "logs").parts[0].removesuffix(".log")
            peaks[rule] = max(peaks.get(rule, (0, 0)), (int(found[1]), int(found[2])))
    return peaks


def measure(folder, **settings):
    folder.mkdir(exist_ok=True)
    (folder / "Snakefile").write_text(SNAKEFILE)
    arguments = ["all", "--workflow-profile", ROOT / "profiles/default"]
    settings |= {"root": folder, "symbols": SYMBOLS}
    show("The whole study", timed_study(folder, *arguments, **settings))
    snakemake = timed_study(folder, *arguments, "--dry-run", **settings).megabytes
    show("Snakemake by itself", f"{snakemake:.0f} MB")
    for rule, (used, asked) in peaks_by_rule(folder).items():
        in_all = used + SNAKEMAKES_IN_A_JOB * snakemake
        show(rule, f"{used} MB, and {in_all:.0f} MB on Slurm", f"{asked} MB", in_all <= asked)
    for path in folder.glob("results/fits/all_*_joint.json"):
        size = path.stat().st_size
        show(path.name, f"{size / 1e6:.1f} MB", "30 MB", size <= LARGEST_FIT_BYTES)


def main():
    with tempfile.TemporaryDirectory() as name:
        print("The stand-in, with 64 days of two bar sizes")
        measure(Path(name, "stand-in"))
        if not (data := os.environ.get("LEVYCORE_TEST_DATA")):
            print("Daily stocks are skipped: LEVYCORE_TEST_DATA is unset.")
            return
        print("Daily stocks")
        write_market(Path(data), Path(name, "daily/data"))
        measure(Path(name, "daily"), data="data", bar_minutes=[1440], clock="volume")
