"""From what a builder has collected to the records that the kernels take."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core.arrays import LANES, Floats, Integers, aligned_zeros
from procedures.assessments.state_space.graph.builder import Builder, Parameter
from procedures.assessments.state_space.kernels.records import (
    IDENTITY,
    Band,
    Densities,
    Graph,
    Indices,
    Limits,
    Model,
    Point,
    Scratch,
    Workspace,
)
from procedures.assessments.state_space.kernels.sparsity import find_sparsity


@dataclass(frozen=True)
class Assembled:
    model: Model
    band_width: int
    constants: Floats
    """By replicate and node."""
    parameters: tuple[Parameter, ...]
    limits: Limits
    state_nodes: Integers
    """By year and column, with -1 where there is no state. Rows of the Hessian follow this order,
    which is what makes it a band."""
    columns: tuple[tuple[str, int], ...]
    """The name of each series of states, and how many columns it has."""
    starts: Floats
    """By replicate, year and column."""
    offset: float

    @classmethod
    def of(cls, builder: Builder, replicates: int) -> Self:
        series = builder.states.values()
        state_nodes = np.concatenate([each.nodes for each in series], axis=1)
        graph, constants = _graph(builder, state_nodes[state_nodes >= 0], replicates)
        densities = _densities(builder)
        most_in_a_year = int((state_nodes >= 0).sum(axis=1).max())
        # Standard errors need the covariances of all the states of a year.
        sparsity, width = find_sparsity(graph, densities, most_in_a_year - 1)
        parameters = tuple(parameter for parameter, _ in builder.parameters.values())
        lower, upper, stride, is_level = np.array([p[3:] for p in parameters], float).T.copy()
        return cls(
            model=Model(graph, densities, sparsity),
            band_width=width,
            constants=constants,
            parameters=parameters,
            limits=Limits(lower, upper, stride, is_level > 0),
            state_nodes=state_nodes,
            columns=tuple((name, each.nodes.shape[1]) for name, each in builder.states.items()),
            starts=np.concatenate([each.start for each in series], axis=2),
            offset=builder.offset,
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def workspace(self, member: int = 0) -> Workspace:
        graph, densities, sparsity = self.model
        nodes, states, width = len(graph.exponents), len(graph.states), self.band_width
        cells, slopes = (states + width) * width, len(sparsity.slope_states)
        curvatures = len(densities.correlations) + nodes
        by_node = np.zeros((8, nodes))
        point = Point(
            constants=self.constants[member].copy(),
            states=np.zeros(states),
            parameters=np.zeros(len(graph.parameters)),
            values=by_node[0],
            first=np.ones(nodes),
            second=by_node[1],
            third=by_node[2],
            adjoints=by_node[3],
            slopes=np.zeros(slopes),
            curvatures=np.zeros(curvatures),
        )
        band = Band(
            aligned_zeros((cells,)), np.zeros(states), np.zeros(2 * cells), width, sparsity.reach
        )
        step, solved, kept_states = np.zeros((3, states + width + LANES))
        scratch = Scratch(
            input_tangents=by_node[4],
            tangents=by_node[5],
            seeds=by_node[6],
            pulled=by_node[7],
            slope_adjoints=np.zeros(slopes),
            curvature_adjoints=np.zeros(curvatures),
            cell_adjoints=np.zeros(cells),
            step=step,
            solved=solved,
            kept_states=kept_states,
            matrices=np.zeros(int(densities.families[:, 0].max()) ** 2),
        )
        return Workspace(point, band, scratch)


def _indices(parts: list[Integers]) -> Indices:
    return np.concatenate([np.zeros(0, np.int64), *parts], axis=None).astype(np.uint32)


def _graph(builder: Builder, states: Integers, replicates: int) -> tuple[Graph, Floats]:
    constants, term_counts = np.zeros((builder.size, replicates)), np.zeros(builder.size, np.int64)
    runs, end = [], 0
    for function, first, inputs in builder.stages:
        runs.append((IDENTITY, end, first))  # any states and parameters before it
        end = first + inputs.constant.size // inputs.constant.shape[-1]
        runs.append((function, first, end))
        constants[first:end] = inputs.constant.reshape(-1, inputs.constant.shape[-1])
        term_counts[first:end] = inputs.nodes.shape[-1]
    stages = np.array([run for run in (*runs, (IDENTITY, end, builder.size)) if run[2] > run[1]])
    weights = np.concatenate([stage.inputs.weights for stage in builder.stages], axis=None)
    is_edge = weights != 0
    targets = np.repeat(np.arange(builder.size, dtype=np.uint32), term_counts)[is_edge]
    exponents = np.zeros(builder.size)
    for first, values in builder.exponents:
        exponents[first : first + len(values)] = values
    graph = Graph(
        stages=np.hstack([stages, targets.searchsorted(stages[:, 1:])]).astype(np.uint32),
        targets=targets,
        sources=_indices([stage.inputs.nodes for stage in builder.stages])[is_edge],
        weights=weights[is_edge],
        exponents=exponents,
        states=states.astype(np.uint32),
        parameters=np.array([node for _, node in builder.parameters.values()], np.uint32),
        addends=_indices(builder.addends),
    )
    return graph, constants.T.copy()


def _densities(builder: Builder) -> Densities:
    rows, cell, sd, member = [], 0, 0, 0
    for family in builder.families:
        count, size = family.members.shape
        rows.append((size, count, cell, sd, member, family.reach))
        cell, sd, member = cell + size * size, sd + size, member + count * size
    return Densities(
        families=np.array(rows, np.int64),
        log_sds=_indices([family.log_sds for family in builder.families]),
        correlations=_indices([family.correlations for family in builder.families]),
        members=_indices([family.members for family in builder.families]),
    )
