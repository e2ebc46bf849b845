"""Limits on parameters, as a steep penalty on any excess."""

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import add_entry
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives

# Passing a limit by 0.01 costs as much as a residual of one sd.
_PRECISION = 1e4


@lean_kernel
def excess(limits: Floats, position: Floats) -> float:
    """1e4 x the sum of (distance beyond a limit)^2 / 2."""
    value = 0.0
    for i in range(len(position)):
        value += _PRECISION * _beyond(limits, position, i) ** 2 / 2
    return value


@lean_kernel
def add_excess(limits: Floats, position: Floats, into: Derivatives) -> None:
    for i in range(len(position)):
        distance = _beyond(limits, position, i)
        if distance != 0:
            into.gradient[i] += _PRECISION * distance
            add_entry(into.hessian, i, i, _PRECISION)


@lean_kernel
def _beyond(limits: Floats, position: Floats, i: int) -> float:
    return float(max(position[i] - limits[1, i], 0.0) + min(position[i] - limits[0, i], 0.0))
