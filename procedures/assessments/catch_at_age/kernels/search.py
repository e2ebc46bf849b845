"""Fisher scoring while the optimum is far, then Newton's method.

Near the optimum a Hessian costs several gradients, so each is reused for some BFGS steps.
"""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel, lean_kernel
from procedures.assessments.catch_at_age.kernels.derivatives import (
    Point,
    differentiate,
    evaluate,
    point_at,
)
from procedures.assessments.catch_at_age.kernels.hessian import empty_tangents
from procedures.assessments.catch_at_age.kernels.records import (
    Design,
    Extras,
    Samples,
    Sensitivities,
    State,
)
from procedures.assessments.shared.kernels.cholesky import (
    factorise,
    solve_lower,
    solve_upper,
)

GRADIENT_TOLERANCE = 1e-4
# Of the Newton decrement, the squared distance to the optimum in standard errors.
DECREMENT_TOLERANCE = 1e-4
NEAR = 20.0
LONGEST_STEP = 3.0
MOST_REUSES = 8
# A reused Hessian is replaced once a step leaves more than this share of the decrement.
POOR_PROGRESS = 0.5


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
    moves, turns = np.empty((MOST_REUSES, size)), np.empty((MOST_REUSES, size))
    no_hessian, reuses, decrement = np.empty((0, 0)), -1, np.inf
    while iteration < max_iterations and np.isfinite(value):
        if reuses >= 0:
            differentiate(point, design, samples, extras, exact, tangents, gradient, no_hessian)
            before, reuses = decrement, reuses + 1
            decrement = _bfgs_step(hessian, moves[:reuses], turns[:reuses], gradient, step)
            if _steepest(gradient) < tolerance or not 0 < decrement < POOR_PROGRESS * before:
                reuses = -1
        if reuses < 0:
            iteration += 1
            differentiate(point, design, samples, extras, exact, tangents, gradient, hessian)
            if not factorise(hessian):
                if exact == 0:
                    break
                exact = 0.0
                continue
            decrement = _bfgs_step(hessian, moves[:0], turns[:0], gradient, step)
            steepest = _steepest(gradient)
            converged = exact == 1 and steepest < tolerance and decrement < DECREMENT_TOLERANCE
            if converged:
                break
        exact = 1.0 if decrement < NEAR else 0.0
        reuses = max(reuses, 0) if exact and reuses < MOST_REUSES else -1
        row = max(reuses, 0)
        value = _line_search(point, step, gradient, value, design, samples, extras, moves[row])
        for i in range(size):
            turns[row, i] = -gradient[i]
    of = Sensitivities(tangents.d_log_numbers, tangents.d_z, tangents.d_feedback)
    return Optimum(converged, iteration, value, steepest, point[0], point[1], point[2], hessian, of)


@lean_kernel
def _steepest(gradient: Floats) -> float:
    steepest = 0.0
    for slope in gradient:
        steepest = max(steepest, abs(slope))
    return steepest


@inner_kernel
def _bfgs_step(
    factor: Floats, moves: Floats, turns: Floats, gradient: Floats, step: Floats
) -> float:
    """Fill `step` by the two-loop recursion (Nocedal 1980), and return the decrement.

    `turns` are the changes in the gradient. The last comes in as minus the gradient before.
    """
    count, size = moves.shape
    shares, curvatures = np.empty(count), np.empty(count)
    for i in range(size):
        step[i] = -gradient[i]
        if count:
            turns[count - 1, i] += gradient[i]
    for k in range(count - 1, -1, -1):
        curvatures[k] = _dot(moves[k], turns[k])
        shares[k] = _dot(moves[k], step) / curvatures[k]
        for i in range(size):
            step[i] -= shares[k] * turns[k, i]
    solve_lower(factor, step)
    solve_upper(factor, step)
    for k in range(count):
        rest = shares[k] - _dot(turns[k], step) / curvatures[k]
        for i in range(size):
            step[i] += rest * moves[k, i]
    return -_dot(gradient, step)


@lean_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@inner_kernel
def _line_search(
    point: Point,
    step: Floats,
    gradient: Floats,
    value: float,
    design: Design,
    samples: Samples,
    extras: Extras | None,
    moved: Floats,
) -> float:
    """Move the point lower and return its value, or NaN if there is no lower."""
    rounding = 1e-12 * abs(value) + 1e-8
    length, start = 1.0, point.position.copy()
    for _ in range(40):
        # Capping each parameter alone keeps one that no sample informs from holding back the rest.
        expected = 0.0
        for i in range(len(step)):
            moved[i] = min(max(length * step[i], -LONGEST_STEP), LONGEST_STEP)
            point.position[i] = start[i] + moved[i]
            expected += gradient[i] * moved[i]
        if expected <= 0:
            lower, _ = evaluate(point, design, samples, extras)
            if lower <= value + 1e-4 * expected + rounding:
                return lower
        length /= 2
    return np.nan
