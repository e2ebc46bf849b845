"""From a fit to an `Estimate`. What the loop does not need is computed only when asked for."""

from functools import partial

import numpy as np

from mse.contracts.estimate import Estimate, FitStatus
from mse.core.arrays import Flags, Floats
from mse.data.observations import pooled
from mse.population.reference_points import summary_f
from procedures.assessments.catch_at_age.fitting.fit import Fit
from procedures.assessments.catch_at_age.fitting.model_inputs import SPAWNERS
from procedures.assessments.catch_at_age.options import CatchAtAgeOptions
from procedures.assessments.catch_at_age.outputs.forecast import catchability_process, forecast_of
from procedures.assessments.catch_at_age.outputs.objective import FittedObjective
from procedures.assessments.catch_at_age.outputs.parameters import parameters_of, series_parameter
from procedures.assessments.catch_at_age.processes.catchability import density_dependence
from procedures.assessments.shared.on_demand import Deferred, OnDemand

# Beyond these a power says nothing: its 95% interval would hold both 0 and 1 wherever it lay
# between them, or abundance has changed by less than the error of its estimates.
_WIDEST_POWER_ERROR = 0.5
_LEAST_CONTRAST = 0.05


def summarise(fit: Fit, options: CatchAtAgeOptions) -> Estimate:
    problem, state = fit.problem, fit.optimum.state
    status, unidentified = _verdict(fit, options)
    tracked = [name for name, series in zip(problem.gears, problem.series, strict=True) if series]
    gears = [name for name in problem.gears if name != SPAWNERS]
    quantities = ["ssb", "biomass", "recruits", "fbar", *(f"catchability.{n}" for n in tracked)]
    quantities += ["weighted_fbar"] * (problem.data.fbar_weights is not None)
    notes = [
        f"The power of density dependence of '{name}' is not identifiable, because abundance has "
        "too little contrast; give it a prior, or leave it out."
        for name in unidentified
    ]
    return Estimate(
        status=status,
        years=problem.data.years,
        ssb=fit.history.ssb,
        biomass=fit.history.biomass,
        recruits=state.numbers[:, 0],
        fbar=fit.history.fbar,
        forecast=partial(forecast_of, fit, options) if status == FitStatus.CONVERGED else None,
        biology=problem.biology,
        numbers=state.numbers,
        f_at_age=dict(zip(problem.data.fleets, state.rate, strict=False)),
        selectivity=OnDemand(gears, partial(_selectivity, fit)),
        catchability=OnDemand(tracked, partial(_catchability, fit)),
        catchability_process=OnDemand(
            tracked, partial(catchability_process, fit, options.recent_years)
        ),
        fitted_totals=OnDemand(gears, partial(_fitted_total, fit)),
        fitted_compositions=OnDemand(gears, partial(_fitted_composition, fit)),
        residuals=OnDemand(gears, partial(_residuals, fit)),
        residual_sds=OnDemand(gears, partial(_residual_sds, fit)),
        log_standard_errors=OnDemand(
            quantities if fit.optimum.converged else [], partial(_log_standard_error, fit)
        ),
        objective=FittedObjective(fit, partial(summarise, options=options))
        if fit.optimum.converged
        else None,
        parameters=Deferred(partial(parameters_of, fit)) if status == FitStatus.CONVERGED else {},
        tables=fit.tables,
        notes=(*fit.notes, *notes),
        details=fit,
    )


def _verdict(fit: Fit, options: CatchAtAgeOptions) -> tuple[FitStatus, list[str]]:
    """The status, and the gears whose power is not identifiable."""
    unidentified = []
    for gear, (name, pattern) in (
        enumerate(fit.problem.gears.items()) if fit.problem.has_powers else ()
    ):
        dependence, series = density_dependence(pattern.catchability), fit.problem.series[gear]
        is_free = dependence and dependence.prior() is None
        if series and is_free and name not in fit.problem.tuning.priors:
            contrast = fit.optimum.state.log_abundance[gear, _linked(fit, name)].std()
            error = series_parameter(fit, gear, -1).standard_error if fit.optimum.converged else 0
            if contrast < _LEAST_CONTRAST or error > _WIDEST_POWER_ERROR:
                unidentified.append(name)
    if unidentified:
        return FitStatus.UNIDENTIFIED, unidentified
    if not fit.optimum.converged:
        return FitStatus.NOT_CONVERGED, []
    bounded = fit.last_log_ssb_error <= options.max_standard_error
    return FitStatus.CONVERGED if bounded else FitStatus.UNDETERMINED, []


def _position(fit: Fit, name: str) -> int:
    return list(fit.problem.gears).index(name)


def _linked(fit: Fit, name: str) -> Flags:
    return np.frombuffer(fit.problem.gears[name].linked, dtype=bool)


def _selectivity(fit: Fit, name: str) -> Floats:
    logs = fit.log_selectivity(_position(fit, name))
    return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True)))


def _catchability(fit: Fit, name: str) -> Floats:
    gear, linked, state = _position(fit, name), _linked(fit, name), fit.optimum.state
    series = fit.problem.series[gear]
    assert series is not None
    logs = np.maximum.reduce(fit.log_selectivity(gear), axis=1)
    if fit.problem.has_powers:
        logs -= state.power[gear] * state.log_abundance[gear]
    logs[linked] += series.smoother @ fit.series_parameters(gear)
    logs[~linked] = np.nan
    return np.asarray(np.exp(logs))


def _fitted_total(fit: Fit, name: str) -> Floats:
    gear = _position(fit, name)
    total = (fit.problem.samples.total_weight[gear] * fit.optimum.state.predicted[gear]).sum(axis=1)
    has_scale = name in fit.problem.data.fleets or _linked(fit, name)
    return np.where(has_scale, total, np.nan)


def _fitted_composition(fit: Fit, name: str) -> Floats:
    gear = _position(fit, name)
    sampled = fit.problem.samples.sampled[gear] > 0
    fish = np.where(sampled, fit.optimum.state.predicted[gear], np.nan)
    fish = pooled(fish, fit.problem.data.ages, fit.problem.gears[name].plus_group)
    return np.asarray(fish / np.nansum(fish, axis=1, keepdims=True))


def _residuals(fit: Fit, name: str) -> Floats:
    gear, samples = _position(fit, name), fit.problem.weighted
    if samples.at_age_precision[gear].any():
        misses = samples.log_at_age[gear] - np.log(fit.sampled_fish(gear))
    else:
        misses = samples.log_total[gear] - np.log(_fitted_total(fit, name))
    return np.asarray(misses / _residual_sds(fit, name))


def _residual_sds(fit: Fit, name: str) -> Floats:
    gear, samples = _position(fit, name), fit.problem.weighted
    at_age = samples.at_age_precision[gear]
    precision = at_age if at_age.any() else samples.total_precision[gear]
    if (column := fit.problem.structure.scalar_columns[gear].get("sd")) is not None:
        precision = precision * np.exp(-2 * fit.optimum.parameters[column])
    return np.where(precision > 0, precision**-0.5, np.nan)


def _log_standard_error(fit: Fit, quantity: str) -> Floats:
    data, of = fit.problem.data, fit.optimum.sensitivities
    if quantity == "ssb":
        return fit.log_ssb_error()
    if quantity == "biomass":
        biomass = fit.optimum.state.numbers * fit.problem.biology.weight
        return fit.log_sum_error(biomass, 0 * biomass)
    if quantity == "recruits":
        return np.sqrt(fit.variances(of.log_numbers[:-1, 0]))
    if quantity == "fbar":
        if data.fbar_ages is None:
            d_fbar = of.z[np.arange(len(data.years)), fit.history.f_at_age.argmax(axis=1)]
        else:
            d_fbar = summary_f(of.z.swapaxes(1, 2), data.ages, data.fbar_ages)
        return np.asarray(np.sqrt(fit.variances(d_fbar)) / fit.history.fbar)
    if quantity == "weighted_fbar":
        return _log_weighted_f_error(fit)
    return _log_catchability_error(fit, quantity.removeprefix("catchability."))


def _log_weighted_f_error(fit: Fit) -> Floats:
    """With fbar = sum of shares x F, d fbar = sum of shares x (dF + (F - fbar) d log numbers)."""
    f, of = fit.history.f_at_age, fit.optimum.sensitivities
    shares = fit.problem.data.fbar_shares(fit.optimum.state.numbers)
    fbar = (shares * f).sum(axis=1)
    at_age = of.z + (f - fbar[:, None])[:, :, None] * of.log_numbers[:-1]
    return np.asarray(np.sqrt(fit.variances(np.einsum("ya,yap->yp", shares, at_age))) / fbar)


def _log_catchability_error(fit: Fit, name: str) -> Floats:
    gear, linked = _position(fit, name), _linked(fit, name)
    series = fit.problem.series[gear]
    assert series is not None
    years = np.flatnonzero(linked)
    at_peak = fit.d_log_rate(gear)[years, fit.log_selectivity(gear)[years].argmax(axis=1)]
    gradients = at_peak + fit.spread(gear, series.smoother - series.basis)
    errors = np.full(len(linked), np.nan)
    errors[years] = np.sqrt(fit.variances(gradients) + series.smoothing_variance)
    return errors
