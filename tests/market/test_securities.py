"""Two securities under one name, or under names that differ only in case."""

import pandas as pd
import pytest

import levycore as lc
from support.market import make_days, write

pytestmark = pytest.mark.filterwarnings("error")

DAYS, OTHER = make_days(), make_days(seed=2)


def volumes(data, symbols, **settings):
    return lc.read_bars(data, symbols, 1440, **settings).trades.sum().tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "own", "other"),
    [("SctySrs", "EQ", "T0"), ("Börse", "NSE", "BSE"), ("share_id", 10107, 99)],
)
@pytest.mark.parametrize("form", ["csv", "parquet", "json", "frame"])
def test_the_column_that_tells_them_apart_is_named(
    column, own, other, form, tmp_path, whole_or_in_pieces
):
    frame = pd.concat(
        [DAYS.assign(**{column: own}), OTHER[40:43].assign(**{column: other})], ignore_index=True
    )
    frame.insert(1, "open", frame["close"] + 1)
    data = frame if form == "frame" else tmp_path / f"A.{form}"
    if form != "frame":
        getattr(frame, f"to_{form}")(data, **({"date_format": "iso"} if form == "json" else {}))
    with pytest.raises(
        ValueError, match=f"column {column} has '{own}', '{other}'.*`event_column`.*such as {own}"
    ):
        volumes(data, "A")
    assert volumes(data, "A", event_column=column, trade_events=[str(own)]) == [
        DAYS["trades"].sum()
    ]


def test_in_one_file_for_each_day(tmp_path):
    market = pd.concat([DAYS[:9].assign(series="EQ"), OTHER[4:5].assign(series="BL")]).assign(
        symbol="A", turnover=1.5
    )
    data = write(tmp_path, **{f"bhav{day:%d%m%Y}": rows for day, rows in market.groupby("date")})
    with pytest.raises(ValueError, match="bhav08012024.csv, rows 2 and 3.*series has 'EQ', 'BL'"):
        volumes(data, "A")


def test_a_stale_row_is_no_second_security():
    frame = pd.concat([DAYS, OTHER[40:41]])
    with pytest.raises(ValueError, match="Remove the stale row"):
        volumes(
            frame.assign(
                open=frame["close"], series="EQ", saved=[*["2024-07-01"] * len(DAYS), "2024-07-02"]
            ),
            "A",
        )


def test_a_ticker_that_passed_to_another_company():
    frame = pd.concat([DAYS[:50].assign(PERMNO=10001), OTHER[50:].assign(PERMNO=20002)])
    with pytest.raises(ValueError, match="PERMNO has '20002', '10001'"):
        volumes(frame, "A")
    assert volumes(frame, "A", start="2024-03-14") == [OTHER["trades"][50:].sum()]


COMMON_AND_PREFERRED = pd.concat([DAYS.assign(ticker="TPC"), OTHER.assign(ticker="TpC")])
TOTALS = {"TPC": DAYS["trades"].sum(), "TpC": OTHER["trades"].sum()}
CASED = {
    "long": {"all": COMMON_AND_PREFERRED},
    "wide": {"all": DAYS.merge(OTHER, on="date", suffixes=("_TPC", "_TpC"))},
    "a file for each": {"TPC": DAYS, "TpC": OTHER},
}


@pytest.mark.parametrize("form", CASED)
@pytest.mark.parametrize("symbols", [["TPC"], ["TpC"], ["TpC", "TPC"]])
def test_symbols_that_differ_only_in_case(form, symbols, tmp_path, whole_or_in_pieces):
    assert volumes(write(tmp_path, **CASED[form]), symbols) == [
        TOTALS[symbol] for symbol in symbols
    ]


@pytest.mark.parametrize("namesake", ["TpC", "tpc"])
def test_on_a_day_without_the_one_the_other_does_not_stand_in(namesake, tmp_path):
    rows = COMMON_AND_PREFERRED.replace({"ticker": {"TpC": namesake}})
    absent = (rows["ticker"] == "TPC") & (rows["date"] == "2024-01-10")
    rows = rows[(rows["date"] < "2024-03-01") & ~absent]
    data = write(tmp_path, **{f"{day:%Y-%m-%d}": part for day, part in rows.groupby("date")})
    assert volumes(data, "TPC") == [rows.query("ticker == 'TPC'")["trades"].sum()]


@pytest.mark.parametrize("tickers", ["tpc", "TpC", ["tpc"] * 50 + ["TPC"] * 74])
def test_case_does_not_matter_where_the_file_has_one_security(tickers):
    assert volumes(DAYS.assign(ticker=tickers), "TPC") == [TOTALS["TPC"]]


def test_a_file_in_lower_case_is_the_same_symbols(tmp_path):
    assert volumes(write(tmp_path, tpc=DAYS[:70], TPC=DAYS[60:]), "TPC") == [TOTALS["TPC"]]
