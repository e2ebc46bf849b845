"""A fit's marginal objective, as the model checks and conditioning see it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.contracts.estimate import Estimate, Evaluation
from mse.core.arrays import Floats
from procedures.assessments.shared.history import History
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.kernels.records import Workspace
from procedures.assessments.state_space.kernels.uncertainty import evaluate_at, fill_draws


@dataclass(frozen=True)
class MarginalObjective:
    """Its position holds the parameters that are not at a bound. The states are integrated out."""

    fit: Fit
    describe: Callable[[Fit], Estimate]

    @property
    def mode(self) -> Floats:
        return self.fit.optima.parameters[0, self.fit.uncertainty.is_free]

    @property
    def hessian(self) -> Floats:
        root = np.linalg.inv(self.fit.uncertainty.root)
        return np.asarray(root.T @ root)

    @property
    def parameter_count(self) -> int:
        return len(self.fit.problem.parameters)

    def effective_parameters(self) -> float:
        return float(self.parameter_count)

    def evaluate(self, position: Floats) -> Evaluation:
        """The SSB is at one draw of the states, so that a posterior's has their uncertainty too."""
        fit, (value, gradient, values, work) = self.fit, self._at(position)
        if not np.isfinite(value):
            return Evaluation(np.inf, np.inf, 0 * position, np.full(len(fit.data.years), np.nan))
        likelihood = value - self._priors(values[0])
        point, rng = work.point, np.random.default_rng(zlib.crc32(position.tobytes()))
        normals = rng.normal(size=(1, len(point.states)))
        fill_draws(
            fit.problem.model,
            work,
            point.parameters[None].copy(),
            point.states[None].copy(),
            normals,
            values,
        )
        history = History(fit.observations, fit.observations.biology, *fit.stock_at(values))
        return Evaluation(value, likelihood, gradient, history.ssb[0])

    def estimate_at(self, position: Floats) -> Estimate:
        return self.describe(self.fit.moved_to(self._at(position)[2][0]))

    def joint_draws(self, rng: np.random.Generator, count: int) -> list[Estimate]:
        draws = self.fit.uncertainty.draws(rng, count)
        return [self.describe(self.fit.moved_to(values)) for values in draws]

    def _at(self, position: Floats) -> tuple[float, Floats, Floats, Workspace]:
        """The objective, its gradient, and a row of the nodes' values. It is NaN past a bound."""
        problem, is_free = self.fit.problem, self.fit.uncertainty.is_free
        whole, work = self.fit.optima.parameters.copy(), problem.workspace()
        whole[0, is_free] = position
        gradient, value, values = (
            np.zeros(whole.shape),
            np.full(1, np.nan),
            self.fit.optima.values.copy(),
        )
        if ((whole >= problem.limits.lower) & (whole <= problem.limits.upper)).all():
            evaluate_at(
                problem.model, work, self.fit.optima.states[0], whole, gradient, value, values
            )
        return float(value[0]) + problem.offset, gradient[0, is_free], values, work

    def _priors(self, values: Floats) -> float:
        """Minus the log density of the residuals that no state enters."""
        total, first_slopes = 0.0, self.fit.problem.model.sparsity.first_slopes
        for family in self.fit.equations.population.builder.families:
            members, size = family.members, len(family.log_sds)
            if (first_slopes[members + 1] > first_slopes[members]).any():
                continue
            sds, correlations = np.exp(values[family.log_sds]), values[family.correlations]
            covariance = np.outer(sds, sds) * (correlations.reshape(size, size) if size > 1 else 1)
            squares = (values[members].T * np.linalg.solve(covariance, values[members].T)).sum()
            total += (squares + len(members) * np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
        return float(total)
