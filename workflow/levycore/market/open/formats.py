"""From a file to the tables in it. Formats are told apart by their content."""

import errno
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import IO, NamedTuple

import pyarrow as pa

from levycore.market.find.names import Listing, file_name, may_be_data, why_unsupported
from levycore.market.open import cells, columnar
from levycore.market.open.containers import decompressed, first_bytes, limited, seekable
from levycore.market.open.delimited import read_delimited
from levycore.market.open.text import text_blocks
from levycore.market.options import DataError, HoldsQuotes, MayHoldRows, NotATable, ReadOptions
from levycore.market.raw import Table
from levycore.market.recognise.evidence import of_trades
from levycore.market.recognise.vendors import COMPANIONS

DEEPEST_ARCHIVE = 3
DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    pa.ArrowException,
)


@dataclass(frozen=True)
class SymbolScope:
    """The symbols that a file is read for.

    `own` is the symbol that its name gives, and `shared` are those that a symbol column could show.
    """

    symbols: Sequence[str]
    own: frozenset[str]
    shared: frozenset[str] = frozenset()
    # Whether this very file is named for the symbol, and not only an archive around it.
    direct: bool = True

    @property
    def wanted(self) -> frozenset[str]:
        return self.own | self.shared


class SkippedFile(NamedTuple):
    """A file that gave no table. It is `harmless` if it is known to hold no trades."""

    source: str
    message: str
    harmless: bool = False
    # Whether it may hold a symbol that it is not named for.
    may_hold_others: bool = False


Opened = Generator[tuple[SymbolScope, Table | SkippedFile], None, None]


@contextmanager
def reporting_damage(path: str) -> Iterator[None]:
    """Turn the errors of reading a damaged file into a `DataError` that names it.

    It goes around all of the reading, since damage may show only near the end.
    """
    try:
        yield
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        if "encrypted" in str(error):
            remedy = "Pack it again without a password"
        else:
            remedy = "Download or export it again"
        raise DataError(f"{path} cannot be read ({error}). {remedy}.") from error


def _parts(
    source: str, names: list[str], scope: SymbolScope, are_files: bool
) -> Iterator[tuple[str, SymbolScope, SkippedFile | None]]:
    """The members or sheets that may hold a wanted symbol, each with its own scope."""
    listing = Listing(names, scope.symbols, are_files)
    found = {symbol: listing.of(symbol) for symbol in scope.wanted}
    own = {name: symbol for symbol, files in found.items() for name in files.own}
    for name in names:
        passed_over = frozenset(symbol for symbol, files in found.items() if name in files.skipped)
        if name in listing.skipped and name in listing.unowned:
            passed_over |= scope.own
        for symbol in passed_over:
            why = found[symbol].skipped.get(name) or listing.skipped[name]
            part = SymbolScope(scope.symbols, frozenset([symbol]), direct=False)
            yield name, part, SkippedFile(name, f"{source}, {name} {why}")
        if name in own:
            yield name, SymbolScope(scope.symbols, frozenset([own[name]])), None
        elif name in listing.unowned and not passed_over:
            shared = frozenset(symbol for symbol in scope.shared if name in found[symbol].shared)
            if scope.own or shared:
                yield name, replace(scope, shared=shared, direct=False), None


def _workbook(source: str, stream: IO[bytes], scope: SymbolScope, options: ReadOptions) -> Opened:
    sheets = cells.sheets(source, stream)
    for title, part, skipped in _parts(source, list(sheets), scope, are_files=False):
        sheet = f"{source}, sheet {title}"
        try:
            if skipped:
                yield part, skipped
            else:
                yield part, of_trades(cells.table_of_rows(sheet, sheets[title], options), options)
        except NotATable as error:
            may_hold_others = isinstance(error, MayHoldRows)
            yield (
                replace(part, direct=False),
                SkippedFile(sheet, str(error), may_hold_others=may_hold_others),
            )


def _archive(
    source: str, stream: IO[bytes], scope: SymbolScope, options: ReadOptions, depth: int
) -> Opened:
    with zipfile.ZipFile(stream) as archive:
        files = (name for name in archive.namelist() if not name.endswith("/"))
        names = sorted(filter(may_be_data, files))
        if "xl/workbook.xml" in names:
            yield from _workbook(source, stream, scope, options)
            return
        for name, part, skipped in _parts(source, names, scope, are_files=True):
            member = f"{source}, {name}"
            if skipped:
                yield part, skipped._replace(source=member)
            else:
                with archive.open(name) as content:
                    counted = limited(member, content, options.max_input_gb)
                    yield from tables(member, counted, part, options, depth + 1)


def _text_table(source: str, stream: io.BufferedReader, options: ReadOptions) -> Table | None:
    blocks = text_blocks(source, stream, options.encoding)
    first = next(blocks, b"")
    if re.search(rb"[\1-\10]", first[:1000]):
        raise NotATable(
            f"{source} is not text, nor in a format that is read. Export it as CSV or Parquet."
        )
    if re.match(rb'\s*(\[\s*[{\[\]]|\{\s*")', first[:1000]):
        return cells.json_table(source, chain([first], blocks), options)
    return read_delimited(source, first, blocks, options) if first.strip() else None


def tables(
    source: str, stream: io.BufferedReader, scope: SymbolScope, options: ReadOptions, depth: int = 0
) -> Opened:
    """Each table in a stream, which must be read before the next one is asked for."""
    if depth > DEEPEST_ARCHIVE:
        raise DataError(
            f"{source}: archives are nested too deeply. Unpack it, and point `data` at the files."
        )
    start = first_bytes(stream)
    name = file_name(source)
    companions = (what for pattern, what in COMPANIONS.items() if re.search(pattern, name))
    companion = next(companions, None)
    typed = next((pattern for pattern in columnar.FORMATS if re.match(pattern, start)), None)
    try:
        if companion:
            yield scope, SkippedFile(source, f"{source} is {companion}.", harmless=True)
        elif unsupported := why_unsupported(source) or why_unsupported(source, start):
            raise MayHoldRows(f"{source} {unsupported}")
        elif inner := decompressed(source, stream, options.max_input_gb):
            yield from tables(source, inner, scope, options, depth + 1)
        elif start.startswith(b"PK\x03\x04"):
            with seekable(stream) as file:
                yield from _archive(source, file, scope, options, depth)
        elif typed:
            with seekable(stream) as file:
                typed_table = columnar.columnar_table(source, typed, file, options)
                yield scope, of_trades(typed_table, options)
        else:
            table = _text_table(source, stream, options)
            empty = SkippedFile(
                source, f"{source} has no rows of data. Export it again.", harmless=True
            )
            yield scope, of_trades(table, options) if table else empty
    except NotATable as error:
        # A folder or an archive may also hold notes and lists, and a symbol's quotes beside its
        # trades.
        if scope.own and scope.direct and not isinstance(error, HoldsQuotes):
            raise
        yield scope, SkippedFile(source, str(error), may_hold_others=isinstance(error, MayHoldRows))
