"""The settings that steer reading, and the errors for a user's data."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from levycore.clocks import NO_CLOCK, TRADES, VOLUME
from levycore.settings import Settings, SettingsError, setting

# The bar size that stands for one bar on each trading day, in any market.
DAILY = 1440
# The most trading days that a forecast may look ahead.
LONGEST_HORIZON = 252
# Markets that have no calendar of their own: India's NSE, Shenzhen and KOSDAQ.
SAME_DAYS_AND_HOURS = {"XNSE": "XBOM", "NSE": "XBOM", "XSHE": "XSHG", "XKOS": "XKRX"}
SPAN = r"([01]?\d|2[0-3]):[0-5]\d-(([01]?\d|2[0-3]):[0-5]\d|24:00)"
# The last remedy for a file that cannot run a clock.
PRICES_ALONE = 'For prices alone, which serve forecasts but no study, give read_bars clock="none".'


class DataError(ValueError):
    """An error in the user's data. The message names the file, the place and the remedy."""


class DataWarning(UserWarning):
    """A warning that the data was read, but that something about it should be checked.

    Example:
        >>> import warnings
        >>> warnings.simplefilter("error", lc.DataWarning)  # stop at any doubt about the data
    """


class NotATable(DataError):
    """The error for a file in a format that is not read, or without a time and a price."""


class HoldsQuotes(NotATable):
    """The error for a table that has bids and asks, and no trades."""


class MayHoldRows(NotATable):
    """The error for a file that is not read, though its format or its columns suggest rows."""


class ConflictError(DataError):
    """The error for two `rows` of one table that cannot both be a symbol's.

    `own_rows` are all that the symbol has there.
    """

    def __init__(self, message: str, source: str, rows: Sequence[int], own_rows: Any) -> None:
        super().__init__(message)
        self.source = source
        self.rows = rows
        self.own_rows = own_rows


class AmbiguityError(DataError):
    """The error for a file that leaves open what `setting` would settle.

    Other files like it may show the answer.
    """

    def __init__(self, message: str, setting: str) -> None:
        super().__init__(message)
        self.setting = setting


@dataclass(frozen=True)
class Selection:
    """Which bars"""

    data: str | None = setting(
        None,
        "A folder, one file with a symbol column, or a pattern with {symbol} and perhaps "
        "{minutes}; null for the stand-in.",
    )
    symbols: Sequence[str] = setting(
        ("CSCO", "INTC", "MSFT"),
        "Two or more distinct symbols in quotes: a letter or digit, then up to 39 of those, "
        "spaces or ._/:&=$#%+!-",
        minItems=2,
        uniqueItems=True,
        items={"pattern": "^\\^?[A-Za-z0-9][A-Za-z0-9 ._/:&=$#%+!-]{0,39}$"},
    )
    bar_minutes: Sequence[int] = setting(
        (30, 10),
        "Distinct bar sizes, in whole minutes from 1 to 1440, which is a trading day; finer "
        "input is aggregated.",
        uniqueItems=True,
        items={"minimum": 1, "maximum": DAILY},
    )


@dataclass(frozen=True)
class Market:
    """Trading hours"""

    calendar: str = setting(
        "XNAS", "FX, or a calendar of exchange_calendars, such as XNAS, XLON, XTKS or 24/7."
    )
    hours: str | None = setting(
        None,
        "The hours in the calendar's zone, as 10:00-17:00 or 09:00-11:30,12:30-15:00; null for "
        "the calendar's.",
        pattern=f"^{SPAN}(, ?{SPAN})*$",
    )

    @property
    def schedule(self) -> str:
        """The calendar and the hours as one text, which is all that `sessions_around` needs."""
        return f"{self.calendar} {self.hours or ''}".strip()


@dataclass(frozen=True)
class Window(Market):
    """Which days"""

    start: str | None = setting(
        None,
        "The first day, as 2024-08-06; null for the start of the data.",
        pattern="^\\d{4}-\\d\\d-\\d\\d$",
    )
    end: str | None = setting(
        None,
        "The last day, included, as 2024-11-04; null for the end of the data.",
        pattern="^\\d{4}-\\d\\d-\\d\\d$",
    )


@dataclass(frozen=True)
class CleanOptions(Window):
    """Cleaning"""

    end_of_day: str = setting(
        "after_close",
        "after_close drops rows from the close on; last drops each day's last row too; none "
        "keeps the row at the close.",
        enum=["after_close", "last", "none"],
    )
    overnight: str = setting(
        "keep", "keep, or drop so that a day's first bar gets no return.", enum=["keep", "drop"]
    )


@dataclass(frozen=True)
class ReadOptions(Window):
    """Reading: null leaves it to the file, and a file that leaves it open is refused"""

    clock: str = setting(
        TRADES,
        "What runs each stock's clock: trades for their number, as in the paper, or volume; "
        "read_bars also takes none, for prices alone.",
        enum=[TRADES, VOLUME, NO_CLOCK],
    )
    symbol_column: str | None = setting(None, "The header of the column of symbols.")
    date_column: str | None = setting(
        None, "The header of the column of dates, if the time of day has a column of its own."
    )
    time_column: str | None = setting(None, "The header of the column of time stamps.")
    price_column: str | None = setting(None, "The header of the column of closing prices.")
    high_column: str | None = setting(None, "The header of the column of highs.")
    low_column: str | None = setting(None, "The header of the column of lows.")
    trades_column: str | None = setting(
        None, "The header of the column of numbers of trades, or of volumes if `clock` is volume."
    )
    time_format: str | None = setting(
        None, "The form of the stamps, as in pandas, such as %Y%m%d %H%M%S.", pattern="%"
    )
    timezone: str | None = setting(
        None, "The zone of stamps that name none, such as UTC or America/New_York."
    )
    bar_label: str | None = setting(
        None, "Which end of its bar a stamp marks: start or end.", enum=["start", "end"]
    )
    date_order: str | None = setting(
        None, "How to read a date such as 03/04/24: mdy, dmy or ymd.", enum=["mdy", "dmy", "ymd"]
    )
    decimal: str | None = setting(None, 'The decimal mark, in quotes: "." or ",".', enum=[".", ","])
    encoding: str | None = setting(
        None, "The encoding of text without a byte-order mark, such as cp932."
    )
    rows: str | None = setting(
        None, "What a row is: bars, or ticks for single trades.", enum=["bars", "ticks"]
    )
    column_names: Sequence[str] | None = setting(
        None,
        'A name for each column of a file without a header, as ["time", "price", "size"]; trades '
        "is a count.",
    )
    event_column: str | None = setting(
        None, "The header of the column that says what kind of event each row is."
    )
    trade_events: Sequence[str] | None = setting(
        None, 'The values in that column that are trades, as ["E", "P"]; other rows are dropped.'
    )
    venues: Sequence[str] | None = setting(
        None, 'The venues whose trades are kept, as ["T", "Q"] for Nasdaq in TAQ; null for all.'
    )
    keep_conditions: Sequence[str] | None = setting(
        None,
        'The only sale conditions that a trade may have, as ["@", "F"], where @ is a regular '
        "sale; null for any.",
    )
    drop_conditions: Sequence[str] | None = setting(
        None,
        'Sale conditions whose trades are dropped, as ["I"] for odd lots in TAQ; null for none.',
    )
    max_input_gb: float = setting(
        500,
        "The largest file that is read, in GB once unpacked; a number above 0.",
        exclusiveMinimum=0,
    )


@dataclass(frozen=True)
class ReadRequest(ReadOptions):
    """The settings, with the symbols that are looked for."""

    symbols: Sequence[str] = ()


def check_market(settings: Settings) -> None:
    checks = {
        "start": (date.fromisoformat, "Write a date that exists, as 2024-08-06."),
        "end": (date.fromisoformat, "Write a date that exists, as 2024-11-04."),
        "timezone": (ZoneInfo, "Use a name such as UTC or America/New_York."),
        "encoding": ("".encode, "Use a name such as utf-8, cp1252 or cp932."),
    }
    for key, (check, remedy) in checks.items():
        try:
            if settings[key] is not None:
                check(settings[key])
        except (ValueError, LookupError, OSError) as error:
            raise SettingsError(f"`{key}` cannot be {settings[key]!r}. {remedy}") from error
    if settings["calendar"] not in (Market.calendar, "FX"):
        from exchange_calendars import get_calendar_names

        if settings["calendar"] not in get_calendar_names():
            alike = SAME_DAYS_AND_HOURS.get(settings["calendar"].upper())
            if alike:
                raise SettingsError(
                    f"`calendar` cannot be {settings['calendar']!r}, which exchange_calendars "
                    f"lacks. Use {alike}, whose market keeps the same days and hours."
                )
            raise SettingsError(
                f"`calendar` cannot be {settings['calendar']!r}. Use FX, or a name from "
                "exchange_calendars, such as XNAS, XLON (London), XTKS (Tokyo) or 24/7."
            )
    if settings["clock"] == NO_CLOCK and settings["trades_column"]:
        raise SettingsError("`trades_column` has no effect if `clock` is none. Remove either.")
    if settings["start"] and settings["end"] and settings["start"] > settings["end"]:
        raise SettingsError(f"`start` ({settings['start']}) is after `end` ({settings['end']}).")


def size_in_words(minutes: int) -> str:
    return "daily" if minutes == DAILY else f"{minutes}-minute"
