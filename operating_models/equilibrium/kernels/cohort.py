"""The life of one recruit of one replicate, under constant fishing and movement."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, lean_kernel
from mse.population.kernels.catch import mean_survival
from operating_models.equilibrium.records import Cohort, Conditions, Habitat
from operating_models.fishery.kernels.fishing import add_f
from operating_models.population.kernels.steps import survival


@inner_kernel
def set_pattern(given: Conditions, habitat: Habitat, cohort: Cohort, member: int) -> None:
    """Each table is the sum over fleets of f x the response's spread / size x a value by age."""
    seasons, areas, _, _ = cohort.f.shape
    cohort.unit_f[:], cohort.unit_yield[:], cohort.bycatch_f[:] = 0.0, 0.0, 0.0
    for fleet, season, area in np.ndindex(given.managed_f.shape[1], seasons, areas):
        selectivity, weight = given.selectivity[member, season], given.yield_weight[member, season]
        share = cohort.response[(fleet * seasons + season) * areas + area]
        intensity = share / habitat.area_size[area]
        managed, bycatch = given.managed_f[member, fleet], given.bycatch_f[member, fleet]
        add_f(cohort.unit_f[season, area], managed * intensity, selectivity, fleet)
        add_f(cohort.unit_yield[season, area], managed * intensity, weight, fleet)
        add_f(cohort.bycatch_f[season, area], bycatch * intensity, selectivity, fleet)


@lean_kernel
def set_mortality(given: Conditions, cohort: Cohort, member: int, level: float) -> None:
    """F = level x unit F + bycatch F, and survival = exp(-M length - F)."""
    seasons, areas, sexes, ages = cohort.f.shape
    for season in range(seasons):
        for area in range(areas):
            for sex in range(sexes):
                for age in range(ages):
                    cell = season, area, sex, age
                    cohort.f[cell] = level * cohort.unit_f[cell] + cohort.bycatch_f[cell]
                    z = given.natural[member, season, sex, age] + cohort.f[cell]
                    cohort.survival[cell] = math.exp(-z)


@lean_kernel
def follow_recruit(habitat: Habitat, cohort: Cohort, settled: Floats) -> None:
    """Each age is last year's survivors. The plus group solves N = entrants + T N.

    T takes fish of the oldest age through a year, from each area to each.
    """
    _, areas, sexes, ages = cohort.f.shape
    alive, moved, system = cohort.by_area[0], cohort.by_area[1], cohort.system
    for sex in range(sexes):
        for area in range(areas):
            cohort.opening[area, sex, 0] = settled[area] * habitat.sex_share[sex]
            alive[area] = 0.0
        for age in range(ages - 1):
            _through_year(habitat, cohort, sex, age, alive, moved)
            for area in range(areas):
                cohort.opening[area, sex, age + 1] = system[area, areas] = alive[area]
        for left in range(areas):
            for area in range(areas):
                alive[area] = area == left
            _through_year(habitat, cohort, sex, ages - 1, alive, moved)
            for area in range(areas):
                system[area, left] = (area == left) - alive[area]
        _eliminate(system)
        for area in range(areas):
            cohort.opening[area, sex, ages - 1] = alive[area] = system[area, areas]
        _through_year(habitat, cohort, sex, ages - 1, alive, moved)


@lean_kernel
def _through_year(
    habitat: Habitat, cohort: Cohort, sex: int, age: int, alive: Floats, moved: Floats
) -> None:
    """Take `alive`, by area, to the end of the year, and note the numbers of each season."""
    seasons, areas, _, _ = cohort.f.shape
    for season in range(seasons):
        for area in range(areas):
            if age == 0:
                alive[area] += cohort.opening[area, sex, 0] * habitat.arrival_share[season]
            cohort.numbers[season, area, sex, age] = alive[area]
            moved[area] = alive[area] = alive[area] * cohort.survival[season, area, sex, age]
        for reached in range(areas if habitat.moves[season] else 0):
            alive[reached] = 0.0
            for left in range(areas):
                alive[reached] += moved[left] * cohort.movement[season, left, reached, age]


@lean_kernel
def _eliminate(system: Floats) -> None:
    """Gauss-Jordan, with the solution in the last column. Fish die, so the diagonal dominates."""
    size = len(system)
    for pivot in range(size):
        for column in range(size, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(size):
            for column in range(size, pivot - 1 if row != pivot else size, -1):
                system[row, column] -= system[row, pivot] * system[pivot, column]


@lean_kernel
def stock_per_recruit(given: Conditions, cohort: Cohort, member: int) -> tuple[float, float, float]:
    """SSB, and the biomass and numbers at the start of the year."""
    seasons, areas, sexes, ages = cohort.f.shape
    ssb = biomass = numbers = 0.0
    for area in range(areas):
        for sex in range(sexes):
            for age in range(ages):
                numbers += cohort.opening[area, sex, age]
                biomass += cohort.opening[area, sex, age] * given.weight[member, sex, age]
                for season in range(seasons):
                    kind, cell = (member, season, sex, age), (season, area, sex, age)
                    spared = survival(given.f_before_spawning[kind] * cohort.f[cell])
                    ssb += cohort.numbers[cell] * given.spawning_weight[kind] * spared
    return ssb, biomass, numbers


@lean_kernel
def yield_per_recruit(given: Conditions, cohort: Cohort, member: int, level: float) -> float:
    """The sum of level x unit yield x N (1 - exp(-Z)) / Z."""
    seasons, areas, sexes, ages = cohort.f.shape
    total = 0.0
    for season in range(seasons):
        for area in range(areas):
            for sex in range(sexes):
                for age in range(ages):
                    cell = season, area, sex, age
                    z = given.natural[member, season, sex, age] + cohort.f[cell]
                    dead = cohort.numbers[cell] * (1 - cohort.survival[cell])
                    total += dead * cohort.unit_yield[cell] / z
    return level * total


@inner_kernel
def pooled_f(
    given: Conditions, habitat: Habitat, cohort: Cohort, member: int, level: float
) -> float:
    """The summary over ages of ln(1 + lost / survivors) x the managed fleets' share of the lost.

    The lost are the fish that would have survived the year, had they not been caught.
    """
    seasons, areas, sexes, ages = cohort.f.shape
    first, last = habitat.fbar_span
    total = highest = 0.0
    for age in range(ages):
        survivors = lost = lost_to_managed = 0.0
        for sex in range(sexes):
            spared = 1.0
            for season in range(seasons - 1, -1, -1):
                spared *= math.exp(-given.natural[member, season, sex, age])
                for area in range(areas):
                    cell = season, area, sex, age
                    at_risk = cohort.numbers[cell] * spared * mean_survival(cohort.f[cell])
                    lost += at_risk * cohort.f[cell]
                    lost_to_managed += at_risk * level * cohort.unit_f[cell]
                    if season == seasons - 1:
                        survivors += cohort.numbers[cell] * cohort.survival[cell]
        is_fished = lost > 0 and survivors > 0
        f = math.log1p(lost / survivors) * lost_to_managed / lost if is_fished else 0.0
        total += f if first <= age <= last else 0.0
        highest = max(highest, f)
    return highest if first < 0 else total / (last - first + 1)
