"""From parameters to numbers at age and predicted samples, and the sensitivity of the numbers."""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import kernel, lean_kernel
from mse.core.kernels.lanes import add_to, load, store
from mse.population.kernels.catch import mean_survival
from procedures.assessments.catch_at_age.kernels.density_dependence import (
    fill_feedback_sensitivity,
    set_feedback,
)
from procedures.assessments.catch_at_age.kernels.members import known_of, point_of
from procedures.assessments.catch_at_age.kernels.records import Design, KnownRates
from procedures.assessments.catch_at_age.kernels.workspace import Point, State, Tangents


@kernel
def project_all(design: Design, known: KnownRates, points: Point) -> None:
    """Fill each replicate's state from its parameters."""
    for member in range(len(points.parameters)):
        point = point_of(points, member)
        project(point.parameters, design, known_of(known, member), point.state)


@lean_kernel
def project(parameters: Floats, design: Design, known: KnownRates, state: State) -> None:
    """N(y + 1, a + 1) = N(y, a) exp(-Z), with a plus group and Z = M + the fleets' rates.

    A gear that works from time s for a time d is predicted to take
    rate x N x exp(-s Z) x (1 - exp(-d Z)) / (d Z), which for a fleet is Baranov's catch.
    """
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
                set_feedback(parameters, design, known, state, gear, year)
        for age in range(ages):
            total = known.natural_mortality[year, age]
            for gear in range(gears):
                log_rate = known.offset[gear, year, age] - power[gear] * log_abundance[gear, year]
                for term in range(terms):
                    column = design.columns[gear, year, age, term]
                    log_rate += design.values[gear, year, age, term] * parameters[column]
                rate[gear, year, age] = math.exp(log_rate)
                if gear < design.fleet_count:
                    total += rate[gear, year, age]
            z[year, age] = total
            survival = math.exp(-total)
            survivors[year, age] = numbers[year, age] * survival
            for gear in range(gears):
                start, duration = design.start[gear], design.duration[gear]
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
def fill_sensitivities(design: Design, state: State, tangents: Tangents) -> None:
    """d log N(y + 1, a + 1) = d log N(y, a) - dZ(y, a), and a weighted mean in the plus group.

    The arrays must start as zeros. They may be reused, because the same cells are set.
    """
    gears, years, ages, _ = design.columns.shape
    d_log_numbers, d_z = tangents.d_log_numbers, tangents.d_z
    for age in range(ages):
        d_log_numbers[0, age, design.initial_columns[age]] = 1.0
    for year in range(years):
        width = design.width[year]
        d_log_numbers[year, 0, design.recruit_columns[year]] = 1.0
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                fill_feedback_sensitivity(design, state, gear, year, tangents)
        if year == years - 1:
            break
        fill_z_sensitivity(design, state, year, tangents)
        share = plus_group_share(state, year, ages - 2)
        for j in range(0, width, LANES):
            for age in range(ages - 2):
                surviving = load(d_log_numbers, (year, age, j)) - load(d_z, (age, j))
                store(d_log_numbers, (year + 1, age + 1, j), surviving)
            entering = load(d_log_numbers, (year, ages - 2, j)) - load(d_z, (ages - 2, j))
            staying = load(d_log_numbers, (year, ages - 1, j)) - load(d_z, (ages - 1, j))
            store(d_log_numbers, (year + 1, ages - 1, j), share * entering + (1 - share) * staying)


@lean_kernel
def fill_z_sensitivity(design: Design, state: State, year: int, tangents: Tangents) -> None:
    """dZ = the sum over fleets of F x d log F. It is filled again, to save keeping all years."""
    (ages, terms), width, d_z = design.columns.shape[2:], design.width[year], tangents.d_z
    for age in range(ages):
        for j in range(0, width, LANES):
            store(d_z, (age, j), 0.0)
    for fleet in range(design.fleet_count):
        for age in range(ages):
            f = state.rate[fleet, year, age]
            for j in range(0, width if design.power_columns[fleet] >= 0 else 0, LANES):
                add_to(d_z, (age, j), f * load(tangents.d_feedback, (year, fleet, 0, j)))
            for term in range(terms):
                column = design.columns[fleet, year, age, term]
                d_z[age, column] += f * design.values[fleet, year, age, term]
