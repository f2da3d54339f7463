"""The warnings of many symbols, as few lines."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from levycore.market.bars.series import SymbolBars

# Downloads are often a day or two apart. This many trading days are more than that.
DAYS_APART = 5
MANY_SYMBOLS = 3
SYMBOLS_NAMED = 12
# What differs between warnings of one kind: anything in brackets, and words with a digit or a
# file's ending.
DETAILS = re.compile(r"\([^)]*\)|\S*(\d|\.\w)\S*")


def uneven_ends(series: Mapping[str, SymbolBars]) -> dict[str, list[str]]:
    """Each symbol's warnings that it begins well after the earliest, or ends before the latest."""
    earliest = min(series, key=lambda symbol: series[symbol].day[0])
    latest = max(series, key=lambda symbol: series[symbol].day[-1])
    days = np.unique(np.concatenate([np.unique(bars.day) for bars in series.values()]))
    warnings: dict[str, list[str]] = {symbol: [] for symbol in series}
    for symbol, bars in series.items():
        if np.sum(days < bars.day[0]) >= DAYS_APART:
            warnings[symbol].append(
                f"its bars begin on {bars.first_day}, and those of {earliest} on "
                f"{series[earliest].first_day}, so the bars that it shares begin late too. "
                "Forecasts still read the others' earlier bars. Unless it was listed then, export "
                "the same days."
            )
        if np.sum(days > bars.day[-1]) >= DAYS_APART:
            warnings[symbol].append(
                f"its bars end on {bars.last_day}, and those of {latest} on "
                f"{series[latest].last_day}, so the bars that it shares end early too. Export the "
                "same days, leave the symbol out, or set `end`."
            )
    return warnings


def _kind(symbol: str, warning: str) -> str:
    without_symbol = re.sub(rf"(?<!\w){re.escape(symbol)}(?!\w)", "", DETAILS.sub("", warning))
    return " ".join(re.findall(r"\w+", without_symbol))


def as_lines(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """The lines to show for these pairs of a symbol and a warning.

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
