"""Finding the optimum, and the quantities that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.arrays import Floats
from mse.population.reference_points import summary_f
from procedures.assessments.catch_at_age.kernels.population import empty_state, project
from procedures.assessments.catch_at_age.kernels.search import Optimum, minimise
from procedures.assessments.catch_at_age.kernels.starts import cold_start, warm_start
from procedures.assessments.catch_at_age.kernels.uncertainty import variances
from procedures.assessments.catch_at_age.problem import Problem

# Cold starts are tried in this order, each from a cohort analysis with this terminal F.
_TERMINAL_FS = (0.3, 1.0, 0.1)


@dataclass(frozen=True)
class Fit:
    """An `Estimate.details` of the catch-at-age model."""

    problem: Problem
    optimum: Optimum

    @cached_property
    def spawning_biomass_at_age(self) -> Floats:
        biology, state = self.problem.biology, self.optimum.state
        before = biology.m_before_spawning * biology.natural_mortality
        before += biology.f_before_spawning * self.f_at_age
        return np.asarray(state.numbers * biology.weight * biology.maturity * np.exp(-before))

    @cached_property
    def f_at_age(self) -> Floats:
        return np.asarray(self.optimum.state.rate[: len(self.problem.data.fleets)].sum(axis=0))

    @cached_property
    def fbar(self) -> Floats:
        return summary_f(self.f_at_age, self.problem.data.ages, self.problem.data.fbar_ages)

    def log_ssb_error(self, years: slice) -> Floats:
        """The standard error of log SSB."""
        count, optimum = len(self.f_at_age), self.optimum
        f_before = self.problem.biology.f_before_spawning[years, :, None]
        d_log = optimum.d_log_numbers[:count][years] - f_before * optimum.d_z[years]
        return self.log_sum_error(self.spawning_biomass_at_age[years], d_log)

    def log_sum_error(self, parts: Floats, d_log_parts: Floats) -> Floats:
        """The standard error of the log of a sum over ages."""
        shares = parts / parts.sum(axis=1, keepdims=True)
        return np.sqrt(self.variances((shares[:, None, :] @ d_log_parts)[:, 0]))

    def variances(self, gradients: Floats) -> Floats:
        return variances(self.optimum.factor, np.ascontiguousarray(gradients))


def attempts(problem: Problem, earlier: Fit | None, max_iterations: int) -> Iterator[Fit]:
    """Fits from one start after another, the most promising first."""
    structure, design = problem.structure, problem.structure.design
    reading = structure.has_level, structure.inverse_gram
    # The weak prior is centred on the first cold start, so `earlier` cannot move the optimum.
    centre = cold_start(design, problem.samples, *reading, _TERMINAL_FS[0])
    samples = problem.samples._replace(centre=centre)
    problem = replace(problem, samples=samples)
    if earlier is not None and _continues(problem, earlier.problem):
        cold = empty_state(samples)
        project(centre, design, samples, cold)
        start = warm_start(design, samples, *reading, earlier.optimum.state, cold)
        yield Fit(problem, minimise(start, design, samples, max_iterations))
    yield Fit(problem, minimise(centre, design, samples, max_iterations))
    for terminal_f in _TERMINAL_FS[1:]:
        start = cold_start(design, samples, *reading, terminal_f)
        yield Fit(problem, minimise(start, design, samples, max_iterations))


def _continues(problem: Problem, earlier: Problem) -> bool:
    return bool(
        list(problem.gears) == list(earlier.gears)
        and problem.data.years[0] == earlier.data.years[0]
        and len(problem.data.ages) == len(earlier.data.ages)
    )
