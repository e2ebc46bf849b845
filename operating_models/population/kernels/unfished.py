"""The stock as it would have been without fishing."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.recruitment import expected_recruits
from operating_models.population.kernels.steps import survival
from operating_models.population.records import (
    DrawnRecruitment,
    LifeHistory,
    PopulationState,
    ProcessError,
)


@kernel
def unfished_ssb(
    life: LifeHistory,
    recruitment: DrawnRecruitment,
    population: PopulationState,
    process_error: ProcessError,
) -> Floats:
    """From the first year's numbers, with the same recruitment and process errors, and no F."""
    replicates, years, ages = life.weight.shape
    ssb = np.zeros((replicates, years))
    for member in range(replicates):
        level, scale = recruitment.level[member], recruitment.scale[member]
        numbers = population.numbers[member, 0].copy()
        for year in range(years):
            # Fish of age 0 are immature, so their number is not needed before they are spawned.
            for age in range(1, ages):
                numbers[age] *= process_error.factor[member, year, age]
                numbers[age] += process_error.arrivals[member, year, age]
                ssb[member, year] += numbers[age] * _spawning_weight(life, member, year, age)
            if year > 0:
                parents = ssb[member, max(year - recruitment.first_age, 0)]
                deviation = population.recruitment_deviation[member, year]
                numbers[0] = expected_recruits(recruitment.form[member], level, scale, parents)
                numbers[0] *= recruitment.factor[member, year]
                numbers[0] *= math.exp(deviation - recruitment.bias_correction[member])
            ssb[member, year] += numbers[0] * _spawning_weight(life, member, year, 0)
            _survive_and_age(numbers, life.natural_mortality[member, year])
    return ssb


@inner_kernel
def _spawning_weight(life: LifeHistory, member: int, year: int, age: int) -> float:
    """weight maturity exp(-m_before_spawning M)."""
    cell = member, year, age
    mortality = life.m_before_spawning[cell] * life.natural_mortality[cell]
    return float(life.weight[cell] * life.maturity[cell] * survival(mortality))


@inner_kernel
def _survive_and_age(numbers: Floats, natural_mortality: Floats) -> None:
    """N[a + 1] = N[a] exp(-M[a]), in place, with a plus group."""
    oldest = len(numbers) - 1
    staying = numbers[oldest] * math.exp(-natural_mortality[oldest])
    for age in range(oldest, 0, -1):
        numbers[age] = numbers[age - 1] * math.exp(-natural_mortality[age - 1])
    numbers[oldest] += staying
