"""From parameters to numbers at age and predicted samples, and the sensitivity of the numbers."""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import kernel, lean_kernel
from mse.core.kernels.lane_functions import exp, if_above
from mse.core.kernels.lanes import Lanes, add_to, load, load_part, spread, store, store_part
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
    _set_log_rates(parameters, design, known, state.rate)
    for year in range(years):
        _set_numbers(parameters, design, state, year)
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                set_feedback(parameters, design, known, state, gear, year)
            _set_rate(state, gear, year)
        _set_survivors(design, known, state, year)
        for gear in range(gears):
            _set_predicted(design, state, gear, year)


@lean_kernel
def _set_log_rates(parameters: Floats, design: Design, known: KnownRates, logs: Floats) -> None:
    """log rate = offset + design x parameters, before any density dependence."""
    gears, years, ages, terms = design.columns.shape
    for gear in range(gears):
        for year in range(years):
            for age in range(ages):
                log_rate = known.offset[gear, year, age]
                for term in range(terms):
                    column = design.columns[gear, year, age, term]
                    log_rate += design.values[gear, year, age, term] * parameters[column]
                logs[gear, year, age] = log_rate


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
def _set_rate(state: State, gear: int, year: int) -> None:
    """rate = exp(log rate - power x log abundance), in the place of the log rate."""
    feedback = state.power[gear] * state.log_abundance[gear, year]
    for age in range(0, state.rate.shape[2], LANES):
        cells = gear, year, age
        store_part(state.rate, cells, exp(load_part(state.rate, cells) - feedback))


@lean_kernel
def _set_survivors(design: Design, known: KnownRates, state: State, year: int) -> None:
    """N exp(-Z), where Z = M + the fleets' rates."""
    for age in range(0, state.z.shape[1], LANES):
        z = load_part(known.natural_mortality, (year, age))
        for fleet in range(design.fleet_count):
            z += load_part(state.rate, (fleet, year, age))
        survival = exp(-1.0 * z)
        store_part(state.z, (year, age), z)
        store_part(state.survivors, (year, age), survival * load_part(state.numbers, (year, age)))
        # The first gear is a fleet. It works all year, which saves it an exponential.
        store_part(state.mean_alive, (0, year, age), _mean_alive(z, survival))


@lean_kernel
def _set_predicted(design: Design, state: State, gear: int, year: int) -> None:
    """rate x N x exp(-s Z) x (1 - exp(-d Z)) / (d Z), for a gear that works from time s for a time
    d. For a fleet this is Baranov's catch."""
    start, duration = design.start[gear], design.duration[gear]
    for age in range(0, state.z.shape[1], LANES):
        cells, z = (gear, year, age), load_part(state.z, (year, age))
        if duration == 1:
            alive = load_part(state.mean_alive, (0, year, age))
        elif duration == 0:
            alive = spread(1.0)
        else:
            alive = _mean_alive(duration * z, exp(-duration * z))
        met = load_part(state.numbers, (year, age)) * load_part(state.rate, cells) * alive
        store_part(state.mean_alive, cells, alive)
        store_part(state.predicted, cells, met * exp(-start * z) if start > 0 else met)


@lean_kernel
def _mean_alive(z: Lanes, survival: Lanes) -> Lanes:
    """(1 - exp(-z)) / z, or its series where the subtraction would lose digits."""
    series = 1.0 - z * (1 / 2 - z * (1 / 6 - z * (1 / 24 - z * (1 / 120 - z * (1 / 720)))))
    return if_above(z, 0.01, (1.0 - survival) / z, series)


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
