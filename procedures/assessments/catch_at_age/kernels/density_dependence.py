"""Density dependence: a gear's log rate gains -power x (log abundance - its reference).

Each function is one step's share of it, in the projection, the gradient or the Hessian.
"""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import exp, lane_sum
from mse.core.kernels.lanes import add_to, load, load_part, spread, store, store_part
from procedures.assessments.catch_at_age.kernels.records import Design, KnownRates
from procedures.assessments.catch_at_age.kernels.workspace import (
    Adjoint,
    Derivatives,
    State,
    Tangents,
)


@lean_kernel
def set_feedback(
    parameters: Floats, design: Design, known: KnownRates, state: State, gear: int, year: int
) -> None:
    """Abundance is the sum over ages of N x weight x any estimated selectivity."""
    ages, terms = design.columns.shape[2:]
    shares, totals = state.abundance_share[gear, year], spread(0.0)
    for age in range(ages):
        log_selectivity = 0.0
        for term in range(terms):
            column = design.columns[gear, year, age, term]
            value = design.values[gear, year, age, term] * design.in_abundance[gear, column]
            log_selectivity += value * parameters[column]
        shares[age] = log_selectivity
    for age in range(0, ages, LANES):
        weight = load_part(known.abundance_weight, (gear, year, age))
        part = load_part(state.numbers, (year, age)) * weight * exp(load_part(shares, (age,)))
        store_part(shares, (age,), part)
        totals += part
    total = lane_sum(totals)
    for age in range(0, ages, LANES):
        store_part(shares, (age,), load_part(shares, (age,)) / total)
    state.power[gear] = parameters[design.power_columns[gear]]
    state.log_abundance[gear, year] = math.log(total) - known.log_reference[gear]


@lean_kernel
def fill_feedback_sensitivity(
    design: Design, state: State, gear: int, year: int, tangents: Tangents
) -> None:
    d_log_numbers, d_feedback = tangents.d_log_numbers, tangents.d_feedback
    ages, terms = design.columns.shape[2:]
    width = design.width[year]
    for j in range(0, width, LANES):
        d_log_abundance = spread(0.0)
        for age in range(ages):
            share = state.abundance_share[gear, year, age]
            d_log_abundance += share * load(d_log_numbers, (year, age, j))
        store(d_feedback, (year, gear, 1, j), d_log_abundance)
    for age in range(ages):
        for term in range(terms):
            column = design.columns[gear, year, age, term]
            value = design.values[gear, year, age, term] * design.in_abundance[gear, column]
            d_feedback[year, gear, 1, column] += state.abundance_share[gear, year, age] * value
    for j in range(0, width, LANES):
        d_log_abundance = load(d_feedback, (year, gear, 1, j))
        store(d_feedback, (year, gear, 0, j), -state.power[gear] * d_log_abundance)
    d_feedback[year, gear, 0, design.power_columns[gear]] -= state.log_abundance[gear, year]


@lean_kernel
def add_feedback_gradient(
    design: Design,
    state: State,
    gear: int,
    year: int,
    adjoint: Adjoint,
    gradient: Floats,
) -> None:
    by_level, by_log_numbers = adjoint.level[gear, year], adjoint.log_numbers
    ages, terms = design.columns.shape[2:]
    gradient[design.power_columns[gear]] -= by_level * state.log_abundance[gear, year]
    for age in range(ages):
        by_part = -state.power[gear] * by_level * state.abundance_share[gear, year, age]
        by_log_numbers[year, age] += by_part
        for term in range(terms):
            column = design.columns[gear, year, age, term]
            value = design.values[gear, year, age, term] * design.in_abundance[gear, column]
            gradient[column] += value * by_part


@lean_kernel
def add_feedback_rows(
    design: Design,
    state: State,
    adjoint: Adjoint,
    cell: tuple[int, int],
    tangents: Tangents,
    into: Derivatives,
) -> None:
    """The derivative of `add_feedback_gradient`, after what this adds to the rate's rows."""
    # `d_along` takes the derivatives of the gear's adjoint level, and `d_by_part` those of the
    # adjoint of each age's part in abundance.
    d_log_numbers, d_feedback, _, d_by_part, d_by_log_numbers, d_by_z, d_score, d_along = tangents
    (gear, year), (ages, terms), hessian = cell, design.columns.shape[2:], into.hessian
    width, power, power_row = design.width[year], state.power[gear], design.power_columns[gear]
    by_level = into.exact * adjoint.level[gear, year]
    for j in range(0, width, LANES):
        store(d_along, (0, j), 0.0)
    for age in range(ages):
        f = state.rate[gear, year, age] if gear < design.fleet_count else 0.0
        bend = into.exact * f * adjoint.z[year, age]
        for j in range(0, width, LANES):
            d_by_rate = load(d_score, (gear, age, j)) + f * load(d_by_z, (age, j))
            add_to(d_along, (0, j), d_by_rate + bend * load(d_feedback, (year, gear, 0, j)))
    for age in range(ages if into.exact and gear < design.fleet_count else 0):
        bend = state.rate[gear, year, age] * adjoint.z[year, age]
        for term in range(terms):
            row, value = design.columns[gear, year, age, term], design.values[gear, year, age, term]
            d_along[0, row] += bend * value
            for j in range(0, row + 1 if value != 0 else 0, LANES):
                add_to(hessian, (row, j), value * bend * load(d_feedback, (year, gear, 0, j)))
    for j in range(0, width, LANES):
        d_by_level, d_log_abundance = load(d_along, (0, j)), load(d_feedback, (year, gear, 1, j))
        of_power = -state.log_abundance[gear, year] * d_by_level - by_level * d_log_abundance
        add_to(hessian, (power_row, j), of_power)
        for age in range(ages):
            d_log_share = load(d_log_numbers, (year, age, j)) - d_log_abundance
            factor = -power * state.abundance_share[gear, year, age]
            store(d_by_part, (age, j), factor * (d_by_level + by_level * d_log_share))
    for age in range(ages):
        by_part = by_level * state.abundance_share[gear, year, age]
        d_by_part[age, power_row] -= by_part
        for term in range(terms):
            column = design.columns[gear, year, age, term]
            value = design.values[gear, year, age, term] * design.in_abundance[gear, column]
            d_by_part[age, column] -= power * by_part * value
    for age in range(ages):
        for j in range(0, width, LANES):
            add_to(d_by_log_numbers, (age, j), load(d_by_part, (age, j)))
        for term in range(terms):
            row = design.columns[gear, year, age, term]
            value = design.values[gear, year, age, term] * design.in_abundance[gear, row]
            for j in range(0, row + 1 if value != 0 else 0, LANES):
                add_to(hessian, (row, j), value * load(d_by_part, (age, j)))
