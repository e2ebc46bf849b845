"""How the optional terms hand their derivatives to the sweeps."""

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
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
    total = 0.0
    for age in range(predicted.shape[2]):
        total += samples.total_weight[gear, year, age] * predicted[gear, year, age]
    return total


@lean_kernel
def add_total(
    samples: Samples, predicted: Floats, cell: Cell, slope: float, bend: float, into: Derivatives
) -> None:
    """A term with these first and second derivatives in a gear's log total."""
    gear, year = cell
    per_total = 1 / total_of(samples, predicted, gear, year)
    into.strengths[gear, year, 0] = bend - into.exact * slope
    for age in range(predicted.shape[2]):
        share = samples.total_weight[gear, year, age] * predicted[gear, year, age] * per_total
        into.score[gear, year, age] += slope * share
        into.diagonal[gear, year, age] += into.exact * slope * share
        into.directions[gear, year, age, 0] = share


@lean_kernel
def couple_total(couplings: Couplings, cell: Cell, column: int, cross: float) -> None:
    """With `add_total`: the term's mixed derivative in the log total and a parameter."""
    (gear, year), totals = cell, couplings.totals
    term = totals.used[gear, year]
    totals.used[gear, year] += 1
    totals.columns[gear, year, term], totals.values[gear, year, term] = column, cross
