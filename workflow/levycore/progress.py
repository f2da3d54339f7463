"""Lines that say how far a slow piece of work has come."""

import sys
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from time import monotonic
from typing import TypeVar

PREFIX = "Progress: "
# Two lines are at least this many seconds apart. Unless the work has also gained this share, they
# are the next number of seconds apart.
LEAST_SECONDS = 2
LEAST_GAIN = 0.05
MOST_SECONDS = 30
# From so many seconds on, the time that is left is given in minutes.
SECONDS_NAMED = 120

Item = TypeVar("Item")

_is_reported = ContextVar("is_reported", default=False)


def _in_words(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < SECONDS_NAMED else f"{seconds / 60:.0f} min"


class Progress:
    """A reporter that prints now and then, on standard error, how far the work has come.

    Quick work prints nothing.
    """

    def __init__(self, what: str) -> None:
        self.what = what
        self.start = self.last = monotonic()
        self.last_share = -1.0

    def __call__(self, done: int, total: int) -> None:
        now = monotonic()
        share = done / max(total, 1)
        has_gained = share - self.last_share >= LEAST_GAIN
        if now - self.last < (LEAST_SECONDS if has_gained else MOST_SECONDS):
            return
        line = f"{PREFIX}{self.what}, {share:.0%}"
        if 0 < share < 1:
            line += f", about {_in_words((now - self.start) * (1 / share - 1))} to go"
        print(line, file=sys.stderr, flush=True)
        self.last = now
        self.last_share = share


def progress(items: Collection[Item], what: str) -> Iterator[Item]:
    """The items, with progress unless they are part of larger work that shows its own."""
    if _is_reported.get():
        yield from items
        return
    report = Progress(what)
    _is_reported.set(True)
    try:
        for done, item in enumerate(items):
            report(done, len(items))
            yield item
    finally:
        _is_reported.set(False)
