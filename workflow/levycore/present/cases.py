"""What the study's tables and figures show of one pair at one bar size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Self
from zoneinfo import ZoneInfo

from levycore.estimate.diagnostics import MATCHES, MISSES, Check
from levycore.estimate.status import CONVERGED
from levycore.model.numerics import Array
from levycore.model.simulation import Jumps
from levycore.present.columns import Row

if TYPE_CHECKING:
    from levycore.forecast.rolling import NextBar, Rolled

NOT_FITTED = "not fitted"


@dataclass(frozen=True)
class Label:
    """Whose fit it is, and how it went. This travels with everything that is derived from the fit."""

    symbols: tuple[str, ...]
    bar_minutes: int
    data_origin: str
    status: str = "ok"
    note: str = ""

    @property
    def usable(self) -> bool:
        return self.status in CONVERGED

    @property
    def name(self) -> str:
        return f"{self.symbols[0]} and {self.symbols[1]}, {self.bar_minutes}-minute bars"

    def flagged(self, status: str, note: str) -> Self:
        return replace(self, status=status, note=note)

    def cells(self) -> Row:
        names: Row = {"symbol1": self.symbols[0], "symbol2": self.symbols[1], "bar_minutes": self.bar_minutes}
        return names | {"data_origin": self.data_origin, "status": self.status, "note": self.note}


@dataclass(frozen=True)
class Simulation:
    """One path, and what its form loses. `series_loses` is for the paper's series, if it is cut at `cut`."""

    form: str
    path_days: float
    step: float
    cut: float
    series_loses: tuple[float, ...]
    path: Jumps


@dataclass(frozen=True)
class Surfaces:
    """Lévy copulas on one grid, by names such as clock_exact. Those of returns also span the negative levels."""

    levels: Array
    values: dict[str, Array]


@dataclass(frozen=True)
class SimulatedCase:
    """Without a usable model there is no simulation, and the label's note says why."""

    label: Label
    simulation: Simulation | None = None
    surfaces: Surfaces | None = None


@dataclass(frozen=True)
class CheckedFit:
    """`quantiles` has the QQ points of trades and of returns. Without a usable model there are no checks."""

    label: Label
    checks: list[Check]
    quantiles: dict[str, Array]
    in_trade_time: Array | None


@dataclass(frozen=True)
class Patterns:
    """What no Lévy model has, for each symbol: trades by the time of day, and their memory."""

    in_calendar_time: Array
    minutes: Array
    by_time_of_day: list[Array]
    autocorrelation: list[Array]


@dataclass(frozen=True)
class CheckedCase:
    label: Label
    fits: dict[str, CheckedFit]
    patterns: Patterns | None


@dataclass(frozen=True)
class Verdict:
    """One statistic of one fit: the medians of its `checks`, and how many of them match."""

    statistic: str
    fit_name: str
    data: float
    model: float
    matches: int
    checks: Sequence[Check]

    @property
    def word(self) -> str:
        if self.matches == len(self.checks):
            return MATCHES
        return "mostly matches" if self.matches > len(self.checks) / 2 else MISSES


@dataclass(frozen=True)
class Dependence:
    """F(u, u)/u of a pair's clocks, or None without a usable fit."""

    label: Label
    value: float | None


@dataclass(frozen=True)
class ForecastCase:
    """With too few days nothing is `rolled`, and the label's note says so."""

    label: Label
    zone: str
    rolled: "Rolled | None" = None
    next_bar: "NextBar | None" = None

    def stamp(self, time: int) -> str:
        return datetime.fromtimestamp(int(time) // 10**9, ZoneInfo(self.zone)).isoformat(" ", "minutes")
