"""Small files in the layouts of real exports, each with its right answer."""

import warnings

import pytest

import levycore as lc
from levycore.forecast.history import history_of
from levycore.forecast.horizon import with_next_bar

FX = {"calendar": "FX", "bar_label": "start"}
BROKER = FX | {"trades_column": "TICKVOL"}
B3 = {"calendar": "BVMF", "bar_label": "start"}
TICKS = {"column_names": ["time", "price", "size"]}
SYMBOLS = {
    "01": "AAABBB",
    "02": "AAABBB",
    "03": "AAAUSD",
    "05": "AAAUSDT",
    "08": "AAA3",
    "15": "AA=F",
}


def read(real_data, case, minutes, settings):
    [folder] = (real_data / "market-cases").glob(f"{case}-*")
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        return lc.read_bars(folder, SYMBOLS.get(case, "AAA"), minutes, **settings)


@pytest.mark.parametrize(
    ("case", "minutes", "settings", "count", "trades", "warning"),
    [
        ("01", 60, FX, 720, 1_255_485, None),
        ("01", 60, FX | {"calendar": "24/5"}, None, None, "Set `calendar` to FX"),
        ("01", 60, FX | {"calendar": "24/7"}, 720, 1_255_485, "Set `calendar` to FX"),
        ("01", 1440, FX, 30, 1_255_485, None),
        ("02", 30, BROKER | {"timezone": "Europe/Athens"}, 240, 403_637, None),
        ("02", 30, BROKER, 240, 403_637, "read as Europe/Athens"),
        ("02", 30, BROKER | {"calendar": "24/5"}, 240, 403_637, "read as UTC"),
        (
            "03",
            60,
            {"calendar": "24/7"},
            None,
            330,
            "book_L2_2024-03-13_AAAUSD.csv seems to hold quotes",
        ),
        ("05", 60, {"calendar": "24/7", "time_column": "transact_time"}, None, 1196, None),
        ("07", 30, TICKS, None, 800, None),
        (
            "07",
            30,
            {"column_names": ["time", "price", "trades"]},
            None,
            3592,
            "on the stamps of single trades",
        ),
        ("08", 30, B3, 56, None, "set `hours` to 10:00-17:00"),
        ("08", 30, B3 | {"hours": "10:00-17:00"}, 56, None, None),
        ("09", 1440, {}, 30, 216_918, None),
        ("10", 30, {}, 26, 400, None),
        ("11", 30, TICKS | {"time_format": "%Y%m%d %H%M%S %f"}, 13, 200, None),
        ("12", 30, {"rows": "ticks"}, 13, 200, None),
        ("13", 30, {"trades_column": "Volume"}, 26, 55_025, "a name for share volume"),
        ("15", 30, {}, 26, 55_025, None),
    ],
)
def test_cases_that_are_read(case, minutes, settings, count, trades, warning, real_data):
    bars = read(real_data, case, minutes, settings)
    assert count in (None, len(bars)) and trades in (None, bars.trades.sum().item())
    assert [warning in text for text in bars.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("case", "minutes", "settings", "message"),
    [
        ("02", 30, FX, "TICKVOL counts"),
        ("04", 75, {"calendar": "XBOM"}, "moves in 17[12] of 450 rows, so they are snapshots"),
        ("06", 30, {}, "only rises within each day"),
        ("07", 30, {}, "such as time,price,size"),
        ("09", 30, {}, "Set `bar_minutes` to 1440"),
        ("11", 30, TICKS, "`time_format`"),
        ("12", 30, {}, "set `rows` to ticks"),
        ("14", 30, {}, "every count in NumberOfTrades is 0"),
    ],
)
def test_cases_that_are_refused(case, minutes, settings, message, real_data):
    with pytest.raises(ValueError, match=message):
        read(real_data, case, minutes, settings)


def test_the_details(real_data):
    for case, minutes, settings, closures in [
        ("01", 60, FX, 5),
        ("08", 30, B3 | {"hours": "10:00-17:00"}, 3),
    ]:
        bars = read(real_data, case, minutes, settings)
        assert bars.returns[bars.overnight].count().item() == closures
    following = with_next_bar(history_of(read(real_data, "01", 60, FX)))
    assert (
        str(following.time[-1].astype("M8[ns]"))[:16] == "2024-05-19T21:00"
        and following.after_closure[-1]
    )
    assert (
        str(read(real_data, "02", 30, BROKER).trades.index[0].tz_convert("UTC"))
        == "2024-04-07 21:00:00+00:00"
    )
    assert read(real_data, "09", 1440, {}).returns.count().item() == 29
    assert (
        read(real_data, "11", 30, TICKS | {"time_format": "%Y%m%d %H%M%S %f"})
        .prices.iloc[-1]
        .item()
        == 49.95
    )


@pytest.mark.parametrize(
    ("folder", "symbols", "minutes", "settings"),
    [
        ("nasdaq-30min", "AAPL MSFT NVDA TXN", 30, {}),
        ("us-10min", "ADBE COST MA PEP UNH XLK", 10, {}),
        (
            "crypto-60min",
            "BNBUSDT BTCUSDT DOGEUSDT ETHUSDT",
            60,
            {"calendar": "24/7", "bar_label": "start"},
        ),
    ],
)
def test_years_of_liquid_markets_and_their_crashes_give_no_warning(
    folder, symbols, minutes, settings, real_data
):
    assert lc.read_bars(real_data / folder, symbols.split(), minutes, **settings).warnings == []
