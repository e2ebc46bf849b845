"""The fishery's steps through one year, for every replicate of a batch."""

import numpy as np

from mse.core.jit import kernel
from mse.population.kernels.catch import mean_survival, solve_f
from operating_models.fishery.records import FisheryState, Gears
from operating_models.population.kernels.steps import survival
from operating_models.population.records import LifeHistory, PopulationState


@kernel
def count_available(
    population: PopulationState, gears: Gears, fishery: FisheryState, year: int
) -> None:
    """Available to a fleet at the start of the year = sum over ages of N selectivity weight."""
    replicates, _, ages = population.numbers.shape
    for member in range(replicates):
        for fleet in range(len(gears.max_f)):
            available = 0.0
            for age in range(ages):
                weight = gears.selected_weight[member, year, fleet, age]
                available += population.numbers[member, year, age] * weight
            fishery.available[member, year, fleet] = available


@kernel
def find_f(
    life: LifeHistory, population: PopulationState, gears: Gears, fishery: FisheryState, year: int
) -> None:
    """Solve the catch equation for the f of each fleet with an intended catch, up to `max_f`.

    intended catch = f x sum over ages of N counted_weight (1 - exp(-Z)) / Z, with Z = M + F
    F = sum over fleets of f selectivity
    """
    replicates, _, ages = population.numbers.shape
    fleets = len(gears.max_f)
    highest = np.empty(fleets)
    for member in range(replicates):
        numbers, mortality = population.numbers[member, year], life.natural_mortality[member, year]
        selectivity, weight = gears.selectivity[member, year], fishery.counted_weight[member]
        f, intended = fishery.f[member, year], fishery.intended_catch[member, year]
        for fleet in range(fleets):
            highest[fleet] = gears.max_f[fleet] / max(selectivity[fleet].max(), 1e-100)
        solve_f(numbers, mortality, selectivity[:fleets], weight, intended, highest, f)
        for age in range(ages):
            total_f = 0.0
            for fleet in range(fleets):
                total_f += f[fleet] * selectivity[fleet, age]
            fishery.f_at_age[member, year, age] = total_f


@kernel
def encounter(
    life: LifeHistory, population: PopulationState, gears: Gears, fishery: FisheryState, year: int
) -> None:
    """What each gear meets, if it works from time s for a duration d.

    encountered = selectivity N exp(-s Z) (1 - exp(-d Z)) / (d Z)
    exposed = sum over ages of encountered x weight
    """
    replicates, _, gear_count, ages = gears.selectivity.shape
    for member in range(replicates):
        for gear in range(gear_count):
            exposed = 0.0
            for age in range(ages):
                cell = member, year, age
                z = life.natural_mortality[cell] + fishery.f_at_age[cell]
                alive = survival(gears.start[gear] * z) * mean_survival(gears.duration[gear] * z)
                alive *= population.numbers[cell]
                selectivity = gears.selectivity[member, year, gear, age]
                fishery.encountered[member, gear, age] = alive * selectivity
                exposed += alive * gears.selected_weight[member, year, gear, age]
            fishery.exposed[member, year, gear] = exposed
            if gear >= len(gears.max_f):
                fishery.available[member, year, gear] = exposed


@kernel
def land(gears: Gears, fishery: FisheryState, year: int) -> None:
    """Each fleet's landings, and the part of its intended catch that `max_f` left untaken.

    landings = f x sum over ages of encountered x weight x landed_share
    """
    replicates, fleets, ages = fishery.counted_weight.shape
    for member in range(replicates):
        for fleet in range(fleets):
            landed = taken = 0.0
            for age in range(ages):
                cell = member, year, fleet, age
                # The weights below hold selectivity too, so it is divided out here.
                dead = fishery.f[member, year, fleet] * fishery.encountered[member, fleet, age]
                dead /= max(gears.selectivity[cell], 1e-300)
                landed += dead * gears.selected_weight[cell] * gears.landed_share[cell]
                taken += dead * fishery.counted_weight[member, fleet, age]
            fishery.landings[member, year, fleet] = landed
            missed = fishery.intended_catch[member, year, fleet] - taken
            fishery.shortfall[member, year, fleet] = missed if missed > 1e-9 * taken else 0.0
