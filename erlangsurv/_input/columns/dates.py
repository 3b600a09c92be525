"""Times that are given as two columns of dates."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.columns.numerals import is_blank
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import distinct, first_value
from erlangsurv._input.layout import Dates, Layout
from erlangsurv._record import note

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"(?:[ T]|(?<=[a-z]{3}\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?:z|[+]00:00)?$", re.I
)
_PART = re.compile(r"\d+|[^\W\d_]+")
# Only the command line takes dates.
_FLAG = "--date-order"
# Each cell's date: a datetime, "NaT" if it is empty, or None if it cannot be read.
Reading = dict[Any, Any]


def with_durations(table: Table, layout: Layout) -> Layout:
    """Adds the days from the start to the end as a column, and to any entry or upper bound that is a date too."""
    dates: Dates = layout.time
    start, end = (table.column(name, "dates") for name in dates[:2])
    others = {role: table.column(name, role) for role in ("entry", "time_upper") if (name := getattr(layout, role))}
    dated = {"time": end} | {role: x for role, x in others.items() if _any_date(first_value(x))}
    reading = _read(table, [start, *dated.values()], dates.order)
    began, names = _as_dates(start, reading), dict[str, Any]()
    frame = table.frame.copy(deep=False)
    for role, column in dated.items():
        elapsed = _as_dates(column, reading) - began
        if role == "entry":
            elapsed = elapsed.clip(lower=pd.Timedelta(0))
        remedy = "Mend those rows. If it is most of them, give the start's column first."
        table.refuse((elapsed < pd.Timedelta(0)).to_numpy(), column, f"dates before {start.name!r}", remedy)
        names[role] = f"{column.name} - {start.name}"
        frame[names[role]] = elapsed
    frame[start.name] = began
    table.frame = frame
    note(f"The time is the number of days from {start.name!r} to {end.name!r}.")
    return replace(layout, **names)


def _as_dates(column: pd.Series, reading: Reading) -> pd.Series:
    codes, cells = distinct(column)
    dates = np.array([*(reading[cell] for cell in cells), "NaT"], dtype="datetime64[us]")
    return pd.Series(dates[codes], column.index)


def _read(table: Table, columns: list[pd.Series], order: str | None) -> Reading:
    """One order serves for all the columns, so a day past the 12th in any of them settles it."""
    cells = list(dict.fromkeys(cell for column in columns for cell in distinct(column)[1]))
    readings = {key: {cell: _date(cell, key) for cell in cells} for key in ([order] if order else ["dmy", "mdy"])}
    failures = {key: sum(date is None for date in reading.values()) for key, reading in readings.items()}
    best = min(failures, key=failures.__getitem__)
    for column in columns:
        failed = [cell for cell, date in readings[best].items() if date is None]
        undated = column.isin([cell for cell in failed if not _any_date(cell)]).to_numpy()
        remedy = "Write each as 2001-12-31. If they are a spreadsheet's day numbers, format them as dates there."
        table.refuse(undated, column, "values that are not dates", remedy)
        unread = column.isin(failed).to_numpy()
        remedy = f"Write every date as 2001-12-31, or in one order, which {_FLAG} can name."
        table.refuse(unread, column, f"values that are not dates in the order {ORDERS[best]}", remedy)
    if order is None and not any(failures.values()):
        for cell in (cell for cell in cells if readings["dmy"][cell] != readings["mdy"][cell]):
            first, second = (f"{date.day} {date:%B %Y}" for date in (readings["dmy"][cell], readings["mdy"][cell]))
            raise DataError(
                f"The date {cell!r} could be {first} or {second}. Say which, with {_FLAG} dmy or {_FLAG} mdy."
            )
    _note_reading(cells, readings[best], best)
    return readings[best]


def _note_reading(cells: list[Any], reading: Reading, order: str) -> None:
    other = "mdy" if order == "dmy" else "dmy"
    ordered = [cell for cell in cells if reading[cell] != _date(cell, other)]
    if not ordered:
        return
    note(f"Dates were read in the order {ORDERS[order]}: {ordered[0]!r} is {reading[ordered[0]]:%Y-%m-%d}.")
    plain = [reading[cell] for cell in set(cells) - set(ordered) if reading[cell] != "NaT"]
    split = all(date.day <= 12 for date in plain) and all(reading[cell].day > 12 for cell in ordered)
    if split and sum(date.day != date.month for date in plain) > 2:
        warn(
            "The dates up to the 12th of a month are in one form, and the later ones in another. A spreadsheet "
            "does that when it swaps day and month, so check the earlier ones against their source.",
            DataWarning,
        )


def _any_date(cell: Any) -> bool:
    return any(_date(cell, order) for order in ORDERS)


def _date(cell: Any, order: str) -> Any:
    """A datetime, "NaT" for an empty cell, or None. A month's name, or a year that comes first, overrules `order`."""
    if isinstance(cell, datetime.date):
        return pd.Timestamp(cell).tz_localize(None).to_pydatetime(warn=False)
    text = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell).strip()
    if is_blank(text):
        return "NaT"
    clock = _CLOCK.search(text)
    try:
        return _day(text[: clock.start()] if clock else text, order) + _time_of_day(clock)
    except (ValueError, OverflowError):
        return None


def _day(text: str, order: str) -> datetime.datetime:
    parts = _PART.findall(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.casefold()))
    if re.fullmatch(r"\d{8}", text):
        order = "ymd" if order == "ymd" or re.match(r"(19|20)\d\d(0[1-9]|1[0-2])", text) else order
        parts = [text[:4], text[4:6], text[6:]] if order == "ymd" else [text[:2], text[2:4], text[4:]]
    first, second, _ = parts
    if first.isdecimal() and len(first) == 4:
        order = "ymd"
    elif first.isalpha() or (second.isalpha() and order != "ymd"):
        order = "mdy" if first.isalpha() else "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    return datetime.datetime(_year(year), _month(month), int(day))


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return [len(text) >= 3 and name.startswith(text) for name in _MONTHS].index(True) + 1


def _year(text: str) -> int:
    """Two digits are the latest such year that is not in the future."""
    if len(text) not in (2, 4):
        raise ValueError(text)
    now = datetime.date.today().year
    return int(text) if len(text) == 4 else now - (now - int(text)) % 100


def _time_of_day(clock: re.Match[str] | None) -> datetime.timedelta:
    if clock is None:
        return datetime.timedelta(0)
    hours = int(clock[1]) % 12 + 12 * (clock[4].casefold() == "pm") if clock[4] else int(clock[1])
    return datetime.timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))
