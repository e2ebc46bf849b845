"""The Hessian: the gradient's backward sweep, differentiated along every parameter at once.

A name that starts with `d_` has a last axis over parameters. Because parameters are ordered by
year and only the lower triangle is wanted, each year needs only its first `width` of them. The
cost is years x ages x parameters, against years x ages x parameters squared for J'WJ.
"""

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lanes import add_to, load, spread, store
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
        for j in range(0, design.width[-1], LANES):
            store(tangents.d_by_log_numbers, (age, j), 0.0)
    for year in range(years - 1, -1, -1):
        fill_z_sensitivity(design, state, year, tangents)
        _carry_back(design, state, adjoint, into.exact, year, tangents)
        for gear in range(gears):
            _fill_log_predicted(design, adjoint, into, (gear, year), tangents)
            _bend_directions(design, into, couplings, (gear, year), tangents)
            _add_samples(design, state, adjoint, into, (gear, year), tangents)
            if couplings is not None:
                _add_couplings(design, adjoint, couplings, (gear, year), tangents, hessian)
        _add_rate_rows(design, state, adjoint, into, year, tangents)
        for gear in range(gears):
            if design.power_columns[gear] >= 0:
                add_feedback_rows(design, state, adjoint, (gear, year), tangents, into)
        for age in range(ages if year == 0 else 1):
            row = design.initial_columns[age] if year == 0 else design.recruit_columns[year]
            for j in range(0, row + 1, LANES):
                add_to(hessian, (row, j), load(tangents.d_by_log_numbers, (age, j)))


@lean_kernel
def _carry_back(
    design: Design, state: State, adjoint: Adjoint, exact: float, year: int, tangents: Tangents
) -> None:
    """Hand next year's adjoint to the ages whose survivors it describes."""
    d_log_numbers, _, d_z, _, d_by_log_numbers, d_by_z, _, _ = tangents
    oldest = len(d_by_z) - 1
    share = plus_group_share(state, year, oldest - 1)
    mixing = exact * adjoint.log_numbers[year + 1, oldest] * share * (1 - share)
    for j in range(0, design.width[year], LANES):
        for age in range(oldest - 1):
            store(d_by_log_numbers, (age, j), load(d_by_log_numbers, (age + 1, j)))
        entering = load(d_log_numbers, (year, oldest - 1, j)) - load(d_z, (oldest - 1, j))
        staying = load(d_log_numbers, (year, oldest, j)) - load(d_z, (oldest, j))
        together = load(d_by_log_numbers, (oldest, j))
        younger = share * together + mixing * (entering - staying)
        store(d_by_log_numbers, (oldest - 1, j), younger)
        store(d_by_log_numbers, (oldest, j), together - younger)
        for age in range(oldest + 1):
            store(d_by_z, (age, j), -1.0 * load(d_by_log_numbers, (age, j)))


@lean_kernel
def _fill_log_predicted(
    design: Design, adjoint: Adjoint, into: Derivatives, cell: Cell, tangents: Tangents
) -> None:
    """d log predicted = d log N + z_slope x dZ + d log rate, and its part along each direction."""
    d_log_numbers, d_feedback, d_z, d_log_predicted, _, _, _, d_along = tangents
    (gear, year), (ages, terms) = cell, design.columns.shape[2:]
    z_slope, directions = adjoint.z_slope[gear, year], into.directions[gear, year]
    for j in range(0, design.width[year], LANES):
        feedback = load(d_feedback, (year, gear, 0, j))
        for age in range(ages):
            of_fish = load(d_log_numbers, (year, age, j)) + z_slope[age] * load(d_z, (age, j))
            store(d_log_predicted, (age, j), of_fish + feedback)
    for age in range(ages):
        for term in range(terms):
            column = design.columns[gear, year, age, term]
            d_log_predicted[age, column] += design.values[gear, year, age, term]
    for j in range(0, design.width[year], LANES):
        first, second = spread(0.0), spread(0.0)
        for age in range(ages):
            first += directions[0, age] * load(d_log_predicted, (age, j))
            second += directions[1, age] * load(d_log_predicted, (age, j))
        store(d_along, (0, j), first)
        store(d_along, (1, j), second)


@lean_kernel
def _bend_directions(
    design: Design, into: Derivatives, couplings: Couplings | None, cell: Cell, tangents: Tangents
) -> None:
    """Turn the change along each direction into the change in the score along it.

    The first direction is that of the log total. A parameter that is coupled with the total takes
    its own row's part directly, and the sweep carries the rest.
    """
    (gear, year), d_along = cell, tangents.d_along
    width = design.width[year]
    if couplings is not None:
        used, columns, values = couplings.totals
        for term in range(used[gear, year]):
            column, cross = columns[gear, year, term], values[gear, year, term]
            for j in range(0, min(column + 1, width), LANES):
                add_to(into.hessian, (column, j), cross * load(d_along, (0, j)))
    for j in range(0, width, LANES):
        store(d_along, (0, j), into.strengths[gear, year, 0] * load(d_along, (0, j)))
        store(d_along, (1, j), into.strengths[gear, year, 1] * load(d_along, (1, j)))
    if couplings is not None:
        for term in range(used[gear, year]):
            if columns[gear, year, term] < width:
                d_along[0, columns[gear, year, term]] += values[gear, year, term]


@lean_kernel
def _add_samples(
    design: Design,
    state: State,
    adjoint: Adjoint,
    into: Derivatives,
    cell: Cell,
    tangents: Tangents,
) -> None:
    """One gear's samples in one year: d score = curvature x d log predicted numbers."""
    _, _, d_z, d_log_predicted, d_by_log_numbers, d_by_z, d_score, d_along = tangents
    gear, year = cell
    duration, directions = design.duration[gear], into.directions[gear, year]
    feels_z = duration > 0 or design.start[gear] > 0
    for age in range(len(d_z)):
        z_slope, diagonal = adjoint.z_slope[gear, year, age], into.diagonal[gear, year, age]
        bend = log_alive_bend(duration * state.z[year, age], state.mean_alive[gear, year, age])
        bend *= into.exact * into.score[gear, year, age] * duration**2
        of_first, of_second = directions[0, age], directions[1, age]
        for j in range(0, design.width[year], LANES):
            change = diagonal * load(d_log_predicted, (age, j))
            change += of_first * load(d_along, (0, j)) + of_second * load(d_along, (1, j))
            store(d_score, (gear, age, j), change)
            add_to(d_by_log_numbers, (age, j), change)
            if feels_z:
                add_to(d_by_z, (age, j), z_slope * change + bend * load(d_z, (age, j)))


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
    _, _, _, d_log_predicted, d_by_log_numbers, d_by_z, d_score, _ = tangents
    gear, year = cell
    ages, width = len(d_by_z), design.width[year]
    for term in range(couplings.used[gear, year]):
        column, strength = (
            couplings.columns[gear, year, term],
            couplings.strengths[gear, year, term],
        )
        for j in range(0, width if column < 0 else min(column + 1, width), LANES):
            along = spread(0.0)
            for age in range(ages):
                along += couplings.vectors[gear, year, term, age] * load(d_log_predicted, (age, j))
            if column >= 0:
                # A parameter's own row takes its part directly, and the sweep carries the rest.
                add_to(hessian, (column, j), along)
            for age in range(ages if column < 0 else 0):
                change = strength * couplings.vectors[gear, year, term, age] * along
                add_to(d_score, (gear, age, j), change)
                add_to(d_by_log_numbers, (age, j), change)
                add_to(d_by_z, (age, j), adjoint.z_slope[gear, year, age] * change)
        for age in range(ages if 0 <= column < width else 0):
            share = couplings.vectors[gear, year, term, age]
            d_score[gear, age, column] += share
            d_by_log_numbers[age, column] += share
            d_by_z[age, column] += adjoint.z_slope[gear, year, age] * share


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
            for term in range(terms):
                row = design.columns[gear, year, age, term]
                value = design.values[gear, year, age, term]
                for j in range(0, row + 1 if value != 0 else 0, LANES):
                    d_by_rate = load(d_score, (gear, age, j)) + f * load(d_by_z, (age, j))
                    add_to(hessian, (row, j), value * d_by_rate)
    for fleet in range(design.fleet_count if into.exact else 0):
        for age in range(ages):
            bend = state.rate[fleet, year, age] * adjoint.z[year, age]
            # A row's terms rise by column, so these are in the lower triangle.
            for term in range(terms):
                row = design.columns[fleet, year, age, term]
                value = bend * design.values[fleet, year, age, term]
                for other in range(term + 1):
                    column = design.columns[fleet, year, age, other]
                    hessian[row, column] += value * design.values[fleet, year, age, other]
