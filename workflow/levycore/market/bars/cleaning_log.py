"""The log of what cleaning dropped, kept or replaced in one symbol's data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from levycore.market.bars.series import Entry
from levycore.market.place.sessions import Sessions


def rows_in_the_file(rows: pd.DataFrame) -> int:
    """The number of the file's rows behind these rows.

    A minute of single trades stands for all of them.
    """
    return int(rows["count"].where(rows["from_ticks"], 1).sum())


@dataclass
class CleaningLog:
    """What cleaning dropped, kept or replaced for one symbol, with its reasons and warnings."""

    sessions: Sessions
    clock: str
    entries: list[Entry] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, action: str, unit: str, count: int, reason: str, first: str = "") -> None:
        if count:
            self.entries.append(Entry(action, int(count), unit, reason, first))

    def note(self, action: str, unit: str, times: Any, reason: str) -> None:
        if len(times):
            self.add(action, unit, len(times), reason, self.sessions.show(np.min(times)))

    def note_rows(self, action: str, rows: pd.DataFrame, reason: str) -> None:
        if len(rows):
            first = self.sessions.show(rows["time"].min())
            self.add(action, "rows", rows_in_the_file(rows), reason, first)
