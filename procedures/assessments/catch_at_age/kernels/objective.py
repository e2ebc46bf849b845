"""The quadratic penalty, and the gradient by one backward sweep over the years."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, lean_kernel
from procedures.assessments.catch_at_age.kernels.feedback import add_feedback_gradient
from procedures.assessments.catch_at_age.kernels.population import plus_group_share
from procedures.assessments.catch_at_age.kernels.records import (
    WEAK_PRECISION,
    Adjoint,
    Design,
    Samples,
    State,
)


@lean_kernel
def quadratic_penalty(parameters: Floats, design: Design, samples: Samples) -> float:
    value = 0.0
    for i in range(len(parameters)):
        own, spring = parameters[i] - design.mean[i], 0.0
        # Most parameters have no penalty, and then a row of zeros.
        for j in range(i if design.precision[i, i] else 0):
            spring += design.precision[i, j] * (parameters[j] - design.mean[j])
        value += own * (spring + design.precision[i, i] * own / 2 + samples.pull[i])
        value += WEAK_PRECISION * (parameters[i] - samples.centre[i]) ** 2 / 2
    return value


@lean_kernel
def start_derivatives(
    parameters: Floats, design: Design, samples: Samples, gradient: Floats, hessian: Floats
) -> None:
    """Set them to those of the quadratic penalty."""
    for i in range(len(parameters)):
        gradient[i] = samples.pull[i] + WEAK_PRECISION * (parameters[i] - samples.centre[i])
    for i in range(len(parameters)):
        own = parameters[i] - design.mean[i]
        for j in range(len(parameters) if design.precision[i, i] else 0):
            gradient[j] += design.precision[i, j] * own
    for i in range(len(hessian)):
        for j in range(i + 1):
            hessian[i, j] = design.precision[i, j]
        hessian[i, i] += WEAK_PRECISION


@inner_kernel
def add_gradient(
    design: Design, samples: Samples, state: State, score: Floats, gradient: Floats
) -> Adjoint:
    """Of the terms that have this score in log predicted numbers."""
    gears, years, ages, terms = design.columns.shape
    z_slope = np.empty((gears, years, ages))
    by_log_numbers = np.zeros((years + 1, ages))
    by_z, by_level = np.empty((years, ages)), np.zeros((gears, years))
    for year in range(years - 1, -1, -1):
        entering = plus_group_share(state, year, ages - 2)
        for age in range(ages):
            by_survivors = by_log_numbers[year + 1, min(age + 1, ages - 1)]
            if age >= ages - 2:
                by_survivors *= entering if age == ages - 2 else 1 - entering
            by_log_numbers[year, age] = by_survivors
            by_z[year, age] = -by_survivors
            for gear in range(gears):
                duration = samples.duration[gear]
                alive = state.mean_alive[gear, year, age]
                slope = duration * log_alive_slope(duration * state.z[year, age], alive)
                z_slope[gear, year, age] = slope - samples.start[gear]
                by_log_numbers[year, age] += score[gear, year, age]
                by_z[year, age] += score[gear, year, age] * z_slope[gear, year, age]
            for gear in range(gears):
                by_log_rate = score[gear, year, age]
                if gear < samples.fleet_count:
                    by_log_rate += state.rate[gear, year, age] * by_z[year, age]
                by_level[gear, year] += by_log_rate
                for term in range(terms):
                    column = design.columns[gear, year, age, term]
                    gradient[column] += design.values[gear, year, age, term] * by_log_rate
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                level = by_level[gear, year]
                add_feedback_gradient(design, state, gear, year, level, by_log_numbers, gradient)
        gradient[design.recruit_columns[year]] += by_log_numbers[year, 0]
    for age in range(1, ages):
        gradient[design.initial_columns[age]] += by_log_numbers[0, age]
    return Adjoint(score, z_slope, by_log_numbers, by_z, by_level)


@lean_kernel
def log_alive_slope(z: float, alive: float) -> float:
    """The derivative of log(alive), where alive = (1 - exp(-z)) / z."""
    return (1 / alive - 1) / z - 1 if z > 1e-3 else z / 12 - 0.5


@lean_kernel
def log_alive_bend(z: float, alive: float) -> float:
    """The second derivative of log(alive)."""
    return (1 - (1 - z * alive) / alive**2) / z**2 if z > 1e-2 else 1 / 12
