"""Starting values for a batch: from a rough cohort analysis, or last year's fit."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.core.jit import kernel, lean_kernel
from procedures.assessments.catch_at_age.kernels.records import Design, KnownRates, Samples


class Guess(NamedTuple):
    """Numbers by replicate, year and age, and rates by replicate, gear, year and age."""

    numbers: Floats
    rate: Floats


@kernel
def fill_from_cohorts(
    design: Design, known: KnownRates, fish: Floats, terminal_f: float, guess: Guess
) -> None:
    """A gear's rate is the `fish` that it took over those alive in the middle of its season."""
    replicates, gears, years, ages = fish.shape
    catch, f = np.empty((years, ages)), np.empty((years, ages))
    for member in range(replicates):
        mortality, numbers = known.natural_mortality[member], guess.numbers[member]
        _fill_catch(fish[member, : design.fleet_count], catch)
        for sweep in range(2):
            _set_terminal_f(f, terminal_f, sweep > 0)
            _work_back(catch, mortality, f, numbers)
        for gear in range(gears):
            middle = design.start[gear] + design.duration[gear] / 2
            for year in range(years):
                for age in range(ages):
                    z = mortality[year, age] + f[year, age]
                    alive = numbers[year, age] * (math.exp(-middle * z) if middle else 1.0)
                    guess.rate[member, gear, year, age] = fish[member, gear, year, age] / alive


@lean_kernel
def _fill_catch(fish: Floats, catch: Floats) -> None:
    """Of all fleets. A small catch in every cell keeps cohorts alive through closed years."""
    fleets, years, ages = fish.shape
    total = 0.0
    for year in range(years):
        for age in range(ages):
            catch[year, age] = 0.0
            for fleet in range(fleets):
                catch[year, age] += fish[fleet, year, age]
            total += catch[year, age]
    for year in range(years):
        for age in range(ages):
            catch[year, age] += 1e-4 * total / (years * ages)


@lean_kernel
def _set_terminal_f(f: Floats, terminal_f: float, follows_neighbours: bool) -> None:
    """Of the last year and the two oldest ages. After one sweep they follow their neighbours."""
    years, ages = f.shape
    for age in range(ages - 2):
        recent, first = 0.0, max(0, years - 6)
        for year in range(first, years - 1 if follows_neighbours else 0):
            recent += f[year, age] / (years - 1 - first)
        f[years - 1, age] = min(recent, 2.0) if follows_neighbours else terminal_f
    for year in range(years):
        oldest = terminal_f
        if follows_neighbours:
            oldest = math.sqrt(terminal_f * min(max(f[year, max(0, ages - 3)], 1e-3), 2.0))
        f[year, ages - 2] = f[year, ages - 1] = oldest


@lean_kernel
def _work_back(catch: Floats, mortality: Floats, f: Floats, numbers: Floats) -> None:
    """Pope's (1972) approximation: N = next year's N x exp(M) + catch x exp(M / 2)."""
    years, ages = catch.shape
    for year in range(years - 1, -1, -1):
        for age in range(ages):
            half = math.exp(mortality[year, age] / 2)
            if year == years - 1 or age >= ages - 2:
                numbers[year, age] = catch[year, age] * half / -math.expm1(-f[year, age])
            else:
                spared = numbers[year + 1, age + 1] * half**2
                numbers[year, age] = spared + catch[year, age] * half
                f[year, age] = math.log(numbers[year, age] / spared)


@kernel
def fill_fish_at_age(samples: Samples, offset: Floats, fish: Floats) -> None:
    """Each gear's observed numbers. Gaps take the mean age composition and the nearest total."""
    replicates, gears, years, ages = fish.shape
    usual = np.empty(ages)
    for member in range(replicates):
        for gear in range(gears):
            counts, precision = samples.counts[member, gear], samples.total_precision[member, gear]
            everything = 0.0
            for age in range(ages):
                usual[age] = 0.5
                for year in range(years):
                    usual[age] += counts[year, age]
                everything += usual[age]
            nearest = 0
            while nearest < years - 1 and precision[nearest] == 0:
                nearest += 1
            for year in range(years):
                if precision[year] > 0:
                    nearest = year
                seen, total = fish[member, gear, year], 0.0
                for age in range(ages):
                    seen[age] = 0.0
                    if math.isfinite(offset[member, gear, year, age]):
                        seen[age] = counts[year, age] + 3 * usual[age] / everything
                        total += seen[age] * samples.total_weight[member, gear, nearest, age]
                observed = math.exp(samples.log_total[member, gear, nearest])
                for age in range(ages if total > 0 else 0):
                    seen[age] *= observed / total


@kernel
def carry_forward(earlier: Guess, known_years: Integers, has_level: Flags, guess: Guess) -> None:
    """Replace a cold guess by an earlier fit, carried on by the changes that the guess shows."""
    replicates, gears, years, ages = guess.rate.shape
    for member in range(replicates):
        numbers, rate, known = guess.numbers[member], guess.rate[member], known_years[member]
        for year in range(known):
            for age in range(ages):
                # A cohort that had gone unsampled sits near zero, and may have been seen since.
                fitted = earlier.numbers[member, year, age]
                numbers[year, age] = max(fitted, numbers[year, age] / 20)
        for gear in range(gears):
            for age in range(ages):
                correction = 1.0
                for year in range(years):
                    fitted = earlier.rate[member, gear, year, age] if year < known else 0.0
                    if has_level[gear, year] and fitted > 0:
                        correction = fitted / rate[gear, year, age]
                    rate[gear, year, age] *= correction


@kernel
def add_moments(design: Design, has_level: Flags, net_log_rate: Floats, moments: Floats) -> None:
    """X'y of the least squares that takes log rates, net of their offsets, to parameters."""
    gears, years, ages, terms = design.columns.shape
    for member in range(len(moments)):
        for gear in range(gears):
            for year in range(years):
                for age in range(ages if has_level[gear, year] else 0):
                    net = net_log_rate[member, gear, year, age]
                    for term in range(terms if math.isfinite(net) else 0):
                        column = design.columns[gear, year, age, term]
                        moments[member, column] += design.values[gear, year, age, term] * net
