"""Which of a table's rows belong to which symbol."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from levycore.market.find.names import is_plainly_cased
from levycore.market.raw import Array, RawTable, distinct, distinct_codes

# The rank of a name that is taken for a symbol only because the file is named for that symbol.
BY_FILE_NAME = 9
# The rank of a name in other letter case that may be another security's, as the preferred share TpC
# is beside TPC.
NAMESAKE = 0.5


# An archive has the same thousands of names in each day's file.
@lru_cache(maxsize=2**16)
def _spellings(name: str) -> list[str]:
    """A name's spellings, from the closest to the loosest.

    The last leaves out the exchange of a code such as MSFT.O.
    """
    lower = unicodedata.normalize("NFKC", name).casefold().strip(". \0")
    return [
        lower,
        re.sub(r"[\W_]+", ".", re.sub(r"( \w\w)? (equity|index|curncy)$", "", lower)),
        re.sub(r"[\W_]", "", lower),
        re.sub(r"\.(o|oq|n|l|t|us)$", "", lower),
    ]


def _with_suffix(name: str, suffix: str) -> str:
    return f"{name}.{suffix}" if name and suffix else name


def _share_stamps(table: RawTable, rows: Array, others: Array) -> bool:
    """Whether most of these rows have the stamp of one of the others."""
    roles = [role for role in ("date", "time") if role in table.columns]
    stamps = pd.MultiIndex.from_arrays([distinct(table.columns[role])[1] for role in roles])
    return bool(stamps[rows].isin(stamps[others]).mean() >= 0.5)


class Match(NamedTuple):
    """A symbol that a name in a table matches, and how closely.

    A table may spell a symbol in several ways, and the lowest `rank` wins. `listing` tells
    exchanges apart.
    """

    symbol: str
    rank: float
    listing: str = ""


class Matcher:
    """A matcher of the names in one table with the symbols that are wanted from it.

    Other names may be the `owner`'s.
    """

    def __init__(
        self, symbols: Sequence[str], wanted: Collection[str], owner: str | None, wide: bool
    ) -> None:
        self.symbols = set(symbols)
        self.wanted = wanted
        self.owner = owner
        self.wide = wide
        self.by_spelling: dict[tuple[int, str], str] = {}
        for symbol in symbols:
            for rank, spelling in enumerate(_spellings(symbol)):
                self.by_spelling.setdefault((rank, spelling), symbol)
        self.seen: dict[str, Match | None] = {}

    def _match(self, name: str, has_classes: bool) -> Match | None:
        if name in self.symbols:
            return Match(name, 0) if name in self.wanted else None
        spellings = _spellings(name)
        # Where share classes have a column, the L of AAA.L is no exchange.
        for rank, spelling in enumerate(spellings[:-1] if has_classes else spellings):
            symbol = self.by_spelling.get((rank, spelling))
            if symbol:
                names_an_exchange = re.search(r" \w\w \w+$|\.(O|OQ|N|L|T|US)$", name)
                listing = name if rank in (1, 3) and names_an_exchange else ""
                return Match(symbol, rank, listing) if symbol in self.wanted else None
        return Match(self.owner, BY_FILE_NAME, name) if self.owner and name else None

    def _is_a_namesake(
        self, name: str, symbol: str, table: RawTable, names: list[str], codes: Array
    ) -> bool:
        """Whether a name that differs from the symbol only in case is another security's.

        In lower case or capitals, a name is just untidy, unless it has bars of its own beside the
        symbol's.
        """
        if name == symbol or name.casefold() != symbol.casefold():
            return False
        if self.wide or not (is_plainly_cased(name) and is_plainly_cased(symbol)):
            return True
        cells = np.array(names)[codes]
        return symbol in names and _share_stamps(table, cells == name, cells == symbol)

    def matches(self, table: RawTable) -> tuple[list[Match], Array]:
        """The matches in a chunk, and each row's index among them.

        The index is -1 for another symbol, and -2 for none.
        """
        names, codes = distinct(table.columns["symbol"])
        has_classes = "suffix" in table.columns
        if has_classes:
            suffixes, suffix_codes = distinct_codes(table.columns["suffix"])
            names = [_with_suffix(name, suffix) for name in names for suffix in suffixes]
            codes = codes * len(suffixes) + suffix_codes
        found: dict[Match, int] = {}
        indices = np.full(len(names), -1)
        for code in np.flatnonzero(np.bincount(codes)):
            name = names[code]
            if name not in self.seen:
                match = self._match(name, has_classes)
                if match and self._is_a_namesake(name, match.symbol, table, names, codes):
                    match = Match(match.symbol, NAMESAKE, name)
                self.seen[name] = match
            match = self.seen[name]
            if match:
                indices[code] = found.setdefault(match, len(found))
            elif not name:
                indices[code] = -2
        return list(found), indices[codes]
