"""Highs and lows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import levycore as lc
from support.market import as_taq, make_bars, make_trades, write


def with_ranges(frame, seed=0):
    up, down = np.random.default_rng(seed).integers(0, 200, (2, len(frame))) / 100
    return frame.assign(high=(frame["price"] + up).round(2), low=(frame["price"] - down).round(2))


BARS = with_ranges(make_bars())
TRADES = make_trades(make_bars(activity=100, end="2024-03-08"))
TRADES["price"] = (
    TRADES["price"] + np.random.default_rng(1).integers(-30, 30, len(TRADES)) / 100
).round(2)


def assert_ranges(bars, frame, high="high", low="low", symbol="A"):
    span = "30min" if bars.bar_minutes == 30 else "D"
    assert_array_equal(bars.highs[symbol], frame.resample(span, on="time")[high].max().dropna())
    assert_array_equal(bars.lows[symbol], frame.resample(span, on="time")[low].min().dropna())
    assert bars.highs.index.equals(bars.prices.index)


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [30, 1440])
def test_from_finer_bars_and_from_trades(minutes, tmp_path, whole_or_in_pieces):
    assert_ranges(lc.read_bars(BARS, "A", minutes), BARS)
    downloads = write(tmp_path, A_1=TRADES[:5000], A_2=TRADES[3000:][::-1])
    assert_ranges(lc.read_bars(downloads, "A", minutes), TRADES, "price", "price")


def test_only_where_the_input_has_them():
    closes = BARS.drop(columns=["high", "low"])
    assert lc.read_bars(closes, "A", 30)[:5].highs is None
    bars = lc.read_bars({"A": BARS, "B": closes.drop(range(6))}, ["A", "B"], 30)
    assert_ranges(bars, BARS[6:])
    assert bars.lows["B"].isna().all()
    assert bars[3:9].highs.equals(bars.highs[3:9])


def test_in_a_wide_table():
    other = with_ranges(make_bars(seed=2), 1)
    wide = pd.concat({"A": BARS.set_index("time"), "B": other.set_index("time")}, axis=1)
    assert_ranges(lc.read_bars(wide, ["A", "B"], 30), other, symbol="B")


def test_of_overlapping_downloads_the_one_that_has_them_serves(tmp_path):
    data = write(tmp_path, A_1=BARS.drop(columns=["high", "low"]), A_2=BARS[78:300], A_3=BARS[240:])
    bars = lc.read_bars(data, "A", 30)
    assert bars.highs[:13].isna().all().item()
    assert_ranges(bars[13:], BARS[78:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("high", None),
        ("high", "#VALUE!"),
        ("high", 1000),
        ("high", 120_000),
        ("high", np.inf),
        ("low", 0),
        ("low", -5),
    ],
)
def test_a_bad_one_is_left_empty_and_counted(column, cell, tmp_path):
    frame = BARS.astype({column: object})
    frame.loc[200, column] = cell
    bars, whole = lc.read_bars(write(tmp_path, A=frame), "A", 30), lc.read_bars(BARS, "A", 30)
    assert bars.prices.equals(whole.prices)
    for ranges, expected in ((bars.highs, whole.highs), (bars.lows, whole.lows)):
        assert ranges.equals(expected.drop(expected.index[33]).reindex(expected.index))
    assert bars.cleaning.set_index("unit")["count"]["ranges"] == 1


def test_a_row_without_trades_sets_no_range():
    frame = BARS.copy()
    frame.loc[200, ["trades", "high", "low"]] = 0, 0, 0
    assert_ranges(lc.read_bars(frame, "A", 30), BARS.drop(200))


@pytest.mark.filterwarnings("ignore::levycore.DataWarning")
@pytest.mark.parametrize("factor", [1.1, 0.9])
@pytest.mark.parametrize("place", ["the close", "inside a minute"])
def test_a_stray_print_is_neither_high_nor_low(place, factor, whole_or_in_pieces):
    last = TRADES.index[
        TRADES["time"] < TRADES["time"][0].replace(hour=12, minute=0, second=0, microsecond=0)
    ][-1]
    row = last if place == "the close" else last - 5
    frame = TRADES.assign(price=TRADES["price"] * np.where(TRADES.index == row, factor, 1))
    assert_ranges(lc.read_bars(frame, "A", 30), TRADES.drop(row), "price", "price")


def test_a_finer_bar_with_a_stray_close_sets_no_range():
    frame = BARS.copy()
    frame.loc[200, ["price", "high"]] *= 1.2
    assert_ranges(lc.read_bars(frame, "A", 30), BARS.drop(200))


def test_a_spike_of_many_trades_is_kept():
    frame = TRADES.copy()
    frame.loc[3000:3004, "price"] *= [1.03, 1.048, 1.05, 1.04, 1.02]
    assert_ranges(lc.read_bars(frame, "A", 30), frame, "price", "price")


def test_a_trade_that_may_not_set_a_price_sets_no_range():
    first_of_a_bar = ~TRADES["time"].dt.floor("30min").duplicated()
    taq = as_taq(TRADES, "A", condition=np.where(first_of_a_bar, "W", ""))
    assert_ranges(lc.read_bars(taq, "A", 30), TRADES[~first_of_a_bar], "price", "price")


def test_real_ranges(real_data):
    frame = pd.read_csv(real_data / "full-bars/us-10min/PEP.csv.gz")
    frame["time"] = pd.to_datetime(frame["time"], utc=True)
    bars = lc.read_bars(real_data / "full-bars/us-10min", "PEP", 30)
    expected = (
        frame.resample("30min", on="time").agg({"high": "max", "low": "min"}).loc[bars.prices.index]
    )
    assert_array_equal(np.column_stack([bars.highs, bars.lows]), expected)
