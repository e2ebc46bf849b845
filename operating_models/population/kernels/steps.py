"""The population's steps through one year, for every replicate of a batch."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.recruitment import expected_recruits
from operating_models.population.records import (
    DrawnRecruitment,
    LifeHistory,
    PopulationState,
    ProcessError,
)


@inner_kernel
def survival(mortality: float) -> float:
    """exp(-mortality). It is often 0, as for spawning or a survey at the start of the year."""
    return 1.0 if mortality == 0 else math.exp(-mortality)


@kernel
def take_stock(life: LifeHistory, population: PopulationState, year: int) -> None:
    """At the start of the year, abundance = sum of N and biomass = sum of N weight, over ages."""
    replicates, _, ages = population.numbers.shape
    for member in range(replicates):
        abundance = biomass = 0.0
        for age in range(ages):
            numbers = population.numbers[member, year, age]
            abundance += numbers
            biomass += numbers * life.weight[member, year, age]
        population.abundance[member, year] = abundance
        population.biomass[member, year] = biomass


@kernel
def spawn(life: LifeHistory, population: PopulationState, f_at_age: Floats, year: int) -> None:
    """SSB = sum over ages of N weight maturity exp(-m_before_spawning M - f_before_spawning F)."""
    replicates, _, ages = population.numbers.shape
    for member in range(replicates):
        ssb = 0.0
        for age in range(ages):
            cell = member, year, age
            mortality = life.m_before_spawning[cell] * life.natural_mortality[cell]
            mortality += life.f_before_spawning[cell] * f_at_age[cell]
            mature_weight = life.weight[cell] * life.maturity[cell]
            ssb += population.numbers[cell] * mature_weight * survival(mortality)
        population.ssb[member, year] = ssb


@kernel
def survive_and_age(
    life: LifeHistory, population: PopulationState, error: ProcessError, f_at_age: Floats, year: int
) -> None:
    """N[y + 1, a + 1] = N[y, a] exp(-M - F) x process error. The oldest age keeps its own too."""
    replicates, _, ages = population.numbers.shape
    for member in range(replicates):
        for age in range(ages):
            population.numbers[member, year + 1, age] = 0.0
        for age in range(ages):
            cell = member, year, age
            z = life.natural_mortality[cell] + f_at_age[cell]
            older = min(age + 1, ages - 1)
            population.numbers[member, year + 1, older] += population.numbers[cell] * math.exp(-z)
        for age in range(ages):
            population.numbers[member, year + 1, age] *= error.factor[member, year + 1, age]


@kernel
def recruit(
    recruitment: DrawnRecruitment, population: PopulationState, year: int, last_spawned: int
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
        population.numbers[member, year, 0] = recruits
