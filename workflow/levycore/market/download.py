"""One-minute bars from Massive (formerly Polygon), fetched a month at a time and kept."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path

from levycore.clocks import TRADES, VOLUME
from levycore.market.fetch.client import Client
from levycore.market.fetch.months import (
    Bar,
    Month,
    as_csv,
    day_of,
    days_in_utc,
    joined,
    jumps,
    longest_gap,
    months_between,
    read_month,
    rescaling,
    scaled,
)
from levycore.market.find.names import slug
from levycore.market.options import DataError, Market


def _today() -> date:
    return datetime.now(UTC).date()


def _covers(path: Path, first: date, last: date) -> bool:
    """Whether the two dates in a month's file name take in these days."""
    return path.stem[:10] <= str(first) and str(last) <= path.stem[11:]


def _with_no_trading(bar: Bar) -> Bar:
    """A bar that lacks a number, as one with no trades.

    The reader keeps such a row's move. Without a close, it counts the row as absent.
    """
    if bar.close is None:
        return Bar(None, None)
    return bar._replace(trades=bar.trades or 0)


class Downloader:
    """A downloader of one-minute bars, which fetches only the months that `store` lacks."""

    def __init__(
        self,
        store: Path,
        url: str | None = None,
        first_wait: float = 2.0,
        clock: str = TRADES,
        schedule: str = Market.calendar,
    ) -> None:
        self.store = store
        self.client = Client(url, first_wait)
        self.clock = clock
        self.schedule = schedule

    def _usable(self, bar: Bar) -> bool:
        return None not in (bar.close, bar.volume if self.clock == VOLUME else bar.trades)

    def _lacks_volumes(self, month: Month) -> bool:
        return self.clock == VOLUME and not any(map(self._usable, month.bars.values()))

    def _fresh(self, symbol: str, first: date, last: date) -> Month:
        bars, doubt = self.client.fetch(symbol, first, last)
        print(f"{symbol}: {len(bars)} bars from {first} to {last}", flush=True)
        if doubt:
            print(
                f"Warning: the reply for {symbol} from {first} to {last} {doubt}, so it is used "
                "but not kept."
            )
        # The last day or two may still grow, and an empty reply may be a passing fault.
        if doubt or not bars or last >= _today() - timedelta(1):
            return Month(bars, _today(), just_fetched=True)
        path = self.store / slug(symbol) / f"{first}_{last}.csv"
        return Month(bars, _today(), path, just_fetched=True)

    def _month(self, symbol: str, first: date, last: date) -> Month:
        files = sorted((self.store / slug(symbol)).glob("????-??-??_????-??-??.csv"))
        kept = [read_month(path) for path in files if _covers(path, first, last)]
        # A file is finished on the evidence of its bars, not because it exists.
        for month in kept:
            if not self._lacks_volumes(month) and not longest_gap(symbol, month.bars, first, last):
                return month
        if kept:
            month = kept[0]
            try:
                month = joined(month, self._fresh(symbol, first, last))
            except DataError as error:
                fault = "no volumes" if self._lacks_volumes(month) else "a gap"
                print(f"Warning: {month.path} has {fault} and could not be fetched again. {error}")
        else:
            month = self._fresh(symbol, first, last)
        if not kept or month is not kept[0]:
            month.save()
        gap = longest_gap(symbol, month.bars, first, last)
        if gap:
            print(
                f"Warning: {symbol} has {gap}. Unless it was halted or not listed then, check "
                "that your plan reaches these dates. The next download asks for this month again."
            )
        return month

    def _readjust(self, symbol: str, months: list[Month]) -> list[Month]:
        """Put months that were fetched on either side of a split on today's scale."""
        # A copy of the folder may have lost its dates, so a jump between months also calls for a
        # check.
        fetched_together = len({month.as_of for month in months}) < 2
        if fetched_together and not any(jumps(*pair) for pair in pairwise(months)):
            return months
        adjusted = list(months)
        reasons = {}
        factor: float | None = None
        for i, month in reversed(list(enumerate(months))):
            later = factor
            factor = None
            reason = "Massive no longer has these bars."
            if month.just_fetched:
                continue
            day = day_of(sorted(month.bars)[len(month.bars) * 9 // 10])
            try:
                factor = rescaling(month.bars, self.client.fetch(symbol, day, day)[0])
            except DataError as error:
                reason = str(error)
            # A month that the plan no longer reaches follows the next, if the two were fetched
            # together.
            if not factor and later:
                following = months[i + 1]
                if month.as_of == following.as_of and not jumps(month, following):
                    factor = later
            if not factor:
                reasons[i] = reason
                continue
            if factor != 1:
                print(
                    f"{symbol}: a split since {month.path} was fetched; its prices are multiplied "
                    f"by {factor:.6g}"
                )
            adjusted[i] = replace(month, bars=scaled(month.bars, factor), as_of=_today())
            # Written even if unchanged: the file's date says up to when it is adjusted.
            adjusted[i].save()
        for i, reason in reasons.items():
            _report_unchecked(symbol, adjusted, i, reason)
        return adjusted

    def csv(self, symbol: str, start: date, end: date) -> str:
        asked = months_between(*days_in_utc(start, end, self.schedule))
        fetched = (self._month(symbol, first, last) for first, last in asked)
        months = [month for month in fetched if month.bars]
        if not months:
            raise DataError(
                f"Massive has no bars for {symbol} from {start} to {end}. Check the symbol and "
                "the dates."
            )
        bars: dict[int, Bar] = {}
        for month in self._readjust(symbol, months):
            bars.update(month.bars)
        lacking = [time for time, bar in bars.items() if not self._usable(bar)]
        noun = "volumes" if self.clock == VOLUME else "numbers of trades"
        if len(lacking) == len(bars):
            raise DataError(
                f"Massive gives no {noun} for {symbol}. Choose a symbol that is itself traded."
            )
        if lacking:
            print(
                f"Warning: {len(lacking)} of the {len(bars)} bars of {symbol} came without {noun} "
                f"or prices, the first on {day_of(min(lacking))}. The cleaning table says how "
                "they are treated."
            )
        return as_csv(bars | {time: _with_no_trading(bars[time]) for time in lacking})


def _report_unchecked(symbol: str, months: list[Month], i: int, reason: str) -> None:
    """Report a month that could not be checked for a split.

    Stop where all signs point to a split between two fetches, and warn where only some do.
    """
    month = months[i]
    said = (
        f"{month.path} was fetched on {month.as_of} and could not be checked for a later split. "
        f"{reason}"
    )
    for before, after in pairwise(months[max(i - 1, 0) : i + 2]):
        if jumps(before, after) and before.as_of != after.as_of:
            raise DataError(
                f"{symbol} moves from {before.prices[-1]:g} to {after.prices[0]:g} between months "
                "that were fetched on different days, which looks like a split between the two "
                f"fetches. {said} Or apply the split to column c of the older files yourself, and "
                "to h, l and v. If there was no split, run `touch` on that folder's files."
            )
    print(f"Warning: {said}")
