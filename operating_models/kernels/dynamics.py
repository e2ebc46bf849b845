"""One year of the true population, for every replicate of a batch."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel
from mse.population.kernels.catch import mean_survival, solve_f
from mse.population.kernels.recruitment import expected_recruits
from operating_models.arrays import Gears, Life, Population, Renewal


@kernel
def take_stock(life: Life, gears: Gears, population: Population, year: int) -> None:
    """Totals at the start of the year."""
    replicates, _, ages = population.numbers.shape
    for member in range(replicates):
        abundance = biomass = 0.0
        for age in range(ages):
            abundance += population.numbers[member, year, age]
            biomass += population.numbers[member, year, age] * life.weight[member, year, age]
        population.abundance[member, year] = abundance
        population.biomass[member, year] = biomass
        for fleet in range(len(gears.max_f)):
            available = 0.0
            for age in range(ages):
                weight = gears.selected_weight[member, year, fleet, age]
                available += population.numbers[member, year, age] * weight
            population.available[member, year, fleet] = available


@kernel
def share_by_mix(
    life: Life,
    gears: Gears,
    population: Population,
    year: int,
    counted: Floats,
    mix: Floats,
    tac: Floats,
) -> Floats:
    """The fleets' shares of each TAC if they keep their F's in the ratio `mix`."""
    replicates, fleets = mix.shape
    ages = population.numbers.shape[2]
    shares = np.zeros((replicates, fleets))
    f, highest = np.zeros(1), np.full(1, gears.max_f.sum())
    for member in range(replicates):
        selectivity, weight = np.zeros((1, ages)), np.zeros((1, ages))
        for fleet in range(fleets):
            for age in range(ages):
                selectivity[0, age] += (
                    mix[member, fleet] * gears.selectivity[member, year, fleet, age]
                )
                weight[0, age] += mix[member, fleet] * counted[member, fleet, age]
        numbers, mortality = population.numbers[member, year], life.natural_mortality[member, year]
        solve_f(numbers, mortality, selectivity, weight, tac[member : member + 1], highest, f)
        for age in range(ages):
            alive = numbers[age] * mean_survival(mortality[age] + f[0] * selectivity[0, age])
            for fleet in range(fleets):
                exposed = alive * counted[member, fleet, age]
                shares[member, fleet] += mix[member, fleet] * exposed
        total = shares[member].sum()
        for fleet in range(fleets):
            shares[member, fleet] = (
                shares[member, fleet] / total if total > 0 else mix[member, fleet]
            )
    return shares


@kernel
def fish(life: Life, gears: Gears, population: Population, year: int, counted: Floats) -> None:
    """Solve F for the intended catches, then find SSB, what each gear meets, and the survivors.

    `counted` is selectivity x the weight that counts towards them, by replicate, fleet and age.
    """
    replicates, _, gear_count, ages = gears.selectivity.shape
    fleets = len(gears.max_f)
    highest = np.empty(fleets)
    for member in range(replicates):
        numbers, mortality = population.numbers[member, year], life.natural_mortality[member, year]
        selectivity, weight = gears.selectivity[member, year], gears.selected_weight[member, year]
        f, intended = population.f[member, year], population.intended_catch[member, year]
        for fleet in range(fleets):
            highest[fleet] = gears.max_f[fleet] / max(selectivity[fleet].max(), 1e-100)
        solve_f(numbers, mortality, selectivity[:fleets], counted[member], intended, highest, f)
        ssb = 0.0
        population.exposed[member, year].fill(0.0)
        population.numbers[member, year + 1].fill(0.0)
        for age in range(ages):
            fishing = 0.0
            for fleet in range(fleets):
                fishing += f[fleet] * selectivity[fleet, age]
            population.f_at_age[member, year, age] = fishing
            z = mortality[age] + fishing
            before = life.m_before_spawning[member, year, age] * mortality[age]
            before += life.f_before_spawning[member, year, age] * fishing
            mature = life.weight[member, year, age] * life.maturity[member, year, age]
            ssb += numbers[age] * mature * math.exp(-before)
            for gear in range(gear_count):
                alive = math.exp(-gears.start[gear] * z) * mean_survival(gears.duration[gear] * z)
                alive *= numbers[age]
                population.encountered[member, year, gear, age] = alive * selectivity[gear, age]
                population.exposed[member, year, gear] += alive * weight[gear, age]
            older = min(age + 1, ages - 1)
            population.numbers[member, year + 1, older] += numbers[age] * math.exp(-z)
        population.ssb[member, year] = ssb
        for fleet in range(fleets):
            landed = taken = 0.0
            for age in range(ages):
                dead = f[fleet] * population.encountered[member, year, fleet, age]
                dead /= max(selectivity[fleet, age], 1e-300)
                landed += dead * weight[fleet, age] * gears.landed_share[member, year, fleet, age]
                taken += dead * counted[member, fleet, age]
            population.landings[member, year, fleet] = landed
            missed = intended[fleet] - taken
            population.shortfall[member, year, fleet] = missed if missed > 1e-9 * taken else 0.0
        for index in range(fleets, gear_count):
            population.available[member, year, index] = population.exposed[member, year, index]


@kernel
def recruit(renewal: Renewal, population: Population, year: int, last_spawned: int) -> None:
    """The youngest age in `year`. Parents outside the years spawned so far are the nearest ones."""
    spawned = min(max(year - renewal.first_age, 0), last_spawned)
    for member in range(len(renewal.level)):
        level, scale = renewal.level[member], renewal.scale[member]
        expected = expected_recruits(renewal.form, level, scale, population.ssb[member, spawned])
        expected *= math.exp(-renewal.correction[member])
        deviation = renewal.autocorrelation[member] * population.deviation[member, year - 1]
        deviation += renewal.innovations[member, year]
        if not np.isnan(renewal.known_deviations[year]):
            deviation = renewal.known_deviations[year]
        recruits = expected * math.exp(deviation)
        if not np.isnan(renewal.known_recruits[member, year]):
            recruits = renewal.known_recruits[member, year]
            deviation = math.log(recruits / expected) if expected > 0 else 0.0
        population.deviation[member, year] = deviation
        population.numbers[member, year, 0] = recruits


@kernel
def unfished_ssb(life: Life, renewal: Renewal, population: Population) -> Floats:
    """From the first year's numbers, with the same recruitment and process errors, and no F."""
    replicates, years, ages = life.weight.shape
    ssb = np.zeros((replicates, years))
    for member in range(replicates):
        numbers = population.numbers[member, 0].copy()
        for year in range(years):
            # Fish of age 0 are immature, so their number is not needed before they are spawned.
            for age in range(1, ages):
                numbers[age] *= population.process_error[member, year, age]
                numbers[age] += population.arrivals[member, year, age]
                ssb[member, year] += numbers[age] * _spawning_weight(life, member, year, age)
            if year > 0:
                parents = ssb[member, max(year - renewal.first_age, 0)]
                numbers[0] = expected_recruits(
                    renewal.form, renewal.level[member], renewal.scale[member], parents
                )
                numbers[0] *= math.exp(
                    population.deviation[member, year] - renewal.correction[member]
                )
            ssb[member, year] += numbers[0] * _spawning_weight(life, member, year, 0)
            oldest = numbers[ages - 1] * math.exp(-life.natural_mortality[member, year, ages - 1])
            for age in range(ages - 1, 0, -1):
                numbers[age] = numbers[age - 1] * math.exp(
                    -life.natural_mortality[member, year, age - 1]
                )
            numbers[ages - 1] += oldest
    return ssb


@kernel
def _spawning_weight(life: Life, member: int, year: int, age: int) -> float:
    before = life.m_before_spawning[member, year, age] * life.natural_mortality[member, year, age]
    mature = life.weight[member, year, age] * life.maturity[member, year, age]
    return float(mature * math.exp(-before) if before > 0 else mature)
