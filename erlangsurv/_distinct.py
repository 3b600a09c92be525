"""The distinct rows of a table."""

import numpy as np

from erlangsurv._types import IntArray


def distinct_rows(table: np.ndarray) -> tuple[IntArray, IntArray]:
    """The first row of each kind, in sorted order, and each row's kind.

    `np.unique` with an axis gives the same, but takes ten times as long, since it compares rows as records.
    """
    kind, count = np.zeros(len(table), dtype=np.int64), 1
    for column in table.T:
        if count >= len(table):
            break
        values, rank = np.unique(column, return_inverse=True)
        if count > 1 < values.size:
            values, rank = np.unique(kind * values.size + rank, return_inverse=True)
        if values.size > 1:
            kind, count = rank, values.size
    first = np.full(min(count, len(table)), len(table))
    np.minimum.at(first, kind, np.arange(len(table)))
    return first, kind
