"""The subjects whose events are still to come: the data's censored ones, or a user's rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from erlangsurv._distinct import distinct_rows
from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.columns.table import Table
from erlangsurv._input.formulas.covariates import table_of
from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.averages import evenly_spaced, subject_in
from erlangsurv._posterior.cohorts.paths import times_in
from erlangsurv._posterior.cohorts.roster import (
    Division,
    divide,
    dividers_of,
    new_weights,
    read_dividers,
)
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.scoping import read_given
from erlangsurv._posterior.states.questions import state_index
from erlangsurv._spelling import code
from erlangsurv._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Outstanding:
    """Each row is `weight` subjects like `subject(kind)`, who join after a `wait`, event-free at their `origin`.

    With states they are then in a `state`, which they entered at the time `since`.
    """

    subject: Callable[[int], Subjects]
    kind: IntArray
    origin: FloatArray
    wait: FloatArray
    state: IntArray
    since: FloatArray
    weight: FloatArray

    def __len__(self) -> int:
        return self.kind.size

    def take(self, rows: Any) -> "Outstanding":
        return replace(self, **{name: values[rows] for name, values in vars(self).items() if name != "subject"})

    def merged(self) -> "Outstanding":
        """Rows that are alike become one. They come in order of state and time, which a sample is then even in."""
        columns = np.column_stack([self.state, self.wait, self.origin, self.since, self.kind])
        kept, index = distinct_rows(columns)
        return replace(self.take(kept), weight=np.bincount(index, self.weight).astype(float))

    def sample(self, most: int) -> "Outstanding":
        rows, weight = evenly_spaced(self.weight, most)
        return replace(self.take(rows), weight=weight)


def last_rows(data: Observations) -> IntArray:
    """For each row, the index of its subject's last."""
    if data.subject is None:
        return np.arange(len(data))
    order = np.lexsort((data.terminal, data.entry, data.lower))
    last = np.zeros(data.subject.max() + 1, dtype=np.int64)
    np.maximum.at(last, data.subject[order], np.arange(len(data)))
    return order[last[data.subject]]


def still_followed(result: Result, within: tuple[str, ...]) -> tuple[Outstanding, Division]:
    """Each subject whose last row did not end in a final event, with the covariates of that row."""
    data, roster = result.data, result.cohort.roster
    rows = np.unique(last_rows(data))
    rows = rows[~data.terminal[rows]]
    if not rows.size:
        raise DataError(f"Every subject has had the event. To forecast for others, pass them with {code('newdata=')}.")
    for name in set(within) & set(roster.variables):
        if any((own[name].values != roster.variables[name].values).any() for own in roster.imputed):
            raise DataError(f"{name!r} was imputed, so a forecast cannot say who is in each level. Forecast for all.")
    cluster = data.cluster if data.has_frailty else None
    columns = [data.group, roster.design, *([data.people.places] if data.people else [])]
    columns += [] if cluster is None else [cluster]
    kept, kind = distinct_rows(np.column_stack(columns)[rows])

    def subject(k: int) -> Subjects:
        row = rows[kept[k]]
        return subject_in(roster, row)._replace(cluster=None if cluster is None else int(cluster[row]))

    origin, weight = result.fitted_data.last_seen[rows], data.counts[rows]
    who = Outstanding(subject, kind, origin, 0 * origin, *_last_states(data, rows, origin), weight)
    return who, divide(dividers_of(data), within, rows, "newdata")


def _last_states(data: Observations, rows: IntArray, origin: FloatArray) -> tuple[IntArray, FloatArray]:
    if data.scheme is None or data.state is None or data.since is None or data.cause is None:
        return np.zeros(rows.size, dtype=np.int64), np.zeros(rows.size)
    moved, target = data.cause[rows] >= 0, np.array(data.scheme.moves)[data.cause[rows], 1]
    return np.where(moved, target, data.state[rows]), np.where(moved, origin, np.minimum(data.since[rows], origin))


def new_subjects(result: Result, newdata: Any, given: Any, within: tuple[str, ...]) -> tuple[Outstanding, Division]:
    data, table = result.data, table_of(newdata, [*result.cohort.variables, *within])
    everyone = list(result.cohort.read(newdata, own_times=True)[1])
    if given is None and table.has(data.time_name):
        warn(
            f"The new subjects were taken to start now, at time 0. If {data.time_name!r} is how long each has been "
            f"followed, pass {code('given={}', data.time_name)}. To confirm, pass {code('given={}', 0)}.",
            DataWarning,
        )
    times = np.full(len(table), data.origin) if given is None else read_given(result, given, newdata, signed=True)
    origin, weight = np.where(times < 0, data.origin, times), _weights(data, table)
    firsts: dict[bytes, int] = {}
    kind = np.array([firsts.setdefault(who.key, i) for i, who in enumerate(everyone)])
    states = _new_states(data, table, origin)
    who, rows = Outstanding(everyone.__getitem__, kind, origin, np.maximum(-times, 0.0), *states, weight), weight > 0
    return who.take(rows), divide(read_dividers(table, within, "newdata"), within, np.flatnonzero(rows), "newdata")


def _weights(data: Observations, table: Table) -> FloatArray:
    sampled = data.clustering is not None and data.clustering.sampling_weights is not None
    weight = np.ones(len(table)) if sampled else new_weights(data, table)
    name = data.column_names.get("id")
    if name is not None and table.has(name):
        column, remedy = table.column(name, "id"), "A forecast needs one row for each subject, as they stand now."
        table.refuse((column.duplicated() & column.notna()).to_numpy(), column, "repeated subjects", remedy)
    return weight


def _new_states(data: Observations, table: Table, origin: FloatArray) -> tuple[IntArray, FloatArray]:
    """From the columns "state" and "since". Without them, all are in the state in which most subjects started."""
    scheme = data.scheme
    since: FloatArray = np.zeros(len(table))
    if scheme is None or data.state is None:
        return np.zeros(len(table), dtype=np.int64), since
    if not table.has("state"):
        if (origin > data.origin).any():
            raise DataError("newdata needs the column 'state', for the state that each subject is in now.")
        first = data.first_rows
        return np.full(len(table), np.bincount(data.state[first], data.weight[first]).argmax()), origin
    column = table.column("state", "newdata")
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    state = np.array([state_index(scheme, label) for label in labels])[codes]
    table.refuse(state >= scheme.living, column, "final states", "Leave out those whose follow-up has ended.")
    if any(scheme.restarts(s) for s in state[origin > 0]):
        since = times_in(data, table, "since", "the time at which each subject entered their state")
        table.refuse(since > origin, table.column("since", ""), "times after given", "It is when the state began.")
    return state, since
