"""Readers for each kind of column. A missing value comes back as NaN, or as the code -1."""

import datetime
import math
import numbers
import re
import unicodedata
from collections import defaultdict
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.numerals import decimal_mark, is_blank, is_error_cell, means_unknown, parse
from erlangsurv._input.columns.table import Table
from erlangsurv._record import note
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level

_DATE = re.compile(r"\d{1,4}[-/.](\d{1,2}|[A-Za-z]{3})[-/.]\d{2,4}([ T].*)?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DURATION = re.compile(rf"-?\d+ days?(,? \+?{_CLOCK.pattern})?|{_CLOCK.pattern}")
# Numbers that are customary for "unknown", "refused" and the like.
UNKNOWN_CODE = re.compile(r"9+[6-9]|9{2,}\.9+|7{2,}|8{2,}|9|-[1-9]|-9+[6-9]|-7{2,}|-8{2,}")


def distinct(column: pd.Series) -> tuple[IntArray, list[Any]]:
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise DataError(f"Column {column.name!r} holds lists or other compound values. Give one value a row.") from None
    return codes, list(values)


def _spread(values: list[Any], codes: IntArray, missing: Any = math.nan) -> np.ndarray:
    return np.array([*values, missing])[codes]


def _decimal(table: Table, column: pd.Series, values: list[Any]) -> str:
    """What the column leaves in doubt, the rest of a file may settle."""
    if table.decimal:
        return table.decimal
    # Semicolons are how spreadsheets separate cells where the comma is the decimal mark.
    usual = None if table.delimiter == ";" else "."
    return decimal_mark([value for value in values if isinstance(value, str)], usual, table.sample or (), column.name)


def _number(value: Any, decimal: str) -> float | None:
    if isinstance(value, str):
        return parse(value, decimal)
    return float(value) if isinstance(value, numbers.Real | Decimal | np.bool_) else None


def try_numbers(table: Table, column: pd.Series) -> tuple[FloatArray, np.ndarray]:
    """The numbers, and where there is something else."""
    if column.dtype.kind in "iufb":
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    if column.name in table.codes:
        return _behind_labels(column, table.codes[column.name].to_numpy(dtype=float))
    codes, values = distinct(column)
    decimal = _decimal(table, column, values)
    # A file's failed formulas are missing values. In a frame they are text like any other.
    parsed = [None if not table.from_file and is_error_cell(value) else _number(value, decimal) for value in values]
    other = _spread([value is None for value in parsed], codes, False)
    return _spread([math.nan if value is None else value for value in parsed], codes), other


def _behind_labels(column: pd.Series, codes: FloatArray) -> tuple[FloatArray, BoolArray]:
    """A labelled number is that number, unless it is a code for no value, as 99 for "refused" is."""
    values, first = np.unique(codes, return_index=True)
    labels = {code: label for code, label in zip(values, column.iloc[first], strict=True) if isinstance(label, str)}
    unknown = [code for code, label in labels.items() if _stands_for_unknown(code, label)]
    if kept := [f"{code:g} ({label})" for code, label in labels.items() if code not in unknown]:
        note(f"Column {column.name!r} was read as numbers, its labelled values too: {', '.join(kept[:5])}.")
    other = np.isin(codes, unknown)
    return np.where(other, np.nan, codes), other


def _stands_for_unknown(code: float, label: str) -> bool:
    """A label such as "99 or older" shows that its code is a true value."""
    customary = UNKNOWN_CODE.fullmatch(f"{code:.10g}") is not None
    return means_unknown(label) or (customary and not re.search(r"\d|\bor\b", label))


def refuse_error_cells(table: Table, column: pd.Series) -> None:
    """For a column in which an empty cell has a meaning, so that a failed formula must not pass for one."""
    if column.dtype.kind == "O":
        codes, values = distinct(column)
        failed = _spread(list(map(is_error_cell, values)), codes, False)
        table.refuse(failed, column, "spreadsheet errors", "Mend those cells' formulas.")


def read_numbers(table: Table, column: pd.Series) -> FloatArray:
    values, other = try_numbers(table, column)
    table.refuse(other, column, "text that is not a number", "It must hold plain numbers.")
    return values


def first_value(column: pd.Series) -> Any:
    """The first that is not empty, if any."""
    for part in (column.iloc[:100], column):
        for value in part.dropna():
            if not isinstance(value, str) or not is_blank(value):
                return value
    return None


def is_date(value: Any) -> bool:
    dated = isinstance(value, datetime.date | np.datetime64 | pd.Period)
    return dated or (isinstance(value, str) and _DATE.fullmatch(value) is not None and parse(value, ",") is None)


def read_times(table: Table, column: pd.Series) -> tuple[FloatArray, str | None]:
    """Durations, and "days" if they came with a unit."""
    first = first_value(column)
    if is_date(first):
        raise DataError(
            f"Column {column.name!r} holds dates, such as {first!s}, where durations are needed. Subtract the start, "
            f"as with {code('pd.to_datetime(data[{}]) - pd.to_datetime(data[{}])', column.name, 'start')}."
        )
    if isinstance(first, bool | np.bool_):
        raise DataError(f"Column {column.name!r} holds true and false, where durations are needed. Is it the event?")
    if column.dtype.kind == "m":
        return (column.dt.total_seconds() / 86400).to_numpy(dtype=float, na_value=np.nan), "days"
    if _is_duration(first):
        codes, values = distinct(column)
        blank = [isinstance(value, str) and (is_blank(value) or value.casefold() == "nat") for value in values]
        other = [not (empty or _is_duration(value)) for value, empty in zip(values, blank, strict=True)]
        table.refuse(_spread(other, codes, False), column, "values that are not durations", "Use one form throughout.")
        days = [math.nan if empty else _seconds(value) / 86400 for value, empty in zip(values, blank, strict=True)]
        if any(_CLOCK.fullmatch(str(value)) for value in values):
            note(f"Column {column.name!r} was read as hours, minutes and seconds elapsed, and turned into days.")
        return _spread(days, codes), "days"
    times, text = try_numbers(table, column)
    remedy = "Mend those cells, or empty them if the time is not known."
    if any(re.search(r"[<>≤≥]|\d\+", str(cell)) for cell in column[text].iloc[:100]):
        remedy = "For a time such as '>12', write 12 and mark the row as censored; for '<12', use time_upper."
    table.refuse(text, column, "text that is not a number", remedy)
    return times, None


def _is_duration(value: Any) -> bool:
    return isinstance(value, datetime.timedelta | datetime.time | np.timedelta64) or bool(
        isinstance(value, str) and _DURATION.fullmatch(value)
    )


def _seconds(duration: Any) -> float:
    if clock := _CLOCK.fullmatch(str(duration)):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    return pd.Timedelta(duration).total_seconds()


def plain_label(value: Any) -> Level:
    """A label as a plain Python value, which any saved format can hold."""
    value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
    return (
        value
        if isinstance(value, bool | int | str) or (isinstance(value, float) and math.isfinite(value))
        else str(value)
    )


def read_labels(table: Table, column: pd.Series) -> tuple[IntArray, tuple[Level, ...]]:
    """Codes and levels: in a categorical's own order, and else sorted."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        codes, whole = pd.factorize(column, sort=True)
        return codes.astype(np.int64), tuple(whole.tolist())
    ordered = isinstance(column.dtype, pd.CategoricalDtype)
    codes, values = (column.cat.codes.to_numpy(), list(column.cat.categories)) if ordered else distinct(column)
    labels: list[Any] = [plain_label(value) for value in values]
    blanks = ("", "NA", "N/A", "#N/A", "NaN", "nan", "NULL") if table.sample is not None else ("",)
    labels = [None if isinstance(label, str) and label.strip() in blanks else label for label in labels]
    if table.sample is not None:
        labels = _numeric_labels([None if label is None or is_error_cell(label) else str(label) for label in labels])
    levels = list(dict.fromkeys(label for label in labels if label is not None))
    if not ordered:
        levels.sort(key=lambda label: (isinstance(label, str), label))
    place = {level: i for i, level in enumerate(levels)}
    return _spread([place.get(label, -1) for label in labels], codes, -1).astype(np.int64), tuple(levels)


def _numeric_labels(labels: list[Any]) -> list[Any]:
    """A file's labels as numbers, if that loses nothing: "007" stays text."""
    present = [label for label in labels if label is not None]
    if all(re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.0+)?", label) for label in present):
        return [label and int(float(label)) for label in labels]
    if all(re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*[1-9]|\.0)?", label) for label in present):
        return [label and float(label) for label in labels]
    return labels


def used_levels(name: Any, codes: IntArray, levels: tuple[Level, ...]) -> tuple[IntArray, tuple[Level, ...]]:
    """Drop the levels that no row has, and warn of those that look like one level typed twice."""
    used, codes = np.unique(codes, return_inverse=True)
    levels = tuple(levels[i] for i in used)
    alike = defaultdict(list)
    for level in levels if any(isinstance(level, str) for level in levels) else ():
        alike[" ".join(unicodedata.normalize("NFKC", str(level)).casefold().split())].append(level)
    twins = [level for spellings in alike.values() if len(spellings) > 1 for level in spellings]
    if twins:
        warn(
            f"Column {name!r} has the labels {listing(twins)}, which differ only in case or spacing. They were kept "
            "as separate levels. If they mean the same, spell them alike.",
            DataWarning,
        )
    if failed := [level for level in levels if is_error_cell(level)]:
        warn(
            f"Column {name!r} has the spreadsheet's errors {listing(failed)} as labels. They were kept as levels. If "
            "the values are not known, make them missing.",
            DataWarning,
        )
    return codes, levels
