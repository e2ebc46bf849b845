"""From parameters to numbers at age and predicted samples, and the sensitivity of the numbers."""

import math

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import kernel, lean_kernel
from mse.population.kernels.catch import mean_survival
from procedures.assessments.catch_at_age.kernels.feedback import (
    fill_feedback_sensitivity,
    set_feedback,
)
from procedures.assessments.catch_at_age.kernels.records import (
    Design,
    Samples,
    Sensitivities,
    State,
)


@kernel
def empty_state(samples: Samples) -> State:
    by_gear, by_age = samples.offset.shape, samples.natural_mortality.shape
    return State(
        np.empty(by_age),
        np.empty(by_age),
        np.empty(by_age),
        np.empty(by_gear),
        np.empty(by_gear),
        np.empty(by_gear),
        np.zeros(by_gear[0]),
        np.zeros((by_gear[0], by_gear[1])),
        np.zeros(by_gear),
    )


@kernel
def project(parameters: Floats, design: Design, samples: Samples, state: State) -> None:
    gears, years, ages, terms = design.columns.shape
    numbers, z, survivors, rate, mean_alive, predicted, power, log_abundance, _ = state
    for age in range(1, ages):
        numbers[0, age] = math.exp(parameters[design.initial_columns[age]])
    for year in range(years):
        numbers[year, 0] = math.exp(parameters[design.recruit_columns[year]])
        if year > 0:
            for age in range(1, ages):
                numbers[year, age] = survivors[year - 1, age - 1]
            numbers[year, ages - 1] += survivors[year - 1, ages - 1]
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                set_feedback(parameters, design, samples, state, gear, year)
        for age in range(ages):
            total = samples.natural_mortality[year, age]
            for gear in range(gears):
                log_rate = samples.offset[gear, year, age] - power[gear] * log_abundance[gear, year]
                for term in range(terms):
                    column = design.columns[gear, year, age, term]
                    log_rate += design.values[gear, year, age, term] * parameters[column]
                rate[gear, year, age] = math.exp(log_rate)
                if gear < samples.fleet_count:
                    total += rate[gear, year, age]
            z[year, age] = total
            survival = math.exp(-total)
            survivors[year, age] = numbers[year, age] * survival
            for gear in range(gears):
                start, duration = samples.start[gear], samples.duration[gear]
                if duration == 1 and total > 0.01:
                    alive = (1 - survival) / total  # saves an exponential
                else:
                    alive = mean_survival(duration * total)
                mean_alive[gear, year, age] = alive
                if start > 0:
                    alive *= math.exp(-start * total)
                predicted[gear, year, age] = numbers[year, age] * rate[gear, year, age] * alive


@lean_kernel
def plus_group_share(state: State, year: int, age: int) -> float:
    """The share of next year's plus group that one of the two oldest ages supplies."""
    together = state.survivors[year, -2] + state.survivors[year, -1]
    return float(state.survivors[year, age] / together if together > 0 else 0.5)


@lean_kernel
def fill_sensitivities(design: Design, samples: Samples, state: State, of: Sensitivities) -> None:
    """The arrays must start as zeros. They may be reused, because the same cells are set."""
    gears, years, ages, terms = design.columns.shape
    d_log_numbers, d_z, d_feedback = of
    for age in range(ages):
        d_log_numbers[0, age, design.initial_columns[age]] = 1.0
    for year in range(years):
        width = design.width[year]
        d_log_numbers[year, 0, design.recruit_columns[year]] = 1.0
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                fill_feedback_sensitivity(design, state, gear, year, d_log_numbers, d_feedback)
        for age in range(ages):
            for j in range(width):
                d_z[year, age, j] = 0.0
            for fleet in range(samples.fleet_count):
                f = state.rate[fleet, year, age]
                for term in range(terms):
                    column = design.columns[fleet, year, age, term]
                    d_z[year, age, column] += f * design.values[fleet, year, age, term]
                if design.power_columns[fleet] >= 0:
                    for j in range(width):
                        d_z[year, age, j] += f * d_feedback[year, fleet, 0, j]
        if year == years - 1:
            break
        for age in range(ages - 2):
            for j in range(width):
                change = d_log_numbers[year, age, j] - d_z[year, age, j]
                d_log_numbers[year + 1, age + 1, j] = change
        share = plus_group_share(state, year, ages - 2)
        for j in range(width):
            entering = d_log_numbers[year, ages - 2, j] - d_z[year, ages - 2, j]
            staying = d_log_numbers[year, ages - 1, j] - d_z[year, ages - 1, j]
            d_log_numbers[year + 1, ages - 1, j] = share * entering + (1 - share) * staying


@kernel
def log_selectivity(
    parameters: Floats, columns: Integers, values: Floats, level_basis: Floats, offset: Floats
) -> Floats:
    """One gear's, by year and age: its log rate less its level."""
    years, ages, terms = columns.shape
    logs = np.empty((years, ages))
    for year in range(years):
        level = 0.0
        for j in range(len(parameters)):
            level += level_basis[year, j] * parameters[j]
        for age in range(ages):
            total = offset[year, age] - level
            for term in range(terms):
                total += values[year, age, term] * parameters[columns[year, age, term]]
            logs[year, age] = total
    return logs
