"""Life tables, as users bring them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import is_number, listing, one_of
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import first_value, read_labels, read_numbers, try_numbers
from erlangsurv._input.files.sheet import folded
from erlangsurv._input.outside.rates import yearly_hazards
from erlangsurv._record import Record, note, recording
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, Level

PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
_BAND = re.compile(
    r"\s*(?:(<|under|less than)\s*\d.*|\[?(\d+(?:\.\d+)?)\s*(?:[-+,\u2013]|to|and|or|y).*)", re.IGNORECASE
)
_LARGEST_RATIO = 1000
_KEYS = ("age", "time", "sex", "year")
_RATES = ("hazard", "qx", "nqx", "mx")
_SEXES = dict.fromkeys(["m", "male", "males", "man", "men"], "m") | dict.fromkeys(
    ["f", "female", "females", "woman", "women", "w"], "f"
)
# One of several columns of rates, as in "qx_female". pandas renames a second "qx" to "qx.1", and R to "qx...7".
_PART = re.compile(rf"({'|'.join(_RATES)})(?:\.+\d+|_\d|[ ._(]+(?:{'|'.join(_SEXES)})\)?)?")


@dataclass(frozen=True, eq=False)
class LifeTable:
    """`rates` (sex, age, year) hold from each of the `ages` and `years` until the next, and the last ones for good.

    They are for each year, of which the fit's time has `per_year` units. A table of follow-up time has that time as
    its ages, and `per_year` 1. The rates are `ratio` times those that the user gave.
    """

    ages: FloatArray
    years: FloatArray
    sexes: tuple[Level, ...]
    rates: FloatArray
    per_year: float
    ratio: float = 1.0


class Background:
    """The hazard that subjects would have without the disease: a life table, for `fit` and `regress`.

    Parameters
    ----------
    table
        A frame or a file, with a row for each `age`, and perhaps each `sex` and `year`. Rates are a yearly `hazard`
        or `mx`, a yearly probability `qx`, or the probability `nqx` over a band of ages. A table of `time` and
        `hazard` alone is one step function of follow-up for everyone, in the fit's unit.
    age, sex, year
        The data's columns of each subject's age in years, sex, and year or date, all at time 0. Or one value
        for everyone, such as `age=62` or `sex="female"`.
    unit
        That of the fit's times: "years", "months", "weeks" or "days".
    ratio
        A standardised mortality ratio: the background hazard is this many times the table's.

    Examples
    --------
    >>> Background({"age": [0, 60, 80], "hazard": [0.002, 0.02, 0.1]}, age=62, ratio=1.5)
    Background(3 ages, 1 sexes, 1 years)
    """

    _record: Record = ()
    _sex_is_from_title = False

    def __init__(
        self, table: Any, age: Any = None, sex: Any = None, year: Any = None, unit: str = "years", ratio: float = 1.0
    ) -> None:
        self.age, self.sex, self.year = age, sex, year
        self.unit = one_of(
            "unit", unit if unit in PER_YEAR else f"{unit}s" if f"{unit}s" in PER_YEAR else unit, PER_YEAR
        )
        if not is_number(ratio) or not 0 < ratio <= _LARGEST_RATIO:
            raise DataError(f"ratio must be a number above 0 and up to {_LARGEST_RATIO:,}, not {literal(ratio)}.")
        with recording() as remarks:
            source = Table(table, wanted=[*_KEYS, *_RATES])
            columns = _columns(source)
            read = _read(source, columns, PER_YEAR[self.unit])
            if ratio != 1:
                note(f"The background hazard is {ratio:g} times the life table's.")
        titled = _sex_in(source.title) if "sex" not in columns and "age" in columns else ()
        self._table = replace(read, rates=read.rates * ratio, ratio=float(ratio), sexes=read.sexes or titled)
        self._record, self._sex_is_from_title = tuple(remarks), bool(titled)
        self._match({*columns, *["sex"] * len(titled)})

    def __repr__(self) -> str:
        sexes, ages, years = self._table.rates.shape
        return (
            f"Background({ages} steps of time)"
            if self.age is None
            else f"Background({ages} ages, {sexes} sexes, {years} years)"
        )

    def _match(self, columns: set[str]) -> None:
        sexes, _, years = self._table.rates.shape
        needed = {"age": "age" in columns, "sex": sexes > 1, "year": years > 1}
        argument = {"age": code("age="), "sex": code("sex="), "year": code("year=")}
        for key, wanted in needed.items():
            if wanted and getattr(self, key) is None:
                raise DataError(
                    f"The life table has rates by {key}. Name the data's column of it with {argument[key]}, or give "
                    "one value for everyone."
                )
            if key not in columns and getattr(self, key) is not None:
                raise DataError(f"The life table has no column {key!r}, so {argument[key]} has no use. Leave it out.")


def sex_key(label: Any) -> str:
    """The same for labels that mean the same sex."""
    text = f"{label:g}" if isinstance(label, float) else str(label).strip().casefold()
    return _SEXES.get(text, text)


def _sex_in(title: str) -> tuple[str, ...]:
    """The one sex that a table's title names, if it does."""
    named = {sex_key(word) for word in re.findall(r"[^\W_]{3,}", title)} & {"m", "f"}
    return ({"m": "male", "f": "female"}[named.pop()],) if len(named) == 1 else ()


def _columns(source: Table) -> dict[str, pd.Series]:
    """Those that the table has of `_KEYS` and `_RATES`."""
    found = {folded(name): name for name in source.names}
    for kind in _RATES:
        parts = [name for name in source.names if (match := _PART.fullmatch(folded(name))) and match[1] == kind]
        if len(parts) > 1:
            raise DataError(
                f"The life table has several sets of rates side by side: {listing(parts)}. Put them under one another, "
                "with a column 'sex' or 'year' that tells them apart, or keep only one."
            )
        if parts and kind in found:
            break
    if not (("age" in found and set(_RATES) & set(found)) or {"time", "hazard"} <= set(found)):
        raise DataError(
            "A life table needs the columns 'age' and 'hazard' or 'qx', or else 'time' and 'hazard'. "
            f"This one has {listing(source.names, 20)}."
        )
    kinds = [kind for kind in _RATES if kind in found]
    used = [*_KEYS, kinds[0], *["mx"] * (kinds[0] == "qx")]
    columns = {key: source.column(found[key], "the life table") for key in used if key in found}
    for key in ("sex", "year"):
        if key in columns and first_value(columns[key]) is None:
            note(f"The life table's column {columns.pop(key).name!r} is empty, and was not used.")
    return columns


def _read(source: Table, columns: dict[str, pd.Series], per_year: float) -> LifeTable:
    kind = next(kind for kind in _RATES if kind in columns)
    timed, zeros = "age" not in columns, np.zeros(len(source))
    age = _starts(source, columns["time" if timed else "age"])
    year = _starts(source, columns["year"]) if "year" in columns and not timed else zeros
    sex, sexes = read_labels(source, columns["sex"]) if "sex" in columns and not timed else (zeros.astype(int), ())
    if sexes:
        source.refuse(sex < 0, columns["sex"], "missing values", "Every row of a life table needs them.")
        used, sex = np.unique(sex, return_inverse=True)
        sexes = tuple(sexes[i] for i in used)
    values = read_numbers(source, columns[kind])
    source.refuse(~(values >= 0) | np.isinf(values), columns[kind], "missing or negative rates", "Mend the life table.")
    (ages, a), (years, y) = np.unique(age, return_inverse=True), np.unique(year, return_inverse=True)
    rates = np.full((max(len(sexes), 1), ages.size, years.size), np.nan)
    repeated = pd.Series(np.ravel_multi_index((sex, a, y), rates.shape)).duplicated().to_numpy()
    remedy = "A life table has one row for each age, sex and year. Choose one population."
    source.refuse(repeated, columns["time" if timed else "age"], "repeated values", remedy)
    rates[sex, a, y] = values
    if np.isnan(rates).any():
        s, a, y = np.argwhere(np.isnan(rates))[0]
        place = [
            f"age {ages[a]:g}",
            *([f"sex {sexes[s]!r}"] if sexes else []),
            *[f"year {years[y]:g}"] * (years.size > 1),
        ]
        raise DataError(f"The life table has no row for {', '.join(place)}. It needs every combination.")
    if timed:
        if ages[0] > 0:
            raise DataError(
                f"The background's first time is {ages[0]:g}. Each hazard holds from its time on: start at 0."
            )
        return LifeTable(ages, years, (), rates, 1.0)
    mx = None
    if kind == "qx" and "mx" in columns:
        mx = np.empty(rates.shape)
        mx[sex, a, y] = try_numbers(source, columns["mx"])[0]
        mx[mx < 0] = np.nan
    return LifeTable(ages, years, sexes, yearly_hazards(ages, rates, kind, mx), per_year)


def _starts(source: Table, column: pd.Series) -> FloatArray:
    """Numbers, or the start of bands such as "1-4", "85+" and "<1"."""
    values = try_numbers(source, column)[0].copy()
    for i in np.flatnonzero(np.isnan(values)):
        if band := _BAND.fullmatch(str(column.iloc[i])):
            values[i] = 0.0 if band[1] else float(band[2])
    remedy = "Write each as a number, or as a band such as 1-4 or 85+."
    source.refuse(~(values >= 0) | np.isinf(values), column, "values that cannot be read", remedy)
    return values
