"""The likelihood of the samples, as a function of log predicted numbers at age.

Totals are lognormal and age compositions multinomial (Wilberg & Bence 2006, table 3), or each age
is lognormal (Bence 2006). The sweeps see only a score, and a curvature that is a diagonal plus two
outer products for each gear and year.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, lean_kernel
from procedures.assessments.catch_at_age.kernels.records import Samples


class Curvature(NamedTuple):
    """diag(diagonal) + the sum of strengths x directions directions', by gear and year."""

    diagonal: Floats
    directions: Floats
    strengths: Floats


@lean_kernel
def negative_log_likelihood(samples: Samples, predicted: Floats) -> float:
    """Constants are left out."""
    gears, years, ages = predicted.shape
    value = 0.0
    for gear in range(gears):
        for year in range(years):
            total = sampled = 0.0
            for age in range(ages):
                total += samples.total_weight[gear, year, age] * predicted[gear, year, age]
                sampled += samples.sampled[gear, year, age] * predicted[gear, year, age]
            if samples.total_precision[gear, year] > 0:
                residual = math.log(total) - samples.log_total[gear, year]
                value += 0.5 * samples.total_precision[gear, year] * residual**2
            for age in range(ages):
                if samples.counts[gear, year, age] > 0:
                    share = predicted[gear, year, age] / sampled
                    value -= samples.counts[gear, year, age] * math.log(share)
                if samples.at_age_precision[gear, year, age] > 0:
                    miss = (
                        math.log(predicted[gear, year, age]) - samples.log_at_age[gear, year, age]
                    )
                    value += 0.5 * samples.at_age_precision[gear, year, age] * miss**2
    return value


@inner_kernel
def score_and_curvature(
    samples: Samples, predicted: Floats, exact: float, score: Floats
) -> Curvature:
    """Fill `score`. With `exact` at 0 the curvature is the expected one, never negative."""
    gears, years, ages = predicted.shape
    diagonal = np.empty((gears, years, ages))
    directions = np.empty((gears, years, ages, 2))
    strengths = np.empty((gears, years, 2))
    for gear in range(gears):
        for year in range(years):
            total = sampled = size = 0.0
            for age in range(ages):
                total += samples.total_weight[gear, year, age] * predicted[gear, year, age]
                sampled += samples.sampled[gear, year, age] * predicted[gear, year, age]
                size += samples.counts[gear, year, age]
            precision = samples.total_precision[gear, year]
            pull = per_total = 0.0
            if precision > 0:
                pull = precision * (math.log(total) - samples.log_total[gear, year])
                per_total = 1 / total
            per_sampled = 1 / sampled if size > 0 else 0.0
            strengths[gear, year, 0] = precision - exact * pull
            strengths[gear, year, 1] = -size
            for age in range(ages):
                fish = predicted[gear, year, age]
                of_total = samples.total_weight[gear, year, age] * fish * per_total
                of_sample = samples.sampled[gear, year, age] * fish * per_sampled
                surplus = size * of_sample - samples.counts[gear, year, age]
                score[gear, year, age] = pull * of_total + surplus
                diagonal[gear, year, age] = exact * pull * of_total + size * of_sample
                directions[gear, year, age, 0] = of_total
                directions[gear, year, age, 1] = of_sample
                own_precision = samples.at_age_precision[gear, year, age]
                if own_precision > 0:
                    miss = math.log(fish) - samples.log_at_age[gear, year, age]
                    score[gear, year, age] += own_precision * miss
                    diagonal[gear, year, age] += own_precision
    return Curvature(diagonal, directions, strengths)
