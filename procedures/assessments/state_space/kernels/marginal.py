"""Laplace's approximation to the marginal objective, and its exact gradient.

    L = f + log det(H) / 2 - states x log(2 pi) / 2,   at the states u that minimise f.

With v the derivative of log det(H) / 2 with respect to u, and H w = v,

    dL / d parameter = the partial derivatives of both terms - w' d2f / (du d parameter).
"""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lanes import add_to_part, load_part, store_part
from procedures.assessments.state_space.kernels.band import (
    invert_band,
    log_determinant,
    solve_band,
)
from procedures.assessments.state_space.kernels.joint import settle_states
from procedures.assessments.state_space.kernels.normal import seed_covariances
from procedures.assessments.state_space.kernels.records import Model, Scratch, Workspace
from procedures.assessments.state_space.kernels.sweeps import (
    clear,
    copy_to,
    pull_back,
    push_forward,
)

_HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


@lean_kernel
def marginal_objective(
    model: Model, work: Workspace, gradient: Floats, tolerance: float, has_factor: bool
) -> float:
    """L, or NaN. It and the gradient allow, to first order, for the states' remaining step."""
    value = settle_states(model, work, tolerance, has_factor)
    if not math.isfinite(value):
        return math.nan
    graph, scratch = model.graph, work.scratch
    value += log_determinant(work.band) / 2 - len(graph.states) * _HALF_LOG_TWO_PI
    for parameter, node in enumerate(graph.parameters):
        gradient[parameter] = work.point.adjoints[node]
    _seed_log_determinant(model, work)
    differentiate_twice(model, work, 0.0)
    for parameter, node in enumerate(graph.parameters):
        gradient[parameter] += scratch.pulled[node]
    for state, node in enumerate(graph.states):
        scratch.solved[state] = scratch.pulled[node]
        value += (scratch.pulled[node] + work.point.adjoints[node] / 2) * scratch.step[state]
    solve_band(work.band, scratch.solved)
    clear_sweeps(scratch)
    for state, node in enumerate(graph.states):
        scratch.input_tangents[node] = scratch.step[state] - scratch.solved[state]
        work.point.states[state] += scratch.step[state]
    differentiate_twice(model, work, 1.0)
    for parameter, node in enumerate(graph.parameters):
        gradient[parameter] += scratch.pulled[node]
    return value


@lean_kernel
def clear_sweeps(scratch: Scratch) -> None:
    for vector in (
        scratch.input_tangents,
        scratch.tangents,
        scratch.seeds,
        scratch.pulled,
        scratch.curvature_adjoints,
    ):
        clear(vector)


@lean_kernel
def differentiate_twice(model: Model, work: Workspace, share: float) -> None:
    """Leave in `pulled` the gradient of: f's change along the tangents, plus what was seeded.

    It also has `share` x the derivative of f itself through the covariances.
    """
    point, scratch, pairs = work.point, work.scratch, model.sparsity.pairs
    push_forward(model.graph, point, scratch)
    for node in range(0, len(point.values), LANES):
        bend = load_part(point.adjoints, (node,)) * load_part(point.second, (node,))
        add_to_part(scratch.pulled, (node,), bend * load_part(scratch.input_tangents, (node,)))
    for pair in range(len(pairs)):
        one, other, cell = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        scratch.seeds[other] += point.curvatures[cell] * scratch.tangents[one]
        change = scratch.tangents[one] + share * point.values[one] / 2
        scratch.curvature_adjoints[cell] += change * point.values[other]
    seed_covariances(model.densities, point, scratch, share)
    pull_back(model.graph, point, scratch.seeds, scratch.pulled)


@lean_kernel
def _seed_log_determinant(model: Model, work: Workspace) -> None:
    """d log det(H) / 2 = trace(inverse(H) dH) / 2. This undoes the assembly of H, step by step."""
    point, scratch, sparsity = work.point, work.scratch, model.sparsity
    invert_band(work.band, scratch.cell_adjoints)
    clear_sweeps(scratch)
    clear(scratch.slope_adjoints)
    products, slopes, of_slopes = sparsity.products, point.slopes, scratch.slope_adjoints
    for entry in range(len(products)):
        curvature, one, other = products[entry, 1], products[entry, 2], products[entry, 3]
        of_cell = scratch.cell_adjoints[products[entry, 0]]
        left, right, of_both = slopes[one], slopes[other], of_cell * point.curvatures[curvature]
        scratch.curvature_adjoints[curvature] += of_cell * left * right
        of_slopes[one] += of_both * right
        of_slopes[other] += of_both * left
    chain = sparsity.chain
    for link in range(len(chain) - 1, -1, -1):
        source, node = chain[link, 1], chain[link, 2]
        carried = sparsity.chain_weights[link] * of_slopes[chain[link, 0]]
        of_slopes[source] += carried * point.first[node]
        scratch.pulled[node] += carried * slopes[source] * point.second[node]
    first = len(model.densities.correlations)
    for node in range(0, len(point.values), LANES):
        at, of_curvature = (node,), load_part(scratch.curvature_adjoints, (first + node,))
        bend = load_part(point.adjoints, at) * load_part(point.third, at)
        add_to_part(scratch.pulled, at, of_curvature * bend)
        store_part(scratch.tangents, at, of_curvature * load_part(point.second, at))


@lean_kernel
def node_sensitivity(model: Model, work: Workspace, watched: int, slopes: Floats) -> float:
    """A node's variance given the parameters. `slopes` gets its change with each, through u."""
    graph, scratch = model.graph, work.scratch
    clear_sweeps(scratch)
    scratch.seeds[watched] = 1.0
    pull_back(graph, work.point, scratch.seeds, scratch.pulled)
    for state, node in enumerate(graph.states):
        scratch.solved[state] = -scratch.pulled[node]
    variance = solve_band(work.band, scratch.solved)
    clear_sweeps(scratch)
    for state, node in enumerate(graph.states):
        scratch.input_tangents[node] = scratch.solved[state]
    differentiate_twice(model, work, 0.0)
    for parameter, node in enumerate(graph.parameters):
        slopes[parameter] = scratch.pulled[node]
    return variance


@lean_kernel
def move_to(work: Workspace, parameters: Floats, states: Floats) -> None:
    copy_to(work.point.parameters, parameters)
    copy_to(work.point.states, states)
