"""Faults before `start` or after `end` are not the run's concern."""

import pandas as pd
import pytest

import levycore as lc
from support.market import make_bars, make_days, make_trades, reasons, write

pytestmark = pytest.mark.filterwarnings("error")

DAYS = make_days()
# From a Wednesday to a Wednesday, so that the days beside the window are trading days.
WINDOW = {"start": "2024-01-31", "end": "2024-05-29"}
INSIDE = DAYS["date"].between(*WINDOW.values())
BESIDE = [INSIDE.idxmax() - 1, INSIDE[::-1].idxmax() + 1]


def with_cells(frame, rows, column, cell):
    return frame.assign(**{column: frame[column].astype(object).mask(frame.index.isin(rows), cell)})


FAULTS = {
    "no counts": with_cells(DAYS, DAYS.index[~INSIDE], "trades", None),
    "a price of 0": with_cells(DAYS, BESIDE, "close", 0),
    "text for a number": with_cells(DAYS, BESIDE, "close", "halted"),
    "rows that disagree": pd.concat([DAYS, DAYS.loc[BESIDE].assign(trades=5)]),
    "weekly rows": pd.concat([make_days("2015-01-02", "2023-12-29")[::5], DAYS]),
    "another market's days": pd.concat([make_days("2020-01-02", "2023-12-29", "24/7"), DAYS]),
    "a split": DAYS.assign(close=DAYS["close"].where(INSIDE, DAYS["close"] * 2)),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("stamps", [None, "UTC", "America/New_York"])
def test_in_daily_rows(fault, stamps, tmp_path):
    frame = FAULTS[fault].assign(date=FAULTS[fault]["date"].dt.tz_localize(stamps))
    bars = lc.read_bars(write(tmp_path, A=frame, B=DAYS), ["A", "B"], 1440, **WINDOW)
    assert (
        list(bars.trades) == ["A", "B"]
        and bars.trades["A"].tolist() == DAYS["trades"][INSIDE].tolist()
    )
    counts = bars.cleaning.set_index(["symbol", "reason"])["count"].sort_index()
    assert counts["A", "outside start and end"] == len(frame) - INSIDE.sum()


def test_an_older_file_without_the_column(tmp_path):
    data = write(tmp_path, A_old=DAYS[:15].drop(columns="trades"), A_new=DAYS[15:])
    assert len(lc.read_bars(data, "A", 1440, trades_column="trades", **WINDOW)) == INSIDE.sum()


def test_in_intraday_bars_and_trades(tmp_path, whole_or_in_pieces):
    fine = make_bars(activity=20)
    expected = lc.read_bars(fine, "A", 30, start="2024-03-08")
    off_the_grid = with_cells(fine, [70], "time", fine["time"][70] + pd.Timedelta("73s"))
    for frame in (off_the_grid, with_cells(make_trades(fine), [900], "price", -1)):
        bars = lc.read_bars(write(tmp_path, A=frame), "A", 30, start="2024-03-08")
        assert bars.trades.equals(expected.trades)
        assert reasons(bars)["outside start and end"] == len(
            frame[frame["time"] < fine["time"][78]]
        )


def test_a_fault_inside_is_the_one_that_is_named():
    with pytest.raises(ValueError, match="row 51: close"):
        lc.read_bars(with_cells(DAYS, [3, 50], "close", 0), "A", 1440, **WINDOW)
    with pytest.raises(ValueError, match="no rows.*`start` and `end`"):
        lc.read_bars(with_cells(DAYS, [3], "close", 0), "A", 1440, start="2025-01-01")


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [(range(20), "2024-01-31.*`start`"), ([123], "2024-06-27.*`end`"), ([50], "`start` and `end`")],
)
def test_a_refusal_names_the_window_that_avoids_it(rows, remedy):
    with pytest.raises(ValueError, match=f"trades is empty.*{remedy}"):
        lc.read_bars(with_cells(DAYS, rows, "trades", None), "A", 1440)
