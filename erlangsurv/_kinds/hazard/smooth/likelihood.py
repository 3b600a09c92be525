"""The log likelihood of a regression on a smooth baseline, and its gradient, in one pass over the rows.

    log L = linear . theta - theta . curvature theta / 2 - exposure . h0 + sum over spans of weight phi(Lambda)

A span is a stretch of one row's time, and Lambda its cumulative hazard. Exact event times make the linear term. Without
covariates the time at risk is all in `exposure`. `curvature` is empty, unless a quadratic stands in for the spans.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.fours import add_times, four, four_rows
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import aligned_zeros, load, padded, store
from erlangsurv._compiler.references import refer, some_bool
from erlangsurv._compiler.vectors import LANES, TILE, minimum, splat, total
from erlangsurv._kinds.hazard.smooth.frailty import Clusters, sum_out_frailties
from erlangsurv._kinds.hazard.smooth.spans import (
    Spans,
)
from erlangsurv._kinds.hazard.smooth.tiles import (
    BEFORE,
    BEFORE_SLOPE,
    CHUNK,
    LARGEST_LOG,
    MASS,
    MASS_SLOPE,
    Scratch,
    pass_over,
)
from erlangsurv._model.ranks import TERMS
from erlangsurv._types import FloatArray, IntArray


class Cells(NamedTuple):
    """The baseline's hazard is constant in each cell, at its value in the middle. Rows are whole vectors."""

    columns: FloatArray  # (a curve's coefficient, cell)
    log_width: FloatArray  # (cell,): with the log of the hazard that the coefficients are relative to
    period: IntArray  # (cell,): the coefficient of its period's own deviation, or -1
    exposure: FloatArray  # (stratum, cell): in widths of the cell


class Likelihood(NamedTuple):
    linear: FloatArray
    curvature: FloatArray
    cells: Cells
    spans: Spans
    clusters: Clusters
    common: int  # where the common curve's coefficients start. Those of the strata's own come before it.
    effects: int  # where the covariates' coefficients start

    def tilted(self, slope: FloatArray) -> "Likelihood":
        """With `slope` added to the gradient."""
        return self._replace(linear=self.linear + np.pad(slope, (0, self.linear.size - slope.size)))


def new_scratch(likelihood: Likelihood) -> Scratch:
    spans = likelihood.spans
    count, pieces = spans.cell.shape[1], spans.waves.shape[1]
    size, zeros = (
        spans.width + TERMS * (spans.bent.size + spans.varying.size),
        partial(aligned_zeros, dtype=spans.columns.dtype),
    )
    return Scratch(
        aligned_zeros(4, likelihood.cells.exposure.size),
        np.zeros(len(likelihood.cells.columns)),
        np.zeros(pieces + 1),
        zeros(size),
        zeros(pieces),
        zeros(size, TILE),
        zeros(pieces + 2, TILE),
        zeros(pieces, TILE),
        zeros(CHUNK, 1 + TERMS, TILE),
        aligned_zeros(2, TILE),
        aligned_zeros(count),
        aligned_zeros(likelihood.clusters.of_span.size),
        np.full(likelihood.clusters.of_span.size, 0.5),
        np.zeros((2, likelihood.clusters.events.size)),
    )


def log_likelihood(
    likelihood: Likelihood, points: FloatArray, scratch: Scratch | None = None
) -> tuple[FloatArray, FloatArray]:
    """The value (point,) and the gradient (point, coefficient) at each of the `points`."""
    count, size = points.shape
    inputs, gradients, values = aligned_zeros(count, padded(size)), aligned_zeros(count, padded(size)), np.zeros(count)
    inputs[:, :size] = points
    _at_points(likelihood, scratch or new_scratch(likelihood), inputs, gradients, values)
    return values, gradients[:, :size]


@kernel
def _at_points(
    likelihood: Likelihood, scratch: Scratch, points: FloatArray, gradients: FloatArray, values: FloatArray
) -> None:
    model, work = refer(likelihood), refer(scratch)
    for i in range(values.size):
        values[i] = evaluate(model, work, points[i], gradients[i])


@step
def evaluate(likelihood: Likelihood, scratch: Scratch, theta: FloatArray, gradient: FloatArray) -> float:
    """Returns the log likelihood, and fills in its gradient."""
    value = _quadratic(likelihood, theta, gradient) + _baseline(likelihood, scratch, theta)
    effects, slopes = theta[likelihood.effects :], gradient[likelihood.effects :]
    if likelihood.clusters.events.size:
        pass_over(likelihood.spans, scratch, effects, slopes, some_bool(False))
        at = likelihood.effects - 1
        part, slope = sum_out_frailties(likelihood.clusters, scratch, theta[at])
        value += part
        gradient[at] += slope
    value += pass_over(likelihood.spans, scratch, effects, slopes, some_bool(True))
    _baseline_gradient(likelihood, scratch, gradient)
    return value


@inline
def _quadratic(likelihood: Likelihood, theta: FloatArray, gradient: FloatArray) -> float:
    curvature, value = likelihood.curvature, splat(0.0)
    for j in range(0, theta.size, LANES):
        pull = splat(0.0)
        for i in range(curvature.shape[0]):
            pull += load(curvature, (i, j)) * theta[i]
        store(gradient, j, load(likelihood.linear, j) - pull)
        value += (load(likelihood.linear, j) - pull * 0.5) * load(theta, j)
    return total(value)


@step
def _baseline(likelihood: Likelihood, scratch: Scratch, theta: FloatArray) -> float:
    """Find each cell's hazard. Returns the term of `exposure`."""
    cells, work, curve, value = likelihood.cells, scratch.cells, scratch.curve, 0.0
    width, count = cells.columns.shape
    for s in range(cells.exposure.shape[0]):
        at = s * count
        for c in range(count):
            work[MASS, at + c] = cells.log_width[c] + (theta[cells.period[c]] if cells.period[c] >= 0 else 0.0)
        for k in range(width):
            curve[k] = theta[likelihood.common + k] + (theta[s * width + k] if likelihood.common else 0.0)
        for c in range(0, count, LANES):
            even, odd = load(work, (MASS, at + c)), splat(0.0)
            for k in range(0, width, 4):
                x, y = four(curve, k), four_rows(cells.columns, k, c)
                even, odd = even + (x[0] * y[0] + x[1] * y[1]), odd + (x[2] * y[2] + x[3] * y[3])
            store(work, (MASS, at + c), exp(minimum(even + odd, LARGEST_LOG)))
        running = 0.0
        for c in range(count):
            work[BEFORE, at + c], work[BEFORE_SLOPE, at + c] = running, 0.0
            work[MASS_SLOPE, at + c] = -cells.exposure[s, c]
            running += work[MASS, at + c]
            value -= cells.exposure[s, c] * work[MASS, at + c]
    return value


@step
def _baseline_gradient(likelihood: Likelihood, scratch: Scratch, gradient: FloatArray) -> None:
    """Leaves the derivative in each cell's log hazard in the row `MASS_SLOPE`."""
    cells, work = likelihood.cells, scratch.cells
    width, count = cells.columns.shape
    for s in range(cells.exposure.shape[0]):
        at, later = s * count, 0.0
        for c in range(count - 1, -1, -1):
            work[MASS_SLOPE, at + c] = (work[MASS_SLOPE, at + c] + later) * work[MASS, at + c]
            later += work[BEFORE_SLOPE, at + c]
            if cells.period[c] >= 0:
                gradient[cells.period[c]] += work[MASS_SLOPE, at + c]
        for k in range(0, width, 4):
            sums = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
            for c in range(0, count, LANES):
                sums = add_times(sums, load(work, (MASS_SLOPE, at + c)), four_rows(cells.columns, k, c))
            totals = total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])
            for d in range(4):
                gradient[likelihood.common + k + d] += totals[d]
                if likelihood.common:
                    gradient[s * width + k + d] += totals[d]
