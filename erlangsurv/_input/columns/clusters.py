"""Rows that belong together: those that share a frailty, those of one cluster, and a subject's repeated events."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._errors import DataError, DataWarning, warn
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.events import Status
from erlangsurv._input.columns.status_values import spelling
from erlangsurv._input.formulas.encoder import Variable
from erlangsurv._input.layout import Layout
from erlangsurv._input.observations import Clustering, Observations
from erlangsurv._record import note
from erlangsurv._spelling import code, literal
from erlangsurv._types import Level

_ROUNDOFF = 1e-12
_ROBUST = "robust intervals for the population's ratios"
_WITHIN = "A frailty gives ratios within a cluster"
# The pairs of arguments that cannot go together, and why.
_CLASHES = {
    ("frailty", "cluster"): f"{_WITHIN}, and cluster gives {_ROBUST}.",
    ("frailty", "sampling_weights"): f"{_WITHIN}, and sampling weights need {_ROBUST}, which cluster gives.",
    ("weights", "sampling_weights"): "Repeat each row as often as its count says, and keep the sampling weights.",
    ("frailty", "background"): "The frailty would multiply only the excess hazard, and then cannot be summed out.",
    ("recurrent", "background"): "A life table is for deaths, which do not repeat.",
    ("recurrent", "state"): "A model of states already lets a subject make a move again.",
    ("frailty", "state"): "Occupancy needs moves that depend on the state alone. Use cluster, for robust intervals.",
    ("recurrent", "time_upper"): "Each repeated event needs its time, at which the subject's next row starts.",
} | {
    (name, "external"): "Registry counts do not say which of their subjects belong together."
    for name in ("frailty", "cluster", "sampling_weights", "recurrent")
}


def check_cluster_arguments(layout: Layout) -> None:
    others = {name for pair in _CLASHES for name in pair} - {"recurrent"}
    given = {*layout.clustered_by, *(name for name in others if getattr(layout, name) is not None)}
    for (first, second), reason in _CLASHES.items():
        if {first, second} <= given:
            raise DataError(f"{first} cannot go with {second}. {reason} Drop one of the two.")
    if "recurrent" in given and layout.id is None:
        raise DataError(f"recurrent needs the column that says whose rows they are. Name it with {code('id=')}.")


def refuse_linear_ddp(layout: Layout) -> None:
    if layout.covariates is not None and layout.clustered_by:
        raise DataError(
            f"The linear DDP cannot take {layout.clustered_by[0]}, since it has no hazard ratios. For covariates with "
            f"it, use {code('regress()')}."
        )


def read_clusters(data: Observations, layout: Layout, named: Variable | None) -> dict[str, Any]:
    """The fields of `data` that tell of clusters. Without a `named` column of them, each subject is one."""
    if not layout.clustered_by:
        return {}
    weights = None if layout.sampling_weights is None else str(layout.sampling_weights)
    if named is None:
        subjects = np.arange(len(data)) if data.subject is None else data.subject
        return {"cluster": subjects, "clustering": Clustering(None, False, (), weights)}
    frailty = layout.frailty is not None
    if frailty:
        _refuse_fractions(data, layout)
    clustering = Clustering(str(layout.cluster_column), frailty, named.levels if frailty else (), weights)
    return {"cluster": named.values.astype(np.int64), "clustering": clustering}


def _refuse_fractions(data: Observations, layout: Layout) -> None:
    weight = data.weight[~data.right_censored]
    if not np.allclose(weight, np.round(weight), rtol=1e-9, atol=0):
        raise DataError(
            f"With a frailty, a weight counts members of a cluster, so those of events in {layout.weights!r} must be "
            f"whole. For survey or propensity weights, use {code('sampling_weights=')} with {code('cluster=')}."
        )


def read_repeating(layout: Layout, status: Status | None, causes: tuple[Level, ...]) -> tuple[bool, ...]:
    """For each cause, or for the only kind of event, whether it may repeat. Empty if none may."""
    if "recurrent" not in layout.clustered_by:
        return ()
    if isinstance(layout.recurrent, bool | np.bool_):
        return (True,) * max(len(causes), 1)
    if status is None:
        raise DataError(f"recurrent names values of the event column, but there is none. Pass {literal(True)}.")
    values = status.values
    chosen = values.chosen("recurrent", layout.recurrent)
    if not chosen.any():
        raise DataError(f"recurrent must be {literal(True)}, or the values of the events that may repeat.")
    if (chosen & ~status.events).any():
        raise DataError(
            f"recurrent names {values.listed(chosen & ~status.events)}, which counts as censored in column "
            f"{values.column.name!r}. The events are {values.listed(status.events & ~status.absent)}."
        )
    if not causes and (others := status.events & ~status.absent & ~chosen).any() and layout.censored is None:
        raise DataError(
            f"event_value makes one kind of event of {values.listed(chosen | others)}, but only some of those are "
            f"recurrent. To keep them apart, name what is not an event with {code('censored=')}."
        )
    keys = {values.keys[i] for i in np.flatnonzero(chosen)}
    repeating = tuple(spelling(cause) in keys for cause in causes) or (True,)
    if not any(repeating):
        raise DataError(f"None of the rows that were kept has a recurrent event. Their causes are {listing(causes)}.")
    return repeating


def with_implied_subjects(data: Observations) -> Observations:
    """Without `id`, clusters whose rows all follow one another in time are subjects, as `coxph`'s users write them.

    Otherwise each row is a subject, which matters to a frailty if it starts late.
    """
    if data.subject is not None or data.cluster is None or data.clustering is None or not data.entry.any():
        return data
    order = np.lexsort((data.last_seen, data.entry, data.cluster))
    same = np.diff(data.cluster[order]) == 0
    before, after = order[:-1][same], order[1:][same]
    gaps = data.entry[after] - data.last_seen[before]
    if not same.any() or (gaps < -_ROUNDOFF * data.follow_up).any() or np.median(gaps) > _ROUNDOFF * data.follow_up:
        if data.clustering.frailty:
            note(
                "Each row that starts late counted as another subject, who is there only for having had no event by "
                f"then. If such rows continue earlier ones, name the subjects with {code('id=')}."
            )
        return data
    again = before[~data.right_censored[before]]
    kinds = np.zeros(again.size, dtype=np.int64) if data.cause is None else data.cause[again]
    repeating = tuple(bool(k in kinds) for k in range(max(len(data.causes), 1))) if again.size else ()
    confirm = code("id=") + f" and {code('recurrent=')}" * bool(repeating)
    warn(
        f"In each cluster of {data.clustering.column!r} the rows follow one another in time, so each was read as one "
        f"subject{', whose events may repeat' * bool(repeating)}. Confirm that with {confirm}.",
        DataWarning,
    )
    return replace(data, subject=data.cluster, repeating=repeating)


def note_tied_events(data: Observations) -> None:
    """A row of no length is another event at the time of the one before."""
    if data.repeating and (count := int((data.exact & (data.entry > 0) & (data.entry == data.lower)).sum())):
        events = "1 event comes" if count == 1 else f"{count:,} events come"
        note(f"{events} at the very time when the subject's row before ends. Each counts, and adds no time at risk.")
