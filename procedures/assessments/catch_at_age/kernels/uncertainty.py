"""The delta method."""

import numpy as np

from mse.arrays import Floats
from mse.kernels.jit import kernel
from procedures.assessments.catch_at_age.kernels.cholesky import solve_lower


@kernel
def variances(factor: Floats, gradients: Floats) -> Floats:
    """g' inverse(H) g for each row g, given the Cholesky factor of the Hessian H."""
    result = np.empty(len(gradients))
    for row in range(len(gradients)):
        result[row] = solve_lower(factor, gradients[row, : len(factor)].copy())
    return result
