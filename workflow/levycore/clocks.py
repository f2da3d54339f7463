"""What runs a stock's clock: its number of trades, as in the paper, or its volume."""

import math
from dataclasses import dataclass
from typing import Self

TRADES = "trades"
VOLUME = "volume"
# Prices alone, which serve forecasts and fits to returns.
NO_CLOCK = "none"
# By their powers of a thousand.
UNITS = {
    -2: "millionth",
    -1: "thousandth",
    0: "unit",
    1: "thousand",
    2: "million",
    3: "billion",
    4: "trillion",
}


@dataclass(frozen=True)
class Clock:
    """What is counted, in which `unit`, and the words that texts use for it.

    The default is the paper's thousands of trades.
    """

    name: str = TRADES
    unit: float = 1000.0

    @classmethod
    def of_volume(cls, typical: float) -> Self:
        """A clock of volume, in the unit that puts a `typical` bar between 1 and 1000."""
        power = math.floor(math.log10(typical) / 3)
        return cls(VOLUME, 1000.0 ** min(max(power, min(UNITS)), max(UNITS)))

    @property
    def unit_name(self) -> str:
        return UNITS[round(math.log10(self.unit) / 3)]

    @property
    def notice(self) -> str:
        """What a table, a figure or a saved fit says of a clock that is not the paper's."""
        return f"The clock is volume, in {self.unit_name}s." if self.name == VOLUME else ""

    @property
    def noun(self) -> str:
        """What a sentence says is counted."""
        return VOLUME if self.name == VOLUME else TRADES

    @property
    def heading(self) -> str:
        """`noun`, at the start of a title."""
        return self.noun.capitalize()

    @property
    def is_or_are(self) -> str:
        """The verb that agrees with `noun`."""
        return "is" if self.name == VOLUME else "are"

    @property
    def time(self) -> str:
        """The name of time on this clock."""
        return "volume time" if self.name == VOLUME else "trade time"

    @property
    def running_total(self) -> str:
        """What the clock shows at a moment."""
        return "running total of volume" if self.name == VOLUME else "running count of trades"

    @property
    def axis_unit(self) -> str:
        """The unit, as it stands in brackets on an axis."""
        return f"volume in {self.unit_name}s" if self.name == VOLUME else "thousand trades"

    @property
    def one_unit(self) -> str:
        """One unit of the clock, such as "a thousand trades"."""
        if self.name != VOLUME:
            return "a thousand trades"
        if self.unit < 1:
            return f"a {self.unit_name} of a unit of volume"
        if self.unit == 1:
            return "a unit of volume"
        return f"a {self.unit_name} units of volume"


PAPERS_CLOCK = Clock()
