"""An index may be in any kind of time zone, and results are in the same one."""

import warnings
from dataclasses import replace
from datetime import UTC, timedelta, timezone
from zoneinfo import ZoneInfo

import dateutil.tz
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import levycore as lc
from support.market import on_the_hours
from support.portfolios import stocks

# Hourly bars whose first of each day is short, over a change of the clocks.
FRAMES = {name: on_the_hours(frame) for name, frame in stocks(3, end="2023-03-31").items()}
FRAMES["S1"] = FRAMES["S1"].drop(FRAMES["S1"].index[[100, 350, -1]])
BY_BAR = ("trades", "returns", "prices", "overnight", "day", "minute")
ZONES = {
    "dateutil": lambda: dateutil.tz.gettz("America/New_York"),
    "dateutil's UTC": dateutil.tz.tzutc,
    "dateutil's offset": lambda: dateutil.tz.tzoffset(None, -5 * 3600),
    "zoneinfo": lambda: ZoneInfo("Europe/London"),
    "pytz": lambda: pytest.importorskip("pytz").timezone("America/Chicago"),
    "offset": lambda: timezone(timedelta(hours=1, minutes=30)),
    "named offset": lambda: timezone(timedelta(hours=-5), "winter"),
    "UTC": lambda: UTC,
}


def read(frames):
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        return lc.read_bars(frames, list(frames), 60)


def changed(bars, change):
    return replace(bars, **{name: change(getattr(bars, name)) for name in BY_BAR})


@pytest.fixture(params=ZONES)
def zone(request):
    zone = ZONES[request.param]()
    with warnings.catch_warnings(action="ignore"):
        converted = pd.Timestamp("2023-03-01", tz="UTC").tz_convert(zone)
    if converted.tzinfo is None:
        pytest.skip("pandas 2.2 cannot convert to a zone of dateutil 4")
    return zone


@pytest.fixture(scope="module")
def bars():
    return read(FRAMES)


@pytest.fixture(scope="module")
def fit(bars):
    return lc.fit_forecast(bars)


@pytest.fixture(scope="module")
def test(bars):
    return lc.backtest(bars, refit=100)


@pytest.mark.slow
def test_forecasts_are_the_same_and_in_the_indexs_own_zone(zone, bars, fit, test):
    moved = changed(bars, lambda frame: frame.tz_convert(zone))
    own = moved.trades.index.tz
    assert lc.fit_forecast(moved).params == fit.params

    for rows in (slice(None), slice(351), slice("2023-01-10", "2023-03-20")):
        law = fit.model.law(moved[rows])
        expected = fit.model.law(bars[rows])
        assert (law.time, law.ppf(0.01)) == (expected.time, expected.ppf(0.01))
        assert law.time.tzname() == expected.time.tz_convert(own).tzname()

    assert_frame_equal(
        lc.backtest(moved, refit=100).quantiles, test.quantiles.tz_convert(own), check_exact=True
    )
    assert_array_equal(moved.length, bars.length)
    assert moved.length.index.equals(moved.trades.index)
    assert moved.length.nunique() == 2


@pytest.mark.slow
def test_the_reader_takes_frames_in_any_zone(zone, bars):
    frames = {name: frame.set_index("time").tz_convert(zone) for name, frame in FRAMES.items()}
    assert_frame_equal(read(frames).returns, bars.returns)
    frames = {name: frame.reset_index() for name, frame in frames.items()}
    assert_frame_equal(read(frames).returns, bars.returns)


def test_an_index_without_a_zone_is_refused_with_a_remedy_that_works(bars, fit):
    bare = changed(bars, lambda frame: frame.tz_localize(None))
    for use in (fit.model.law, lc.fit_forecast, lc.backtest, lambda bars: bars.length):
        with pytest.raises(ValueError, match=r"bars.trades has no time zone.*\.tz_localize\("):
            use(bare)
    mended = changed(bare, lambda frame: frame.tz_localize("America/New_York"))
    assert lc.fit_forecast(mended).params == fit.params
