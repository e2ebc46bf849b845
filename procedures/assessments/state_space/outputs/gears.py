"""What a fit says of each gear. Catchability serves a batch too, and the rest one replicate."""

import math
from typing import Any

import numpy as np

from mse.contracts.estimate import CatchabilityProcess
from mse.core.arrays import Floats
from mse.data.observations import FleetData, pooled
from mse.population.forecast import Forecast
from procedures.assessments.shared.catchability.estimators import density_dependence
from procedures.assessments.shared.history import History
from procedures.assessments.state_space.equations.predictions import Catchability
from procedures.assessments.state_space.fitting.fit import Fit


def tracked(fit: Fit) -> dict[str, Catchability]:
    gears = fit.equations.gears
    return {name: gear.catchability for name, gear in gears.items() if gear.catchability}


def log_catchability_at_age(fit: Fit, name: str) -> Floats:
    """By replicate, year and age, and minus infinity at the ages that it does not cover."""
    model = tracked(fit)[name]
    return np.where(model.is_covered, model.log_at_age.at(fit.optima.values), -np.inf)


def catchability(fit: Fit, name: str) -> Floats:
    """By replicate and year, at the most selected age."""
    peak = log_catchability_at_age(fit, name).max(axis=-1)
    return np.where(tracked(fit)[name].is_observed, np.exp(peak), np.nan)


def selectivity(fit: Fit, name: str) -> Floats:
    """An index that is not used has 1 at each of its ages."""
    data = fit.data
    if name in data.fleets:
        pattern = fit.value_of(fit.equations.population.fleets[name].pattern)
    elif name in fit.equations.gears:
        pattern = np.exp(log_catchability_at_age(fit, name)[0])
    else:
        first, last = data.indices[name].ages
        pattern = ((data.ages >= first) & (data.ages <= last)) * np.ones((len(data.years), 1))
    return np.asarray(pattern / pattern.max(axis=1, keepdims=True).clip(1e-300))


def _fitted_fish(fit: Fit, name: str) -> Floats:
    if name not in fit.equations.gears:
        return np.full(
            fit.data.biology.weight.shape[1:], 0.0 if name in fit.data.fleets else np.nan
        )
    log_fish, is_covered = fit.equations.gears[name].prediction
    return np.where(is_covered, np.exp(fit.value_of(log_fish)), 0.0)


def fitted_total(fit: Fit, name: str) -> Floats:
    """Over the ages that the year's own total covers."""
    data, gear = fit.observations, fit.observations.gears[name]
    weighed = _fitted_fish(fit, name) * data.weight_in(gear, data.biology)
    is_present = np.isfinite(gear.composition)
    if not (isinstance(gear, FleetData) and gear.covers_unsampled_ages):
        is_left_out = is_present.any(axis=1, keepdims=True) & ~is_present
        weighed = np.where(is_left_out, 0.0, pooled(weighed, data.ages, gear.plus_group, 0.0))
    is_observed = name in data.fleets or (name in tracked(fit) and tracked(fit)[name].is_observed)
    return np.where(is_observed, weighed.sum(axis=1), np.nan)


def fitted_composition(fit: Fit, name: str) -> Floats:
    data, gear = fit.observations, fit.observations.gears[name]
    fish = pooled(_fitted_fish(fit, name), data.ages, gear.plus_group)
    fish = np.where(np.isfinite(gear.composition), fish, np.nan)
    return np.asarray(fish / np.nansum(fish, axis=1, keepdims=True))


def by_year_and_age(fit: Fit, name: str, columns: Floats) -> Floats:
    """From a table like the gear's errors. A series without ages has one value in a year."""
    gear = fit.equations.gears[name]
    columns = np.where(gear.errors.residuals >= 0, columns, np.nan)
    if not gear.samples.has_age.any():
        return columns[:, 0]
    table = np.full(gear.samples.has_age.shape, np.nan)
    table[:, np.array(gear.errors.ages) - fit.data.ages[0]] = columns
    return table


def error_covariance(fit: Fit, name: str) -> Floats:
    """With each age's mean sd in the recent years that observed it."""
    gear = fit.equations.gears[name]
    errors, recent = gear.errors, fit.options.recent_years
    sds = np.array(
        [
            np.exp(logs[nodes >= 0][-recent:]).mean()
            for logs, nodes in zip(fit.value_of(errors.log_sd).T, errors.residuals.T, strict=True)
        ]
    )
    matrix = np.eye(len(sds)) if errors.correlations is None else fit.value_of(errors.correlations)
    if not gear.samples.has_age.any():
        return np.asarray(sds[None] ** 2)
    covariance, columns = (
        np.zeros((len(fit.data.ages),) * 2),
        np.array(errors.ages) - fit.data.ages[0],
    )
    covariance[np.ix_(columns, columns)] = matrix * np.outer(sds, sds)
    return covariance


def catchability_process(fit: Fit, name: str) -> CatchabilityProcess:
    """Carried from the last year that observed it to the estimate's last.

    The error in a fleet's effort cannot be told from noise in its catchability, and joins that.
    """
    model = tracked(fit)[name]
    parts = {key: fit.value_of(part) for key, part in model.drift.parts.items()}
    drift, last = fit.value_of(model.drift.total), int(np.flatnonzero(model.is_observed)[-1])
    since = len(drift) - 1 - last
    found: dict[str, Any] = {key: math.exp(parts[key]) for key in parts if key.endswith("_sd")}
    found |= {key: float(parts[key]) for key in parts.keys() & {"rate", "power", "autocorrelation"}}
    if "effort_sd" in found:
        found["noise_sd"] = math.hypot(found.get("noise_sd", 0.0), found.pop("effort_sd"))
    steady = log_catchability_at_age(fit, name)[0].max(axis=1) - drift
    log_level = steady[-fit.options.recent_years :].mean() + drift[last]
    log_level += found.get("rate", 0.0) * since
    log_level -= sum(parts[key][last] for key in parts.keys() & {"noise", "ar1"})
    if "ar1" in parts:
        found["ar1_deviation"] = float(parts["ar1"][last] * found["autocorrelation"] ** since)
    if dependence := density_dependence(fit.options.catchability.get(name, ())):
        log_level -= found["power"] * (parts["log_abundance"][-1] - parts["log_abundance"][last])
        found["abundance"] = dependence.abundance
    return CatchabilityProcess(math.exp(log_level), **found)


def catchability_in(fit: Fit, history: History, forecast: Forecast, fleet: int) -> float:
    """What its model expects of a fleet in a forecast's year, for a rule that sets effort.

    A forecast goes back into the data's last years if their catch has yet to arrive. One of those
    that has effort keeps its fitted catchability.
    """
    data, name = fit.observations, list(fit.data.fleets)[fleet]
    if name not in tracked(fit):
        return history.recent_catchability(fleet, fit.options.recent_years)
    model, process = tracked(fit)[name], catchability_process(fit, name)
    year, ahead = forecast.year - int(data.years[0]), forecast.year - int(data.years[-1])
    if ahead <= 0 and model.is_observed[year]:
        return float(catchability(fit, name)[0, year])
    per_fish = {
        "numbers": np.ones(len(data.ages)),
        "biomass": data.biology.weight[-1],
        "available": selectivity(fit, name)[-1] * data.fleets[name].weight[-1],
    }[process.abundance]
    growth = (per_fish @ forecast.numbers) / (per_fish @ history.numbers[-1])
    change = process.rate * ahead
    if "ar1" in model.drift.parts:
        known = min(year, int(np.flatnonzero(model.is_observed)[-1]))
        deviation = fit.value_of(model.drift.parts["ar1"])[known]
        change += deviation * process.autocorrelation ** (year - known)
    return float(process.level * math.exp(change) * growth**-process.power)
