"""Cholesky factors. LAPACK's raises inside Numba where a Newton search needs only a "no"."""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import kernel, lean_kernel
from mse.core.kernels.lanes import add_to, load, store


@lean_kernel
def factorise(matrix: Floats) -> bool:
    """Replace the lower triangle by its factor L, and the upper by L'. False if there is none.

    Rows are padded to whole lanes. Row j of L' is that of the matrix, less L'(k, j) x row k for
    each earlier k. Whole lanes spill into the lower triangle, so that is written last.
    """
    size, width = matrix.shape
    for j in range(size):
        for i in range(j + 1, size):
            matrix[j, i] = matrix[i, j]
        first = j - j % LANES
        # Four earlier rows at a time share the loads and stores of this one.
        for k in range(0, j - 3, 4):
            a, b, c, d = -matrix[k, j], -matrix[k + 1, j], -matrix[k + 2, j], -matrix[k + 3, j]
            for i in range(first, width, LANES):
                two = a * load(matrix, (k, i)) + b * load(matrix, (k + 1, i))
                others = c * load(matrix, (k + 2, i)) + d * load(matrix, (k + 3, i))
                add_to(matrix, (j, i), two + others)
        for k in range(j - j % 4, j):
            a = -matrix[k, j]
            for i in range(first, width, LANES):
                add_to(matrix, (j, i), a * load(matrix, (k, i)))
        if not matrix[j, j] > 0:
            return False
        scale = 1 / math.sqrt(matrix[j, j])
        for i in range(first, width, LANES):
            store(matrix, (j, i), scale * load(matrix, (j, i)))
    for j in range(size):
        for i in range(j):
            matrix[j, i] = matrix[i, j]
    return True


@lean_kernel
def solve_lower(factor: Floats, vector: Floats) -> float:
    """Replace v by inverse(L) v, and return its squared length: v' inverse(L L') v."""
    length = 0.0
    for i in range(len(factor)):
        solved = vector[i] / factor[i, i]
        vector[i] = solved
        length += solved**2
        rest, column = vector[i + 1 :], factor[i, i + 1 : len(factor)]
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
