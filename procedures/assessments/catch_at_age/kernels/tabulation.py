"""From what each gear reported to the tables of `Samples`. Arrays are by replicate first."""

import math
from typing import NamedTuple

from mse.core.arrays import Flags, Floats
from mse.core.jit import kernel
from procedures.assessments.catch_at_age.kernels.records import Samples

SMALLEST_SD = 0.005
"""Data stated to be exact still need a finite weight."""


class Reported(NamedTuple):
    """By gear and year, and the last two by age as well. NaN is a missing value."""

    totals: Floats
    sd: Floats
    sample_size: Floats
    composition: Floats
    weight: Floats
    """What one fish adds to the gear's total."""


@kernel
def fill_samples(
    reported: Reported, offset: Floats, covers_unsampled: Flags, samples: Samples
) -> None:
    """`samples` start as zeros. A total covers the sampled ages, unless its gear says otherwise."""
    replicates, gears, years, ages = offset.shape
    for member in range(replicates):
        for gear in range(gears):
            for year in range(years):
                row = member, gear, year
                if reported.totals[row] > 0:
                    samples.log_total[row] = math.log(reported.totals[row])
                    samples.total_precision[row] = 1 / max(reported.sd[row], SMALLEST_SD) ** 2
                whole, has_ages, size = 0.0, False, reported.sample_size[row]
                for age in range(ages):
                    cell = member, gear, year, age
                    if offset[cell] > -math.inf and reported.composition[cell] >= 0:
                        samples.sampled[cell], has_ages = 1.0, True
                        whole += reported.composition[cell]
                for age in range(ages):
                    cell = member, gear, year, age
                    if samples.sampled[cell] and whole > 0 and size > 0:
                        samples.counts[cell] = reported.composition[cell] * (size / whole)
                    in_total = samples.sampled[cell] > 0 or covers_unsampled[gear] or not has_ages
                    if in_total and offset[cell] > -math.inf:
                        samples.total_weight[cell] = reported.weight[cell]
