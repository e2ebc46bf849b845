"""From each gear's data to the tables of `Samples`."""

import math

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.jit import kernel

SMALLEST_SD = 0.005
"""Data stated to be exact still need a finite weight."""


@kernel
def fleet_years(catch: Floats, effort: Floats, level_offset: Floats) -> tuple[Flags, Flags, Flags]:
    """Those in which F follows effort, is free, and is free with no catch to go on.

    Also fills `level_offset`: log effort where F follows it, and minus infinity where closed.
    """
    flags = np.zeros((3, len(catch)), np.bool_)
    for year in range(len(catch)):
        if catch[year] == 0:
            level_offset[year] = -np.inf
        elif len(effort) and effort[year] > 0:
            flags[0, year], level_offset[year] = True, math.log(effort[year])
        else:
            flags[1, year], flags[2, year] = True, np.isnan(catch[year])
    return flags[0], flags[1], flags[2]


@kernel
def tabulate(
    stated: Floats,
    tables: Floats,
    covers_unsampled: Flags,
    selectivity_offset: Floats,
    has_level: Flags,
    offset_pull: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Offset, log total, its precision and weight, counts, sampled, a table of zeros, and pull.

    `stated` has totals, sds, sample sizes and level offsets; `tables` has shares and weights.
    """
    _, gears, years, ages = tables.shape
    by_year, by_age = np.zeros((2, gears, years)), np.zeros((5, gears, years, ages))
    offset, total_weight, counts, sampled = by_age[0], by_age[1], by_age[2], by_age[3]
    pull = np.zeros(len(offset_pull))
    for gear in range(gears):
        for year in range(years):
            total, level, whole, seen = stated[0, gear, year], stated[3, gear, year], 0.0, False
            if total > 0:
                by_year[0, gear, year] = math.log(total)
                by_year[1, gear, year] = 1 / max(stated[1, gear, year], SMALLEST_SD) ** 2
            for age in range(ages):
                offset[gear, year, age] = level + selectivity_offset[gear, year, age]
                if offset[gear, year, age] > -np.inf and tables[0, gear, year, age] >= 0:
                    sampled[gear, year, age], seen = 1.0, True
                    whole += tables[0, gear, year, age]
            size = stated[2, gear, year]
            for age in range(ages):
                is_sampled = sampled[gear, year, age] > 0
                if is_sampled and whole > 0 and size > 0:
                    counts[gear, year, age] = tables[0, gear, year, age] * (size / whole)
                in_total = is_sampled or covers_unsampled[gear] or not seen
                if in_total and offset[gear, year, age] > -np.inf:
                    total_weight[gear, year, age] = tables[1, gear, year, age]
            if has_level[gear, year] and level != 0:
                for i in range(len(pull)):
                    pull[i] += offset_pull[i, gear * years + year] * level
    return offset, by_year[0], by_year[1], total_weight, counts, sampled, by_age[4], pull
