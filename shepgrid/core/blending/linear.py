"""Linear algebra on matrices so small that calling LAPACK would cost more than the arithmetic."""

import numpy as np

from shepgrid.arrays import Floats
from shepgrid.core.jit import helper


@helper
def cholesky(matrix: Floats, size: int, factor: Floats) -> float:
    """Factor the lower triangle of `matrix` as L L', and return the least diagonal element of L (0 if singular)."""
    least = np.inf
    for j in range(size):
        for i in range(j, size):
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = total / factor[j, j]
            elif total > 0.0:
                factor[j, j] = np.sqrt(total)
                least = min(least, factor[j, j])
            else:
                return 0.0
    return least


@helper
def solve_factored(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with the solution of L L' x = vector."""
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] /= factor[i, i]


@helper
def diagonalise(matrix: Floats, size: int, vectors: Floats) -> None:
    """Jacobi's method: leave a symmetric matrix's eigenvalues on its diagonal, and its eigenvectors in columns."""
    for i in range(size):
        for j in range(size):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(20):
        settled = True
        for p in range(size - 1):
            for q in range(p + 1, size):
                if abs(matrix[p, q]) <= 1e-17 * (abs(matrix[p, p]) + abs(matrix[q, q])):
                    continue
                settled = False
                theta = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
                tangent = np.copysign(1.0, theta) / (abs(theta) + np.sqrt(theta * theta + 1))
                c = 1 / np.sqrt(tangent * tangent + 1)
                s = tangent * c
                for k in range(size):
                    matrix[k, p], matrix[k, q] = (
                        c * matrix[k, p] - s * matrix[k, q],
                        s * matrix[k, p] + c * matrix[k, q],
                    )
                    vectors[k, p], vectors[k, q] = (
                        c * vectors[k, p] - s * vectors[k, q],
                        s * vectors[k, p] + c * vectors[k, q],
                    )
                for k in range(size):
                    matrix[p, k], matrix[q, k] = (
                        c * matrix[p, k] - s * matrix[q, k],
                        s * matrix[p, k] + c * matrix[q, k],
                    )
                matrix[p, q] = matrix[q, p] = 0.0
        if settled:
            return
