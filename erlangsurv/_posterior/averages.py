"""The lifetimes of a population whose subjects' hazards are multiples of baselines.

Its hazard is a sum over the baselines, each times the survivors' mean multiple of it. A kernel finds those means
on a grid. Between the nodes, each share of the cumulative hazard is interpolated against its own baseline's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from erlangsurv._model.hazard.averaging import average
from erlangsurv._model.hazard.basis import Basis, batches
from erlangsurv._model.hazard.cumulative import cell_edges, cell_of
from erlangsurv._model.hazard.ranks import TERMS, cosines
from erlangsurv._posterior.lifetimes import Lifetimes
from erlangsurv._posterior.protocols import Subjects
from erlangsurv._posterior.quadrature import Numeric
from erlangsurv._simd.memory import aligned_zeros, padded
from erlangsurv._threads import Pool, default_threads
from erlangsurv._types import FloatArray, IntArray

# More subjects than this are stood for by so many of them.
MOST_SUBJECTS = 2000
_TOGETHER = 50
# Past the follow-up, in spans.
_FAR = np.exp(np.cumsum(np.linspace(0.02, 0.3, 60)))


class Hazards(NamedTuple):
    """One cause's hazard regression: a baseline for each stratum, and the draws of its coefficients."""

    baselines: Sequence[Lifetimes]
    basis: Basis
    coefficients: FloatArray


class _Table(NamedTuple):
    """At each of the `times`, as (draw, cause, stratum, node)."""

    times: FloatArray
    baseline: FloatArray  # its cumulative hazard
    total: FloatArray  # the population's, from that baseline
    slope: FloatArray  # of the total against the baseline


class Average:
    def __init__(self, causes: Sequence[Hazards], subjects: Subjects, span: float) -> None:
        self.causes, self.span = causes, span
        self.subjects = subjects if subjects.share.size <= MOST_SUBJECTS else _representatives(causes, subjects)
        self.strata = np.unique(self.subjects.group)

    def parts(self, cause: int) -> list[Lifetimes]:
        """They sum to the population's hazard of one cause."""
        return [_Part(self, cause, s, self.span) for s in range(self.strata.size)]

    def table(self, last: float) -> _Table:
        return self._near if last <= self.span else self._far

    @cached_property
    def _near(self) -> _Table:
        edges = [cell_edges(cause.basis, 48 // len(self.causes) + 16) for cause in self.causes]
        times = np.unique(np.concatenate([*edges, [self.span]]))
        # Where events are sparse, those cells are long.
        even = self.span * np.linspace(0, 1, 33)[1:-1] ** 2
        return self._tabulate(np.union1d(times, even[np.diff(np.sqrt(times / self.span))[cell_of(times, even)] > 0.04]))

    @cached_property
    def _far(self) -> _Table:
        return self._tabulate(np.append(self._near.times, self.span * _FAR))

    def _tabulate(self, times: FloatArray) -> _Table:
        logs = [[cause.baselines[s].log_survival(times) for s in self.strata] for cause in self.causes]
        baseline = np.maximum.accumulate(-np.array(logs).transpose(2, 0, 1, 3), axis=3)
        steps = np.ascontiguousarray(np.diff(baseline, axis=3, prepend=0.0))
        rows, bounds, log_share = self._padded
        waves = np.array([cosines(cause.basis.clock(times)) for cause in self.causes])
        design, stratum, known = self.subjects.design[rows], self.subjects.group[rows], np.zeros((0, 0))
        columns = [cause.basis.steady(design, stratum) for cause in self.causes]
        log_survival, slope = np.empty((len(steps), times.size)), np.empty(steps.shape)

        def fill(start: int) -> None:
            some = slice(start, start + _TOGETHER)
            eta = aligned_zeros(len(steps[some]), len(self.causes), 1 + TERMS, rows.size)
            for k, (cause, steady) in enumerate(zip(self.causes, columns, strict=True)):
                level, swing = cause.basis.combine(cause.coefficients[some], steady, stratum)
                eta[:, k, 0], eta[:, k, 1:] = level, swing.transpose(0, 2, 1)
            work = aligned_zeros(len(self.causes) + 2, rows.size)
            average(eta, waves, steps[some], known, bounds, log_share, work, log_survival[some], slope[some])

        fill(0)
        with Pool(default_threads()) as pool:
            pool.map(fill, range(_TOGETHER, len(steps), _TOGETHER))
        shares = (slope[..., 1:] + slope[..., :-1]) * steps[..., 1:] + 1e-300
        drops = np.maximum(-np.diff(log_survival), 0.0)[:, None, None] * (shares / shares.sum((1, 2), keepdims=True))
        # The difference of two logs loses the digits of a tiny drop, for which the trapezoid is exact enough.
        drops = np.where(shares.sum((1, 2), keepdims=True) < 1e-7, shares / 2, drops)
        return _Table(times, baseline, np.cumsum(np.pad(drops, [(0, 0)] * 3 + [(1, 0)]), axis=3), slope)

    @cached_property
    def _padded(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The subjects by stratum, with copies of no weight that fill each one's last vector."""
        members = [np.flatnonzero(self.subjects.group == s) for s in self.strata]
        rows = np.concatenate([np.resize(mine, padded(mine.size)) for mine in members])
        real = np.concatenate([np.arange(padded(mine.size)) < mine.size for mine in members])
        bounds = np.cumsum([0, *(padded(mine.size) for mine in members)])
        return rows, bounds, np.log(self.subjects.share[rows] * real + 1e-300)


@dataclass(eq=False)
class _Part(Numeric):
    """Between nodes it follows Gregory and Delbourgo's rational quadratic, which always rises."""

    whole: Average
    cause: int
    stratum: int
    span: float

    def log_survival(self, times: FloatArray) -> FloatArray:
        return -self._at(times)[0]

    def log_hazard(self, times: FloatArray) -> FloatArray:
        return self._baseline.log_hazard(times) + np.log(self._at(times)[1])

    @property
    def _baseline(self) -> Lifetimes:
        return self.whole.causes[self.cause].baselines[self.whole.strata[self.stratum]]

    def _at(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The cumulative hazard, and its slope against the baseline's."""
        nodes, *tables = self.whole.table(times.max(initial=0.0))
        here = -self._baseline.log_survival(times)
        cell = np.broadcast_to(np.minimum(cell_of(nodes, times), nodes.size - 2), here.shape)
        (start, stop), (low, high), (left, right) = (
            [np.take_along_axis(table[:, self.cause, self.stratum], at, axis=1) for at in (cell, cell + 1)]
            for table in tables
        )
        moves = stop - start > 1e-9 * stop
        width = np.where(moves, stop - start, 1.0)
        x, secant = np.clip((here - start) / width, 0, 1), np.where(moves, (high - low) / width, left) + 1e-150
        below = secant + (left + right - 2 * secant) * x * (1 - x)
        total = low + (high - low) * x * (secant * x + left * (1 - x)) / below
        slope = (secant / below) ** 2 * (right * x * x + 2 * secant * x * (1 - x) + left * (1 - x) ** 2)
        return total + right * np.where(times > nodes[-1], here - stop, 0.0), slope + 1e-300


def _representatives(causes: Sequence[Hazards], subjects: Subjects) -> Subjects:
    """Evenly spaced in each stratum's order of risk, and reweighted to keep the means that survival depends on most."""
    group, design, share = subjects[:3]
    features = [np.ones((share.size, 1)), design[:, :100]]
    for _, basis, coefficients in causes:
        mean = coefficients.mean(axis=0, keepdims=True)
        parts = [basis.predictor(mean, design[rows], group[rows]) for rows in batches(share.size, basis.size)]
        level, swing = (np.concatenate([part[0] for part in field]) for field in zip(*parts, strict=True))
        features += [level[:, None], swing, swing * np.tanh(level)[:, None]]
    order = np.lexsort((features[2][:, 0], group))
    places = np.searchsorted(np.cumsum(share[order]), (np.arange(MOST_SUBJECTS) + 0.5) / MOST_SUBJECTS)
    chosen, count = np.unique(order[np.minimum(places, share.size - 1)], return_counts=True)
    weight, sample = count / MOST_SUBJECTS, np.hstack([feature[chosen] for feature in features])
    gap = np.concatenate([share @ feature for feature in features]) - weight @ sample
    weight *= np.maximum(1 + sample @ np.linalg.lstsq((sample.T * weight) @ sample, gap, rcond=1e-9)[0], 0.01)
    return subjects._replace(group=group[chosen], design=design[chosen], share=weight / weight.sum())
