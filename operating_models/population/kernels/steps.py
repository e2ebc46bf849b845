"""The population's steps through one year, for every replicate of a batch."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.recruitment import expected_recruits
from operating_models.population.records import (
    Divisions,
    DrawnRecruitment,
    LifeHistory,
    LivingStock,
    PopulationState,
    Seasons,
)


@inner_kernel
def survival(mortality: float) -> float:
    """exp(-mortality). It is often 0, as for spawning or a survey at the start of the year."""
    return 1.0 if mortality == 0 else math.exp(-mortality)


@kernel
def take_stock(life: LifeHistory, population: PopulationState, year: int) -> None:
    """At the start of the year, abundance = sum of N and biomass = sum of N weight."""
    replicates, _, areas, sexes, ages = population.numbers.shape
    for member in range(replicates):
        abundance = biomass = 0.0
        for area in range(areas):
            for sex in range(sexes):
                for age in range(ages):
                    numbers = population.numbers[member, year, area, sex, age]
                    abundance += numbers
                    biomass += numbers * life.weight[member, year, 0, sex, age]
        population.abundance[member, year] = abundance
        population.biomass[member, year] = biomass


@kernel
def spawn(stock: LivingStock, year: int) -> None:
    """SSB = sum over seasons, areas, sexes and ages of

    spawning share x N weight maturity exp(-m_before_spawning M length - f_before_spawning F)
    """
    life, divisions, population, course = stock
    replicates, seasons, areas, sexes, ages = course.f.shape
    for member in range(replicates):
        population.part_ssb[member, year] = 0.0
        course.ssb_at_age[member] = 0.0
        for season in range(seasons):
            share = divisions.spawning_share[year, season]
            for area in range(areas if share > 0 else 0):
                for sex in range(sexes):
                    for age in range(ages):
                        kind = member, year, season, sex, age
                        cell = member, season, area, sex, age
                        natural = life.natural_mortality[kind] * divisions.season_length[season]
                        mortality = life.m_before_spawning[kind] * natural
                        mortality += life.f_before_spawning[kind] * course.f[cell]
                        mature_weight = share * life.weight[kind] * life.maturity[kind]
                        ssb = course.numbers[cell] * mature_weight * survival(mortality)
                        population.part_ssb[member, year, area, sex] += ssb
                        course.ssb_at_age[member, age] += ssb
        population.ssb[member, year] = population.part_ssb[member, year].sum()


@kernel
def grow_older(population: PopulationState, course: Seasons, error: Floats, year: int) -> None:
    """N[y + 1, a + 1] = survivors[a] x process error. The oldest age keeps its own too."""
    replicates, seasons, areas, sexes, ages = course.f.shape
    for member in range(replicates):
        for area in range(areas):
            for sex in range(sexes):
                survivors = course.numbers[member, seasons, area, sex]
                numbers = population.numbers[member, year + 1, area, sex]
                numbers[0] = 0.0
                for age in range(1, ages):
                    numbers[age] = survivors[age - 1]
                numbers[ages - 1] += survivors[ages - 1]
                for age in range(ages):
                    numbers[age] *= error[member, year + 1, age]


@kernel
def recruit(
    recruitment: DrawnRecruitment,
    divisions: Divisions,
    population: PopulationState,
    year: int,
    last_spawned: int,
) -> None:
    """R[y] = curve(SSB[y - first age]) exp(d[y] - c), with d[y] = rho d[y - 1] + innovation[y].

    c is the bias correction and rho the autocorrelation, and the curve has the year's factor. A
    known d or R takes its place. Parents outside the years spawned so far are the nearest ones.
    """
    spawned = min(max(year - recruitment.first_age, 0), last_spawned)
    deviations = population.recruitment_deviation
    for member in range(len(recruitment.level)):
        level, scale = recruitment.level[member], recruitment.scale[member]
        ssb = population.ssb[member, spawned]
        expected = expected_recruits(recruitment.form[member], level, scale, ssb)
        expected *= recruitment.factor[member, year] * math.exp(
            -recruitment.bias_correction[member]
        )
        deviation = recruitment.autocorrelation[member] * deviations[member, year - 1]
        deviation += recruitment.innovations[member, year]
        if not np.isnan(recruitment.known_deviations[year]):
            deviation = recruitment.known_deviations[year]
        recruits = expected * math.exp(deviation)
        if not np.isnan(recruitment.known_recruits[member, year]):
            recruits = recruitment.known_recruits[member, year]
            deviation = math.log(recruits / expected) if expected > 0 else 0.0
        deviations[member, year] = deviation
        population.recruits[member, year] = recruits
        for area, settled in enumerate(divisions.settlement_share[year]):
            for sex, of_sex in enumerate(divisions.sex_share[year]):
                population.numbers[member, year, area, sex, 0] = recruits * settled * of_sex
