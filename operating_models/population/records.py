"""The records that the population's kernels take.

Axes come in the order replicate, year, season, area, sex, age. A stock that is not divided has one
season, one area and one sex.
"""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers


class LifeHistory(NamedTuple):
    """Biology, by replicate, year, season, sex and age. Once pooled, it has no season or sex."""

    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    """It is 0 for males that do not count in SSB."""
    f_before_spawning: Floats
    m_before_spawning: Floats


class Divisions(NamedTuple):
    """The seasons, areas and sexes, which are the same in all replicates. Shares sum to 1."""

    season_length: Floats
    area_size: Floats
    spawning_share: Floats
    """By year and season."""
    arrival_share: Floats
    settlement_share: Floats
    sex_share: Floats
    """These three are of the recruits, by year and then by season, area or sex. Like the numbers,
    they run one year beyond the last."""
    movement: Floats
    """By year, season, area left, area reached and age, before any attraction."""
    moves: Flags
    """By season: whether any fish move at its end."""
    attracts_recruits: bool


class DrawnRecruitment(NamedTuple):
    """The stock-recruit curve and its deviations. Parameters are by replicate."""

    form: Integers
    """Positions in `mse.population.recruitment.CURVES`."""
    first_age: int
    level: Floats
    scale: Floats
    factor: Floats
    """On the curve, by replicate and year: that of the regime, and of any large year class."""
    mean_factor: Floats
    """Its expectation, on which reference points rest."""
    autocorrelation: Floats
    bias_correction: Floats
    innovations: Floats
    """By replicate and year, already scaled."""
    known_deviations: Floats
    """By year, and NaN where not known."""
    known_recruits: Floats
    """By replicate and year, and NaN where not known."""


class PopulationState(NamedTuple):
    """Mutable: the steps of a year fill in that year of each array."""

    numbers: Floats
    """By area, sex and age at the start of the year, with the recruits of all its seasons. These,
    the recruits and the deviations run one year beyond the last."""
    recruits: Floats
    recruitment_deviation: Floats
    abundance: Floats
    biomass: Floats
    ssb: Floats
    part_ssb: Floats
    """By area and sex."""

    @classmethod
    def empty(cls, life: LifeHistory, divisions: Divisions) -> Self:
        replicates, years, _, sexes, ages = life.weight.shape
        areas = len(divisions.area_size)
        return cls(
            numbers=np.zeros((replicates, years + 1, areas, sexes, ages)),
            recruits=np.zeros((replicates, years + 1)),
            recruitment_deviation=np.zeros((replicates, years + 1)),
            abundance=np.zeros((replicates, years)),
            biomass=np.zeros((replicates, years)),
            ssb=np.zeros((replicates, years)),
            part_ssb=np.zeros((replicates, years, areas, sexes)),
        )


class Seasons(NamedTuple):
    """Mutable: the course of the current year, by replicate."""

    numbers: Floats
    """By season, area, sex and age at its start. One more season holds the year's survivors."""
    f: Floats
    """Of all fleets over the whole season, by season, area, sex and age."""
    movement: Floats
    """As in `Divisions`, after this year's attraction."""
    ssb_at_age: Floats

    @classmethod
    def empty(cls, life: LifeHistory, divisions: Divisions) -> Self:
        replicates, _, seasons, sexes, ages = life.weight.shape
        areas = len(divisions.area_size)
        return cls(
            numbers=np.zeros((replicates, seasons + 1, areas, sexes, ages)),
            f=np.zeros((replicates, seasons, areas, sexes, ages)),
            movement=np.zeros((replicates, seasons, areas, areas, ages)),
            ssb_at_age=np.zeros((replicates, ages)),
        )


class LivingStock(NamedTuple):
    """All that a kernel needs to take the stock through a year."""

    life: LifeHistory
    divisions: Divisions
    state: PopulationState
    seasons: Seasons


class ProcessError(NamedTuple):
    """How the numbers differ from the survivors, by replicate, year and age. Mutable during the
    history."""

    factor: Floats
    """Known numbers over survivors, and otherwise the drawn error in survival."""
    arrivals: Floats
    """Known numbers where there were no survivors to replace."""
