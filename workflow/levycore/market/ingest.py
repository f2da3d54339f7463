"""One symbol's rows from all of its files, in order and without repeats."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from levycore.market.containers import unpack
from levycore.market.discovery import owners, slug
from levycore.market.formats import read_tables
from levycore.market.options import DataError, NotATable, ReadOptions
from levycore.market.raw import RawTable
from levycore.market.rows import Piece, read_piece, rows_of_symbol
from levycore.market.sessions import sessions_around
from levycore.market.stamps import MINUTE

# A table this short, such as a thin stock's day, may not show how wide its bars are.
FEW_ROWS = 20


def _tables(
    path: Path, named: bool, symbol: str, symbols: tuple[str, ...], options: ReadOptions
) -> Iterator[tuple[RawTable, bool]]:
    """Each table that may hold the symbol, and whether a name vouches for it."""
    vouched = named

    def select(names: list[str]) -> list[str]:
        nonlocal vouched
        own = [name for name in names if owners(name, symbols) == (symbol,)]
        vouched = vouched or bool(own)
        return own or [name for name in names if len(owners(name, symbols)) != 1]

    for source, data in unpack(path, options.max_input_gb, select):
        for table in read_tables(source, data, options, select):
            yield table, vouched


def read_symbol(
    paths: Sequence[Path], named: bool, symbol: str, symbols: Sequence[str], options: ReadOptions
) -> list[Piece]:
    """Read a symbol's files. Unless they are `named` for it, only a symbol column can show its rows."""
    pieces, others, unreadable, small = [], set(), [], []
    largest: dict[tuple[str, ...], Piece] = {}

    def add(table: RawTable, rows_of_others: int, sibling: Piece | None) -> None:
        if piece := read_piece(table, options, sibling):
            pieces.append(replace(piece, rows_of_others=rows_of_others))
            header = tuple(table.layout.header)
            largest[header] = max(largest.get(header, piece), piece, key=lambda p: len(p.frame))

    for path in paths:
        try:
            for table, vouched in _tables(path, named, symbol, tuple(symbols), options):
                before = table.rows.size
                if "symbol" in table.columns:
                    table, found = rows_of_symbol(table, symbol)
                    others.update(found)
                elif not vouched:
                    continue
                if table.rows.size < FEW_ROWS:
                    small.append((table, before - table.rows.size))
                else:
                    add(table, before - table.rows.size, None)
        except NotATable as error:
            # A folder of shared files may also hold notes and lists.
            if named or len(paths) == 1:
                raise
            unreadable.append(f" Also, {error}")
    for table, rows_of_others in sorted(small, key=lambda entry: -entry[0].rows.size):
        add(table, rows_of_others, largest.get(tuple(table.layout.header)))
    if not pieces and named and not others:
        raise DataError(f"{paths[0]} has no rows of data. Export it again, or take {symbol} out of `symbols`.")
    if not pieces:
        where = ", ".join(map(str, paths[:3])) + (", …" if len(paths) > 3 else "")
        held = f" The symbols there include {', '.join(sorted(others)[:8])}." if others else ""
        raise DataError(
            f"found no rows for the symbol {symbol} in {where}.{held} Correct `symbols`, name its file "
            f"{slug(symbol)}.csv, or give the file a symbol column (`symbol_column`).{''.join(unreadable[:1])}"
        )
    return pieces


def _merge_bars(pieces: Sequence[Piece], calendar: str) -> pd.DataFrame:
    times = pieces[0].frame["time"].to_numpy()
    if len(pieces) == 1 and np.all(times[1:] > times[:-1]):
        return pieces[0].frame.drop(columns="row")
    frame = pd.concat([piece.frame.assign(piece=k) for k, piece in enumerate(pieces)], ignore_index=True)
    if not frame["time"].is_monotonic_increasing:
        frame = frame.sort_values("time", kind="stable", ignore_index=True)
    repeated = np.diff(frame["time"], prepend=-1) == 0
    prices, trades = frame["price"].to_numpy(), frame["trades"].to_numpy()
    later = np.flatnonzero(repeated)
    conflicts = later[
        ~np.isclose(prices[later], prices[later - 1], rtol=1e-7, atol=0) | (trades[later] != trades[later - 1])
    ]
    if conflicts.size:
        first, second = (
            f"{pieces[frame['piece'][i]].source}, row {frame['row'][i]} (price "
            f"{prices[i]:.10g}, {trades[i]:.0f} trades)"
            for i in (conflicts[0] - 1, conflicts[0])
        )
        time = frame["time"][conflicts[0]]
        when = sessions_around(calendar, time, time).show(time)
        raise DataError(f"{first} and {second} differ for the bar at {when}. Remove the stale row or download.")
    return frame.loc[~repeated, ["time", "price", "trades"]]


def _count_ticks(pieces: Sequence[Piece]) -> tuple[pd.DataFrame, int]:
    """Ticks as one-minute rows, and how many were repeats.

    Equal ticks within one download are separate trades. Only those that recur in another file, or
    after the time has jumped back, are repeats.
    """
    runs = []
    for piece in pieces:
        gaps = np.diff(piece.frame["time"])
        frame = piece.frame[::-1] if np.sum(gaps < 0) > np.sum(gaps > 0) else piece.frame
        restarts = np.flatnonzero(np.diff(frame["time"]) < 0) + 1
        edges = [0, *(restarts if restarts.size * 50 < len(frame) else []), len(frame)]
        runs += [frame.iloc[start:stop] for start, stop in pairwise(edges)]
    ticks = pd.concat([run.assign(run=k) for k, run in enumerate(runs)], ignore_index=True)
    total = len(ticks)
    if not ticks["time"].is_monotonic_increasing or len(runs) > 1:
        ticks["occurrence"] = ticks.groupby(["run", "time", "price"], sort=False).cumcount()
        ticks = ticks.drop_duplicates(["time", "price", "occurrence"]).sort_values("time", kind="stable")
    minutes = ticks.groupby(ticks["time"] // MINUTE * MINUTE).agg(price=("price", "last"), trades=("trades", "sum"))
    return minutes.reset_index(), total - len(ticks)


def rows_for_bars(pieces: Sequence[Piece], minutes: int, calendar: str) -> pd.DataFrame:
    """The rows that bars of this size are made from: time, price, trades, width and from_ticks."""
    usable = [piece for piece in pieces if minutes * MINUTE % (piece.width or MINUTE) == 0]
    if not usable:
        finest = min(pieces, key=lambda piece: piece.width)
        size = finest.width / MINUTE
        fault = "are coarser than" if size > minutes else "do not divide"
        raise DataError(
            f"{finest.source} has {size:g}-minute bars, which {fault} the {minutes} minutes in `bar_minutes`. "
            f"Set `bar_minutes` to multiples of {size:g}, or export finer bars."
        )
    frames, repeats = [], 0
    for width in sorted({piece.width for piece in usable}, reverse=True):
        group = [piece for piece in usable if piece.width == width]
        if width:
            frame = _merge_bars(group, calendar)
            repeats += sum(len(piece.frame) for piece in group) - len(frame)
        else:
            frame, repeated_ticks = _count_ticks(group)
            repeats += repeated_ticks
        frames.append(frame.assign(width=width or MINUTE, from_ticks=not width))
    rows = frames[0] if len(frames) == 1 else _one_width_a_day(frames, calendar)
    rows.attrs = {
        "synthetic": any(piece.synthetic for piece in usable),
        "rows_of_others": sum(piece.rows_of_others for piece in usable),
        "repeats": repeats,
        "superseded": sum(map(len, frames)) - len(rows),
        "sources": [
            {
                "file": p.source,
                "rows": len(p.frame),
                "read_as": p.reading,
                "used": any(p is q for q in usable),
            }
            for p in pieces
        ],
    }
    return rows


def _one_width_a_day(frames: Sequence[pd.DataFrame], calendar: str) -> pd.DataFrame:
    """Where files of different bar sizes overlap, each day comes from the one that covers most of it."""
    rows = pd.concat([frame.assign(kind=k) for k, frame in enumerate(frames)], ignore_index=True)
    times = rows["time"].to_numpy()
    sessions = sessions_around(calendar, times.min(), times.max())
    stretch = sessions.nearest(times)
    inside = (times >= sessions.opens[stretch]) & (times < sessions.closes[stretch])
    day = pd.Series(sessions.days[stretch])
    best = (rows["width"] * inside).groupby([day, rows["kind"]]).sum().unstack(fill_value=-1).idxmax(axis=1)
    return rows[rows["kind"] == day.map(best)].drop(columns="kind").sort_values("time", ignore_index=True)
