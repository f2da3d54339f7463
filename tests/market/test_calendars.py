"""Data that does not fit the calendar, the zone or the hours that it is read with."""

import pandas as pd
import pytest

import levycore as lc
from support.market import make_bars, make_days

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("calendar", ["XBOM", "XLON", "XTSE", "XETR"])
def test_another_exchanges_days(calendar):
    days = make_days("2024-01-02", "2024-12-20", calendar)
    with pytest.warns(lc.DataWarning, match="days that XNAS does not have.*`calendar`") as caught:
        lc.read_bars(days, "A", 1440)
    assert len(caught) == 1 and len(lc.read_bars(days, "A", 1440, calendar=calendar)) == len(days)


def test_another_exchanges_days_in_bars_with_the_same_hours():
    with pytest.warns(lc.DataWarning, match=r"on 2 days that XNAS does not have \(the first is 2024-05-27\)"):
        lc.read_bars(make_bars("2024-05-01", "2024-06-28", 30, "XTSE"), "A", 30)


def test_a_rare_special_session_is_no_other_calendar():
    days = make_days("2021-01-04", "2024-06-28")
    special = days[:3].assign(date=pd.to_datetime(["2021-11-06", "2022-11-05", "2023-11-04"]))
    assert len(lc.read_bars(pd.concat([days, special]), "A", 1440)) == len(days)


def test_an_exchange_without_a_calendar_is_pointed_to_its_neighbours():
    with pytest.raises(ValueError, match="XNSE.*Use XBOM"):
        lc.read_bars(make_days(), "A", 1440, calendar="XNSE")
