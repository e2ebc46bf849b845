"""The gradient, by one backward sweep over the years."""

from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.density_dependence import add_feedback_gradient
from procedures.assessments.catch_at_age.kernels.population import plus_group_share
from procedures.assessments.catch_at_age.kernels.records import Design
from procedures.assessments.catch_at_age.kernels.workspace import Adjoint, Derivatives, State


@lean_kernel
def add_gradient(design: Design, state: State, into: Derivatives, adjoint: Adjoint) -> None:
    """Of the terms whose score in log predicted numbers is in `into`. It also fills `adjoint`."""
    gears, years, ages, terms = design.columns.shape
    z_slope, by_log_numbers, by_z, by_level = adjoint
    score, gradient = into.score, into.gradient
    for year in range(years - 1, -1, -1):
        for gear in range(gears):
            by_level[gear, year] = 0.0
        entering = plus_group_share(state, year, ages - 2)
        for age in range(ages):
            by_survivors = by_log_numbers[year + 1, min(age + 1, ages - 1)]
            if age >= ages - 2:
                by_survivors *= entering if age == ages - 2 else 1 - entering
            by_log_numbers[year, age] = by_survivors
            by_z[year, age] = -by_survivors
            for gear in range(gears):
                duration = design.duration[gear]
                alive = state.mean_alive[gear, year, age]
                slope = duration * log_alive_slope(duration * state.z[year, age], alive)
                z_slope[gear, year, age] = slope - design.start[gear]
                by_log_numbers[year, age] += score[gear, year, age]
                by_z[year, age] += score[gear, year, age] * z_slope[gear, year, age]
            for gear in range(gears):
                by_log_rate = score[gear, year, age]
                if gear < design.fleet_count:
                    by_log_rate += state.rate[gear, year, age] * by_z[year, age]
                by_level[gear, year] += by_log_rate
                for term in range(terms):
                    column = design.columns[gear, year, age, term]
                    gradient[column] += design.values[gear, year, age, term] * by_log_rate
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                add_feedback_gradient(design, state, gear, year, adjoint, gradient)
        gradient[design.recruit_columns[year]] += by_log_numbers[year, 0]
    for age in range(1, ages):
        gradient[design.initial_columns[age]] += by_log_numbers[0, age]


@lean_kernel
def log_alive_slope(z: float, alive: float) -> float:
    """The derivative of log(alive), where alive = (1 - exp(-z)) / z."""
    return (1 / alive - 1) / z - 1 if z > 1e-3 else z / 12 - 0.5


@lean_kernel
def log_alive_bend(z: float, alive: float) -> float:
    """The second derivative of log(alive)."""
    return (1 - (1 - z * alive) / alive**2) / z**2 if z > 1e-2 else 1 / 12
