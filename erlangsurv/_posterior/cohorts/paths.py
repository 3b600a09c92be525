"""Subjects whose covariates change, read from rows like those of the fit."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_times
from erlangsurv._input.formulas.covariates import table_of
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.protocols import Cohort, Subjects
from erlangsurv._types import FloatArray, IntArray


class Paths(NamedTuple):
    """For each subject: a row of `labels`, and its rows of the `frame` in order of their `entry`."""

    labels: pd.DataFrame
    members: list[IntArray]
    frame: pd.DataFrame
    entry: FloatArray

    @property
    def starts(self) -> FloatArray:
        return self.entry[[rows[0] for rows in self.members]]

    def subjects(self, cohort: Cohort, values: Mapping[str, Any] | None = None) -> list[Subjects]:
        """With these `values` set in every row. A row that changes nothing is part of the one before it."""
        pieces, found = list(cohort.read(self.frame.assign(**values or {}))[1]), []
        for rows in self.members:
            later = [
                (float(self.entry[row]), pieces[row])
                for before, row in pairwise(rows)
                if pieces[row].key != pieces[before].key
            ]
            found.append(pieces[rows[0]]._replace(later=tuple(later)))
        return found


def read_paths(data: Observations, cohort: Cohort, path: Any) -> Paths:
    names = {"time": data.time_name, "entry": "entry", "id": "id"} | data.column_names
    table = table_of(path, [*cohort.variables, names["time"], names["entry"], names["id"]])
    stop = times_in(data, table, names["time"], "the end of each row of path")
    if not table.has(names["entry"]) and len(table) == 1:
        entry: FloatArray = np.zeros(1)
    else:
        entry = times_in(data, table, names["entry"], "the start of each row of path")
        column = table.column(names["entry"], "")
        table.refuse(entry >= stop, column, "entry at or after exit", f"Each row runs from there to {names['time']!r}.")
    labels, subject = _subjects(table, names["id"])
    order = np.lexsort((entry, subject))
    broken = np.zeros(len(table), dtype=bool)
    broken[order[1:]] = (np.diff(subject[order]) == 0) & ~np.isclose(entry[order[1:]], stop[order[:-1]], atol=0.0)
    if broken.any():
        remedy = f"Each row must start where the one before it ends. Several subjects need the column {names['id']!r}."
        table.refuse(broken, table.column(names["entry"], ""), "gaps or overlaps", remedy)
    return Paths(labels, np.split(order, np.flatnonzero(np.diff(subject[order])) + 1), table.frame, entry)


def times_in(data: Observations, table: Table, name: Any, purpose: str, signed: bool = False) -> FloatArray:
    """A column of new rows' times, in the fit's unit."""
    column = table.column(name, purpose)
    values, unit = read_times(table, column)
    if unit is not None and unit != data.unit:
        raise DataError(f"Column {name!r} holds timedeltas. Give numbers, in the unit of the fit's times.")
    table.refuse(np.isnan(values), column, "missing values", "Fill them in, or leave those rows out.")
    table.refuse((values < 0) & (not signed), column, "negative times", "Times count from 0.")
    return values


def _subjects(table: Table, name: Any) -> tuple[pd.DataFrame, IntArray]:
    """In the order in which they first appear."""
    if not table.has(name):
        return pd.DataFrame(index=[0]), np.zeros(len(table), dtype=np.int64)
    column = table.column(name, "id")
    codes, labels = pd.factorize(column)
    table.refuse(codes < 0, column, "missing values", "Name each row's subject.")
    return pd.DataFrame({name: labels}), codes
