"""Each cluster's score: the gradient of its rows' log likelihood, as if they were independent.

A span adds weight phi'(Lambda) times the gradient of its Lambda, which is found by differences. An exact event adds its
own columns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.smooth.lifetimes import period_of
from erlangsurv._kinds.hazard.smooth.likelihood import log_likelihood, new_scratch
from erlangsurv._kinds.hazard.smooth.problem import SmoothProblem
from erlangsurv._kinds.hazard.smooth.refinement import COARSEST
from erlangsurv._kinds.hazard.smooth.spans import AT_RISK, INTERVAL, Stretches
from erlangsurv._model.clusters import share_before_event
from erlangsurv._model.grids import batches
from erlangsurv._types import FloatArray, IntArray

# More clusters are added up, with random signs, into so many sums. That leaves an error of 1.6% in a standard error.
MOST_SUMS = 2048
_DIFFERENCE = 1e-6


class Scores(NamedTuple):
    """`values` has a row for each cluster, or for each sum of them. Its cross product estimates the score's variance.

    `leverage` is (row, coefficient), and 0 for sums: x x^T is the information in a cluster's total of events.
    `effective` is Kish's effective number of clusters, by the events expected of them.
    """

    values: FloatArray
    leverage: FloatArray
    effective: float


def cluster_scores(problem: SmoothProblem, point: FloatArray) -> Scores:
    data = problem.rows.data
    assert data.cluster is not None
    copies = _copies(data)
    place, sign = _sums(copies.size)
    whose, factor = place[data.cluster], (sign / np.sqrt(copies))[data.cluster]
    stretches, hazards, gradients = _span_gradients(problem, point)
    gain, exposed = _slopes(stretches, hazards)
    values, expected = (_Totals(problem, whose[stretches.row], stretches.row, place.max() + 1) for _ in range(2))
    slope, few = (gain - exposed) * factor[stretches.row], copies.size <= MOST_SUMS
    for column, gradient in enumerate(gradients):
        values.add(column, slope * gradient)
        if few:
            expected.add(column, exposed * gradient)
    for batch in batches(problem.exact_events.size, problem.places.size):
        rows = problem.exact_events[batch]
        values.at(whose[rows], rows)
        for column, own in enumerate(_event_columns(problem, rows)):
            values.add(column, own * data.weight[rows] * factor[rows])
    events = np.bincount(data.cluster[stretches.row], exposed * hazards, copies.size) + 1e-100
    leverage = expected.table() / np.sqrt(events * copies)[:, None] if few else expected.table()
    return Scores(values.table(), leverage, float(events.sum() ** 2 / (events**2 / copies).sum()))


def _copies(data: Observations) -> FloatArray:
    """How many independent clusters each stands for. A subject with a frequency weight is that many subjects."""
    assert data.cluster is not None and data.clustering is not None
    copies = np.ones(data.cluster.max() + 1)
    if data.clustering.column is None and data.clustering.sampling_weights is None:
        np.maximum.at(copies, data.cluster, data.weight)
    return copies


def _sums(clusters: int) -> tuple[IntArray, FloatArray]:
    """The sum that each cluster goes into, and its sign there. Both depend on its number alone, so that all causes
    agree on them.
    """
    number = np.arange(clusters)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], clusters)
    return number % MOST_SUMS, np.where(number < MOST_SUMS, 1.0, signs)


def _span_gradients(problem: SmoothProblem, point: FloatArray) -> tuple[Stretches, FloatArray, Iterator[FloatArray]]:
    """The spans, their Lambda, and its derivative in their stratum's knots and then in each further coefficient."""
    likelihood, stretches, where = problem.laid_out(COARSEST, point, by_row=True)
    scratch, places = new_scratch(likelihood), problem.places

    def hazards(theta: FloatArray) -> FloatArray:
        log_likelihood(likelihood, theta[None], scratch)
        return scratch.hazards[where]

    moved = np.append(places.common + np.arange(problem.knots.times.size), np.arange(places.periods, places.size))
    here, coefficient = hazards(point), np.arange(places.size)
    return stretches, here, ((hazards(point + _DIFFERENCE * (coefficient == j)) - here) / _DIFFERENCE for j in moved)


def _slopes(stretches: Stretches, hazards: FloatArray) -> tuple[FloatArray, FloatArray]:
    """weight phi'(Lambda) is the first less the second, which is the weight times the share of the span at risk."""
    both, kind = np.maximum(hazards + stretches.known, 1e-200), stretches.kind
    exposed = np.where(kind == INTERVAL, share_before_event(both), kind == AT_RISK)
    return stretches.weight * (kind != AT_RISK) / both, stretches.weight * exposed


def _event_columns(problem: SmoothProblem, rows: IntArray) -> Iterator[FloatArray]:
    """The derivatives of these rows' log hazards at their events, in the order of `_span_gradients`."""
    (data, design), basis = problem.rows[:2], problem.basis
    times, steady = data.lower[rows], basis.steady(design[rows], data.group[rows])
    period, waves = period_of(problem.periods, times), basis.waves(times)
    yield from problem.knots.interpolation(times).T
    yield from (1.0 * (period == k) for k in range(len(problem.periods)))
    yield from steady.T
    yield from (steady[:, column] * wave for column in basis.varying for wave in waves.T)


class _Totals:
    """Adds up derivatives by cluster, and those in the knots by stratum too."""

    def __init__(self, problem: SmoothProblem, whose: IntArray, rows: IntArray, count: int) -> None:
        self.problem, places = problem, problem.places
        self.knots = np.zeros((problem.knots.times.size, count * problem.strata))
        self.rest = np.zeros((places.size - places.periods, count))
        self.at(whose, rows)

    def at(self, whose: IntArray, rows: IntArray) -> None:
        """What is added next belongs to these clusters and rows."""
        self.whose, self.cell = whose, whose * self.problem.strata + self.problem.rows.data.group[rows]

    def add(self, column: int, values: FloatArray) -> None:
        if column < len(self.knots):
            self.knots[column] += np.bincount(self.cell, values, self.knots.shape[1])
        else:
            self.rest[column - len(self.knots)] += np.bincount(self.whose, values, self.rest.shape[1])

    def table(self) -> FloatArray:
        """(cluster, coefficient)."""
        return np.hstack([self.knots.T.reshape(self.rest.shape[1], -1) @ self.problem.to_knots, self.rest.T])
