"""The records that the kernels take.

The model is a graph of nodes. A node's input is a constant plus a weighted sum of earlier nodes,
and its value is one function of that input. States and parameters are nodes without edges. Some
nodes are residuals, which are normal with mean 0, alone or in correlated blocks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.core.arrays import Flags, Floats, Integers

Indices = NDArray[np.uint32]
"""Unsigned, so that compiled code does not check for negative ones."""
as_signed: Any = np.int64
as_unsigned: Any = np.uint64

IDENTITY, EXP, LOG, POWER, TANH, SOFTPLUS, LOG_MEAN_SURVIVAL = range(7)


class Graph(NamedTuple):
    stages: Indices
    """A row for each run of nodes: its function, first and end node, and first and end edge."""
    targets: Indices
    sources: Indices
    weights: Floats
    """These three are by edge, in the order of their targets."""
    exponents: Floats
    """By node, for `POWER`."""
    states: Indices
    """In the order of the Hessian's rows."""
    parameters: Indices
    addends: Indices
    """Nodes whose values are terms of the objective as they stand."""


class Densities(NamedTuple):
    """A family is a set of blocks of residuals that have the same covariance matrix."""

    families: Integers
    """A row for each: the size and count of its blocks; its first cell, sd and member; and how far
    from the diagonal its precision matrix reaches."""
    log_sds: Indices
    correlations: Indices
    """By cell of each family's matrix. The diagonal is not read."""
    members: Indices
    """The residuals, block by block."""


class Sparsity(NamedTuple):
    """A slope is the derivative of one node's input with respect to one state."""

    pairs: Indices
    """Two residuals, and the cell of the precision between them."""
    first_slopes: Indices
    """By node, with one more for the end."""
    slope_states: Indices
    chain: Indices
    chain_weights: Floats
    """A slope, a slope that adds to it, and the node of the second; and the edge's weight."""
    products: Indices
    """A cell of the Hessian's band, a curvature, and two slopes whose product adds to that cell."""
    reach: int
    """How far from its diagonal the Hessian extends."""


class Model(NamedTuple):
    graph: Graph
    densities: Densities
    sparsity: Sparsity


class Limits(NamedTuple):
    """By parameter."""

    lower: Floats
    upper: Floats
    stride: Floats
    """The longest step."""
    is_level: Flags
    """Whether it only shifts residuals, so that one step finds its starting value."""


class Point(NamedTuple):
    """Mutable: the graph at some states and parameters. Arrays are by node, unless they say."""

    constants: Floats
    states: Floats
    parameters: Floats
    values: Floats
    first: Floats
    second: Floats
    third: Floats
    """These three are the derivatives of each node's function."""
    adjoints: Floats
    """The derivative of the joint objective with respect to each node's value."""
    slopes: Floats
    curvatures: Floats
    """The cells of the precision matrices, and then each node's adjoint x its second derivative."""


class Band(NamedTuple):
    """Mutable: the Hessian of the states, and then its factors L D L'."""

    cells: Floats
    """Row j starts at j x `width`, with its diagonal, and ends in zeros."""
    inverse_pivots: Floats
    inverse: Floats
    """The inverse within the band, in rows of twice the width with the diagonal in the middle."""
    width: int
    reach: int


class Scratch(NamedTuple):
    """Mutable: what the sweeps pass to each other."""

    input_tangents: Floats
    tangents: Floats
    seeds: Floats
    pulled: Floats
    """These four are by node."""
    slope_adjoints: Floats
    curvature_adjoints: Floats
    cell_adjoints: Floats
    step: Floats
    """Newton's, for the states. It and the next two are padded as the band needs."""
    solved: Floats
    kept_states: Floats
    matrices: Floats
    """Two, each as large as the largest family's."""


class Workspace(NamedTuple):
    point: Point
    band: Band
    scratch: Scratch


class Optima(NamedTuple):
    """Mutable: by replicate, the starting values and then the results."""

    parameters: Floats
    states: Floats
    curvature: Floats
    """The search's approximation to the Hessian of the parameters."""
    has_curvature: Flags
    is_cold: Flags
    objective: Floats
    converged: Flags
    iterations: Integers
    watched_variance: Floats
    """Of one node, roughly."""
    values: Floats
    """Of every node."""
