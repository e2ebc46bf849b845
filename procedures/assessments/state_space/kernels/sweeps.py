"""Passes through the graph: its values, and derivatives forwards and backwards."""

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lanes import add_to_part, load_part, store, store_part
from procedures.assessments.state_space.kernels.functions import apply_function
from procedures.assessments.state_space.kernels.records import (
    Graph,
    Point,
    Scratch,
    Sparsity,
)


@lean_kernel
def clear(vector: Floats) -> None:
    whole = len(vector) - len(vector) % LANES
    for first in range(0, whole, LANES):
        store(vector, (first,), 0.0)
    store_part(vector, (whole,), 0.0)


@lean_kernel
def copy_to(target: Floats, source: Floats) -> None:
    """If the source is the shorter, the target ends in zeros."""
    for first in range(0, len(target), LANES):
        store_part(target, (first,), load_part(source, (first,)))


@lean_kernel
def _add_scaled(target: Floats, factors: Floats, source: Floats, first: int, end: int) -> None:
    part = target[:end]
    for node in range(first, end, LANES):
        add_to_part(part, (node,), load_part(factors, (node,)) * load_part(source, (node,)))


@lean_kernel
def fill_values(graph: Graph, point: Point) -> None:
    values = point.values
    copy_to(values, point.constants)
    for state, node in enumerate(graph.states):
        values[node] = point.states[state]
    for parameter, node in enumerate(graph.parameters):
        values[node] = point.parameters[parameter]
    stages = graph.stages
    for stage in range(len(stages)):
        for edge in range(stages[stage, 3], stages[stage, 4]):
            values[graph.targets[edge]] += graph.weights[edge] * values[graph.sources[edge]]
        apply_function(graph, point, stage)


@lean_kernel
def fill_slopes(graph: Graph, sparsity: Sparsity, point: Point) -> None:
    """slope of a node's input = sum over its edges of weight x source's derivative x its slope."""
    slopes, chain = point.slopes, sparsity.chain
    clear(slopes)
    for node in graph.states:
        slopes[sparsity.first_slopes[node]] = 1.0
    for link in range(len(chain)):
        factor = sparsity.chain_weights[link] * point.first[chain[link, 2]]
        slopes[chain[link, 0]] += factor * slopes[chain[link, 1]]


@lean_kernel
def push_forward(graph: Graph, point: Point, scratch: Scratch) -> None:
    """Carry on the changes that `input_tangents` and `tangents` hold, to all later nodes."""
    inputs, tangents, stages = scratch.input_tangents, scratch.tangents, graph.stages
    for stage in range(len(stages)):
        for edge in range(stages[stage, 3], stages[stage, 4]):
            inputs[graph.targets[edge]] += graph.weights[edge] * tangents[graph.sources[edge]]
        _add_scaled(tangents, point.first, inputs, stages[stage, 1], stages[stage, 2])


@lean_kernel
def pull_back(graph: Graph, point: Point, of_values: Floats, of_inputs: Floats) -> None:
    """Carry back derivatives with respect to the nodes' values and inputs, to all earlier nodes."""
    stages = graph.stages
    for stage in range(len(stages) - 1, -1, -1):
        _add_scaled(of_inputs, point.first, of_values, stages[stage, 1], stages[stage, 2])
        for edge in range(stages[stage, 3], stages[stage, 4]):
            of_values[graph.sources[edge]] += graph.weights[edge] * of_inputs[graph.targets[edge]]
