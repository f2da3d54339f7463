"""The processor time of `make test`, in default studies."""

import tempfile
from pathlib import Path

from benchmarks.measure import show, timed, timed_study
from support.workflow import ROOT

MOST_STUDIES = 5


def main():
    # The machine's speed drifts, so the tests run between two studies.
    with tempfile.TemporaryDirectory() as folder:
        before = timed_study(Path(folder, "before"))
        tests = timed(["make", "--directory", ROOT, "test", "ARGS="])
        after = timed_study(Path(folder, "after"))
    studies = 2 * tests.processor / (before.processor + after.processor)
    show("make test", tests)
    show("In default studies", f"{studies:.1f}", f"≤ {MOST_STUDIES}", studies <= MOST_STUDIES)
