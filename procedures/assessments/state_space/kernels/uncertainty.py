"""The objective around the optimum, the states' variances, and draws of them."""

import math

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import kernel
from procedures.assessments.state_space.kernels.band import solve_backward
from procedures.assessments.state_space.kernels.joint import settle_states
from procedures.assessments.state_space.kernels.marginal import (
    marginal_objective,
    move_to,
    node_sensitivity,
)
from procedures.assessments.state_space.kernels.records import (
    Limits,
    Model,
    Optima,
    Sparsity,
    Workspace,
    as_signed,
)
from procedures.assessments.state_space.kernels.steps import solve_free
from procedures.assessments.state_space.kernels.sweeps import clear, copy_to, fill_values

# Differences of the gradient need states that are far more exact than their own change.
_TOLERANCE = 1e-15
_SETTLED = 1e-4


@kernel
def evaluate_at(
    model: Model,
    work: Workspace,
    states: Floats,
    positions: Floats,
    gradients: Floats,
    objectives: Floats,
    values: Floats,
) -> None:
    """The marginal objective, its gradient and every node, at each row of `positions` in turn.

    The states of each start from those of the row before. The last H is left factorised.
    """
    copy_to(work.point.states, states)
    for row in range(len(positions)):
        copy_to(work.point.parameters, positions[row])
        has_factor = row > 0 and math.isfinite(objectives[row - 1])
        tolerance = np.float64(_TOLERANCE)
        objectives[row] = marginal_objective(model, work, gradients[row], tolerance, has_factor)
        copy_to(values[row], work.point.values)


@kernel
def fill_state_variances(
    sparsity: Sparsity, work: Workspace, nodes: Integers, weights: Floats, variances: Floats
) -> None:
    """g' inverse(H) g, where g is the slope of each row's weighted sum of nodes.

    The states of one row must lie within the band of each other.
    """
    point, band, slope = work.point, work.band, work.scratch.solved
    clear(slope)
    for row in range(len(nodes)):
        first, end = len(slope), 0
        for term in range(nodes.shape[1]):
            node, weight = nodes[row, term], weights[row, term]
            for each in range(sparsity.first_slopes[node], sparsity.first_slopes[node + 1]):
                if weight != 0:
                    state = as_signed(sparsity.slope_states[each])
                    slope[state] += weight * point.first[node] * point.slopes[each]
                    first, end = min(first, state), max(end, state + 1)
        for i in range(first, end):
            for j in range(first, end):
                variances[row] += (
                    slope[i] * slope[j] * band.inverse[(2 * i + 1) * band.width + j - i]
                )
        for i in range(first, end):
            slope[i] = 0.0


@kernel
def fill_covariances(
    model: Model,
    work: Workspace,
    limits: Limits,
    constants: Floats,
    optima: Optima,
    states: Integers,
    covariances: Floats,
) -> None:
    """Of these states, in each replicate that has converged: inverse(H) + S inverse(B) S'.

    S is their slope with respect to the parameters, and B the search's own curvature. A replicate
    whose H cannot be factorised gets NaN.
    """
    count = optima.parameters.shape[1]
    slopes, solved = np.zeros((len(states), count)), np.zeros(count)
    is_held = np.zeros(count, np.bool_)
    for member in range(len(constants)):
        if not optima.converged[member]:
            continue
        position, covariance = optima.parameters[member], covariances[member]
        copy_to(work.point.constants, constants[member])
        move_to(work, position, optima.states[member])
        if not math.isfinite(settle_states(model, work, np.float64(_SETTLED), False)):
            covariance[0, 0] = math.nan
            continue
        for i in range(count):
            is_held[i] = position[i] <= limits.lower[i] or position[i] >= limits.upper[i]
        for row in range(len(states)):
            node_sensitivity(model, work, as_signed(model.graph.states[states[row]]), slopes[row])
            copy_to(solved, slopes[row])
            solve_free(optima.curvature[member], limits, is_held, np.float64(0), solved)
            for column in range(row + 1):
                # `node_sensitivity` has left minus this state's column of inverse(H).
                total = -work.scratch.solved[states[column]]
                for i in range(count):
                    total += slopes[column, i] * solved[i]
                covariance[row, column] = covariance[column, row] = total


@kernel
def fill_draws(
    model: Model,
    work: Workspace,
    positions: Floats,
    centres: Floats,
    normals: Floats,
    values: Floats,
) -> None:
    """Every node, at states = centre + inverse(L') normals / sqrt(D), where H = L D L'."""
    shift = work.scratch.solved
    for row in range(len(positions)):
        for state in range(normals.shape[1]):
            shift[state] = normals[row, state] / math.sqrt(work.band.inverse_pivots[state])
        solve_backward(work.band, shift)
        for state in range(normals.shape[1]):
            shift[state] += centres[row, state]
        move_to(work, positions[row], shift)
        fill_values(model.graph, work.point)
        copy_to(values[row], work.point.values)
