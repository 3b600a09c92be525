"""A registry's counts: how they are read, and how they join the trial's rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels, read_numbers, read_times
from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._input.observations import COLUMNS, Observations
from erlangsurv._input.outside.counts import COUNTS, Registry
from erlangsurv._input.outside.people import ROLES, People
from erlangsurv._record import note
from erlangsurv._types import FloatArray, IntArray

_FARTHEST = 100


def registry_rows(registry: Registry) -> Observations:
    """Each line's events as an interval, and then its survivors as censored, both entering at its start."""
    start, stop, n, survivors = (getattr(registry, name) for name in COUNTS)
    weight = np.append(n - survivors, survivors)
    lower, upper = np.append(start, stop), np.append(stop, np.full(n.size, np.inf))
    entry, group, kept = np.tile(start, 2), np.tile(registry.group, 2), weight > 0
    return Observations(lower[kept], upper[kept], entry[kept], weight[kept], group[kept])


def line_people(data: Observations, line: int) -> tuple[People, FloatArray]:
    """Where those whom a line of the registry counts stand in the life table, and their shares."""
    assert data.registry is not None and data.people is not None
    rows = data.first_rows[data.group[data.first_rows] == data.registry.group[line]]
    return data.registry.people_of(line, data.people.take(rows), data.weight[rows])


def with_registry(rows: Observations, registry: Registry | None) -> Observations:
    """These rows and then the registry's. Covariates and subjects are left behind."""
    if registry is None:
        return rows
    more = registry_rows(registry)
    columns: dict[str, Any] = {name: np.append(getattr(rows, name), getattr(more, name)) for name in COLUMNS}
    return replace(rows, **columns, covariates=None, subject=None, cause=None, causes=(), people=None, registry=None)


def read_registry(external: Any, data: Observations) -> Registry:
    try:
        table = Table(external, wanted=COUNTS)
        return _read(table, data)
    except DataError as error:
        raise DataError(f"In the external counts: {error}") from None


def _read(table: Table, data: Observations) -> Registry:
    # Survextrap calls the survivors r.
    names = [*COUNTS[:3], "r" if table.has("r") and not table.has("survivors") else "survivors"]
    columns = [table.column(name, "the counts") for name in names]
    start, stop = (read_times(table, column)[0] for column in columns[:2])
    n, survivors = (read_numbers(table, column) for column in columns[2:])
    for column, values in zip(columns, (start, stop, n, survivors), strict=True):
        table.refuse(~np.isfinite(values) | (values < 0), column, "missing or negative values", "Mend those rows.")
    table.refuse(stop <= start, columns[1], "times that are not after the start", "Each row covers (start, stop].")
    table.refuse(survivors > n, columns[3], "more survivors than n", "They are those of the n who reach the stop.")
    remedy = f"The trial ends at {data.follow_up:g}. Give both in one unit."
    table.refuse(stop > _FARTHEST * data.follow_up, columns[1], "times far beyond the trial's", remedy)
    if not n.any():
        raise DataError("n is 0 in every row.")
    variables = data.covariates.read(table.frame) if data.covariates else {}
    people = data.people and _people(table, data.people)
    kept = n > 0
    if not kept.all():
        note(f"Left out of the external counts for an n of 0: {table.rows(~kept)}.")
    return Registry(
        start[kept],
        stop[kept],
        n[kept],
        survivors[kept],
        _groups(table, data)[kept],
        {name: Variable(values[kept], levels) for name, (values, levels) in variables.items()},
        people and people.take(kept),
    )


def _people(table: Table, trial: People) -> People | None:
    """The counts may have any of the life table's columns, by the data's name for it or by its own."""
    used = [name is not None or fixed is not None for name, fixed in zip(trial.columns, trial.fixed, strict=True)]
    found = [table.find(str(name or role), role) for name, role in zip(trial.columns, ROLES, strict=True)]
    columns = tuple(
        column.name if use and column is not None else None for use, column in zip(used, found, strict=True)
    )
    lacking = [use and name is None for use, name in zip(used, columns, strict=True)]
    if any(lacking):
        roles = " and ".join(role for role, lacks in zip(ROLES, lacking, strict=True) if lacks)
        note(f"In the life table, those in the external counts have the trial's mix of {roles}.")
    if lacking == used:
        return None
    places = replace(trial, columns=columns).read_whole(table).places
    return replace(trial, places=np.where(lacking, np.nan, places))


def _groups(table: Table, data: Observations) -> IntArray:
    name = data.strata_name if data.covariates else data.group_name
    if name is None or (data.n_groups == 1 and not table.has(name)):
        return np.zeros(len(table), dtype=np.int64)
    column = table.column(name, "the group that each row describes")
    codes, labels = read_labels(table, column)
    place: dict[Any, int] = {str(level): g for g, level in enumerate(data.levels)}
    place |= {level: g for g, level in enumerate(data.levels)}
    group = np.array([*(place.get(label, place.get(str(label), -1)) for label in labels), -1])[codes]
    table.refuse(group < 0, column, "a group that the data lack", f"Theirs are {listing(data.levels, 50)}.")
    return group
