"""The delta method for one replicate. A slope is a derivative, with a last axis over parameters."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from procedures.assessments.catch_at_age.fitting.search import Curvature, Optimum
from procedures.assessments.catch_at_age.kernels.records import Curves, Design
from procedures.assessments.catch_at_age.kernels.terms.curves import chain_to_position


@dataclass(frozen=True)
class Uncertainty:
    design: Design
    optimum: Optimum
    curvature: Curvature
    curves: Curves | None

    @property
    def hessian(self) -> Floats:
        factor = np.tril(self.curvature.factor[:, : len(self.curvature.factor)])
        return factor @ factor.T

    def variances(self, slopes: Floats) -> Floats:
        """Of quantities with these slopes over the parameters."""
        if self.curves is not None:
            slopes = np.array(slopes, order="C")
            for row in slopes:
                chain_to_position(self.curves, self.optimum.position, row)
        return self.curvature.variances(slopes)

    def yearly_slopes(self, by_log_numbers: Floats, by_z: Floats) -> Floats:
        """Of a quantity by year that has these derivatives in its year's log numbers and Z."""
        slopes = (by_log_numbers[:, None] @ self.curvature.d_log_numbers)[:, 0]
        for fleet in range(self.design.fleet_count):
            slopes += self.rate_slopes(fleet, by_z * self.optimum.state.rate[fleet])
        return np.asarray(slopes)

    def rate_slopes(self, gear: int, weights: Floats) -> Floats:
        """By year: those of the sum over ages of weights x the gear's log rate."""
        slopes = weights.sum(axis=1)[:, None] * self.curvature.d_feedback[:, gear]
        cells = np.arange(len(weights))[:, None, None], self.design.columns[gear]
        np.add.at(slopes, cells, weights[:, :, None] * self.design.values[gear])
        return np.asarray(slopes)

    def log_predicted_slopes(self, gear: int) -> Floats:
        """By year and age. Log predicted numbers are log rate + log N + a function of Z."""
        design, state = self.design, self.optimum.state
        z = np.maximum(design.duration[gear] * state.z, 1e-6)
        by_z = design.duration[gear] * (1 / np.expm1(z) - 1 / z) - design.start[gear]
        slopes = self.curvature.d_log_numbers.copy()
        self._add_rate_slopes(slopes, gear, np.ones(by_z.shape))
        for fleet in range(design.fleet_count):
            self._add_rate_slopes(slopes, fleet, by_z * state.rate[fleet])
        return slopes

    def _add_rate_slopes(self, slopes: Floats, gear: int, weights: Floats) -> None:
        years, ages, _ = np.indices(self.design.columns[gear].shape, sparse=True)
        values = weights[:, :, None] * self.design.values[gear]
        np.add.at(slopes, (years, ages, self.design.columns[gear]), values)
        if self.design.power_columns[gear] >= 0:
            slopes += weights[:, :, None] * self.curvature.d_feedback[:, None, gear]
