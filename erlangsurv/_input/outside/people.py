"""Where subjects stand in a life table at time 0."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import first_value, is_date, read_labels, read_numbers
from erlangsurv._input.life_tables import OLDEST, PER_YEAR, Background, LifeTable, likely_age_unit
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, Level

AGE, SEX, YEAR = range(3)
_SEXES = dict.fromkeys(["m", "male", "males", "man", "men"], "m") | dict.fromkeys(
    ["f", "female", "females", "woman", "women", "w"], "f"
)


@dataclass(frozen=True, eq=False)
class People:
    """`places` has each row's age, the index of its sex in the table, and its year. `columns` name them in the data."""

    table: LifeTable
    columns: tuple[str | None, ...]
    places: FloatArray

    def take(self, rows: Any) -> "People":
        return replace(self, places=self.places[rows])

    def read(self, table: Table) -> "People":
        """Other rows, with NaN where a value is missing."""
        places, readers = np.zeros((len(table), 3)), (_ages, self._sexes, _years)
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

    def sex_of(self, label: Level) -> float:
        """Its index in the table, or NaN."""
        keys = [_spelling(sex) for sex in self.table.sexes]
        return float(keys.index(_spelling(label))) if keys.count(_spelling(label)) == 1 else np.nan

    def _sexes(self, table: Table, column: pd.Series) -> FloatArray:
        codes, levels = read_labels(table, column)
        places, used = np.array([*map(self.sex_of, levels), np.nan]), np.unique(codes[codes >= 0])
        if np.isnan(places[used]).any():
            raise DataError(
                f"Column {column.name!r} has the values {listing(levels[i] for i in used)}, and the life table's "
                f"sexes are {listing(self.table.sexes)}. Spell them alike."
            )
        return places[codes]


def columns_of(background: Any) -> tuple[str | None, ...]:
    if not isinstance(background, Background):
        raise DataError(
            f"background must be a life table made by {code('Background()')}, not a {type(background).__name__}."
        )
    return background.age, background.sex, background.year


def read_people(table: Table, background: Background) -> People:
    return People(background._table, columns_of(background), np.zeros((0, 3))).read(table)


def check_unit(people: People, last_seen: FloatArray, unit: str | None) -> None:
    """`unit` is the one that the times came with, if any."""
    if people.columns[AGE] is None:
        return

    def plausible(per_year: float) -> bool:
        years = last_seen / per_year
        return years.max() < 150 and np.quantile(people.places[:, AGE] + years, 0.95) < OLDEST

    per_year = people.table.per_year
    if unit in PER_YEAR and per_year != PER_YEAR[unit]:
        raise DataError(f"The times are in {unit}. Give the background {code('unit={}', unit)}.")
    if not plausible(per_year):
        likely = next((name for name, count in PER_YEAR.items() if last_seen.max() / count < 45), "days")
        raise DataError(
            f"In the background's unit the follow-up is {last_seen.max() / per_year:,.0f} years long, and takes "
            f"subjects past the age of {OLDEST}. Are the times in {likely}, or in days? Say so, as with "
            f"{code('unit={}', likely)}."
        )


def _spelling(label: Level) -> str:
    text = f"{label:g}" if isinstance(label, float) else str(label).strip().casefold()
    return _SEXES.get(text, text)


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
