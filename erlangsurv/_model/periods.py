"""How far into their period the subjects who were censored in it were still watched."""

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model.pieces import successors
from erlangsurv._types import FloatArray


def censoring_shares(data: Observations, unit: float, recorded: float) -> FloatArray:
    """For each row, that share of its period. The recorded time itself lies at the share `recorded`."""
    exits, entries = np.round(data.lower / unit), np.where(data.entry > 0, np.round(data.entry / unit), -1.0)
    shares, continued = np.empty(len(data)), successors(data) >= 0
    for g in range(data.n_groups):
        rows = data.group == g
        periods, index = np.unique(np.concatenate([exits[rows], entries[rows]]), return_inverse=True)
        leaves, enters = index.reshape(2, -1)
        weight, ended = data.weight[rows], ~continued[rows]
        events, censored, left = (
            np.bincount(leaves, weight * kind, periods.size).astype(float)
            for kind in (data.exact[rows], data.right_censored[rows] & ended, 1)
        )
        entered = np.bincount(enters, weight, periods.size).astype(float)
        at_risk = np.cumsum(entered - left) - entered + left
        # Without subjects' names, rows were cut in pieces if each entry follows on a censored row.
        pieces = data.subject is None and (entered <= censored * (1 + 1e-9))[periods >= 0].all()
        stayed = np.minimum(entered, censored) * pieces
        share = _shares(periods, events, censored - stayed, at_risk, recorded)
        shares[rows] = (share + (1 - share) * stayed / np.maximum(censored, 1e-300))[leaves]
    return shares


def _shares(
    periods: FloatArray, events: FloatArray, censored: FloatArray, at_risk: FloatArray, recorded: float
) -> FloatArray:
    """Censoring spread evenly gives a little under a half, since events come first for some who would leave late.

    A heap far above its neighbours is a closing day, and lies at the recorded time. If that is the period's start,
    and yet there are events in the period, it cannot be.
    """
    hazard = events / np.maximum(at_risk - (events + censored) / 2, 1e-300)
    even = np.exp(-np.minimum(hazard, 2) / 3) / 2
    beside = np.diff(periods) == 1
    usual = np.maximum(np.append(0, censored[:-1] * beside), np.append(censored[1:] * beside, 0))
    last = np.cumsum(censored[::-1])[::-1] == censored
    heap = (censored > 3 * usual + 3) & (last | (periods > 1)) & ((recorded > 0) | (events == 0))
    return np.where(heap, recorded + (even - recorded) * usual / np.maximum(censored, 1e-300), even)
