"""A covariate's values in new rows, coded as they were in the fit."""

from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.numerals import is_blank
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import distinct, plain_label, read_numbers, read_times
from erlangsurv._input.formulas.encoder import Variable, Variables
from erlangsurv._input.formulas.gaps import FLAG_LEVELS, MISSING_LEVEL, flag_name
from erlangsurv._types import BoolArray, FloatArray, Level

_NEEDED = "Every covariate needs a value."


def read_number(table: Table, name: str, median: Any, flagged: bool) -> Variables:
    """With a `median`, that fills the gaps. If the fit has a flag for them, it comes back too."""
    column = table.column(name, "newdata")
    values = read_times(table, column)[0] if column.dtype.kind == "m" else read_numbers(table, column)
    gaps = np.isnan(values)
    table.refuse(gaps & (median is None), column, "missing values", _NEEDED)
    table.refuse(np.isinf(values), column, "values that are not finite", _NEEDED)
    if not gaps.any() and not flagged:
        return {name: Variable(values)}
    filled = {name: Variable(np.where(gaps, median, values))}
    if flagged:
        return filled | {flag_name(name): Variable(gaps.astype(float), FLAG_LEVELS)}
    warn(
        f"Column {name!r} is missing in {table.rows(gaps)}, as it never was in the fitted data. It was given their "
        f"median, {median:.4g}.",
        DataWarning,
    )
    return filled


def read_level(table: Table, name: str, levels: tuple[Level, ...], gaps_are_a_level: bool, average: bool) -> Variable:
    """With `average`, a level that the fit lacks is NaN, and the caller averages over those that it has."""
    column = table.column(name, "newdata")
    codes, empty = _codes(column, levels)
    if gaps_are_a_level and MISSING_LEVEL in levels:
        codes[empty] = levels.index(MISSING_LEVEL)
    unknown = np.isnan(codes)
    if not average:
        table.refuse(unknown & empty, column, "missing values", _NEEDED)
        table.refuse(unknown, column, "a level that the fit has not seen", f"The known ones are {listing(levels, 50)}.")
    elif unknown.any():
        found = listing(pd.unique(column.astype(object).mask(empty, MISSING_LEVEL)[unknown]), 3)
        warn(
            f"Column {name!r} has a level that the fit has not seen in {table.rows(unknown)}: {found}. The answer "
            f"there is an average over the known ones, {listing(levels)}, as common as they were in the fitted data.",
            DataWarning,
        )
    return Variable(codes, levels)


def _codes(column: pd.Series, levels: tuple[Level, ...]) -> tuple[FloatArray, BoolArray]:
    """NaN where it is none of the levels, and which of those cells are empty."""
    place: dict[Any, int] = {str(level): i for i, level in enumerate(levels)} | {v: i for i, v in enumerate(levels)}
    # Either side may have been through single precision, which holds 0.1 as 0.10000000149.
    single = {_in_single(level): i for i, level in enumerate(levels) if isinstance(level, float)}
    rows, values = distinct(column)
    found = [place.get(plain_label(v), place.get(str(v), single.get(_in_single(v), np.nan))) for v in values]
    blank = [isinstance(value, str) and is_blank(value) for value in values]
    codes = np.array([*found, np.nan], dtype=float)[rows]
    return codes, np.array([*blank, True])[rows] & np.isnan(codes)


def _in_single(value: Any) -> Any:
    return float(np.float32(value)) if isinstance(value, float | np.floating) and abs(float(value)) < 1e30 else value
