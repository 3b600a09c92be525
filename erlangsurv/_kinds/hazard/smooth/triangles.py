"""Cholesky's upper factor U, with U^T U the matrix, and products with it and its inverse.

The matrix may be an arrow: before the row `tail` it has square blocks of side `width` on its diagonal, and else only
the columns from `tail` on. U then has the same shape. Its sides are whole panels of `LANES` rows.
Each row of U ends with its row of V, and then of V^T, where V is the inverse of the panel's square on the diagonal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._compiler.fours import add_times, four, four_rows, store_four
from erlangsurv._compiler.jit import inline, step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES, splat, total
from erlangsurv._types import FloatArray

# The columns for V and V^T.
SPARE = 2 * LANES


class Arrow(NamedTuple):
    width: int
    tail: int


@inline
def _stretch(arrow: Arrow, k: int, n: int, part: int) -> tuple[int, int]:
    """The columns of the panel at row k in its own block (part 0), and in the tail (part 1)."""
    if part == 0:
        return k, (k // arrow.width + 1) * arrow.width if k < arrow.tail else 0
    return max(k, arrow.tail), n


@inline
def _rows(root: FloatArray, k: int, j: int) -> Any:
    """A panel's square from column j, as two sets of four vectors."""
    return four_rows(root, k, j), four_rows(root, k + 4, j)


@inline
def _combined(root: FloatArray, k: int, j: int, weights: FloatArray) -> Any:
    """The rows of a panel's square, each times its row's weight, added up."""
    ((a, b, c, d), (e, f, g, h)), w, x = _rows(root, k, j), four(weights, k), four(weights, k + 4)
    return (a * w[0] + b * w[1] + c * w[2] + d * w[3]) + (e * x[0] + f * x[1] + g * x[2] + h * x[3])


@step
def factorise_panel(root: FloatArray, arrow: Arrow, k: int, n: int) -> None:
    """The panel at row k turns from the matrix's rows into those of U, given the rows of U above it."""
    above = k // arrow.width * arrow.width if k < arrow.tail else 0
    for part in range(2):
        start, stop = _stretch(arrow, k, n, part)
        for j in range(start, stop, LANES):
            upper, lower = _rows(root, k, j)
            for i in range(above, k):
                row, vector = root[np.uint64(i)], 0.0 - load(root, (i, j))
                upper, lower = add_times(upper, vector, four(row, k)), add_times(lower, vector, four(row, k + 4))
            store_four(root, k, j, upper)
            store_four(root, k + 4, j, lower)
    _factorise_square(root, k)
    for part in range(2):
        start, stop = _stretch(arrow, k, n, part)
        for j in range(max(start, k + LANES), stop, LANES):
            upper = lower = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
            for i in range(k, k + LANES):
                row, vector = root[np.uint64(i)], load(root, (i, j))
                at = root.shape[1] - SPARE
                upper, lower = add_times(upper, vector, four(row, at)), add_times(lower, vector, four(row, at + 4))
            store_four(root, k, j, upper)
            store_four(root, k + 4, j, lower)


@inline
def _factorise_square(root: FloatArray, k: int) -> None:
    """The steps that turn the square into its factor turn the identity into V^T."""
    at = root.shape[1] - LANES
    for r in range(LANES):
        store(root, (k + r, at), splat(0.0))
        root[k + r, at + r] = 1.0
    for r in range(k, k + LANES):
        scale = 1.0 / math.sqrt(root[r, r])
        row, inverse = load(root, (r, k)) * scale, load(root, (r, at)) * scale
        store(root, (r, k), row)
        store(root, (r, at), inverse)
        for i in range(r + 1, k + LANES):
            factor = root[np.uint64(r), np.uint64(i)]
            store(root, (i, k), load(root, (i, k)) - row * factor)
            store(root, (i, at), load(root, (i, at)) - inverse * factor)
    for r in range(LANES):
        for c in range(LANES):
            root[np.uint64(k + r), np.uint64(at - LANES + c)] = root[np.uint64(k + c), np.uint64(at + r)]
        for c in range(r):
            root[np.uint64(k + r), np.uint64(k + c)] = 0.0


@inline
def _products(root: FloatArray, vector: FloatArray, arrow: Arrow, k: int, n: int, first: int) -> Any:
    """The products of the panel's rows with the vector, from the column `first` on."""
    upper = lower = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for part in range(2):
        start, stop = _stretch(arrow, k, n, part)
        for j in range(max(start, first), stop, LANES):
            (high, low), values = _rows(root, k, j), load(vector, j)
            upper, lower = add_times(upper, values, high), add_times(lower, values, low)
    (a, b, c, d), (e, f, g, h) = upper, lower
    return total(a), total(b), total(c), total(d), total(e), total(f), total(g), total(h)


@step
def multiply(root: FloatArray, vector: FloatArray, result: FloatArray, arrow: Arrow, n: int) -> None:
    """result <- U vector."""
    for k in range(0, n, LANES):
        products = _products(root, vector, arrow, k, n, k)
        for r in range(LANES):
            result[k + r] = products[r]


@step
def solve(root: FloatArray, vector: FloatArray, arrow: Arrow, n: int) -> None:
    """vector <- U^-1 vector."""
    for k in range(n - LANES, -1, -LANES):
        products = _products(root, vector, arrow, k, n, k + LANES)
        for r in range(LANES):
            vector[np.uint64(k + r)] -= products[r]
        store(vector, k, _combined(root, k, root.shape[1] - LANES, vector))


@step
def solve_transposed(root: FloatArray, vector: FloatArray, arrow: Arrow, n: int) -> None:
    """vector <- U^-T vector."""
    for k in range(0, n, LANES):
        store(vector, k, _combined(root, k, root.shape[1] - SPARE, vector))
        for part in range(2):
            start, stop = _stretch(arrow, k, n, part)
            for j in range(max(start, k + LANES), stop, LANES):
                store(vector, j, load(vector, j) - _combined(root, k, j, vector))
