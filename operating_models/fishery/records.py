"""The records that the fishery's kernels take. Gears are the fleets, then the indices."""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, Integers


class Gears(NamedTuple):
    """What each gear selects, and when and where it works."""

    selectivity: Floats
    """By replicate, year, season, sex, gear and age, as are the next two. A fleet's is that of its
    removals, without discards that live."""
    selected_weight: Floats
    """Selectivity x what one fish adds to a fleet's catch by weight, or to an index."""
    landed_share: Floats
    """Of a fleet's removals."""
    start: Floats
    duration: Floats
    """These two are by gear and season, as shares of that season."""
    coverage: Floats
    """By gear, season and area: the share of the year for which it works there, or 1 for a moment.
    It is 0 elsewhere."""
    fleet_of: Integers
    """By gear: the fleet whose effort it follows, or -1 for a survey."""
    max_f: Floats
    """By fleet."""


class FisheryState(NamedTuple):
    """Mutable: the steps of a year fill in that year of each array, by replicate and year."""

    f: Floats
    """By fleet: at selectivity 1, if its effort were spread evenly."""
    spread: Floats
    """The shares of each fleet's effort by season and area, before it follows catch rates."""
    following: Floats
    """By fleet: the power with which it follows them."""
    exposed: Floats
    """By gear: the sum of what it met, in the gear's unit."""
    available: Floats
    """By gear: the abundance on which its catchability may depend. It is kept only if one does."""
    catchability: Floats
    effort: Floats
    landings: Floats
    shortfall: Floats
    """Of all fleets together."""

    @classmethod
    def empty(cls, gears: Gears) -> Self:
        replicates, years, *_ = gears.selectivity.shape
        gear_count, seasons, areas = gears.coverage.shape
        by_fleet, by_gear = (replicates, years, len(gears.max_f)), (replicates, years, gear_count)
        return cls(
            f=np.zeros(by_fleet),
            spread=np.zeros((*by_fleet, seasons, areas)),
            following=np.zeros(by_fleet),
            exposed=np.zeros(by_gear),
            available=np.zeros(by_gear),
            catchability=np.zeros(by_gear),
            effort=np.zeros(by_fleet),
            landings=np.zeros(by_fleet),
            shortfall=np.zeros((replicates, years)),
        )


class Met(NamedTuple):
    """Mutable: what the gears met in the current year, by replicate and gear."""

    spread: Floats
    """The shares of a fleet's effort, or of an index's average, by season and area."""
    numbers: Floats
    """By area and age, as are the next two: spread x mean density while it works x selectivity.
    A fleet's catch is its f times this."""
    weight: Floats
    """What those fish add to a fleet's catch by weight, or to an index."""
    landed: Floats
    """The part of a fleet's `weight` that is landed."""

    @classmethod
    def empty(cls, gears: Gears) -> Self:
        replicates, *_, ages = gears.selectivity.shape
        gear_count, seasons, areas = gears.coverage.shape
        return cls(
            spread=np.zeros((replicates, gear_count, seasons, areas)),
            numbers=np.zeros((replicates, gear_count, areas, ages)),
            weight=np.zeros((replicates, gear_count, areas, ages)),
            landed=np.zeros((replicates, len(gears.max_f), areas, ages)),
        )


class Quotas(NamedTuple):
    """A year's fishing, in groups that each have one level of f. All are by replicate first."""

    effort: Floats
    """By fleet, season and area. The f there is this times its group's level."""
    group: Integers
    """By fleet, season and area."""
    following: Floats
    """By fleet."""
    counted_weight: Floats
    """By season, sex, fleet and age: selectivity x the weight that counts towards a target."""
    target: Floats
    """By group, as are the next two: its catch, or NaN if its level is given."""
    level: Floats
    """Mutable: it is found for each group with a target."""
    highest: Floats
