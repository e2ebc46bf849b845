"""Whether a fit may be used, for each replicate."""

import numpy as np

from mse.contracts.estimate import FitStatus
from mse.core.arrays import Flags, Integers
from procedures.assessments.shared.catchability.estimators import density_dependence
from procedures.assessments.shared.catchability.series import POWER, is_unidentified_power
from procedures.assessments.state_space.fitting.fit import Fit
from procedures.assessments.state_space.outputs.gears import tracked


def statuses(fit: Fit) -> Integers:
    """A `FitStatus` for each replicate. A variance at its bound is no failure."""
    is_bounded = fit.optima.watched_variance <= fit.options.max_standard_error**2
    status = np.where(is_bounded, FitStatus.CONVERGED.value, FitStatus.UNDETERMINED.value)
    for is_unidentified in unidentified_powers(fit).values():
        status = np.where(is_unidentified, FitStatus.UNIDENTIFIED.value, status)
    return np.where(fit.optima.converged, status, FitStatus.NOT_CONVERGED.value)


def unidentified_powers(fit: Fit) -> dict[str, Flags]:
    """For each gear whose power has no prior: whether the data say nothing of it."""
    found = {}
    for name, model in tracked(fit).items():
        dependence = density_dependence(fit.options.catchability.get(name, ()))
        if dependence and dependence.prior() is None and name not in fit.options.gears_under_prior:
            place = fit.problem.names.index(f"catchability.{name}.{POWER}")
            curvature = np.nan_to_num(fit.optima.curvature) + 1e-9 * np.eye(len(fit.problem.names))
            error = np.sqrt(np.abs(np.linalg.inv(curvature)[:, place, place]))
            log_abundance = model.drift.parts["log_abundance"][model.is_observed]
            found[name] = is_unidentified_power(log_abundance.at(fit.optima.values), error)
    return found
