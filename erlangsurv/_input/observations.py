"""The one table that every kind of survival data is reduced to."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from erlangsurv._input.digest import EVENT_RANKS, Digest
from erlangsurv._input.origin import LONG_WAIT, find_origin
from erlangsurv._input.states.scheme import Scheme
from erlangsurv._record import Record
from erlangsurv._types import BoolArray, FloatArray, IntArray, Level

if TYPE_CHECKING:
    from erlangsurv._input.formulas.covariates import Covariates
    from erlangsurv._input.outside.counts import Registry
    from erlangsurv._input.outside.people import People

COLUMNS = ("lower", "upper", "entry", "weight", "group")
OPTIONAL_COLUMNS = ("subject", "cause", "cluster", "state", "since")
OUTCOME_ROLES = ("time", "event", "time_upper", "entry", "weights", "id")
CODES = ("group", "subject", "cause", "cluster", "state")


class Coding(NamedTuple):
    """How the event column was read: its name, and its values as text."""

    column: str
    events: tuple[str, ...]
    censored: tuple[str, ...]


class Clustering(NamedTuple):
    """How a fit allows for rows that belong together: by a `frailty`, or else by robust intervals.

    `column` names the clusters, or is None if each subject is one. Only a frailty's clusters keep their `labels`.
    `sampling_weights` is the column of those, if the rows' weights are not counts.
    """

    column: str | None
    frailty: bool
    labels: tuple[Level, ...]
    sampling_weights: str | None


@dataclass(frozen=True, eq=False)
class Observations:
    """Validated rows, in the user's order and time unit. Each event lies in (lower, upper].

    Equal bounds are an exact time, an infinite upper bound is right censoring, and a lower bound of 0 is left
    censoring. `entry` is 0 without delayed entry, and never above `lower`. Weights are positive. `group`
    indexes `levels`; without groups it is all 0 and `levels` is empty. With covariates a grouping column is one
    of the covariates, and `group` and `levels` hold the strata, if there are any. `subject` numbers the subjects
    from 0; without it, each row is one. With competing causes, `cause` indexes `causes`, and is -1 if censored.
    `people` places the rows in a life table, and `registry` has counts from outside them. `sampled` says that the
    weights looked like sampling weights when they were read; it steers only the sampler, and is not saved. `record`
    has the readers' remarks. `column_names` has the column that each of `OUTCOME_ROLES` was read from, if any, so
    that new rows can be read alike; fits from before format 3 have none.

    With a `scheme` of states, each row is in a `state` that was entered at the time `since`, and the `causes` are the
    moves. Only a move into a final state is an event, so the bounds alone describe overall survival. `death` is the
    state or cause that a life table's hazard leads to, as an index in `states.rows.scheme_of`.

    With `clustering`, `cluster` numbers the clusters from 0. `repeating` is empty without recurrent events, and else
    says for each cause, or for the only kind of event, whether a subject may have it again.

    A fit that was saved without its rows has their `digest`, and `NO_ROWS` for each of its columns.
    """

    lower: FloatArray
    upper: FloatArray
    entry: FloatArray
    weight: FloatArray
    group: IntArray
    levels: tuple[Level, ...] = ()
    time_name: str = "time"
    group_name: str | None = None
    unit: str | None = None
    covariates: "Covariates | None" = None
    strata_name: str | None = None
    subject: IntArray | None = None
    coding: Coding | None = None
    cause: IntArray | None = None
    causes: tuple[Level, ...] = ()
    people: "People | None" = None
    registry: "Registry | None" = None
    sampled: bool = False
    record: Record = ()
    from_format_2: bool = False  # such fits, and older ones, keep their release's origin, averages and effects
    column_names: dict[str, Level] = field(default_factory=dict)
    scheme: Scheme | None = None
    state: IntArray | None = None
    since: FloatArray | None = None
    death: int | None = None
    cluster: IntArray | None = None
    clustering: Clustering | None = None
    repeating: tuple[bool, ...] = ()
    digest: Digest | None = None

    def __post_init__(self) -> None:
        for name, values in self.columns.items() if self.digest is None else ():
            column = np.array(values, dtype=np.int64 if name in CODES else np.float64)
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return self.lower.size

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """Every array that has a value for each row."""
        return {name: values for name in COLUMNS + OPTIONAL_COLUMNS if (values := getattr(self, name)) is not None}

    @property
    def n_groups(self) -> int:
        return max(len(self.levels), 1)

    @property
    def first_rows(self) -> IntArray:
        """The index of each subject's earliest row, in the order of the subjects' numbers."""
        if self.subject is None:
            return np.arange(len(self))
        earliest = np.full(self.subject.max(initial=-1) + 1, np.inf)
        np.minimum.at(earliest, self.subject, self.entry)
        rows, first = np.flatnonzero(self.entry == earliest[self.subject]), np.full(earliest.size, len(self))
        np.minimum.at(first, self.subject[rows], rows)
        return first[first < len(self)]

    @property
    def exact(self) -> BoolArray:
        return self.lower == self.upper

    @property
    def right_censored(self) -> BoolArray:
        return np.isinf(self.upper)

    @property
    def terminal(self) -> BoolArray:
        """The rows with an event after which the subject can have no other."""
        repeats = np.array(self.repeating)[0 if self.cause is None else self.cause] if self.repeating else np.False_
        return ~self.right_censored & ~repeats

    @property
    def counts(self) -> FloatArray:
        """How many subjects each row stands for: its weight, unless that is a sampling weight."""
        return np.ones(len(self)) if self.clustering and self.clustering.sampling_weights is not None else self.weight

    @property
    def has_frailty(self) -> bool:
        return self.clustering is not None and self.clustering.frailty

    @property
    def last_seen(self) -> FloatArray:
        """Each row's largest finite bound."""
        return np.where(self.right_censored, self.lower, self.upper)

    @property
    def midpoint(self) -> FloatArray:
        """One time for each row: the event, the middle of its interval, or the censoring time."""
        return (self.lower + self.last_seen) / 2

    @property
    def follow_up(self) -> float:
        """The last time that the data say anything about."""
        return float(self.last_seen.max(initial=0.0)) if self.digest is None else self.digest.follow_up

    @property
    def starts_late(self) -> bool:
        """Whether any row has an entry time."""
        return bool(self.entry.any()) if self.digest is None else self.digest.starts_late

    @cached_property
    def origin(self) -> float:
        """When subjects start to enter, if that is late; else 0.

        The data say next to nothing of survival up to such a time, so curves are conditional on reaching it.
        """
        if self.digest is not None:
            return self.digest.origin
        if not self.entry.any():
            return 0.0
        if self.from_format_2:
            first = float(self.entry.min())
            return first if first > LONG_WAIT * self.follow_up else 0.0
        rows = self.first_rows
        return find_origin(self.entry[rows], self.weight[rows], self.follow_up)

    def of_group(self, index: int) -> "Observations":
        """One group's or stratum's rows, as a sample without groups or covariates."""
        if not self.levels:
            return self
        rows = self.group == index
        columns: dict[str, Any] = {name: values[rows] for name, values in self.columns.items()}
        columns["group"] = np.zeros(rows.sum(), dtype=np.int64)
        if self.subject is not None:
            columns["subject"] = np.unique(columns["subject"], return_inverse=True)[1]
        columns |= {"people": self.people and self.people.take(rows), "registry": None}
        return replace(self, **columns, levels=(), group_name=None, covariates=None, strata_name=None)

    def every_move(self) -> "Observations":
        """With states, the same rows with any move as an event."""
        if self.scheme is None or self.cause is None:
            return self
        return replace(self, upper=np.where((self.cause >= 0) & self.right_censored, self.lower, self.upper))

    def of_cause(self, index: int) -> "Observations":
        """One cause's rows: another's event is censoring, in the middle of its interval if it has one.

        A recurrent event leaves its subject at risk for all of the interval.
        """
        assert self.cause is not None
        other = (self.cause >= 0) & (self.cause != index)
        left = np.where(self.terminal, self.midpoint, self.upper)
        lower, upper = np.where(other, left, self.lower), np.where(other, np.inf, self.upper)
        repeating = (True,) if self.repeating and self.repeating[index] else ()
        return replace(self, lower=lower, upper=upper, cause=None, causes=(), coding=None, repeating=repeating)


def event_quantiles(data: Observations, probs: FloatArray, end: float = np.inf) -> FloatArray:
    """Quantiles of the positive event times up to `end`, or of all positive times if there are no such events."""
    if data.digest is not None:
        return np.minimum(np.interp(probs, EVENT_RANKS, data.digest.event_times), end)
    times = data.midpoint
    rows = ~data.right_censored & (times > 0) & (times <= end)
    rows = rows if rows.any() else times > 0
    if not rows.any():
        return np.zeros(probs.size)
    order = np.argsort(times[rows])
    share = np.cumsum(data.weight[rows][order]) / data.weight[rows].sum()
    return times[rows][order][np.searchsorted(share, probs - 1e-9)]
