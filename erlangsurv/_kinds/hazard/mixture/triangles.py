"""Cholesky's factor U, with U^T U the matrix, for rows padded to whole vectors. Only the upper triangle is read."""

import math

from erlangsurv._compiler.jit import step
from erlangsurv._compiler.memory import load, store
from erlangsurv._compiler.vectors import LANES
from erlangsurv._types import FloatArray


@step
def factorise(matrix: FloatArray, n: int) -> None:
    """In place. What lies left of the diagonal is overwritten with nothing of use."""
    for k in range(n):
        inverse = 1.0 / math.sqrt(matrix[k, k])
        for j in range(k // LANES * LANES, n, LANES):
            store(matrix, (k, j), load(matrix, (k, j)) * inverse)
        for i in range(k + 1, n):
            factor = matrix[k, i]
            for j in range(i // LANES * LANES, n, LANES):
                store(matrix, (i, j), load(matrix, (i, j)) - load(matrix, (k, j)) * factor)


@step
def solve_transposed(root: FloatArray, vector: FloatArray, n: int) -> None:
    """vector <- U^-T vector."""
    for k in range(n):
        value = vector[k] = vector[k] / root[k, k]
        later, row = vector[k + 1 : n], root[k, k + 1 : n]
        for j in range(later.size):
            later[j] -= row[j] * value


@step
def solve(root: FloatArray, vector: FloatArray, n: int) -> None:
    """vector <- U^-1 vector."""
    for k in range(n - 1, -1, -1):
        value = vector[k] = vector[k] / root[k, k]
        for i in range(k):
            vector[i] -= root[i, k] * value
