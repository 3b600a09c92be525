"""The columns that the coefficients multiply, and what they were learnt from.

The coefficients stand in one vector: a linear term for each column of the design, then `TERMS` for each bend, then
`TERMS` for each departure from a constant effect.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from erlangsurv._input.observations import Observations
from erlangsurv._model.grids import batches
from erlangsurv._model.ranks import KNOTS, TERMS, Rank, cosines
from erlangsurv._types import BoolArray, FloatArray, IntArray


class Predictor(NamedTuple):
    """The log hazard ratio to the baseline at time t is `level` + `swing` . cosines(clock(t))."""

    level: FloatArray  # (draw, subject)
    swing: FloatArray  # (draw, subject, TERMS)


@dataclass(frozen=True, eq=False)
class Basis:
    """Every column is centred at a mean over a stratum's events, so that the baseline is a typical subject's.

    A bend's cosines have their straight line in the column taken out, which leaves that line to the linear term.
    """

    centre: FloatArray  # (stratum, column)
    width: FloatArray  # (column,): 1, or half the range of a column with two values
    shrunk: BoolArray  # (column,): whether the linear term has the learnt scale
    bent: IntArray  # the columns with a bend
    knots: FloatArray  # (bend, KNOTS)
    bend_centre: FloatArray  # (stratum, bend, TERMS)
    bend_slope: FloatArray  # (bend, TERMS)
    varying: IntArray  # the columns with a departure
    clock_knots: FloatArray  # (KNOTS,)
    offset: FloatArray  # (stratum,): added to every log hazard ratio

    @cached_property
    def clock(self) -> Rank:
        """The rank of a time among the events'."""
        return Rank(self.clock_knots)

    @cached_property
    def _ranks(self) -> list[Rank]:
        return [Rank(knots) for knots in self.knots]

    @property
    def steady_size(self) -> int:
        """The number of coefficients before the departures."""
        return self.width.size + TERMS * self.bent.size

    @property
    def size(self) -> int:
        return self.steady_size + TERMS * self.varying.size

    def waves(self, times: FloatArray) -> FloatArray:
        """The cosines that departures multiply, on a new last axis."""
        return cosines(self.clock(times))

    def linear(self, design: FloatArray, stratum: IntArray) -> FloatArray:
        return (design - self.centre[stratum]) / self.width

    def ranks(self, design: FloatArray) -> FloatArray:
        """(row, bend)."""
        ranks = np.empty((len(design), self.bent.size))
        for b, (column, rank) in enumerate(zip(self.bent, self._ranks, strict=True)):
            ranks[:, b] = rank(design[:, column])
        return ranks

    def steady(self, design: FloatArray, stratum: IntArray) -> FloatArray:
        """The columns of f(x): the linear terms and the bends."""
        x = self.linear(design, stratum)
        bends = cosines(self.ranks(design)) - self.bend_centre[stratum] - self.bend_slope * x[:, self.bent, None]
        return np.hstack([x, bends.reshape(len(x), TERMS * self.bent.size)])

    def total(self, design: FloatArray, stratum: IntArray, times: FloatArray, weight: FloatArray) -> FloatArray:
        """The weighted sum of the rows' columns, each row's taken at its own time."""
        total = np.zeros(self.size)
        for rows in batches(len(design), self.steady_size):
            steady = self.steady(design[rows], stratum[rows]) * weight[rows, None]
            total += np.append(steady.sum(axis=0), steady[:, self.varying].T @ cosines(self.clock(times[rows])))
        return total

    def own(self, coefficients: FloatArray, design: FloatArray, stratum: IntArray, times: FloatArray) -> FloatArray:
        """Each row's log hazard ratio at its own time, for one vector of coefficients."""
        logs = np.empty(len(design))
        for rows in batches(len(design), self.steady_size):
            level, swing = self.predictor(coefficients[None], design[rows], stratum[rows])
            logs[rows] = level[0] + (swing[0] * cosines(self.clock(times[rows]))).sum(axis=1)
        return logs

    def predictor(self, coefficients: FloatArray, design: FloatArray, stratum: IntArray) -> Predictor:
        """`coefficients` are (draw, size)."""
        return self.combine(coefficients, self.steady(design, stratum), stratum)

    def combine(self, coefficients: FloatArray, steady: FloatArray, stratum: IntArray) -> Predictor:
        level = coefficients[:, : self.steady_size] @ steady.T + self.offset[stratum]
        swing = np.tensordot(steady[:, self.varying], self.departures(coefficients).transpose(1, 2, 0), 1)
        return Predictor(level, swing.transpose(2, 0, 1))

    def bends(self, coefficients: FloatArray) -> FloatArray:
        """(draw, bend, TERMS)."""
        return coefficients[:, self.width.size : self.steady_size].reshape(len(coefficients), self.bent.size, TERMS)

    def departures(self, coefficients: FloatArray) -> FloatArray:
        """(draw, departure, TERMS)."""
        return coefficients[:, self.steady_size :].reshape(len(coefficients), self.varying.size, TERMS)


def learn_basis(data: Observations, design: FloatArray, shrunk: BoolArray, bent: IntArray, varying: IntArray) -> Basis:
    """`design` is standardised. `data.group` holds the strata."""
    events = np.where(data.right_censored, 0.0, data.weight)
    # A stratum without events is centred on all its rows.
    weight = events + 1e-9 * data.weight
    clock = Rank.of(data.midpoint, weight, (float(data.entry.min()), data.follow_up))
    periods = int(np.clip(events.sum() // 30, 1, 10))
    period = np.minimum(clock(data.midpoint) * periods, periods - 1).astype(np.int64)

    def means(columns: FloatArray, column: int) -> FloatArray:
        own = weight * _precisions(design[:, column], period, weight)[period]
        return (
            np.stack([np.bincount(data.group, own * x) for x in columns.T], 1) / np.bincount(data.group, own)[:, None]
        )

    centre = np.hstack([means(design[:, [c]], c) for c in range(design.shape[1])])
    low, high = design.min(axis=0), design.max(axis=0)
    binary = np.array([np.isin(column, ends).all() for column, *ends in zip(design.T, low, high, strict=True)])
    width = np.where(binary, (high - low) / 2, 1.0)
    knots, bend_slope = np.empty((bent.size, KNOTS)), np.empty((bent.size, TERMS))
    bend_centre = np.empty((data.n_groups, bent.size, TERMS))
    for b, column in enumerate(bent):
        rank = Rank.of(design[:, column], data.weight)
        waves, x = cosines(rank(design[:, column])), (design[:, column] - centre[data.group, column]) / width[column]
        knots[b], bend_centre[:, b] = rank.knots, means(waves, column)
        # All rows count a little, or a few events with one value would leave the line to chance.
        mixed = events + 5 * data.weight / data.weight.sum()
        bend_slope[b] = (mixed * x) @ (waves - bend_centre[data.group, b]) / (mixed @ x**2)
    offset = np.zeros(data.n_groups)
    return Basis(centre, width, shrunk, bent, knots, bend_centre, bend_slope, varying, clock.knots, offset)


def empty_basis(data: Observations) -> Basis:
    """For a model without covariates, whose groups are its strata."""
    strata, none = data.n_groups, np.zeros(0, dtype=np.int64)
    bends = np.zeros((0, KNOTS)), np.zeros((strata, 0, TERMS)), np.zeros((0, TERMS))
    clock = np.linspace(0, data.follow_up, KNOTS)
    return Basis(np.zeros((strata, 0)), np.zeros(0), none > 0, none, *bends, none, clock, np.zeros(strata))


def _precisions(column: FloatArray, period: IntArray, weight: FloatArray) -> FloatArray:
    """Of a column among each period's events. The baseline and an effect mix slowly where those events lie many of
    their own standard deviations from the centre, so a period in which they are alike counts the most.
    """
    total, first, second = (np.bincount(period, weight * column**k) + 1e-300 for k in range(3))
    variances = np.maximum(second / total - (first / total) ** 2, 0.0)
    return 1 / (variances + 0.01 * np.average(variances, weights=total) + 1e-12)
