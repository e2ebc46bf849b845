"""The fit by sex, area and season, for an operating model that keeps them."""

from collections.abc import Mapping

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.fits.divided_fit import MOST_GAP, DividedFit, DividedFleet
from mse.readers.fits.stock_synthesis.divided_indices import divided_index
from mse.readers.fits.stock_synthesis.indices import ReadIndex
from mse.readers.fits.stock_synthesis.movement import movement_of
from mse.readers.fits.stock_synthesis.outline import Gear
from mse.readers.fits.stock_synthesis.parts import Parts
from mse.readers.fits.stock_synthesis.population import pooled
from mse.readers.fits.stock_synthesis.spawning import Spawning


def obstacle_to_dividing(parts: Parts) -> str:
    """What an operating model lacks, and its numbers at age might not show. Empty if nothing."""
    population = parts.population
    if population.outline.has_hermaphrodites:
        return "its fish change sex"
    theirs = parts.summed(population.weight * population.numbers).sum(axis=(3, 4))
    weight = parts.mean(population.weight, population.numbers)[:, :, None]
    ours = (weight * parts.summed(population.numbers)).sum(axis=(3, 4))
    if (gap := np.abs(ratio(ours, theirs, 1.0) - 1).max()) > MOST_GAP:
        return f"its growth differs by area, so that an area's biomass would be {gap:.1%} off"
    return ""


def divided_fit(
    parts: Parts,
    spawning: Spawning,
    catches: Mapping[Gear, Floats],
    indices: Mapping[str, ReadIndex],
) -> DividedFit:
    population = parts.population
    season, share = spawning.moment
    fecundity = ratio(spawning.output, parts.alive(season, share)[:, :, 0].sum(axis=1))
    weight = parts.mean(population.weight, population.numbers)
    on_arrival = pooled(population.weight, population.arrivals)[:, None, None]
    caught = parts.summed(np.sum(list(catches.values()), axis=0))
    return DividedFit(
        season_lengths=parts.lengths,
        numbers=parts.arrivals.sum(axis=1),
        recruits=parts.arrivals[..., 0],
        natural_mortality=parts.natural,
        weight=np.where(weight > 0, weight, on_arrival),
        fecundity=fecundity,
        spawning_season=season,
        before_spawning=share,
        movement=movement_of(parts),
        fleets={gear.name: _fleet(parts, gear, own, caught) for gear, own in catches.items()},
        indices={name: divided_index(parts, own, fecundity) for name, own in indices.items()},
    )


def _fleet(parts: Parts, gear: Gear, by_group: Floats, by_all: Floats) -> DividedFleet:
    """F is shared by the catch in numbers. The weights make it yield the report's dead catch.

    They make up for a catch that is taken at once, as in Pope's approximation, where the F that
    leaves the same survivors catches slightly other numbers.
    """
    population, in_areas = parts.population, parts.summed(by_group)
    area = int(in_areas.sum(axis=(0, 1, 3, 4)).argmax())
    numbers = in_areas[:, :, area]
    fishing = parts.fishing[:, :, area] * ratio(numbers, by_all[:, :, area])
    weight = parts.mean(population.gear_weight(gear.number), by_group)
    dead = population.outline.totals(f"dead(B):_{gear.number}")
    rebuilt = (numbers * weight).sum(axis=(1, 2, 3))
    weight *= ratio(numbers, fishing * parts.exposed[:, :, area], 1.0)
    weight *= ratio(dead, np.where(dead > 0, rebuilt, 0), 1.0)[:, None, None, None]
    return DividedFleet(area=area, fishing=fishing, weight=weight)
