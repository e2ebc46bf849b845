"""A quasi-Newton step within bounds, and the update of its curvature."""

import numpy as np

from mse.core.arrays import LANES, Flags, Floats
from mse.core.jit import inner_kernel
from procedures.assessments.shared.kernels.cholesky import factorise, solve_lower, solve_upper
from procedures.assessments.state_space.kernels.records import Limits

# In units of a parameter's stride. It keeps the step finite where the objective is flat.
_LEAST_RIDGE, _MOST_RIDGES = 1e-3, 40


@inner_kernel
def solve_free(
    curvature: Floats, limits: Limits, is_held: Flags, ridge: float, vector: Floats
) -> float:
    """Replace v by inverse(B + ridge) v over the parameters that are not held, and by 0 elsewhere.

    It returns v' inverse(B + ridge) v, or infinity if that matrix is indefinite.
    """
    count = len(vector)
    matrix = np.zeros((count, count + -count % LANES))
    for i in range(count):
        for j in range(i + 1):
            matrix[i, j] = 0.0 if is_held[i] or is_held[j] else curvature[i, j]
        matrix[i, i] += 1.0 if is_held[i] else (_LEAST_RIDGE + ridge) / limits.stride[i] ** 2
        vector[i] *= not is_held[i]
    if not factorise(matrix):
        return np.inf
    length = solve_lower(matrix, vector)
    solve_upper(matrix, vector)
    return length


@inner_kernel
def plan_step(
    curvature: Floats,
    limits: Limits,
    position: Floats,
    gradient: Floats,
    is_held: Flags,
    step: Floats,
) -> float:
    """Return the decrement g' inverse(B) g. A ridge shortens the step to each one's stride.

    A parameter at a bound is held there while its gradient, or its step, points outwards.
    """
    for i in range(len(step)):
        is_held[i] = _leaves(limits, position, i, -gradient[i])
    ridge, decrement = 0.0, -1.0
    for _ in range(_MOST_RIDGES + len(step)):
        for i in range(len(step)):
            step[i] = -gradient[i]
        length = solve_free(curvature, limits, is_held, ridge, step)
        decrement = length if decrement < 0 else decrement
        longest, has_held_more = 0.0, False
        for i in range(len(step) if length < np.inf else 0):
            longest = max(longest, abs(step[i]) / limits.stride[i])
            if _leaves(limits, position, i, step[i]):
                is_held[i] = has_held_more = True
        if length < np.inf and longest <= 1 and not has_held_more:
            break
        ridge = ridge if has_held_more else max(3 * ridge, 0.01)
    return decrement


@inner_kernel
def _leaves(limits: Limits, position: Floats, i: int, direction: float) -> bool:
    if direction < 0:
        return bool(position[i] <= limits.lower[i])
    return bool(direction > 0 and position[i] >= limits.upper[i])


@inner_kernel
def room_for(limits: Limits, position: Floats, step: Floats) -> float:
    """The share of the step that just passes the first bound, up to 1."""
    share = 1.0
    for i in range(len(step)):
        if step[i] != 0:
            bound = limits.upper[i] if step[i] > 0 else limits.lower[i]
            share = min(share, (bound - position[i]) / step[i] + 1e-3)
    return share


@inner_kernel
def update_curvature(curvature: Floats, step: Floats, change: Floats) -> None:
    """BFGS, with Powell's damping so that B stays positive definite. It spoils `change`.

    B += y y' / (s' y) - B s s' B / (s' B s), for a step s and a change y in the gradient.
    """
    count = len(step)
    pushed, expected, found = np.zeros(count), 0.0, 0.0
    for i in range(count):
        for j in range(count):
            pushed[i] += curvature[i, j] * step[j]
        expected += step[i] * pushed[i]
        found += step[i] * change[i]
    if not expected > 0:
        return
    if found < 0.2 * expected:
        kept = 0.8 * expected / (expected - found)
        for i in range(count):
            change[i] = kept * change[i] + (1 - kept) * pushed[i]
        found = 0.2 * expected
    for i in range(count):
        for j in range(count):
            curvature[i, j] += change[i] * change[j] / found - pushed[i] * pushed[j] / expected
