"""Bars on the clock's hours, whose first one of a day is short."""

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.forecast.history import history_of, slots_of
from levycore.forecast.horizon import with_next_bar
from support.market import make_bars, on_the_hours, write

FINE = make_bars("2024-02-26", "2024-03-22", 30)
HOURLY = on_the_hours(FINE)
DAYS = 20


def read(frame, folder, minutes=60, **settings):
    return lc.read_bars(write(folder, A=frame), "A", minutes, **settings)


def interactive_brokers(frame):
    close = frame["price"]
    prices = {"open": close, "high": close + 1, "low": close - 1, "close": close}
    return pd.DataFrame(
        {"date": frame["time"].dt.tz_convert("UTC"), **prices, "volume": 9e5, "average": close}
    ).assign(barCount=frame["trades"])


FORMS = {
    "plain": HOURLY,
    "eight columns": interactive_brokers(HOURLY),
    "bare stamps": HOURLY.assign(time=HOURLY["time"].dt.tz_localize(None)),
    "newest first": HOURLY[::-1],
    "end stamps": HOURLY.assign(time=HOURLY["time"].dt.floor("h") + pd.Timedelta("1h")).rename(
        columns={"time": "end_time"}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_short_bar_is_kept_counted_and_has_its_length(form, tmp_path, whole_or_in_pieces):
    bars = read(FORMS[form], tmp_path)
    assert bars.trades.index.tolist() == HOURLY["time"].tolist()
    assert (
        bars.trades["A"].tolist() == HOURLY["trades"].tolist()
        and bars.returns["A"].count() == 7 * DAYS - 1
    )
    assert (390 * bars.length).round().tolist() == (
        [30] + [60] * 6
    ) * DAYS and bars.step == 60 / 390
    assert bars.overnight.tolist() == ([True] + [False] * 6) * DAYS
    assert bars.cleaning.set_index("reason")["count"]["short first bar, as in the file"] == DAYS
    assert bars[7:9].length.tolist() == pytest.approx([30 / 390, 60 / 390])


def test_longer_bars_follow_the_short_one(tmp_path):
    bars = read(HOURLY, tmp_path, 120)
    assert (
        bars.minute[:4].tolist() == [0, 30, 150, 270]
        and bars.trades["A"].sum() == FINE["trades"].sum()
    )


@pytest.mark.parametrize(
    ("hours", "winter", "summer"), [(2, [0, 90, 210], [0, 30, 150, 270]), (4, [0, 90], [0, 150])]
)
def test_a_grid_on_the_hours_of_utc_moves_with_the_clock_change(hours, winter, summer, tmp_path):
    bars = read(on_the_hours(FINE, hours), tmp_path, 60 * hours)
    assert bars.minute["2024-03-08":"2024-03-11"].tolist() == winter + summer


def test_a_lunch_break_has_its_own_short_bar(tmp_path):
    bars = read(
        on_the_hours(make_bars("2024-03-04", "2024-03-15", 30, "XTKS")), tmp_path, calendar="XTKS"
    )
    assert bars.trades.index[:5].strftime("%H:%M").tolist() == [
        "09:00",
        "10:00",
        "12:30",
        "13:00",
        "14:00",
    ]
    assert (bars.length[:5] / bars.step).round(9).tolist() == [1, 1, 0.5, 1, 1]


def test_a_missing_first_bar_or_day_is_a_hole(tmp_path):
    with pytest.warns(lc.DataWarning, match="missing"):
        bars = read(HOURLY.drop([7, *range(21, 28)]), tmp_path)
    assert len(bars) == 7 * DAYS - 8 and bars.returns["A"].isna().sum() == 3


def test_a_first_bar_that_may_hold_earlier_trading_is_refused_with_a_remedy(tmp_path):
    with pytest.raises(
        ValueError, match="straddle the open at 09:30.*regular hours alone.*stamp it 09:30"
    ):
        read(HOURLY.assign(time=HOURLY["time"].dt.floor("h")), tmp_path)


def test_symbols_on_different_grids_share_no_bar(tmp_path):
    with pytest.raises(ValueError, match="no bar in common.*first bar of a day has 30 minutes"):
        lc.read_bars(write(tmp_path, A=HOURLY, B=FINE), ["A", "B"], 60)


def test_forecasts_give_the_short_bar_its_own_slot_and_know_what_follows_it(tmp_path):
    bars = read(HOURLY, tmp_path)
    whole = history_of(bars)
    assert slots_of(whole).tolist() == list(range(7)) * DAYS
    for end in range(70, 79):
        known = with_next_bar(history_of(bars[:end]))
        for name in ("time", "minute", "after_closure"):
            assert np.array_equal(getattr(known, name), getattr(whole, name)[: end + 1]), name
