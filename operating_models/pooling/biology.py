"""One year's biology for one sex and season that gives the true survivors, biomass and SSB."""

import numpy as np

from mse.core.arrays import Floats, ratio
from operating_models.population.dynamics import Population
from operating_models.population.records import LifeHistory

# Below this F, the share of it that acts before spawning is lost in rounding.
_LEAST_F = 1e-6


def sex_shares(population: Population, year: int) -> Floats:
    """Of each age at the start of the year, by replicate, sex and age."""
    numbers = population.state.numbers[:, year].sum(axis=1)
    return ratio(numbers, numbers.sum(axis=1, keepdims=True), 1 / numbers.shape[1])


def natural_mortality(population: Population, year: int) -> Floats:
    """M = -ln(the share that would survive the year without fishing), by replicate and age."""
    spared = sex_shares(population, year) * population.unfished.survival[:, year]
    return np.asarray(-np.log(spared.sum(axis=1).clip(min=1e-300)))


def pooled_biology(
    population: Population, year: int, f: Floats, last_f_share: Floats
) -> LifeHistory:
    """By replicate and age, under the pooled F `f`.

    maturity = the SSB of one fish without this year's fishing / (weight exp(-m_before_spawning M))
    f_before_spawning = ln(SSB without this year's fishing / SSB) / F

    An age that is not fished or does not spawn keeps `last_f_share`. If the spawners suffer more
    than the pooled F, the share is 1 and maturity makes up the rest.
    """
    life, shares = population.life, sex_shares(population, year)
    natural = natural_mortality(population, year)
    weight = (shares * life.weight[:, year, 0]).sum(axis=1)
    m_before = time_of_spawning(population, life.m_before_spawning, year)
    one_fish = (shares * population.unfished.ssb[:, year]).sum(axis=1)
    unfished_ssb = one_fish * population.numbers_at_age(year)
    lost = np.log(ratio(unfished_ssb, population.seasons.ssb_at_age, 1.0).clip(min=1))
    f_before = ratio(lost.round(13), f * (f > _LEAST_F) * (unfished_ssb > 0), last_f_share)
    f_before = f_before.clip(max=1)
    beyond_pooled_f = (lost - f_before * f) * (f_before == 1) * (unfished_ssb > 0)
    return LifeHistory(
        natural_mortality=natural,
        weight=weight,
        maturity=ratio(one_fish, weight * np.exp(beyond_pooled_f - m_before * natural)),
        f_before_spawning=f_before,
        m_before_spawning=m_before,
    )


def time_of_spawning(population: Population, before: Floats, year: int) -> Floats:
    """As a share of the year, by replicate and age, from this share of each spawning season."""
    divisions = population.divisions
    lengths = divisions.season_length[:, None]
    times = lengths.cumsum(axis=0) - lengths + before[:, year, :, 0] * lengths
    return np.asarray((times * divisions.spawning_share[year, :, None]).sum(axis=1))
