"""The bars that the calendar expects, filled from rows, and what each of them lacks."""

import numpy as np
import pandas as pd

from levycore.clocks import NO_CLOCK
from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.bars.ranges import ranges_by
from levycore.market.bars.series import MANY_BARS_LOST
from levycore.market.bars.tally import SUMMED
from levycore.market.options import PRICES_ALONE, DataError
from levycore.market.place.sessions import Sessions
from levycore.market.place.stamps import MINUTE
from levycore.market.place.timing import BUSY_ROW_TRADES
from levycore.market.raw import Array

# A silence is missing data, not a lull, if it is this long and a quiet bar would have had this many
# trades in it.
LONG_SILENCE = 5 * MINUTE
TRADES_MISSED = 100
# A busy stock's bar has no volume if its rows without one cover this share of it.
MUCH_UNKNOWN = 1 / 6


def ends_of(grid: pd.DataFrame) -> pd.Series:
    return grid["time"] + grid["length"]


def _silence_after(ends: Array, bar: Array, grid: pd.DataFrame) -> Array:
    """For the last row of each bar, the time from its end to the bar's. For other rows, 0."""
    is_last = np.diff(bar, append=-1) != 0
    return np.where(is_last, ends_of(grid).to_numpy()[bar] - ends, 0)


def aggregate(rows: pd.DataFrame, sessions: Sessions, minutes: int) -> pd.DataFrame:
    """Every bar that the calendar expects, filled from the rows that there are."""
    stubs = rows.loc[rows["stub"], ["time", "stretch"]].assign(length=minutes * MINUTE)
    grid = pd.concat([sessions.grid(minutes).assign(stub=False), stubs.assign(stub=True)])
    grid = grid.sort_values("time", ignore_index=True)
    bar = np.searchsorted(grid["time"], rows["time"], "right") - 1
    used = rows["used"].to_numpy()
    for name in SUMMED:
        grid[name] = np.bincount(bar[used], rows[name][used], len(grid))
    grid["price"] = rows["price"][used].groupby(bar[used]).last()
    if "high" in rows:
        grid = grid.join(ranges_by(bar[used], rows[used]))
    if "split" in rows:
        grid["split"] = rows["split"].groupby(bar).first()
    grid["covered"] = np.bincount(bar, rows["width"], len(grid))
    grid["unknown"] = np.bincount(bar[used], (rows["width"] * rows["unknown"])[used], len(grid))
    grid["from_ticks"] = np.bincount(bar, rows["from_ticks"], len(grid)) > 0
    starts = rows["time"].to_numpy()
    ends = (rows["time"] + rows["width"]).to_numpy()
    before = starts - np.maximum(np.append(0, ends[:-1]), grid["time"].to_numpy()[bar])
    after = _silence_after(ends, bar, grid)
    grid["silence"] = pd.Series(np.maximum(before, after)).groupby(bar).max()
    grid["day"] = sessions.days[grid["stretch"]]
    return grid


def is_busy(rows: pd.DataFrame) -> bool:
    """Whether nearly every row has so many trades that none is empty by chance."""
    return bool(rows["count"][~rows["unknown"]].quantile(0.05) >= BUSY_ROW_TRADES)


def _warn_of_losses(
    days: pd.Series, absent: pd.Series, lost: pd.Series, daily: bool, cleaning: CleaningLog
) -> None:
    """Warn if a symbol's rows cover too little of the window, or many of its bars are missing.

    Each series has a value for every bar of the window. A late listing is no thin stock.
    """
    first, last = days[~absent].iloc[[0, -1]]
    listed = days.between(first, last)
    if (~listed).mean() > MANY_BARS_LOST:
        cleaning.warnings.append(
            f"its rows run from {first:%Y-%m-%d} to {last:%Y-%m-%d}, which leaves out "
            f"{(~listed).mean():.0%} of the window."
        )
    if lost[listed].mean() > MANY_BARS_LOST:
        remedy = "Check" if daily else "For a thin stock, choose longer bars; otherwise check"
        cleaning.warnings.append(
            f"{lost[listed].mean():.0%} of its bars are missing or empty, and the fits describe "
            f"only the others. {remedy} `calendar` and the export."
        )


def sound_bars(
    grid: pd.DataFrame,
    rows: pd.DataFrame,
    span: tuple[int, int],
    daily: bool,
    cleaning: CleaningLog,
    other_market: str,
) -> Array:
    """Which bars have all of their rows, and a volume or a move.

    A warning of an `other_market` explains the missing ones.
    """
    times = grid["time"]
    ends = ends_of(grid)
    absent = grid["covered"] == 0
    whole_day = absent.groupby(grid["day"]).transform("all")
    absent_days = times[whole_day].groupby(grid["day"]).min()
    cleaning.note("dropped", "days", absent_days, "no rows on a trading day")
    reason = "no rows: missing, or nothing traded"
    cleaning.note("dropped", "bars", times[absent & ~whole_day], reason)
    patchy = ~absent & ~grid["stub"] & (grid["covered"] < grid["length"])
    # A thin stock's first row is seldom at the open, so only a gap of a whole bar shows a cut.
    day_opens = times.groupby(grid["day"]).transform("min")
    day_closes = ends.groupby(grid["day"]).transform("max")
    cut = ((times > day_opens) & (times < span[0])) | ((ends < day_closes) & (ends > span[1]))
    counted = ~absent & ~grid["stub"] & (grid["unknown"] == 0)
    quiet_rate = (grid["count"] / grid["length"])[counted].quantile(0.1)
    silent = (grid["silence"] >= LONG_SILENCE) & (grid["silence"] * quiet_rate >= TRADES_MISSED)
    holed = patchy & (cut | silent | (is_busy(rows) & ~grid["from_ticks"]))
    cleaning.note("dropped", "bars", times[holed], "some of the bar's rows are missing")
    thin = patchy & ~holed & ~grid["from_ticks"]
    lacking = "trades" if cleaning.clock == NO_CLOCK else cleaning.clock
    reason = f"thin trading: absent rows count as no {lacking}"
    cleaning.note("kept", "bars", times[thin], reason)
    empty = grid["price"].notna() & ~holed & (grid["trades"] == 0) & (grid["unknown"] == 0)
    cleaning.note("dropped", "bars", times[empty], f"no {cleaning.clock}")
    if other_market:
        cleaning.warnings.append(other_market)
    else:
        _warn_of_losses(grid["day"], absent, absent | holed | empty, daily, cleaning)
    final = grid.index[grid["day"] == grid["day"][~absent].max()][-1]
    if (absent | holed)[final] and span[1] < ends[final] and not other_market:
        cleaning.warnings.append(
            f"the last day is cut short: the data ends at {cleaning.sessions.show(span[1])}. To "
            "leave that day out, set `end`."
        )
    return (grid["price"].notna() & ~holed & ~empty).to_numpy()


def known_volumes(bars: pd.DataFrame, busy: bool, file: str, cleaning: CleaningLog) -> pd.Series:
    """Each bar's trades or volume, or NaN. In a thin stock, a finer row may truly have none."""
    if cleaning.clock == NO_CLOCK:
        return pd.Series(np.nan, bars.index)
    lacks_much = busy & (bars["unknown"] >= MUCH_UNKNOWN * bars["covered"])
    unknown = (bars["trades"] == 0) | lacks_much
    if unknown.all():
        raise DataError(
            f"{file} has no {cleaning.clock} in the window. Change `start` and `end`. "
            f"{PRICES_ALONE}"
        )
    reason = f"the price moved, with unknown {cleaning.clock}: the paper's fit leaves them out"
    cleaning.note("kept", "bars", bars["time"][unknown], reason)
    reason = f"some finer rows moved with no {cleaning.clock}, and count as none"
    cleaning.note("kept", "bars", bars["time"][~unknown & (bars["unknown"] > 0)], reason)
    if unknown.mean() > MANY_BARS_LOST:
        cleaning.warnings.append(
            f"{unknown.mean():.0%} of the bars have a price move and no {cleaning.clock}. "
            f"Forecasts use their returns, and fits to the {cleaning.clock} describe only the "
            "other bars."
        )
    return bars["trades"].mask(unknown)
