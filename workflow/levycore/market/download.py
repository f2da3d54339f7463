"""One-minute bars from Massive (formerly Polygon), fetched a month at a time and kept."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from urllib.parse import quote, urlparse

import numpy as np

from levycore.clocks import TRADES, VOLUME
from levycore.files import write_text
from levycore.market.find.names import slug
from levycore.market.options import DataError
from levycore.market.place.sessions import sessions_around

KEY_VARIABLE = "MASSIVE_API_KEY"
# The vendor's names for the time and for the fields of a `Bar`. Months that earlier releases kept have the first three.
COLUMNS = ("t", "c", "n", "v", "h", "l")
FEWEST_COLUMNS = 3
# The vendor's cap on base minutes in a request. A month has at most 44,640.
LIMIT = 50_000
DAY_MS, NS_IN_MS = 86_400_000, 1_000_000
# A minute without trades has no bar, so a silence is a gap only if it is this many of the symbol's longer waits.
GAP_IN_WAITS = 15
# Just under 5-for-4, to leave room for the night's own move.
SPLIT_SIZED = 1.2


class Bar(NamedTuple):
    close: float | None
    trades: int | None
    volume: float | None = None
    high: float | None = None
    low: float | None = None


Bars = dict[int, Bar]


@dataclass
class Month:
    """Bars whose prices are adjusted for the splits up to `as_of`. `path` is their file, if they are kept."""

    bars: Bars
    as_of: date
    path: Path | None = None
    just_fetched: bool = False

    @cached_property
    def prices(self) -> list[float]:
        return [bar.close for _, bar in sorted(self.bars.items()) if bar.close]

    def save(self) -> None:
        if self.path:
            write_text(self.path, _text(self.bars))


def _today() -> date:
    return datetime.now(UTC).date()


def _months(start: date, end: date) -> Iterator[tuple[date, date]]:
    while start <= end:
        following = (start.replace(day=1) + timedelta(32)).replace(day=1)
        yield start, min(end, following - timedelta(1))
        start = following


def _span(first: date, last: date) -> tuple[int, int]:
    epoch = date(1970, 1, 1)
    return (first - epoch).days * DAY_MS, ((last - epoch).days + 1) * DAY_MS - 1


def _day(time: int) -> date:
    return datetime.fromtimestamp(time // 1000, UTC).date()


def _text(bars: Bars) -> str:
    only_closes = all(bar == Bar(bar.close, bar.trades) for bar in bars.values())
    rows = [COLUMNS, *((time, *bar) for time, bar in sorted(bars.items()))]
    width = FEWEST_COLUMNS if only_closes else len(COLUMNS)
    return "".join(",".join("" if cell is None else str(cell) for cell in row[:width]) + "\n" for row in rows)


def _bar(close: Any, trades: Any, *others: Any) -> Bar:
    def number(cell: Any) -> float | None:
        # Release 0.1.0 wrote a missing close as "None".
        return None if cell in (None, "", "None") else float(cell)

    count = number(trades)
    return Bar(number(close), None if count is None else int(count), *map(number, others))


def _read(path: Path) -> Month:
    try:
        rows = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()]
        if len(set(map(len, rows))) > 1:
            raise ValueError("a row has other fields than the header")
        bars = {int(time): _bar(*cells) for time, *cells in rows[1:]}
    except (ValueError, TypeError) as error:
        raise DataError(f"{path} is damaged ({error}). Remove it, and that month will be fetched again.") from error
    return Month(bars, datetime.fromtimestamp(path.stat().st_mtime, UTC).date(), path)


def _gap(symbol: str, bars: Bars, first: date, last: date) -> str:
    """The longest stretch of regular hours that seems to be missing, in words, or nothing."""
    start, end = (time * NS_IN_MS for time in _span(first, last))
    # The vendor's market decides when bars exist, whichever calendar the study uses.
    sessions = sessions_around("24/7" if symbol.startswith("X:") else "XNAS", start, end)
    minutes = sessions.grid(1)["time"].to_numpy()
    minutes = minutes[(minutes >= start) & (minutes <= min(end, datetime.now(UTC).timestamp() * 1e9))]
    present = np.flatnonzero(np.isin(minutes // NS_IN_MS, list(bars)))
    wait = np.quantile(np.diff(present), 0.9, method="lower") if present.size > 2 else 1
    edges = np.concatenate([[-1], present, [minutes.size]])
    silences = np.diff(edges) - 1
    longest = silences.argmax()
    if silences[longest] < GAP_IN_WAITS * wait:
        return ""
    since, until = minutes[edges[longest] + 1], minutes[edges[longest + 1] - 1]
    return f"no bars from {sessions.show(since)} to {sessions.show(until)} ({sessions.zone})"


def _factor(old: Bars, new: Bars) -> float | None:
    """By how much the vendor has rescaled its prices, if the two share a bar. The median passes over corrections."""
    pairs = ((old[time].close, new[time].close) for time in old.keys() & new.keys())
    ratios = [after / before for before, after in pairs if before and after]
    return median(ratios) if ratios else None


def _scaled(bars: Bars, factor: float) -> Bars:
    if factor == 1:
        return bars

    def times(value: float | None, ratio: float) -> float | None:
        return value and float(f"{value * ratio:.12g}")

    return {
        time: bar._replace(
            close=times(bar.close, factor),
            high=times(bar.high, factor),
            low=times(bar.low, factor),
            volume=times(bar.volume, 1 / factor),
        )
        for time, bar in bars.items()
    }


def _jumps(before: Month, after: Month) -> bool:
    if not (before.prices and after.prices):
        return False
    return not 1 / SPLIT_SIZED < after.prices[0] / before.prices[-1] < SPLIT_SIZED


def _joined(kept: Month, fresh: Month) -> Month:
    """Both fetches of a month as one, since a plan may no longer reach bars that it once gave."""
    factor = _factor(kept.bars, fresh.bars)
    if not fresh.prices or (factor is None and _jumps(kept, fresh)):
        return kept
    return replace(fresh, bars=_scaled(kept.bars, factor or 1) | fresh.bars, path=fresh.path and kept.path)


def _page(response: Any) -> dict[str, Any]:
    """The vendor's own paging hides the status of an error, and takes a reply that is not JSON for the last page."""
    status = f"HTTP {response.status} {response.reason or ''}".strip()
    text = response.data.decode(errors="replace").strip()
    if response.status != 200 or not text:
        raise ConnectionError(f"{status}: {text or 'the reply is empty'}")
    try:
        reply = json.loads(text)
    except ValueError as error:
        raise ConnectionError(f"{status}: the reply is not JSON") from error
    if not isinstance(reply, dict) or reply.get("status") not in ("OK", "DELAYED"):
        raise ConnectionError(f"{status}: {text}")
    return reply


def _remedy(said: str) -> str:
    if said.startswith("HTTP 401") or "api key" in said.lower():
        return f"Check the key in {KEY_VARIABLE}."
    if said.startswith("HTTP 403") or "NOT_AUTHORIZED" in said:
        return "Your plan does not reach these dates or this symbol: choose a later `start`, or another plan."
    if said.startswith(("HTTP 400", "HTTP 404")):
        return "Check the symbol, the dates and `download_url`."
    return "Finished months are kept: run again later."


class Downloader:
    """Fetches what `store` does not hold yet. The key is read only when a request is due."""

    def __init__(self, store: Path, url: str | None = None, first_wait: float = 2.0, clock: str = TRADES) -> None:
        self.store, self.url, self.first_wait, self.clock = store, url, first_wait, clock

    def _usable(self, bar: Bar) -> bool:
        return None not in (bar.close, bar.volume if self.clock == VOLUME else bar.trades)

    def _lacks_volumes(self, month: Month) -> bool:
        return self.clock == VOLUME and not any(map(self._usable, month.bars.values()))

    def _pages(self, path: str, key: str) -> Iterator[dict[str, Any]]:
        import massive

        client = massive.RESTClient(key, read_timeout=60)
        base = (self.url or client.BASE).rstrip("/")
        # The client knows which statuses pass, but gives up within a second; a rate limit lasts up to a minute.
        retries = client.client.connection_pool_kw["retries"].new(
            total=8, connect=2, backoff_factor=self.first_wait, backoff_max=60, raise_on_status=False
        )
        asked = set()
        while path not in asked:
            asked.add(path)
            reply = _page(client.client.request("GET", base + path, retries=retries))
            yield reply
            if not reply.get("next_url"):
                return
            # The key goes to our address only, whichever host the reply names.
            following = urlparse(reply["next_url"])
            path = f"{following.path}?{following.query}"
        raise ConnectionError("the pages of the reply run in a circle")

    def _fetch(self, symbol: str, first: date, last: date) -> tuple[Bars, str]:
        """The bars, and what the reply itself says against their being final."""
        try:
            import massive  # noqa: F401
            import urllib3
        except ImportError as error:
            raise DataError(
                "`download` needs the vendor's client: install levycore with its `download` extra."
            ) from error
        key = os.environ.get(KEY_VARIABLE, "").strip()
        if not (key and key.isascii() and key.isprintable()):
            raise DataError(f"`download` needs your key, on one line, in the environment variable {KEY_VARIABLE}.")
        start, end = _span(first, last)
        path = f"/v2/aggs/ticker/{quote(symbol, safe=':')}/range/1/minute/{start}/{end}"
        try:
            pages = list(self._pages(f"{path}?adjusted=true&sort=asc&limit={LIMIT}", key))
        except (urllib3.exceptions.HTTPError, ConnectionError) as error:
            said = " ".join(str(error).replace(key, "[key]").split())[:300].rstrip(".")
            # The cause is cut off because its text may quote the key.
            raise DataError(f"Massive did not give {symbol} from {first} to {last}: {said}. {_remedy(said)}") from None
        bars: Bars = {}
        doubt = ""
        for page in pages:
            results = page.get("results") or []
            bars |= {int(bar["t"]): _bar(*map(bar.get, COLUMNS[1:])) for bar in results}
            if page["status"] == "DELAYED":
                doubt = "is marked DELAYED"
            if (page.get("resultsCount") or 0) > len(results):
                doubt = "has fewer bars than it announces"
        return bars, doubt

    def _fresh(self, symbol: str, first: date, last: date) -> Month:
        bars, doubt = self._fetch(symbol, first, last)
        print(f"{symbol}: {len(bars)} bars from {first} to {last}", flush=True)
        if doubt:
            print(f"Warning: the reply for {symbol} from {first} to {last} {doubt}, so it is used but not kept.")
        # The last day or two may still grow, and an empty reply may be a passing fault.
        if doubt or not bars or last >= _today() - timedelta(1):
            return Month(bars, _today(), just_fetched=True)
        return Month(bars, _today(), self.store / slug(symbol) / f"{first}_{last}.csv", just_fetched=True)

    def _month(self, symbol: str, first: date, last: date) -> Month:
        files = sorted((self.store / slug(symbol)).glob("????-??-??_????-??-??.csv"))
        kept = [_read(path) for path in files if path.stem[:10] <= str(first) and str(last) <= path.stem[11:]]
        # A file is finished on the evidence of its bars, not because it exists.
        for month in kept:
            if not self._lacks_volumes(month) and not _gap(symbol, month.bars, first, last):
                return month
        if kept:
            month = kept[0]
            try:
                month = _joined(month, self._fresh(symbol, first, last))
            except DataError as error:
                fault = "no volumes" if self._lacks_volumes(month) else "a gap"
                print(f"Warning: {month.path} has {fault} and could not be fetched again. {error}")
        else:
            month = self._fresh(symbol, first, last)
        if not kept or month is not kept[0]:
            month.save()
        if gap := _gap(symbol, month.bars, first, last):
            print(
                f"Warning: {symbol} has {gap}. Unless it was halted or not listed then, check that your plan "
                "reaches these dates. The next download asks for this month again."
            )
        return month

    def _readjust(self, symbol: str, months: list[Month]) -> list[Month]:
        """Put months that were fetched on either side of a split on today's scale."""
        # A copy of the folder may have lost its dates, so a jump between months also calls for a check.
        if len({month.as_of for month in months}) < 2 and not any(_jumps(*pair) for pair in pairwise(months)):
            return months
        mended, reasons = list(months), {}
        factor: float | None = None
        for i, month in reversed(list(enumerate(months))):
            later, factor, reason = factor, None, "Massive no longer has these bars."
            if month.just_fetched:
                continue
            day = _day(sorted(month.bars)[len(month.bars) * 9 // 10])
            try:
                factor = _factor(month.bars, self._fetch(symbol, day, day)[0])
            except DataError as error:
                reason = str(error)
            # A month that the plan no longer reaches follows the next, if the two were fetched together.
            if not factor and later and month.as_of == months[i + 1].as_of and not _jumps(month, months[i + 1]):
                factor = later
            if not factor:
                reasons[i] = reason
                continue
            if factor != 1:
                print(f"{symbol}: a split since {month.path} was fetched; its prices are multiplied by {factor:.6g}")
            mended[i] = replace(month, bars=_scaled(month.bars, factor), as_of=_today())
            # Written even if unchanged: the file's date says up to when it is adjusted.
            mended[i].save()
        for i, reason in reasons.items():
            _report_unchecked(symbol, mended, i, reason)
        return mended

    def csv(self, symbol: str, start: date, end: date) -> str:
        months = [month for first, last in _months(start, end) if (month := self._month(symbol, first, last)).bars]
        if not months:
            raise DataError(f"Massive has no bars for {symbol} from {start} to {end}. Check the symbol and the dates.")
        bars = {time: bar for month in self._readjust(symbol, months) for time, bar in month.bars.items()}
        lacking = [time for time, bar in bars.items() if not self._usable(bar)]
        noun = "volumes" if self.clock == VOLUME else "numbers of trades"
        if len(lacking) == len(bars):
            raise DataError(f"Massive gives no {noun} for {symbol}. Choose a symbol that is itself traded.")
        if lacking:
            print(
                f"Warning: {len(lacking)} of the {len(bars)} bars of {symbol} came without {noun} or "
                f"prices, the first on {_day(min(lacking))}. They are treated as absent; see the cleaning table."
            )
        # With its cells empty, the reader counts the row as absent and judges the hole.
        return _text(bars | dict.fromkeys(lacking, Bar(None, None)))


def _report_unchecked(symbol: str, months: list[Month], i: int, reason: str) -> None:
    """Stop where all the signs point to a split between two fetches, and warn where only some do."""
    month = months[i]
    said = f"{month.path} was fetched on {month.as_of} and could not be checked for a later split. {reason}"
    for before, after in pairwise(months[max(i - 1, 0) : i + 2]):
        if _jumps(before, after) and before.as_of != after.as_of:
            raise DataError(
                f"{symbol} moves from {before.prices[-1]:g} to {after.prices[0]:g} between months that were fetched "
                f"on different days, which looks like a split between the two fetches. {said} Or apply the split to "
                f"column c of the older files yourself, and to h, l and v. "
                "If there was no split, run `touch` on that folder's files."
            )
    print(f"Warning: {said}")
