"""Synthetic bars that stand in for the paper's data, which is not public."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from levycore.market.options import DAILY, DataError
from levycore.market.place.sessions import Sessions, nanoseconds, sessions_around
from levycore.market.raw import Array
from levycore.market.recognise.vendors import SYNTHETIC_MARK
from levycore.origins import keyed_rng

SECTORS = 5
DAY_TO_DAY = 0.6


@dataclass(frozen=True)
class Targets:
    """The moments that one symbol's bars are made to have. Trades are in thousands."""

    trades_mean: float
    trades_stdev: float
    return_mean: float
    return_stdev: float


def _targets(
    symbol: str, minutes: int, seed: int, published: dict[tuple[str, int], Targets]
) -> Targets:
    if (symbol, minutes) in published:
        return published[symbol, minutes]
    rng = keyed_rng(seed, "targets", symbol)
    size, spread, volatility = rng.uniform([4, 0.55, 0.004], [10, 0.8, 0.006])
    mean = size * minutes / 30
    return Targets(mean, spread * mean, 0.0, volatility * np.sqrt(minutes / 30))


def _factor(rng: np.random.Generator, day: Array) -> tuple[Array, Array]:
    """One source of activity, and one of price moves.

    The activity has busy days that persist, and noise in each bar.
    """
    levels = rng.standard_normal(day[-1] + 1)
    for k in range(1, levels.size):
        levels[k] = DAY_TO_DAY * levels[k - 1] + np.sqrt(1 - DAY_TO_DAY**2) * levels[k]
    return 0.6 * levels[day] + 0.8 * rng.standard_normal(day.size), rng.standard_normal(day.size)


def _counts(activity: Array, targets: Targets) -> Array:
    """exp(power × activity), with the power and scale that give the wanted mean and deviation."""
    powers = np.linspace(0, 3, 61)
    shapes = (np.exp(power * activity) for power in powers)
    spreads = [np.std(shape, ddof=1) / shape.mean() for shape in shapes]
    fitting_power = np.interp(targets.trades_stdev / targets.trades_mean, spreads, powers)
    shape = np.exp(fitting_power * activity)
    return np.maximum(np.round(1000 * targets.trades_mean * shape / shape.mean()), 1).astype(int)


def trading_days(calendar: str, start: str, end: str) -> Sessions:
    around = sessions_around(calendar, nanoseconds(start), nanoseconds(end))
    sessions = around.between(np.datetime64(start), np.datetime64(end))
    if np.unique(sessions.days).size < 2:
        raise DataError(
            f"the stand-in needs two trading days or more, and {start} to {end} has fewer. Set "
            "both `start` and `end`."
        )
    return sessions


@cache
def _as_text(times: bytes, zone: str) -> pd.Index:
    """The stamps as text, in this zone.

    All symbols have the same stamps, and writing those takes longer than drawing the bars.
    """
    return pd.to_datetime(np.frombuffer(times, np.int64), utc=True).tz_convert(zone).astype(str)


def stand_in_bars(
    symbol: str,
    minutes: int,
    sessions: Sessions,
    seed: int,
    published: dict[tuple[str, int], Targets],
) -> pd.DataFrame:
    """A vendor-like export: a U shape over the day, shared activity, and a stub at the close."""
    sessions = sessions.whole_days() if minutes == DAILY else sessions
    targets = _targets(symbol, minutes, seed, published)
    grid = sessions.grid(minutes)
    day = np.unique(sessions.days[grid["stretch"]], return_inverse=True)[1]
    by_day = grid.groupby(day)["time"]
    phase = ((by_day.cumcount() + 0.5) / by_day.transform("size")).to_numpy()
    sector = 0
    if (symbol, 30) not in published:
        sector = int(keyed_rng(seed, "sector", symbol).integers(SECTORS))
    sources: list[tuple[str | int, ...]] = [("market",), ("sector", sector), ("symbol", symbol)]
    factors = np.array([_factor(keyed_rng(seed, *source, minutes), day) for source in sources])
    activity, shocks = np.tensordot([0.45, 0.5, 0.74], factors, 1)
    trades = _counts(2.6 * (2 * phase - 1) ** 2 + activity, targets)

    opening = by_day.cumcount().to_numpy() == 0
    moves = (shocks * trades**0.75 * np.where(opening, 1.6, 1))[1:]
    deviation = moves.std(ddof=1)
    returns = targets.return_mean + targets.return_stdev * (moves - moves.mean()) / deviation
    prices = 40 * np.exp(np.append(0, returns).cumsum())
    bars = pd.DataFrame({"time": grid["time"], "price": prices, "trades": trades})
    if not sessions.continuous and minutes < DAILY:
        stubs = bars.groupby(day).last().assign(time=sessions.closes[sessions.ends_day])
        stubs = stubs.assign(trades=stubs["trades"] // 100 + 1)
        bars = pd.concat([bars, stubs]).sort_values("time")
    stamps = _as_text(bars["time"].to_numpy().tobytes(), sessions.zone)
    return bars.assign(time=stamps, price=bars["price"].round(4), origin=SYNTHETIC_MARK)
