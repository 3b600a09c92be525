"""Cholesky's upper factor U, with U^T U the matrix, and products with it and its inverse.

The matrix may be an arrow: before the row `tail` it has square blocks of side `width` on its diagonal, and else only
the columns from `tail` on. U then has the same shape. Rows are padded with a wide vector, and U is 0 outside its shape.
"""

import math
from typing import NamedTuple

from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, load_wide, store
from erlangsurv._compiler.vectors import LANES, WIDE, splat, total
from erlangsurv._types import FloatArray


class Arrow(NamedTuple):
    width: int
    tail: int


@inline
def _stretch(arrow: Arrow, k: int, n: int, part: int) -> tuple[int, int]:
    """The columns of row k in its own block (part 0), and in the tail (part 1), from a whole vector."""
    if part == 0:
        return k // LANES * LANES, (k // arrow.width + 1) * arrow.width if k < arrow.tail else 0
    return max(k // LANES * LANES, arrow.tail), n


@step
def factorise_row(root: FloatArray, row: FloatArray, arrow: Arrow, k: int, n: int) -> None:
    """Row k of U, from that row of the matrix, which is overwritten, and from the rows of U above it."""
    above = k // arrow.width * arrow.width if k < arrow.tail else 0
    inverse = 0.0
    for part in range(2):
        start, stop = _stretch(arrow, k, n, part)
        for j in range(start, stop, WIDE):
            left = load_wide(row, j)
            for i in range(above, k):
                left -= load_wide(root, (i, j)) * root[i, k]
            store(root, (k, j), left)
            if j <= k:
                inverse = 1.0 / math.sqrt(root[k, k])
            store(root, (k, j), left * inverse)
    for j in range(k // LANES * LANES, k):
        root[k, j] = 0.0
    store(root, (k, n), load_wide(row, n) * 0.0)


@inline
def _dot(root: FloatArray, vector: FloatArray, arrow: Arrow, k: int, n: int) -> float:
    sums = splat(0.0)
    for part in range(2):
        start, stop = _stretch(arrow, k, n, part)
        for j in range(start, stop, LANES):
            sums += load(root, (k, j)) * load(vector, j)
    return total(sums)


@step
def multiply(root: FloatArray, vector: FloatArray, result: FloatArray, arrow: Arrow, n: int) -> None:
    """result <- U vector."""
    for k in range(n):
        result[k] = _dot(root, vector, arrow, k, n)


@step
def solve(root: FloatArray, vector: FloatArray, arrow: Arrow, n: int) -> None:
    """vector <- U^-1 vector, a whole vector of rows at a time."""
    for first in range((n - 1) // LANES * LANES, -1, -LANES):
        last = min(first + LANES, n)
        for k in range(first, last):
            sums = splat(0.0)
            for part in range(2):
                start, stop = _stretch(arrow, k, n, part)
                for j in range(max(start, first + LANES), stop, LANES):
                    sums += load(root, (k, j)) * load(vector, j)
            vector[k] -= total(sums)
        for k in range(last - 1, first - 1, -1):
            value = vector[k] = vector[k] * (1.0 / root[k, k])
            for i in range(first, k):
                vector[i] -= root[i, k] * value


@step
def solve_transposed(root: FloatArray, vector: FloatArray, arrow: Arrow, n: int) -> None:
    """vector <- U^-T vector, a whole vector of rows at a time."""
    for first in range(0, n, LANES):
        last = min(first + LANES, n)
        for k in range(first, last):
            value = vector[k] = vector[k] * (1.0 / root[k, k])
            for i in range(k + 1, last):
                vector[i] -= root[k, i] * value
        for part in range(2):
            start, stop = _stretch(arrow, first, n, part)
            for j in range(max(start, first + LANES), stop, LANES):
                left = load(vector, j)
                for k in range(first, last):
                    left -= load(root, (k, j)) * vector[k]
                store(vector, j, left)
