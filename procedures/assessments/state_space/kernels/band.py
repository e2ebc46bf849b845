"""Factors, solutions and the inverse of a symmetric band matrix, in time linear in its rows."""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import lane_sum
from mse.core.kernels.lanes import Lanes, add_to, load, spread, store
from procedures.assessments.state_space.kernels.records import Band, as_unsigned


@lean_kernel
def factorise_band(band: Band) -> bool:
    """Replace H by D L', where H = L D L'. False unless H is positive definite."""
    cells, width, reach = band.cells, band.width, band.reach
    for row in range(len(band.inverse_pivots)):
        start = row * width
        if not 0 < cells[start] < math.inf:
            return False
        inverse = 1 / cells[start]
        band.inverse_pivots[row] = inverse
        for below in range(1, reach + 1):
            factor = -cells[as_unsigned(start + below)] * inverse
            for lane in range(0, reach - below + 1, LANES):
                change = factor * load(cells, (start + below + lane,))
                add_to(cells, (start + below * width + lane,), change)
    return True


@lean_kernel
def log_determinant(band: Band) -> float:
    total, product = 0.0, 1.0
    for inverse in band.inverse_pivots:
        product *= inverse
        if not 1e-100 < product < 1e100:
            total, product = total - math.log(product), 1.0
    return total - math.log(product)


@lean_kernel
def solve_forward(band: Band, vector: Floats) -> float:
    """Replace v by inverse(L) v, and return v' inverse(H) v."""
    for row in range(len(band.inverse_pivots), len(vector)):
        vector[row] = 0.0  # an earlier, failed solution may have left NaN in the padding
    length = 0.0
    for row in range(len(band.inverse_pivots)):
        scaled = vector[row] * band.inverse_pivots[row]
        length += scaled * vector[row]
        for lane in range(1, band.reach + 1, LANES):
            add_to(vector, (row + lane,), -scaled * load(band.cells, (row * band.width + lane,)))
    return length


@lean_kernel
def solve_backward(band: Band, vector: Floats) -> None:
    """Replace v by inverse(D L') v."""
    for row in range(len(band.inverse_pivots) - 1, -1, -1):
        known = spread(0.0)
        for lane in range(1, band.reach + 1, LANES):
            known += load(band.cells, (row * band.width + lane,)) * load(vector, (row + lane,))
        vector[row] = (vector[row] - lane_sum(known)) * band.inverse_pivots[row]


@lean_kernel
def solve_band(band: Band, vector: Floats) -> float:
    """Replace v by inverse(H) v, and return v' inverse(H) v."""
    length = solve_forward(band, vector)
    solve_backward(band, vector)
    return length


@lean_kernel
def invert_band(band: Band, halved: Floats) -> None:
    """S = inverse(H) within the band, from the last row up, by Takahashi's recursion:

    S(j, k) = [j = k] / D(j) - sum over i > j of L(i, j) S(i, k).

    `halved` gets S in the layout of the cells, with half its diagonal.
    """
    cells, inverse, width, reach = band.cells, band.inverse, band.width, band.reach
    down = 2 * width - 1
    for row in range(len(band.inverse_pivots) - 1, -1, -1):
        start, diagonal, scale = row * width, (2 * row + 1) * width, band.inverse_pivots[row]
        products = spread(0.0)
        for lane in range(1, reach + 1, 2 * LANES):
            near, far = spread(0.0), spread(0.0)
            for below in range(reach, 0, -1):
                factor, place = cells[as_unsigned(start + below)], diagonal + below * down + lane
                near -= factor * load(inverse, (place,))
                far -= factor * load(inverse, (place + LANES,))
            products += _kept(band, halved, row, lane, scale * near)
            if lane + LANES <= reach:
                products += _kept(band, halved, row, lane + LANES, scale * far)
        store(inverse, (diagonal + reach + 1,), 0.0)  # the last lanes ran past the band
        for below in range(1, reach + 1):
            inverse[as_unsigned(diagonal + below * down)] = halved[as_unsigned(start + below)]
        inverse[diagonal] = (1 - lane_sum(products)) * scale
        halved[start] = inverse[diagonal] / 2


@lean_kernel
def _kept(band: Band, halved: Floats, row: int, lane: int, values: Lanes) -> Lanes:
    """Store some of a row of S, and return its products with the factor's row."""
    store(band.inverse, ((2 * row + 1) * band.width + lane,), values)
    store(halved, (row * band.width + lane,), values)
    return values * load(band.cells, (row * band.width + lane,))
