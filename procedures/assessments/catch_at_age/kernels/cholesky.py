"""Cholesky factors. LAPACK's raises inside Numba where a Newton search needs only a "no"."""

import math

from mse.arrays import Floats
from mse.kernels.jit import kernel


@kernel
def factorise(matrix: Floats) -> bool:
    """Replace the lower triangle by its factor. False if it is not positive definite."""
    size = len(matrix)
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] ** 2
        if not pivot > 0:
            return False
        matrix[j, j] = math.sqrt(pivot)
        scale = 1 / matrix[j, j]
        # Four rows at a time share the loads of row j and the cost of starting the loop.
        i = j + 1
        while i + 4 <= size:
            a = b = c = d = 0.0
            for k in range(j):
                a += matrix[i, k] * matrix[j, k]
                b += matrix[i + 1, k] * matrix[j, k]
                c += matrix[i + 2, k] * matrix[j, k]
                d += matrix[i + 3, k] * matrix[j, k]
            matrix[i, j] = (matrix[i, j] - a) * scale
            matrix[i + 1, j] = (matrix[i + 1, j] - b) * scale
            matrix[i + 2, j] = (matrix[i + 2, j] - c) * scale
            matrix[i + 3, j] = (matrix[i + 3, j] - d) * scale
            i += 4
        for row in range(i, size):
            a = 0.0
            for k in range(j):
                a += matrix[row, k] * matrix[j, k]
            matrix[row, j] = (matrix[row, j] - a) * scale
    return True


@kernel
def solve_lower(factor: Floats, vector: Floats) -> float:
    """Replace v by inverse(L) v, and return its squared length: v' inverse(L L') v."""
    length = 0.0
    for i in range(len(factor)):
        rest = vector[i]
        for k in range(i):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest / factor[i, i]
        length += vector[i] ** 2
    return length


@kernel
def solve_upper(factor: Floats, vector: Floats) -> None:
    """Replace v by inverse(L') v."""
    for i in range(len(factor) - 1, -1, -1):
        solved = vector[i] / factor[i, i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= factor[i, k] * solved
