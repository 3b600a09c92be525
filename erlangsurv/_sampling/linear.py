"""Small dense linear algebra in place, on the leading n x n corner. LAPACK's call costs more than the work."""

import math

from erlangsurv._compiler.jit import step
from erlangsurv._types import FloatArray


@step
def cholesky(matrix: FloatArray, n: int) -> float:
    """Overwrite the lower triangle with its factor L. Returns log det L, or NaN if there is no factor."""
    log_det = 0.0
    for i in range(n):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = math.sqrt(value) if i == j else value / matrix[j, j]
        log_det += math.log(matrix[i, i])
    return log_det


@step
def solve_lower(root: FloatArray, vector: FloatArray, n: int) -> None:
    """vector <- L^-1 vector."""
    for i in range(n):
        value = vector[i]
        for k in range(i):
            value -= root[i, k] * vector[k]
        vector[i] = value / root[i, i]


@step
def solve_upper(root: FloatArray, vector: FloatArray, n: int) -> None:
    """vector <- L^-T vector."""
    for i in range(n - 1, -1, -1):
        value = vector[i]
        for k in range(i + 1, n):
            value -= root[k, i] * vector[k]
        vector[i] = value / root[i, i]
