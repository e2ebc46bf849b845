"""A fit's objective, as the model checks see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.contracts.estimate import Estimate, Evaluation
from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.kernels.derivatives import derivatives_at
from procedures.assessments.shared.history import History


@dataclass(frozen=True)
class FittedObjective:
    fit: Fit
    describe: Callable[[Fit], Estimate]

    @property
    def mode(self) -> Floats:
        return self.fit.optimum.position

    @cached_property
    def hessian(self) -> Floats:
        factor = np.tril(self.fit.optimum.factor)
        return factor @ factor.T

    @property
    def parameter_count(self) -> int:
        curves = self.fit.problem.structure.curves
        return len(self.mode) - sum(len(curve.ages) - 2 * curve.limbs for curve in curves)

    def effective_parameters(self) -> float:
        """The trace of the data's information over all of it, both expected."""
        design, samples, extras = self.fit.problem.arguments
        whole = derivatives_at(self.mode, design, samples, extras, 2, 0.0)[3]
        if extras is not None:
            no_curve = extras.recruitment._replace(columns=np.zeros(0, np.int64))
            extras = extras._replace(
                dome_weights=0 * extras.dome_weights,
                recruitment=no_curve,
                initial_precision=0 * extras.initial_precision,
                limits=np.inf * np.array([[-1.0], [1.0]]).repeat(len(self.mode), axis=1),
            )
        unpenalised = design._replace(precision=0 * design.precision)
        of_data = derivatives_at(self.mode, unpenalised, samples, extras, 2, 0.0)[3]
        whole, of_data = (np.tril(own) + np.tril(own, -1).T for own in (whole, of_data))
        idle = len(self.mode) - self.parameter_count
        return float(np.trace(np.linalg.solve(whole, of_data))) - idle

    def evaluate(self, position: Floats) -> Evaluation:
        problem = self.fit.problem
        value, likelihood, gradient, _, point = derivatives_at(position, *problem.arguments, 1, 1.0)
        f = point.state.rate[: len(problem.data.fleets)]
        history = History(problem.data, problem.biology, point.state.numbers, f)
        return Evaluation(value, likelihood, gradient, history.ssb)

    def estimate_at(self, position: Floats) -> Estimate:
        point = derivatives_at(position, *self.fit.problem.arguments, 1, 1.0)[4]
        moved = self.fit.optimum._replace(converged=False, **point._asdict())
        return self.describe(Fit(self.fit.problem, moved))
