"""A fit's objective, as the model checks see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.contracts.estimate import Estimate, Evaluation
from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.fitting.optional_terms import Terms
from procedures.assessments.catch_at_age.kernels.objective import fill_derivatives
from procedures.assessments.catch_at_age.kernels.records import InitialPrior, Residuals
from procedures.assessments.catch_at_age.kernels.workspace import (
    State,
    empty_points,
    empty_workspace,
)
from procedures.assessments.shared.history import History


class Evaluated(NamedTuple):
    value: float
    likelihood: float
    gradient: Floats
    hessian: Floats
    parameters: Floats
    state: State


def derivatives_at(
    terms: Terms, position: Floats, has_hessian: bool = False, is_exact: bool = True
) -> Evaluated:
    """For one replicate. Unless it is exact, the Hessian is the expected information."""
    design, values = terms.model.design, np.empty(2)
    work = empty_workspace(design, terms.stock_recruit, terms.uncommon, has_hessian)
    work = work._replace(derivatives=work.derivatives._replace(exact=float(is_exact)))
    points = empty_points(design, 1)
    points.position[0] = position
    fill_derivatives(*terms, points, work, values)
    hessian = work.derivatives.hessian
    if has_hessian:
        lower = np.tril(hessian[:, : len(hessian)])
        hessian = lower + np.tril(lower, -1).T
    state = State(*(table[0] for table in points.state))
    value, likelihood = values.tolist()
    gradient = work.derivatives.gradient
    return Evaluated(value, likelihood, gradient, hessian, points.parameters[0], state)


@dataclass(frozen=True)
class FittedObjective:
    fit: Fit
    describe: Callable[[Fit], Estimate]

    @property
    def mode(self) -> Floats:
        return self.fit.optimum.position

    @cached_property
    def hessian(self) -> Floats:
        return self.fit.uncertainty.hessian

    @property
    def parameter_count(self) -> int:
        curves = self.fit.inputs.layout.curves
        return len(self.mode) - sum(len(curve.ages) - 2 * curve.limbs for curve in curves)

    def effective_parameters(self) -> float:
        """The trace of the data's information over all of it, both expected."""
        whole, of_data = (
            derivatives_at(terms, self.mode, has_hessian=True, is_exact=False).hessian
            for terms in (self.fit.terms, _without_penalties(self.fit.terms))
        )
        idle = len(self.mode) - self.parameter_count
        return float(np.trace(np.linalg.solve(whole, of_data))) - idle

    def evaluate(self, position: Floats) -> Evaluation:
        inputs, found = self.fit.inputs, derivatives_at(self.fit.terms, position)
        f = found.state.rate[: len(inputs.data.fleets)]
        with np.errstate(all="ignore"):  # a sampler may try a position that overflows
            history = History(inputs.data, inputs.biology, found.state.numbers, f)
        return Evaluation(found.value, found.likelihood, found.gradient, history.ssb)

    def estimate_at(self, position: Floats) -> Estimate:
        found = derivatives_at(self.fit.terms, position)
        moved = self.fit.optimum._replace(
            converged=False,
            position=position.copy(),
            parameters=found.parameters,
            state=found.state,
        )
        return self.describe(Fit(self.fit.inputs, self.fit.terms, moved))


def _without_penalties(terms: Terms) -> Terms:
    """The weak prior and those of selectivity curves stay, since the Hessian needs them."""
    penalties, uncommon = terms.model.penalties, terms.uncommon
    none = Residuals(np.zeros((0, 1), np.int64), np.zeros((1, 0, 1)), np.zeros((1, 0)))
    penalties = penalties._replace(
        precision=0 * penalties.precision, f_steps=none, imputed_prior=none
    )
    if uncommon is not None:
        uncommon = uncommon._replace(
            dome_weights=0 * uncommon.dome_weights,
            initial_prior=InitialPrior(np.zeros(0), np.zeros(0), 0.0),
            limits=np.array([[-np.inf], [np.inf]]).repeat(uncommon.limits.shape[1], axis=1),
        )
    return Terms(terms.model._replace(penalties=penalties), None, uncommon)
