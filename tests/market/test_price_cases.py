"""Files whose prices say more than their volumes, each with its right answer."""

import warnings

import pandas as pd
import pytest

import levycore as lc
from support.market import on_rows, read_quietly


def read(real_data, case, symbols, minutes=1440, clock="volume", **settings):
    return read_quietly(real_data / "price-cases" / case, symbols, minutes, clock=clock, **settings)


def next_bar(bars):
    """The forecast, and all that it warns of."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        law = lc.fit_forecast(bars).model.law(bars)
    return law, " ".join(str(warning.message) for warning in caught)


def test_a_first_bar_without_volume_keeps_its_night(real_data):
    bars = read(real_data, "opening-bar", "AAA", 15, bar_label="start", timezone="America/New_York")
    law, _ = next_bar(bars)
    assert law.after_closure and law.ppf(0.01) == pytest.approx(-0.026, rel=0.15)


def test_a_last_day_without_volume_keeps_its_fall(real_data):
    bars = read(real_data, "last-day", "IDX", calendar="XETR")
    law, _ = next_bar(bars)
    assert str(law.time.date()) == "2024-03-05"
    assert law.ppf(0.01) < 1.2 * next_bar(bars[:-1])[0].ppf(0.01)


@pytest.fixture(scope="module")
def exxon(real_data):
    return pd.read_csv(real_data / "daily-market/XOM.csv.gz")[-800:].reset_index(drop=True)


def test_a_forward_fill_does_not_calm_the_forecast(exxon):
    frame = exxon[["Date", "Close", "Volume"]].copy()
    frame.loc[780:, ["Close", "Volume"]] = frame.loc[779, ["Close", "Volume"]].tolist()
    filled, missing = (read_quietly(rows, clock="volume") for rows in (frame, frame[:780]))
    assert next_bar(filled)[0].ppf(0.01) == next_bar(missing)[0].ppf(0.01)


def test_a_currency_is_read_without_a_clock(real_data):
    with pytest.raises(ValueError, match='every volume.*Export the volumes.*clock="none"'):
        read(real_data, "no-volume", "FXRATE", calendar="FX")
    law, _ = next_bar(read(real_data, "no-volume", "FXRATE", calendar="FX", clock="none"))
    assert law.ppf(0.01) == pytest.approx(-0.015, rel=0.15)


def test_volumes_follow_a_marked_split(real_data):
    law, _ = next_bar(read(real_data, "raw-volume", "AAA"))
    assert law.ppf(0.01) == pytest.approx(-0.055, rel=0.05)


def test_highs_and_lows_may_be_named(real_data):
    names = {"time": "日期", "price": "收盘", "trades": "成交量", "high": "最高", "low": "最低"}
    settings = {f"{role}_column": name for role, name in names.items()}
    bars = read(real_data, "other-headers", "609999", calendar="XSHG", **settings)
    assert (bars.highs.iloc[0, 0], bars.lows.iloc[0, 0]) == (49.69, 49.06)


def test_the_closes_settle_the_decimal_mark(real_data):
    assert read(real_data, "thin-stock", "THIN").trades.sum().item() == 254_910


def test_real_volumes_that_are_adjusted_stay_as_they_are(real_data):
    for folder in ("daily-market", "daily-book", "full-bars/yahoo-daily"):
        symbols = [path.name.partition(".")[0] for path in (real_data / folder).iterdir()]
        cleaning = read_quietly(real_data / folder, symbols, clock="volume").cleaning
        assert not cleaning["reason"].str.contains("shares of after|file shows|repeats").any()


def test_an_absurd_last_volume_is_capped_and_a_crashs_is_not(exxon, real_data):
    spoilt = on_rows(exxon, 799, Volume=100 * exxon["Volume"])
    law, said = next_bar(read_quietly(spoilt, clock="volume"))
    assert -0.055 < law.ppf(0.01) < -0.031 and "of A, a bar's volume is over 6 times" in said
    crash = read_quietly(real_data / "daily-book", "SAVA", clock="volume", end="2024-11-25")
    assert "capped" not in next_bar(crash)[1]


def test_a_fund_of_bills_is_told_that_a_mean_of_0_does_not_suit_it(real_data):
    _, said = next_bar(read(real_data, "bill-fund", "BILL"))
    assert said.count("mean of 0 does not suit") == 2 and "longer bars" not in said


def test_a_coins_weekend_is_in_its_monday(real_data):
    bars = read(real_data, "stock-and-coin", ["STOCK", "COIN"])
    assert bars.returns.count().tolist() == [221, 221] and bars.warnings == []
    assert "a weekend or a holiday" in " ".join(bars.cleaning.query("symbol == 'COIN'")["reason"])
    assert str(next_bar(bars)[0].time.date()) == "2023-11-20"
