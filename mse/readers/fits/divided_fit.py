"""Another program's fit, by sex, area and season.

A table *by part* has the axes year, season, sex and age. Females come first, and an axis that
the model lacks has length 1. Areas and seasons are counted from 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import joined

MOST_GAP = 0.01
"""By which an operating model that keeps the parts may miss the fit, as a share."""


@dataclass(frozen=True, kw_only=True)
class DividedFleet:
    area: int
    fishing: Floats
    """By part, the F that it causes in its area over each season."""
    weight: Floats
    """By part, the weights with which that F takes its dead catch."""


@dataclass(frozen=True, kw_only=True)
class DividedIndex:
    area: int | None
    """None if it covers all."""
    time: float
    """As a share of the year."""
    selectivity: Floats
    """By year, sex and age."""
    weight: Floats | None
    """Likewise, for an index of biomass."""
    catchability: Floats
    """By year, its expected value over the numbers or biomass that it selects."""


@dataclass(frozen=True, kw_only=True)
class DividedFit:
    season_lengths: Floats
    """As shares of the year."""
    numbers: Floats
    """By year, area, sex and age, at the start of the year. Later recruits count from then."""
    recruits: Floats
    """By year, season, area and sex, at the start of the season in which they arrive."""
    natural_mortality: Floats
    """By part, as a rate per year."""
    weight: Floats
    """By part."""
    fecundity: Floats
    """By year and age, what one fish of the first sex adds to SSB."""
    spawning_season: int
    before_spawning: float
    """The share of that season that has passed."""
    movement: Floats
    """By year, season, source, destination and age, the shares that move as a season ends."""
    fleets: Mapping[str, DividedFleet]
    indices: Mapping[str, DividedIndex]

    @property
    def in_words(self) -> str:
        """Such as "two sexes and 4 areas"."""
        _, seasons, areas, sexes = self.recruits.shape
        counts = {"two sexes": sexes, f"{areas} areas": areas, f"{seasons} seasons": seasons}
        return joined([words for words, count in counts.items() if count > 1])

    @property
    def unfished_ssb_per_recruit(self) -> float:
        """In the first year's biology, with a recruit of either sex counted as it arrives.

        It is the sum over ages of fecundity x the share that is female and lives to spawn.
        """
        mortality = self.natural_mortality[0, :, 0] * self.season_lengths[:, None]
        arriving = self.recruits[0, :, :, 0].sum(axis=1) / self.recruits[0].sum()
        alive, spawning = 0.0, np.zeros(mortality.shape[1])
        for age in range(len(spawning)):
            if age == len(spawning) - 1:
                alive /= -np.expm1(-mortality[:, age].sum())
            for season, rate in enumerate(mortality[:, age]):
                alive += arriving[season] * (age == 0)
                if season == self.spawning_season:
                    spawning[age] = alive * np.exp(-self.before_spawning * rate)
                alive *= np.exp(-rate)
        return float(spawning @ self.fecundity[0])
