"""What the current year's fishing took, in the terms that pooling needs."""

import math

from mse.core.arrays import Floats
from mse.core.jit import kernel
from mse.population.kernels.catch import mean_survival
from operating_models.fishery.records import Gears
from operating_models.population.records import LivingStock


@kernel
def count_losses(
    stock: LivingStock,
    gears: Gears,
    spread: Floats,
    managed_f: Floats,
    year: int,
    lost: Floats,
    catch: Floats,
) -> None:
    """Add to `lost` and to the managed fleets' `catch`, which is by season, area and sex.

    `lost` is by fleet, area and age, for each unit of the fleet's f. It counts the fish that would
    have survived the year, had they not been caught:

    lost = sum of spread / size x selectivity x N (1 - exp(-F)) / F x exp(-M from then on)
    """
    replicates, seasons, areas, sexes, ages = stock.seasons.f.shape
    for member in range(replicates):
        for sex in range(sexes):
            for age in range(ages):
                spared = 1.0
                for season in range(seasons - 1, -1, -1):
                    natural = stock.life.natural_mortality[member, year, season, sex, age]
                    natural *= stock.divisions.season_length[season]
                    spared *= math.exp(-natural)
                    for area in range(areas):
                        cell = member, season, area, sex, age
                        density = stock.seasons.numbers[cell] / stock.divisions.area_size[area]
                        at_risk = density * mean_survival(stock.seasons.f[cell]) * spared
                        alive = density * mean_survival(stock.seasons.f[cell] + natural)
                        for fleet in range(len(gears.max_f)):
                            share = spread[member, fleet, season, area]
                            kind = member, year, season, sex, fleet, age
                            lost[member, fleet, area, age] += (
                                share * gears.selectivity[kind] * at_risk
                            )
                            taken = managed_f[member, fleet] * share * alive
                            catch[member, season, area, sex] += taken * gears.selected_weight[kind]
