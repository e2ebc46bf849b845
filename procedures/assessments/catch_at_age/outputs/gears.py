"""What a fit says of each gear. Catchability serves a batch too, and the rest one replicate."""

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.data.observations import pooled
from procedures.assessments.catch_at_age.design.gear_pattern import mask
from procedures.assessments.catch_at_age.fitting.fit import Fit


def position_of(fit: Fit, name: str) -> int:
    return list(fit.inputs.gears).index(name)


def linked_years(fit: Fit, name: str) -> Flags:
    return mask(fit.inputs.gears[name].linked)


def selectivity(fit: Fit, name: str) -> Floats:
    logs = fit.log_selectivity(position_of(fit, name))
    return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True)))


def catchability(fit: Fit, name: str) -> Floats:
    """log q = the smoothed series + the peak of log selectivity - power x log abundance."""
    gear, linked, state = position_of(fit, name), linked_years(fit, name), fit.optimum.state
    series = fit.inputs.series[gear]
    assert series is not None
    logs = fit.log_selectivity(gear).max(axis=-1)
    if fit.inputs.layout.has_powers:
        logs -= state.power[..., gear, None] * state.log_abundance[..., gear, :]
    logs[..., linked] += (series.smoother @ fit.series_parameters(gear)[..., None])[..., 0]
    logs[..., ~linked] = np.nan
    return np.asarray(np.exp(logs))


def fitted_total(fit: Fit, name: str) -> Floats:
    gear = position_of(fit, name)
    total = (fit.inputs.stated.total_weight[gear] * fit.optimum.state.predicted[gear]).sum(axis=1)
    has_scale = name in fit.inputs.data.fleets or linked_years(fit, name)
    return np.where(has_scale, total, np.nan)


def fitted_composition(fit: Fit, name: str) -> Floats:
    gear = position_of(fit, name)
    fish = np.where(fit.inputs.stated.sampled[gear] > 0, fit.optimum.state.predicted[gear], np.nan)
    fish = pooled(fish, fit.inputs.data.ages, fit.inputs.gears[name].plus_group)
    return np.asarray(fish / np.nansum(fish, axis=1, keepdims=True))


def residuals(fit: Fit, name: str) -> Floats:
    gear, samples = position_of(fit, name), fit.inputs.weighted
    if samples.at_age_precision[gear].any():
        misses = samples.log_at_age[gear] - np.log(fit.sampled_fish(gear))
    else:
        misses = samples.log_total[gear] - np.log(fitted_total(fit, name))
    return np.asarray(misses / residual_sds(fit, name))


def residual_sds(fit: Fit, name: str) -> Floats:
    gear, samples = position_of(fit, name), fit.inputs.weighted
    at_age = samples.at_age_precision[gear]
    precision = at_age if at_age.any() else samples.total_precision[gear]
    if (column := fit.inputs.layout.scalar_columns[gear].get("sd")) is not None:
        precision = precision * np.exp(-2 * fit.optimum.parameters[column])
    return np.where(precision > 0, precision**-0.5, np.nan)
