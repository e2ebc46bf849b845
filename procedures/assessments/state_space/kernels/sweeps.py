"""Passes through the graph: its values, and derivatives forwards and backwards."""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lanes import add_to_part, load_part, store, store_part
from procedures.assessments.state_space.kernels.records import (
    EXP,
    IDENTITY,
    LOG,
    POWER,
    SOFTPLUS,
    TANH,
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
def _derivatives(function: int, x: float, exponent: float) -> tuple[float, float, float, float]:
    """A function's value, and its first three derivatives."""
    if function == EXP:
        y = math.exp(x)
        return y, y, y, y
    if function == LOG:
        return math.log(x) if x > 0 else math.nan, 1 / x, -1 / (x * x), 2 / (x * x * x)
    if function == POWER:
        n = int(exponent)
        second = n * (n - 1) * x ** max(n - 2, 0)
        return x**n, n * x ** max(n - 1, 0), second, n * (n - 1) * (n - 2) * x ** max(n - 3, 0)
    if function == TANH:
        y = math.tanh(x)
        return y, 1 - y * y, -2 * y * (1 - y * y), (1 - y * y) * (6 * y * y - 2)
    if function == SOFTPLUS:
        p = (1 + math.tanh(x / 2)) / 2
        y = max(x, 0.0) + math.log1p(math.exp(-abs(x)))
        return y, p, p * (1 - p), p * (1 - p) * (1 - 2 * p)
    # log((1 - exp(-x)) / x), whose terms cancel near 0.
    if x < 1e-2:
        return x * (x / 24 - 0.5 - x**3 / 2880), x / 12 - 0.5, 1 / 12 - x * x / 240, -x / 120
    dead, per_x = 1 - math.exp(-x), 1 / x
    odds = 1 / dead - 1
    second = per_x * per_x - odds * (1 + odds)
    third = odds * (1 + odds) * (1 + 2 * odds) - 2 * per_x * per_x * per_x
    return math.log(dead * per_x), odds - per_x, second, third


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
        function = stages[stage, 0]
        if function != IDENTITY:
            for node in range(stages[stage, 1], stages[stage, 2]):
                found = _derivatives(function, values[node], graph.exponents[node])
                values[node], point.first[node], point.second[node], point.third[node] = found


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
