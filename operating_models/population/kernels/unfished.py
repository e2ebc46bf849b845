"""The stock as it would have been without fishing."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.recruitment import expected_recruits
from operating_models.population.records import DrawnRecruitment, PopulationState, ProcessError
from operating_models.population.unfished import UnfishedYear


@kernel
def unfished_ssb(
    unfished: UnfishedYear,
    sex_share: Floats,
    recruitment: DrawnRecruitment,
    population: PopulationState,
    process_error: ProcessError,
) -> Floats:
    """From the first year's numbers, with the same recruitment and process errors, and no F."""
    replicates, years, sexes, ages = unfished.ssb.shape
    ssb = np.zeros((replicates, years))
    for member in range(replicates):
        level, scale = recruitment.level[member], recruitment.scale[member]
        numbers = population.numbers[member, 0].sum(axis=0)
        for year in range(years):
            # Fish of age 0 are immature, so their number is not needed before they are spawned.
            for sex in range(sexes):
                for age in range(1, ages):
                    arrivals = process_error.arrivals[member, year, age] * sex_share[year, sex]
                    numbers[sex, age] *= process_error.factor[member, year, age]
                    numbers[sex, age] += arrivals
                    ssb[member, year] += numbers[sex, age] * unfished.ssb[member, year, sex, age]
            if year > 0:
                parents = ssb[member, max(year - recruitment.first_age, 0)]
                deviation = population.recruitment_deviation[member, year]
                recruits = expected_recruits(recruitment.form[member], level, scale, parents)
                recruits *= recruitment.factor[member, year]
                recruits *= math.exp(deviation - recruitment.bias_correction[member])
                for sex in range(sexes):
                    numbers[sex, 0] = recruits * sex_share[year, sex]
            for sex in range(sexes):
                ssb[member, year] += numbers[sex, 0] * unfished.ssb[member, year, sex, 0]
                _survive_and_age(numbers[sex], unfished.survival[member, year, sex])
    return ssb


@inner_kernel
def _survive_and_age(numbers: Floats, survival: Floats) -> None:
    """N[a + 1] = N[a] survival[a], in place, with a plus group."""
    oldest = len(numbers) - 1
    staying = numbers[oldest] * survival[oldest]
    for age in range(oldest, 0, -1):
        numbers[age] = numbers[age - 1] * survival[age - 1]
    numbers[oldest] += staying
