"""What a year without fishing does to one fish. Biology is the same in all areas."""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import Schedule, unfished_ssb_per_recruit
from operating_models.population.records import Divisions, LifeHistory


class UnfishedYear(NamedTuple):
    """For each fish at the start of the year, by replicate, year, sex and age."""

    survival: Floats
    ssb: Floats

    @classmethod
    def of(cls, life: LifeHistory, divisions: Divisions) -> Self:
        """Through the seasons, in which recruits arrive by their shares:

        SSB = sum of spawning share x alive x weight maturity exp(-m_before_spawning M length)
        """
        alive, ssb = np.ones_like(life.weight[:, :, 0]), np.zeros_like(life.weight[:, :, 0])
        alive[..., 0] = 0.0
        for season, length in enumerate(divisions.season_length):
            natural, weight, maturity, _, before = (table[:, :, season] for table in life)
            alive[..., 0] += divisions.arrival_share[:-1, season, None]
            share = divisions.spawning_share[:, season, None, None]
            ssb += share * alive * weight * maturity * np.exp(-before * natural * length)
            alive *= np.exp(-natural * length)
        return cls(alive, ssb)


def first_ssb_per_recruit(life: LifeHistory, divisions: Divisions) -> Floats:
    """Without fishing and under the first year's biology, by replicate.

    It is the sum over sexes and ages of sex share x survivorship x the SSB of one fish.
    """
    if life.weight.shape[2:4] == (1, 1):
        biology = {key: table[:, 0, 0, 0] for key, table in life._asdict().items()}
        no_fishing = np.zeros_like(biology["weight"])
        schedule = Schedule(**biology, selectivity=no_fishing, selected_weight=no_fishing)
        return np.asarray(unfished_ssb_per_recruit(schedule))
    survival, ssb = (table[:, 0] for table in UnfishedYear.of(life, divisions))
    survivorship = np.ones_like(survival)
    survivorship[..., 1:] = survival[..., :-1].cumprod(axis=-1)
    survivorship[..., -1] /= 1 - survival[..., -1]
    return np.asarray(((survivorship * ssb).sum(axis=-1) * divisions.sex_share[0]).sum(axis=-1))
