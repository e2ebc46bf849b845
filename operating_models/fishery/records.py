"""The records that the fishery's kernels take.

Axes come in the order replicate, year, gear, age. Gears are the fleets, then the indices.
"""

from typing import NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats


class Gears(NamedTuple):
    """What each gear selects, and when in the year it works."""

    selectivity: Floats
    """A fleet's is that of its removals, without discards that live."""
    selected_weight: Floats
    """Selectivity x what one fish adds to a fleet's catch by weight, or to an index."""
    landed_share: Floats
    """Of a fleet's removals."""
    start: Floats
    duration: Floats
    """These two are by gear, in years."""
    max_f: Floats
    """By fleet."""


class FisheryState(NamedTuple):
    """Mutable: the steps of a year fill in that year of each array."""

    intended_catch: Floats
    """By fleet, and NaN where F was set directly."""
    f: Floats
    """By fleet, at selectivity 1."""
    f_at_age: Floats
    """Of all fleets together."""
    exposed: Floats
    """By gear: the sum of `encountered` in the gear's unit."""
    available: Floats
    """By gear: the abundance on which its catchability may depend. It is kept only if one does."""
    catchability: Floats
    effort: Floats
    landings: Floats
    shortfall: Floats
    counted_weight: Floats
    """Of the current year only, by fleet and age: selectivity x the weight that counts towards
    the intended catch."""
    encountered: Floats
    """Of the current year only, by gear and age: mean numbers while it works x selectivity. Catch
    is F times this."""

    @classmethod
    def empty(cls, gears: Gears) -> Self:
        replicates, years, gear_count, ages = gears.selectivity.shape
        fleets = len(gears.max_f)
        by_fleet, by_gear = (replicates, years, fleets), (replicates, years, gear_count)
        return cls(
            intended_catch=np.full(by_fleet, np.nan),
            f=np.zeros(by_fleet),
            f_at_age=np.zeros((replicates, years, ages)),
            exposed=np.zeros(by_gear),
            available=np.zeros(by_gear),
            catchability=np.zeros(by_gear),
            effort=np.zeros(by_fleet),
            landings=np.zeros(by_fleet),
            shortfall=np.zeros(by_fleet),
            counted_weight=np.zeros((replicates, fleets, ages)),
            encountered=np.zeros((replicates, gear_count, ages)),
        )
