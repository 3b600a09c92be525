"""Four numbers or vectors as a tuple, which stays in registers while a loop adds to it."""

from typing import Any

import numpy as np

from erlangsurv._compiler.jit import inline
from erlangsurv._compiler.memory import load, store
from erlangsurv._types import FloatArray


@inline
def four(values: FloatArray, at: int) -> Any:
    """Numba does not test whether an unsigned index counts from the end."""
    return values[np.uint64(at)], values[np.uint64(at + 1)], values[np.uint64(at + 2)], values[np.uint64(at + 3)]


@inline
def four_rows(table: FloatArray, row: int, column: int) -> Any:
    first, second = load(table, (row, column)), load(table, (row + 1, column))
    return first, second, load(table, (row + 2, column)), load(table, (row + 3, column))


@inline
def store_four(table: FloatArray, row: int, column: int, vectors: Any) -> None:
    store(table, (row, column), vectors[0])
    store(table, (row + 1, column), vectors[1])
    store(table, (row + 2, column), vectors[2])
    store(table, (row + 3, column), vectors[3])


@inline
def add_times(sums: Any, factor: Any, terms: Any) -> Any:
    a, b, c, d = terms
    return sums[0] + factor * a, sums[1] + factor * b, sums[2] + factor * c, sums[3] + factor * d
