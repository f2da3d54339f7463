"""One pass through each file, for all the symbols that it may hold."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from levycore.market.bars.tally import FEW_ROWS, Shelf, Tally
from levycore.market.open.columnar import columnar_table
from levycore.market.open.containers import require_size
from levycore.market.open.formats import Claim, Opened, Unread, naming_damage, tables
from levycore.market.options import Clash, DataError, Doubt, ReadOptions
from levycore.market.raw import RawTable, Spelling, Table, distinct
from levycore.market.recognise.evidence import of_trades
from levycore.market.recognise.layouts import shown
from levycore.market.recognise.rows import read_rows, without_padding
from levycore.market.recognise.securities import two_securities
from levycore.market.recognise.symbols import BY_FILE_NAME, NAMESAKE, Match, Matcher
from levycore.market.recognise.vendors import SYNTHETIC_MARK, VENDOR_CODES

OTHER_SYMBOLS = "of another symbol"
SETTLED_BY_CELLS = ("date_order", "decimal")

# Told the bytes that are read, and those of all files.
Progress = Callable[[int, int], None]


@dataclass
class Gathered:
    """What a file, or all of a symbol's files, gave for that symbol."""

    tallies: list[Tally] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    other_symbols: set[str] = field(default_factory=set)
    # Names that differ from the symbol only in case, and that a table shows to be other securities.
    namesakes: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


Outcome = dict[str, Gathered] | DataError


def _require_symbols(piece: RawTable) -> None:
    # Spreadsheets leave the symbol out under a merged cell; those rows would vanish unseen.
    unlabelled = without_padding(piece.keep(piece.holder == -2))
    if unlabelled.rows.size:
        problem = "so the row belongs to no symbol. Fill in the symbol on every row."
        unlabelled.refuse(0, "symbol", problem)


def _closest(source: str, symbol: str, tallies: Mapping[Match, Tally]) -> Match | None:
    """The closest of the ways in which a table spells a symbol, or None if it has none."""
    matches = sorted(match for match in tallies if match.symbol == symbol)
    closest = [match for match in matches if match.rank == matches[0].rank]
    if len(closest) > 1:
        listings = " and ".join(match.listing or symbol for match in closest[:8])
        raise DataError(
            f"{source} has {listings}, and each could be {symbol}. Put one of them in `symbols`."
        )
    return closest[0] if closest else None


class Passes:
    """A reader that scans each file once, unless its dates or decimals stay ambiguous.

    Such a file is read again, once the pieces and files like it have been seen.
    """

    def __init__(
        self,
        options: ReadOptions,
        shelf: Shelf,
        progress: Progress | None,
        frames: Mapping[str, Any],
        margin: int | None,
    ) -> None:
        self.options = options
        self.shelf = shelf
        self.progress = progress
        self.frames = frames
        self.margin = margin
        self.spellings: defaultdict[tuple[object, ...], dict[str, Spelling]] = defaultdict(dict)
        self.doubts: dict[str, Doubt] = {}
        self.bytes_read = self.bytes_in_all = 0

    def _spelling(self, table: Table, claim: Claim) -> Spelling:
        siblings = self.spellings[*table.layout.header, claim.wanted]
        options = self.options
        as_set = Spelling(options.date_order, options.decimal, time_format=options.time_format)
        spelling = siblings.setdefault(table.source, as_set)
        if self.doubts.pop(table.source, None):
            for setting in SETTLED_BY_CELLS:
                answers = {getattr(sibling, setting) for sibling in siblings.values()} - {None}
                if len(answers) == 1:
                    setattr(spelling, setting, answers.pop())
        return spelling

    def _read_table(self, table: Table, claim: Claim, found: dict[str, Gathered]) -> None:
        owner = min(claim.own, default=None) if table.layout.key("symbol") in VENDOR_CODES else None
        spelling = self._spelling(table, claim)
        matcher = Matcher(claim.symbols, claim.wanted, owner, wide=bool(table.layout.groups))
        tallies: dict[Match, Tally] = {}
        rows_in_all = 0
        for piece in table.pieces():
            self._passed()
            matches = [Match(symbol, 0) for symbol in claim.own]
            if "symbol" in piece.columns:
                matches, holder = matcher.matches(piece)
                piece = replace(piece, holder=holder)
                if "" in matcher.seen and (matches or tallies):
                    _require_symbols(piece)
                rows_in_all += int((holder != -2).sum())
                piece = piece.keep(holder >= 0)
            if not matches:
                continue
            try:
                results = list(read_rows(piece, self.options, spelling, len(matches), self.margin))
            except Doubt as doubt:
                self.doubts.setdefault(table.source, doubt)
                continue
            synthetic = False
            if "origin" in piece.columns:
                synthetic = SYNTHETIC_MARK in distinct(piece.columns["origin"])[0]
            for match, (columns, dropped) in zip(matches, results):
                if match not in tallies:
                    tallies[match] = Tally(
                        table.source, piece.layout, spelling, self.options, self.shelf
                    )
                tallies[match].add(columns)
                tallies[match].dropped += dropped
                tallies[match].synthetic |= synthetic
        others = set(matcher.seen) - {"", table.layout.name("symbol")}
        names_of = defaultdict(set)
        namesakes = defaultdict(set)
        for name, seen in matcher.seen.items():
            names_of[seen].add(name)
            if seen and seen.rank == NAMESAKE:
                namesakes[seen.symbol].add(name)
        for symbol in claim.wanted:
            closest = _closest(table.source, symbol, tallies)
            if closest is None:
                found[symbol].other_symbols |= others
                if symbol in claim.own or not others:
                    if others:
                        held = f"the symbols there include {', '.join(sorted(others)[:8])}"
                    else:
                        held = "export it again"
                    message = f"{table.source} has no rows of data for {symbol}: {held}."
                    found[symbol].unread.append(Unread(table.source, message, harmless=not others))
                continue
            tally = tallies[closest]
            tally.names = names_of[closest]
            found[symbol].namesakes |= namesakes[symbol] - tally.names
            if closest.rank == BY_FILE_NAME:
                found[symbol].warnings.append(
                    f"{table.source} is read for its name, though its rows are of "
                    f"{closest.listing}. If that is another stock, rename the file."
                )
            if "symbol" in table.layout.positions:
                tally.dropped[OTHER_SYMBOLS] = rows_in_all - tally.size - tally.dropped.total()
            if tally.size >= FEW_ROWS and table.source not in self.doubts:
                tally.close()
            found[symbol].tallies.append(tally)

    def _tables(self, path: str, claim: Claim) -> Opened:
        if path in self.frames:
            table = columnar_table(path, None, self.frames[path], self.options)
            yield claim, of_trades(table, self.options)
            return
        with Path(path).open("rb") as self.file:
            require_size(path, Path(path).stat().st_size, self.options.max_input_gb)
            yield from tables(path, self.file, claim, self.options)

    def _passed(self) -> None:
        if self.progress and not self.file.closed:
            self.progress(self.bytes_read + self.file.tell(), self.bytes_in_all)

    def _read_file(self, path: str, claim: Claim) -> dict[str, Gathered]:
        found = {symbol: Gathered() for symbol in claim.wanted}
        sources = []
        with naming_damage(path), closing(self._tables(path, claim)) as opened:
            for part, table in opened:
                if isinstance(table, Table) and (part.own or table.layout.names_symbols):
                    sources.append(table.source)
                    self._read_table(table, part, found)
                    continue
                if isinstance(table, Table):
                    header = shown(table.layout.header)
                    message = f"{table.source} names no symbol, and its header is {header}."
                    table = Unread(table.source, message)
                for symbol in part.wanted:
                    concerned = table.of_any or symbol in part.own
                    harmless = table.harmless or not concerned
                    found[symbol].unread.append(table._replace(harmless=harmless))
        for source in filter(self.doubts.__contains__, sources):
            raise self.doubts[source]
        return found

    def explained(self, clash: Clash, claims: Mapping[str, Claim]) -> DataError:
        """The conflict, or a refusal that names the column which shows two securities.

        Only the columns that are needed are read, so the table is opened again to look at its
        others.
        """
        for path in filter(clash.source.startswith, claims):
            with suppress(DataError), closing(self._tables(path, claims[path])) as opened:
                for _, table in opened:
                    if isinstance(table, Table) and table.source == clash.source:
                        return two_securities(table, clash) or clash
        return clash

    def read(self, claims: Mapping[str, Claim]) -> dict[str, Outcome]:
        """Each file's rows for each symbol, or its refusal: one bad file does not stop the rest."""
        outcomes: dict[str, Outcome] = {}
        paths: Sequence[str] = list(claims)
        for _ in range(2):
            sizes = [Path(path).stat().st_size if Path(path).exists() else 0 for path in paths]
            self.bytes_in_all += sum(sizes)
            for path, size in zip(paths, sizes):
                try:
                    outcomes[path] = self._read_file(path, claims[path])
                except DataError as refusal:
                    outcomes[path] = refusal
                self.bytes_read += size
            paths = [path for path in paths if isinstance(outcomes[path], Doubt)]
        return outcomes
