"""The penalty on dome-shaped selectivity (Martell & Stewart, T2.10)."""

import math

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.records import Design
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives


@lean_kernel
def falls_with_age(weights: Floats, design: Design, offset: Floats, parameters: Floats) -> float:
    """A gear's weight x the square of each fall in log selectivity from one age to the next."""
    gears, years, ages = offset.shape
    value = 0.0
    for gear in range(gears):
        for year in range(years if weights[gear] > 0 else 0):
            for age in range(ages - 1):
                value += weights[gear] * _fall(design, offset, parameters, (gear, year, age)) ** 2
    return value


@lean_kernel
def add_falls_with_age(
    weights: Floats, design: Design, offset: Floats, parameters: Floats, into: Derivatives
) -> None:
    gears, years, ages, terms = design.columns.shape
    for gear in range(gears):
        for year in range(years if weights[gear] > 0 else 0):
            for age in range(ages - 1):
                cell = gear, year, age
                fall = _fall(design, offset, parameters, cell)
                for i in range(2 * terms if fall > 0 else 0):
                    row, slope = _entry(design, cell, i)
                    into.gradient[row] += 2 * weights[gear] * fall * slope
                    for j in range(2 * terms if len(into.hessian) and slope != 0 else 0):
                        column, other_slope = _entry(design, cell, j)
                        if column <= row:
                            into.hessian[row, column] += 2 * weights[gear] * slope * other_slope


@lean_kernel
def _fall(design: Design, offset: Floats, parameters: Floats, cell: tuple[int, int, int]) -> float:
    """From this age to the next, and 0 for a rise or outside the gear's ages."""
    gear, year, age = cell
    if not math.isfinite(offset[gear, year, age] + offset[gear, year, age + 1]):
        return 0.0
    fall = 0.0
    for entry in range(2 * design.columns.shape[3]):
        column, slope = _entry(design, cell, entry)
        fall += slope * parameters[column]
    return max(fall, 0.0)


@lean_kernel
def _entry(design: Design, cell: tuple[int, int, int], entry: int) -> tuple[int, float]:
    """A column and the fall's slope in it. The terms of this age come before those of the next."""
    gear, year, age = cell
    older, term = divmod(entry, design.columns.shape[3])
    value = design.values[gear, year, age + older, term]
    return design.columns[gear, year, age + older, term], -value if older else value
