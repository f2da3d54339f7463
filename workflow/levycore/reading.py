"""The study's reader and cleaning, as one call."""

import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

from levycore.extras import require_extra
from levycore.market.bars.frames import Bars, side_by_side
from levycore.market.find.names import Found
from levycore.market.options import (
    CleanOptions,
    DataError,
    DataWarning,
    ReadOptions,
    Selection,
    check_market,
)
from levycore.settings import checked, options_from, rules_of

if TYPE_CHECKING:
    import pandas as pd


def _frames(
    data: Any, symbols: list[str], minutes: int
) -> tuple[dict[str, dict[int, Found]], dict[str, Any]]:
    """A user's frames by the names that messages give them, and which of them hold each symbol."""
    import pandas as pd

    if isinstance(data, pd.DataFrame):
        found = Found(["the frame"], [], {}) if len(symbols) == 1 else Found([], ["the frame"], {})
        return {symbol: {minutes: found} for symbol in symbols}, {"the frame": data}
    if not isinstance(data, Mapping):
        raise TypeError(
            f"data must be a path, a pandas DataFrame or a dict of them, not {type(data).__name__}"
        )
    names = {symbol: f"the frame of {symbol}" for symbol in symbols}
    for symbol in symbols:
        if not isinstance(data.get(symbol), pd.DataFrame):
            raise DataError(
                f"the dict has no pandas DataFrame for {symbol}. Its keys are {list(data)[:8]}."
            )
    files = {symbol: {minutes: Found([name], [], {})} for symbol, name in names.items()}
    frames = {name: data[symbol] for symbol, name in names.items()}
    return files, frames


def read_bars(
    data: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]",
    symbols: str | Sequence[str],
    bar_minutes: int,
    **settings: Any,
) -> Bars:
    """Read trades or bars into clean bars in regular hours, as the study does.

    Needs the `data` extra.

    Args:
        data: A folder, one file, or a pattern with {symbol} and perhaps {minutes}. Or a DataFrame,
            long or wide, with its stamps in a column or the index, or a dict with one for each
            symbol. Frames are left unchanged.
        symbols: One symbol, or several. The frames have the bars that all of them have, and
            `Bars.partial` has the rest.
        bar_minutes: The length of a bar, in whole minutes. 1440 gives one bar for each trading day.
        **settings: The study's settings for reading and cleaning, such as `calendar`, `hours`,
            `start`, `timezone` and `venues`. With `clock="volume"`, volume takes the place of the
            number of trades. `clock="none"` reads prices alone, such as a frame with a column of
            closes for each symbol. They serve `fit_forecast`, `backtest` and `fit_returns`.

    Returns:
        The `Bars`, with the account of cleaning. Each of their warnings is also issued as a
        `DataWarning`.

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
    path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
    listed = [symbols] if isinstance(symbols, str) else list(symbols)
    given = {
        "data": path,
        "symbols": [str(name) if isinstance(name, Integral) else name for name in listed],
        "bar_minutes": [bar_minutes],
        **settings,
    }
    chosen = checked(given, rules, remedy)
    check_market(chosen)
    names = chosen["symbols"]
    [minutes] = chosen["bar_minutes"]
    if path is None:
        files, frames = _frames(data, names, minutes)
    else:
        files = find_files(path, names, [minutes])
        frames = {}
    read_options = options_from(chosen, ReadOptions)
    series = {}
    for symbol, rows in read_symbols(files, names, read_options, frames=frames):
        if isinstance(rows, DataError):
            raise rows
        series[symbol] = clean(rows[minutes], minutes, options_from(chosen, CleanOptions))
    bars = side_by_side({symbol: series[symbol] for symbol in names}, minutes)
    for warning in bars.warnings:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return bars
