"""Life tables, as users bring them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing, one_of
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels, read_numbers, try_numbers
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, Level

PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
_BAND = re.compile(
    r"\s*(?:(<|under|less than)\s*\d.*|\[?(\d+(?:\.\d+)?)\s*(?:[-+,\u2013]|to|and|or|y).*)", re.IGNORECASE
)
_RATES = ("hazard", "qx", "nqx")
OLDEST = 130


@dataclass(frozen=True, eq=False)
class LifeTable:
    """`rates` (sex, age, year) hold from each of the `ages` and `years` until the next, and the last ones for good.

    They are for each year, of which the fit's time has `per_year` units. A table of follow-up time has that time as
    its ages, and `per_year` 1.
    """

    ages: FloatArray
    years: FloatArray
    sexes: tuple[Level, ...]
    rates: FloatArray
    per_year: float


class Background:
    """The hazard that subjects would have without the disease: a life table, for `fit` and `regress`.

    Parameters
    ----------
    table
        A frame or a file, with a row for each `age`, and perhaps each `sex` and `year`. Rates are a yearly `hazard`,
        a yearly probability `qx`, or the probability `nqx` over a band of ages. A table of `time` and `hazard` alone
        is one step function of follow-up for everyone, in the fit's unit.
    age, sex, year
        The data's columns of each subject's age in years, sex, and year or date, all at time 0.
    unit
        That of the fit's times: "years", "months", "weeks" or "days".
    """

    def __init__(self, table: Any, age: Any = None, sex: Any = None, year: Any = None, unit: str = "years") -> None:
        self.age, self.sex, self.year = age, sex, year
        self.unit = one_of(
            "unit", unit if unit in PER_YEAR else f"{unit}s" if f"{unit}s" in PER_YEAR else unit, PER_YEAR
        )
        source = Table(table)
        found = {str(name).strip().casefold(): name for name in source.frame.columns}
        kinds = [kind for kind in _RATES if kind in found]
        if not kinds or not {"age", "time"} & set(found) or ("age" not in found and kinds[0] != "hazard"):
            raise DataError(
                "A life table needs the columns 'age' and 'hazard' or 'qx', or else 'time' and 'hazard'. "
                f"This one has {listing(source.names, 20)}."
            )
        columns = {key: source.column(found[key], "the life table") for key in found if key in _KEYS | {kinds[0]}}
        self._table = _read(source, columns, kinds[0], PER_YEAR[self.unit])
        self._match(columns)

    def __repr__(self) -> str:
        sexes, ages, years = self._table.rates.shape
        return (
            f"Background({ages} steps of time)"
            if self.age is None
            else f"Background({ages} ages, {sexes} sexes, {years} years)"
        )

    def _match(self, columns: dict[str, pd.Series]) -> None:
        sexes, _, years = self._table.rates.shape
        needed = {"age": "age" in columns, "sex": sexes > 1, "year": years > 1}
        argument = {"age": code("age="), "sex": code("sex="), "year": code("year=")}
        for key, wanted in needed.items():
            if wanted and getattr(self, key) is None:
                raise DataError(
                    f"The life table has rates by {key}. Name the data's column of it, with {argument[key]}."
                )
            if key not in columns and getattr(self, key) is not None:
                raise DataError(f"The life table has no column {key!r}, so {argument[key]} has no use. Leave it out.")


_KEYS = {"age", "time", "sex", "year"}


def _read(source: Table, columns: dict[str, pd.Series], kind: str, per_year: float) -> LifeTable:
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
    _check_units(ages, rates, kind)
    return LifeTable(ages, years, sexes, rates if kind == "hazard" else _from_chances(ages, rates, kind), per_year)


def _starts(source: Table, column: pd.Series) -> FloatArray:
    """Numbers, or the start of bands such as "1-4", "85+" and "<1"."""
    values = try_numbers(source, column)[0].copy()
    for i in np.flatnonzero(np.isnan(values)):
        if band := _BAND.fullmatch(str(column.iloc[i])):
            values[i] = 0.0 if band[1] else float(band[2])
    remedy = "Write each as a number, or as a band such as 1-4 or 85+."
    source.refuse(~(values >= 0) | np.isinf(values), column, "values that cannot be read", remedy)
    return values


def likely_age_unit(oldest: float) -> str:
    return "months" if oldest < 12 * OLDEST else "days"


def _check_units(ages: FloatArray, rates: FloatArray, kind: str) -> None:
    if ages[-1] > 1.5 * OLDEST:
        raise DataError(
            f"The life table's ages reach {ages[-1]:g}: are they in {likely_age_unit(ages[-1])}? Give years."
        )
    # About 1% of people die each year in middle age.
    middle = rates[:, (ages >= 40) & (ages <= 70)]
    typical = float(np.median(middle if middle.size else rates))
    if typical > 1 or rates.max() > (5 if kind == "hazard" else 1):
        per = min((100, 1000, 100_000), key=lambda per: abs(np.log(max(typical, 1e-9) / per / 0.008)))
        raise DataError(
            f"The life table's {kind} reaches {rates.max():g}: is it for each {per:,} people? Divide by that, to give "
            "it for one person."
        )
    if middle.size and 1e-6 < typical < 1e-4:
        warn(
            f"The life table's {kind} in middle age is {typical:.2g}. If it is daily, multiply it by 365.25.",
            DataWarning,
        )
    seventy = max(int(np.searchsorted(ages, 70, side="right")) - 1, 0)
    if kind == "qx" and ages.size > seventy + 1 and np.diff(ages)[seventy] >= 5 and rates[:, seventy].mean() > 0.085:
        raise DataError(
            "The life table's qx looks like the chance of dying within a whole band of ages, and not within a year. "
            "If so, name that column 'nqx'."
        )


def _from_chances(ages: FloatArray, chances: FloatArray, kind: str) -> FloatArray:
    """A table closes with a chance of 1, which is no rate. The one before it carries on instead."""
    widths = np.diff(ages, append=2 * ages[-1] - ages[-2]) if kind == "nqx" and ages.size > 1 else np.ones(ages.size)
    rates = -np.log1p(-np.minimum(chances, 0.999)) / widths[:, None]
    for a in range(1, ages.size):
        rates[:, a] = np.where(chances[:, a] == 1, rates[:, a - 1], rates[:, a])
    return rates
