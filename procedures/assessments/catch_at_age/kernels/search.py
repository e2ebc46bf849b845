"""Newton's method, with Fisher scoring while the optimum is far."""

from typing import NamedTuple

import numpy as np

from mse.arrays import Floats
from mse.kernels.jit import kernel
from procedures.assessments.catch_at_age.arrays import Design, Samples, Sensitivities, State
from procedures.assessments.catch_at_age.kernels.cholesky import (
    factorise,
    solve_lower,
    solve_upper,
)
from procedures.assessments.catch_at_age.kernels.hessian import empty_tangents, fill_hessian
from procedures.assessments.catch_at_age.kernels.likelihood import score_and_curvature
from procedures.assessments.catch_at_age.kernels.objective import evaluate, fill_gradient
from procedures.assessments.catch_at_age.kernels.population import empty_state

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
    parameters: Floats
    state: State
    factor: Floats
    """The Cholesky factor of the exact Hessian, if converged."""
    sensitivities: Sensitivities


@kernel
def minimise(
    start: Floats, design: Design, samples: Samples, max_iterations: int, is_refit: bool
) -> Optimum:
    """Converged means a small gradient and step, and a positive definite exact Hessian.

    A refit starts near its optimum, and goes closer, because its Hessian will be compared.
    """
    size = len(start)
    parameters, trial = start.copy(), start.copy()
    gradient, step = np.empty(size), np.empty(size)
    hessian, score = np.zeros((size, size)), np.empty(samples.offset.shape)
    state, tangents = empty_state(samples), empty_tangents(design)
    value = evaluate(parameters, design, samples, state)
    converged, exact, iteration, steepest = False, 1.0 if is_refit else 0.0, 0, np.inf
    tolerance = GRADIENT_TOLERANCE / 100 if is_refit else GRADIENT_TOLERANCE
    while iteration < max_iterations and np.isfinite(value):
        iteration += 1
        curvature = score_and_curvature(samples, state.predicted, exact, score)
        adjoint = fill_gradient(parameters, design, samples, state, score, gradient)
        fill_hessian(design, samples, state, adjoint, curvature, exact, tangents, hessian)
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
        value = _line_search(parameters, step, gradient, value, trial, design, samples, state)
        parameters, trial = trial, parameters
        exact = 1.0 if decrement < NEAR else 0.0
    of = Sensitivities(tangents.d_log_numbers, tangents.d_z, tangents.d_feedback)
    return Optimum(converged, iteration, value, steepest, parameters, state, hessian, of)


@kernel
def _line_search(
    parameters: Floats,
    step: Floats,
    gradient: Floats,
    value: float,
    trial: Floats,
    design: Design,
    samples: Samples,
    state: State,
) -> float:
    """Move `trial` and `state` to a lower point and return its value, or NaN if there is none."""
    rounding = 1e-12 * abs(value) + 1e-8
    length = 1.0
    for _ in range(40):
        # Capping each parameter alone keeps one that no sample informs from holding back the rest.
        expected = 0.0
        for i in range(len(step)):
            move = min(max(length * step[i], -LONGEST_STEP), LONGEST_STEP)
            trial[i] = parameters[i] + move
            expected += gradient[i] * move
        if expected <= 0:
            lower = evaluate(trial, design, samples, state)
            if lower <= value + 1e-4 * expected + rounding:
                return lower
        length /= 2
    return np.nan
