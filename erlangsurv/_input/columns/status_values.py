"""Which of an event column's values are the same value, however they are spelt."""

import math
import numbers
import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import is_number, listing, suggestion
from erlangsurv._input.columns.numerals import parse
from erlangsurv._input.columns.values import distinct
from erlangsurv._types import BoolArray

# None is a missing value.
Key = float | str | None
_TRUTH = dict.fromkeys(["true", "t", "yes", "y"], 1.0) | dict.fromkeys(["false", "f", "no", "n"], 0.0)
_OPPOSITE = {"t": "f", "f": "t", "y": "n", "n": "y"}


def spelling(value: Any) -> Key:
    """1, 1.0, "1" and True agree, and so do "Dead" and "dead "."""
    if isinstance(value, str):
        text = value.strip().casefold()
        number = parse(text.replace(",", "."), ".")
        if number is None:
            return text
    elif isinstance(value, numbers.Real | Decimal | np.bool_):
        number = float(value)
    else:
        return None if value is None or value is pd.NA else str(value).casefold()
    return None if math.isnan(number) else number


def meaning(key: Key) -> Key:
    return _TRUTH.get(key, key) if isinstance(key, str) else key


def named(given: Any) -> list[Any]:
    """An argument's one value, or its several."""
    return list(given) if isinstance(given, list | tuple | set | np.ndarray | pd.Index | pd.Series) else [given]


class StatusValues:
    """A column's distinct values. `codes` index them, and the last value is None, for empty rows."""

    def __init__(self, column: pd.Series) -> None:
        self.column = column
        self.codes, values = distinct(column)
        self.values = [*values, None]
        self.keys = [spelling(value) for value in self.values]
        self.blank = np.array([key is None for key in self.keys])

    def listed(self, where: BoolArray | None = None) -> str:
        return listing(self._seen(~self.blank if where is None else where))

    def among(self, *meanings: Key) -> BoolArray:
        return np.array([meaning(key) in meanings for key in self.keys])

    def chosen(self, argument: str, given: Any) -> BoolArray:
        """Which values the argument names. Only `censored` may name the empty cells, or a level without rows."""
        spare: list[Key] = []
        if argument == "censored" and isinstance(self.column.dtype, pd.CategoricalDtype):
            spare = [spelling(level) for level in self.column.cat.categories]
        found = np.zeros(len(self.values), dtype=bool)
        for value in named(given):
            matches = self._matches(spelling(value)) & (~self.blank | (argument == "censored"))
            if not matches[self.codes].any() and spelling(value) not in spare:
                near = "" if is_number(spelling(value)) else suggestion(value, self._seen(~self.blank))
                raise DataError(
                    f"{argument}={value!r} never occurs in column {self.column.name!r}, whose values are "
                    f"{self.listed()}.{near}"
                )
            self.warn_if_merged(matches)
            found |= matches
        return found

    def warn_if_merged(self, same: BoolArray) -> None:
        """`same` marks values that were read as one, and might be different codes, such as "1.1" and "1.10"."""
        texts = [str(self.values[i]).strip() for i in np.flatnonzero(same & ~self.blank)]
        digits = {re.sub(r"[.,]0*$", "", text) for text in texts if text.isascii() and text[0].isdigit()}
        if len(texts) > 1 and (len(digits) > 1 or any(self._is_code(self.keys[i]) for i in np.flatnonzero(same))):
            warn(
                f"In column {self.column.name!r}, {self.listed(same)} were read as the same value. If they differ, "
                "recode the column as 0 and 1.",
                DataWarning,
            )

    def _matches(self, key: Key) -> BoolArray:
        same = self.among(meaning(key))
        if key in _OPPOSITE and key in self.keys:
            same &= [other == key or not (self._is_code(other) or self._is_code(key)) for other in self.keys]
        return same

    def _is_code(self, key: Key) -> bool:
        """Whether a letter stands for something other than true or false, as F for failed does beside N for not."""
        if not isinstance(key, str) or key not in _OPPOSITE or _OPPOSITE[key] in self.keys:
            return False
        return any(meaning(other) == _TRUTH[key] and str(other)[0] != key for other in self.keys)

    def _seen(self, where: BoolArray) -> list[Any]:
        return sorted((self.values[i] for i in np.flatnonzero(where)), key=str)
