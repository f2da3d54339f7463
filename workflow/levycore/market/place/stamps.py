"""Time stamps of every kind, as nanoseconds since 1970."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NoReturn
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from levycore.market.options import DataError
from levycore.market.place.dates import EXCEL_DAYS_TO_1970, read_dates
from levycore.market.raw import Array, Dialect, RawTable, as_mask, distinct, is_text, refusal
from levycore.market.recognise.layouts import Layout
from levycore.market.recognise.vendors import NEW_YORK, UNNAMED

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NOT_A_TIME = np.iinfo(np.int64).min

# A date may have a row for each of a few securities under one name. More rows are parts of the day.
MOST_ROWS_A_DATE = 4
STAMP = (
    r"(?i)^(?P<date>.*?)[\sT_,-]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*\[?(?P<zone>[a-z+-][^\[]*?)?(?:\[.*)?\]?$"
)
# Spreadsheets and Stata keep a time of day as a time on their first day, and pandas as a duration.
DAY_ZERO = r"^(1899-12-3[01]|1900-01-01|1960-01-01|0 days)[T ]"
MIDNIGHT = r"[T ]00:00(:00(\.0+)?)?(Z|\+00:?00)?$"
SAYS_UTC = r"(?i)(z|utc|gmt|[+-]00:?0*)$|^[^:]*$"
ZONE_NAMES = {
    "Z": "+00",
    "UTC": "+00",
    "GMT": "+00",
    "EST": "-05",
    "EDT": "-04",
    "JST": "+09",
    "CET": "+01",
    "CEST": "+02",
}
EXAMPLE = (
    "Write it like 2024-03-25 09:30:00-04:00, or set `time_format`, or name the right column "
    "with `time_column`."
)

# Parsed times, and whether they are aware of a zone: then they are UTC, and else wall-clock times.
Stamps = tuple[Array, bool]


@dataclass(frozen=True)
class StampedRows:
    """One symbol's rows of one table, with their times as the stamps give them.

    `zone_kind` is as in `Dialect`.
    """

    source: str
    layout: Layout
    rows: Array
    times: Array
    trades: Array
    zone_kind: str | None

    def refuse(self, index: int, problem: str, settled_by: str | None = None) -> NoReturn:
        stamp = str(pd.Timestamp(self.times[index])) + ("" if self.zone_kind == "naive" else " UTC")
        role = "time" if "time" in self.layout.positions else "date"
        raise refusal(self.source, self.layout, self.rows[index], role, stamp, problem, settled_by)

    def require(self, good: Array, problem: str) -> None:
        if not good.all():
            self.refuse(int(np.argmin(good)), problem)


def to_utc(wall: Array, zone: str) -> Array:
    """Readings of a wall clock as UTC, with NOT_A_TIME where a clock change leaves it open."""
    readings = pd.DatetimeIndex(wall.view("M8[ns]"))
    return readings.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").asi8


def to_wall(instants: Array, zone: str) -> Array:
    in_utc = pd.DatetimeIndex(instants.view("M8[ns]"), tz="UTC")
    return in_utc.tz_convert(zone).tz_localize(None).asi8


def _text(column: pa.Array) -> pa.Array:
    return pc.fill_null(column.cast(pa.string()), "")


def _from_numbers(table: RawTable, role: str, column: pa.Array) -> Stamps:
    values = column.to_numpy(zero_copy_only=False)
    least = values.min()
    most = values.max()
    if least > EXCEL_DAYS_TO_1970 and most < 80_000:
        in_a_year = EXCEL_DAYS_TO_1970 + pd.Timestamp.now().value // DAY + 366
        if table.layout.vendor.time_digits or most > in_a_year:
            problem = (
                "which seems to be seconds after midnight. Add a column of dates (`date_column`)."
            )
            table.refuse(0, role, problem)
        # A spreadsheet's days have too few digits to be trusted beyond a hundredth of a second.
        hundredths = np.round((values - EXCEL_DAYS_TO_1970) * 8_640_000).astype(np.int64)
        return hundredths * 10**7, False
    for digits, form in ((8, "%Y%m%d"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if least > 1.9 * 10 ** (digits - 1) and most < 2.2 * 10 ** (digits - 1):
            text = _text(pa.array(values.astype(np.int64)))
            parsed = pc.strptime(text, form, "ns", error_is_null=True)
            table.require(as_mask(parsed.is_valid()), role, f"which is no date and time. {EXAMPLE}")
            return np.asarray(parsed.cast(pa.int64())), False
    # Seconds, milli-, micro- and nanoseconds since 1970 do not overlap, from 1979 to 2099.
    units = np.searchsorted([1e11, 1e14, 1e17], least if most / 14 < least else values)
    scale = np.array([SECOND, 10**6, 10**3, 1])[units]
    plausible = (values > 3 * 10**17 // scale) & (values < 41 * 10**17 // scale)
    table.require(plausible, role, f"which is no time since 1970. {EXAMPLE}")
    if values.dtype.kind == "f":
        return np.round(values * (scale / 1000)).astype(np.int64) * 1000, True
    return values.astype(np.int64, copy=False) * scale, True


def _apply_zones(table: RawTable, role: str, wall: Array, zones: pa.Array) -> Stamps:
    coded = zones.dictionary_encode()
    names = coded.dictionary.to_pylist()
    codes = np.asarray(coded.indices)
    if names == [""]:
        return wall, False
    utc = np.full_like(wall, NOT_A_TIME)
    for code, name in enumerate(names):
        chosen = codes == code
        spelt = ZONE_NAMES.get(name.upper(), name.upper())
        offset = re.fullmatch(r"(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?", spelt)
        if offset:
            sign = -1 if offset[1] == "-" else 1
            minutes = int(offset[2]) * 60 + int(offset[3] or 0)
            utc[chosen] = wall[chosen] - sign * minutes * MINUTE
        elif "/" in name or name == "ET":
            with suppress(ZoneInfoNotFoundError, ValueError):
                utc[chosen] = to_utc(wall[chosen], ZoneInfo(NEW_YORK if name == "ET" else name).key)
    problem = (
        "whose time zone is missing or unclear. Give every stamp an offset such as -04:00, or "
        "none and set `timezone`."
    )
    table.require(utc != NOT_A_TIME, role, problem)
    return utc, True


def _with_midnights(text: pa.Array) -> pa.Array:
    has_time = pc.match_substring(text, ":")
    return pc.if_else(has_time, text, pc.binary_join_element_wise(text, "00:00", " "))


def _as_integers(digits: pa.Array) -> Array:
    """Cells of digits as integers. An empty cell is 0."""
    return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()))


def _as_nanoseconds(fraction: pa.Array) -> Array:
    """The digits of a fraction of a second, as nanoseconds."""
    nine_digits = pc.utf8_slice_codeunits(pc.utf8_rpad(fraction, 9, "0"), 0, 9)
    return np.asarray(nine_digits.cast(pa.int64()))


def _from_text(table: RawTable, role: str, text: pa.Array, dialect: Dialect) -> Stamps:
    for zone in ("UTC", None):
        with suppress(pa.ArrowInvalid):
            # A failing cast is slow, so try a few rows first.
            text[:50].cast(pa.timestamp("ns", zone))
            times = np.asarray(text.cast(pa.timestamp("ns", zone)).cast(pa.int64()))
            return times, zone is not None
    if not pc.all(pc.match_substring(text, ":")).as_py():
        without_colons = r"[\sT_-]+(\d\d?)\.?(\d\d)\.?(\d\d)(Z?)$"
        text = pc.replace_substring_regex(text, without_colons, r" \1:\2:\3\4")
        # Spreadsheets leave out the time at midnight.
        text = _with_midnights(text)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring_regex(text, "[\u00a0\u202f]", " ")
    parts = pc.extract_regex(text, STAMP)
    table.require(as_mask(parts.is_valid()), role, f"which is no date and time. {EXAMPLE}")
    hour = _as_integers(parts.field("hour"))
    minute = _as_integers(parts.field("minute"))
    second = _as_integers(parts.field("second"))
    nanos = _as_nanoseconds(parts.field("fraction"))
    half = pc.utf8_lower(parts.field("half"))
    twelve_hour = as_mask(pc.not_equal(half, ""))
    afternoon = as_mask(pc.equal(half, "p"))
    valid = (hour <= np.where(twelve_hour, 12, 24)) & (minute < 60) & (second < 61)
    table.require(valid, role, f"which is no time of day. {EXAMPLE}")
    hour = np.where(twelve_hour, hour % 12 + 12 * afternoon, hour)
    coded = parts.field("date").dictionary_encode()
    days = _days(table, role, coded.dictionary.to_pylist(), np.asarray(coded.indices), dialect)
    wall = days + ((hour * 60 + minute) * 60 + second) * SECOND + nanos
    return _apply_zones(table, role, wall, parts.field("zone"))


def _days(table: RawTable, role: str, texts: list[str], codes: Array, dialect: Dialect) -> Array:
    """The midnight of each row, whose date is `texts[code]`."""

    def refuse(code: int, problem: str, settled_by: str | None) -> NoReturn:
        row = int(np.argmax(codes == code))
        own_column = "date" in table.columns and texts[code] not in str(table.columns[role][row])
        table.refuse(row, "date" if own_column else role, problem, settled_by)

    dates, order = read_dates(texts, dialect.date_order, refuse)
    dialect.date_order = dialect.date_order or order
    return np.array([(day - date(1970, 1, 1)).days for day in dates])[codes] * DAY


def _time_digits(table: RawTable, numbers: Array) -> str:
    """The format of a time of day in digits alone: seconds, hhmm or hhmmss.

    A third of all counts of seconds are no valid hhmmss.
    """
    if table.layout.vendor.time_digits:
        return table.layout.vendor.time_digits
    if numbers.max() < 10_000 and np.all(numbers == np.rint(numbers)):
        return "hhmm"
    invalid = (numbers % 100 >= 61) | (numbers // 100 % 100 >= 60)
    return "seconds" if numbers.max() <= 86_400 and invalid.mean() > 0.2 else "hhmmss"


def _from_digits(table: RawTable, numbers: Array, dialect: Dialect) -> Array:
    dialect.time_digits = dialect.time_digits or _time_digits(table, numbers)
    if dialect.time_digits == "seconds":
        problem = f"which is no number of seconds after midnight. {EXAMPLE}"
        table.require(numbers <= 86_400, "time", problem)
        return np.round(numbers * SECOND).astype(np.int64)
    digits = numbers * 100 if dialect.time_digits == "hhmm" else numbers
    hour = digits // 10_000
    minute = digits // 100 % 100
    second = digits % 100
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    table.require(valid, "time", f"which is no time of day. {EXAMPLE}")
    return np.round(((hour * 60 + minute) * 60 + second) * SECOND).astype(np.int64)


def _serial(day: str) -> float:
    return pd.Timestamp(day).value / DAY + EXCEL_DAYS_TO_1970


def _times_of_day(table: RawTable, dialect: Dialect) -> Array | pa.Array | None:
    """Each row's time of day, in nanoseconds after midnight if that is quick, or else as text.

    None if the column holds whole stamps.
    """
    column = table.columns["time"]
    if pa.types.is_duration(column.type) or pa.types.is_time(column.type):
        unit = pa.duration("ns") if pa.types.is_duration(column.type) else pa.time64("ns")
        return np.asarray(column.cast(unit).cast(pa.int64()))
    first = _text(column[:1])[0].as_py()
    if re.fullmatch(r"\d{1,6}(\.\d+)?", first):
        with suppress(pa.ArrowInvalid):
            numbers = np.asarray(column.cast(pa.float64()))
            # Spreadsheets keep a time of day as a fraction.
            if not dialect.time_digits and 0 < numbers.max() < 1:
                return np.round(numbers * 86_400).astype(np.int64) * SECOND
            # They also keep a whole stamp as a number of days, which then agrees with the date.
            day = distinct(table.columns["date"][:1])[0][0]
            names_day = table.layout.day
            near_the_names_day = names_day and np.abs(numbers - _serial(names_day)).max() < 400
            if "." in first and (day == first.partition(".")[0] or near_the_names_day):
                return None
            return _from_digits(table, numbers, dialect)
    text = _text(column)
    if re.match(DAY_ZERO, first):
        text = pc.replace_substring_regex(text, DAY_ZERO, "")
    elif not re.fullmatch(r"\d{1,2}:\d\d.*|\d{1,6}|\d\d?\.\d\d\.\d\d", first):
        return None
    if re.search(r"\d:\d\d:\d\d(\.\d+)?$", first):
        with suppress(pa.ArrowInvalid):
            one_digit = pc.equal(pc.find_substring(text, ":"), 1)
            whole = pc.binary_join_element_wise(
                pc.if_else(one_digit, "1970-01-01T0", "1970-01-01T"), text, ""
            )
            return np.asarray(whole.cast(pa.timestamp("ns")).cast(pa.int64()))
    return text


def _whole_stamps(dates: list[str], codes: Array, times: pa.Array) -> pa.Array:
    """Each row's date, which is `dates[code]`, and its time of day as one text."""
    return pc.binary_join_element_wise(pa.array(dates).take(codes), times, " ")


def _from_date_and_time(table: RawTable, dialect: Dialect) -> Stamps | None:
    times = _times_of_day(table, dialect)
    if times is None:
        return None
    texts, codes = distinct(table.columns["date"])
    texts = [re.sub(MIDNIGHT, "", text) for text in texts]
    if isinstance(times, np.ndarray):
        one_symbols_day = table.layout.day and "symbol" not in table.columns
        if one_symbols_day and np.median(np.diff(times, prepend=0)) >= 0:
            problem = (
                "hours before the row above, so the file has more days than its name. Add a "
                "column of dates."
            )
            table.require(np.diff(times, prepend=0) > -DAY // 6, "time", problem)
        return _days(table, "time", texts, codes, dialect) + times, False
    return _from_text(table, "time", _whole_stamps(texts, codes, times), dialect)


def _from_one_column(table: RawTable, role: str, dialect: Dialect) -> Stamps:
    column = table.columns[role]
    if pa.types.is_timestamp(column.type):
        zone = column.type.tz
        times = np.asarray(column.cast(pa.timestamp("ns", zone)).cast(pa.int64()))
        return times, zone is not None
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return _from_numbers(table, role, column)
    text = column if is_text(column) else _text(column)
    first = text[0].as_py()
    if re.fullmatch(r"\d[.,]\d{1,7}[eE]\+?\d+", first):
        table.refuse(
            0,
            role,
            "which a spreadsheet has rounded. Export again, with the column formatted as a whole "
            "number.",
        )
    if re.fullmatch(r"\d\d?:\d\d[\d:.]*", first):
        problem = "a time with no date. Set `date_column`, or put the date in the file's name."
        table.refuse(0, role, problem)
    if re.fullmatch(r"\d+([.,]\d+([eE]\+?\d+)?)?|\d{1,3}([,.' \u00a0\u202f]\d{3}){3,}", first):
        with suppress(pa.ArrowInvalid):
            text[:50].cast(pa.int64())
            return _from_numbers(table, role, text.cast(pa.int64()))
        grouped = len(re.findall(r"\D", first)) > 2 and "e" not in first.lower()
        if grouped:
            text = pc.replace_substring_regex(text, r"\D", "")
        else:
            text = pc.replace_substring(text, ",", ".")
        numeric = as_mask(pc.match_substring_regex(text, r"^\d+(\.\d+)?([eE]\+?\d+)?$"))
        problem = "unlike the numbers in the rows above. Write every stamp one way."
        table.require(numeric, role, problem)
        return _from_numbers(table, role, text.cast(pa.float64()))
    return _from_text(table, role, text, dialect)


def _from_format(table: RawTable, role: str, dialect: Dialect) -> Stamps:
    """The stamps, parsed by `time_format`.

    A format with a day in it may cover the column of dates too. One without is for the time of day.
    """
    form = dialect.time_format or ""
    text = pd.Series(_text(table.columns[role]).to_pylist()).str.strip()
    zoned = bool(re.search("%[zZ]", form))
    has_day = bool(re.search("%[dj]", form))

    def parsed(text: pd.Series) -> pd.DatetimeIndex:
        try:
            times = pd.to_datetime(text, format=form, errors="coerce", utc=zoned)
            return pd.DatetimeIndex(times).as_unit("ns")
        except (ValueError, re.error) as error:
            raise DataError(f"`time_format` cannot be {form!r}: {error}.") from error

    texts, codes = distinct(table.columns.get("date", table.columns[role][:0]))
    if has_day and role == "time" and texts and parsed(text[:1]).hasnans:
        text = np.array(texts, object)[codes] + " " + text
    times = parsed(text if "%f" in form else text.str.removesuffix(".0"))
    problem = f"which does not have the form {form!r}. Correct `time_format`, or the row."
    table.require(times.notna(), role, problem)
    if has_day:
        return times.asi8, zoned
    if role != "time" or not texts:
        table.refuse(0, role, "and `time_format` has no day. Set `date_column`.")
    since_midnight = times.asi8 - pd.Timestamp("1900-01-01").value
    return since_midnight + _days(table, role, texts, codes, dialect), zoned


def stamp_role(table: RawTable) -> str:
    if "time" not in table.columns:
        return "date"
    only_numbers_the_rows = re.fullmatch(r"\d{0,8}", _text(table.columns["time"][:1])[0].as_py())
    if "date" in table.columns and table.layout.key("time") in UNNAMED and only_numbers_the_rows:
        return "date"
    return "time"


def read_stamps(table: RawTable, dialect: Dialect) -> Array:
    """Each row's time as stamped. What the stamps claim about their zone is noted in `dialect`."""
    role = stamp_role(table)
    column = table.columns[role]
    if column.null_count:
        table.require(as_mask(column.is_valid()), role, f"and a row needs its time. {EXAMPLE}")
    stamps = None
    if dialect.time_format and not pa.types.is_timestamp(column.type):
        stamps = _from_format(table, role, dialect)
    elif role == "time" and "date" in table.columns:
        stamps = _from_date_and_time(table, dialect)
    times, aware = stamps or _from_one_column(table, role, dialect)
    if dialect.zone_kind is None:
        only_dates = role == "date" and not np.any(times % DAY)
        if (
            only_dates
            and times.size > MOST_ROWS_A_DATE * np.unique(times + table.symbol_index).size
        ):
            problem = "a date with no time of day. Name the column of times with `time_column`."
            table.refuse(0, role, problem)
        says_utc = re.search(SAYS_UTC, _text(column[:1])[0].as_py())
        if not aware:
            dialect.zone_kind = "naive"
        elif says_utc:
            dialect.zone_kind = "utc"
        else:
            dialect.zone_kind = "zoned"
    elif aware != (dialect.zone_kind != "naive"):
        problem = "and only some of the file's stamps name a time zone. Write every stamp one way."
        table.refuse(0, role, problem)
    return times
