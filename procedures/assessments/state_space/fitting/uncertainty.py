"""The normal approximation to one replicate's states and parameters.

    variance of a quantity = g' inverse(H) g + d' V d

g is its slope with respect to the states, V the parameters' covariance, and d its slope with
respect to the parameters when the states follow them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mse.core.arrays import Flags, Floats
from procedures.assessments.state_space.graph.assembly import Assembled
from procedures.assessments.state_space.graph.expression import Expression
from procedures.assessments.state_space.kernels.records import Optima, Workspace
from procedures.assessments.state_space.kernels.uncertainty import (
    evaluate_at,
    fill_draws,
    fill_state_variances,
)

_DIFFERENCE = 1e-5
# In a flat direction the differences are mostly rounding, and may even be negative.
_LEAST_CURVATURE = 1e-8
_SADDLE = -1e-2


@dataclass(frozen=True)
class Uncertainty:
    problem: Assembled
    work: Workspace
    """At the optimum, with H factorised and inverted."""
    position: Floats
    is_free: Flags
    """By parameter. One at a bound is taken as known, and is left out of the next two."""
    hessian: Floats
    node_slopes: Floats
    """By parameter and node."""

    @classmethod
    def of(cls, problem: Assembled, optima: Optima) -> Self:
        """From forward differences of the exact gradient."""
        position, limits = optima.parameters[0], problem.limits
        is_free = (position > limits.lower) & (position < limits.upper)
        steps = _DIFFERENCE * limits.stride.clip(max=1)
        shifts = np.vstack([np.zeros(len(steps)), np.diag(steps)[is_free], np.zeros(len(steps))])
        positions, work = position + shifts, problem.workspace()
        gradients, objectives = np.zeros(positions.shape), np.zeros(len(positions))
        values = np.empty((len(positions), len(work.point.values)))
        evaluate_at(problem.model, work, optima.states[0], positions, gradients, objectives, values)
        gradients[np.isnan(objectives)] = np.nan
        hessian = (gradients[1:-1] - gradients[-1])[:, is_free] / steps[is_free, None]
        node_slopes = (values[1:-1] - values[-1]) / steps[is_free, None]
        return cls(problem, work, position, is_free, (hessian + hessian.T) / 2, node_slopes)

    @cached_property
    def _principal(self) -> tuple[Floats, Floats]:
        """Curvatures and their directions, in units that make no parameter's curvature exceed 1."""
        if not np.isfinite(self.hessian).all():
            return np.full(len(self.hessian), np.nan), np.eye(len(self.hessian))
        unit = self.hessian.diagonal().clip(1) ** -0.5
        curvatures, directions = np.linalg.eigh(self.hessian * np.outer(unit, unit))
        return curvatures, directions * unit[:, None]

    @property
    def is_minimum(self) -> bool:
        return bool((self._principal[0] > _SADDLE).all())

    @cached_property
    def root(self) -> Floats:
        """V = root x root'."""
        curvatures, directions = self._principal
        return np.asarray(directions / np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE)))

    @cached_property
    def parameter_errors(self) -> Floats:
        errors = np.full(len(self.position), np.nan)
        errors[self.is_free] = np.linalg.norm(self.root, axis=1)
        return errors

    @cached_property
    def _node_loadings(self) -> Floats:
        return np.asarray(self.node_slopes.T @ self.root)

    def standard_errors(self, by_year: Expression) -> Floats:
        """Each element may depend on the states of one year. NaN unless this is a minimum."""
        if not self.is_minimum:
            return np.full(by_year.shape, np.nan)
        nodes, weights = np.array(by_year.nodes, order="C"), np.array(by_year.weights, order="C")
        variances = np.zeros(len(nodes))
        fill_state_variances(self.problem.model.sparsity, self.work, nodes, weights, variances)
        loadings = (weights[:, None] @ self._node_loadings[nodes])[:, 0]
        return np.asarray(np.sqrt(variances + (loadings**2).sum(axis=1)))

    def draws(self, rng: np.random.Generator, count: int) -> Floats:
        """The nodes' values by draw, in pairs either side of the optimum."""
        states, half = self.problem.model.graph.states, (count + 1) // 2
        signs = np.tile([[1.0], [-1.0]], (half, 1))
        shifts = signs * (rng.normal(size=(half, len(self.root))) @ self.root.T).repeat(2, axis=0)
        normals = signs * rng.normal(size=(half, len(states))).repeat(2, axis=0)
        positions = self.position * np.ones((2 * half, 1))
        positions[:, self.is_free] += shifts
        positions = positions.clip(self.problem.limits.lower, self.problem.limits.upper)
        centres = self.work.point.states + shifts @ self.node_slopes[:, states]
        values = np.empty((2 * half, self.node_slopes.shape[1]))
        apart = self.problem.workspace()._replace(band=self.work.band)
        fill_draws(self.problem.model, apart, positions, centres, normals, values)
        return values[:count]
