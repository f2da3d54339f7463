"""The warnings of many symbols, as few lines."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from levycore.market.bars.series import SymbolBars

# Downloads are often a day or two apart. This many trading days are more than that.
ENDS_EARLY = 5
MANY_SYMBOLS = 3
SYMBOLS_NAMED = 12
# What differs between warnings of one kind: anything in brackets, and words with a digit or a
# file's ending.
DETAILS = re.compile(r"\([^)]*\)|\S*(\d|\.\w)\S*")


def early_ends(series: Mapping[str, SymbolBars]) -> dict[str, str]:
    """A warning for each symbol that ends well before the latest one."""
    latest = max(series, key=lambda symbol: series[symbol].day[-1])
    days = np.unique(series[latest].day)
    warnings = {}
    for symbol, bars in series.items():
        if np.sum(days > bars.day[-1]) >= ENDS_EARLY:
            warnings[symbol] = (
                f"its bars end on {bars.last_day}, and those of {latest} on "
                f"{series[latest].last_day}, so a joint fit or backtest of it ends early too. "
                "Export the same days, leave the symbol out, or set `end`."
            )
    return warnings


def _kind(symbol: str, warning: str) -> str:
    without_symbol = re.sub(rf"(?<!\w){re.escape(symbol)}(?!\w)", "", DETAILS.sub("", warning))
    return " ".join(re.findall(r"\w+", without_symbol))


def as_lines(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """From each warning with its symbol.

    A kind of warning that many symbols have is one line that counts them.
    """
    by_kind = defaultdict(list)
    for symbol, warning in dict.fromkeys(warnings):
        by_kind[_kind(symbol, warning)].append((symbol, warning))
    lines = []
    for alike in by_kind.values():
        symbols = list(dict.fromkeys(symbol for symbol, _ in alike))
        if len(symbols) < MANY_SYMBOLS:
            lines += [f"{symbol}: {warning}" for symbol, warning in alike]
            continue
        first, example = alike[0]
        named = ", ".join(symbols[:SYMBOLS_NAMED]) + (", …" if len(symbols) > SYMBOLS_NAMED else "")
        whose = "" if all(warning == example for _, warning in alike) else f", such as {first}"
        lines.append(f"{len(symbols)} symbols ({named}){whose}: {example}")
    return lines
