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
    """The population and the predicted samples, year by year."""
    gears, years, _, _ = design.columns.shape
    for year in range(years):
        _set_numbers(parameters, design, state, year)
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                set_feedback(parameters, design, known, state, gear, year)
            _set_rate(parameters, design, known, state, gear, year)
        _set_survivors(design, known, state, year)
        for gear in range(gears):
            _set_predicted(design, state, gear, year)


@lean_kernel
def _set_numbers(parameters: Floats, design: Design, state: State, year: int) -> None:
    """Recruits and the first year's numbers are parameters. Survivors age, into a plus group."""
    numbers = state.numbers[year]
    numbers[0] = math.exp(parameters[design.recruit_columns[year]])
    if year == 0:
        for age in range(1, len(numbers)):
            numbers[age] = math.exp(parameters[design.initial_columns[age]])
        return
    for age in range(1, len(numbers)):
        numbers[age] = state.survivors[year - 1, age - 1]
    numbers[-1] += state.survivors[year - 1, -1]


@lean_kernel
def _set_rate(
    parameters: Floats, design: Design, known: KnownRates, state: State, gear: int, year: int
) -> None:
    """log rate = offset - power x log abundance + design x parameters."""
    columns, values = design.columns[gear, year], design.values[gear, year]
    rate, feedback = state.rate[gear, year], state.power[gear] * state.log_abundance[gear, year]
    for age in range(len(rate)):
        rate[age] = known.offset[gear, year, age] - feedback
    for term in range(columns.shape[1]):
        for age in range(len(rate)):
            rate[age] += values[age, term] * parameters[columns[age, term]]
    for age in range(len(rate)):
        rate[age] = math.exp(rate[age]) if rate[age] else 1.0  # the spawners' is always 1


@lean_kernel
def _set_survivors(design: Design, known: KnownRates, state: State, year: int) -> None:
    """N exp(-Z), where Z = M + the fleets' rates."""
    z, survivors = state.z[year], state.survivors[year]
    for age in range(len(z)):
        z[age] = known.natural_mortality[year, age]
    for fleet in range(design.fleet_count):
        for age in range(len(z)):
            z[age] += state.rate[fleet, year, age]
    for age in range(len(z)):
        survivors[age] = math.exp(-z[age])
    for age in range(len(z)):
        # The first gear is a fleet. It works all year, which saves it an exponential.
        is_slight = z[age] <= 0.01
        state.mean_alive[0, year, age] = (
            mean_survival(z[age]) if is_slight else (1 - survivors[age]) / z[age]
        )
        survivors[age] *= state.numbers[year, age]


@lean_kernel
def _set_predicted(design: Design, state: State, gear: int, year: int) -> None:
    """rate x N x exp(-s Z) x (1 - exp(-d Z)) / (d Z), for a gear that works from time s for a time
    d. For a fleet this is Baranov's catch."""
    start, duration, z = design.start[gear], design.duration[gear], state.z[year]
    alive, predicted = state.mean_alive[gear, year], state.predicted[gear, year]
    if duration == 1 or duration == 0:
        for age in range(len(z)):
            alive[age] = state.mean_alive[0, year, age] if duration else 1.0
    else:
        for age in range(len(z)):
            alive[age] = mean_survival(duration * z[age])
    for age in range(len(z)):
        predicted[age] = state.numbers[year, age] * state.rate[gear, year, age] * alive[age]
    for age in range(len(z) if start > 0 else 0):
        predicted[age] *= math.exp(-start * z[age])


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
