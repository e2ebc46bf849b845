"""From a fit to an `Estimate`, or to a batch's. What the loop does not need is left for later."""

from functools import cache, partial

import numpy as np

from mse.contracts.batch import EstimateBatch
from mse.contracts.estimate import Estimate, FitStatus
from mse.core.arrays import Floats
from mse.core.on_demand import Deferred, OnDemand
from procedures.assessments.catch_at_age.design.gear_pattern import SPAWNERS
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.outputs import gears
from procedures.assessments.catch_at_age.outputs.forecast import catchability_process, forecast_of
from procedures.assessments.catch_at_age.outputs.objective import FittedObjective
from procedures.assessments.catch_at_age.outputs.parameters import parameter_tables, parameters_of
from procedures.assessments.catch_at_age.outputs.standard_errors import log_standard_error
from procedures.assessments.catch_at_age.outputs.verdict import statuses, unidentified_powers
from procedures.assessments.shared.catchability.series import unidentified_power_note


def summarise(fit: Fit) -> Estimate:
    inputs, state, status = fit.inputs, fit.optimum.state, FitStatus(int(statuses(fit)))
    is_usable, has_optimum = status == FitStatus.CONVERGED, fit.optimum.converged
    names, tracked = [name for name in inputs.gears if name != SPAWNERS], _tracked(fit)
    quantities = ["ssb", "biomass", "recruits", "fbar", *(f"catchability.{n}" for n in tracked)]
    quantities += ["weighted_fbar"] * (inputs.data.fbar_weights is not None)
    notes = [
        unidentified_power_note(name)
        for name, is_unidentified in unidentified_powers(fit).items()
        if is_unidentified
    ]
    return Estimate(
        status=status,
        years=inputs.data.years,
        ssb=fit.history.ssb,
        biomass=fit.history.biomass,
        recruits=state.numbers[:, 0],
        fbar=fit.history.fbar,
        forecast=partial(forecast_of, fit) if is_usable else None,
        biology=inputs.biology,
        numbers=state.numbers,
        f_at_age=dict(zip(inputs.data.fleets, state.rate, strict=False)),
        selectivity=OnDemand(names, partial(gears.selectivity, fit)),
        catchability=OnDemand(tracked, partial(gears.catchability, fit)),
        catchability_process=OnDemand(tracked, partial(catchability_process, fit)),
        fitted_totals=OnDemand(names, partial(gears.fitted_total, fit)),
        fitted_compositions=OnDemand(names, partial(gears.fitted_composition, fit)),
        residuals=OnDemand(names, partial(gears.residuals, fit)),
        residual_sds=OnDemand(names, partial(gears.residual_sds, fit)),
        log_standard_errors=OnDemand(
            quantities if has_optimum else [], partial(log_standard_error, fit)
        ),
        objective=FittedObjective(fit, summarise) if has_optimum else None,
        parameters=Deferred(partial(parameters_of, fit)) if is_usable else {},
        tables=fit.tables,
        notes=(*fit.notes, *notes),
        details=fit,
    )


def summarise_batch(fit: Fit) -> EstimateBatch:
    status = statuses(fit)

    def describe(position: int) -> Estimate:
        with np.errstate(all="ignore"):
            return summarise(fit.member(position))

    return EstimateBatch(
        status=status,
        years=fit.inputs.data.years,
        ssb=fit.history.ssb,
        biomass=fit.history.biomass,
        recruits=fit.optimum.state.numbers[..., 0],
        fbar=fit.history.fbar,
        numbers=fit.optimum.state.numbers,
        catchability=OnDemand(_tracked(fit), cache(partial(_quiet_catchability, fit))),
        forecast=forecast_of(fit) if (status == FitStatus.CONVERGED).any() else None,
        parameters=Deferred(partial(parameter_tables, fit, status == FitStatus.CONVERGED)),
        details=fit.warm_starts(),
        describe=describe,
    )


def _tracked(fit: Fit) -> list[str]:
    """The gears that have a catchability."""
    return [
        name for name, series in zip(fit.inputs.gears, fit.inputs.series, strict=True) if series
    ]


def _quiet_catchability(fit: Fit, name: str) -> Floats:
    with np.errstate(over="ignore"):  # in a replicate that has run away, and is not used
        return gears.catchability(fit, name)
