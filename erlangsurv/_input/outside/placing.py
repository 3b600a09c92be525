"""The study's rows are placed in a life table, and the places are checked against the rows' times."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.numerals import parse
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import is_date, read_labels
from erlangsurv._input.life_tables import PER_YEAR, Background, sex_key
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import AGE, ROLES, SEX, YEAR, People
from erlangsurv._input.outside.rates import OLDEST
from erlangsurv._record import note, note_all
from erlangsurv._spelling import code, literal
from erlangsurv._types import FloatArray, IntArray

SEX_COLUMNS = ("sex", "gender")
# Ages and years are often whole numbers, and so up to this far from the exact ones.
_ROUNDING = 1 + 1e-9


def columns_of(background: Any) -> tuple[Any, ...]:
    """Each is a column's name, one value for everyone, or None."""
    if not isinstance(background, Background):
        raise DataError(
            f"background must be a life table made by {code('Background()')}, not a {type(background).__name__}."
        )
    return background.age, background.sex, background.year


def read_people(table: Table, background: Background, in_model: list[Any]) -> People:
    """A column that is also `in_model` takes its name from there, so that setting it moves people in the table too."""
    given, names = columns_of(background), {table.column(name, "the model").name: name for name in in_model}
    people = People(background._table, (None, None, None), np.zeros((0, 3)))
    note_all(background._record)
    columns, fixed = list(people.columns), list(people.fixed)
    for k, name in enumerate(given):
        if name is None:
            continue
        if not table.has(name) and _is_value(people, k, name):
            fixed[k] = people.place_of(k, name)
            note(f"In the life table, everyone's {ROLES[k]}{' at time 0' * (k != SEX)} is {name}.")
        else:
            columns[k] = names.get(table.column(name, "the life table").name, name)
    if background.sex is None and people.table.sexes:
        _warn_of_one_sex(table, people, background._sex_is_from_title)
    return replace(people, columns=tuple(columns), fixed=tuple(fixed)).read(table)


def _is_value(people: People, k: int, given: Any) -> bool:
    if np.ndim(given):
        return False
    if k == SEX:
        return not isinstance(given, str) or not np.isnan(people.sex_of(given)) or sex_key(given) in ("m", "f")
    return not isinstance(given, str) or is_date(given) or parse(given, ".") is not None


def _warn_of_one_sex(table: Table, people: People, from_title: bool) -> None:
    own, column = people.table.sexes[0], table.find(*SEX_COLUMNS)
    if sex_key(own) not in ("m", "f") and not sex_key(own).isdecimal():
        return
    found = f"The life table is for the sex {literal(own)} alone, and its rates serve for everyone"
    levels = () if column is None else read_labels(table, column)[1]
    unlike = len(levels) > 1 or {sex_key(own), *map(sex_key, levels)} == {"m", "f"}
    if unlike or not (levels or from_title):
        seen = "" if column is None else f", though column {column.name!r} has {listing(levels)}"
        warn(
            f"{found}{seen}. Give a table with each sex's rows, and name the data's column with {code('sex=')}. If "
            f"everyone is of that sex, say so with {code('sex={}', own)}.",
            DataWarning,
        )
    else:
        note(f"{found}.")


def checked_people(data: Observations) -> People:
    """The rows' places, as they were at time 0."""
    people = data.people
    assert people is not None
    if not people.by_age:
        return people
    if data.unit in PER_YEAR and people.table.per_year != PER_YEAR[data.unit]:
        raise DataError(f"The times are in {data.unit}. Give the background {code('unit={}', data.unit)}.")
    _refuse_age_as_time(people, data)
    places = people.places.copy()
    for k in (AGE, YEAR):
        if people.columns[k] is not None and data.entry.any():
            places[:, k] = _at_time_zero(people, k, data)
    _check_unit(places[:, AGE], data.last_seen, people.table.per_year)
    return replace(people, places=places)


def _refuse_age_as_time(people: People, data: Observations) -> None:
    first = data.first_rows
    ages, (entry, end) = people.places[first, AGE], np.array([data.entry, data.last_seen])[:, first]
    entry, end = entry / people.table.per_year, end / people.table.per_year
    enter_at_their_age = np.mean(np.abs(ages - entry) <= _ROUNDING) > 0.9 and np.median(entry) > 2 * _ROUNDING
    end_at_an_age = (end >= ages).all() and end.max() < OLDEST and np.quantile(ages + end, 0.95) >= OLDEST
    if enter_at_their_age or end_at_an_age:
        raise DataError(
            "The times seem to be ages themselves, and the life table would add the subjects' ages to them again. "
            f"With age as the time scale, time 0 is birth: give the background {code('age={}', 0)}, and for any year, "
            "that of birth."
        )


def _at_time_zero(people: People, k: int, data: Observations) -> FloatArray:
    """Rows that were split over time often carry the age or year at their own start, which would count twice."""
    values, entry = people.places[:, k], data.entry / people.table.per_year
    before, after = _successive_rows(data)
    change, passed = values[after] - values[before], entry[after] - entry[before]
    moved = (change > 0) & (np.abs(change - passed) <= _ROUNDING)
    stayed = (change == 0) & ((passed >= 1) | (values[before] % 1 != 0))
    # Without ids, two subjects' rows can follow each other by chance, but not for most rows that start late.
    telling = data.subject is not None or (moved | (change == 0)).sum() > np.count_nonzero(entry) / 2
    if telling and moved.sum() > stayed.sum():
        note(f"Column {people.columns[k]!r} moves on with each of a subject's rows, so it was taken back to time 0.")
        values = np.maximum(values - entry, 0.0)
        return values if data.subject is None else values[data.first_rows][data.subject]
    if data.subject is not None and (np.abs(change) > _ROUNDING).any():
        warn(
            f"Column {people.columns[k]!r} differs between the rows of a subject, and not by the time between them. "
            f"The life table takes each row's value for the {ROLES[k]} at time 0, so give that in every row.",
            DataWarning,
        )
    return values


def _successive_rows(data: Observations) -> tuple[IntArray, IntArray]:
    """Pairs of one subject's rows. Without ids, these are neighbours of which one starts where the other stops."""
    if data.subject is None:
        before = np.flatnonzero((data.entry[1:] == data.lower[:-1]) & data.right_censored[:-1])
        return before, before + 1
    order = np.lexsort((data.entry, data.subject))
    same = np.diff(data.subject[order]) == 0
    return order[:-1][same], order[1:][same]


def _check_unit(ages: FloatArray, last_seen: FloatArray, per_year: float) -> None:
    years = last_seen / per_year
    if years.max() < 150 and np.quantile(ages + years, 0.95) < OLDEST:
        return
    likely = next((name for name, count in PER_YEAR.items() if last_seen.max() / count < 45), "days")
    found = f"In the background's unit the follow-up is {years.max():,.0f} years long, and takes subjects past {OLDEST}"
    if PER_YEAR[likely] <= per_year:
        raise DataError(f"{found}. Check the times, and that the ages are those at time 0.")
    unless = ", or in days" * (likely != "days")
    raise DataError(f"{found}. Are the times in {likely}{unless}? Say so, as with {code('unit={}', likely)}.")
