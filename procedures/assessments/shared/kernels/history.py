"""What follows from an assessment's numbers and F. Biology is as a schedule's first five rows,
each by year and age."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel
from mse.population.kernels.equilibrium import (
    F_BEFORE,
    M_BEFORE,
    MATURITY,
    MORTALITY,
    SELECTIVITY,
    WEIGHT,
)


@kernel
def _summary_f(f: Floats, first: int, last: int) -> float:
    """The mean over these positions of age, or with `first` below 0 the highest."""
    total = highest = 0.0
    for age in range(len(f)):
        total += f[age] if first <= age <= last else 0.0
        highest = max(highest, f[age])
    return highest if first < 0 else total / (last - first + 1)


@kernel
def summarise_history(
    biology: Floats, numbers: Floats, f: Floats, first: int, last: int
) -> tuple[Floats, Floats]:
    """F and SSB, by year and age; then SSB, biomass and the summary F, by year."""
    fleets, years, ages = f.shape
    at_age, totals = np.zeros((2, years, ages)), np.zeros((3, years))
    for year in range(years):
        for age in range(ages):
            for fleet in range(fleets):
                at_age[0, year, age] += f[fleet, year, age]
            before = biology[M_BEFORE, year, age] * biology[MORTALITY, year, age]
            before += biology[F_BEFORE, year, age] * at_age[0, year, age]
            biomass = numbers[year, age] * biology[WEIGHT, year, age]
            ssb = biomass * biology[MATURITY, year, age] * (math.exp(-before) if before else 1.0)
            at_age[1, year, age] = ssb
            totals[0, year] += ssb
            totals[1, year] += biomass
        totals[2, year] = _summary_f(at_age[0, year], first, last)
    return at_age, totals


@kernel
def recent_state(
    biology: Floats, numbers: Floats, f: Floats, fbar: Floats, first: int, last: int, count: int
) -> tuple[Floats, Floats, Floats]:
    """Over the last `count` years: a schedule without its weights, and F by fleet and age when the
    summary F is 1. Also next year's survivors."""
    fleets, years, ages = f.shape
    schedule, pattern, survivors = np.zeros((7, ages)), np.zeros((fleets, ages)), np.zeros(ages)
    fished = 0
    for year in range(years - 1, -1, -1):
        # A closure says nothing of the pattern of fishing, so it comes from the last fished years.
        is_used = fbar[year] > 0 and fished < count
        fished += is_used
        for age in range(ages):
            for row in range(SELECTIVITY if year >= years - count else 0):
                schedule[row, age] += biology[row, year, age] / min(count, years)
            for fleet in range(fleets if is_used else 0):
                pattern[fleet, age] += f[fleet, year, age]
                schedule[SELECTIVITY, age] += f[fleet, year, age]
    unit = _summary_f(schedule[SELECTIVITY], first, last)
    for age in range(ages):
        z = biology[MORTALITY, years - 1, age]
        schedule[SELECTIVITY, age] /= unit
        for fleet in range(fleets):
            pattern[fleet, age] /= unit
            z += f[fleet, years - 1, age]
        survivors[min(age + 1, ages - 1)] += numbers[years - 1, age] * math.exp(-z)
    return schedule, pattern, survivors
