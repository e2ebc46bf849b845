"""How the optional terms hand their derivatives to the sweeps."""

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import lane_sum
from mse.core.kernels.lanes import add_to_part, load_part, spread, store_part
from procedures.assessments.catch_at_age.kernels.records import Samples
from procedures.assessments.catch_at_age.kernels.workspace import Couplings, Derivatives

Cell = tuple[int, int]
"""A gear and a year."""


@lean_kernel
def clear_couplings(couplings: Couplings | None) -> None:
    if couplings is not None:
        gears, years = couplings.used.shape
        for gear in range(gears):
            for year in range(years):
                couplings.used[gear, year] = couplings.totals.used[gear, year] = 0


@lean_kernel
def new_term(
    couplings: Couplings, cell: Cell, column: int, strength: float
) -> tuple[int, int, int]:
    """Where its vector is, which the caller fills."""
    gear, year = cell
    term = couplings.used[gear, year]
    couplings.used[gear, year] += 1
    couplings.columns[gear, year, term] = column
    couplings.strengths[gear, year, term] = strength
    return gear, year, term


@lean_kernel
def add_entry(hessian: Floats, one: int, other: int, value: float) -> None:
    """To the lower triangle, unless only the gradient is wanted and the Hessian is empty."""
    if len(hessian):
        hessian[max(one, other), min(one, other)] += value


@lean_kernel
def total_of(samples: Samples, predicted: Floats, gear: int, year: int) -> float:
    totals = spread(0.0)
    for age in range(0, predicted.shape[2], LANES):
        cells = gear, year, age
        totals += load_part(samples.total_weight, cells) * load_part(predicted, cells)
    return lane_sum(totals)


@lean_kernel
def add_total(
    samples: Samples, predicted: Floats, cell: Cell, slope: float, bend: float, into: Derivatives
) -> None:
    """A term with these first and second derivatives in a gear's log total."""
    gear, year = cell
    per_total = 1 / total_of(samples, predicted, gear, year)
    into.strengths[gear, year, 0] = bend - into.exact * slope
    for age in range(0, predicted.shape[2], LANES):
        cells = gear, year, age
        share = load_part(samples.total_weight, cells) * load_part(predicted, cells) * per_total
        add_to_part(into.score, cells, slope * share)
        add_to_part(into.diagonal, cells, into.exact * slope * share)
        store_part(into.directions, (gear, year, 0, age), share)


@lean_kernel
def couple_total(couplings: Couplings, cell: Cell, column: int, cross: float) -> None:
    """With `add_total`: the term's mixed derivative in the log total and a parameter."""
    (gear, year), totals = cell, couplings.totals
    term = totals.used[gear, year]
    totals.used[gear, year] += 1
    totals.columns[gear, year, term], totals.values[gear, year, term] = column, cross
