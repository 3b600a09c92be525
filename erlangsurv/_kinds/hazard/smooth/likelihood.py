"""The log likelihood of a regression on a smooth baseline, and its gradient, in one pass over the rows.

    log L = linear . theta - theta . curvature theta / 2 - exposure . h0 + sum over spans of weight phi(Lambda)

A span is a stretch of one row's time, and Lambda its cumulative hazard. Exact event times make the linear term. Without
covariates the time at risk is all in `exposure`. `curvature` is empty, unless a quadratic stands in for the spans.
"""

from typing import Any, NamedTuple

import numpy as np

from erlangsurv._compiler.elementary import exp, log
from erlangsurv._compiler.jit import inline, kernel, step
from erlangsurv._compiler.memory import aligned_zeros, load, padded, store
from erlangsurv._compiler.references import refer, some_bool
from erlangsurv._compiler.vectors import LANES, minimum, splat, total, where_negative
from erlangsurv._kinds.hazard.smooth.frailty import Clusters, sum_out_frailties
from erlangsurv._kinds.hazard.smooth.spans import (
    AT_RISK,
    FIRST,
    HEAD,
    INTERVAL,
    KIND,
    KNOWN,
    LAST,
    OWN_COLUMNS,
    START,
    STOP,
    STRATUM,
    TILES,
    WEIGHT,
    Spans,
)
from erlangsurv._model import ranks
from erlangsurv._model.ranks import TERMS
from erlangsurv._types import FloatArray, IntArray

# No log hazard ratio passes this, so that sums of ratios stay finite.
_LARGEST_LOG = 200.0
# The rows of `Scratch.cells`: each cell's cumulative hazard, that of all before it, and the derivatives in those two.
MASS, _BEFORE, MASS_SLOPE, _BEFORE_SLOPE = range(4)

_harmonics = inline(ranks.harmonics)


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


class Scratch(NamedTuple):
    cells: FloatArray  # (row, stratum and cell)
    slopes: FloatArray  # (column,): the linear terms, with the bends' straight lines
    sums: FloatArray  # (coefficient of a covariate, lane): the gradient
    ratios: FloatArray  # (piece, lane): a tile's hazard ratios in each whole piece, and then in its head and tail
    pieces: FloatArray  # (piece, lane): the derivative in each whole piece's baseline hazard
    edges: FloatArray  # (piece + 1,): the cumulative baseline hazard
    ends: FloatArray  # (START or STOP, lane)
    hazards: FloatArray  # (span,): Lambda
    derivatives: FloatArray  # (span,): of the log likelihood in Lambda, with a frailty
    shares: FloatArray  # (span,): with a frailty, the share of an interval's Lambda that came before its event
    totals: FloatArray  # (2, cluster)


def new_scratch(likelihood: Likelihood) -> Scratch:
    spans = likelihood.spans
    count, pieces = spans.cell.shape[1], spans.waves.shape[1]
    return Scratch(
        aligned_zeros(4, likelihood.cells.exposure.size),
        np.zeros(spans.width),
        aligned_zeros(spans.width + TERMS * (spans.bent.size + spans.varying.size), LANES),
        aligned_zeros(pieces + 2, LANES),
        aligned_zeros(pieces, LANES),
        np.zeros(pieces + 1),
        aligned_zeros(2, LANES),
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
    if likelihood.clusters.events.size:
        _pass(likelihood, scratch, theta, gradient, some_bool(False))
        at = likelihood.effects - 1
        part, slope = sum_out_frailties(likelihood.clusters, scratch, theta[at])
        value += part
        gradient[at] += slope
    value += _pass(likelihood, scratch, theta, gradient, some_bool(True))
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
    cells, work, value = likelihood.cells, scratch.cells, 0.0
    width, count = cells.columns.shape
    for s in range(cells.exposure.shape[0]):
        at = s * count
        for c in range(count):
            work[MASS, at + c] = cells.log_width[c] + (theta[cells.period[c]] if cells.period[c] >= 0 else 0.0)
        for k in range(width):
            coefficient = theta[likelihood.common + k] + (theta[s * width + k] if likelihood.common else 0.0)
            for c in range(0, count, LANES):
                store(work, (MASS, at + c), load(work, (MASS, at + c)) + load(cells.columns, (k, c)) * coefficient)
        for c in range(0, count, LANES):
            store(work, (MASS, at + c), exp(minimum(load(work, (MASS, at + c)), _LARGEST_LOG)))
        running = 0.0
        for c in range(count):
            work[_BEFORE, at + c], work[_BEFORE_SLOPE, at + c] = running, 0.0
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
            later += work[_BEFORE_SLOPE, at + c]
            if cells.period[c] >= 0:
                gradient[cells.period[c]] += work[MASS_SLOPE, at + c]
        for k in range(width):
            sums = splat(0.0)
            for c in range(0, count, LANES):
                sums += load(work, (MASS_SLOPE, at + c)) * load(cells.columns, (k, c))
            gradient[likelihood.common + k] += total(sums)
            if likelihood.common:
                gradient[s * width + k] += total(sums)


@inline
def _hazard_until(work: FloatArray, cell: int, share: float) -> float:
    return work[_BEFORE, cell] + share * work[MASS, cell]


@inline
def _add_slope(work: FloatArray, cell: int, share: float, slope: float) -> None:
    """The reverse of `_hazard_until`."""
    work[_BEFORE_SLOPE, cell] += slope
    work[MASS_SLOPE, cell] += slope * share


@step
def _pass(likelihood: Likelihood, scratch: Scratch, theta: FloatArray, gradient: FloatArray, reverse: bool) -> float:
    """Find every span's Lambda. With `reverse`, return their terms too, and add to the gradient."""
    spans, effects, value = likelihood.spans, theta[likelihood.effects :], 0.0
    for c in range(spans.width):
        scratch.slopes[c] = effects[c]
    for b in range(spans.bent.size):
        for d in range(TERMS):
            scratch.slopes[spans.bent[b]] -= spans.bend_slope[b, d] * effects[spans.width + TERMS * b + d]
    for j in range(scratch.sums.shape[0]):
        store(scratch.sums, (j, 0), splat(0.0))
    for s in range(spans.runs_of.size - 1):
        value += _stratum(likelihood, scratch, effects, gradient[likelihood.effects :], s, reverse)
    for j in range(scratch.sums.shape[0]):
        gradient[likelihood.effects + j] += total(load(scratch.sums, (j, 0)))
    for b in range(spans.bent.size):
        line = total(load(scratch.sums, (spans.bent[b], 0)))
        for d in range(TERMS):
            gradient[likelihood.effects + spans.width + TERMS * b + d] -= spans.bend_slope[b, d] * line
    return value


@inline
def _stratum(
    likelihood: Likelihood, scratch: Scratch, effects: FloatArray, gradient: FloatArray, s: int, reverse: bool
) -> float:
    spans, work, at = likelihood.spans, scratch.cells, s * likelihood.cells.log_width.size
    for c in range(spans.edge_cell.size):
        scratch.edges[c] = _hazard_until(work, at + spans.edge_cell[c], spans.edge_share[c])
    for c in range(scratch.pieces.shape[0]):
        store(scratch.pieces, (c, 0), splat(0.0))
    centre = 0.0
    for j in range(spans.bend_centre.shape[1]):
        centre += spans.bend_centre[s, j] * effects[spans.width + j]
    value = level_slope = splat(0.0)
    for run in range(spans.runs_of[s], spans.runs_of[s + 1]):
        for tile in range(spans.runs[run, TILES], spans.runs[run + 1, TILES]):
            hazard, moments = _tile(spans, scratch, effects, run, tile, centre)
            if reverse:
                term, slope = _terms(spans, scratch, run, tile, hazard)
                _reverse_baseline(spans, scratch, run, tile, slope, at)
                _reverse_effects(spans, scratch, tile, slope * hazard, moments, slope)
                value, level_slope = value + term, level_slope + slope * hazard
    for j in range(spans.bend_centre.shape[1]):
        gradient[spans.width + j] -= spans.bend_centre[s, j] * total(level_slope)
    for c in range(scratch.pieces.shape[0]):
        piece = total(load(scratch.pieces, (c, 0)))
        _add_slope(work, at + spans.edge_cell[c + 1], spans.edge_share[c + 1], piece)
        _add_slope(work, at + spans.edge_cell[c], spans.edge_share[c], -piece)
    return total(value)


@inline
def _predictor(spans: Spans, scratch: Scratch, effects: FloatArray, tile: int, centre: float) -> tuple[Any, Any]:
    """A tile's log hazard ratios are a level, plus a swing for each of the cosines in time."""
    columns, level = spans.columns, splat(-centre)
    for c in range(spans.width):
        level += load(columns, (tile, OWN_COLUMNS + c, 0)) * scratch.slopes[c]
    at = spans.width
    for b in range(spans.bent.size):
        w = _harmonics(load(columns, (tile, OWN_COLUMNS + spans.width + b, 0)))
        level += (w[0] * effects[at] + w[1] * effects[at + 1]) + (w[2] * effects[at + 2] + w[3] * effects[at + 3])
        at += TERMS
    s0 = s1 = s2 = s3 = splat(0.0)
    for v in range(spans.varying.size):
        x = load(columns, (tile, OWN_COLUMNS + spans.varying[v], 0))
        s0, s1 = s0 + x * effects[at], s1 + x * effects[at + 1]
        s2, s3 = s2 + x * effects[at + 2], s3 + x * effects[at + 3]
        at += TERMS
    return level, (s0, s1, s2, s3)


@inline
def _piece(level: Any, swing: Any, waves: Any, mass: Any, moments: Any) -> tuple[Any, Any]:
    """The mean hazard ratio over a piece, and the `moments` with its share, if its baseline hazard is `mass`."""
    w, u = waves
    central = exp(minimum(level + swing[0] * w[0] + swing[1] * w[1] + swing[2] * w[2] + swing[3] * w[3], _LARGEST_LOG))
    sd = swing[0] * u[0] + swing[1] * u[1] + swing[2] * u[2] + swing[3] * u[3]
    ratio = central * (1.0 + 0.5 * sd * sd)
    return ratio, _add_times(_add_times(moments, ratio * mass, w), central * mass * sd, u)


@inline
def _add_times(sums: Any, factor: Any, w: Any) -> Any:
    return sums[0] + factor * w[0], sums[1] + factor * w[1], sums[2] + factor * w[2], sums[3] + factor * w[3]


@inline
def _piece_waves(waves: FloatArray, s: int, c: int) -> Any:
    means = waves[s, c, 0], waves[s, c, 1], waves[s, c, 2], waves[s, c, 3]
    return means, (waves[s, c, 4], waves[s, c, 5], waves[s, c, 6], waves[s, c, 7])


@inline
def _four_rows(waves: FloatArray, end: int, tile: int, row: int) -> Any:
    if not waves.size:
        return splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    first, second = load(waves, (end, tile, row, 0)), load(waves, (end, tile, row + 1, 0))
    return first, second, load(waves, (end, tile, row + 2, 0)), load(waves, (end, tile, row + 3, 0))


@inline
def _tile(spans: Spans, scratch: Scratch, effects: FloatArray, run: int, tile: int, centre: float) -> tuple[Any, Any]:
    """Lambda, and its derivative in each swing. A span is a head, some whole pieces, and a tail."""
    first, last, head = spans.runs[run, FIRST], spans.runs[run, LAST], spans.runs[run, HEAD]
    level, swing = _predictor(spans, scratch, effects, tile, centre)
    for end in range(STOP - head, STOP + 1):
        for lane in range(LANES):
            span = tile * LANES + lane
            scratch.ends[end, lane] = _hazard_until(scratch.cells, spans.cell[end, span], spans.share[end, span])
    hazard, s = splat(0.0), spans.runs[run, STRATUM]
    moments = hazard, hazard, hazard, hazard
    for c in range(first, last):
        mass = scratch.edges[c + 1] - scratch.edges[c]
        ratio, moments = _piece(level, swing, _piece_waves(spans.waves, s, c), mass, moments)
        store(scratch.ratios, (c, 0), ratio)
        hazard += ratio * mass
    start, stop = load(scratch.ends, (START, 0)), load(scratch.ends, (STOP, 0))
    tail = stop - (start if first > last else splat(scratch.edges[last]))
    for end in range(START if head and first <= last else STOP, STOP + 1):
        waves = _four_rows(spans.end_waves, end, tile, 0), _four_rows(spans.end_waves, end, tile, TERMS)
        own = tail if end == STOP else scratch.edges[first] - start
        ratio, moments = _piece(level, swing, waves, own, moments)
        store(scratch.ratios, (spans.waves.shape[1] + end, 0), ratio)
        hazard += ratio * own
    store(scratch.hazards, tile * LANES, hazard)
    return hazard, moments


@inline
def _terms(spans: Spans, scratch: Scratch, run: int, tile: int, hazard: Any) -> tuple[Any, Any]:
    """weight phi(Lambda), and its derivative. phi is -Lambda at risk, log(1 - exp(-Lambda - known)) for an event in
    an interval, and log(Lambda + known) for an exact event that a life table may explain.
    """
    weight, kind = load(spans.columns, (tile, WEIGHT, 0)), spans.runs[run, KIND]
    if scratch.derivatives.size:
        return splat(0.0), load(scratch.derivatives, tile * LANES)
    if kind == AT_RISK:
        return 0.0 - weight * hazard, 0.0 - weight
    chance = both = hazard + load(spans.columns, (tile, KNOWN, 0)) + 1e-290
    left = splat(1.0)
    if kind == INTERVAL:
        left = exp(0.0 - both)
        series = both * (1.0 - both * (0.5 - both * (1 / 6 - both * (1 / 24 - both * (1 / 120)))))
        chance = where_negative(both - 0.005, series, 1.0 - left)
    return weight * log(where_negative(chance - 1e-290, splat(1e-290), chance)), weight * left / chance


@inline
def _reverse_baseline(spans: Spans, scratch: Scratch, run: int, tile: int, slope: Any, at: int) -> None:
    """`at` is the stratum's first cell."""
    first, last, head = spans.runs[run, FIRST], spans.runs[run, LAST], spans.runs[run, HEAD]
    pieces, work = spans.waves.shape[1], scratch.cells
    for c in range(first, last):
        store(scratch.pieces, (c, 0), load(scratch.pieces, (c, 0)) + slope * load(scratch.ratios, (c, 0)))
    tail = slope * load(scratch.ratios, (pieces + STOP, 0))
    store(scratch.ends, (STOP, 0), tail)
    if first > last:
        store(scratch.ends, (START, 0), 0.0 - tail)
    else:
        _add_slope(work, at + spans.edge_cell[last], spans.edge_share[last], -total(tail))
        if head:
            before = slope * load(scratch.ratios, (pieces + START, 0))
            store(scratch.ends, (START, 0), 0.0 - before)
            _add_slope(work, at + spans.edge_cell[first], spans.edge_share[first], total(before))
    for end in range(STOP - head, STOP + 1):
        for lane in range(LANES):
            span = tile * LANES + lane
            _add_slope(work, spans.cell[end, span], spans.share[end, span], scratch.ends[end, lane])


@inline
def _add(sums: FloatArray, row: int, value: Any) -> None:
    store(sums, (row, 0), load(sums, (row, 0)) + value)


@inline
def _reverse_effects(spans: Spans, scratch: Scratch, tile: int, level: Any, moments: Any, slope: Any) -> None:
    columns, sums, at = spans.columns, scratch.sums, spans.width
    for c in range(spans.width):
        _add(sums, c, load(columns, (tile, OWN_COLUMNS + c, 0)) * level)
    for b in range(spans.bent.size):
        _add_four(sums, at, _harmonics(load(columns, (tile, OWN_COLUMNS + spans.width + b, 0))), level)
        at += TERMS
    for v in range(spans.varying.size):
        _add_four(sums, at, moments, load(columns, (tile, OWN_COLUMNS + spans.varying[v], 0)) * slope)
        at += TERMS


@inline
def _add_four(sums: FloatArray, row: int, values: Any, factor: Any) -> None:
    _add(sums, row, values[0] * factor)
    _add(sums, row + 1, values[1] * factor)
    _add(sums, row + 2, values[2] * factor)
    _add(sums, row + 3, values[3] * factor)
