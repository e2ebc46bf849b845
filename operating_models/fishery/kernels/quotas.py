"""The levels of f at which groups of fishing take their target catches together."""

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.catch import mean_survival, solve_f
from operating_models.fishery.kernels.steps import fish_seasons
from operating_models.fishery.records import Gears, Quotas
from operating_models.population.records import LivingStock

_MOST_PASSES, _TOLERANCE = 5000, 1e-13


@kernel
def cap_levels(gears: Gears, sizes: Floats, quotas: Quotas, year: int) -> None:
    """Lower `highest` so that no fleet's F in an area and year exceeds its `max_f`.

    That F is the sum over seasons of level x effort / size x peak selectivity. In one area, a fleet
    has at most one group with a target.
    """
    replicates, fleets, seasons, areas = quotas.effort.shape
    for member in range(replicates):
        for fleet in range(fleets):
            for area in range(areas):
                spent = per_level = 0.0
                free = -1
                for season in range(seasons):
                    cell = member, fleet, season, area
                    peak = gears.selectivity[member, year, season, :, fleet].max()
                    local, group = quotas.effort[cell] / sizes[area] * peak, quotas.group[cell]
                    if np.isnan(quotas.target[member, group]):
                        spent += quotas.level[member, group] * local
                    else:
                        per_level, free = per_level + local, group
                if per_level > 0:
                    room = max(gears.max_f[fleet] - spent, 0.0) / max(per_level, 1e-100)
                    quotas.highest[member, free] = min(quotas.highest[member, free], room)


@kernel
def solve_at_once(stock: LivingStock, gears: Gears, quotas: Quotas, year: int) -> None:
    """For one season and area, whose catch equation Newton's method solves directly."""
    replicates, _, sexes, fleets, ages = quotas.counted_weight.shape
    groups, cells = quotas.target.shape[1], sexes * ages
    selectivity, weight = np.empty((groups, cells)), np.empty((groups, cells))
    numbers, natural = np.empty(cells), np.empty(cells)
    for member in range(replicates):
        selectivity[:], weight[:] = 0.0, 0.0
        for sex in range(sexes):
            for age in range(ages):
                cell = sex * ages + age
                numbers[cell] = stock.state.numbers[member, year, 0, sex, age]
                natural[cell] = stock.life.natural_mortality[member, year, 0, sex, age]
                for fleet in range(fleets):
                    group, effort = (
                        quotas.group[member, fleet, 0, 0],
                        quotas.effort[member, fleet, 0, 0],
                    )
                    selectivity[group, cell] += (
                        effort * gears.selectivity[member, year, 0, sex, fleet, age]
                    )
                    weight[group, cell] += (
                        effort * quotas.counted_weight[member, 0, sex, fleet, age]
                    )
        target, highest, level = quotas.target[member], quotas.highest[member], quotas.level[member]
        solve_f(numbers, natural, selectivity, weight, target, highest, level)


@kernel
def solve_by_passes(stock: LivingStock, gears: Gears, quotas: Quotas, year: int) -> None:
    """level = target / the catch for each unit of level, repeated from levels of 0.

    That catch falls as any level rises, so the levels rise to the solution.
    """
    exposure, by_group = np.empty(quotas.effort.shape[1:]), np.empty(quotas.target.shape[1])
    for member in range(len(quotas.target)):
        target, level = quotas.target[member], quotas.level[member]
        for group in range(len(target)):
            if not np.isnan(target[group]):
                level[group] = 0.0
        for _ in range(_MOST_PASSES if (target > 0).any() else 0):
            _expose(stock, gears, quotas, member, year, exposure)
            _sum_by_group(exposure, quotas.group[member], by_group)
            is_settled = True
            for group in range(len(target)):
                if target[group] > 0:
                    updated = min(target[group] / by_group[group], quotas.highest[member, group])
                    is_settled &= abs(updated - level[group]) <= _TOLERANCE * updated
                    level[group] = updated
            if is_settled:
                break


@kernel
def exposures(stock: LivingStock, gears: Gears, quotas: Quotas, year: int) -> Floats:
    """The counted catch for each unit of level, by replicate, fleet, season and area."""
    exposure = np.empty(quotas.effort.shape)
    for member in range(len(exposure)):
        _expose(stock, gears, quotas, member, year, exposure[member])
    return exposure


@inner_kernel
def _expose(
    stock: LivingStock, gears: Gears, quotas: Quotas, member: int, year: int, exposure: Floats
) -> None:
    """exposure = effort / size x sum over sexes and ages of counted_weight N (1 - exp(-Z)) / Z."""
    fleets, seasons, areas = exposure.shape
    effort, levels = quotas.effort[member].copy(), np.empty(exposure.shape)
    for cell in np.ndindex(fleets, seasons, areas):
        levels[cell] = quotas.level[member, quotas.group[member][cell]]
    fish_seasons(stock, gears, levels, effort, quotas.following[member], member, year)
    numbers, f = stock.seasons.numbers[member], stock.seasons.f[member]
    natural, counted = stock.life.natural_mortality[member, year], quotas.counted_weight[member]
    exposure[:] = 0.0
    for season, area, sex, age in np.ndindex(f.shape):
        z = natural[season, sex, age] * stock.divisions.season_length[season]
        z += f[season, area, sex, age]
        density = (
            numbers[season, area, sex, age] * mean_survival(z) / stock.divisions.area_size[area]
        )
        for fleet in range(fleets):
            exposed = density * counted[season, sex, fleet, age]
            exposure[fleet, season, area] += effort[fleet, season, area] * exposed


@inner_kernel
def _sum_by_group(values: Floats, group: Integers, sums: Floats) -> None:
    sums[:] = 0.0
    for cell in np.ndindex(values.shape):
        sums[group[cell]] += values[cell]
