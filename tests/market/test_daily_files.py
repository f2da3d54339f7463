"""Daily bars under any stamp, in one file or in one for each day."""

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from support.market import make_days, reasons, write

pytestmark = pytest.mark.filterwarnings("error")

# Over a change of the clocks, a holiday and a half day.
DAYS = make_days("2024-10-21", "2024-12-06")
NEW_YORK = "America/New_York"


def at(hours, zone=NEW_YORK, days=DAYS):
    return (days["date"] + pd.to_timedelta(hours, "h")).dt.tz_localize(zone)


def assert_days(bars, days=DAYS, symbol="A"):
    assert bars.day.tolist() == days["date"].tolist()
    assert bars.trades[symbol].tolist() == days["trades"].tolist()
    assert bars.returns[symbol].count() == len(days) - 1


STAMPS = {
    "the evening before": at(-3),
    "the evening before, from a Wednesday on": at(np.where(DAYS.index < 12, 0, -3)),
    "the end of late trading": at(20),
    "the close, which is early on a half day": at(np.where(DAYS["date"] == "2024-11-29", 13, 16)),
    "the last second": at(24) - pd.Timedelta("1s"),
    "the morning after": at(30),
    "any hour": at(np.random.default_rng(1).uniform(0, 24, len(DAYS))).dt.floor("s"),
    "midnight in Berlin": at(0, "Europe/Berlin"),
    "midnight in UTC, on New York's clock": at(0, "UTC").dt.tz_convert(NEW_YORK),
}


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("form", ["zoned", "bare"])
def test_a_stamp_belongs_to_its_day_whatever_its_hour(stamps, form):
    times = STAMPS[stamps] if form == "zoned" else STAMPS[stamps].dt.tz_localize(None)
    assert_days(lc.read_bars(DAYS.assign(date=times), "A", 1440))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("calendar", "zone"), [("XBOM", "Asia/Kolkata"), ("XTKS", "Asia/Tokyo"), ("XPAR", "CET")]
)
def test_local_midnights_that_were_saved_as_bare_times_in_utc(calendar, zone):
    days = make_days(calendar=calendar)
    frame = days.assign(date=at(0, zone, days).dt.tz_convert(None))
    for settings in ({}, {"timezone": "UTC"}):
        assert_days(lc.read_bars(frame, "A", 1440, calendar=calendar, **settings), days)


@pytest.mark.parametrize("stamps", ["dates", "the evening before", "the file's name alone"])
@pytest.mark.parametrize("clock", ["trades", "volume"])
def test_one_file_for_each_day(stamps, clock, tmp_path):
    rows = DAYS.assign(name=DAYS["date"].dt.strftime("%Y-%m-%d")).rename(columns={"trades": clock})
    if stamps == "the evening before":
        rows["date"] = at(-3).dt.as_unit("ms").astype("int64")
    if stamps == "the file's name alone":
        rows = rows.drop(columns="date")
    market = pd.concat([rows.assign(symbol=symbol) for symbol in "ABC"])
    files = {name: day.drop(columns="name") for name, day in market.groupby("name")}
    bars = lc.read_bars(write(tmp_path, **files), ["A", "C"], 1440, clock=clock)
    assert_days(bars, symbol="C")
    assert bars.highs["A"].tolist() == DAYS["high"].tolist() and len(bars.inputs) == 2 * len(DAYS)


@pytest.mark.parametrize(
    "new", [DAYS[-1:], DAYS[-1:].assign(date=at(16), note="new"), DAYS[-2:].assign(date=at(16))]
)
def test_a_new_row_beside_a_history(new, tmp_path):
    assert_days(lc.read_bars(write(tmp_path, A=DAYS[:-1], A_new=new), "A", 1440))


@pytest.mark.parametrize(
    ("shift", "words"), [(-1, "Sunday to Thursday, a day early"), (1, "Saturday, a day late")]
)
def test_plain_dates_are_never_moved(shift, words):
    with pytest.raises(ValueError, match=words):
        lc.read_bars(DAYS.assign(date=DAYS["date"] + pd.Timedelta(days=shift)), "A", 1440)


@pytest.mark.parametrize("date", ["2024-11-09", "2024-12-08"])
def test_a_row_on_a_closed_day_is_counted_under_its_own_date(date):
    bars = lc.read_bars(pd.concat([DAYS, DAYS[:1].assign(date=pd.Timestamp(date))]), "A", 1440)
    assert_days(bars)
    assert bars.cleaning.set_index("reason")["first"]["the calendar has no such day"].startswith(
        date
    )


def test_weekends_that_a_vendor_filled_in():
    filled = DAYS.set_index("date").asfreq("D").fillna({"trades": 0}).ffill()
    assert_days(lc.read_bars(filled, "A", 1440))


def test_a_sundays_stub_is_part_of_its_monday_in_fx():
    days = make_days("2024-01-07", "2024-02-04", "24/7").query("date.dt.day_of_week != 5")
    monday_on = days[:-1].groupby(
        days["date"] + pd.to_timedelta(1 * (days["date"].dt.day_of_week == 6), "D")
    )
    expected = monday_on.agg({"close": "last", "high": "max", "trades": "sum"}).reset_index()
    bars = lc.read_bars(days, "A", 1440, calendar="FX")
    assert_days(bars, expected)
    assert bars.prices["A"].tolist() == expected["close"].tolist()
    assert bars.highs["A"].tolist() == expected["high"].tolist()
    assert reasons(bars)["the calendar has no such day"] == 1


@pytest.mark.parametrize("hours", [-7, 17])
def test_a_currencys_day_under_its_start_or_its_end(hours):
    days = make_days(calendar="24/5")
    assert_days(
        lc.read_bars(days.assign(date=at(hours, days=days)), "A", 1440, calendar="FX"), days
    )


def test_dates_before_1970(tmp_path):
    days = make_days("1969-12-01", "1970-01-30", "24/5")
    for form in ("%Y%m%d", "%m/%d/%Y"):
        data = write(tmp_path, A=days.assign(date=days["date"].dt.strftime(form)))
        assert_days(lc.read_bars(data, "A", 1440, calendar="24/5"), days)


@pytest.mark.parametrize("price", [-12.37, 0, None])
def test_a_day_without_trades_needs_no_price(price):
    frame = DAYS.copy()
    frame.loc[9, ["close", "trades"]] = price, 0
    bars = lc.read_bars(frame, "A", 1440)
    assert bars.day.tolist() == DAYS["date"].drop(9).tolist() and reasons(bars)["no price"] == 1


def test_massives_evening_stamps_need_no_weekend(monkeypatch):
    monkeypatch.setattr("levycore.market.place.live.now", lambda: pd.Timestamp("2027-01-04").value)
    days = make_days("2026-12-15", "2026-12-18")
    frame = days.assign(date=at(-3, days=days))
    assert_days(lc.read_bars(frame, "A", 1440), days)
    assert_days(
        lc.read_bars(frame.assign(close=[*days["close"][:3], 0]), "A", 1440, end="2026-12-17"),
        days[:3],
    )


@pytest.mark.parametrize("zone", [None, NEW_YORK])
def test_other_stamps_at_that_hour_keep_their_day(zone):
    days = make_days("2026-11-16", "2026-12-18")
    assert_days(lc.read_bars(days.assign(date=at(21, zone, days)), "A", 1440), days)


def test_periods_in_a_parquet_file(tmp_path):
    DAYS.set_index("date").to_period("D").to_parquet(tmp_path / "A.parquet")
    assert_days(lc.read_bars(tmp_path, "A", 1440))


HEADERS = {
    "Massive's whole market": {"date": "t", "close": "c", "trades": "v", "symbol": "T"},
    "Alpha Vantage": {"close": "4. close", "trades": "5. volume"},
    "money before the coin": {"money": "Volume USD", "trades": "Volume BTC"},
    "Nasdaq.com": {"close": "Close/Last", "trades": "Volume"},
}


@pytest.mark.parametrize("vendor", HEADERS)
def test_other_headers(vendor):
    frame = DAYS.assign(symbol="A", money=7)[["symbol", "date", "money", "close", "trades"]]
    assert_days(lc.read_bars(frame.rename(columns=HEADERS[vendor]), "A", 1440, clock="volume"))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (DAYS.assign(volume=0, tick_volume=5), "every volume in volume is 0.*such as TICKVOLUME"),
        (DAYS.assign(close=np.nan, volume=np.nan), "no price on any row of A"),
        (DAYS[:1].drop(columns="date").assign(symbol="A", volume=5), "put that in its name"),
    ],
)
def test_refusals_name_what_would_work(frame, message):
    with pytest.raises(ValueError, match=message):
        lc.read_bars(frame, "A", 1440, clock="volume")
