"""The Hessian: the gradient's backward sweep, differentiated along every parameter at once.

A name that starts with `d_` has a last axis over parameters. Because parameters are ordered by
year and only the lower triangle is wanted, each year needs only its first `width` of them. The
cost is years x ages x parameters, against years x ages x parameters squared for J'WJ.
"""

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import Cell
from procedures.assessments.catch_at_age.kernels.density_dependence import add_feedback_rows
from procedures.assessments.catch_at_age.kernels.gradient import log_alive_bend
from procedures.assessments.catch_at_age.kernels.population import (
    fill_sensitivities,
    fill_z_sensitivity,
    plus_group_share,
)
from procedures.assessments.catch_at_age.kernels.records import Design
from procedures.assessments.catch_at_age.kernels.workspace import (
    Adjoint,
    Couplings,
    Derivatives,
    State,
    Tangents,
)


@lean_kernel
def add_hessian(
    design: Design,
    state: State,
    adjoint: Adjoint,
    into: Derivatives,
    couplings: Couplings | None,
    tangents: Tangents,
) -> None:
    """Of the terms whose curvature in log predicted numbers is in `into` and `couplings`."""
    gears, years, ages, _ = design.columns.shape
    hessian = into.hessian
    fill_sensitivities(design, state, tangents)
    for age in range(ages):
        for j in range(design.width[-1]):
            tangents.d_by_log_numbers[age, j] = 0.0
    for year in range(years - 1, -1, -1):
        fill_z_sensitivity(design, state, year, tangents)
        _carry_back(design, state, adjoint, into.exact, year, tangents)
        for gear in range(gears):
            _add_samples(design, state, adjoint, into, (gear, year), tangents)
            if couplings is not None:
                _add_couplings(design, adjoint, couplings, (gear, year), tangents, hessian)
        _add_rate_rows(design, state, adjoint, into, year, tangents)
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                add_feedback_rows(design, state, adjoint, (gear, year), tangents, into)
        for age in range(ages if year == 0 else 1):
            row = design.initial_columns[age] if year == 0 else design.recruit_columns[year]
            for j in range(row + 1):
                hessian[row, j] += tangents.d_by_log_numbers[age, j]


@lean_kernel
def _carry_back(
    design: Design, state: State, adjoint: Adjoint, exact: float, year: int, tangents: Tangents
) -> None:
    """Hand next year's adjoint to the ages whose survivors it describes."""
    d_log_numbers, _, d_z, d_by_log_numbers, d_by_z, _, _ = tangents
    ages, width = len(d_by_z), design.width[year]
    for age in range(ages - 2):
        for j in range(width):
            d_by_z[age, j] = -d_by_log_numbers[age + 1, j]
        for j in range(width):
            d_by_log_numbers[age, j] = -d_by_z[age, j]
    share = plus_group_share(state, year, ages - 2)
    mixing = exact * adjoint.log_numbers[year + 1, ages - 1] * share * (1 - share)
    for j in range(width):
        entering = d_log_numbers[year, ages - 2, j] - d_z[ages - 2, j]
        staying = d_log_numbers[year, ages - 1, j] - d_z[ages - 1, j]
        together = d_by_log_numbers[ages - 1, j]
        younger = share * together + mixing * (entering - staying)
        d_by_z[ages - 2, j] = -younger
        d_by_z[ages - 1, j] = younger - together
    for age in range(ages - 2, ages):
        for j in range(width):
            d_by_log_numbers[age, j] = -d_by_z[age, j]


@lean_kernel
def _add_samples(
    design: Design,
    state: State,
    adjoint: Adjoint,
    into: Derivatives,
    cell: Cell,
    tangents: Tangents,
) -> None:
    """One gear's samples in one year."""
    gear, year = cell
    d_log_numbers, d_feedback, d_z, d_by_log_numbers, d_by_z, d_score, d_along = tangents
    ages, terms, width = len(d_by_z), design.columns.shape[3], design.width[year]
    for j in range(width):
        d_along[0, j] = 0.0
        d_along[1, j] = 0.0
    # d_score first holds the derivative of log predicted numbers.
    for age in range(ages):
        z_slope = adjoint.z_slope[gear, year, age]
        first = into.directions[gear, year, age, 0]
        second = into.directions[gear, year, age, 1]
        for j in range(width):
            d_log_predicted = d_log_numbers[year, age, j] + z_slope * d_z[age, j]
            d_log_predicted += d_feedback[year, gear, 0, j]
            d_score[gear, age, j] = d_log_predicted
            d_along[0, j] += first * d_log_predicted
            d_along[1, j] += second * d_log_predicted
        for term in range(terms):
            column = design.columns[gear, year, age, term]
            value = design.values[gear, year, age, term]
            d_score[gear, age, column] += value
            d_along[0, column] += first * value
            d_along[1, column] += second * value
    duration = design.duration[gear]
    for age in range(ages):
        z_slope = adjoint.z_slope[gear, year, age]
        bend = log_alive_bend(duration * state.z[year, age], state.mean_alive[gear, year, age])
        bend *= into.exact * into.score[gear, year, age] * duration**2
        diagonal = into.diagonal[gear, year, age]
        first = into.strengths[gear, year, 0] * into.directions[gear, year, age, 0]
        second = into.strengths[gear, year, 1] * into.directions[gear, year, age, 1]
        for j in range(width):
            change = diagonal * d_score[gear, age, j] + first * d_along[0, j]
            change += second * d_along[1, j]
            d_score[gear, age, j] = change
            d_by_log_numbers[age, j] += change
            d_by_z[age, j] += z_slope * change + bend * d_z[age, j]


@lean_kernel
def _add_couplings(
    design: Design,
    adjoint: Adjoint,
    couplings: Couplings,
    cell: Cell,
    tangents: Tangents,
    hessian: Floats,
) -> None:
    """After `_add_samples`, for the same gear and year."""
    gear, year = cell
    d_log_numbers, d_feedback, d_z, d_by_log_numbers, d_by_z, d_score, d_along = tangents
    ages, width = len(d_by_z), design.width[year]
    for number in range(couplings.used[gear, year]):
        vector = couplings.vectors[gear, year, number]
        column = couplings.columns[gear, year, number]
        for j in range(width):
            d_along[0, j] = 0.0
        for age in range(ages):
            share, z_slope = vector[age], adjoint.z_slope[gear, year, age]
            if share == 0:
                continue
            for j in range(width):
                of_fish = d_log_numbers[year, age, j] + z_slope * d_z[age, j]
                d_along[0, j] += share * (of_fish + d_feedback[year, gear, 0, j])
            for term in range(design.columns.shape[3]):
                value = design.values[gear, year, age, term]
                d_along[0, design.columns[gear, year, age, term]] += share * value
        # A parameter's own row takes its part directly, and the sweep carries the rest.
        for j in range(min(column + 1, width)):
            hessian[column, j] += d_along[0, j]
        for age in range(ages):
            share, z_slope = vector[age], adjoint.z_slope[gear, year, age]
            if 0 <= column < width:
                d_score[gear, age, column] += share
                d_by_log_numbers[age, column] += share
                d_by_z[age, column] += z_slope * share
            share *= couplings.strengths[gear, year, number]
            for j in range(width if share != 0 else 0):
                change = share * d_along[0, j]
                d_score[gear, age, j] += change
                d_by_log_numbers[age, j] += change
                d_by_z[age, j] += z_slope * change


@lean_kernel
def _add_rate_rows(
    design: Design,
    state: State,
    adjoint: Adjoint,
    into: Derivatives,
    year: int,
    tangents: Tangents,
) -> None:
    """The rows of the parameters that set this year's rates."""
    gears, _, ages, terms = design.columns.shape
    d_by_z, d_score, hessian = tangents.d_by_z, tangents.d_score, into.hessian
    for gear in range(gears):
        for age in range(ages):
            f = state.rate[gear, year, age] if gear < design.fleet_count else 0.0
            bend = into.exact * f * adjoint.z[year, age]
            for term in range(terms):
                row = design.columns[gear, year, age, term]
                value = design.values[gear, year, age, term]
                if value == 0:
                    continue
                for j in range(row + 1):
                    hessian[row, j] += value * (d_score[gear, age, j] + f * d_by_z[age, j])
                for other in range(terms):
                    column = design.columns[gear, year, age, other]
                    hessian[row, column] += bend * value * design.values[gear, year, age, other]
