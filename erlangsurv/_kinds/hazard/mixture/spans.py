"""The rows, laid out for the kernels.

A row is at risk on (entry, lower], and may have its event in (lower, upper]. Each of those is a span. The
baseline's cumulative hazard H0 is known on a grid of nodes, and read off it at the spans' ends by Lagrange's rule.
Time is cut into cells, and a span is whole cells with a piece at either end. On each cell and piece the effects
are taken at the middle. So all exposure is linear in H0 at the nodes, which is minus log S0 there.

With a known hazard besides the model's, an exact time counts as a very short interval.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros, padded
from erlangsurv._compiler.vectors import LANES
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._model.grids import batches
from erlangsurv._model.likelihood import is_point
from erlangsurv._model.ranks import cosines
from erlangsurv._model.timescale import TimeScale
from erlangsurv._types import FloatArray, IntArray

_STENCIL = 6
_INSTANT = 1e-5
# The columns of `RowSpans.tiles`.
STRATUM, FIRST, LAST, HEAD, INTERVAL = range(5)
# The rows of a tile in `RowSpans.values`, which the linear columns and then each bend's cos(pi rank) follow.
WEIGHT, FIRST_CELL, LAST_CELL, TAIL_WAVE, HEAD_WAVE, KNOWN, BLENDED, SHARE, COLUMNS = range(9)


class RowSpans(NamedTuple):
    """Spans in tiles of `LANES`, each tile of one stratum and of one kind.

    The pieces are each stratum's cells, then every span's tail, then the heads of the tiles that have any.
    """

    tiles: IntArray  # (tile, 5): the stratum, the range of whole cells, where its heads are or 0, and its kind
    values: FloatArray  # (tile, row, LANES)
    waves: FloatArray  # (cell, TERMS): the cosines in the middle of each cell
    pieces: IntArray  # (piece, 2): the points that it runs between
    stencil_start: IntArray  # (point,): its first node, among all strata's
    stencil: FloatArray  # (point, LANES): the nodes' weights
    events: FloatArray  # (node,): the events' count of log S0, which turns their log density into a log hazard
    score: FloatArray  # the sum of the columns over the exact events
    bend_centre: FloatArray
    bend_slope: FloatArray
    bent: IntArray
    varying: IntArray
    offset: FloatArray
    intervals: bool


def node_times(data: Observations, scale: TimeScale, count: int) -> FloatArray:
    """(stratum, node) on the mixture's scale, even in sqrt(z), where Erlang components have equal widths."""
    ends = [(data.entry[rows].min(), data.last_seen[rows].max()) for rows in _strata(data.group, data.n_groups)]
    first, last = np.sqrt(scale.forward(np.array(ends))).T
    last = np.maximum(last, first + 1e-3 * np.sqrt(data.follow_up)) * (1 + _INSTANT * scale.power)
    return np.linspace(first, last, count, axis=1) ** 2


def lay_out(
    data: Observations,
    design: FloatArray,
    basis: Basis,
    scale: TimeScale,
    nodes: FloatArray,
    cells: int,
    known: FloatArray | None,
    share: FloatArray,
) -> RowSpans:
    """`known` is (2, row): each event's known hazard as `blended_blocks` takes it, and the one that it was given.

    `share` is how much of each row's weight the baseline's sampler gives to its event.
    """
    edges = basis.clock.inverse(np.linspace(0, 1, (cells if basis.varying.size else 1) + 1))
    exact = is_point(data.lower, data.upper)
    if known is not None:
        instant = _INSTANT * (data.lower + 1e-3 * data.follow_up)
        known, data = np.where(exact, known * instant, known), replace(data, upper=data.upper + exact * instant)
        exact = np.zeros_like(exact)
    row, start, stop, weight, interval = _sorted_spans(data, edges, ~exact & ~data.right_censored)
    stratum = data.group[row]
    first, last = _whole_cells(edges, start, stop)
    tail_start, head_stop = np.maximum(edges[last], start), np.maximum(edges[first], start)
    headed = (head_stop > start).reshape(-1, LANES).any(axis=1)
    heads = np.repeat(headed, LANES)

    def waves(start: FloatArray, stop: FloatArray) -> FloatArray:
        return cosines((basis.clock(start) + basis.clock(stop)) / 2)

    values = aligned_zeros(row.size // LANES, COLUMNS + basis.width.size + basis.bent.size, LANES)
    own = [weight, first, last, waves(tail_start, stop)[:, 0], waves(start, head_stop)[:, 0]]
    own += [*(np.zeros((2, row.size)) if known is None else known[:, row]), share[row]]
    values[:, :COLUMNS] = np.stack(own).reshape(COLUMNS, -1, LANES).transpose(1, 0, 2)
    for tiles in batches(len(values), LANES * values.shape[1]):
        rows = row.reshape(-1, LANES)[tiles].ravel()
        columns = [basis.linear(design[rows], data.group[rows]), np.cos(np.pi * basis.ranks(design[rows]))]
        values[tiles, COLUMNS:] = np.hstack(columns).reshape(rows.size // LANES, LANES, -1).transpose(0, 2, 1)

    strata, ended = data.n_groups, np.flatnonzero(~data.right_censored)
    owner = np.r_[np.repeat(np.arange(strata), edges.size - 1), stratum, stratum[heads]]
    starts = np.r_[np.tile(edges[:-1], strata), tail_start, start[heads]]
    stops = np.r_[np.tile(edges[1:], strata), stop, head_stop[heads]]
    times = scale.forward(np.r_[starts, stops, data.lower[ended]])
    point, stencil_start, stencil = _stencils(nodes, np.r_[owner, owner, data.group[ended]], times)
    at_events = -np.bincount(point[2 * owner.size :], (data.weight * share)[ended], len(stencil))
    events = np.bincount((stencil_start[:, None] + np.arange(LANES)).ravel(), (stencil * at_events[:, None]).ravel())

    head_at = (strata * (edges.size - 1) + row.size + LANES * (np.cumsum(headed) - 1)) * headed
    reach = first.reshape(-1, LANES).min(axis=1), last.reshape(-1, LANES).max(axis=1)
    return RowSpans(
        np.stack([stratum[::LANES], *reach, head_at, interval[::LANES]], axis=1),
        values,
        waves(edges[:-1], edges[1:]),
        np.ascontiguousarray(point[: 2 * owner.size].reshape(2, -1).T),
        stencil_start,
        stencil,
        np.append(events, np.zeros(nodes.size + LANES))[: nodes.size + LANES].astype(float),
        basis.total(design[exact], data.group[exact], data.lower[exact], data.weight[exact]),
        basis.bend_centre,
        basis.bend_slope,
        basis.bent,
        basis.varying,
        basis.offset.copy(),
        bool(interval.any()),
    )


def _strata(stratum: IntArray, count: int) -> list[IntArray]:
    return np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum, minlength=count))[:-1])


def _whole_cells(edges: FloatArray, start: FloatArray, stop: FloatArray) -> tuple[IntArray, IntArray]:
    """The range of cells that lie between each span's head and its tail."""
    last = np.clip(np.searchsorted(edges, stop) - 1, 0, edges.size - 2)
    return np.minimum(np.searchsorted(edges, start), last), last


def _sorted_spans(data: Observations, edges: FloatArray, bounded: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each span's row, start, stop, weight and kind. Copies without weight fill the last tile of a stratum's kind."""
    exposed, bounded = np.flatnonzero(data.lower > data.entry), np.flatnonzero(bounded)
    row, interval = np.r_[exposed, bounded], np.arange(exposed.size + bounded.size) >= exposed.size
    start, stop = np.r_[data.entry[exposed], data.lower[bounded]], np.r_[data.lower[exposed], data.upper[bounded]]
    first, last = _whole_cells(edges, start, stop)
    kind = 2 * data.group[row] + interval
    order = np.lexsort((first, last, kind))
    runs = np.split(order, np.flatnonzero(np.diff(kind[order])) + 1)
    places = [np.arange(padded(run.size)) for run in runs]
    order = np.concatenate([run[np.minimum(place, run.size - 1)] for run, place in zip(runs, places, strict=True)])
    real = np.concatenate([place < run.size for run, place in zip(runs, places, strict=True)])
    return row[order], start[order], stop[order], data.weight[row[order]] * real, interval[order]


def _stencils(nodes: FloatArray, stratum: IntArray, z: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Which distinct point each time is, and each point's first node and weights."""
    count, (first, last) = nodes.shape[1], np.sqrt(nodes[:, [0, -1]].T)
    place = np.clip((np.sqrt(z) - first[stratum]) / (last - first)[stratum], 0, 1) * (count - 1)
    place, point = np.unique(place + count * stratum, return_inverse=True)
    base = place.astype(np.int64) // count * count
    start = np.clip(place.astype(np.int64) - _STENCIL // 2 + 1, base, base + count - _STENCIL)
    weights = aligned_zeros(place.size, LANES)
    for j in range(_STENCIL):
        weights[:, j] = np.prod([(place - start - k) / (j - k) for k in range(_STENCIL) if k != j], axis=0)
    return point, start, weights
