"""Stretches of the rows' time, laid out for the likelihood's kernel.

Time is cut into pieces, and a span is a head up to the next cut, some whole pieces, and a tail. Over each of those, a
log hazard ratio that changes has a mean m and a standard deviation s under a pilot's baseline hazard, and the ratio's
mean is taken as exp(m) (1 + s^2 / 2). Spans with the same whole pieces form a run, in tiles of one vector each.
"""

from typing import NamedTuple

import numpy as np

from erlangsurv._compiler.memory import aligned_zeros
from erlangsurv._compiler.vectors import TILE
from erlangsurv._kinds.hazard.basis import Basis
from erlangsurv._model.grids import cell_of
from erlangsurv._model.ranks import TERMS, cosines
from erlangsurv._types import FloatArray, IntArray

# The kinds of span: time at risk, an interval with an event, a window about an exact or recurrent event, and time
# before entry.
AT_RISK, INTERVAL, POINT, BEFORE_ENTRY = range(4)
START, STOP = range(2)
# The columns of `Spans.runs`. A span within one piece has FIRST after LAST.
STRATUM, KIND, FIRST, LAST, HEAD, TILES = range(6)
# The first rows of a tile.
WEIGHT, KNOWN, OWN_COLUMNS = range(3)


class Stretches(NamedTuple):
    """Spans as plain columns. `known` is a life table's cumulative hazard over the span."""

    row: IntArray
    kind: IntArray
    start: FloatArray
    stop: FloatArray
    weight: FloatArray
    known: FloatArray


class Spans(NamedTuple):
    columns: FloatArray  # (tile, row, lane): after its own rows, the linear columns, and each bend's first cosine
    cell: np.ndarray  # (START or STOP, span): the baseline's cell, counted through all the strata
    share: FloatArray  # (START or STOP, span): of that cell, before the time
    runs: IntArray  # (run + 1, column)
    runs_of: IntArray  # (stratum + 1,): where each one's runs start
    waves: FloatArray  # (stratum, piece, 2 TERMS): as `Quadrature.waves` gives them
    end_waves: FloatArray  # (START or STOP, tile, 2 TERMS, lane): those in the head and the tail, if any effect changes
    edge_cell: IntArray  # (piece + 1,)
    edge_share: FloatArray
    width: int  # the number of linear columns
    bent: IntArray
    varying: IntArray
    bend_slope: FloatArray  # (bend, TERMS)
    bend_centre: FloatArray  # (stratum, bend and term)

    def in_single(self) -> "Spans":
        """In float32, which takes half the work."""
        tables = self.columns, self.waves, self.end_waves
        columns, waves, ends = (aligned_zeros(*old.shape, dtype=np.float32) for old in tables)
        columns[:], waves[:], ends[:] = tables
        return self._replace(columns=columns, waves=waves, end_waves=ends)

    def emptied(self) -> "Spans":
        cell = self.cell[:, :0].copy()
        return self._replace(columns=self.columns[:0], cell=cell, runs=0 * self.runs[-1:], runs_of=0 * self.runs_of)


def place(cells: FloatArray, times: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each time's cell, given the cells' edges, and the share of it that lies before the time."""
    cell = np.clip(cell_of(cells, times), 0, cells.size - 2)
    return cell, (times - cells[cell]) / np.diff(cells)[cell]


class Quadrature(NamedTuple):
    """`cells` are the edges of the baseline's cells, of which each stratum has `stride` with the padding. `cuts` are
    those of the pieces, from 0. `pilot` is (stratum, time): a hazard between each two of the `times`.
    """

    cells: FloatArray
    stride: int
    cuts: FloatArray
    times: FloatArray
    pilot: FloatArray

    def waves(self, basis: Basis, stratum: IntArray, start: FloatArray, stop: FloatArray) -> FloatArray:
        """(..., 2 TERMS): the cosines' means from each `start` to its `stop`, and their signed standard deviations."""
        ranks = basis.clock((self.times[1:] + self.times[:-1]) / 2)
        parts = (self.pilot * np.diff(self.times))[..., None] * np.column_stack(
            [cosines(ranks), ranks, ranks**2, 1 + 0 * ranks]
        )
        before, parts = (table.reshape(-1, TERMS + 3) for table in (np.cumsum(parts, axis=1) - parts, parts))
        (first, early), (last, late) = place(self.times, start), place(self.times, stop)
        first, last = first + stratum * ranks.size, last + stratum * ranks.size
        # The small share is for a stretch of no length.
        sums = before[last] - before[first] + (late[..., None] + 1e-9) * parts[last] - early[..., None] * parts[first]
        means = np.clip(sums[..., :-1] / np.maximum(sums[..., -1:], 1e-300), -1, 1)
        middle = means[..., TERMS]
        sd = np.sqrt(np.maximum(means[..., TERMS + 1] - middle**2, 0.0))
        return np.concatenate([means[..., :TERMS], (cosines(middle + sd) - cosines(middle - sd)) / 2], axis=-1)


def lay_out(
    stretches: Stretches, stratum: IntArray, columns: FloatArray, basis: Basis, quadrature: Quadrature
) -> tuple[Spans, IntArray]:
    """The spans, and the place of each stretch among them. `stratum` and `columns` are the rows'."""
    (row, kind, start, stop), (cells, stride, cuts) = stretches[:4], quadrature[:3]
    first, last = np.searchsorted(cuts, start), np.maximum(np.searchsorted(cuts, stop) - 1, 0)
    head = (first > last) | (cuts[np.minimum(first, cuts.size - 1)] > start)
    shape = len(basis.centre), BEFORE_ENTRY + 1, cuts.size + 1, cuts.size, 2
    keys, run, counts = np.unique(
        np.ravel_multi_index((stratum[row], kind, first, last, head), shape), return_inverse=True, return_counts=True
    )
    tiles = np.append(0, np.cumsum(-(-counts // TILE)))
    runs = np.column_stack([np.vstack([np.column_stack(np.unravel_index(keys, shape)), np.zeros(5, int)]), tiles])
    runs_of = np.searchsorted(runs[:-1, STRATUM], np.arange(shape[0] + 1))
    # A run's last tile is filled with copies of its last span, which have no weight.
    order, before = np.argsort(run.astype(np.min_scalar_type(keys.size)), kind="stable"), np.cumsum(counts) - counts
    owner = np.repeat(np.arange(keys.size), TILE * np.diff(tiles))
    rank = np.arange(owner.size) - TILE * tiles[owner]
    source, real = order[before[owner] + np.minimum(rank, counts[owner] - 1)], rank < counts[owner]
    places = np.empty(row.size, dtype=np.int64)
    places[source[real]] = np.flatnonzero(real)

    tiled = aligned_zeros(int(tiles[-1]), OWN_COLUMNS + columns.shape[1], TILE)
    tiled[:, WEIGHT] = (stretches.weight[source] * real).reshape(-1, TILE)
    tiled[:, KNOWN] = stretches.known[source].reshape(-1, TILE)
    tiled[:, OWN_COLUMNS:] = columns[row[source].reshape(-1, TILE)].transpose(0, 2, 1)
    start, stop, whose = start[source], stop[source], runs[owner, STRATUM]
    end_waves = aligned_zeros(2, len(tiled) * bool(basis.varying.size), 2 * TERMS, TILE)
    ends = {STOP: (np.maximum(start, cuts[last[source]]), stop)}
    if (head & (first <= last)).any():
        ends[START] = start, np.maximum(start, cuts[np.minimum(first, last)[source]])
    for end, bounds in ends.items() if basis.varying.size else ():
        end_waves[end] = quadrature.waves(basis, whose, *bounds).reshape(-1, TILE, 2 * TERMS).transpose(0, 2, 1)
    cell, share = place(cells, np.array([start, stop]))
    spans = Spans(
        tiled,
        (cell + stride * whose).astype(np.uint32),
        share,
        runs,
        runs_of,
        np.ascontiguousarray(quadrature.waves(basis, np.arange(shape[0])[:, None], cuts[:-1], cuts[1:])),
        end_waves,
        *place(cells, cuts),
        basis.width.size,
        np.array(basis.bent),
        np.array(basis.varying),
        np.array(basis.bend_slope),
        np.array(basis.bend_centre).reshape(shape[0], -1),
    )
    return spans, places
