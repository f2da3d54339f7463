"""Data that does not fit the calendar, the zone or the hours that it is read with."""

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from support.market import make_bars, make_days, on_the_hours

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["XBOM", "XLON", "XTSE", "XETR"])
def test_another_exchanges_days(calendar):
    days = make_days("2024-01-02", "2024-12-20", calendar)
    with pytest.warns(lc.DataWarning, match="days that XNAS does not have.*`calendar`") as caught:
        lc.read_bars(days, "A", 1440)
    assert len(caught) == 1 and len(lc.read_bars(days, "A", 1440, calendar=calendar)) == len(days)


def test_another_exchanges_days_in_bars_with_the_same_hours():
    with pytest.warns(
        lc.DataWarning, match=r"on 2 days that XNAS does not have \(the first is 2024-05-27\)"
    ):
        lc.read_bars(make_bars("2024-05-01", "2024-06-28", 30, "XTSE"), "A", 30)


def test_a_rare_special_session_is_no_other_calendar():
    days = make_days("2021-01-04", "2024-06-28")
    special = days[:3].assign(date=pd.to_datetime(["2021-11-06", "2022-11-05", "2023-11-04"]))
    assert len(lc.read_bars(pd.concat([days, special]), "A", 1440)) == len(days)


def test_an_exchange_without_a_calendar_is_pointed_to_its_neighbours():
    with pytest.raises(ValueError, match="XNSE.*Use XBOM"):
        lc.read_bars(make_days(), "A", 1440, calendar="XNSE")


def currency(minutes, start="2024-04-08"):
    wall = pd.date_range(start, "2024-05-11", freq=f"{minutes}min", inclusive="left")
    times = (wall[wall.day_of_week < 5] - pd.Timedelta("7h")).tz_localize("America/New_York")
    trades = np.random.default_rng(1).integers(500, 2000, times.size)
    return pd.DataFrame({"time": times, "price": 1.1, "trades": trades})


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("zone", ["Europe/Athens", "America/New_York"])
def test_a_brokers_wall_times_in_epochs(zone, minutes):
    true = currency(minutes)
    frame = true.assign(
        time=true["time"].dt.tz_convert(zone).dt.tz_localize(None).dt.as_unit("s").astype("int64")
    )
    with pytest.raises(ValueError, match=f"set `timezone`, such as {zone}"):
        lc.read_bars(frame, "A", minutes, calendar="FX")
    assert lc.read_bars(
        frame, "A", minutes, calendar="FX", timezone=zone
    ).trades.index.tolist() == list(true["time"])


@pytest.mark.parametrize("clock", ["London", "New York and 7 hours"])
def test_a_zone_that_shifts_only_some_weeks_is_warned_of(clock):
    frame, settings = currency(60, "2024-01-08"), {"calendar": "FX"}
    wall = frame["time"].dt.tz_convert("Europe/London").dt.tz_localize(None)
    if clock != "London":
        wall = frame["time"].dt.tz_localize(None) + pd.Timedelta("7h")
        settings["timezone"] = "Europe/Athens"
    with pytest.warns(lc.DataWarning, match="busy hours lie in the weekend.*`timezone`"):
        lc.read_bars(
            frame.assign(time=wall.dt.tz_localize("UTC")), "A", 60, bar_label="start", **settings
        )


def test_one_weekend_shows_wall_times():
    frame = currency(60)[60:170]
    frame["time"] = frame["time"].dt.tz_convert("Europe/Athens").dt.strftime("%Y-%m-%dT%H:%MZ")
    with pytest.raises(ValueError, match="such as Europe/Athens"):
        lc.read_bars(frame, "A", 60, calendar="FX")


@pytest.mark.parametrize("late", [0, 60])
def test_true_epochs_of_a_currency_are_believed(late):
    true = currency(60)
    frame = true.assign(time=true["time"].dt.as_unit("s").astype("int64") + 60 * late)
    assert lc.read_bars(frame, "A", 60, calendar="FX").trades.index.tolist() == list(true["time"])


HOURLY = on_the_hours(make_bars("2024-01-02", "2024-01-31", 30))


@pytest.mark.parametrize(("first", "last"), [(10, 16), (10, 15), (14, 16)])
@pytest.mark.parametrize("zone", [None, "UTC", "America/New_York"])
def test_hours_within_the_exchanges_do_not_cast_doubt_on_the_stamps(first, last, zone):
    frame = (
        HOURLY.assign(time=HOURLY["time"].dt.tz_convert(zone).dt.tz_localize(None))
        if zone
        else HOURLY
    )
    bars = lc.read_bars(frame, "A", 60, hours=f"{first}:00-{last}:00")
    assert (
        bars.trades["A"].tolist()
        == HOURLY["trades"][HOURLY["time"].dt.hour.between(first, last - 1)].tolist()
    )


@pytest.mark.parametrize("row", [70, 71, 73, 76])
def test_a_stamp_off_the_grid_is_blamed_and_no_other(row):
    frame = HOURLY.assign(
        time=HOURLY["time"].mask(HOURLY.index == row, HOURLY["time"] + pd.Timedelta("5min"))
    )
    with pytest.raises(
        ValueError, match=f"row {row + 1}: .*off the grid of the file's 60-minute bars"
    ):
        lc.read_bars(frame, "A", 60)


def test_hourly_bars_that_run_through_a_lunch_break():
    frame = on_the_hours(make_bars("2024-03-04", "2024-03-15", 30, "XTKS"))
    frame["time"] = frame["time"].dt.floor("h")
    with pytest.raises(ValueError, match="through the break that ends at 12:30.*`hours`"):
        lc.read_bars(frame, "A", 60, calendar="XTKS", bar_label="start")
    assert len(lc.read_bars(frame, "A", 60, calendar="XTKS", hours="09:00-15:00")) == len(frame)
