"""Cholesky factors. LAPACK's raises inside Numba where a Newton search needs only a "no"."""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import kernel, lean_kernel
from mse.core.kernels.lanes import add_to, load, load_part, store, store_part


@lean_kernel
def factorise(matrix: Floats) -> bool:
    """Replace the lower triangle by its factor L, and the upper by L'. False if there is none.

    Rows are padded to whole lanes. Row j of L' is that of the matrix, less L'(k, j) x row k for
    each earlier k. Whole lanes spill into the lower triangle, so that is written last.
    """
    size, width = matrix.shape
    for i in range(size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]
    for j in range(size):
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
    size, length = len(factor), 0.0
    for first in range(0, size, LANES):
        _take_out_solved(factor, vector, first, (0, first))
        for i in range(first, min(first + LANES, size)):
            rest = vector[i]
            for k in range(first, i):
                rest -= factor[i, k] * vector[k]
            vector[i] = rest * (1 / factor[i, i])
            length += vector[i] ** 2
    return length


@lean_kernel
def solve_upper(factor: Floats, vector: Floats) -> None:
    """Replace v by inverse(L') v."""
    size, width = factor.shape
    for first in range(width - LANES, -1, -LANES):
        end = min(first + LANES, size)
        _take_out_solved(factor, vector, first, (end, size))
        for i in range(end - 1, first - 1, -1):
            rest = vector[i]
            for k in range(end - 1, i, -1):
                rest -= factor[i, k] * vector[k]
            vector[i] = rest * (1 / factor[i, i])


@lean_kernel
def _take_out_solved(factor: Floats, vector: Floats, first: int, solved: tuple[int, int]) -> None:
    """From the vector's lanes at `first`, subtract the part of a span of solved elements."""
    rest = load_part(vector, (first,))
    for k in range(solved[0], solved[1]):
        rest -= vector[k] * load(factor, (k, first))
    store_part(vector, (first,), rest)


@kernel
def fill_variances(factor: Floats, gradients: Floats, variances: Floats) -> None:
    """The delta method: g' inverse(H) g for each row g, given H's factor. It spoils the rows."""
    for row in range(len(gradients)):
        variances[row] = solve_lower(factor, gradients[row])
