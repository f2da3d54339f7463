"""Warnings that concern several symbols, in the library and in the study."""

import warnings

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.study.describe import data_warnings, describe_symbols
from support.market import make_days, store_of, write

SYMBOLS = ["A", "SO", "BRK.B", *(f"S{k}" for k in range(17))]
FRAMES = {symbol: make_days("2022-01-03", seed=seed) for seed, symbol in enumerate(SYMBOLS)}


def by_the_library(data, symbols, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        lines = lc.read_bars(data, symbols, 1440, **settings).warnings
    assert [str(warning.message) for warning in caught] == lines
    return lines


def by_the_study(data, symbols):
    return data_warnings(describe_symbols(store_of(data, symbols, [1440]), symbols, [1440]))


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
def test_one_warning_for_many_symbols_is_one_line(wide):
    data = {
        symbol: frame.rename(columns={"trades": "Volume"}).set_index("date")
        for symbol, frame in FRAMES.items()
    }
    [line] = by_the_library(
        pd.concat(data, axis=1) if wide else data, SYMBOLS, trades_column="Volume"
    )
    assert line.startswith("20 symbols (A, SO, BRK.B, S0") and "clock=volume" in line


@pytest.mark.slow
@pytest.mark.parametrize("read", [by_the_library, by_the_study])
def test_warnings_of_one_kind_are_counted_and_others_stay_apart(read, tmp_path):
    frames = dict(FRAMES)
    for k, symbol in enumerate(SYMBOLS[:6]):
        frame = frames[symbol].drop(columns=["high", "low"])
        splits = np.searchsorted([100 + k, 300][: 1 + k % 2], frame.index)
        frames[symbol] = frame.assign(close=frame["close"] / (2 + k) ** splits)
    frames["S9"] = frames["S9"].assign(trades=[*frames["S9"]["trades"][:-1], 3])
    splits, last_bar = read(write(tmp_path, **frames), SYMBOLS)
    assert splits.startswith("6 symbols (A, SO, BRK.B, S0, S1, S2), such as A: the price moves")
    assert last_bar.startswith("S9: the last bar")


@pytest.mark.parametrize("read", [by_the_library, by_the_study])
def test_a_symbol_that_ends_early(read, tmp_path):
    [line] = read(
        write(tmp_path, A=FRAMES["A"], B=FRAMES["SO"][:-24], C=FRAMES["S0"][:-2]), ["A", "B", "C"]
    )
    assert line.startswith("B: its bars end on 2024-05-23, and those of A on 2024-06-28")
