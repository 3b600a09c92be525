"""Rows of one subject: they cover (entry, time] one after another, and only the last may end in a terminal event."""

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing
from erlangsurv._input.columns.table import Table
from erlangsurv._input.observations import Observations
from erlangsurv._spelling import code
from erlangsurv._types import BoolArray, Level

# A start that was computed apart from the stop before it may differ from that in its last digits.
_ROUNDOFF = 1e-12


def check_subjects(
    data: Observations, labels: tuple[Level, ...], table: Table, kept: BoolArray, column: object, has_entry: bool
) -> None:
    """`labels` name the subjects, `kept` marks the table's rows that `data` holds, and `column` is the id's."""
    assert data.subject is not None
    order = np.lexsort((data.terminal, data.last_seen, data.entry, data.subject))
    same = np.diff(data.subject[order]) == 0
    before, after = order[:-1][same], order[1:][same]
    subject = data.subject[before]

    def refuse(wrong: BoolArray, problem: str, remedy: str) -> None:
        if wrong.any():
            first, *others = np.unique(subject[wrong])
            pairs, rows = wrong & (subject == first), np.zeros(len(kept), dtype=bool)
            rows[np.flatnonzero(kept)[np.append(before[pairs], after[pairs])]] = True
            more = f" The same holds for {listing((labels[i] for i in others), 5)}." if others else ""
            raise DataError(
                f"Subject {labels[first]!r} of column {column!r} has {problem}: see {table.rows(rows)}.{more} {remedy}"
            )

    refuse(
        np.full(before.size, not has_entry),
        "several rows, but there is no entry column",
        f"Name the column of each row's start with {code('entry=')}, so that the rows follow one another. If they "
        f"run side by side, as two eyes do, name the column with {code('cluster=')} or {code('frailty=')} instead.",
    )
    refuse(
        data.entry[after] < data.last_seen[before] * (1 - _ROUNDOFF),
        "rows that overlap in time",
        "Each row covers (entry, time], and must start at or after the end of the one before.",
    )
    refuse(
        data.terminal[before],
        "an event before its last row",
        f"If that event can happen again, say so with {code('recurrent=')}. If it leads to another state, name the "
        f"column of states with {code('state=')}. Otherwise keep each subject's rows up to the first event.",
    )
    refuse(
        (data.weight[before] != data.weight[after]) & (data.clustering is None or not data.clustering.sampling_weights),
        "weights that differ",
        "A weight counts subjects, so all of a subject's rows need the same one. Survey, propensity or Fine-Gray "
        f"weights may change: give those as {code('sampling_weights=')}.",
    )
    if data.cluster is not None:
        refuse(
            data.cluster[before] != data.cluster[after],
            "rows in more than one cluster",
            "A subject belongs to one. If subjects' names repeat across clusters, make them distinct.",
        )
    if data.covariates is None:
        refuse(
            data.group[before] != data.group[after],
            f"more than one level of the group {data.group_name!r}",
            f"For a group that changes over time, make it a covariate of {code('regress()')}.",
        )
