"""The joint objective f of states and data, and its minimum over the states."""

import math

from mse.core.arrays import LANES
from mse.core.jit import lean_kernel
from mse.core.kernels.lanes import load_part, store_part
from procedures.assessments.state_space.kernels.band import factorise_band, solve_band
from procedures.assessments.state_space.kernels.normal import fill_precisions
from procedures.assessments.state_space.kernels.records import Model, Workspace
from procedures.assessments.state_space.kernels.sweeps import (
    clear,
    copy_to,
    fill_slopes,
    fill_values,
    pull_back,
)

_MOST_STEPS, _MOST_HALVINGS = 60, 12
_LONGEST_STEP = 3.0
_ROUNDING = 1e-9


@lean_kernel
def joint_objective(model: Model, work: Workspace) -> float:
    """f = sum over blocks of (r' W r + log det(2 pi inverse(W))) / 2, plus the addends.

    It leaves W r as the adjoints of the residuals r.
    """
    point, pairs = work.point, model.sparsity.pairs
    fill_values(model.graph, point)
    total = fill_precisions(model.densities, point)
    clear(point.adjoints)
    for pair in range(len(pairs)):
        precision = point.curvatures[pairs[pair, 2]]
        point.adjoints[pairs[pair, 0]] += precision * point.values[pairs[pair, 1]]
    for node in model.densities.members:
        total += point.adjoints[node] * point.values[node] / 2
    for node in model.graph.addends:
        point.adjoints[node] = 1.0
        total += point.values[node]
    return total


@lean_kernel
def factorise_hessian(model: Model, work: Workspace, exactness: float) -> bool:
    """H = J' W J + sum over nodes of adjoint x second derivative x j j', with j a node's slopes.

    The second term is multiplied by `exactness`. Without it H is Gauss and Newton's, which is never
    indefinite.
    """
    point, cells, products = work.point, work.band.cells, model.sparsity.products
    first = len(model.densities.correlations)
    for node in range(0, len(point.values), LANES):
        bend = load_part(point.adjoints, (node,)) * load_part(point.second, (node,))
        store_part(point.curvatures, (first + node,), exactness * bend)
    clear(cells)
    for entry in range(len(products)):
        slopes = point.slopes[products[entry, 2]] * point.slopes[products[entry, 3]]
        cells[products[entry, 0]] += point.curvatures[products[entry, 1]] * slopes
    return factorise_band(work.band)


@lean_kernel
def settle_states(model: Model, work: Workspace, tolerance: float, has_factor: bool) -> float:
    """Newton's method, until its decrement g' inverse(H) g is within the tolerance.

    It returns f, or NaN if it fails. It leaves the exact H factorised, and the step that remains.
    With `has_factor`, the first step takes the H of an earlier point, which is cheaper.
    """
    point, scratch = work.point, work.scratch
    value, is_exact = joint_objective(model, work), False
    for attempt in range(_MOST_STEPS):
        if not math.isfinite(value):
            break
        clear(scratch.pulled)
        pull_back(model.graph, point, point.adjoints, scratch.pulled)
        is_fresh = attempt > 0 or not has_factor
        if is_fresh:
            fill_slopes(model.graph, model.sparsity, point)
            for form in range(2):
                is_exact = form == 0
                if factorise_hessian(model, work, 1.0 - form):
                    break
            else:
                break
        for state, node in enumerate(model.graph.states):
            scratch.step[state] = -scratch.pulled[node]
        decrement = solve_band(work.band, scratch.step)
        if is_exact and decrement <= tolerance:
            return value
        value = _descend(model, work, value, decrement, is_fresh)
    return math.nan


@lean_kernel
def _descend(model: Model, work: Workspace, value: float, decrement: float, insists: bool) -> float:
    """Halve the step until f falls. If it does not, the result is NaN, or else there is no step."""
    states, step, kept = work.point.states, work.scratch.step, work.scratch.kept_states
    copy_to(kept, states)
    longest = _LONGEST_STEP
    for state in range(len(states)):
        longest = max(longest, abs(step[state]))
    length = _LONGEST_STEP / longest
    for _ in range(_MOST_HALVINGS):
        for state in range(len(states)):
            states[state] = kept[state] + length * step[state]
        found = joint_objective(model, work)
        if length == 0 or found <= value - 1e-4 * length * decrement + _ROUNDING:
            return found
        length = length / 2 if insists else 0.0
    return math.nan
