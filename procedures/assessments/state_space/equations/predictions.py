"""What each gear is expected to report."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags
from mse.data.observations import IndexData
from mse.readers.shared.index_kinds import spawning_time
from procedures.assessments.state_space.checks import catchability_groups
from procedures.assessments.state_space.equations.catchability import Drift, drift
from procedures.assessments.state_space.equations.population import Population, level
from procedures.assessments.state_space.equations.samples import Samples, logs_of
from procedures.assessments.state_space.equations.spreads import add_prior
from procedures.assessments.state_space.graph.builder import Builder, Parameter
from procedures.assessments.state_space.graph.expression import Expression, fixed, known
from procedures.assessments.state_space.groups import grouping
from procedures.assessments.state_space.options import StateSpaceOptions
from procedures.imputation.predictive import JointPriors

_POWER_BOUNDS = 0.01, 6.0
_AT_SPAWNING = 0.02
"""An index of SSB that is timed this near the mean time of spawning is taken to be at it."""


class Prediction(NamedTuple):
    """Both are by year and age."""

    log_fish: Expression
    is_covered: Flags


class Catchability(NamedTuple):
    log_at_age: Expression
    """By year and age: what the gear reports, or a fleet's F, for each fish or unit of effort."""
    is_covered: Flags
    """By age."""
    is_observed: Flags
    """By year."""
    drift: Drift


def log_catch(population: Population, fleet: str) -> Prediction:
    """Baranov's equation: C = F N (1 - exp(-Z)) / Z."""
    fishing = population.fleets[fleet]
    return Prediction(fishing.log_f + population.log_mean_numbers, fishing.has_f)


def log_multipliers(
    population: Population, options: StateSpaceOptions, is_seen: Flags
) -> Expression:
    """The true catch over the reported, by year and age. Without observations it is 1."""
    first_year, first_age = int(population.data.years[0]), int(population.data.ages[0])
    chosen, parameters = np.full(is_seen.shape, -1), list[Parameter]()
    seen = is_seen.tolist()
    for multiplier in options.catch_multipliers:
        years = [
            year - first_year for year in multiplier.years if 0 <= year - first_year < len(seen)
        ]
        ages = [age - first_age for age in multiplier.ages or ()]
        if any(seen[year][age] for year in years for age in ages or range(len(seen[0]))):
            for year in years:
                chosen[year, ages or slice(None)] = len(parameters)
            parameters.append(Parameter(multiplier.name, "log", 0.0))
    if not parameters:
        return fixed(0.0)
    return population.builder.estimated(parameters)[chosen] * (chosen >= 0)


def log_index(
    population: Population,
    options: StateSpaceOptions,
    name: str,
    samples: Samples,
    gear_ages: list[int],
    joint_prior: JointPriors | None,
) -> tuple[Prediction, Catchability]:
    """I[y, a] = q[a] x drift[y] x (selectivity x N exp(-timing x Z)) ^ power[a].

    In a plus group, or a series without ages, the power applies to the sum over the ages.
    """
    builder, data = population.builder, population.data
    index, sampling, prefix = data.indices[name], options.sampling_of(name), f"observations.{name}"
    has_ages = bool(samples.has_age.any())
    # The age under which the gear reports each of the stock's.
    reported = data.ages.clip(gear_ages[0], gear_ages[-1])
    log_selectivity, is_covered = _log_selectivity(population, index, sampling.selectivity)
    if has_ages:
        is_covered &= samples.has_age[:, reported - data.ages[0]].any(axis=0)
    used = sorted(set(reported[is_covered].tolist()))
    column = np.searchsorted(used, reported).clip(max=len(used) - 1)
    groups = grouping(catchability_groups(sampling, index.fleet), gear_ages, used)
    levels = builder.estimated([level(each) for each in groups.names(f"{prefix}.catchability")])
    if prior := options.catchability_prior.get(name):
        add_prior(
            builder, levels[groups.position[-1:]], np.log(prior.lognormal[0]), prior.lognormal[1]
        )
    log_q = levels[groups.position[column]] + log_selectivity

    def log_available() -> Expression:
        relative = log_q - levels.sum() * (1 / len(groups.labels))
        fish = population.log_numbers + relative + known(samples.log_weight)
        return builder.log_sum(fish, is_covered & samples.has_weight)

    is_observed = samples.has_age.any(axis=1) | samples.has_total
    estimators = options.catchability.get(name, ())
    change = drift(population, name, estimators, is_observed, log_available, joint_prior)
    log_q = log_q + change.total[:, None]
    alive = _log_alive(population, index, sampling.timing)
    if (powers := grouping(sampling.power_groups, gear_ages, used)).labels:
        met = alive + log_selectivity
        if has_ages:
            met = pooled(builder, met, is_covered, index.plus_group, data.ages[0])
            met = met[:, reported - data.ages[0]]
        else:
            met += known(samples.log_weight)
            met = builder.log_sum(met, is_covered & samples.has_weight)[:, None]
        names, power = powers.names(f"{prefix}.power"), powers.position[column]
        values = builder.estimated(
            [Parameter(n, "linear", 1.0, *_POWER_BOUNDS, 0.3) for n in names]
        )
        log_q += builder.product((values[power] - 1.0) * (power >= 0), met)
    prediction = Prediction(log_q + alive, is_covered & np.ones((len(data.years), 1), bool))
    return prediction, Catchability(log_q, is_covered, is_observed, change)


def _log_selectivity(
    population: Population, index: IndexData, given: tuple[float, ...] | None
) -> tuple[Expression, Flags]:
    """A fleet's catch rate has F / the sum of F over ages. Also which ages the index covers."""
    ages = population.data.ages
    selectivity = np.where((ages >= index.ages[0]) & (ages <= index.ages[1]), 1.0, 0.0)
    if given:
        selectivity[selectivity > 0] = given
    logs, is_covered = logs_of(selectivity[None])
    if index.fleet is None:
        return known(logs), is_covered
    fleet = population.fleets[index.fleet]
    shares = fleet.log_f - population.builder.log(fleet.pattern.sum())[:, None]
    return shares, is_covered & fleet.is_fished


def _log_alive(population: Population, index: IndexData, timing: float | str | None) -> Expression:
    middle = sum(index.timing) / 2
    if timing is None and index.unit == "ssb":
        spawning = spawning_time(population.data.member(0))[0]
        timing = "spawning" if abs(middle - spawning) <= _AT_SPAWNING else middle
    if isinstance(timing, str):
        return population.log_numbers_at_spawning
    return population.log_numbers - population.z * (middle if timing is None else timing)


def pooled(
    builder: Builder, logs: Expression, is_covered: Flags, plus_group: int | None, first_age: int
) -> Expression:
    """With the log of the sum of all older fish at the age of the plus group."""
    if plus_group is None:
        return logs
    head = plus_group - first_age
    total = builder.log_sum(logs[:, head:], is_covered[..., head:])
    is_head: Flags = np.arange(logs.shape[1]) == head
    return logs * ~is_head + total[:, None] * is_head


def log_effort(
    population: Population,
    options: StateSpaceOptions,
    name: str,
    is_observed: Flags,
    joint_prior: JointPriors | None,
) -> tuple[Expression, Catchability]:
    """effort = the fleet's mean F / (q x drift). The mean is over the ages of fbar, or else all."""
    builder, data, fleet = population.builder, population.data, population.fleets[name]
    first, last = data.fbar_ages or data.ages[[0, -1]]
    is_counted = (data.ages >= first) & (data.ages <= last) & fleet.is_fished
    is_counted = is_counted if is_counted.any() else fleet.is_fished
    log_mean_f = builder.log((fleet.pattern * (is_counted / is_counted.sum())).sum())
    log_selectivity = fleet.log_f - log_mean_f[:, None]
    log_q = builder.estimated([level(f"observations.{name}.catchability")])
    if prior := options.catchability_prior.get(name):
        add_prior(builder, log_q, np.log(prior.lognormal[0]), prior.lognormal[1])

    def log_available() -> Expression:
        log_weight, has_weight = logs_of(data.fleets[name].weight)
        fish = population.log_numbers + log_selectivity + known(log_weight)
        return builder.log_sum(fish, fleet.is_fished & has_weight)

    estimators = options.catchability.get(name, ())
    change = drift(population, name, estimators, is_observed, log_available, joint_prior)
    log_q = log_q + change.total
    at_age = log_q[:, None] + log_selectivity
    return log_mean_f - log_q, Catchability(at_age, fleet.is_fished, is_observed, change)
