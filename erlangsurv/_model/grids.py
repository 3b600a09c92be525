"""Cutting time into cells, and rows into batches."""

from collections.abc import Iterator

import numpy as np

from erlangsurv._types import FloatArray, IntArray

_BATCH_CELLS = 2_000_000


def cell_of(edges: FloatArray, times: FloatArray) -> IntArray:
    """The last edge that is not after each time."""
    return np.searchsorted(edges, times, side="right") - 1


def batches(rows: int, width: int) -> Iterator[slice]:
    """Rows in pieces small enough that `width` numbers for each stay in a few megabytes."""
    step = max(1, _BATCH_CELLS // max(width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))
