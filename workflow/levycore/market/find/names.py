"""What the name of a file, an archive's member or a sheet says about its content."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import PurePosixPath
from typing import NamedTuple

READ_ENDINGS = (
    *(".csv", ".tsv", ".txt", ".itxt", ".json", ".jsonl", ".ndjson", ".xlsx", ".dta"),
    *(".parquet", ".parq", ".pq", ".feather", ".arrow", ".gz", ".bz2", ".xz", ".zst", ".zip"),
)
NOT_DATA = r"\.(png|jpe?g|gif|svg|pdf|md|html?|docx?|py|r|ipynb|log|checksum|md5|sha256|ya?ml)$"
# Endings that are not read, but often hold rows.
LIKELY_DATA = (".dat", ".data", ".psv", ".tab", ".asc", ".prn")
SHARED_NAME = re.compile(
    r"(?i:(?<![a-z])(combined|merged)|^(taq|wrds|query|trades|ticks|data)\.)"
    r"|(?<![A-Za-z])[Aa]ll(?![a-z])|^[\d/_-]*\d{4}-?\d\d-?\d\d\."
)
# BRK does not own the share class BRK_B.csv, but 7203 owns 7203.T.csv, whose letter is an exchange.
SHARE_CLASS = r"[._\- ][abcuw](?![a-z0-9])"
TICKER = r"([A-Z]{1,10}([._-][A-Z]{1,5})?|[0-9]{4,6}(\.[A-Z]+)?)"


class UnsupportedFormat(NamedTuple):
    """A file format that is not read.

    `magic` matches its first bytes, once they are decompressed.
    """

    name: str
    extensions: str
    magic: bytes
    remedy: str


UNSUPPORTED_FORMATS = [
    UnsupportedFormat(
        "an R file",
        "rds|rda|rdata",
        rb"RD[XA]\d\n|X\n\0\0\0",
        "In R, export it with data.table::fwrite.",
    ),
    UnsupportedFormat(
        "a SAS file",
        "sas7bdat|xpt",
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*",
        "In SAS, use PROC EXPORT DBMS=CSV.",
    ),
    UnsupportedFormat(
        "a Databento DBN file",
        "dbn",
        rb"DBN[\1-\7]",
        "Export it with: dbn FILE --csv --map-symbols",
    ),
    UnsupportedFormat(
        "an old or protected Excel file",
        "xls",
        rb"\xd0\xcf\x11\xe0",
        "Save it as xlsx or CSV, without a password.",
    ),
    UnsupportedFormat(
        "a 7z, rar or tar archive",
        "7z|rar|tar|tgz",
        rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar",
        "Unpack it first.",
    ),
    UnsupportedFormat(
        "an HDF5 or MATLAB file",
        "h5|hdf5?|mat",
        rb"\x89HDF|MATLAB \d",
        "Export it as CSV or Parquet.",
    ),
    UnsupportedFormat(
        "an Arrow stream or an old Feather file",
        "arrows",
        rb"FEA1|\xff{4}",
        "Export it as Parquet.",
    ),
    UnsupportedFormat(
        "a Python pickle", "pkl|pickle", rb"\x80[\2-\5]", "In pandas, export it with to_parquet."
    ),
    UnsupportedFormat(
        "a Sierra Chart data file",
        "scid",
        rb"SCID",
        "In Sierra Chart, export the intraday data to a text file.",
    ),
]


def slug(symbol: str) -> str:
    """The symbol as it is written in the names of files."""
    return re.sub(r"[^A-Za-z0-9._-]", "-", symbol).strip("-.")


def is_plainly_cased(name: str) -> bool:
    """Whether a name is in lower case, in capitals or capitalised, as people type a symbol.

    TpC is not, and is another security than TPC.
    """
    return name in (name.lower(), name.upper(), name.capitalize())


def file_name(source: str) -> str:
    return re.split(r"[/\\]", source)[-1]


def may_be_data(name: str) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in PurePosixPath(name).parts)
    return not hidden and not re.search(NOT_DATA, name, re.IGNORECASE)


def why_unsupported(name: str, start: bytes = b"") -> str | None:
    """What to tell the user, if a file's name or its first bytes show a format that is not read."""
    for kind in UNSUPPORTED_FORMATS:
        named = re.search(rf"\.({kind.extensions})(\.(gz|bz2|xz|zst))?$", name, re.IGNORECASE)
        if re.match(kind.magic, start, re.DOTALL) if start else named:
            return f"is {kind.name}, which is not read. {kind.remedy}"
    return None


def _why_skipped(name: str) -> str | None:
    unsupported = why_unsupported(name)
    if unsupported:
        return unsupported
    if PurePosixPath(name).suffix.lower() not in ("", *READ_ENDINGS):
        return "has an ending that is not read. If it holds rows as text, rename it to end in .csv."
    return None


@cache
def _pattern(symbol: str, after: str = f"(?!{SHARE_CLASS})") -> re.Pattern[str]:
    pieces = re.findall(r"[A-Za-z0-9]+", symbol)
    longest_gap = max(map(len, re.findall(r"[^A-Za-z0-9]+", symbol)), default=1)
    body = rf"[._\-: =&$#%+!]{{0,{longest_gap}}}".join(re.escape(piece) for piece in pieces)
    # Short symbols are also words and share classes, so they count only first, after a date, or as
    # two capitals.
    before = r"(?<![a-z0-9])" if len(symbol) > 2 else r"(?:^|(?<=[/=])|(?<=\d[._\- ]))"
    if len(symbol) == 2:
        before = rf"(?:{before}|(?<![a-z0-9])(?=(?-i:[A-Z]{{2}})))"
    return re.compile(rf"{before}{body}(?![a-z0-9]){after}", re.IGNORECASE)


def owners(name: str, symbols: Sequence[str]) -> list[str]:
    """The symbols that a name points to: the longest, and the best spelt."""
    while name.lower().endswith(READ_ENDINGS):
        name = name[: name.rindex(".")]
    searches = {symbol: _pattern(symbol).search(name) for symbol in symbols}
    matches = {symbol: match for symbol, match in searches.items() if match}

    def rank(symbol: str) -> tuple[int, bool, bool]:
        written = matches[symbol][0]
        return len(written), written.lower() == slug(symbol).lower(), written == slug(symbol)

    def beaten(symbol: str) -> bool:
        start, end = matches[symbol].span()
        overlapping = (other for other, m in matches.items() if m.start() < end and start < m.end())
        return any(rank(other) > rank(symbol) for other in overlapping)

    return [symbol for symbol in matches if not beaten(symbol)]


def _shape(name: str, symbol: str) -> str:
    """A pattern for the names that the same export would give to other symbols and dates."""
    parts = (re.sub(r"\d+", r"\\d+", re.escape(part)) for part in _pattern(symbol).split(name))
    return (TICKER if symbol in name or not name.islower() else TICKER.lower()).join(parts)


def _without_namesakes(names: list[str], symbol: str) -> list[str]:
    """The names, less those of another security whose symbol differs only in case.

    Beside TPC.csv, TpC.csv is another symbol's, and tpc.csv is not.
    """
    exact = {name.lower() for name in names if slug(symbol) in name}

    def is_namesake(name: str) -> bool:
        written = _pattern(symbol).search(name)
        plain = written and is_plainly_cased(written[0]) and is_plainly_cased(symbol)
        return not plain and slug(symbol) not in name and name.lower() in exact

    return [name for name in names if not is_namesake(name)]


class Found(NamedTuple):
    """The files, archive members or sheets that may hold a symbol.

    `own` are the symbol's alone, and `shared` may hold it among others. `skipped` says why some of
    its own are not read.
    """

    own: list[str]
    shared: list[str]
    skipped: dict[str, str]


class Listing:
    """The names in a folder, an archive or a workbook, sorted by the symbols of the study."""

    def __init__(
        self, names: Sequence[str], symbols: Sequence[str], are_files: bool = True
    ) -> None:
        reasons = {name: _why_skipped(name) for name in names if are_files}
        self.skipped = {name: why for name, why in reasons.items() if why}
        self.owned: dict[str, list[str]] = {symbol: [] for symbol in symbols}
        self.unowned = []
        self.of_several = set()
        for name in names:
            named = owners(name, symbols)
            if len(named) == 1:
                self.owned[named[0]].append(name)
            else:
                self.unowned.append(name)
            if len(named) > 1 or SHARED_NAME.search(name):
                self.of_several.add(name)
        self.owned = {symbol: _without_namesakes(own, symbol) for symbol, own in self.owned.items()}
        shapes = {_shape(name, symbol) for symbol, own in self.owned.items() for name in own}
        any_shape = "|".join(shapes)
        # Beside the symbols' own files, those of symbols outside the study are too many to open.
        shaped_alike = {name for name in self.unowned if re.fullmatch(any_shape, name)}
        self.of_outsiders = shaped_alike - self.of_several

    def of(self, symbol: str) -> Found:
        own = [name for name in self.owned[symbol] if name not in self.skipped]
        skipped = {name: self.skipped[name] for name in self.owned[symbol] if name in self.skipped}
        shared = []
        for name in self.unowned:
            if name in self.skipped:
                has_data_ending = name.lower().endswith(READ_ENDINGS + LIKELY_DATA)
                if not own and (why_unsupported(name) or has_data_ending):
                    skipped[name] = self.skipped[name]
            elif own and name not in self.of_several and _pattern(symbol, SHARE_CLASS).search(name):
                skipped[name] = (
                    f"is taken for another share class. If it holds {symbol}, rename it."
                )
            elif not own or name not in self.of_outsiders:
                shared.append(name)
        return Found(own, shared, skipped)
