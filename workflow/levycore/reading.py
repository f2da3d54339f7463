"""The study's reader and cleaning, as one call."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

from levycore.extras import require_extra
from levycore.market.bars.frames import Bars, side_by_side
from levycore.market.options import CleanOptions, DataError, DataWarning, ReadOptions, Selection, check_market
from levycore.settings import checked, options_from, rules_of


def read_bars(data: str | os.PathLike[str], symbols: str | Sequence[str], bar_minutes: int, **settings: Any) -> Bars:
    """Read files of trades or bars into clean bars in regular hours, as the study does. Needs the `data` extra.

    Args:
        data: A folder, one file, or a pattern with {symbol} and perhaps {minutes}.
        symbols: One symbol, or several. Only the bars that all of them have are kept.
        bar_minutes: The length of a bar, in whole minutes.
        **settings: The study's settings for reading and cleaning, such as `calendar`, `start`, `end`, `timezone`
            and `venues`.

    Returns:
        The `Bars`, with the account of cleaning. Each of their warnings is also issued as a `DataWarning`.

    Raises:
        ValueError: A file or a setting cannot be used. The message names the place and the remedy.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30)
        >>> bars.trades.shape
        (832, 2)
    """
    require_extra("data", "read_bars")
    from levycore.market.bars.clean import clean
    from levycore.market.find.files import find_files
    from levycore.market.ingest import read_symbols

    rules = rules_of(CleanOptions, ReadOptions)
    remedy = f" for reading. Those are: {', '.join(sorted(rules))}."
    rules |= rules_of(Selection)
    rules["symbols"]["minItems"] = 1
    given = {"data": os.fspath(data), "symbols": [symbols] if isinstance(symbols, str) else list(symbols)}
    chosen = checked(given | {"bar_minutes": [bar_minutes]} | settings, rules, remedy)
    check_market(chosen)
    names, [minutes] = chosen["symbols"], chosen["bar_minutes"]
    series = {}
    for symbol, rows in read_symbols(
        find_files(chosen["data"], names, [minutes]), names, options_from(chosen, ReadOptions)
    ):
        if isinstance(rows, DataError):
            raise rows
        series[symbol] = clean(rows[minutes], minutes, options_from(chosen, CleanOptions))
    bars = side_by_side(series, minutes)
    for warning in bars.warnings:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return bars
