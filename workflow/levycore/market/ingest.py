"""Reading the files of many symbols: the one way in, for the study and for `read_bars`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from levycore.market.bars.merge import rows_for_bars
from levycore.market.bars.series import Rows, Source
from levycore.market.bars.tally import Spool
from levycore.market.find.names import Found, slug
from levycore.market.open.formats import SkippedFile, SymbolScope
from levycore.market.options import ConflictError, DataError, ReadOptions, ReadRequest
from levycore.market.place.segments import place_in_time
from levycore.market.place.window import OUTSIDE
from levycore.market.recognise.events import DROPPED_CONDITION
from levycore.market.recognise.rows import NO_PRICE
from levycore.market.scan import OTHER_SYMBOLS, Extract, FileScanner, Outcome, Progress

Files = Mapping[str, Mapping[int, Found]]
# All rows are evidence of a file's zone and labels, so all are read at first. Files that are
# refused are read again without those outside `start` and `end`: with a day to spare, since a stamp
# may be that far off its day, then without.
MARGINS = (None, 1, 0)


def _scopes(files: Files, symbols: Sequence[str]) -> dict[str, SymbolScope]:
    own = defaultdict(set)
    shared = defaultdict(set)
    for symbol, by_size in files.items():
        for found in by_size.values():
            for path in found.own:
                own[path].add(symbol)
            for path in found.shared:
                shared[path].add(symbol)
    paths = sorted({*own, *shared})
    return {
        path: SymbolScope(symbols, frozenset(own[path]), frozenset(shared[path])) for path in paths
    }


def _joined_extract(symbol: str, found: Found, outcomes: Mapping[str, Outcome]) -> Extract:
    skipped = [SkippedFile(path, f"{path} {why}") for path, why in found.skipped.items()]
    whole = Extract(skipped=skipped)
    for path in [*found.own, *found.shared]:
        outcome = outcomes[path]
        if isinstance(outcome, DataError):
            raise outcome
        whole.buffers += outcome[symbol].buffers
        whole.skipped += outcome[symbol].skipped
        whole.warnings += outcome[symbol].warnings
        whole.other_symbols |= outcome[symbol].other_symbols
        whole.namesakes |= outcome[symbol].namesakes
    # A table that lacks the symbol, as one day's may, must not give a namesake in its place.
    whole.buffers = [buffer for buffer in whole.buffers if buffer.names.isdisjoint(whole.namesakes)]
    return whole


def _nothing_found(symbol: str, found: Found, extract: Extract) -> DataError:
    if extract.buffers and all(buffer.dropped[OUTSIDE] for buffer in extract.buffers):
        return DataError(
            f"{extract.buffers[0].source} has no rows of {symbol} in the window. Change `start` "
            "and `end`."
        )
    for buffer in extract.buffers:
        dropped = +buffer.dropped
        dropped.pop(OTHER_SYMBOLS, None)
        if set(dropped) == {NO_PRICE}:
            return DataError(
                f"{buffer.source} has no price on any row of {symbol}. Export it again, or leave "
                "it out."
            )
        if dropped:
            reasons = ", ".join(f"{count:,} {why}" for why, count in dropped.items())
            return DataError(
                f"{buffer.source} has no trades of {symbol}, since every row was dropped "
                f"({reasons}). Export trades, or check `trade_events`, `venues` and the sale "
                "conditions."
            )
    paths = [*found.own, *found.shared]
    if extract.skipped and (found.own or found.skipped):
        return DataError(min(extract.skipped, key=lambda skipped: skipped.harmless).message)
    where = ", ".join(paths[:3]) + (", …" if len(paths) > 3 else "")
    cause = f"found no rows for the symbol {symbol} in {where}."
    if extract.other_symbols:
        return DataError(
            f"{cause} The symbols there include {', '.join(sorted(extract.other_symbols)[:8])}. "
            "Correct `symbols`."
        )
    remedy = (
        "Give it a symbol column (`symbol_column`), or keep each symbol apart, as in "
        f"{slug(symbol)}.csv."
    )
    if extract.skipped and "names no symbol" not in extract.skipped[0].message:
        return DataError(extract.skipped[0].message)
    return DataError(
        " ".join([cause, *(skipped.message for skipped in extract.skipped[:1]), remedy])
    )


def _rows_of(
    symbol: str, by_size: Mapping[int, Found], outcomes: Mapping[str, Outcome], options: ReadOptions
) -> dict[int, Rows]:
    result = {}
    last_found = None
    for minutes, found in by_size.items():
        if found != last_found:
            extract = _joined_extract(symbol, found, outcomes)
            last_found = found
            segments = place_in_time([buffer for buffer in extract.buffers if buffer.size], options)
        if not segments:
            raise _nothing_found(symbol, found, extract)
        rows = result[minutes] = rows_for_bars(segments, minutes, options.schedule)
        for buffer in extract.buffers:
            rows.dropped.update(+buffer.dropped)
            if not buffer.size:
                why = OUTSIDE if buffer.dropped[OUTSIDE] else "no trades"
                rows.sources.append(Source(buffer.source, 0, why, False))
        rows.warnings.extend(extract.warnings)
        if options.drop_conditions and not rows.dropped[DROPPED_CONDITION]:
            rows.warnings.append(
                "no trade has a sale condition in `drop_conditions`. Check the file's own codes."
            )
        for source, message, harmless, _ in extract.skipped:
            why = message.removeprefix(source).lstrip(":, ")
            rows.sources.append(Source(source, 0, f"not read: {why}", False))
            if not harmless:
                rows.warnings.append(message)
    return result


def read_symbols(
    files: Files,
    symbols: Sequence[str],
    options: ReadOptions,
    progress: Progress | None = None,
    frames: Mapping[str, Any] | None = None,
) -> Iterator[tuple[str, dict[int, Rows] | DataError]]:
    """For each symbol in `files`, in any order, its rows for each bar size or its refusal.

    `symbols` are all of the study's. `frames` are DataFrames that stand in for the files of their
    names.
    """
    margins = MARGINS if options.start or options.end else MARGINS[:1]
    request = ReadRequest(**vars(options), symbols=symbols)
    for margin in margins:
        spool = Spool()
        scopes = _scopes(files, symbols)
        refused = {}
        scanner = FileScanner(request, spool, progress, frames or {}, margin)
        with closing(spool.file):
            outcomes = scanner.read(scopes)
            for symbol, by_size in files.items():
                try:
                    yield symbol, _rows_of(symbol, by_size, outcomes, options)
                except DataError as refusal:
                    refused[symbol] = by_size
                    if margin == margins[-1]:
                        cause = refusal
                        if isinstance(refusal, ConflictError):
                            cause = scanner.explained(refusal, scopes)
                        yield symbol, DataError(str(cause))
        files = refused
