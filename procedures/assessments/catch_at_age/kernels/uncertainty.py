"""The delta method."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel
from procedures.assessments.shared.kernels.cholesky import solve_lower


@kernel
def variances(factor: Floats, gradients: Floats) -> Floats:
    """g' inverse(H) g for each row g, given the Cholesky factor of the Hessian H."""
    result = np.empty(len(gradients))
    for row in range(len(gradients)):
        result[row] = solve_lower(factor, gradients[row, : len(factor)].copy())
    return result


@kernel
def log_sum_gradients(
    parts: Floats, f_before: Floats, d_log_numbers: Floats, d_z: Floats, first_year: int
) -> Floats:
    """Of the log of each year's sum of `parts`, which are numbers x exp(-f_before F) x a weight."""
    years, ages = parts.shape
    gradients = np.zeros((years - first_year, d_z.shape[2]))
    for year in range(first_year, years):
        total = 0.0
        for age in range(ages):
            total += parts[year, age]
        for age in range(ages):
            share, before = parts[year, age] / total, f_before[year, age]
            for j in range(d_z.shape[2]):
                change = d_log_numbers[year, age, j] - before * d_z[year, age, j]
                gradients[year - first_year, j] += share * change
    return gradients
