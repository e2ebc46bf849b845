"""The process of N: survival and recruitment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags
from mse.data.batch import ObservationBatch
from procedures.assessments.state_space.equations.fishing import FleetF
from procedures.assessments.state_space.equations.samples import Samples, logs_of
from procedures.assessments.state_space.equations.spreads import log_sds
from procedures.assessments.state_space.graph.builder import Builder, Parameter
from procedures.assessments.state_space.graph.expression import Expression, fixed, known
from procedures.assessments.state_space.groups import grouping
from procedures.assessments.state_space.options import Recruitment, Survival

DENSITY_DEPENDENCE = "recruitment.density_dependence"
_UNSEEN_COHORT_SD = 2.0
_MOST_DENSITY_EFFECT = 12.0


@dataclass(frozen=True)
class Population:
    """Expressions are by year and age."""

    builder: Builder
    data: ObservationBatch
    log_numbers: Expression
    fleets: Mapping[str, FleetF]

    @cached_property
    def f(self) -> Expression:
        first, *others = (fleet.f for fleet in self.fleets.values())
        return sum(others, first)

    @cached_property
    def z(self) -> Expression:
        return self.f + known(self.data.biology.natural_mortality)

    @cached_property
    def log_mean_numbers(self) -> Expression:
        """Over the year: N (1 - exp(-Z)) / Z."""
        return self.log_numbers + self.builder.log_mean_survival(self.z)

    @cached_property
    def log_numbers_at_spawning(self) -> Expression:
        """N exp(-pF F - pM M)."""
        biology = self.data.biology
        natural = known(biology.m_before_spawning * biology.natural_mortality)
        by_fishing: Expression = self.f * biology.f_before_spawning[0]
        return self.log_numbers - by_fishing - natural

    def log_ssb(self, years: slice) -> Expression:
        log_weight, spawns = logs_of(self.data.biology.weight * self.data.biology.maturity)
        spawning = self.log_numbers_at_spawning[years] + known(log_weight[:, years])
        return self.builder.log_sum(spawning, spawns[years])


def add_survival(population: Population, survival: Survival) -> Expression:
    """log N[y + 1, a + 1] ~ normal(log N[y, a] - Z[y, a], sd). It returns the log sds by age.

    The oldest age also has its own survivors.
    """
    builder, logs = population.builder, population.log_numbers
    groups = grouping(survival.sd_groups, population.data.ages[1:].tolist())
    sds = log_sds(builder, groups.names("survival.sd"), survival.sd)
    alive = (logs - population.z)[:-1]
    oldest = builder.log_sum(alive[:, -2:]) if survival.plus_group else alive[:, -2]
    builder.normal(logs[1:, 1:-1] - alive[:, :-2], sds, groups.position[:-1])
    builder.normal(logs[1:, -1] - oldest, sds, groups.position[-1])
    return sds[groups.position]


class RecruitmentTerms(NamedTuple):
    log_sd: Expression
    log_level: Expression
    """Alpha, which for a mean is that of the last years."""
    log_beta: Expression


def add_recruitment(population: Population, recruitment: Recruitment) -> RecruitmentTerms:
    """log R[y] ~ normal(its expectation, sd). With S the SSB that spawned them, that is

    random walk: log R[y - 1]            Ricker: alpha + log S - beta S
    mean: alpha                          Beverton-Holt: alpha + log S - log(1 + beta S)
    """
    builder, data, logs = population.builder, population.data, population.log_numbers[:, 0]
    alpha = log_beta = fixed(0.0)
    if recruitment.model == "random_walk":
        expected = logs[:-1]
    elif recruitment.model == "mean":
        starts = [int(data.years[0]), *sorted(recruitment.new_mean_in)]
        period = np.searchsorted(starts, data.years[1:], side="right") - 1
        expected = builder.estimated([level(f"recruitment.mean.{starts[n]}") for n in period])
        alpha = expected[-1]
    else:
        parents = (np.arange(1, len(data.years)) - data.ages[0]).clip(0)
        log_ssb = population.log_ssb(slice(parents[-1] + 1))[parents]
        limit = _MOST_DENSITY_EFFECT
        density = Parameter(DENSITY_DEPENDENCE, "log", -1.0, -limit, limit)
        alpha = builder.estimated([level("recruitment.slope")])[0]
        log_beta = builder.estimated([density])[0] - _log_usual_ssb(data)
        curve = builder.exp if recruitment.model == "ricker" else builder.softplus
        expected = alpha + log_ssb - curve(log_beta + log_ssb)
    log_sd = log_sds(builder, ["recruitment.sd"], recruitment.sd)
    builder.normal(logs[1:] - expected, log_sd, 0)
    return RecruitmentTerms(log_sd[0], alpha, log_beta)


def _log_usual_ssb(data: ObservationBatch) -> Expression:
    """Beta is searched for in this unit: the mean catch of the first ten years that have one."""
    catch = np.nansum([fleet.catch_biomass() for fleet in data.fleets.values()], axis=0)
    is_counted = (catch > 0) & ((catch > 0).cumsum(axis=1) <= 10)
    return known(np.log((catch * is_counted).sum(axis=1) / is_counted.sum(axis=1)))


def level(name: str) -> Parameter:
    """The log of a factor on some predictions."""
    return Parameter(name, "log", 0.0, stride=10.0, is_level=True)


def add_unseen_cohorts(population: Population, samples: Iterable[Samples]) -> None:
    """The first year's states have no prior, which leaves a cohort free if no sample holds it.

    Such a cohort gets a wide one: log N[a] ~ normal(log N[a - 1] - Z[a - 1], 2).
    """
    is_seen: Flags = np.logical_or.reduce([each.has_age for each in samples])
    oldest = is_seen.shape[1] - 1
    unseen = [age for age in range(1, oldest) if not is_seen[:, age:oldest].diagonal().any()]
    unseen += [] if is_seen[0, oldest] else [oldest]
    if unseen:
        ages, logs = np.array(unseen), population.log_numbers[0]
        residuals = logs[ages] - (logs - population.z[0])[ages - 1]
        population.builder.normal(residuals, fixed(np.log(_UNSEEN_COHORT_SD)), 0)
