"""Whether a fit may be used, for one replicate or a batch."""

import numpy as np

from mse.contracts.estimate import FitStatus
from mse.core.arrays import Flags, Integers
from procedures.assessments.catch_at_age.design.gear_pattern import mask
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.shared.catchability.estimators import density_dependence
from procedures.assessments.shared.catchability.series import is_unidentified_power

_CONVERGED, _NOT_CONVERGED = FitStatus.CONVERGED.value, FitStatus.NOT_CONVERGED.value
_UNDETERMINED, _UNIDENTIFIED = FitStatus.UNDETERMINED.value, FitStatus.UNIDENTIFIED.value


def statuses(fit: Fit) -> Integers:
    """A `FitStatus` for each replicate."""
    is_bounded = fit.optimum.last_log_ssb_error <= fit.inputs.options.max_standard_error
    status = np.where(is_bounded, _CONVERGED, _UNDETERMINED)
    status = np.where(fit.optimum.converged, status, _NOT_CONVERGED)
    for is_unidentified in unidentified_powers(fit).values():
        status = np.where(is_unidentified, _UNIDENTIFIED, status)
    return status


def unidentified_powers(fit: Fit) -> dict[str, Flags]:
    """For each gear whose power has no prior: whether the data say nothing of it."""
    inputs, optimum, found = fit.inputs, fit.optimum, {}
    for gear, (name, pattern) in enumerate(
        inputs.gears.items() if inputs.layout.has_powers else ()
    ):
        dependence = density_dependence(pattern.catchability)
        is_free = dependence and dependence.prior() is None and name not in inputs.tuning.priors
        if is_free and inputs.series[gear]:
            log_abundance = optimum.state.log_abundance[..., gear, :]
            linked = log_abundance.compress(mask(pattern.linked), axis=-1)
            errors = np.where(optimum.converged, optimum.power_errors[..., gear], 0.0)
            found[name] = is_unidentified_power(linked, errors)
    return found
