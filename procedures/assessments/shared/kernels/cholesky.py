"""Cholesky factors. LAPACK's raises inside Numba where a Newton search needs only a "no"."""

import math

from mse.core.arrays import Floats
from mse.core.jit import kernel, lean_kernel


@lean_kernel
def factorise(matrix: Floats) -> bool:
    """Replace the lower triangle by its factor L, and the upper by L'. False if there is none.

    Working along the rows of L' lets the loops be vectorised without reordering any sum.
    """
    size = len(matrix)
    for j in range(size):
        row = matrix[j, j:]
        for i in range(1, len(row)):
            row[i] = matrix[j + i, j]
        # Four earlier rows at a time share the loads and stores of this one.
        for k in range(0, j - 3, 4):
            a, b, c, d = matrix[k, j:], matrix[k + 1, j:], matrix[k + 2, j:], matrix[k + 3, j:]
            wa, wb, wc, wd = a[0], b[0], c[0], d[0]
            for i in range(len(row)):
                row[i] -= (wa * a[i] + wb * b[i]) + (wc * c[i] + wd * d[i])
        for k in range(j - j % 4, j):
            a = matrix[k, j:]
            wa = a[0]
            for i in range(len(row)):
                row[i] -= wa * a[i]
        if not row[0] > 0:
            return False
        scale = 1 / math.sqrt(row[0])
        for i in range(len(row)):
            row[i] *= scale
            matrix[j + i, j] = row[i]
    return True


@lean_kernel
def solve_lower(factor: Floats, vector: Floats) -> float:
    """Replace v by inverse(L) v, and return its squared length: v' inverse(L L') v."""
    length = 0.0
    for i in range(len(factor)):
        solved = vector[i] / factor[i, i]
        vector[i] = solved
        length += solved**2
        rest, column = vector[i + 1 :], factor[i, i + 1 :]
        for k in range(len(column)):
            rest[k] -= column[k] * solved
    return length


@lean_kernel
def solve_upper(factor: Floats, vector: Floats) -> None:
    """Replace v by inverse(L') v."""
    for i in range(len(factor) - 1, -1, -1):
        solved = vector[i] / factor[i, i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= factor[i, k] * solved


@kernel
def fill_variances(factor: Floats, gradients: Floats, variances: Floats) -> None:
    """The delta method: g' inverse(H) g for each row g, given H's factor. It spoils the rows."""
    for row in range(len(gradients)):
        variances[row] = solve_lower(factor, gradients[row])
