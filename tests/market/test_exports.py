"""Trade records as they are after R, pandas or a database, and the files that lie beside them."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from levycore.market.options import DataError
from support.market import account, as_taq, assert_bars_of, load, load_frame, make_bars, make_trades

BARS = make_bars("2024-03-08", "2024-03-11", activity=6).eval("trades = trades + 1")
TRADES = make_trades(BARS)
OTHERS = make_trades(BARS.assign(trades=2, price=7.0), seed=2)
TAQ = as_taq(TRADES)
QUOTES = (
    as_taq(OTHERS)
    .drop(columns=["TR_SCOND", "SIZE", "PRICE", "TR_CORR"])
    .assign(BID=7, BIDSIZ=1, ASK=8)
)
WALL, UTC = TRADES["time"].dt.tz_localize(None), TRADES["time"].dt.tz_convert("UTC")


def mixed(name, trade, other):
    return pd.concat([TRADES.assign(**{name: trade}), OTHERS.assign(**{name: other})]).sort_values(
        "time"
    )


def only_warning(data):
    bars = load(data)
    assert_bars_of(bars, BARS)
    [warning] = bars.attrs["warnings"]
    return warning


@pytest.mark.parametrize("empty", ["NA", "None", "nan", "NULL", "\\N", "."])
def test_a_word_for_an_empty_cell_is_no_suffix_or_condition(empty, tmp_path):
    frame = as_taq(TRADES, "NA", empty, condition=empty).rename(columns=str.lower)
    frame.to_csv(tmp_path / "query.csv")
    assert_bars_of(load(tmp_path, "NA", keep_conditions=["@"]), BARS)


def test_taq_with_typed_dates_and_times(tmp_path):
    typed = TAQ.assign(
        DATE=WALL.dt.normalize().dt.tz_localize("UTC"), TIME_M=WALL - WALL.dt.normalize()
    )
    typed.to_csv(tmp_path / "text.csv")
    typed.assign(SYM_SUFFIX=None, TR_CORR=0.0).to_feather(tmp_path / "typed.feather")
    TAQ.to_parquet(tmp_path / "by day", partition_cols=["DATE"])
    for path in tmp_path.iterdir():
        assert_bars_of(load(path), BARS)


def test_a_tapes_reports_at_a_price_of_zero_are_counted_out(tmp_path):
    bars = load_frame(as_taq(mixed("", "", "").replace({"price": {7.0: 0}})), tmp_path)
    assert_bars_of(bars, BARS)
    assert account(bars)["no price"] == len(OTHERS)


def test_quotes_are_not_counted_as_trades(tmp_path):
    QUOTES.to_csv(tmp_path / "MSFT_cq.csv")
    for settings in ({}, {"price_column": "BID"}):
        with pytest.raises(DataError, match="MSFT_cq.csv holds quotes"):
            load(tmp_path, **settings)
    TAQ.assign(BID=7, ASK=8).to_csv(tmp_path / "MSFT_ct.csv")
    assert "MSFT_cq.csv holds quotes" in only_warning(tmp_path)


def test_databento_json(tmp_path):
    rows = mixed("action", "T", "A")
    records = [
        {
            "ts_recv": str(time),
            "hd": {"ts_event": str(time), "rtype": 1, "instrument_id": 7},
            "action": action,
        }
        | {"price": str(round(price * 1e9)), "levels": [{"bid_px": "1"}]}
        for time, price, action in zip(rows["time"].astype("int64"), rows["price"], rows["action"])
    ]
    (tmp_path / "MSFT.json").write_text("\n".join(map(json.dumps, records)))
    assert_bars_of(load(tmp_path), BARS)
    (tmp_path / "MSFT.json").write_text(
        "\n".join(map(json.dumps, records)).replace('"action"', '"side"')
    )
    with pytest.raises(DataError, match="rtype is '1'"):
        load(tmp_path)


def test_instruments_one_after_the_other_are_not_one_symbol(tmp_path):
    with pytest.raises(DataError, match="mixes instruments"):
        load_frame(
            pd.concat([TRADES.assign(instrument_id=1), OTHERS.assign(instrument_id=2)]), tmp_path
        )


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("conditions", {"tape": "C"}),
        ("c", {"x": "V", "s": 1, "z": "C"}),
        ("Sale Condition", {"Trade Correction Indicator": 0}),
    ],
)
def test_official_closes_under_other_headers(name, others, tmp_path):
    frame = (
        mixed(name, "['@']", "['@', 'M']")
        .assign(**others)
        .rename(columns={"time": "t", "price": "p"})
    )
    assert_bars_of(load_frame(frame, tmp_path), BARS)


def test_refinitivs_older_layout_and_its_qualifiers(tmp_path):
    rows = mixed("Qualifiers", "@[PRC_QL2]", "@  I[GV4_TEXT];ODD[IRGCOND]")
    utc = rows.pop("time").dt.tz_convert("UTC")
    frame = rows.assign(
        **{"#RIC": "MSFT.O", "Date[G]": utc.dt.strftime("%d-%b-%Y"), "Time[G]": utc.dt.time}
    )
    for setting in ({"keep_conditions": ["@"]}, {"drop_conditions": ["ODD"]}):
        assert_bars_of(load_frame(frame.assign(Type="Trade"), tmp_path, **setting), BARS)


def test_codes_in_settings_are_obeyed_or_refused(tmp_path):
    rows = mixed("condition", "@", "F I")
    as_taq(rows, condition=rows["condition"]).to_csv(tmp_path / "MSFT.csv")
    assert_bars_of(load(tmp_path, drop_conditions=["i"]), BARS)
    assert (
        "no trade has a sale condition"
        in load(tmp_path, drop_conditions=["Z"]).attrs["warnings"][0]
    )
    for setting, codes in {
        "drop_conditions": ["FI"],
        "keep_conditions": ["@F"],
        "venues": ["N", "NASDAQ"],
    }.items():
        with pytest.raises(DataError, match=f"'{codes[-1]}' in `{setting}` is not one code"):
            load(tmp_path, **{setting: codes})
    with pytest.raises(DataError, match="this is not utf-16"):
        load(tmp_path, encoding="utf-16")


@pytest.mark.slow
@pytest.mark.parametrize("other", ["QUOTE", "Bid", "cancelled"])
@pytest.mark.parametrize(
    "name", ["status", "data_type", "Trade/Quote", "update_action", "TYPE_CD", "type"]
)
def test_event_types_in_any_likely_column_are_obeyed(name, other, tmp_path):
    assert_bars_of(load_frame(mixed(name, "TRADE", other).assign(action="buy"), tmp_path), BARS)


@pytest.mark.parametrize(
    ("name", "trade", "other"), [("status", "ok", "delete"), ("type", "E", "A")]
)
def test_unknown_event_types_in_a_further_column_are_refused(name, trade, other, tmp_path):
    frame = mixed(name, trade, other).assign(action="buy")
    with pytest.raises(DataError, match=f"`event_column` to {name}"):
        load_frame(frame, tmp_path)
    assert_bars_of(load_frame(frame, tmp_path, event_column=name, trade_events=[trade]), BARS)


def test_an_empty_type_beside_the_word_trade_is_no_evidence(tmp_path):
    with pytest.raises(DataError, match="type is empty"):
        load_frame(mixed("type", "Trade", ""), tmp_path)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("type", [1, -1]),
        ("type", ["Buy", "Sell", "unknown"]),
        ("type", ["Common Stock"]),
        ("kind", ["lit", "dark"]),
        ("side_type", ["bid", "ask"]),
        ("trade_type", ["AT", "O"]),
        ("correction", [False]),
        ("endprice", [5]),
        ("dt", [300]),
        ("index", ["SPX"]),
    ],
)
def test_a_harmless_column_changes_nothing(name, values, tmp_path):
    frame = TRADES.rename(columns={"time": "date"}).assign(**{name: np.resize(values, len(TRADES))})
    assert_bars_of(load_frame(frame, tmp_path), BARS)


def test_taqs_commonest_names_do_not_imply_new_york(tmp_path):
    assert_bars_of(
        load_frame(TRADES.assign(date=UTC.dt.date, time=UTC.dt.time, size=1, cond=""), tmp_path),
        BARS,
    )


def test_a_symbols_own_file_may_use_a_vendors_code(tmp_path):
    BARS.assign(RIC="MSF.DE").to_csv(tmp_path / "MSFT.csv")
    assert "its rows are of MSF.DE" in only_warning(tmp_path)
    with pytest.raises(DataError, match=r"IBM\.N and MSF\.DE"):
        load_frame(pd.concat([BARS.assign(RIC="MSF.DE"), BARS.assign(RIC="IBM.N")]), tmp_path)


@pytest.mark.parametrize("form", ["%d-%b-%Y %H:%M:%S.%f", "%Y-%m-%d %H:%M:%S.%f America/New_York"])
def test_column_names_with_words_in_the_stamps(form, tmp_path):
    TRADES.assign(time=WALL.dt.strftime(form)).to_csv(
        tmp_path / "MSFT.csv", header=False, index=False
    )
    assert_bars_of(load(tmp_path, column_names=["time", "price"]), BARS)


@pytest.mark.parametrize("name", ["april.csv", "april.dat", "link.csv", "april.arrow"])
def test_a_file_that_may_hold_the_symbol_is_not_passed_over_in_silence(name, tmp_path):
    TAQ.to_csv(tmp_path / "march.csv")
    QUOTES.to_csv(tmp_path / "cq.csv")
    path, table = tmp_path / name, TAQ.rename(columns={"PRICE": "PRC"})
    if name == "link.csv":
        path.symlink_to(tmp_path / "gone")
    elif name == "april.arrow":
        with pa.ipc.new_stream(path, pa.schema({"a": pa.int8()})):
            pass
    else:
        table.to_csv(path)
    assert name in only_warning(tmp_path)


@pytest.mark.parametrize("name", ["TAQ.csv", "link/MSFT.csv"])
def test_more_days_in_a_shared_file_or_behind_a_link(name, tmp_path):
    data, first = tmp_path / "data", TAQ["DATE"] == "2024-03-08"
    data.mkdir()
    (tmp_path / "far").mkdir()
    (data / "link").symlink_to(tmp_path / "far")
    (data / "loop").symlink_to(data)
    TAQ[first].to_csv(data / "MSFT.csv")
    TAQ[~first].to_csv(data / name)
    assert_bars_of(load(data), BARS)


@pytest.mark.parametrize("frame", [TAQ[:0], TAQ.assign(SYM_ROOT="")])
def test_a_shared_file_without_rows_is_not_told_to_get_a_symbol_column(frame, tmp_path):
    frame.to_csv(tmp_path / "query.csv", index=False)
    with pytest.raises(DataError, match="query.csv has no rows of data for MSFT"):
        load(tmp_path)
