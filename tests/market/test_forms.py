"""A file as people really save it gives the same bars as the clean one."""

import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from levycore.market.options import DataError
from support.market import account, assert_bars_of, load, load_frame, make_bars

pytestmark = pytest.mark.usefixtures("whole_or_in_pieces")

BARS = make_bars()
TIME, PRICE, TRADES = BARS["time"], BARS["price"], BARS["trades"]
UTC, LOCAL, NANOS = TIME.dt.tz_convert("UTC"), TIME.dt.tz_localize(None), TIME.astype("int64")
MILLIS, VOLUME, FIVE = NANOS // 10**6, TRADES * 97, pd.Timedelta(minutes=5)
TEXT = BARS.to_csv(index=False)
HEADER, *LINES = TEXT.splitlines()
CONTINENTAL = str.maketrans(",.", ".,")

VENDORS = {
    "polygon": {"v": VOLUME, "o": 1, "c": PRICE, "t": MILLIS, "n": TRADES},
    "polygon grouped": {"T": "MSFT", "c": PRICE, "t": MILLIS, "n": TRADES},
    "polygon client": {"open": 1, "close": PRICE, "timestamp": MILLIS, "transactions": TRADES},
    "polygon flat file": {
        "ticker": "MSFT",
        "volume": VOLUME,
        "close": PRICE,
        "window_start": NANOS,
        "transactions": TRADES,
    },
    "alpaca": {
        "symbol": "MSFT",
        "timestamp": UTC,
        "close": PRICE,
        "volume": VOLUME,
        "trade_count": TRADES * 1.0,
    },
    "interactive brokers": {
        "date": TIME.dt.strftime("%Y%m%d %H:%M:%S US/Eastern"),
        "close": PRICE,
        "barCount": TRADES,
    },
    "algoseek": {
        "Date": TIME.dt.strftime("%Y%m%d"),
        "Ticker": "MSFT",
        "TimeBarStart": TIME.dt.strftime("%H:%M"),
    }
    | {"LastTradePrice": PRICE, "TotalTrades": TRADES},
    "binance": {
        "open_time": MILLIS,
        "close": PRICE,
        "close_time": MILLIS + 299_999,
        "count": TRADES,
    },
    "bloomberg": {
        "time": UTC.dt.tz_localize(None),
        "close": PRICE,
        "volume": VOLUME,
        "numEvents": TRADES,
    },
    "bloomberg in excel": {
        "Dates": TIME.dt.strftime("%m/%d/%Y %H:%M"),
        "Open": 1,
        "Close": PRICE,
        "Number Ticks": TRADES,
    },
    "xbbg": {"": TIME, "close": PRICE, "volume": VOLUME, "num_trds": TRADES},
    "refinitiv": {
        "#RIC": "MSFT.O",
        "Date-Time": UTC,
        "Type": "Intraday 5Min",
        "Last": PRICE,
        "No. Trades": TRADES,
    },
    "seconds after midnight": {
        "date": TIME.dt.date,
        "time": (LOCAL - LOCAL.dt.normalize()).dt.total_seconds(),
    }
    | {"price": PRICE, "trades": TRADES},
    "wide": {
        "time": TIME,
        "A_close": 1,
        "A_trade_count": 1,
        "MSFT_close": PRICE,
        "MSFT_trade_count": TRADES,
    },
    "wide, field first": {
        "date": TIME,
        "Close.MSFT": PRICE,
        "Close.A": 1,
        "n.MSFT": TRADES,
        "n.A": 1,
    },
    "sierra chart": {
        "Date": TIME.dt.strftime("%Y/%m/%d"),
        " Time": TIME.dt.strftime(" %H:%M:%S"),
        " Open": 1,
    }
    | {" Last": PRICE, " Volume": VOLUME, " NumberOfTrades": TRADES},
    "serial dates": {
        "Date": (LOCAL - pd.Timestamp("1899-12-30")).dt.days,
        "Time": LOCAL.dt.time,
        "Last": PRICE,
        "n": TRADES,
    },
    "untidy symbols": {
        "symbol": ["MSFT.", "ＭＳＦＴ", " msft"] * (len(TIME) // 3),
        "t": MILLIS,
        "c": PRICE,
        "n": TRADES,
    },
    "index beside a date": {"": TIME, "date": TIME.dt.date, "close": PRICE, "trades": TRADES},
    "time on day zero": {
        "Date": TIME.dt.date,
        "Time": TIME.dt.strftime("1899-12-30 %H:%M:%S"),
        "c": PRICE,
        "n": TRADES,
    },
    "time as a fraction": {
        "Date": TIME.dt.date,
        "Time": (TIME.dt.hour + TIME.dt.minute / 60) / 24,
        "c": PRICE,
        "n": TRADES,
    },
    "offset in the header": {"Time (UTC-4)": LOCAL, "price": PRICE, "trades": TRADES},
    "symbol with its exchange": {"symbol": "MSFT.O", "t": MILLIS, "c": PRICE, "n": TRADES},
    "pandas index": {"": TIME, "close": PRICE, "trades": TRADES},
    "row numbers": {"": range(len(TIME)), "date": TIME, "close": PRICE, "trades": TRADES},
    "full stamp beside a date": {
        "date": TIME.dt.date,
        "time": TIME,
        "price": PRICE,
        "trades": TRADES,
    },
    "time as a number": {
        "date": TIME.dt.date,
        "time": TIME.dt.hour * 100 + TIME.dt.minute,
        "price": PRICE,
        "n": TRADES,
    },
}
STAMPS = {
    "epoch s": NANOS // 10**9,
    "epoch s as floats": NANOS / 10**9,
    "epoch ms": MILLIS,
    "epoch ms with separators": MILLIS.map("{:,}".format),
    "epoch µs": NANOS // 10**3,
    "epoch ns": NANOS,
    "epoch ms then µs": MILLIS.where(TIME.dt.day < 12, NANOS // 10**3),
    "utc with Z": UTC.dt.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    "utc named": UTC.dt.strftime("%Y-%m-%d %H:%M UTC"),
    "another zone's offset": TIME.dt.tz_convert("Asia/Kolkata").dt.strftime("%d/%m/%Y %H:%M:%S %z"),
    "EST and EDT": TIME.dt.strftime("%Y-%m-%d %H:%M %Z"),
    "zone that starts like a.m.": TIME.dt.strftime("%Y%m%d %H:%M:%S America/New_York"),
    "p.m. before such a zone": TIME.dt.strftime("%Y-%m-%d %I:%M %p America/New_York"),
    "offset, then the zone's name": TIME.dt.strftime("%Y-%m-%dT%H:%M%z[America/New_York]"),
    "bare utc": UTC.dt.tz_localize(None),
    "bare exchange time": LOCAL,
    "day first": TIME.dt.strftime("%d.%m.%Y %H:%M"),
    "month first, AM/PM": TIME.dt.strftime("%m/%d/%Y %I:%M:%S %p"),
    "narrow space, a.m.": TIME.dt.strftime("%m/%d/%y, %I:%M\u202f%p")
    .str.replace("AM", "a.m.")
    .str.replace("PM", "p.m."),
    "two-digit year": TIME.dt.strftime("%d/%m/%y %H:%M"),
    "month name": TIME.dt.strftime("%d-%b-%Y %H:%M"),
    "long form": TIME.dt.strftime("%A, %B %d, %Y %H:%M"),
    "digits only": TIME.dt.strftime("%Y%m%d%H%M%S"),
    "excel serial": (LOCAL - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1),
    "end labels": TIME + FIVE,
    "end labels in bare utc": UTC.dt.tz_localize(None) + FIVE,
    "end labels a millisecond short": MILLIS + 299_999,
}
SAVED = {
    "utf-8 mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "code page": f"Börse – 5 €\n{TEXT}".encode("cp1252"),
    "code page with thousands": BARS.assign(
        trades=TRADES.map("{:,}".format).str.replace(",", "\xa0")
    )
    .to_csv(index=False)
    .encode("cp1252"),
    "header in two rows": f",Last Price,Count\n{TEXT}",
    "windows lines": TEXT.replace("\n", "\r\n"),
    "old mac lines": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.strip(),
    "semicolons and decimal commas": BARS.to_csv(index=False, sep=";", decimal=","),
    "excel's separator line": "sep=;\n" + BARS.to_csv(index=False, sep=";"),
    "thousands commas": BARS.assign(
        price=PRICE.map("{:,.2f}".format), trades=TRADES.map("{:,}".format)
    ).to_csv(index=False),
    "thousands dots": BARS.assign(
        price=PRICE.map("{:,.2f}".format).str.translate(CONTINENTAL),
        trades=TRADES.map("{:,}".format).str.translate(CONTINENTAL),
    ).to_csv(index=False, sep=";"),
    "currency signs": BARS.assign(price=PRICE.map("${:.2f}".format)).to_csv(index=False),
    "counts as floats": BARS.astype({"trades": float}).to_csv(index=False),
    "all quoted": BARS.to_csv(index=False, quoting=1).replace('","', '", "'),
    "titles and a footer": (
        f"MSFT US Equity\nExported 2024-03-15, 5 minutes\n\n{TEXT}Source: a vendor\n"
    ),
    "blank rows": "\n".join([HEADER, "", *LINES[:9], "", ",,", "  ", *LINES[9:], "", ""]),
    "trailing separators": "\n".join([HEADER, *(f"{line}," for line in LINES)]),
    "letter case": "\n".join([" TIME , Price,TRADES", *LINES]),
    "newest first": "\n".join([HEADER, *reversed(LINES)]),
    "overlapping downloads": "\n".join([HEADER, *LINES[:300], HEADER, *LINES[200:]]),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zstandard": pa.compress(TEXT.encode(), "zstd", asbytes=True),
    "gzipped parquet": gzip.compress(BARS.to_parquet()),
}


@pytest.mark.parametrize("columns", VENDORS.values(), ids=VENDORS)
def test_vendors(columns, tmp_path):
    assert_bars_of(load_frame(pd.DataFrame(columns), tmp_path), BARS)


@pytest.mark.slow
@pytest.mark.parametrize("stamps", STAMPS.values(), ids=STAMPS)
def test_stamps(stamps, tmp_path):
    assert_bars_of(load_frame(BARS.assign(time=stamps), tmp_path), BARS)


@pytest.mark.slow
@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ways_of_saving(content, tmp_path):
    (tmp_path / "MSFT.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_bars_of(load(tmp_path), BARS)


def write_zip(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bars/MSFT.csv", TEXT)
        archive.writestr("bars/AAPL.csv", make_bars(seed=2).to_csv(index=False))
        archive.writestr("__MACOSX/bars/._MSFT.csv", "\0")


def write_workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["notes"]}).to_excel(book, sheet_name="Notes")
        make_bars(seed=2).assign(time=LOCAL).to_excel(book, sheet_name="AAPL", index=False)
        frame = pd.DataFrame(
            {
                "Date": LOCAL.dt.normalize(),
                "Time": LOCAL.dt.time,
                "Close": PRICE,
                "Number Ticks": TRADES,
            }
        )
        frame.to_excel(book, sheet_name="MSFT US", index=False, startrow=3, startcol=1)


RECORDS = pd.DataFrame({"t": MILLIS, "c": PRICE, "n": TRADES}).to_dict("records")
WIDE = (
    pd.concat({"AAPL": make_bars(seed=2), "MSFT": BARS}, axis=1)
    .drop(columns="time", level=1)
    .set_index(LOCAL)
)
CONTAINERS = {
    "MSFT.feather": BARS.to_feather,
    "MSFT.dta": lambda path: BARS.assign(time=LOCAL).to_stata(path, write_index=False),
    "MSFT.itxt": lambda path: path.write_text(TEXT),
    "two rows.csv": WIDE.to_csv,
    "fields above.csv": WIDE.swaplevel(axis=1).rename_axis(columns=["Price", "Ticker"]).to_csv,
    "unnamed index.csv": WIDE.rename_axis(None).to_csv,
    "wide.xlsx": WIDE.to_excel,
    "wide.parquet": WIDE.to_parquet,
    "wide.json": lambda path: WIDE.to_json(path, date_format="iso"),
    "MSFT lists.json": lambda path: path.write_text(
        json.dumps(pd.DataFrame(RECORDS).to_dict("list"))
    ),
    "all.zip": write_zip,
    "all.xlsx": write_workbook,
    "MSFT.xlsx": lambda path: BARS.assign(time=LOCAL).to_excel(path, index=False),
    "MSFT.parquet": lambda path: BARS.set_index("time").rename_axis(None).to_parquet(path),
    "all.parquet": lambda path: (
        pd.concat([BARS.assign(symbol=s) for s in ("A", "MSFT")])
        .astype({"symbol": "category"})
        .to_parquet(path)
    ),
    "MSFT.json": lambda path: path.write_text(json.dumps(RECORDS, indent=1)),
    "MSFT.jsonl": lambda path: path.write_text("\n".join(map(json.dumps, RECORDS))),
    "polygon.json": lambda path: path.write_text(
        json.dumps({"ticker": "MSFT", "results": RECORDS})
    ),
    "alpaca.json": lambda path: path.write_text(
        json.dumps({"bars": {"AAPL": RECORDS[:5], "MSFT": RECORDS}})
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(name, tmp_path):
    CONTAINERS[name](tmp_path / name)
    assert_bars_of(load(tmp_path / name, symbols=["AAPL"]), BARS)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
@pytest.mark.parametrize("indexed", [False, True])
def test_the_json_of_pandas(orient, indexed, tmp_path):
    frame = BARS.set_index("time") if indexed and orient != "records" else BARS
    frame.to_json(tmp_path / "MSFT.json", orient=orient, date_format="iso")
    assert_bars_of(load(tmp_path), BARS)


@pytest.mark.parametrize("name", ["MSFT.csv", "MSFT.json", "MSFT.xlsx"])
def test_a_setting_names_the_columns_of_a_file_without_a_header(name, tmp_path):
    frame, path = pd.DataFrame({"a": TRADES, "b": MILLIS, "c": VOLUME, "d": PRICE}), tmp_path / name
    if name.endswith("json"):
        frame.to_json(path, orient="values")
    else:
        (frame.to_csv if name.endswith("csv") else frame.to_excel)(path, header=False, index=False)
    with pytest.raises(DataError, match="no header: its first row is '.*`column_names`"):
        load(tmp_path)
    with pytest.raises(DataError, match="has 4 columns.*`column_names` has 3"):
        load(tmp_path, column_names=["time", "price", "trades"])
    assert_bars_of(load(tmp_path, column_names=["trades", "time", "volume", "price"]), BARS)


def test_settings_map_any_other_header(tmp_path):
    BARS.set_axis(["時刻", "終値", "約定回数"], axis=1).to_csv(
        tmp_path / "MSFT.csv", index=False, encoding="cp932"
    )
    assert_bars_of(
        load(
            tmp_path,
            encoding="cp932",
            time_column="時刻",
            price_column="終値",
            trades_column="約定回数",
        ),
        BARS,
    )


def test_several_files_and_bar_sizes_for_a_symbol(tmp_path):
    coarse = BARS.groupby(BARS.index // 6).agg({"time": "first", "price": "last", "trades": "sum"})
    BARS[:200].to_csv(tmp_path / "MSFT.csv", index=False)
    BARS[150:].to_csv(tmp_path / "msft_5min.csv", index=False)
    coarse[:30].to_csv(tmp_path / "MSFT_30min.csv", index=False)
    bars = load(tmp_path)
    assert_bars_of(bars, BARS)
    assert account(bars)["repeated by overlapping downloads"] == 50
    assert_bars_of(load(tmp_path, minutes=10), BARS, 2)


def test_a_folder_of_daily_files_with_all_symbols(tmp_path):
    both = pd.concat([make_bars(seed=2).assign(ticker="NA"), BARS.assign(ticker="BRK.B")])
    for day, rows in both.groupby(both["time"].dt.date):
        rows.to_csv(tmp_path / f"{day}.csv.gz", index=False)
    (tmp_path / "notes.txt").write_text("Downloaded in March.")
    assert_bars_of(load(tmp_path, "BRK_B"), BARS)
    assert_bars_of(bars := load(tmp_path, "NA"), make_bars(seed=2))
    assert account(bars)["of another symbol"] == len(BARS)


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    ["plain", "newest first", "two files", "joined downloads", "with quotes", "whole seconds"],
)
def test_ticks_are_counted_into_bars(form, tmp_path):
    bars, rng = make_bars(activity=12).eval("trades = trades + 2"), np.random.default_rng(1)
    ticks = bars.loc[bars.index.repeat(bars["trades"]), ["time", "price"]].assign(
        size=100, type="TRADE"
    )
    # Few distinct offsets, so that equal rows occur and must all be counted.
    ticks["time"] += pd.to_timedelta(
        rng.integers(0, 20, len(ticks)) * (14_000 if form == "whole seconds" else 14_321), "ms"
    )
    ticks = ticks.sort_values("time")
    if form == "two files":
        ticks[ticks["time"].dt.day <= 11].to_csv(tmp_path / "MSFT_early.csv", index=False)
    ticks = {
        "newest first": ticks[::-1],
        "two files": ticks[ticks["time"].dt.day >= 11],
        "joined downloads": pd.concat(
            [ticks[ticks["time"].dt.day <= 11], ticks[ticks["time"].dt.day >= 11]]
        ),
        "with quotes": pd.concat([ticks, ticks.assign(type="BID", price=1.0)]).sort_values(
            "time", kind="stable"
        ),
    }.get(form, ticks)
    assert_bars_of(load_frame(ticks, tmp_path), bars)


def test_a_thin_stocks_daily_files_are_read_alike(tmp_path):
    thin = make_bars(minutes=1, activity=0.2)
    thin = pd.concat([thin[:390], thin[390:].sample(frac=0.03, random_state=1).sort_index()]).query(
        "trades > 0"
    )
    thin = pd.concat([thin, make_bars(minutes=1)[-1:].assign(trades=1)])
    for day, rows in thin.groupby(thin["time"].dt.date):
        rows.rename(columns={"time": "window_start"}).to_csv(
            tmp_path / f"MSFT_{day}.csv", index=False
        )
    bars = load(tmp_path, bar_label="start")
    assert {source["read_as"][:13] for source in bars.attrs["sources"]} == {"1-minute bars"}
    assert bars["trades"].sum() == thin["trades"].sum()


def make_ticks():
    """Each stamp has several equal trades, as when one order fills many."""
    ticks = BARS.loc[BARS.index.repeat(20), ["time", "price"]].reset_index(drop=True)
    ticks["time"] += pd.to_timedelta(ticks.index % 20 // 4 * 59_321, "ms")
    return ticks


@pytest.mark.parametrize("order", ["by venue", "late prints", "pages"])
def test_ticks_out_of_order_are_not_taken_for_repeats(order, tmp_path):
    ticks, rng = make_ticks(), np.random.default_rng(1)
    if order == "pages":
        for page, rows in ticks.groupby(ticks.index // 1001):
            rows.to_csv(tmp_path / f"MSFT_{page}.csv", index=False)
    else:
        key = (
            rng.integers(3, size=len(ticks))
            if order == "by venue"
            else ticks.index + 9 * (ticks.index % 150 == 0)
        )
        ticks.iloc[np.argsort(key, kind="stable")].to_csv(tmp_path / "MSFT.csv", index=False)
    assert_bars_of(load(tmp_path), BARS.assign(trades=20))


@pytest.mark.slow
def test_trades_at_the_bid_are_trades_and_busy_whole_seconds_are_ticks(tmp_path):
    ticks = pd.concat([make_ticks()] * 5).sort_values("time").assign(type="At Bid")
    assert_bars_of(
        load_frame(ticks.assign(time=ticks["time"].dt.floor("s")), tmp_path),
        BARS.assign(trades=100),
    )


def test_files_of_one_kind_settle_each_others_doubts(tmp_path):
    # The early dates could be month first, and the last afternoon could be UTC or labelled by the
    # end.
    bars = pd.concat([BARS, make_bars("2024-03-15", "2024-03-15")[54:72]], ignore_index=True)
    for day, rows in bars.groupby(bars["time"].dt.date):
        rows.assign(time=rows["time"].dt.strftime("%d.%m.%Y %H:%M")).to_csv(
            tmp_path / f"MSFT_{day}.csv", index=False
        )
    (tmp_path / "MSFT_holiday.json").write_text('{"ticker": "MSFT", "resultsCount": 0}')
    (tmp_path / "MSFT_weekend.csv").touch()
    assert_bars_of(load(tmp_path), bars)


def test_a_cut_morning_does_not_turn_a_vendors_labels_round(tmp_path):
    bars = load_frame(BARS[1:42].rename(columns={"trades": "transactions"}), tmp_path)
    assert_bars_of(bars, BARS[6:42])


@pytest.mark.skipif(
    int(pa.__version__.split(".")[0]) < 21, reason="earlier versions cannot write string views"
)
def test_parquet_with_string_views_durations_and_lists(tmp_path):
    columns = {
        "symbol": pa.array(["MSFT", "A"] * len(BARS), pa.string_view()),
        "type": [[1]] * 2 * len(BARS),
    }
    twice = BARS.loc[BARS.index.repeat(2)]
    local = twice["time"].dt.tz_localize(None)
    columns |= {
        "date": local.dt.date,
        "time": local - local.dt.normalize(),
        "price": twice["price"],
        "n": twice["trades"],
    }
    pyarrow.parquet.write_table(pa.table(columns), tmp_path / "all.parquet")
    assert_bars_of(load(tmp_path), BARS)
