"""The quadratic penalties on the fleets' log F."""

import math
from itertools import pairwise

import numpy as np

from mse.core.arrays import Flags, Floats
from procedures.assessments.catch_at_age.design.gear_pattern import GearPattern, mask

UNKNOWN_F_SD = 0.3
"""Of the step in log F into a year that has neither catch nor effort."""


def f_penalties(gears: tuple[GearPattern, ...], has_level: Flags) -> tuple[Floats, Floats]:
    """Rows over gear and year, and targets. The penalty is |rows x log F - targets|^2 / 2."""
    rows, targets = [], []

    def add(gear: int, by_year: dict[int, int], sd: float, target: float = 0.0) -> None:
        row = np.zeros(has_level.shape)
        row[gear, list(by_year)] = list(by_year.values())
        rows.append(row / sd)
        targets.append(target / sd)

    for position, gear in enumerate(gears):
        fished, unknown = np.flatnonzero(has_level[position]).tolist(), mask(gear.unknown)
        prior = gear.f_prior
        for before, after in pairwise(fished):
            # What management allowed says nothing of the unmanaged year before it.
            is_reported = after < len(unknown) - gear.assumed_years
            if unknown[after] or (unknown[before] and is_reported):
                add(position, {before: -1, after: 1}, UNKNOWN_F_SD)
            elif prior and prior.step_sd:
                add(position, {before: -1, after: 1}, prior.step_sd)
        if prior and prior.first and len(fished):
            median, sd = prior.first.lognormal
            add(position, {fished[0]: 1}, sd, math.log(median))
    return np.reshape(rows, (len(rows), has_level.size)), np.array(targets)
