"""The average information (Gilmour et al. 1995), which stands in for the parameters' Hessian."""

import math

import numpy as np

from mse.core.arrays import LANES, Floats
from mse.core.jit import inner_kernel, lean_kernel
from mse.core.kernels.lane_functions import lane_sum
from mse.core.kernels.lanes import load, spread
from procedures.assessments.state_space.kernels.band import solve_forward
from procedures.assessments.state_space.kernels.joint import factorise_hessian, joint_objective
from procedures.assessments.state_space.kernels.records import Limits, Model, Workspace
from procedures.assessments.state_space.kernels.sweeps import clear, pull_back, push_forward


@inner_kernel
def fill_information(model: Model, work: Workspace, information: Floats) -> None:
    """Q' (W - W J inverse(H) J' W) Q, where Q has each parameter's working residuals.

    H is Gauss and Newton's here, so that the result is never indefinite.
    """
    graph, members, scratch = model.graph, model.densities.members, work.scratch
    count, size = len(graph.parameters), len(members)
    factorise_hessian(model, work, np.float64(0))
    columns = size + len(graph.states)
    left = np.zeros((count, columns + -columns % (2 * LANES)))
    right = np.zeros(left.shape)
    for parameter in range(count):
        _working_residuals(model, work, parameter)
        for member, node in enumerate(members):
            left[parameter, member] = scratch.tangents[node]
            right[parameter, member] = scratch.seeds[node]
        clear(scratch.pulled)
        pull_back(graph, work.point, scratch.seeds, scratch.pulled)
        for state, node in enumerate(graph.states):
            scratch.solved[state] = scratch.pulled[node]
        solve_forward(work.band, scratch.solved)
        for state in range(len(graph.states)):
            left[parameter, size + state] = scratch.solved[state]
            right[parameter, size + state] = (
                -scratch.solved[state] * work.band.inverse_pivots[state]
            )
        for other in range(parameter + 1):
            even, odd = spread(0.0), spread(0.0)
            for first in range(0, left.shape[1], 2 * LANES):
                even += load(left, (parameter, first)) * load(right, (other, first))
                odd += load(left, (parameter, first + LANES)) * load(right, (other, first + LANES))
            information[parameter, other] = information[other, parameter] = lane_sum(even + odd)


@lean_kernel
def start_levels(model: Model, work: Workspace, limits: Limits) -> None:
    """Move each level, such as a catchability, by the weighted mean of the residuals it shifts."""
    point, scratch = work.point, work.scratch
    joint_objective(model, work)
    for parameter in range(len(limits.is_level)):
        if limits.is_level[parameter]:
            _working_residuals(model, work, parameter)
            pull = weight = 0.0
            for node in model.densities.members:
                pull += scratch.seeds[node] * point.values[node]
                weight += scratch.seeds[node] * scratch.tangents[node]
            if weight > 0:
                point.parameters[parameter] -= pull / weight


@lean_kernel
def _working_residuals(model: Model, work: Workspace, parameter: int) -> None:
    """q = dr - d(covariance) W r / sqrt(2) is left in the tangents, and W q in the seeds."""
    point, scratch, densities, pairs = (
        work.point,
        work.scratch,
        model.densities,
        model.sparsity.pairs,
    )
    values, tangents, change = point.values, scratch.tangents, scratch.matrices
    for vector in (scratch.input_tangents, tangents, scratch.seeds):
        clear(vector)
    scratch.input_tangents[model.graph.parameters[parameter]] = 1.0
    push_forward(model.graph, point, scratch)
    for family in range(len(densities.families)):
        row = densities.families
        size, first_cell, first_sd, first = (
            row[family, 0],
            row[family, 2],
            row[family, 3],
            row[family, 4],
        )
        has_changed = False
        for i in range(size):
            for j in range(size):
                one, other = densities.log_sds[first_sd + i], densities.log_sds[first_sd + j]
                cell = tangents[one] + tangents[other]
                if i != j:
                    correlation = densities.correlations[first_cell + i * size + j]
                    cell = cell * values[correlation] + tangents[correlation]
                if cell != 0:
                    has_changed = True
                    cell *= math.exp(values[one] + values[other]) / math.sqrt(2)
                change[i * size + j] = cell
        for block in range(first, first + size * row[family, 1] * has_changed, size):
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += change[i * size + j] * point.adjoints[densities.members[block + j]]
                tangents[densities.members[block + i]] -= total
    for pair in range(len(pairs)):
        scratch.seeds[pairs[pair, 0]] += point.curvatures[pairs[pair, 2]] * tangents[pairs[pair, 1]]
