"""The normal densities of the residuals, whose sds and correlations are nodes too."""

import math

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.state_space.kernels.records import Densities, Point, Scratch

_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


@lean_kernel
def covariance(densities: Densities, values: Floats, family: int, i: int, j: int) -> float:
    """sd(i) sd(j) correlation(i, j)."""
    row = densities.families
    size, first_cell, first_sd = row[family, 0], row[family, 2], row[family, 3]
    log_sds = values[densities.log_sds[first_sd + i]] + values[densities.log_sds[first_sd + j]]
    correlation = 1.0 if i == j else values[densities.correlations[first_cell + i * size + j]]
    return math.exp(log_sds) * float(correlation)


@lean_kernel
def fill_precisions(densities: Densities, point: Point) -> float:
    """Invert each covariance matrix, and return the sum over blocks of log det(2 pi it) / 2."""
    total, cells = 0.0, point.curvatures
    for family in range(len(densities.families)):
        size, count = densities.families[family, 0], densities.families[family, 1]
        first = densities.families[family, 2]
        for i in range(size):
            for j in range(i + 1):
                value = covariance(densities, point.values, family, i, j)
                cells[first + i * size + j] = cells[first + j * size + i] = value
        # Gauss-Jordan elimination in place, which needs no pivoting for such a matrix.
        for k in range(size):
            pivot = cells[first + k * size + k]
            if not pivot > 0:
                return math.nan
            total += count * (math.log(pivot) / 2 + _HALF_LOG_TWO_PI)
            cells[first + k * size + k] = 1.0
            for j in range(size):
                cells[first + k * size + j] /= pivot
            for i in range(size):
                if i != k:
                    factor, cells[first + i * size + k] = cells[first + i * size + k], 0.0
                    for j in range(size):
                        cells[first + i * size + j] -= factor * cells[first + k * size + j]
    return total


@lean_kernel
def seed_covariances(densities: Densities, point: Point, scratch: Scratch, share: float) -> None:
    """From derivatives A with respect to each precision W, to those of its sds and correlations.

    That with respect to the covariance is share x blocks x W / 2 - W A W, where the first term is
    of the log determinants.
    """
    cells, adjoints, product = point.curvatures, scratch.curvature_adjoints, scratch.matrices
    for family in range(len(densities.families)):
        size, count = densities.families[family, 0], densities.families[family, 1]
        first, first_sd = densities.families[family, 2], densities.families[family, 3]
        for i in range(size):
            for j in range(size):
                total = 0.0
                for k in range(size):
                    total += adjoints[first + i * size + k] * cells[first + k * size + j]
                product[i * size + j] = total
        for i in range(size):
            for j in range(size):
                total = share * count * cells[first + i * size + j] / 2
                for k in range(size):
                    total -= cells[first + i * size + k] * product[k * size + j]
                one, other = densities.log_sds[first_sd + i], densities.log_sds[first_sd + j]
                total *= math.exp(point.values[one] + point.values[other])
                if i != j:
                    correlation = densities.correlations[first + i * size + j]
                    scratch.seeds[correlation] += total
                    total *= point.values[correlation]
                scratch.seeds[one] += total
                scratch.seeds[other] += total
