import gzip
import warnings

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.market import scan
from support.market import make_bars

FRAMES = {"A": make_bars(seed=1), "B": make_bars(seed=2)}


@pytest.fixture
def data(tmp_path):
    both = pd.concat(
        [FRAMES["A"].assign(symbol="A"), FRAMES["B"].drop(range(12, 18)).assign(symbol="B")]
    )
    both.to_csv(tmp_path / "both.csv", index=False)
    return tmp_path


def test_symbols_side_by_side_with_the_account_of_cleaning(data):
    bars = lc.read_bars(data, ["B", "A"], 30)
    expected = (
        FRAMES["A"]
        .set_index("time")
        .resample("30min")
        .agg({"trades": "sum", "price": "last"})
        .dropna()
    )
    expected = expected.drop(expected.index[2])
    assert list(bars.trades) == ["B", "A"] and bars.trades.index.equals(expected.index)
    assert bars.trades["A"].equals(expected["trades"]) and bars.prices["A"].equals(
        expected["price"]
    )
    assert (
        np.flatnonzero(bars.returns["B"].isna()).tolist() == [0, 2]
        and bars.returns["A"].count() == 76
    )
    assert bars.step == 1 / 13 and bars.overnight.equals(bars.minute == 0)
    assert (
        bars.cleaning.set_index(["symbol", "reason"])["count"][
            "A", "another symbol has no such bar"
        ]
        == 1
    )
    assert repr(bars) == "<77 30-minute bars of B, A, 2024-03-07 to 2024-03-14>"


def test_a_shared_file_is_read_once(data, monkeypatch):
    opened, tables = [], scan.tables
    monkeypatch.setattr(
        scan, "tables", lambda path, *rest: opened.append(path) or tables(path, *rest)
    )
    lc.read_bars(data, ["A", "B"], 30)
    assert len(opened) == 1


def test_settings_are_checked_and_warnings_are_issued(data):
    assert len(lc.read_bars(data, "A", np.int64(10), start=pd.Timestamp("2024-03-14"))) == 39
    for settings, message in [
        ({"seed": 1}, "not a setting for reading"),
        ({"overnight": "no"}, "keep, or drop"),
    ]:
        with pytest.raises(ValueError, match=message):
            lc.read_bars(data, "A", 30, **settings)
    with pytest.raises(ValueError, match="no rows for the symbol C"):
        lc.read_bars(data, ["A", "C"], 30)
    with pytest.warns(lc.DataWarning, match="A: `timezone`"):
        lc.read_bars(data, "A", 30, timezone="Asia/Tokyo")


WHOLE = (26, 138_703)
CASES = {
    "01_lobster_stamped": (13, 120),
    "02_lobster_raw": (13, 120),
    "03_seconds_after_midnight": (13, 120),
    "04_databento_mbo": (13, 60),
    "05_databento_trades": (13, 400),
    "06_taq_suffix/query.csv": (26, 300),
    "07_taq_wrds/query.csv": (26, 300),
    "08_data_row_as_header": (26, 300),
    "09_taq_cancelled": (26, 330),
    "10_refinitiv_bars/extract.csv": WHOLE,
    "11_refinitiv_blank_trade": (26, 299),
    "12_timezone_ignored": (3, 18_499),
    "15_binance_klines": (96, 38_924),
    "16_kraken": (96, 38_924),
    **{f"18_containers/AAA.{ending}": WHOLE for ending in ("csv.bz2", "csv.zst", "dta", "feather")},
    "19_pandas_json/AAA_default.json": WHOLE,
    "20_wide/flat.csv": WHOLE,
    "20_wide/multiindex.csv": WHOLE,
    "21_skipped_file": WHOLE,
}


def read_case(real_data, case, minutes=30):
    symbol = {"15": "AAAUSDT", "16": "AAAUSD"}.get(case[:2], "AAA")
    settings = {"12": {"timezone": "America/New_York"}, "14": {"calendar": "XETR"}}.get(
        case[:2], {}
    )
    with warnings.catch_warnings(action="ignore", category=lc.DataWarning):
        settings |= {} if symbol == "AAA" else {"calendar": "24/7"}
        return lc.read_bars(real_data / "reader-cases" / case, symbol, minutes, **settings)


@pytest.mark.parametrize("case", CASES)
def test_the_totals_of_the_reader_cases(case, real_data):
    bars = read_case(real_data, case)
    assert (len(bars), bars.trades.sum().sum()) == CASES[case]


def test_the_details_of_the_reader_cases(real_data):
    assert read_case(real_data, "04_databento_mbo").prices["AAA"].iloc[-1] == 40.40
    assert read_case(real_data, "06_taq_suffix/query.csv").returns["AAA"].std() == pytest.approx(
        0.00079, abs=2e-5
    )
    assert read_case(real_data, "09_taq_cancelled").prices["AAA"]["2024-03-05 11:00"] == 39.84
    assert (
        str(read_case(real_data, "12_timezone_ignored").trades.index[0])
        == "2024-03-05 14:30:00-05:00"
    )
    assert read_case(real_data, "14_xetra_thin", 1).trades["AAA"].sum() == 96
    with pytest.raises(ValueError, match="straddle the open at 09:30"):
        read_case(real_data, "13_hourly_straddles_open", 60)


def test_a_real_taq_file(real_data):
    with gzip.open(real_data / "trade-records/taq-XXX.csv.gz") as file:
        rows = (
            pd.read_csv(file, index_col="DT", parse_dates=True)
            .tz_localize("UTC")
            .tz_convert("America/New_York")
        )
    rows = rows.between_time("09:30", "16:00", inclusive="left").query("COND != 'Q'")
    bars = lc.read_bars(real_data / "trade-records", "XXX", 30)
    assert bars.trades["XXX"].sum() == len(rows) == 76_812 - 4
    assert bars.prices["XXX"].tolist() == rows["PRICE"].resample("30min").last().dropna().tolist()
    nasdaq = lc.read_bars(real_data / "trade-records", "XXX", 30, venues=["T", "Q"])
    assert nasdaq.trades["XXX"].sum() == rows["EX"].eq("T").sum()


def test_a_real_lobster_file(real_data):
    with pytest.warns(lc.DataWarning):
        bars = lc.read_bars(real_data / "trade-records", "AAPL", 10)
    assert (
        len(bars) == 6
        and bars.trades["AAPL"].sum() == 6268
        and bars.prices["AAPL"].between(580, 590).all()
    )
    assert bars.cleaning.set_index("reason")["count"]["order events"] == 91_997 - 6268
