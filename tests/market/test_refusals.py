"""What cannot be read rightly is refused, with the file, the row and the remedy."""

import gzip
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

from levycore.market.options import DataError
from support.market import assert_bars_of, load, load_frame, make_bars

BARS = make_bars()
TIME = BARS["time"]


def with_cell(column, value):
    frame = BARS.astype({column: object})
    frame.loc[10, column] = value
    return frame


FAULTS = {
    "share volume only": (
        BARS.rename(columns={"trades": "volume"}),
        "share volume.*`trades_column`",
    ),
    "zero price": (with_cell("price", 0), "row 12: price is '0'.*above 0"),
    "negative price": (with_cell("price", -3.5), "row 12: price is '-3.5'"),
    "empty price": (with_cell("price", None), "row 12: price is empty"),
    "text for a price": (with_cell("price", "halted"), "row 12: price is 'halted'.*not a number"),
    "mixed decimal marks": (with_cell("price", "1200,5"), "row 12.*`decimal`"),
    "negative count": (with_cell("trades", -1), "row 12: trades is '-1'"),
    "empty count": (with_cell("trades", None), "row 12: trades is empty"),
    "count in thousands": (with_cell("trades", 5.13), "row 12.*whole"),
    "no time": (with_cell("time", "soon"), "row 12: time is 'soon'"),
    "impossible date": (with_cell("time", "2024-02-30 10:20:00-05:00"), "row 12.*no date"),
    "one stamp without a zone": (with_cell("time", "2024-03-07 10:20:00"), "row 12.*time zone"),
    "stamp off the grid": (with_cell("time", "2024-03-07 10:22:13-05:00"), "row 12.*off the grid"),
    "rounded epochs": (BARS.assign(time="1.70982E+12"), "row 2.*spreadsheet has rounded"),
    "conflicting duplicates": (
        pd.concat([BARS, BARS[10:11].assign(trades=7)]),
        "row 12 .*row 470 .*7 trades.*Remove",
    ),
    "coarser bars": (make_bars(minutes=65), "65-minute bars, which are coarser.*`bar_minutes`"),
    "bars that do not divide": (make_bars(minutes=13), "13-minute bars, which do not divide"),
    "hourly bars after a first half hour": (
        BARS[(TIME.dt.minute == 0) | (BARS.index % 78 == 0)],
        "60-minute bars, which are coarser",
    ),
    "two bar sizes in one file": (
        BARS[(BARS.index > 155) | (BARS.index % 2 == 0)],
        "row 2.*10 minutes long",
    ),
    "EST all summer": (
        BARS[156:].assign(time=TIME.dt.strftime("%Y-%m-%d %H:%M EST")),
        "misses the exchange's regular hours",
    ),
    "another market": (make_bars(calendar="XLON"), "`calendar`"),
    "daily bars": (BARS[::78], "Set `bar_minutes` to 1440"),
    "unknown header": (BARS.set_axis(["Zeit", "Kurs", "Anzahl"], axis=1), "'Kurs'.*`price_column`"),
    "no rows": (BARS[:0], "no rows"),
    "another symbol inside": (BARS.assign(symbol="AAPL"), "include AAPL"),
    "symbol on the first row only": (
        BARS.assign(symbol=["MSFT"] + [""] * (len(BARS) - 1)),
        "row 3: symbol is empty",
    ),
}


@pytest.mark.parametrize(("frame", "message"), FAULTS.values(), ids=FAULTS)
def test_faults(frame, message, tmp_path):
    with pytest.raises(DataError, match=f"MSFT.csv.*{message}"):
        load_frame(frame, tmp_path)


EARLY = make_bars("2024-03-04", "2024-03-08")
AFTERNOONS = BARS[TIME.dt.hour == 15]
MIDDAYS = BARS[TIME.dt.hour.between(11, 13)]
DOUBTS = {
    "day or month first": (
        EARLY,
        EARLY["time"].dt.strftime("%m/%d/%Y %H:%M"),
        "04 March 2024 or 03 April",
        {"date_order": "mdy"},
    ),
    "utc or local": (
        AFTERNOONS,
        AFTERNOONS["time"].dt.tz_localize(None),
        "no time zone",
        {"timezone": "America/New_York"},
    ),
    "a third zone": (
        BARS,
        TIME.dt.tz_convert("America/Chicago").dt.tz_localize(None),
        "no time zone",
        {"timezone": "America/Chicago"},
    ),
    "local times saved as epochs": (
        BARS,
        TIME.dt.tz_localize(None).astype("int64"),
        "local times",
        {"timezone": "America/New_York"},
    ),
    "start or end": (
        MIDDAYS,
        MIDDAYS["time"] + pd.Timedelta(minutes=5),
        "start of its bar or the end",
        {"bar_label": "end"},
    ),
}


@pytest.mark.parametrize(("frame", "stamps", "doubt", "setting"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_names_the_setting_that_settles_it(frame, stamps, doubt, setting, tmp_path):
    with pytest.raises(DataError, match=f"MSFT.csv, row 2.*{doubt}.*`{next(iter(setting))}`"):
        load_frame(frame.assign(time=stamps), tmp_path)
    assert_bars_of(load(tmp_path, **setting), frame)


def test_a_mark_that_could_be_either_is_not_guessed(tmp_path):
    (tmp_path / "MSFT.csv").write_text(BARS.assign(price="171,250").to_csv(index=False, sep=";"))
    with pytest.raises(DataError, match=r"row 2.*`decimal`"):
        load(tmp_path)
    assert set(load(tmp_path, decimal=",")["price"]) == {171.25}


def test_row_numbers_count_titles_and_blank_rows(tmp_path):
    header, *lines = with_cell("price", 0).to_csv(index=False).splitlines()
    (tmp_path / "MSFT.csv").write_text(
        "\n".join(["Title", "", header, *lines[:3], "", " ", *lines[3:]])
    )
    with pytest.raises(DataError, match="row 16: price"):
        load(tmp_path)


@pytest.mark.parametrize(
    "last", ["2024-03-15 09:30:00-04:00,12", "2024-03-1", "2024-03-15 09:30:00-04:00,1,200.5,30"]
)
def test_a_cut_or_split_row_is_refused(last, tmp_path):
    (tmp_path / "MSFT.csv").write_text(BARS.to_csv(index=False) + last)
    with pytest.raises(DataError, match=r"row 470.*3 fields"):
        load(tmp_path)


@pytest.mark.slow
def test_a_file_read_in_pieces_gives_the_same_rows_and_row_numbers(small_pieces, tmp_path):
    bars, path = make_bars("2023-06-01", "2024-10-31", minutes=1), tmp_path / "MSFT.csv"
    lines = bars.to_csv(index=False).splitlines()
    for footer in ("", "Source: a vendor"):
        assert path.write_text("\n".join([*lines, footer])) > 20 * small_pieces
        assert_bars_of(load(path), bars, 30)
    stamp = lines[99_999].split(",")[0]
    for row, message in (
        (f"{stamp},0,5", "price is '0'"),
        (f"{stamp},1", ".* does not have the header's 3 fields"),
    ):
        path.write_text("\n".join([*lines[:99_999], row, *lines[100_000:]]))
        with pytest.raises(DataError, match=f"row 100000: {message}"):
            load(path)


def test_settings_that_cannot_be_met(tmp_path):
    BARS.assign(volume=5).to_csv(tmp_path / "MSFT.csv", index=False)
    assert "share volume" in load(tmp_path, trades_column="Volume").attrs["warnings"][0]
    with pytest.raises(DataError, match="no column 'deals'"):
        load(tmp_path, trades_column="deals")
    with pytest.raises(DataError, match=r"is empty.*MSFT.csv runs from 2024-03-07.*`start`"):
        load(tmp_path, cleaning={"start": "2024-04-01"})
    with pytest.raises(DataError, match="no row in the regular hours of XTKS"):
        load(tmp_path, calendar="XTKS", bar_label="start", timezone="UTC")


def test_a_file_that_names_no_symbol_is_not_given_to_all(tmp_path):
    BARS.to_csv(tmp_path / "export.csv", index=False)
    with pytest.raises(DataError, match="no rows for the symbol MSFT"):
        load(tmp_path / "export.csv")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MSFT.csv", "MSFT.csv.gz", "MSFT.zip", "MSFT.parquet"])
def test_the_size_limit_counts_unpacked_bytes(name, tmp_path):
    large = pd.concat([BARS] * 100)
    large.to_parquet(tmp_path / name) if name.endswith("parquet") else large.to_csv(tmp_path / name)
    with pytest.raises(DataError, match=r"limit is 0.001 GB.*`max_input_gb`"):
        load(tmp_path, max_input_gb=0.001)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"time,price\n" * 99, mtime=0)[:-9],
        b"PK\x03\x04cut",
        b"PAR1cut",
        b'[{"t": 1',
        b"",
        bytes(range(256)),
    ],
)
def test_damaged_files_get_a_message(content, tmp_path):
    (tmp_path / "MSFT.csv").write_bytes(content)
    with pytest.raises(DataError, match=r"MSFT\.csv"):
        load(tmp_path)


def test_a_damaged_workbook_gets_a_message(tmp_path):
    with zipfile.ZipFile(tmp_path / "MSFT.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(DataError, match="not a whole workbook"):
        load(tmp_path)


def test_a_zone_that_is_wrong_for_some_weeks_only_is_refused(tmp_path):
    # London's clock is UTC until the end of March.
    frame = make_bars("2023-11-06", "2024-04-05", 30)
    with pytest.raises(DataError, match=r"2024-04-01.*that week's trading.*`timezone`"):
        load_frame(
            frame.assign(time=frame["time"].dt.tz_convert("Europe/London").dt.tz_localize(None)),
            tmp_path,
        )


def test_a_file_of_quotes_is_not_counted_as_trades(tmp_path):
    quotes = BARS[["time", "price"]].assign(time=TIME + pd.to_timedelta(BARS.index * 7, "ms"))
    quotes.to_csv(tmp_path / "MSFT_quotes.csv", index=False)
    with pytest.raises(DataError, match="seems to hold quotes"):
        load(tmp_path)


@pytest.mark.parametrize("stamps", ["offset", "bare"])
def test_bars_on_the_clock_hour_are_refused_for_straddling_the_open(stamps, tmp_path):
    hours = pd.Series(
        pd.date_range("2024-06-03 04:00", periods=80, freq="h", tz="America/New_York")
    )
    frame = pd.DataFrame(
        {"time": hours, "close": 40.0, "trade_count": 170 + 9000 * hours.dt.hour.between(9, 15)}
    )
    frame = frame if stamps == "offset" else frame.assign(time=hours.dt.tz_localize(None))
    with pytest.raises(
        DataError, match=r"60-minute bars straddle the open at 09:30.*header is 'time', 'close'"
    ):
        load_frame(frame, tmp_path, minutes=60)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"date": TIME.dt.date, "UHR": TIME.dt.time}, "no time of day.*`time_column`.*'UHR'"),
        ({"time": TIME.dt.time, "TAG": TIME.dt.date}, "no date.*`date_column`.*'TAG'"),
        ({"time": 34200.5 + BARS.index * 40}, "seconds after midnight"),
        (
            {"ZEIT": TIME, "EX": "P", "COND": "T"},
            r"header \('ZEIT', 'EX'.*as a time\. Set `time_column`",
        ),
    ],
)
def test_the_first_refusal_names_the_cause_and_shows_the_header(columns, message, tmp_path):
    with pytest.raises(DataError, match=message):
        load_frame(
            pd.DataFrame(columns | {"price": BARS["price"], "trades": BARS["trades"]}), tmp_path
        )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("MSFT.rds", b"", "an R file.*fwrite"),
        ("MSFT.csv.gz", gzip.compress(b"RDX3\nX\n", mtime=0), "an R file"),
        ("taq.sas7bdat", b"", "a SAS file.*PROC EXPORT"),
        ("MSFT.dbn.zst", b"", "DBN file.*--csv"),
        ("MSFT.zst", pa.compress(b"DBN\x02", "zstd", asbytes=True), "DBN file"),
        ("MSFT.dat", b"", "rename it"),
    ],
    ids=range(6),
)
def test_a_format_that_is_not_read_is_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DataError, match=f"{name} .*{message}"):
        load(tmp_path)


@pytest.mark.parametrize(
    "name", ["MSFT_2.rds", "MSFT_2.csv.bak", "MSFT_a.csv", "MSFT_other.csv", "MSFT.zip"]
)
def test_no_file_of_a_symbol_is_passed_over_in_silence(name, tmp_path):
    (tmp_path / name).write_text(BARS.assign(symbol="AAPL").to_csv())
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("march.csv", "Zeit,Kurs\n")
    bars = load_frame(BARS, tmp_path)
    assert name in "".join(bars.attrs["warnings"])
    assert [name in source["file"] for source in bars.attrs["sources"] if not source["used"]] == [
        True
    ]


def test_a_file_of_many_symbols_is_read_beside_a_symbols_own(tmp_path):
    BARS[156:].assign(symbol="MSFT").to_csv(tmp_path / "query.csv")
    assert_bars_of(load_frame(BARS[:156], tmp_path), BARS)


def test_a_timezone_is_obeyed_where_the_hours_cannot_tell_and_never_ignored_in_silence(tmp_path):
    marked_utc = AFTERNOONS["time"].dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    bars = load_frame(AFTERNOONS.assign(time=marked_utc), tmp_path, timezone="America/New_York")
    assert_bars_of(bars, AFTERNOONS)
    assert "reread as times in America/New_York" in bars.attrs["warnings"][0]
    for stamps in (TIME, TIME.astype("int64")):
        bars = load_frame(BARS.assign(time=stamps), tmp_path, timezone="America/New_York")
        assert_bars_of(bars, BARS)
        assert "`timezone` was not applied" in bars.attrs["warnings"][0]


@pytest.mark.parametrize(
    "setting",
    [
        {"venues": ["T"]},
        {"drop_conditions": ["I"]},
        {"keep_conditions": ["@"]},
        {"trade_events": ["E"]},
    ]
    + [{f"{role}_column": "absent"} for role in ("symbol", "date", "time", "price", "event")]
    + [{"bar_label": "start"}],
    ids=str,
)
def test_a_setting_that_a_file_cannot_obey_is_refused(setting, tmp_path):
    with pytest.raises(DataError, match=f"`{next(iter(setting))}`"):
        load_frame(BARS.assign(time=TIME + pd.Timedelta(milliseconds=299_999)), tmp_path, **setting)
