"""One replicate's way through the seasons of a year. Its arrays are by area, sex and age."""

import math

from mse.core.arrays import Floats
from mse.core.jit import kernel, lean_kernel
from operating_models.population.records import LivingStock


@lean_kernel
def start_season(stock: LivingStock, member: int, year: int, season: int) -> None:
    """The season's share of the recruits joins the fish that are there."""
    opening, numbers = stock.state.numbers[member, year], stock.seasons.numbers[member, season]
    areas, sexes, ages = opening.shape
    for area in range(areas):
        for sex in range(sexes):
            if season == 0:
                numbers[area, sex, 0] = 0.0
                for age in range(1, ages):
                    numbers[area, sex, age] = opening[area, sex, age]
            arriving = opening[area, sex, 0] * stock.divisions.arrival_share[year, season]
            numbers[area, sex, 0] += arriving


@lean_kernel
def end_season(stock: LivingStock, member: int, year: int, season: int) -> None:
    """N[s + 1, j] = sum over areas i of N[s, i] exp(-M length - F[s, i]) x movement[i, j]."""
    numbers, f = stock.seasons.numbers[member], stock.seasons.f[member, season]
    natural, length = stock.life.natural_mortality[member, year], stock.divisions.season_length
    movement, moves = stock.seasons.movement[member, season], stock.divisions.moves[season]
    areas, sexes, ages = f.shape
    numbers[season + 1] = 0.0
    for area in range(areas):
        for sex in range(sexes):
            for age in range(ages):
                z = natural[season, sex, age] * length[season] + f[area, sex, age]
                survivors = numbers[season, area, sex, age] * math.exp(-z)
                if not moves:
                    numbers[season + 1, area, sex, age] = survivors
                    continue
                for reached in range(areas):
                    numbers[season + 1, reached, sex, age] += (
                        survivors * movement[area, reached, age]
                    )


@lean_kernel
def attract(stated: Floats, attraction: Floats, movement: Floats) -> None:
    """movement[i, j] = stated[i, j] A[j] / sum over k of stated[i, k] A[k], by season and age."""
    seasons, areas, _, ages = stated.shape
    for season in range(seasons):
        for left in range(areas):
            for age in range(ages):
                total = 0.0
                for reached in range(areas):
                    total += stated[season, left, reached, age] * attraction[reached]
                for reached in range(areas):
                    cell = season, left, reached, age
                    movement[cell] = stated[cell] * attraction[reached] / total


@kernel
def set_movement(stated: Floats, attraction: Floats, movement: Floats) -> None:
    """`attract` for each replicate, from one year's stated movement."""
    for member in range(len(attraction)):
        attract(stated, attraction[member], movement[member])
