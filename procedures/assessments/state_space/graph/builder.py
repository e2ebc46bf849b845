"""Writing a model as equations. Each call adds nodes to the graph that the kernels take."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from procedures.assessments.state_space.graph.expression import Expression, fixed, of_nodes
from procedures.assessments.state_space.kernels import records
from procedures.assessments.state_space.kernels.records import IDENTITY


class Parameter(NamedTuple):
    """Its start and bounds are on the scale of the search, which `scale` leads back from."""

    name: str
    scale: Literal["linear", "log", "correlation", "distance"]
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    stride: float = 1.0
    is_level: bool = False


class Stage(NamedTuple):
    function: int
    first: int
    inputs: Expression


class Family(NamedTuple):
    members: Integers
    """By block and element."""
    log_sds: Integers
    correlations: Integers
    reach: int


class StateSeries(NamedTuple):
    nodes: Integers
    """By year and column, with -1 where there is no state."""
    start: Floats
    """By replicate, year and column."""


class Builder:
    """Mutable: it collects the nodes, parameters, states and densities of one objective."""

    def __init__(self, same: Mapping[str, str]) -> None:
        """`same` gives, for the name of a parameter, another name that it shares a value with."""
        self.size, self._same = 0, same
        self.stages: list[Stage] = []
        self.exponents: list[tuple[int, Floats]] = []
        self.parameters: dict[str, tuple[Parameter, int]] = {}
        self.states: dict[str, StateSeries] = {}
        self.families: list[Family] = []
        self.addends: list[Integers] = []
        self.offset = 0.0
        """The part of the objective that nothing changes."""

    def estimated(self, parameters: Sequence[Parameter]) -> Expression:
        """A name that was used before stands for the same parameter."""
        nodes = []
        for parameter in parameters:
            name = self._same.get(parameter.name, parameter.name)
            if name not in self.parameters:
                self.parameters[name] = parameter._replace(name=name), self.size
                self.size += 1
            nodes.append(self.parameters[name][1])
        return of_nodes(np.array(nodes, np.int64))

    def random(self, name: str, start: Floats, exists: Flags | None = None) -> Expression:
        """States by year and column, which are integrated out. They are 0 where none exists."""
        shape = start.shape[1:]
        if exists is None:
            nodes = self._new_nodes(shape)
            self.states[name] = StateSeries(nodes, start)
            return of_nodes(nodes)
        nodes = np.full(shape, -1)
        nodes[exists] = self._new_nodes((int(exists.sum()),))
        self.states[name] = StateSeries(nodes, start)
        return of_nodes(nodes.clip(0)) * exists

    def node(self, inputs: Expression, function: int = IDENTITY) -> Expression:
        return of_nodes(self._add(inputs, function))

    def exp(self, x: Expression) -> Expression:
        return self.node(x, records.EXP)

    def log(self, x: Expression) -> Expression:
        return self.node(x, records.LOG)

    def tanh(self, x: Expression) -> Expression:
        return self.node(x, records.TANH)

    def softplus(self, x: Expression) -> Expression:
        """log(1 + exp(x))."""
        return self.node(x, records.SOFTPLUS)

    def log_mean_survival(self, z: Expression) -> Expression:
        """log((1 - exp(-z)) / z)."""
        return self.node(z, records.LOG_MEAN_SURVIVAL)

    def power(self, x: Expression, exponents: Integers | int) -> Expression:
        """To whole exponents of 0 or more."""
        x = x + fixed(0.0 * exponents)
        self.exponents.append((self.size, (exponents + np.zeros(x.shape)).ravel()))
        return self.node(x, records.POWER)

    def product(self, a: Expression, b: Expression) -> Expression:
        """((a + b)^2 - (a - b)^2) / 4, so that every node is a function of one input."""
        return (self.power(a + b, 2) - self.power(a - b, 2)) * 0.25

    def log_sum(self, logs: Expression, counted: Flags | None = None) -> Expression:
        """log(sum of exp(logs)) over the last axis. It is 0 where nothing is counted."""
        if counted is None or counted.all():
            return self.log(self.exp(logs).sum())
        counted = np.broadcast_to(counted, logs.shape)
        terms = np.zeros(logs.shape, np.int64)
        terms[counted] = self._add(logs[counted], records.EXP)
        return self.log((of_nodes(terms) * counted).sum() + 1.0 * ~counted.any(axis=-1))

    def normal(self, residuals: Expression, log_sds: Expression, group: Integers | int) -> Integers:
        """Independent residuals, whose nodes it returns. `group` is each one's among the sds."""
        members, sds = self._add(residuals), self._add(log_sds).reshape(-1, 1)
        groups = group + np.zeros(members.shape, np.int64)
        for position, sd in enumerate(sds):
            if len(chosen := members[groups == position]):
                self.families.append(Family(chosen[:, None], sd, sd, 0))
        return members

    def correlated(
        self, residuals: Expression, log_sds: Expression, correlations: Expression, is_markov: bool
    ) -> Integers:
        """Each row of residuals is multivariate normal. If Markov, its precision is tridiagonal."""
        reach = 1 if is_markov else log_sds.shape[0]
        members, sds = self._add(residuals), self._add(log_sds)
        self.families.append(Family(members, sds, self._add(correlations).ravel(), reach))
        return members

    def add_to_objective(self, terms: Expression) -> None:
        self.addends.append(self._add(terms).ravel())

    def _add(self, inputs: Expression, function: int = IDENTITY) -> Integers:
        self.stages.append(Stage(function, self.size, inputs))
        return self._new_nodes(inputs.shape)

    def _new_nodes(self, shape: tuple[int, ...]) -> Integers:
        first, self.size = self.size, self.size + math.prod(shape)
        return np.arange(first, self.size).reshape(shape)
