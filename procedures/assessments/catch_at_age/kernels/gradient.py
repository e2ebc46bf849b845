"""The gradient, by one backward sweep over the years."""

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import if_above
from mse.core.kernels.lanes import Lanes, add_to_part, load_part, store_part
from procedures.assessments.catch_at_age.kernels.density_dependence import add_feedback_gradient
from procedures.assessments.catch_at_age.kernels.population import plus_group_share
from procedures.assessments.catch_at_age.kernels.records import Design
from procedures.assessments.catch_at_age.kernels.workspace import Adjoint, Derivatives, State


@lean_kernel
def add_gradient(design: Design, state: State, into: Derivatives, adjoint: Adjoint) -> None:
    """Of the terms whose score in log predicted numbers is in `into`. It also fills `adjoint`."""
    gears, years, ages, _ = design.columns.shape
    for year in range(years - 1, -1, -1):
        _carry_back(state, adjoint, year)
        for gear in range(gears):
            _add_score(design, state, into.score[gear, year], adjoint, gear, year)
        for gear in range(gears):
            _add_rate(design, state, into, adjoint, gear, year)
            if design.power_columns[gear] >= 0:
                add_feedback_gradient(design, state, gear, year, adjoint, into.gradient)
        into.gradient[design.recruit_columns[year]] += adjoint.log_numbers[year, 0]
    for age in range(1, ages):
        into.gradient[design.initial_columns[age]] += adjoint.log_numbers[0, age]


@lean_kernel
def _carry_back(state: State, adjoint: Adjoint, year: int) -> None:
    """Hand next year's adjoint to the ages whose survivors it describes."""
    by_log_numbers, later = adjoint.log_numbers[year], adjoint.log_numbers[year + 1]
    oldest = len(later) - 1
    for age in range(oldest - 1):
        by_log_numbers[age] = later[age + 1]
    entering = plus_group_share(state, year, oldest - 1)
    by_log_numbers[oldest - 1] = entering * later[oldest]
    by_log_numbers[oldest] = (1 - entering) * later[oldest]
    for age in range(oldest + 1):
        adjoint.z[year, age] = -by_log_numbers[age]


@lean_kernel
def _add_score(
    design: Design, state: State, score: Floats, adjoint: Adjoint, gear: int, year: int
) -> None:
    """Log predicted numbers rise one for one with log numbers, and by `z_slope` with Z."""
    start, duration = design.start[gear], design.duration[gear]
    for age in range(0, len(score), LANES):
        z, alive = load_part(state.z, (year, age)), load_part(state.mean_alive, (gear, year, age))
        z_slope = duration * _log_alive_slope(duration * z, alive) - start
        store_part(adjoint.z_slope, (gear, year, age), z_slope)
        add_to_part(adjoint.log_numbers, (year, age), load_part(score, (age,)))
        add_to_part(adjoint.z, (year, age), load_part(score, (age,)) * z_slope)


@lean_kernel
def _add_rate(
    design: Design, state: State, into: Derivatives, adjoint: Adjoint, gear: int, year: int
) -> None:
    """A log rate acts on the gear's predicted numbers, and a fleet's also on Z."""
    columns, values, by_level = design.columns[gear, year], design.values[gear, year], 0.0
    score, rate, by_z = into.score[gear, year], state.rate[gear, year], adjoint.z[year]
    is_fleet = gear < design.fleet_count
    for age in range(len(score)):
        by_log_rate = score[age] + rate[age] * by_z[age] if is_fleet else score[age]
        by_level += by_log_rate
        for term in range(columns.shape[1]):
            if values[age, term] != 0:
                into.gradient[columns[age, term]] += values[age, term] * by_log_rate
    adjoint.level[gear, year] = by_level


@lean_kernel
def _log_alive_slope(z: Lanes, alive: Lanes) -> Lanes:
    """The derivative of log(alive), where alive = (1 - exp(-z)) / z."""
    return if_above(z, 1e-3, (1.0 - alive) / (alive * z) - 1.0, z * (1 / 12) - 0.5)


@lean_kernel
def log_alive_bend(z: float, alive: float) -> float:
    """The second derivative of log(alive)."""
    return (alive**2 - 1 + z * alive) / (alive * z) ** 2 if z > 1e-2 else 1 / 12
