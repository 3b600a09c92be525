"""A subject's cumulative hazard, and each row's likelihood, for many draws at once.

The cumulative hazard is the integral of exp(eta(t)) against the baseline's H0, by the trapezoid rule on cells of
equal numbers of events. That is exact where no effect varies.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from erlangsurv._compiler.elementary import exp
from erlangsurv._compiler.jit import inline, kernel
from erlangsurv._compiler.memory import aligned_zeros, load, padded, store
from erlangsurv._compiler.vectors import LANES, minimum, splat
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.basis import Basis, Predictor
from erlangsurv._model.grids import batches, cell_of
from erlangsurv._model.likelihood import is_point
from erlangsurv._model.ranks import TERMS
from erlangsurv._types import FloatArray, IntArray

# For the likelihood of the rows, and for one subject's curves.
CELLS, SUBJECT_CELLS = 96, 144
# No hazard ratio passes e^this, so that products of two stay finite.
LARGEST_LOG = 300.0
LogCurve = Callable[[FloatArray], FloatArray]


def cell_edges(basis: Basis, cells: int) -> FloatArray:
    """From 0 to the end of the follow-up. Before the first entry and after that end, effects are constant."""
    return np.unique(np.append(0.0, basis.clock.inverse(np.linspace(0, 1, cells + 1))))


def ratio(log_ratio: FloatArray) -> FloatArray:
    return np.exp(np.clip(log_ratio, -LARGEST_LOG, LARGEST_LOG))


def at_edges(eta: Predictor, waves: FloatArray, baseline: FloatArray, cells: IntArray) -> FloatArray:
    """(2, subject, wanted, draw): the cumulative hazard and the ratio at the edges that `cells` (subject, wanted) name.

    `waves` has the cosines at each edge, and `baseline` (draw, edge) its cumulative hazard.
    """
    draws, subjects = eta.level.shape
    packed, steps = aligned_zeros(subjects, 1 + TERMS, padded(draws)), aligned_zeros(len(waves), padded(draws))
    packed[:, 0, :draws], packed[:, 1:, :draws] = eta.level.T, eta.swing.transpose(1, 2, 0)
    steps[1:, :draws] = np.diff(baseline).T
    found = np.empty((2, *cells.shape, padded(draws)))
    _accumulate(packed, waves, steps, np.ascontiguousarray(cells), np.empty((2, len(waves), LANES)), found)
    return found[..., :draws]


@kernel
def _accumulate(
    eta: FloatArray, waves: FloatArray, steps: FloatArray, cells: IntArray, work: FloatArray, found: FloatArray
) -> None:
    for i in range(len(eta)):
        last = 0
        for m in range(cells.shape[1]):
            last = max(last, cells[i, m])
        for draw in range(0, eta.shape[2], LANES):
            total = before = splat(0.0)
            for edge in range(last + 1):
                now = vector_ratio(eta, i, draw, waves, edge)
                total, before = total + (before + now) * load(steps, (edge, draw)) * 0.5, now
                store(work, (0, edge, 0), total)
                store(work, (1, edge, 0), now)
            for m in range(cells.shape[1]):
                store(found, (0, i, m, draw), load(work, (0, cells[i, m], 0)))
                store(found, (1, i, m, draw), load(work, (1, cells[i, m], 0)))


@inline
def vector_ratio(eta: FloatArray, row: int, lane: int, waves: FloatArray, edge: int) -> Any:
    """`eta[row]` has the level and then the swing, with the lanes on its last axis."""
    log_ratio = load(eta, (row, 0, lane))
    for d in range(TERMS):
        log_ratio += load(eta, (row, 1 + d, lane)) * waves[edge, d]
    return exp(minimum(log_ratio, LARGEST_LOG))


def rows_log_likelihood(
    basis: Basis,
    coefficients: FloatArray,
    baseline: tuple[LogCurve, ...],
    design: FloatArray,
    data: Observations,
    rows: IntArray,
    known: FloatArray | None = None,
    cells: int = CELLS,
) -> FloatArray:
    """(draw, row) for rows of one stratum, whose `baseline` is its log hazard and its log survival.

    `known` is a further hazard at each exact time, or over each interval. Its share of survival is left out.
    """
    edges = cell_edges(basis, cells if basis.varying.size else 1)
    table, values = (edges, -baseline[1](edges)), np.empty((len(coefficients), rows.size))
    for batch in batches(rows.size, max(4 * len(coefficients), basis.size)):
        mine = rows[batch]
        eta = basis.predictor(coefficients, design[mine], data.group[mine])
        bounds = data.entry[mine], data.lower[mine], data.upper[mine]
        further = np.zeros(mine.size) if known is None else known[mine]
        values[:, batch] = _log_likelihood(basis, eta, baseline, table, *bounds, further)
    return values


def _log_likelihood(
    basis: Basis,
    eta: Predictor,
    baseline: tuple[LogCurve, ...],
    table: tuple[FloatArray, FloatArray],
    entry: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    known: FloatArray,
) -> FloatArray:
    point, (edges, hazards) = is_point(lower, upper), table
    bounded = ~point & np.isfinite(upper)
    times = np.column_stack([lower, entry, np.where(bounded, upper, 0.0)])
    cells = cell_of(edges, times)
    totals, ratios = at_edges(eta, basis.waves(edges), hazards, cells)

    def log_ratio(k: int, rows: IntArray) -> FloatArray:
        return eta.level[:, rows] + np.einsum("drk,rk->dr", eta.swing[:, rows], basis.waves(times[rows, k]))

    def cumulative(k: int, rows: IntArray) -> FloatArray:
        mean = (ratios[rows, k].T + ratio(log_ratio(k, rows))) / 2
        return totals[rows, k].T - mean * (baseline[1](times[rows, k]) + hazards[:, cells[rows, k]])

    late, exact, wide = (np.flatnonzero(rows) for rows in (entry > 0, point, bounded))
    values = -cumulative(0, np.arange(lower.size))
    values[:, wide] += np.log(np.maximum(-np.expm1(-cumulative(2, wide) - values[:, wide] - known[wide]), 1e-300))
    own = baseline[0](lower[exact]) + log_ratio(0, exact)
    values[:, exact] += np.logaddexp(own, np.log(known[exact] + 1e-300)) if known.any() else own
    values[:, late] += cumulative(1, late)
    return values
