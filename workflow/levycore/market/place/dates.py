"""Calendar dates in any order of day, month and year."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import NoReturn

EXCEL_DAYS_TO_1970 = 25569
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*"


def _full_year(year: str) -> int:
    if len(year) == 4:
        return int(year)
    century = 2000 if int(year) < 70 else 1900
    return century + int(year)


def _reading(text: str, order: str) -> date | None:
    parts = re.findall(r"\d+|[a-z]{3,}", re.sub(WEEKDAY, "", text.lower()))
    if re.fullmatch(r"[3-7]\d{4}", text):
        return date(1970, 1, 1) + timedelta(int(text) - EXCEL_DAYS_TO_1970)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
        order = "ymd"
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        month_number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        found = date(_full_year(year), month_number, int(day))
    except (ValueError, OverflowError):
        return None
    return found if len(year) in (2, 4) and len(day) <= 2 and 1900 <= found.year < 2200 else None


def read_dates(
    texts: list[str], setting: str | None, refuse: Callable[[int, str, str | None], NoReturn]
) -> tuple[list[date], str | None]:
    """The dates, and their order if only one fits.

    `refuse(index, problem, settled_by)` must raise.
    """
    orders = [setting] if setting else ["mdy", "dmy", "ymd"]
    readings = {order: [_reading(text, order) for text in texts] for order in orders}
    fitting = {order: [day for day in days if day] for order, days in readings.items() if all(days)}
    if not fitting:
        order = min(readings, key=lambda order: readings[order].count(None))
        refuse(
            readings[order].index(None),
            f"which is no date in the order {order}. Write every date one way, as 2024-03-25, or "
            "set `date_order` or `time_format`.",
            None,
        )
    spans = {order: max(days) - min(days) for order, days in fitting.items()}
    if "ymd" in fitting and len(fitting) > 1:
        # With two-digit years, the wrong end for the year turns a run of days into a run of years.
        other = min(span for order, span in spans.items() if order != "ymd")
        if (spans["ymd"] - other).days > 300:
            del fitting["ymd"]
        elif (other - spans["ymd"]).days > 300:
            return fitting["ymd"], "ymd"
    first, *others = fitting.values()
    for days in others:
        for index, (one, another) in enumerate(zip(first, days)):
            if one != another:
                refuse(
                    index,
                    f"which may be {one:%d %B %Y} or {another:%d %B %Y}, and no date in the file "
                    f"settles it. Set `date_order` to {' or '.join(fitting)}.",
                    "date_order",
                )
    return first, None if others else next(iter(fitting))
