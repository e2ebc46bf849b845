"""Which states each node depends on, and so which products of slopes make up the Hessian."""

import numpy as np

from mse.core.arrays import LANES, Floats
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.state_space.kernels.records import (
    IDENTITY,
    Densities,
    Graph,
    Indices,
    Sparsity,
    as_signed,
)


@inner_kernel
def band_width(reach: int) -> int:
    """Lanes that start anywhere in a row of the band end within that row."""
    return (reach + 2 * LANES) // LANES * LANES


@kernel
def find_sparsity(graph: Graph, densities: Densities, least_reach: int) -> tuple[Sparsity, int]:
    """Also the width of the band's rows."""
    first_slopes, slope_states, chain, chain_weights = _slopes(graph)
    pairs = _pairs(densities)
    bends = np.empty((len(pairs) + len(first_slopes), 3), np.uint32)
    for count in range(len(pairs)):
        for column in range(3):
            bends[count, column] = pairs[count, column]
    count = len(pairs)
    for stage in range(len(graph.stages)):
        if graph.stages[stage, 0] != IDENTITY:
            for node in range(graph.stages[stage, 1], graph.stages[stage, 2]):
                bends[count, 0] = bends[count, 1] = node
                bends[count, 2] = len(densities.correlations) + node
                count += 1
    products, reach = _products(bends[:count], first_slopes, slope_states, least_reach)
    sparsity = Sparsity(pairs, first_slopes, slope_states, chain, chain_weights, products, reach)
    return sparsity, band_width(reach)


@inner_kernel
def _slopes(graph: Graph) -> tuple[Indices, Indices, Indices, Floats]:
    """A node has a slope for each state that any of its sources has one for."""
    nodes, edges = len(graph.exponents), len(graph.targets)
    most, links = np.zeros(nodes, np.int64), len(graph.states)
    state_at = np.zeros(nodes, np.int64)
    for state, node in enumerate(graph.states):
        most[node], state_at[node] = 1, state + 1
    for edge in range(edges):
        most[graph.targets[edge]] += most[graph.sources[edge]]
        links += most[graph.sources[edge]]
    first_slopes, slope_states = np.zeros(nodes + 1, np.uint32), np.empty(links, np.uint32)
    chain, chain_weights = np.empty((links, 3), np.uint32), np.empty(links)
    slope_after = np.zeros(len(graph.states), np.int64)
    count = links = edge = 0
    for node in range(nodes):
        first_slopes[node] = count
        if state_at[node]:
            slope_states[count] = state_at[node] - 1
            count += 1
        while edge < edges and graph.targets[edge] == node:
            source = graph.sources[edge]
            for slope in range(first_slopes[source], first_slopes[source + 1]):
                if slope_after[slope_states[slope]] <= first_slopes[node]:
                    slope_states[count] = slope_states[slope]
                    count += 1
                    slope_after[slope_states[slope]] = count
                chain[links, 0] = slope_after[slope_states[slope]] - 1
                chain[links, 1], chain[links, 2] = slope, source
                chain_weights[links] = graph.weights[edge]
                links += 1
            edge += 1
    first_slopes[nodes] = count
    return first_slopes, slope_states[:count], chain[:links], chain_weights[:links]


@inner_kernel
def _pairs(densities: Densities) -> Indices:
    families, most = densities.families, 0
    for family in range(len(families)):
        most += families[family, 0] * families[family, 0] * families[family, 1]
    pairs, count = np.empty((most, 3), np.uint32), 0
    for family in range(len(families)):
        size, first, reach = families[family, 0], families[family, 4], families[family, 5]
        for block in range(first, first + size * families[family, 1], size):
            for i in range(size):
                for j in range(max(i - reach, 0), min(i + reach + 1, size)):
                    pairs[count, 0] = densities.members[block + i]
                    pairs[count, 1] = densities.members[block + j]
                    pairs[count, 2] = families[family, 2] + i * size + j
                    count += 1
    return pairs[:count]


@inner_kernel
def _products(
    bends: Indices, first_slopes: Indices, slope_states: Indices, reach: int
) -> tuple[Indices, int]:
    """Each bend is two nodes and a curvature. Only the upper triangle of H is kept."""
    most = 0
    for bend in range(len(bends)):
        one, other = bends[bend, 0], bends[bend, 1]
        most += int(first_slopes[one + 1] - first_slopes[one]) * int(
            first_slopes[other + 1] - first_slopes[other]
        )
    products, count = np.empty((np.int64(most), 4), np.uint32), 0
    for bend in range(len(bends)):
        one, other = bends[bend, 0], bends[bend, 1]
        for left in range(first_slopes[one], first_slopes[one + 1]):
            for right in range(first_slopes[other], first_slopes[other + 1]):
                distance = as_signed(slope_states[right]) - as_signed(slope_states[left])
                if distance >= 0:
                    reach = max(reach, distance)
                    products[count, 0], products[count, 1] = distance, bends[bend, 2]
                    products[count, 2], products[count, 3] = left, right
                    count += 1
    for entry in range(count):
        products[entry, 0] += slope_states[products[entry, 2]] * band_width(reach)
    return products[:count], reach
