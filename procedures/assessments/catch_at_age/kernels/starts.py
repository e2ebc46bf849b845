"""Starting values: from a rough cohort analysis, or from last year's fit."""

import math

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.catch_at_age.kernels.population import empty_state, project
from procedures.assessments.catch_at_age.kernels.records import Design, Samples


@kernel
def cold_start(
    design: Design, samples: Samples, has_level: Flags, inverse_gram: Floats, terminal_f: float
) -> Floats:
    gears, years, ages = samples.offset.shape
    fish = _fish_at_age(samples)
    numbers, z = _cohort_analysis(samples, fish, terminal_f)
    rate = np.empty((gears, years, ages))
    for year in range(years):
        for age in range(ages):
            for gear in range(gears):
                middle = samples.start[gear] + samples.duration[gear] / 2
                alive = numbers[year, age] * (math.exp(-middle * z[year, age]) if middle else 1.0)
                rate[gear, year, age] = fish[gear, year, age] / alive
    return nearest_parameters(design, samples, has_level, inverse_gram, numbers, rate)


@kernel
def warm_start(
    design: Design,
    samples: Samples,
    has_level: Flags,
    inverse_gram: Floats,
    earlier_numbers: Floats,
    earlier_rate: Floats,
) -> Floats:
    """The earlier fit, carried into the new years by the changes that the cold start shows."""
    cold = empty_state(samples)
    project(samples.centre, design, samples, cold)
    gears, years, ages = cold.rate.shape
    numbers, rate, known = cold.numbers, cold.rate, min(years, len(earlier_numbers))
    for year in range(known):
        for age in range(ages):
            # A cohort that had gone unsampled sits near zero, and may have been seen since.
            numbers[year, age] = max(earlier_numbers[year, age], numbers[year, age] / 20)
    for gear in range(gears):
        for age in range(ages):
            correction = 1.0
            for year in range(years):
                if year < known and has_level[gear, year] and earlier_rate[gear, year, age] > 0:
                    correction = earlier_rate[gear, year, age] / rate[gear, year, age]
                rate[gear, year, age] *= correction
    return nearest_parameters(design, samples, has_level, inverse_gram, numbers, rate)


@inner_kernel
def _fish_at_age(samples: Samples) -> Floats:
    """Each gear's observed numbers. Gaps take the mean age composition and the nearest total."""
    gears, years, ages = samples.offset.shape
    fish = np.zeros((gears, years, ages))
    usual = np.empty(ages)
    for gear in range(gears):
        for age in range(ages):
            usual[age] = 0.5
            for year in range(years):
                usual[age] += samples.counts[gear, year, age]
        everything = usual.sum()
        nearest = 0
        while nearest < years - 1 and samples.total_precision[gear, nearest] == 0:
            nearest += 1
        for year in range(years):
            if samples.total_precision[gear, year] > 0:
                nearest = year
            total = 0.0
            for age in range(ages):
                if np.isfinite(samples.offset[gear, year, age]):
                    smoothed = samples.counts[gear, year, age] + 3 * usual[age] / everything
                    fish[gear, year, age] = smoothed
                    total += smoothed * samples.total_weight[gear, nearest, age]
            scale = math.exp(samples.log_total[gear, nearest]) / total if total > 0 else 1.0
            for age in range(ages):
                fish[gear, year, age] *= scale
    return fish


@inner_kernel
def _cohort_analysis(samples: Samples, fish: Floats, terminal_f: float) -> tuple[Floats, Floats]:
    """Numbers and Z by Pope's (1972) approximation. Terminal F's follow their neighbours."""
    _, years, ages = fish.shape
    mortality = samples.natural_mortality
    catch, f = np.zeros((years, ages)), np.full((years, ages), terminal_f)
    numbers, z = np.empty((years, ages)), np.empty((years, ages))
    # A small catch in every cell keeps cohorts alive through closed years.
    trace = 1e-4 * fish[: samples.fleet_count].sum() / catch.size
    for year in range(years):
        for age in range(ages):
            catch[year, age] = trace
            for fleet in range(samples.fleet_count):
                catch[year, age] += fish[fleet, year, age]
    for _ in range(2):
        for year in range(years - 1, -1, -1):
            for age in range(ages):
                half = math.exp(mortality[year, age] / 2)
                if year == years - 1 or age >= ages - 2:
                    numbers[year, age] = catch[year, age] * half / -math.expm1(-f[year, age])
                else:
                    spared = numbers[year + 1, age + 1] * half**2
                    numbers[year, age] = spared + catch[year, age] * half
                    f[year, age] = math.log(numbers[year, age] / spared)
                z[year, age] = mortality[year, age] + f[year, age]
        for age in range(ages - 2):
            recent = f[max(0, years - 6) : years - 1, age]
            f[years - 1, age] = min(recent.sum() / len(recent), 2.0)
        for year in range(years):
            nearby = min(max(f[year, max(0, ages - 3)], 1e-3), 2.0)
            f[year, ages - 2] = f[year, ages - 1] = math.sqrt(nearby * terminal_f)
    return numbers, z


@kernel
def nearest_parameters(
    design: Design,
    samples: Samples,
    has_level: Flags,
    inverse_gram: Floats,
    numbers: Floats,
    rate: Floats,
) -> Floats:
    """Least squares on the log scale."""
    gears, years, ages, terms = design.columns.shape
    size = len(inverse_gram)
    moments, parameters = np.zeros(size), np.zeros(size)
    for gear in range(gears):
        for year in range(years):
            for age in range(ages):
                if has_level[gear, year] and rate[gear, year, age] > 0:
                    net = math.log(rate[gear, year, age]) - samples.offset[gear, year, age]
                    for term in range(terms):
                        column = design.columns[gear, year, age, term]
                        moments[column] += design.values[gear, year, age, term] * net
    for i in range(size):
        moment = moments[i]
        for j in range(size):
            parameters[j] += inverse_gram[i, j] * moment
    for age in range(ages):
        parameters[design.initial_columns[age]] = math.log(numbers[0, age])
    for year in range(years):
        parameters[design.recruit_columns[year]] = math.log(numbers[year, 0])
    return parameters
