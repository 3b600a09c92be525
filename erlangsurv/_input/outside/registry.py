"""Counts from outside the trial: of `n` who were event-free at `start`, `survivors` still were at `stop`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.columns.values import read_labels, read_numbers, read_times
from erlangsurv._input.formulas.encoder import Variable, Variables
from erlangsurv._input.observations import COLUMNS, Observations
from erlangsurv._input.outside.people import People
from erlangsurv._types import FloatArray, IntArray

COUNTS = ("start", "stop", "n", "survivors")
_FARTHEST = 100


@dataclass(frozen=True, eq=False)
class Registry:
    """`group` indexes the data's groups or strata. Without `people`, each row is of the trial's mix of ages."""

    start: FloatArray
    stop: FloatArray
    n: FloatArray
    survivors: FloatArray
    group: IntArray
    variables: Variables
    people: People | None

    @property
    def sources(self) -> IntArray:
        """For each of `rows`, the line of the table that it stands for."""
        return np.flatnonzero(np.append(self.n - self.survivors, self.survivors) > 0) % self.n.size

    def rows(self) -> Observations:
        """Each line's events as an interval, and then its survivors as censored, both entering at its start."""
        weight = np.append(self.n - self.survivors, self.survivors)
        lower, upper = np.append(self.start, self.stop), np.append(self.stop, np.full(self.n.size, np.inf))
        entry, group, kept = np.tile(self.start, 2), np.tile(self.group, 2), weight > 0
        return Observations(lower[kept], upper[kept], entry[kept], weight[kept], group[kept])


def with_registry(rows: Observations, registry: Registry | None) -> Observations:
    """These rows and then the registry's. Covariates and subjects are left behind."""
    if registry is None:
        return rows
    more = registry.rows()
    columns: dict[str, Any] = {name: np.append(getattr(rows, name), getattr(more, name)) for name in COLUMNS}
    return replace(rows, **columns, covariates=None, subject=None, cause=None, causes=(), people=None, registry=None)


def read_registry(external: Any, data: Observations) -> Registry:
    try:
        table = Table(external)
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
    people = data.people
    own = people is not None and all(table.has(name) for name in people.columns if name is not None)
    kept = n > 0
    return Registry(
        start[kept],
        stop[kept],
        n[kept],
        survivors[kept],
        _groups(table, data)[kept],
        {name: Variable(values[kept], levels) for name, (values, levels) in variables.items()},
        people.read_whole(table).take(kept) if people is not None and own else None,
    )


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
