"""The records that the equilibrium's kernels take."""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Flags, Floats, Integers


class Conditions(NamedTuple):
    """One year's biology and pattern of fishing, held for ever. All are by replicate first."""

    natural: Floats
    """M x the season's length, by season, sex and age, as are the next two."""
    spawning_weight: Floats
    """What a fish at the start of the season adds to SSB if there is no fishing."""
    f_before_spawning: Floats
    weight: Floats
    """At the start of the year, by sex and age."""
    selectivity: Floats
    """By season, sex, fleet and age, as are the next two."""
    selected_weight: Floats
    yield_weight: Floats
    """The part of `selected_weight` that is landed."""
    managed_f: Floats
    """By fleet, at a level of 1. The level is the summary F of the most fished area and sex."""
    bycatch_f: Floats
    following: Floats
    spread: Floats
    """By fleet, season and area."""
    log_attraction: Floats
    on_biomass: Floats
    on_numbers: Floats
    """These three are by area, as in `PowerLaw`."""
    form: Integers
    level: Floats
    scale: Floats
    """These three are the stock-recruit curve's."""


class Habitat(NamedTuple):
    """That year's part of `Divisions`."""

    area_size: Floats
    arrival_share: Floats
    settlement_share: Floats
    sex_share: Floats
    movement: Floats
    moves: Flags
    attracts_recruits: bool
    fbar_span: tuple[int, int]
    """The positions of the first and last age of the summary F, or -1 for the most fished age."""


class Cohort(NamedTuple):
    """Mutable: the life of one recruit of one replicate, by season, area, sex and age."""

    numbers: Floats
    """At the start of the season."""
    survival: Floats
    f: Floats
    unit_f: Floats
    unit_yield: Floats
    """These two are the managed fleets' F, and F x landed weight, at a level of 1."""
    bycatch_f: Floats
    opening: Floats
    """The numbers at the start of the year, by area, sex and age."""
    movement: Floats
    """By season, area left, area reached and age."""
    response: Floats
    """What answers to the stock: the spread of effort, flattened, and then log attraction."""
    steps: Floats
    """Two rows like `response`, for the search to work in."""
    by_area: Floats
    system: Floats
    """Likewise three rows by area, and the plus group's equations."""

    @classmethod
    def empty(cls, given: Conditions) -> Self:
        _, fleets, seasons, areas = given.spread.shape
        _, sexes, ages = given.weight.shape
        cells, responses = (seasons, areas, sexes, ages), (fleets * seasons + 1) * areas
        return cls(
            numbers=np.zeros(cells),
            survival=np.zeros(cells),
            f=np.zeros(cells),
            unit_f=np.zeros(cells),
            unit_yield=np.zeros(cells),
            bycatch_f=np.zeros(cells),
            opening=np.zeros(cells[1:]),
            movement=np.zeros((seasons, areas, areas, ages)),
            response=np.zeros(responses),
            steps=np.zeros((2, responses)),
            by_area=np.zeros((3, areas)),
            system=np.zeros((areas, areas + 1)),
        )


class Settled(NamedTuple):
    """An equilibrium, by replicate. All are NaN where the stock and the fleets never settle."""

    ssb: Floats
    catch: Floats
    biomass: Floats
    recruits: Floats
    f: Floats
    """The pooled summary F of the managed fleets."""
    ssb_per_recruit: Floats
    yield_per_recruit: Floats
    numbers_per_recruit: Floats
    """By area, sex and age."""
