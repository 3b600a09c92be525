"""Rows that an answer can be averaged over, the data's own or a user's, and their subgroups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, suggestion
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels, read_times
from erlangsurv._input.columns.weights import read_weights
from erlangsurv._input.formulas.encoder import Variable, Variables
from erlangsurv._input.observations import Observations
from erlangsurv._input.outside.people import People
from erlangsurv._spelling import code, literal
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level

# A number with more values than this is a measurement, and no table of them would be readable past this many subgroups.
_MOST_VALUES, _MOST_SUBGROUPS = 12, 200


@dataclass(frozen=True, eq=False)
class Roster:
    """The subjects are the `rows` of these columns, one row for each. `dividers` can split them into subgroups.

    A pooled fit's own subjects have other variables in each further imputation, and so may be the `members`
    (row, imputation) of a subgroup in only some.
    """

    variables: Variables
    design: FloatArray
    group: IntArray
    weight: FloatArray
    people: People | None
    dividers: Variables
    rows: IntArray
    imputed: tuple[Variables, ...] = ()
    members: BoolArray | None = None

    @property
    def size(self) -> float:
        return float(self.weight[self.rows].sum())

    def only(self, kept: BoolArray) -> "Roster":
        return replace(self, rows=self.rows[kept])

    def shared_values(self) -> dict[str, float]:
        """The variables in which all these subjects are alike."""
        columns = {name: variable.values[self.rows] for name, variable in self.variables.items()}
        return {name: float(values[0]) for name, values in columns.items() if not np.ptp(values)}


class Division(NamedTuple):
    """A row of `labels` for each subgroup, and the subgroup of each subject."""

    labels: pd.DataFrame
    subgroup: IntArray


def roster_of(data: Observations) -> Roster:
    """Each of the data's subjects, by its first row."""
    covariates = data.covariates
    variables, design = (
        ({}, np.zeros((len(data), 0))) if covariates is None else (covariates.variables, covariates.subjects_design)
    )
    imputed = () if covariates is None else tuple(part.variables for part in covariates.parts[1:])
    return Roster(variables, design, data.group, data.weight, data.people, dividers_of(data), data.first_rows, imputed)


def dividers_of(data: Observations) -> Variables:
    """The columns that a fit keeps: its covariates, and its groups or strata."""
    name = data.strata_name if data.covariates is not None else data.group_name
    levels = {} if name is None else {name: Variable(data.group.astype(float), data.levels)}
    return levels | ({} if data.covariates is None else data.covariates.variables)


def read_dividers(table: Table, names: Sequence[str], argument: str) -> Variables:
    found = {}
    for name in names:
        column = table.column(name, "within")
        codes, levels = read_labels(table, column)
        table.refuse(codes < 0, column, "missing values", f"Each row of {argument} needs a subgroup.")
        measured = column.dtype.kind in "iuf" and len(levels) > _MOST_VALUES
        found[name] = Variable(column.to_numpy(dtype=float)) if measured else Variable(codes.astype(float), levels)
    return found


def new_weights(data: Observations, table: Table) -> FloatArray:
    """New rows count by the fit's column of weights, if they have it."""
    name = data.column_names.get("weights")
    if name is None or not table.has(name):
        return np.ones(len(table))
    weight = read_weights(table, name)
    table.refuse(np.isnan(weight), table.column(name, ""), "missing values", "Each row needs a weight.")
    if not weight.any():
        raise DataError(f"Every new row has a weight of 0, in column {name!r}.")
    return weight


def first_of_each(data: Observations, table: Table, weight: FloatArray) -> IntArray:
    """Of new rows with the fit's `id` column, each subject's earliest; and otherwise all that have a weight."""
    rows, names = np.flatnonzero(weight > 0), data.column_names
    if "id" not in names or not table.has(names["id"]):
        return rows
    column = table.column(names["id"], "id")
    subject = read_labels(table, column)[0]
    table.refuse(subject < 0, column, "missing values", "Name each row's subject, or leave the column out.")
    if "entry" in names and table.has(names["entry"]):
        entry = read_times(table, table.column(names["entry"], "entry"))[0]
        rows = rows[np.argsort(entry[rows], kind="stable")]
    return np.sort(rows[np.unique(subject[rows], return_index=True)[1]])


def read_within(within: Any) -> tuple[str, ...]:
    names = () if within is None else tuple(within) if isinstance(within, list | tuple) else (within,)
    if not all(isinstance(name, str) for name in names) or (within is not None and not names):
        raise DataError(f"within must be the name of a column, or several names, not {literal(within)[:80]}.")
    return tuple(dict.fromkeys(names))


def divide(dividers: Variables, names: Sequence[str], rows: IntArray, argument: str = "over") -> Division:
    """Into each combination of levels that these rows have. Other columns can come with the rows of `argument`."""
    if not names:
        return Division(pd.DataFrame(index=[0]), np.zeros(rows.size, dtype=np.int64))
    for name in names:
        _check_divider(dividers, name, code("over=") if argument == "over" else code("newdata="))
    columns = np.column_stack([dividers[name].values[rows] for name in names])
    found, index = np.unique(columns, axis=0, return_inverse=True)
    if len(found) > _MOST_SUBGROUPS:
        raise DataError(f"{listing(names)} would make {len(found):,} subgroups, and the limit is {_MOST_SUBGROUPS}.")
    labels = {name: pd.Index([_label(dividers[name], x) for x in found[:, k]]) for k, name in enumerate(names)}
    return Division(pd.DataFrame(labels), index.ravel())


def subgroups_of(roster: Roster, names: Sequence[str]) -> tuple[pd.DataFrame, list[Roster]]:
    """A row of labels for each, and its subjects."""
    labels, index = divide(roster.dividers, names, roster.rows)
    if not names or not roster.imputed:
        return labels, [roster.only(index == k) for k in range(len(labels))]
    each = [roster.dividers | variables for variables in (roster.variables, *roster.imputed)]
    values = np.array([[own[name].values for name in names] for own in each]).T
    rosters = []
    for row in roster.rows[np.unique(index, return_index=True)[1]]:
        members = (values == values[row, :, :1]).all(axis=1)
        if not members[roster.rows].any(axis=0).all():
            raise DataError(f"A subgroup by {listing(names)} is empty in some imputation. Use fewer, or wider ones.")
        rosters.append(replace(roster.only(members[roster.rows].any(axis=1)), members=members))
    return labels, rosters


def _label(variable: Variable, value: float) -> Level:
    label = variable.levels[int(value)] if variable.levels else float(value)
    return int(label) if isinstance(label, float) and label.is_integer() and abs(label) < 1e15 else label


def _check_divider(dividers: Variables, name: str, argument: str) -> None:
    if name not in dividers:
        kept = f"It keeps only {listing(dividers, 20)}." if dividers else "It has no covariates or groups."
        raise DataError(
            f"The fit has no variable {name!r}.{suggestion(name, dividers)} {kept} To divide by another column, pass "
            f"rows that have it with {argument}."
        )
    values, levels = dividers[name]
    if not levels and (count := np.unique(values).size) > _MOST_VALUES:
        raise DataError(
            f"{name!r} has {count:,} values, too many for a subgroup each. Cut it into bands in a new column, pass the "
            f"rows with {argument}, and name that column."
        )


def rows_with(data: Observations, labels: pd.DataFrame) -> list[BoolArray]:
    """The data's rows that have each row's values. There are none for a column that the fit does not keep."""
    if not set(labels) <= set(dividers_of(data)):
        return [np.zeros(len(data), dtype=bool)] * len(labels)
    own, index = divide(dividers_of(data), list(labels), np.arange(len(data)))
    keys = own.astype(str).to_numpy()
    return [(keys == row).all(axis=1)[index] for row in labels.astype(str).to_numpy()]
