"""A subject's follow-up that comes in several rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._types import FloatArray, IntArray


def _in_order(data: Observations, subject: IntArray) -> IntArray:
    """The rows by subject, and then by time. A subject's rows mostly come in order, and then one key is enough."""
    order = np.argsort(subject, kind="stable")
    if ((np.diff(subject[order]) > 0) | (np.diff(data.entry[order]) > 0)).all():
        return order
    return np.lexsort((data.terminal, data.lower, data.entry, subject))


def successors(data: Observations) -> IntArray:
    """For each row, the same subject's row that starts where it ends, or -1."""
    following = np.full(len(data), -1)
    if data.subject is not None:
        order = _in_order(data, data.subject)
        first, second = order[:-1], order[1:]
        same = data.subject[first] == data.subject[second]
        joined = same & (data.entry[second] <= data.last_seen[first] * (1 + 1e-12))
        following[first[joined]] = second[joined]
    return following


def join_pieces(data: Observations, design: FloatArray | None = None) -> tuple[Observations, IntArray]:
    """One row for each unbroken run of a subject's rows with one group, weight and `design`, up to
    any event; and the last row of each.

    The likelihood is the same, but a later row no longer looks like delayed entry. Covariates are left behind.
    """
    if data.subject is None:
        return data, np.arange(len(data))
    following = successors(data)
    goes_on = (following >= 0) & (data.group == data.group[following])
    goes_on &= data.right_censored & (data.weight == data.weight[following])
    if design is not None:
        goes_on &= (design == design[following]).all(axis=1)
    order = _in_order(data, data.subject)
    last, first = order[~goes_on[order]], order[np.append(True, ~goes_on[order][:-1])]
    columns: dict[str, Any] = {name: values[last] for name, values in data.columns.items()}
    return replace(data, **columns | {"entry": data.entry[first]}, covariates=None, people=None), last
