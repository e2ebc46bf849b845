"""The optimum, for replicates whose equations have one structure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.core.arrays import Floats
from mse.data.batch import ObservationBatch
from mse.data.observations import Observations
from procedures.assessments.state_space.equations.objective import Equations, write_objective
from procedures.assessments.state_space.fitting.uncertainty import Uncertainty
from procedures.assessments.state_space.fitting.warm_starts import WarmStart, cold_starts, warm_up
from procedures.assessments.state_space.graph.assembly import Assembled
from procedures.assessments.state_space.graph.expression import Expression
from procedures.assessments.state_space.kernels.records import Optima
from procedures.assessments.state_space.kernels.search import minimise
from procedures.assessments.state_space.options import StateSpaceOptions
from procedures.imputation.predictive import JointPriors


@dataclass(frozen=True)
class Fit:
    options: StateSpaceOptions
    data: ObservationBatch
    priors: JointPriors | None
    equations: Equations
    problem: Assembled
    optima: Optima

    @classmethod
    def of(
        cls,
        options: StateSpaceOptions,
        data: ObservationBatch,
        priors: JointPriors | None,
        earlier: Sequence[object],
    ) -> Self:
        """A replicate that fails from its earlier fit starts again without it."""
        equations = write_objective(options, data, priors)
        problem = Assembled.of(equations.population.builder, data.size)
        optima, work = cold_starts(problem), problem.workspace()
        warm_up(optima, problem, int(data.years[0]), earlier)

        def search() -> None:
            minimise(
                problem.model,
                work,
                problem.limits,
                problem.constants,
                optima,
                equations.last_log_ssb,
                options.max_iterations,
            )

        search()
        if not optima.converged.all() and any(start is not None for start in earlier):
            has_failed = ~optima.converged
            for found, cold in zip(optima, cold_starts(problem), strict=True):
                found[has_failed] = cold[has_failed]
            search()
        return cls(options, data, priors, equations, problem, optima)

    def member(self, position: int) -> "Fit":
        if self.data.size == 1:
            return self
        chosen = np.array([position])
        data, priors = self.data.picked(chosen), self.priors and self.priors.picked(chosen)
        equations = write_objective(self.options, data, priors)
        problem = Assembled.of(equations.population.builder, 1)
        optima = Optima(*(table[chosen] for table in self.optima))
        return Fit(self.options, data, priors, equations, problem, optima)

    def moved_to(self, values: Floats) -> Self:
        """One replicate's, with these values of its nodes. It is then no optimum."""
        optima = self.optima._replace(values=values[None], converged=np.zeros(1, bool))
        return replace(self, optima=optima)

    @cached_property
    def observations(self) -> Observations:
        """This and the next two are for a fit of one replicate."""
        return self.data.member(0)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty.of(self.problem, self.optima)

    def value_of(self, expression: Expression) -> Floats:
        return np.asarray(expression.at(self.optima.values)[0])

    def stock_at(self, values: Floats) -> tuple[Floats, Floats]:
        """Numbers, and F by fleet, from the nodes' values. All three are by replicate first."""
        population = self.equations.population
        f = np.stack([fleet.f.at(values) for fleet in population.fleets.values()], axis=1)
        return np.exp(population.log_numbers.at(values)), f

    @cached_property
    def stock(self) -> tuple[Floats, Floats]:
        return self.stock_at(self.optima.values)

    def warm_starts(self) -> list[WarmStart]:
        """The year after the last has its survivors, and otherwise the last year's states."""
        problem, optima, (numbers, f) = self.problem, self.optima, self.stock
        replicates, years, ages = numbers.shape
        states = np.zeros((replicates, years + 1, problem.state_nodes.shape[1]))
        states[:, :-1][:, problem.state_nodes >= 0] = optima.states
        states[:, -1] = states[:, -2]
        z = f[:, :, -1].sum(axis=1) + self.data.biology.natural_mortality[:, -1]
        alive = numbers[:, -1] * np.exp(-z)
        alive[:, -2] += alive[:, -1]
        states[:, -1, 1:ages] = np.log(alive[:, :-1])
        first, names = int(self.data.years[0]), problem.names
        return [
            WarmStart(first, problem.columns, table, names, position, curvature)
            for table, position, curvature in zip(
                states, optima.parameters, optima.curvature, strict=True
            )
        ]
