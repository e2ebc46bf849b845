"""Limits on parameters, as a steep penalty on any excess."""

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.couplings import add_entry

# Passing a limit by 0.01 costs as much as a residual of one sd.
_PRECISION = 1e4


@inner_kernel
def limit_penalty(limits: Floats, position: Floats, gradient: Floats, hessian: Floats) -> float:
    """Precision x excess^2 / 2. It adds its derivatives to the arrays that are not empty."""
    value = 0.0
    for i in range(len(position)):
        excess = max(position[i] - limits[1, i], 0.0) + min(position[i] - limits[0, i], 0.0)
        if excess != 0:
            value += _PRECISION * excess**2 / 2
            if len(gradient):
                gradient[i] += _PRECISION * excess
                add_entry(hessian, i, i, _PRECISION)
    return value
