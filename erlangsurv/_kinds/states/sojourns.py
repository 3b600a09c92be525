"""With the clock reset: how the cells in which a state is entered overlap the cells of the time spent in it."""

from functools import lru_cache

import numpy as np

from erlangsurv._kinds.states.propagation import Overlaps
from erlangsurv._model.grids import cell_of
from erlangsurv._types import FloatArray

_NONE = np.zeros(0, dtype=np.int64)
NO_OVERLAPS = Overlaps(np.zeros(0), _NONE, _NONE, _NONE, _NONE, np.zeros((0, 2)))


def overlaps_of(elapsed: FloatArray) -> Overlaps:
    """`elapsed` has the nodes of both grids, from 0. Arrivals are even within a cell, and survival is straight."""
    return _overlaps(elapsed.tobytes())


@lru_cache(maxsize=4)
def _overlaps(key: bytes) -> Overlaps:
    nodes, parts = np.frombuffer(key).copy(), []
    widths = np.diff(nodes)
    lumped = np.append(0, cell_of(nodes, np.minimum(widths, nodes[1:] / 2)))
    for j in range(1, nodes.size):
        edges = np.union1d(nodes[: j + 1], nodes[j] - nodes[: j + 1])
        edges = edges[(edges >= nodes[lumped[j]]) & (edges <= nodes[j] - nodes[lumped[j]])]
        entered = np.searchsorted(nodes, edges[:-1], side="right") - 1
        stay = nodes[j] - (edges[:-1] + edges[1:]) / 2
        sojourn = np.clip(np.searchsorted(nodes, stay) - 1, 0, j - 1)
        share, along = np.diff(edges) / widths[entered], np.clip((stay - nodes[sojourn]) / widths[sojourn], 0, 1)
        parts.append((entered, sojourn, np.column_stack([share * (1 - along), share * along])))
    offsets = np.cumsum([0, 0, *(part[0].size for part in parts)])
    return Overlaps(nodes, lumped, offsets, *(np.concatenate(column) for column in zip(*parts, strict=True)))
