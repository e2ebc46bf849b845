"""The search for the parameters that minimise the marginal objective."""

import math

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.state_space.kernels.information import fill_information, start_levels
from procedures.assessments.state_space.kernels.marginal import (
    marginal_objective,
    move_to,
    node_sensitivity,
)
from procedures.assessments.state_space.kernels.records import Limits, Model, Optima, Workspace
from procedures.assessments.state_space.kernels.steps import (
    plan_step,
    room_for,
    solve_free,
    update_curvature,
)
from procedures.assessments.state_space.kernels.sweeps import copy_to, fill_values

TOLERANCE = 1e-6
"""Of g' inverse(B) g. The parameters are then within about 0.001 standard errors of the optimum."""
_LARGE_GAIN = 1.0
"""After a larger fall in the objective, the average information is better than an update."""
_INNER_SHARE, _LOOSEST_INNER, _TIGHTEST_INNER = 1e-3, 1e-2, 1e-10
_MOST_HALVINGS = 8


@kernel
def minimise(
    model: Model,
    work: Workspace,
    limits: Limits,
    constants: Floats,
    optima: Optima,
    watched: int,
    most_iterations: int,
) -> None:
    """For each replicate that has not yet converged. `constants` is by replicate and node."""
    for member in range(len(constants)):
        if optima.converged[member]:
            continue
        position, states = optima.parameters[member], optima.states[member]
        copy_to(work.point.constants, constants[member])
        if optima.is_cold[member]:
            move_to(work, position, states)
            start_levels(model, work, limits)
            copy_to(position, work.point.parameters)
        is_held, slopes = np.zeros(len(position), np.bool_), np.zeros(len(position))
        if _search(model, work, limits, optima, member, is_held, most_iterations):
            variance = node_sensitivity(model, work, watched, slopes)
            variance += solve_free(optima.curvature[member], limits, is_held, np.float64(0), slopes)
            optima.converged[member], optima.watched_variance[member] = True, variance
        move_to(work, position, states)
        fill_values(model.graph, work.point)
        copy_to(optima.values[member], work.point.values)


@inner_kernel
def _search(
    model: Model,
    work: Workspace,
    limits: Limits,
    optima: Optima,
    member: int,
    is_held: Flags,
    most_iterations: int,
) -> bool:
    """Where a step fails, the search starts afresh from there. Two failures in a row end it."""
    position, states = optima.parameters[member], optima.states[member]
    curvature, count = optima.curvature[member], len(position)
    gradient, change, step = np.zeros(count), np.zeros(count), np.zeros(count)
    value, decrement = np.inf, np.inf
    has_curvature, has_failed = optima.has_curvature[member], False
    for _ in range(most_iterations):
        optima.iterations[member] += 1
        is_first = value == np.inf
        tolerance = min(_INNER_SHARE * decrement, _LOOSEST_INNER / (100 if is_first else 1))
        if has_failed:
            tolerance = _TIGHTEST_INNER
        found = _try_step(
            model, work, limits, position, states, step, gradient, change, value, tolerance
        )
        if math.isnan(found):
            if has_failed or is_first:
                return False
            value, has_curvature, has_failed = np.inf, False, True
            continue
        for i in range(count):
            step[i] = work.point.parameters[i] - position[i]
            gradient[i], change[i] = change[i], change[i] - gradient[i]
        copy_to(position, work.point.parameters)
        copy_to(states, work.point.states)
        if not has_curvature or (not is_first and value - found > _LARGE_GAIN):
            fill_information(model, work, curvature)
        elif not is_first:
            update_curvature(curvature, step, change)
        value, has_curvature, has_failed = found, True, has_failed and is_first
        optima.objective[member] = value
        decrement = plan_step(curvature, limits, position, gradient, is_held, step)
        if decrement < TOLERANCE:
            return True
    return False


@inner_kernel
def _try_step(
    model: Model,
    work: Workspace,
    limits: Limits,
    position: Floats,
    states: Floats,
    step: Floats,
    gradient: Floats,
    new_gradient: Floats,
    value: float,
    tolerance: float,
) -> float:
    """Shorten the step until the objective falls, and return that, or NaN.

    With no value to beat, it stays where it is.
    """
    has_factor = value < np.inf
    length = room_for(limits, position, step) if has_factor else 0.0
    trial = work.point.parameters
    for _ in range(_MOST_HALVINGS if has_factor else 1):
        copy_to(work.point.states, states)
        expected = 0.0
        for i in range(len(trial)):
            moved = position[i] + length * step[i] if length else position[i]
            trial[i] = min(max(moved, limits.lower[i]), limits.upper[i])
            expected += gradient[i] * (trial[i] - position[i])
        found = marginal_objective(model, work, new_gradient, tolerance, has_factor)
        if found <= value + 1e-4 * expected:
            return found
        has_factor = math.isfinite(found)
        # The minimum of the parabola through both values and the first slope.
        share = -expected / (2 * (found - value - expected)) if has_factor else 0.25
        length *= min(max(share, 0.1), 0.5)
    return math.nan
