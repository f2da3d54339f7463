"""One pass through each file, for all the symbols that it may hold."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from levycore.market.bars.tally import FEW_ROWS, RowBuffer, Spool
from levycore.market.open.columnar import columnar_table
from levycore.market.open.containers import require_size
from levycore.market.open.formats import Opened, SkippedFile, SymbolScope, reporting_damage, tables
from levycore.market.options import AmbiguityError, ConflictError, DataError, ReadOptions
from levycore.market.raw import Dialect, RawTable, Table, distinct
from levycore.market.recognise.evidence import of_trades
from levycore.market.recognise.layouts import format_header
from levycore.market.recognise.rows import read_rows, without_padding
from levycore.market.recognise.securities import two_securities
from levycore.market.recognise.symbols import BY_FILE_NAME, NAMESAKE, Match, Matcher
from levycore.market.recognise.vendors import SYNTHETIC_MARK, VENDOR_CODES

OTHER_SYMBOLS = "of another symbol"

# Told the bytes that are read, and those of all files.
Progress = Callable[[int, int], None]


@dataclass
class Extract:
    """What a file, or all of a symbol's files, gave for that symbol."""

    buffers: list[RowBuffer] = field(default_factory=list)
    skipped: list[SkippedFile] = field(default_factory=list)
    other_symbols: set[str] = field(default_factory=set)
    # Names that differ from the symbol only in case, and that a table shows to be other securities.
    namesakes: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


Outcome = dict[str, Extract] | DataError


def _require_symbols(chunk: RawTable) -> None:
    # Spreadsheets leave the symbol out under a merged cell; those rows would vanish unseen.
    unlabelled = without_padding(chunk.keep(chunk.symbol_index == -2))
    if unlabelled.rows.size:
        problem = "so the row belongs to no symbol. Fill in the symbol on every row."
        unlabelled.refuse(0, "symbol", problem)


def _closest(source: str, symbol: str, buffers: Mapping[Match, RowBuffer]) -> Match | None:
    """The closest of the ways in which a table spells a symbol, or None if it has none."""
    matches = sorted(match for match in buffers if match.symbol == symbol)
    closest = [match for match in matches if match.rank == matches[0].rank]
    if len(closest) > 1:
        listings = " and ".join(match.listing or symbol for match in closest[:8])
        raise DataError(
            f"{source} has {listings}, and each could be {symbol}. Put one of them in `symbols`."
        )
    return closest[0] if closest else None


class FileScanner:
    """A reader that scans each file once, unless its dates or decimals stay ambiguous.

    Such a file is read again, once the chunks and files like it have been seen.
    """

    def __init__(
        self,
        options: ReadOptions,
        spool: Spool,
        progress: Progress | None,
        frames: Mapping[str, Any],
        margin: int | None,
    ) -> None:
        self.options = options
        self.spool = spool
        self.progress = progress
        self.frames = frames
        self.margin = margin
        self.dialects: defaultdict[tuple[object, ...], dict[str, Dialect]] = defaultdict(dict)
        self.ambiguities: dict[str, AmbiguityError] = {}
        self.bytes_read = self.bytes_in_all = 0

    def _dialect(self, table: Table, scope: SymbolScope) -> Dialect:
        siblings = self.dialects[*table.layout.header, scope.wanted]
        options = self.options
        as_set = Dialect(options.date_order, options.decimal, time_format=options.time_format)
        dialect = siblings.setdefault(table.source, as_set)
        if self.ambiguities.pop(table.source, None):
            for setting in ("date_order", "decimal"):
                answers = {getattr(sibling, setting) for sibling in siblings.values()} - {None}
                if len(answers) == 1:
                    setattr(dialect, setting, answers.pop())
        return dialect

    def _read_table(self, table: Table, scope: SymbolScope, found: dict[str, Extract]) -> None:
        owner = min(scope.own, default=None) if table.layout.key("symbol") in VENDOR_CODES else None
        dialect = self._dialect(table, scope)
        matcher = Matcher(scope.symbols, scope.wanted, owner, wide=bool(table.layout.groups))
        buffers: dict[Match, RowBuffer] = {}
        rows_in_all = 0
        for chunk in table.chunks():
            self._report_progress()
            matches = [Match(symbol, 0) for symbol in scope.own]
            if "symbol" in chunk.columns:
                matches, symbol_index = matcher.matches(chunk)
                chunk = replace(chunk, symbol_index=symbol_index)
                if "" in matcher.seen and (matches or buffers):
                    _require_symbols(chunk)
                rows_in_all += int((symbol_index != -2).sum())
                chunk = chunk.keep(symbol_index >= 0)
            if not matches:
                continue
            try:
                results = list(read_rows(chunk, self.options, dialect, len(matches), self.margin))
            except AmbiguityError as ambiguity:
                self.ambiguities.setdefault(table.source, ambiguity)
                continue
            synthetic = False
            if "origin" in chunk.columns:
                synthetic = SYNTHETIC_MARK in distinct(chunk.columns["origin"])[0]
            for match, (columns, dropped) in zip(matches, results):
                if match not in buffers:
                    buffers[match] = RowBuffer(
                        table.source, chunk.layout, dialect, self.options, self.spool
                    )
                buffers[match].add(columns)
                buffers[match].dropped += dropped
                buffers[match].synthetic |= synthetic
        others = set(matcher.seen) - {"", table.layout.name("symbol")}
        names_of = defaultdict(set)
        namesakes = defaultdict(set)
        for name, seen in matcher.seen.items():
            names_of[seen].add(name)
            if seen and seen.rank == NAMESAKE:
                namesakes[seen.symbol].add(name)
        for symbol in scope.wanted:
            closest = _closest(table.source, symbol, buffers)
            if closest is None:
                found[symbol].other_symbols |= others
                if symbol in scope.own or not others:
                    if others:
                        held = f"the symbols there include {', '.join(sorted(others)[:8])}"
                    else:
                        held = "export it again"
                    message = f"{table.source} has no rows of data for {symbol}: {held}."
                    found[symbol].skipped.append(
                        SkippedFile(table.source, message, harmless=not others)
                    )
                continue
            buffer = buffers[closest]
            buffer.names = names_of[closest]
            found[symbol].namesakes |= namesakes[symbol] - buffer.names
            if closest.rank == BY_FILE_NAME:
                found[symbol].warnings.append(
                    f"{table.source} is read for its name, though its rows are of "
                    f"{closest.listing}. If that is another stock, rename the file."
                )
            if "symbol" in table.layout.positions:
                buffer.dropped[OTHER_SYMBOLS] = rows_in_all - buffer.size - buffer.dropped.total()
            if buffer.size >= FEW_ROWS and table.source not in self.ambiguities:
                buffer.close()
            found[symbol].buffers.append(buffer)

    def _tables(self, path: str, scope: SymbolScope) -> Opened:
        if path in self.frames:
            table = columnar_table(path, None, self.frames[path], self.options)
            yield scope, of_trades(table, self.options)
            return
        with Path(path).open("rb") as self.file:
            require_size(path, Path(path).stat().st_size, self.options.max_input_gb)
            yield from tables(path, self.file, scope, self.options)

    def _report_progress(self) -> None:
        if self.progress and not self.file.closed:
            self.progress(self.bytes_read + self.file.tell(), self.bytes_in_all)

    def _read_file(self, path: str, scope: SymbolScope) -> dict[str, Extract]:
        found = {symbol: Extract() for symbol in scope.wanted}
        sources = []
        with reporting_damage(path), closing(self._tables(path, scope)) as opened:
            for part, table in opened:
                if isinstance(table, Table) and (part.own or table.layout.names_symbols):
                    sources.append(table.source)
                    self._read_table(table, part, found)
                    continue
                if isinstance(table, Table):
                    header = format_header(table.layout.header)
                    message = f"{table.source} names no symbol, and its header is {header}."
                    table = SkippedFile(table.source, message)
                for symbol in part.wanted:
                    concerned = table.may_hold_others or symbol in part.own
                    harmless = table.harmless or not concerned
                    found[symbol].skipped.append(table._replace(harmless=harmless))
        for source in filter(self.ambiguities.__contains__, sources):
            raise self.ambiguities[source]
        return found

    def explained(self, conflict: ConflictError, scopes: Mapping[str, SymbolScope]) -> DataError:
        """The conflict, or a refusal that names the column which shows two securities.

        Only the columns that are needed are read, so the table is opened again to look at its
        others.
        """
        for path in filter(conflict.source.startswith, scopes):
            with suppress(DataError), closing(self._tables(path, scopes[path])) as opened:
                for _, table in opened:
                    if isinstance(table, Table) and table.source == conflict.source:
                        return two_securities(table, conflict) or conflict
        return conflict

    def read(self, scopes: Mapping[str, SymbolScope]) -> dict[str, Outcome]:
        """Each file's rows for each symbol, or its refusal: one bad file does not stop the rest."""
        outcomes: dict[str, Outcome] = {}
        paths: Sequence[str] = list(scopes)
        for _ in range(2):
            sizes = [Path(path).stat().st_size if Path(path).exists() else 0 for path in paths]
            self.bytes_in_all += sum(sizes)
            for path, size in zip(paths, sizes):
                try:
                    outcomes[path] = self._read_file(path, scopes[path])
                except DataError as refusal:
                    outcomes[path] = refusal
                self.bytes_read += size
            paths = [path for path in paths if isinstance(outcomes[path], AmbiguityError)]
        return outcomes
