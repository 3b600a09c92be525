"""From a fit's data to the rows that the smooth baseline's likelihood reads."""

from dataclasses import replace

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.smooth.problem import Rows
from erlangsurv._kinds.preparing import prepare
from erlangsurv._model.clusters import truncated_rows
from erlangsurv._model.pieces import join_pieces, successors
from erlangsurv._model.rounding import Rounding
from erlangsurv._types import BoolArray


def smooth_rows(data: Observations, reading: Rounding) -> Rows:
    problem, design = prepare(_without_overlap(data) if data.repeating else data, reading)
    rows = problem.data
    if data.repeating and reading.periodic:
        # Every event counts for its whole period, also the second in it.
        rows = replace(rows, lower=np.where(rows.right_censored, rows.lower, np.maximum(rows.upper - reading.unit, 0)))
    if not data.has_frailty:
        return Rows(rows, design, problem.known)
    return Rows(rows, design, None, rows.cluster, _truncated(data, reading))


def _without_overlap(data: Observations) -> Observations:
    """A subject is at risk for all of a recurrent event's interval, so its next row starts no earlier."""
    following, entry = successors(data), data.entry.copy()
    entry[following[following >= 0]] = data.last_seen[following >= 0]
    entry = np.minimum(entry, data.last_seen)
    return replace(data, entry=entry, lower=np.maximum(data.lower, entry))


def _truncated(data: Observations, reading: Rounding) -> BoolArray:
    """For the rows that `prepare` makes."""
    joined, _ = join_pieces(data, None if data.covariates is None else data.covariates.design)
    return truncated_rows(joined)[reading.at_ends(joined)[1]]
