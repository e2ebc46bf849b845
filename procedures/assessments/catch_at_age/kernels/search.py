"""Newton's method, with Fisher scoring while the optimum is far."""

from typing import NamedTuple

import numpy as np

from mse.arrays import Floats
from mse.kernels.jit import kernel
from procedures.assessments.catch_at_age.arrays import Design, Extras, Samples, Sensitivities, State
from procedures.assessments.catch_at_age.kernels.cholesky import (
    factorise,
    solve_lower,
    solve_upper,
)
from procedures.assessments.catch_at_age.kernels.derivatives import (
    Point,
    differentiate,
    evaluate,
    point_at,
)
from procedures.assessments.catch_at_age.kernels.hessian import empty_tangents

GRADIENT_TOLERANCE = 1e-4
# Of the Newton decrement, the squared distance to the optimum in standard errors.
DECREMENT_TOLERANCE = 1e-4
NEAR = 20.0
LONGEST_STEP = 3.0


class Optimum(NamedTuple):
    converged: bool
    iterations: int
    objective: float
    max_gradient: float
    position: Floats
    parameters: Floats
    state: State
    factor: Floats
    """The Cholesky factor of the exact Hessian, if converged."""
    sensitivities: Sensitivities


@kernel
def minimise(
    start: Floats,
    design: Design,
    samples: Samples,
    extras: Extras | None,
    max_iterations: int,
    is_refit: bool,
) -> Optimum:
    """Converged means a small gradient and step, and a positive definite exact Hessian.

    A refit starts near its optimum, and goes closer, because its Hessian will be compared.
    """
    size = len(start)
    point, gradient, step = point_at(start, samples), np.empty(size), np.empty(size)
    hessian, tangents = np.zeros((size, size)), empty_tangents(design, design.width[-1])
    value, _ = evaluate(point, design, samples, extras)
    converged, exact, iteration, steepest = False, 1.0 if is_refit else 0.0, 0, np.inf
    tolerance = GRADIENT_TOLERANCE / 100 if is_refit else GRADIENT_TOLERANCE
    while iteration < max_iterations and np.isfinite(value):
        iteration += 1
        differentiate(point, design, samples, extras, exact, tangents, gradient, hessian)
        if not factorise(hessian):
            if exact == 0:
                break
            exact = 0.0
            continue
        steepest = 0.0
        for i in range(size):
            step[i] = -gradient[i]
            steepest = max(steepest, abs(gradient[i]))
        decrement = solve_lower(hessian, step)
        converged = exact == 1 and steepest < tolerance and decrement < DECREMENT_TOLERANCE
        if converged:
            break
        solve_upper(hessian, step)
        value = _line_search(point, step, gradient, value, design, samples, extras)
        exact = 1.0 if decrement < NEAR else 0.0
    of = Sensitivities(tangents.d_log_numbers, tangents.d_z, tangents.d_feedback)
    return Optimum(converged, iteration, value, steepest, point[0], point[1], point[2], hessian, of)


@kernel
def _line_search(
    point: Point,
    step: Floats,
    gradient: Floats,
    value: float,
    design: Design,
    samples: Samples,
    extras: Extras | None,
) -> float:
    """Move the point lower and return its value, or NaN if there is no lower."""
    rounding = 1e-12 * abs(value) + 1e-8
    length, start = 1.0, point.position.copy()
    for _ in range(40):
        # Capping each parameter alone keeps one that no sample informs from holding back the rest.
        expected = 0.0
        for i in range(len(step)):
            move = min(max(length * step[i], -LONGEST_STEP), LONGEST_STEP)
            point.position[i] = start[i] + move
            expected += gradient[i] * move
        if expected <= 0:
            lower, _ = evaluate(point, design, samples, extras)
            if lower <= value + 1e-4 * expected + rounding:
                return lower
        length /= 2
    return np.nan
