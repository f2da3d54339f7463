"""Simulation's time and memory at the usual size and at ten times it."""

from benchmarks.measure import in_own_process, show

SETUP = """
import levycore as lc
from support.laws import TABLE_1
model = lc.TimeChangedBrownian(TABLE_1[3], (-1.5e-5, -2e-6), (1.1e-3, 1.5e-3))
"""


def main():
    for days, paths in [(1, 100_000), (1, 1_000_000), (10, 100_000)]:
        seconds, peak = in_own_process(SETUP, f"model.simulate({days}, 39, {paths}, 1)")
        output = paths * 40 * 32 / 2**20
        show(
            f"{paths:,} paths of {days} days",
            f"{seconds:.2f} s, output {output:.0f} MB and {peak - output:.0f} MB more",
        )
