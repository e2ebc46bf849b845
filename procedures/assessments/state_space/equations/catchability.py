"""How a gear's catchability changes over the years."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.plugins.slots import model_name
from procedures.assessments.shared.catchability.estimators import (
    Autoregressive,
    Blocks,
    CatchabilityEstimator,
    DensityDependence,
    Estimators,
    Process,
    RandomWalk,
    Trend,
)
from procedures.assessments.shared.catchability.series import POWER, RATE
from procedures.assessments.state_space.equations.population import Population
from procedures.assessments.state_space.equations.samples import logs_of
from procedures.assessments.state_space.equations.spreads import add_prior, correlation, log_sds
from procedures.assessments.state_space.graph.builder import Builder, Parameter
from procedures.assessments.state_space.graph.expression import Expression, fixed, known
from procedures.imputation.predictive import JointPriors

_USUAL_LOG_SD = -2.0
_KNOWN_SD = 1e-4
_MOST_POWER = 5.0


class Drift(NamedTuple):
    total: Expression
    """By year: what is added to log catchability."""
    parts: dict[str, Expression]
    """By the fields of `CatchabilityProcess`, with sds as logs, and the series `noise`, `ar1` and
    `log_abundance`."""


def drift(
    population: Population,
    gear: str,
    estimators: Estimators,
    is_observed: Flags,
    log_available: Callable[[], Expression],
    joint_prior: JointPriors | None,
) -> Drift:
    """log q[y] = its level + linear effects + random effects - power x log abundance[y]."""
    builder, data = population.builder, population.data
    total, parts = fixed(np.zeros(len(data.years))), dict[str, Expression]()
    for part in estimators:
        prefix = f"catchability.{gear}.{model_name(type(part))}"
        if isinstance(part, Process):
            total += _random_effect(builder, prefix, part, is_observed, data.size, parts)
        elif isinstance(part, DensityDependence):
            limit = _MOST_POWER
            power = Parameter(f"catchability.{gear}.{POWER}", "linear", 0.0, -limit, limit, 0.3)
            parts["power"] = _effects(builder, [power], part)[0]
            parts["log_abundance"] = _log_abundance(population, part, log_available)
            total -= builder.product(parts["power"], parts["log_abundance"])
        elif (columns := part.columns(data.years[is_observed])).size:
            names = _effect_names(gear, part, columns, data.years[is_observed])
            strides = 1 / np.abs(columns).max(axis=0).clip(1e-9)
            parameters = [
                Parameter(n, "linear", 0.0, stride=s) for n, s in zip(names, strides, strict=True)
            ]
            effects, by_year = (
                _effects(builder, parameters, part),
                np.zeros((len(data.years), len(names))),
            )
            by_year[is_observed] = columns
            total += builder.node((effects * by_year).sum())
            if isinstance(part, Trend):
                parts["rate"] = effects[0]
    if joint_prior is not None:
        _add_joint_prior(builder, parts["power"], parts["rate"], joint_prior)
    return Drift(total, parts)


def _effect_names(
    gear: str, part: CatchabilityEstimator, columns: Floats, years: Integers
) -> list[str]:
    if isinstance(part, Trend):
        return [f"catchability.{gear}.{RATE}"]
    labels = years[columns.argmax(axis=0)] if isinstance(part, Blocks) else range(columns.shape[1])
    return [f"catchability.{gear}.{model_name(type(part))}.{label}" for label in labels]


def _effects(
    builder: Builder, parameters: list[Parameter], part: CatchabilityEstimator
) -> Expression:
    prior = part.prior()
    if prior is None:
        return builder.estimated(parameters)
    if prior.sd <= _KNOWN_SD:
        return fixed(np.full(len(parameters), prior.mean))
    effects = builder.estimated([each._replace(start=prior.mean) for each in parameters])
    add_prior(builder, effects, *prior)
    return effects


def _random_effect(
    builder: Builder,
    prefix: str,
    part: Process,
    is_observed: Flags,
    replicates: int,
    parts: dict[str, Expression],
) -> Expression:
    """x runs from the first observed year to the last, with e ~ normal(0, sd):

    white noise: x = e.   random walk: x[y] = x[y - 1] + e, from x = 0.
    AR(1): x[y] = rho x[y - 1] + sqrt(1 - rho^2) e, from x = e.
    """
    first, last = np.flatnonzero(is_observed)[[0, -1]]
    years, later = np.arange(len(is_observed)), slice(first + 1, last + 1)
    exists = (years >= first + isinstance(part, RandomWalk)) & (years <= last)
    if not exists.any():
        return fixed(np.zeros(len(years)))
    x = builder.random(prefix, np.zeros((replicates, len(years), 1)), exists[:, None])[:, 0]
    log_sd = log_sds(builder, [f"{prefix}.sd"], part.sd, _USUAL_LOG_SD)
    if isinstance(part, RandomWalk):
        builder.normal(x[later] - x[first:last], log_sd, 0)
        parts["walk_sd"] = log_sd[0]
    elif isinstance(part, Autoregressive):
        rho = correlation(builder, f"{prefix}.autocorrelation", part.autocorrelation)
        log_step_sd = log_sd + builder.log(-builder.power(rho, 2) + 1.0) * 0.5
        builder.normal(x[first : first + 1], log_sd, 0)
        builder.normal(x[later] - builder.product(rho, x[first:last]), log_step_sd, 0)
        parts |= {"ar1_sd": log_sd[0], "autocorrelation": rho, "ar1": x}
    else:
        builder.normal(x[exists], log_sd, 0)
        parts |= {"noise_sd": log_sd[0], "noise": x}
    return x


def _log_abundance(
    population: Population, part: DensityDependence, log_available: Callable[[], Expression]
) -> Expression:
    """At the start of the year."""
    if part.abundance == "available":
        return log_available()
    if part.abundance == "numbers":
        return population.builder.log_sum(population.log_numbers)
    log_weight, has_weight = logs_of(population.data.biology.weight)
    return population.builder.log_sum(population.log_numbers + known(log_weight), has_weight)


def _add_joint_prior(
    builder: Builder, power: Expression, rate: Expression, priors: JointPriors
) -> None:
    covariance = priors.covariance
    sds = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    residuals = power * np.array([[1.0, 0.0]]) + rate * np.array([[0.0, 1.0]]) - known(priors.mean)
    correlations = covariance / (sds[:, :, None] * sds[:, None, :])
    builder.correlated(residuals, known(np.log(sds)), known(correlations), is_markov=False)
