"""Aalen and Johansen's estimate of the chance of being in each state."""

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._input.states.rows import scheme_of
from erlangsurv._types import FloatArray, IntArray

_MOST_CORNERS = 2000


def starting_counts(data: Observations) -> FloatArray:
    """(group, living state): the subjects who were there at the origin, or else those who entered first."""
    first, state = data.first_rows, _states(data)
    counts = np.zeros((data.n_groups, scheme_of(data).living))
    for g in range(data.n_groups):
        rows = first[data.group[first] == g]
        rows = rows if rows.size else first
        rows = rows[data.entry[rows] <= max(data.origin, data.entry[rows].min())]
        np.add.at(counts[g], state[rows], data.weight[rows])
    return counts


def occupancy_steps(data: Observations) -> tuple[FloatArray, FloatArray]:
    """For one sample: times, and the estimate (state, time) from each of them on, as R's survfit gives it."""
    assert data.cause is not None
    scheme, state, end = scheme_of(data), _states(data), data.lower
    moved = (data.cause >= 0) & ((end > data.origin) | (data.origin == 0))
    times, when = np.unique(end[moved], return_inverse=True)
    events = np.zeros((times.size, len(scheme.moves)))
    np.add.at(events, (when, data.cause[moved]), data.weight[moved])
    risk, entry = np.zeros((times.size + 1, scheme.living)), np.where(data.entry > 0, data.entry, -1.0)
    np.add.at(risk, (np.searchsorted(times, entry, side="right"), state), data.weight)
    np.add.at(risk, (np.searchsorted(times, end, side="right"), state), -data.weight)
    sources, targets = np.array(scheme.moves).T
    hazards = events / np.maximum(np.cumsum(risk, axis=0)[:-1, sources], events + 1e-300)
    change = np.eye(len(scheme.states))[targets] - np.eye(len(scheme.states))[sources]
    shares, counts = np.zeros((times.size + 1, len(scheme.states))), starting_counts(data).sum(axis=0)
    shares[0, : scheme.living] = counts / counts.sum()
    for i, hazard in enumerate(hazards):
        shares[i + 1] = shares[i] + (shares[i, sources] * hazard) @ change
    shown = np.unique(np.linspace(0, times.size, _MOST_CORNERS).round().astype(np.int64))
    times = np.append(np.append(data.origin, times)[shown], data.follow_up)
    return times, shares[np.append(shown, shown[-1])].T


def _states(data: Observations) -> IntArray:
    return np.zeros(len(data), dtype=np.int64) if data.state is None else data.state
