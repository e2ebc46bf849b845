"""The report's groups of fish, pooled into sexes and areas.

Growth patterns, settlements and platoons are pooled by their numbers in each year and season.
"""

from functools import cached_property

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.readers.fits.other_fit import mean_survival
from mse.readers.fits.stock_synthesis.mortality import (
    LEAST_M,
    MOST_RATE,
    ROUNDING,
    Mortality,
    fishing_by_group,
    rate_of,
    stated_natural_mortality,
)
from mse.readers.fits.stock_synthesis.population import Population


class Parts:
    """Tables are by year, season, area, sex and age. Biology has no axis of areas.

    For numbers N, their survivors S, and their survivors U had nothing been caught in the season,
    M = ln(N / U) / the season's length, and F = ln(U / S).
    """

    def __init__(self, population: Population, mortality: Mortality, caught: Floats) -> None:
        self.population, self.lengths = population, population.outline.seasons
        ones = np.ones(population.group_count, int)
        self.areas, area = np.unique(population.traits.get("Area", ones), return_inverse=True)
        sexes, self._sex = np.unique(population.traits.get("Sex", ones), return_inverse=True)
        self._members = np.zeros((population.group_count, len(self.areas), len(sexes)))
        self._members[np.arange(population.group_count), area, self._sex] = 1
        rates = self._rates_of_each_sex(mortality.natural_by_group, caught)
        spared = population.numbers * np.exp(-rates * self.lengths[:, None, None])
        lost = spared * -np.expm1(-fishing_by_group(population, rates, caught))
        self.survivors_by_group = spared - lost
        self.fishing = rate_of(ratio(self.summed(lost), self.summed(spared)))
        """Of all fleets, over the season."""
        # Fish that settle within a season are listed from its start, as more than will settle.
        arrivals = self.summed(population.arrivals)
        listed_recruits = arrivals[..., 0].copy()
        arrivals[..., 0] *= mortality.recruit_factor
        self.arrivals, self.numbers = arrivals, self.summed(population.numbers)
        self.numbers[..., 0] += arrivals[..., 0] - listed_recruits
        lengths = self.lengths[:, None, None]
        usual = np.exp(-self.mean(rates, population.numbers) * lengths)
        survival = ratio(self.summed(spared).sum(axis=2), self.numbers.sum(axis=2), usual)
        self.natural = (-np.log(survival.clip(1e-100)) / lengths).clip(LEAST_M, MOST_RATE)
        """A rate per year."""

    @property
    def is_divided(self) -> bool:
        return bool(max(self.numbers.shape[1:4]) > 1)

    @cached_property
    def total(self) -> Floats:
        """Z, over the season."""
        return np.asarray(self.fishing + (self.natural * self.lengths[:, None, None])[:, :, None])

    @cached_property
    def exposed(self) -> Floats:
        """N (1 - exp(-Z)) / Z, which F multiplies to give the catch."""
        return self.numbers * mean_survival(self.total)

    def alive(self, season: int, share: float) -> Floats:
        """By year, area, sex and age, when this share of a season has passed."""
        return np.asarray(self.numbers[:, season] * np.exp(-share * self.total[:, season]))

    def summed(self, table: Floats) -> Floats:
        """With axes of areas and sexes in place of that of groups, which is the last but one."""
        return np.asarray(np.einsum("...ga,gpx->...pxa", table, self._members))

    def mean(self, table: Floats, numbers: Floats) -> Floats:
        """Over the fish of each sex in all areas. With no fish, it is over the values above 0."""

        def by_sex(values: Floats) -> Floats:
            return np.asarray(self.summed(values).sum(axis=-3))

        plain = ratio(by_sex(table), by_sex((table > 0).astype(float)))
        return ratio(by_sex(table * numbers), by_sex(numbers), plain)

    def _rates_of_each_sex(self, rates: Floats, caught: Floats) -> Floats:
        """If the report lists no M by year, each sex gets the M that leaves its next numbers."""
        population = self.population
        if population.report.has_table("Natural_Mortality", "Yr", "0"):
            return rates
        stated = stated_natural_mortality(population)
        rates = rates if stated is None else stated
        for _ in range(10):
            z = rates * self.lengths[:, None, None] + fishing_by_group(population, rates, caught)
            left = np.zeros_like(z[:, 0])
            for season in range(len(self.lengths)):
                left = self._survivors(left + population.arrivals[:, season], season, z)
            ours = self.summed(left[:-1]).sum(axis=1)
            ours[..., -2] += ours[..., -1]
            theirs = self.summed(population.numbers[1:, 0]).sum(axis=1)[..., 1:]
            excess = np.log(np.where(ours[..., :-1] > 1e-200, ratio(ours[..., :-1], theirs, 1), 1))
            excess[np.abs(excess) < ROUNDING] = 0
            if not excess.any():
                break
            # The last year is the one that an older version's table lists.
            last = excess[-1:] * (stated is None)
            excess = np.pad(np.vstack([excess, last]), ((0, 0), (0, 0), (0, 1)), "edge")
            rates = (rates + excess[:, None, self._sex]).clip(0, MOST_RATE)
        return rates

    def _survivors(self, ours: Floats, season: int, z: Floats) -> Floats:
        """By year, group and age. Each sex is first spread over its groups as in the report."""
        listed = self.population.numbers[:, season]
        scale = ratio(self.summed(ours).sum(axis=1), self.summed(listed).sum(axis=1))
        return np.asarray(listed * scale[:, self._sex] * np.exp(-z[:, season]))
