"""The mean and variance of the count of further events, in each draw.

A subject's chance of an event that is seen within u is the integral of exp(-dropout v) dF(v) up to u, where F is its
distribution given its own time so far.
"""

from threading import Lock

import numpy as np

from erlangsurv._posterior.forecasts.chances import Chances, counts_repeats, each_chance, is_tabulated
from erlangsurv._posterior.forecasts.counts import Moments
from erlangsurv._posterior.forecasts.outstanding import Outstanding
from erlangsurv._posterior.quadrature import mean_decay
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.risk_sets import nobody_at_risk
from erlangsurv._types import BoolArray, FloatArray

# So many subjects are computed in every draw. Where there are more, all of them in a few draws correct those for being
# a sample: up to so many if the model tabulates them together, and else so many. A course through states costs more.
_SAMPLE, _FEW_DRAWS, _MOST_TOGETHER, _MOST_APART, _DEARER = 1000, 8, 200_000, 4000, 4
# Subjects times draws, but no fewer draws than leave a thirtieth of an sd.
_MOST_CELLS, _FEWEST_DRAWS = 500_000, 1000
# Further times, in follow-ups: close where most events come, and sparse before and after.
_GRID = np.concatenate([np.geomspace(1e-7, 1e-3, 8)[:-1], np.geomspace(1e-3, 30, 47), np.geomspace(60, 1e5, 8)])


def nodes_until(span: float, times: FloatArray) -> FloatArray:
    """From 0 through the further times, closely enough to share events among causes and to allow for dropout."""
    last = times.max()
    grid = span * _GRID[(span * _GRID < last) & (span * _GRID > last / 300)]
    return np.unique(np.concatenate([np.linspace(0, last, 9), grid, times]))


def nodes_for_counts(span: float, who: Outstanding) -> FloatArray:
    """For all time, and again close after subjects begin to join and after the last one has."""
    waits = np.unique(np.quantile(who.wait[who.wait > 0], np.linspace(0, 1, 9))) if who.wait.any() else np.zeros(0)
    after = waits[[0, -1], None] + span * _GRID[7:44:3] if waits.size else np.zeros(0)
    return np.unique(np.concatenate([[0.0], span * _GRID, waits, after.ravel()]))


def moments_of(result: Result, who: Outstanding, nodes: FloatArray, dropout: float) -> Moments:
    who, dearer = who.merged(), 1 if result.all_causes.data.scheme is None else _DEARER
    sample = who.sample(_SAMPLE // dearer)
    drawn = result.thinned(max(_MOST_CELLS // dearer // len(sample), _FEWEST_DRAWS))
    mean, variance, unseen = _summed(drawn, sample, nodes, dropout, _unseen(result, sample, nodes))
    if len(sample) < len(who):
        few = result.thinned(_FEW_DRAWS)
        many = who.sample(_MOST_TOGETHER if is_tabulated(result, sample) else _MOST_APART // dearer)
        wanted, found = (_summed(few, rows, nodes, dropout)[:2].mean(axis=2, keepdims=True) for rows in (many, sample))
        unseen = unseen * _ratio(wanted[0], found[0])
        mean, variance = np.where(found > 0, np.array([mean, variance]) * _ratio(wanted, found), wanted)
    most = np.inf if counts_repeats(result) else float(np.round(who.weight.sum(), 6))
    return Moments(nodes, np.minimum(mean, most), variance, _ratio(unseen.mean(axis=1), mean.mean(axis=1)), most)


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return above / np.maximum(below, 1e-200)


def _times(who: Outstanding, nodes: FloatArray) -> FloatArray:
    """(row, node): how long each has been followed from now, at each further time."""
    return np.maximum(nodes - who.wait[:, None], 0.0)


def _summed(
    result: Result, who: Outstanding, nodes: FloatArray, dropout: float, unseen: BoolArray | None = None
) -> FloatArray:
    """(3, node, draw): the count's mean, its variance, and the part of the mean from the `unseen` cells."""
    elapsed, total, lock = _times(who, nodes), np.zeros((3, nodes.size, len(result.model))), Lock()
    staying = np.exp(-dropout * elapsed[:, :-1]) * mean_decay(dropout * np.diff(elapsed))
    grain = 2.0 ** (np.ceil(np.log2(who.weight.sum())) - 44)

    def take(chances: Chances) -> None:
        rows, weight = chances.rows, who.weight[chances.rows]
        events = chances.events * staying[rows, :, None]
        each = np.cumsum(events, axis=1)
        spread = each * (1 - each)
        if chances.pairs is not None:
            spread += np.cumsum(chances.pairs * staying[rows, :, None], axis=1)
        sums = np.zeros((3, nodes.size, events.shape[2]))
        sums[0, 1:], sums[1, 1:] = np.einsum("i,ijk->jk", weight, each), np.einsum("i,ijk->jk", weight, spread)
        if unseen is not None:
            sums[2, 1:] = np.cumsum(np.einsum("ij,ijk->jk", weight[:, None] * unseen[rows], events), axis=0)
        # Sums of multiples of one power of two are exact, so the threads' order does not show in the result.
        with lock:
            total[:] += np.round(sums / grain) * grain

    each_chance(result, who, who.origin[:, None] + elapsed, take)
    return np.maximum(total, 0.0)


def _unseen(result: Result, who: Outstanding, nodes: FloatArray) -> BoolArray:
    """(row, cell): whether, in the middle of the cell, nobody like that subject was at risk in the data."""
    times, cohort = who.origin[:, None] + _times(who, nodes), result.all_causes.cohort
    middles = (times[:, :-1] + times[:, 1:]) / 2
    risk_sets = {kind: cohort.risk_sets(who.subject(kind)) for kind in np.unique(who.kind).tolist()}
    return np.array([nobody_at_risk(risk_sets[kind], row, row) for kind, row in zip(who.kind, middles, strict=True)])
