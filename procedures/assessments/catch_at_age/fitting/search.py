"""Running the compiled search, for one replicate or a batch."""

from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.batches import with_batch_axis
from procedures.assessments.catch_at_age.fitting.model_inputs import ModelInputs
from procedures.assessments.catch_at_age.fitting.optional_terms import Terms, terms_of
from procedures.assessments.catch_at_age.kernels import workspace
from procedures.assessments.catch_at_age.kernels.search import (
    COLD,
    GRADIENT_TOLERANCE,
    WARM,
    Patience,
    Search,
    minimise,
)
from procedures.assessments.catch_at_age.kernels.uncertainty import LastSpawning
from procedures.assessments.catch_at_age.kernels.workspace import State
from procedures.assessments.shared.kernels.cholesky import fill_variances

_SAME_OPTIMUM = 1e-3
"""Objectives that differ by less are taken to be of one optimum."""


class Optimum(NamedTuple):
    """The fields of an `Outcome`, then of a `Point`. In a batch, each is by replicate first."""

    converged: Any
    iterations: Any
    objective: Any
    max_gradient: Any
    last_log_ssb_error: Any
    power_errors: Floats
    position: Floats
    parameters: Floats
    state: State

    def member(self, position: int) -> "Optimum":
        return Optimum(
            converged=bool(self.converged[position]),
            iterations=int(self.iterations[position]),
            objective=float(self.objective[position]),
            max_gradient=float(self.max_gradient[position]),
            last_log_ssb_error=float(self.last_log_ssb_error[position]),
            power_errors=self.power_errors[position],
            position=self.position[position],
            parameters=self.parameters[position],
            state=State._make([table[position] for table in self.state]),
        )


class Curvature(NamedTuple):
    """Of one replicate at its optimum. It means nothing without convergence."""

    factor: Floats
    """The Cholesky factor of the exact Hessian."""
    d_log_numbers: Floats
    """By year, age and parameter."""
    d_feedback: Floats
    """Of density dependence's part of the log rate, by year, gear and parameter."""

    def variances(self, slopes: Floats) -> Floats:
        """g' inverse(H) g for each row g, which is over the position."""
        variances = np.empty(len(slopes))
        fill_variances(self.factor, np.array(slopes, order="C"), variances)
        return variances


class Searcher:
    """It can search again from other starts, for the replicates that have not converged."""

    def __init__(self, inputs: ModelInputs, terms: Terms | None = None) -> None:
        design = inputs.layout.design
        self.terms = terms or terms_of(inputs)
        self._is_batch, self._spawning = bool(inputs.data.batch_shape), _last_spawning(inputs)
        self._work = workspace.empty_workspace(
            design, self.terms.stock_recruit, self.terms.uncommon
        )
        self._steps = workspace.empty_steps(len(inputs.layout.mean), WARM.most_reuses)
        self._points = workspace.empty_points(design, inputs.count)
        self._outcome = workspace.empty_outcome(design, inputs.count)

    @property
    def converged(self) -> Flags:
        return self._outcome.converged

    def search(
        self,
        start: Floats,
        max_iterations: int,
        wanted: Flags | None = None,
        starts_near: bool = False,
        tolerance: float = GRADIENT_TOLERANCE,
        patience: Patience = COLD,
    ) -> None:
        wanted = ~self.converged if wanted is None else wanted
        np.copyto(self._points.position, start, where=wanted[:, None])
        search = Search(
            wanted, max_iterations, tolerance, starts_near, patience, self._spawning, self._steps
        )
        minimise(*self.terms, search, self._work, self._points, self._outcome)

    def improve(self, start: Floats, max_iterations: int, wanted: Flags) -> None:
        """Search again for these converged replicates, and keep the lower optimum of each."""
        position, objective = self._points.position.copy(), self._outcome.objective.copy()
        self.search(start, max_iterations, wanted)
        is_lower = self.converged & (self._outcome.objective < objective - _SAME_OPTIMUM)
        self.search(position, 1, wanted & ~is_lower, starts_near=True)

    def optimum(self) -> Optimum:
        found = Optimum(*self._outcome, *self._points)
        return found if self._is_batch else found.member(0)

    def curvature(self) -> Curvature | None:
        """A batch keeps none: each replicate's overwrites that of the one before."""
        return None if self._is_batch else self._latest_curvature()

    def curvature_at(self, optima: Floats, member: int) -> Curvature:
        """Found again for one replicate. It holds until the next search."""
        self.search(optima, 1, np.arange(len(self.converged)) == member, starts_near=True)
        return self._latest_curvature()

    def _latest_curvature(self) -> Curvature:
        factor, tangents = self._work.derivatives.hessian, self._work.tangents
        size = len(factor)
        return Curvature(
            factor, tangents.d_log_numbers[..., :size], tangents.d_feedback[:, :, 0, :size]
        )


def _last_spawning(inputs: ModelInputs) -> LastSpawning:
    """exp(-(pM M + pF F)) is exp(-(pM - pF) M) x exp(-pF Z)."""
    biology, last = inputs.biology, (..., -1, slice(None))
    f_before = biology.f_before_spawning[last]
    of_m_alone = (biology.m_before_spawning[last] - f_before) * biology.natural_mortality[last]
    weight = biology.weight[last] * biology.maturity[last] * np.exp(-of_m_alone)
    return LastSpawning(with_batch_axis(weight, 1), with_batch_axis(f_before, 1))
