"""The fishery's steps through one year, for every replicate of a batch."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel, lean_kernel
from mse.population.kernels.catch import mean_survival
from operating_models.fishery.kernels.fishing import add_f, follow_catch_rates, selected_density
from operating_models.fishery.records import FisheryState, Gears, Met
from operating_models.population.kernels.seasons import end_season, start_season
from operating_models.population.kernels.steps import survival
from operating_models.population.records import LivingStock


@kernel
def count_available(
    stock: LivingStock, gears: Gears, spread: Floats, available: Floats, year: int
) -> None:
    """Available to a fleet = the sum of its stated `spread` x the density that it selects.

    The fish are taken where they are at the start of the year.
    """
    fleets, seasons, areas = spread.shape
    for member in range(len(available)):
        for fleet in range(fleets):
            total = 0.0
            for season in range(seasons):
                weight = gears.selected_weight[member, year, season]
                for area in range(areas):
                    numbers = stock.state.numbers[member, year, area]
                    density = selected_density(
                        numbers, weight, fleet, stock.divisions.area_size[area]
                    )
                    total += spread[fleet, season, area] * density
            available[member, year, fleet] = total


@lean_kernel
def fish_seasons(
    stock: LivingStock,
    gears: Gears,
    levels: Floats,
    effort: Floats,
    following: Floats,
    member: int,
    year: int,
) -> None:
    """Take one replicate through the year, with F = level x effort / size x selectivity.

    `levels` and `effort` are by fleet, season and area. `effort` follows catch rates in place.
    """
    fleets, seasons, areas = levels.shape
    sizes = stock.divisions.area_size
    for season in range(seasons):
        start_season(stock, member, year, season)
        numbers, f = stock.seasons.numbers[member, season], stock.seasons.f[member, season]
        selectivity = gears.selectivity[member, year, season]
        f[:] = 0.0
        for fleet in range(fleets):
            if following[fleet] > 0:
                weight, power = gears.selected_weight[member, year, season], following[fleet]
                follow_catch_rates(effort[fleet, season], power, numbers, weight, fleet, sizes)
            for area in range(areas):
                local_f = levels[fleet, season, area] * effort[fleet, season, area] / sizes[area]
                add_f(f[area], local_f, selectivity, fleet)
        end_season(stock, member, year, season)


@kernel
def fish(stock: LivingStock, gears: Gears, fishery: FisheryState, met: Met, year: int) -> None:
    """The year at each fleet's f: the numbers and F of each season, and where the effort went."""
    replicates, _, fleets, seasons, areas = fishery.spread.shape
    levels = np.empty((fleets, seasons, areas))
    for member in range(replicates):
        effort = met.spread[member]
        for fleet in range(fleets):
            for season in range(seasons):
                for area in range(areas):
                    levels[fleet, season, area] = fishery.f[member, year, fleet]
                    effort[fleet, season, area] = fishery.spread[member, year, fleet, season, area]
        fish_seasons(stock, gears, levels, effort, fishery.following[member, year], member, year)


@kernel
def encounter(stock: LivingStock, gears: Gears, fishery: FisheryState, met: Met, year: int) -> None:
    """What each gear meets, if in a season it works from time s for a duration d.

    numbers = sum over seasons and sexes of spread / size x selectivity x mean N
    mean N = N exp(-s Z) (1 - exp(-d Z)) / (d Z)
    exposed = sum over areas and ages of numbers x weight
    landings = f x the part of that which is landed
    """
    replicates, gear_count, seasons, areas = met.spread.shape
    fleets = len(gears.max_f)
    for member in range(replicates):
        met.numbers[member], met.weight[member], met.landed[member] = 0.0, 0.0, 0.0
        for gear in range(gear_count):
            if gear >= fleets:
                _spread_index(stock, gears, met.spread[member], gear)
            for season in range(seasons):
                for area in range(areas):
                    if met.spread[member, gear, season, area] > 0:
                        _meet(stock, gears, met, year, (member, gear, season, area))
            fishery.exposed[member, year, gear] = met.weight[member, gear].sum()
            if gear < fleets:
                landed = met.landed[member, gear].sum()
                fishery.landings[member, year, gear] = fishery.f[member, year, gear] * landed
            else:
                fishery.available[member, year, gear] = fishery.exposed[member, year, gear]


@lean_kernel
def _spread_index(stock: LivingStock, gears: Gears, spread: Floats, gear: int) -> None:
    """In the ratio time x size for a survey, and time x its fleet's rate of effort for CPUE."""
    _, seasons, areas = spread.shape
    fleet, total = gears.fleet_of[gear], 0.0
    for season in range(seasons):
        for area in range(areas):
            weight = stock.divisions.area_size[area]
            if fleet >= 0:
                weight = spread[fleet, season, area] / stock.divisions.season_length[season]
            spread[gear, season, area] = weight * gears.coverage[gear, season, area]
            total += spread[gear, season, area]
    for season in range(seasons if total > 0 else 0):
        for area in range(areas):
            spread[gear, season, area] /= total


@lean_kernel
def _meet(
    stock: LivingStock, gears: Gears, met: Met, year: int, place: tuple[int, int, int, int]
) -> None:
    member, gear, season, area = place
    numbers, f = stock.seasons.numbers[member, season, area], stock.seasons.f[member, season, area]
    natural = stock.life.natural_mortality[member, year, season]
    start, duration = gears.start[gear, season], gears.duration[gear, season]
    intensity = met.spread[place] / stock.divisions.area_size[area]
    sexes, ages = f.shape
    for sex in range(sexes):
        for age in range(ages):
            z = natural[sex, age] * stock.divisions.season_length[season] + f[sex, age]
            alive = (
                survival(start * z) * mean_survival(duration * z) * numbers[sex, age] * intensity
            )
            kind, cell = (member, year, season, sex, gear, age), (member, gear, area, age)
            met.numbers[cell] += alive * gears.selectivity[kind]
            met.weight[cell] += alive * gears.selected_weight[kind]
            if gear < len(gears.max_f):
                met.landed[cell] += alive * gears.selected_weight[kind] * gears.landed_share[kind]
