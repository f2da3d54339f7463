"""Which files hold a symbol. Only names are looked at, so that planning a run stays quick."""

import glob
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from levycore.market.find.names import SHARE_CLASS, Found, Listing, may_be_data, owners, slug
from levycore.market.options import DataError


def _joined(symbol: str, glue: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", glue, symbol)


def _filled(pattern: str, fields: dict[str, str]) -> list[str]:
    """The files that match a pattern once its `fields` are filled in.

    A `*` does not carry on the word or number beside it, as GOOG* would into GOOGL.
    """
    parts = [part for part in re.split(r"(\*|\{symbol\}|\{minutes\})", pattern) if part]
    wildcard = strict = ""
    for before, part, after in zip(["", *parts], parts, [*parts[1:], ""]):
        text = fields.get(part, part)
        wildcard += "*" if part == "*" else glob.escape(text)
        first, last = ("[0-9]" if letter.isdigit() else "[a-z]" for letter in (text[0], text[-1]))
        if part in fields and before == "*":
            strict += f"(?<!{first})"
        strict += ".*" if part == "*" else re.escape(text)
        if part in fields and after == "*":
            strict += f"(?!{last})(?!{SHARE_CLASS})"
    names = sorted(glob.glob(wildcard))  # noqa: PTH207
    return [name for name in names if re.fullmatch(strict, name, re.IGNORECASE | re.DOTALL)]


def _from_pattern(pattern: str, symbol: str, symbols: Sequence[str], minutes: int) -> list[str]:
    """A symbol's files, under the first of its spellings that matches any.

    Those of a longer symbol, as BTC-EUR is to BTC, are left out.
    """
    bare = _joined(symbol, "").lower()
    longer = [other for other in symbols if len(other) > len(symbol)]
    longer = [other for other in longer if bare in _joined(other, "").lower()]
    taken = {path for other in longer for path in _from_pattern(pattern, other, [], minutes)}
    spellings = [symbol, slug(symbol), *(_joined(symbol, glue) for glue in ("_", "-", ""))]
    for spelling in [*spellings, *(spelling.lower() for spelling in spellings)]:
        found = _filled(pattern, {"{symbol}": spelling, "{minutes}": str(minutes)})
        own = [path for path in found if path not in taken]
        if own:
            return own
    return []


def _by_pattern(pattern: str, symbol: str, symbols: Sequence[str], minutes: int) -> Found:
    found = _from_pattern(pattern, symbol, symbols, minutes)
    if found:
        return Found(found, [], {})
    name = pattern.replace("{minutes}", str(minutes)).replace("{symbol}", slug(symbol))
    wanted = Path(name).absolute()
    raise DataError(
        f"there is no file {wanted} for the symbol {symbol}. Check `data`, `symbols` and "
        "`bar_minutes`."
    )


def _below(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """The files and broken links below a folder. Links to folders are followed, each once."""
    visited.add(folder.resolve())
    # Links come last, so that a folder is met under its own name first.
    for path in sorted(folder.glob("*"), key=lambda path: (path.is_symlink(), path)):
        if path.is_dir():
            if not path.name.startswith(".") and path.resolve() not in visited:
                yield from _below(path, visited)
        elif path.is_file() or path.is_symlink():
            yield path


def _in_folder(folder: Path, listing: Listing, symbol: str) -> Found:
    own, shared, skipped = listing.of(symbol)
    skipped = {str(folder / name): why for name, why in skipped.items()}
    if not own and not shared:
        for path, why in skipped.items():
            raise DataError(f"{path} {why}")
        raise DataError(
            f"{folder} has no file for the symbol {symbol}. Add {slug(symbol)}.csv, or take "
            f"{symbol} out of `symbols`."
        )
    own_paths = [str(folder / name) for name in own]
    shared_paths = [str(folder / name) for name in shared]
    return Found(own_paths, shared_paths, skipped)


def find_files(
    data: str, symbols: Sequence[str], bar_minutes: Sequence[int]
) -> dict[str, dict[int, Found]]:
    """The files of each symbol, for each bar size."""
    location = Path(data).expanduser()
    if "{symbol}" in data:
        pattern = str(location)
        files_of = {}
        for symbol in symbols:
            files_of[symbol] = {m: _by_pattern(pattern, symbol, symbols, m) for m in bar_minutes}
        return files_of
    if not location.exists():
        raise DataError(
            f"`data` is {data!r}, and {location.absolute()} does not exist. "
            "Give a folder, a file, or a pattern with {symbol}."
        )
    if location.is_file():
        named = owners(location.name, symbols)
        paths = [str(location)]
        found = {s: Found(paths, [], {}) if named == [s] else Found([], paths, {}) for s in symbols}
    else:
        names = (path.relative_to(location).as_posix() for path in _below(location, set()))
        kept = list(filter(may_be_data, names))
        listing = Listing(kept, symbols)
        broken = (name for name in kept if not (location / name).exists())
        why = "is a link to a file that does not exist. Restore or remove it."
        listing.skipped |= dict.fromkeys(broken, why)
        found = {symbol: _in_folder(location, listing, symbol) for symbol in symbols}
    return {symbol: dict.fromkeys(bar_minutes, files) for symbol, files in found.items()}
