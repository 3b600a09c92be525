"""Where subjects stand in a life table at time 0."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import first_value, is_date, read_labels, read_numbers
from erlangsurv._input.life_tables import LifeTable, sex_key
from erlangsurv._input.outside.rates import OLDEST, likely_age_unit
from erlangsurv._spelling import literal
from erlangsurv._types import FloatArray, Level

AGE, SEX, YEAR = range(3)
ROLES = ("age", "sex", "year")


@dataclass(frozen=True, eq=False)
class People:
    """`places` has each row's age, the index of its sex in the table, and its year. `columns` name them in the data.

    Without a column, `fixed` may hold one place for everyone.
    """

    table: LifeTable
    columns: tuple[str | None, ...]
    places: FloatArray
    fixed: tuple[float | None, ...] = (None, None, None)

    @property
    def by_age(self) -> bool:
        """If not, the table goes by the time since the start."""
        return self.columns[AGE] is not None or self.fixed[AGE] is not None

    def take(self, rows: Any) -> "People":
        return replace(self, places=self.places[rows])

    def read(self, table: Table) -> "People":
        """Other rows, with NaN where a value is missing."""
        places, readers = np.tile([x or 0.0 for x in self.fixed], (len(table), 1)), (_ages, self._sexes, _years)
        for k, name in enumerate(self.columns):
            if name is not None:
                places[:, k] = readers[k](table, table.column(name, "the life table"))
        return replace(self, places=places)

    def read_whole(self, table: Table) -> "People":
        people = self.read(table)
        for name, values in zip(self.columns, people.places.T, strict=True):
            if name is not None:
                table.refuse(np.isnan(values), table.column(name, ""), "missing values", "The life table needs them.")
        return people

    def place_of(self, k: int, value: Any) -> float:
        """Where one age, sex or year lies in the table."""
        alone = replace(self, columns=tuple(role if j == k else None for j, role in enumerate(ROLES)))
        try:
            return float(alone.read_whole(Table({ROLES[k]: [value]})).places[0, k])
        except DataError as error:
            problem = str(error).replace(f"Column {ROLES[k]!r} has", "it gives").replace(" in row 0", "")
            raise DataError(f"The life table cannot take the {ROLES[k]} {literal(value)}: {problem}") from None

    def sex_of(self, label: Level) -> float:
        """Its index in the table, or NaN."""
        keys = [sex_key(sex) for sex in self.table.sexes]
        return float(keys.index(sex_key(label))) if keys.count(sex_key(label)) == 1 else np.nan

    def _sexes(self, table: Table, column: pd.Series) -> FloatArray:
        codes, levels = read_labels(table, column)
        places, used = np.array([*map(self.sex_of, levels), np.nan]), np.unique(codes[codes >= 0])
        if np.isnan(places[used]).any():
            raise DataError(
                f"Column {column.name!r} has the values {listing(levels[i] for i in used)}, and the life table's "
                f"sexes are {listing(self.table.sexes)}. Spell them alike."
            )
        return places[codes]


def _ages(table: Table, column: pd.Series) -> FloatArray:
    if column.dtype.kind == "m":
        return (column.dt.total_seconds() / 86400 / 365.25).to_numpy(dtype=float, na_value=np.nan)
    ages = read_numbers(table, column)
    oldest = float(np.nanmax(ages, initial=0.0))
    remedy = f"Are they in {likely_age_unit(oldest)}? The life table needs ages in years."
    table.refuse(ages > OLDEST, column, f"ages over {OLDEST}", remedy)
    table.refuse(ages < 0, column, "negative ages", "The life table needs ages in years, not centred.")
    return ages


def _years(table: Table, column: pd.Series) -> FloatArray:
    if is_date(first_value(column)):
        dates = pd.to_datetime(column, errors="coerce", format=None if column.dtype.kind == "M" else "ISO8601")
        unread = (dates.isna() & column.notna() & (column.astype(str).str.strip() != "")).to_numpy()
        table.refuse(unread, column, "dates that cannot be read", "Write them as 2001-12-31, or give the year.")
        return (dates.dt.year + (dates.dt.day_of_year - 1) / 365.25).to_numpy(dtype=float, na_value=np.nan)
    years = read_numbers(table, column)
    remedy = "The life table needs a year such as 1995, or a date."
    table.refuse((years < 1500) | (years > 2300), column, "values that are not calendar years", remedy)
    return years
