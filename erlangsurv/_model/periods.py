"""Rows in whole periods: their counts by period, and how far into its period a censored row was still watched."""

from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._types import BoolArray, FloatArray, IntArray

# A period's censored rows start to count as a closing day at this multiple of its neighbours', and wholly do at twice
# that. Censoring that is merely random seldom doubles from one period to the next, but for a few rows.
_HEAP, _CHANCE_ROWS = 2.0, 3.0
# Of entries that follow on no censored row, follow-up cut in pieces has only its late entrants, who are few beside
# the pieces, whereas ordinary late entry has mostly such. Between these shares the reading goes from one to the other.
_UNMATCHED = (0.1, 0.4)


class Counts(NamedTuple):
    """One group's weights in each period that has any. `censored` leaves out the rows that a later row continues."""

    periods: FloatArray
    events: FloatArray
    censored: FloatArray
    entered: FloatArray
    at_risk: FloatArray


def tally(steps: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct whole numbers, and each one's place among them. Unless they are sparse, this needs no sort."""
    if not steps.size or np.ptp(steps) > 4 * steps.size:
        return np.unique(steps, return_inverse=True)
    offsets = (steps - steps.min()).astype(np.int64)
    seen = np.bincount(offsets) > 0
    return np.flatnonzero(seen) + steps.min(), (np.cumsum(seen) - 1)[offsets]


def censoring_shares(
    data: Observations, continued: BoolArray, unit: float, recorded: float, gradual: bool
) -> FloatArray:
    """For each row, the share of its period that it was watched for. The recorded time lies at the share `recorded`.

    A row that an entry seems to continue was watched throughout. Without `gradual` the rules are those of format 2.
    """
    shares = np.empty(len(data))
    for g in range(data.n_groups):
        rows = data.group == g
        counts, leaves = _count(data, rows, continued, unit)
        in_pieces = _in_pieces(counts, gradual) if data.subject is None else 0.0
        stayed = np.minimum(counts.entered, counts.censored) * in_pieces
        left = counts._replace(censored=counts.censored - stayed)
        closed = _closing_day(left, recorded) if gradual else _closing_day_of_format_2(left, recorded)
        share = closed * recorded + (1 - closed) * _even_share(left)
        shares[rows] = (share + (1 - share) * _ratio(stayed, counts.censored))[leaves]
    return shares


def _count(data: Observations, rows: BoolArray, continued: BoolArray, unit: float) -> tuple[Counts, IntArray]:
    """The counts, and the index of the period in which each row leaves. An entry at 0 is in period -1."""
    entry, weight = data.entry[rows], data.weight[rows]
    steps = np.append(np.round(data.lower[rows] / unit), np.where(entry > 0, np.round(entry / unit), -1.0))
    periods, index = tally(steps)
    leaves, enters = index.reshape(2, -1)
    events, censored, left = (
        np.bincount(leaves, weight * kind, periods.size).astype(float)
        for kind in (data.exact[rows], (data.right_censored & ~continued)[rows], 1)
    )
    entered = np.bincount(enters, weight, periods.size).astype(float)
    at_risk = np.cumsum(entered - left) - entered + left
    return Counts(periods, events, censored, entered * (periods >= 0), at_risk), leaves


def _in_pieces(counts: Counts, gradual: bool) -> float:
    """From 0 to 1, how far to believe that entries continue the rows that were censored in the same period."""
    if not gradual:
        return float((counts.entered <= counts.censored * (1 + 1e-9)).all())
    unmatched = np.maximum(counts.entered - counts.censored, 0.0).sum() / max(counts.entered.sum(), 1e-300)
    return float(np.interp(unmatched, _UNMATCHED, (1.0, 0.0)))


def _even_share(counts: Counts) -> FloatArray:
    """Censoring spread evenly gives a little under a half, since events come first for some who would leave late."""
    hazard = _ratio(counts.events, counts.at_risk - (counts.events + counts.censored) / 2)
    return np.exp(-np.minimum(hazard, 2) / 3) / 2


def _closing_day(counts: Counts, recorded: float) -> FloatArray:
    """The share of each period's censored rows that left at the recorded time: a heap's excess over its neighbours."""
    censored, usual = counts.censored, _neighbours(counts)
    # Many may leave at the very start, so a heap there must also stand out from all that come later.
    usual = np.maximum(usual, (censored.sum() - np.cumsum(censored)) * (counts.periods <= 1))
    if recorded == 0:
        # Events after the recorded time show that some were still watched: as many as the last period's hazard needs.
        before = np.append(1.0, ((counts.events + 1) / (counts.at_risk + 1))[:-1])
        usual = np.maximum(usual, 2 * counts.events / before)
    certainty = np.clip(censored / (_HEAP * usual + _CHANCE_ROWS) - 1, 0.0, 1.0)
    return certainty * _ratio(np.maximum(censored - usual, 0.0), censored)


def _closing_day_of_format_2(counts: Counts, recorded: float) -> FloatArray:
    censored, usual = counts.censored, _neighbours(counts)
    last = np.cumsum(censored[::-1])[::-1] == censored
    heap = (censored > 3 * usual + 3) & (last | (counts.periods > 1)) & ((recorded > 0) | (counts.events == 0))
    return _ratio((censored - usual) * heap, censored)


def _neighbours(counts: Counts) -> FloatArray:
    """The larger of the numbers censored in the periods on either side."""
    beside = np.diff(counts.periods) == 1
    return np.maximum(np.append(0, counts.censored[:-1] * beside), np.append(counts.censored[1:] * beside, 0))


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return top / np.maximum(bottom, 1e-300)
