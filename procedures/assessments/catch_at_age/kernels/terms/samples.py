"""The likelihood of samples whose precision is known. Each term is a sum over gears and years.

Totals are lognormal and age compositions multinomial (Wilberg & Bence 2006, table 3), or each age
is lognormal (Bence 2006). Derivatives are with respect to log predicted numbers at age.
"""

import math

from mse.core.arrays import LANES, Floats
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import if_above, lane_sum, log
from mse.core.kernels.lanes import Lanes, add_to_part, load_part, spread, store_part
from procedures.assessments.catch_at_age.kernels.couplings import total_of
from procedures.assessments.catch_at_age.kernels.records import Samples
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives
from procedures.assessments.shared.kernels.likelihoods import (
    lognormal_value,
    multinomial_value,
    sample_sums,
)


@lean_kernel
def lognormal_totals(samples: Samples, predicted: Floats) -> float:
    """precision x (log T - log observed)^2 / 2, where T = sum of weight x predicted numbers."""
    value = 0.0
    for gear in range(predicted.shape[0]):
        for year in range(predicted.shape[1]):
            precision = samples.total_precision[gear, year]
            if precision > 0:
                total = total_of(samples, predicted, gear, year)
                value += lognormal_value(total, samples.log_total[gear, year], precision)
    return value


@lean_kernel
def multinomial_ages(samples: Samples, predicted: Floats) -> float:
    """-sum of count x log(predicted share)."""
    value = 0.0
    for gear in range(predicted.shape[0]):
        for year in range(predicted.shape[1]):
            sampled, counts = samples.sampled[gear, year], samples.counts[gear, year]
            value += multinomial_value(sampled, counts, predicted[gear, year])
    return value


@lean_kernel
def lognormal_ages(samples: Samples, predicted: Floats) -> float:
    """The sum over ages of precision x (log predicted numbers - log observed)^2 / 2."""
    gears, years, ages = predicted.shape
    squares = spread(0.0)
    for gear in range(gears):
        for year in range(years):
            for age in range(0, ages, LANES):
                precision, miss = _misses_at_age(samples, predicted, (gear, year, age))
                squares += precision * miss * miss
    return lane_sum(squares) / 2


@lean_kernel
def start_with_lognormal_totals(samples: Samples, predicted: Floats, into: Derivatives) -> None:
    """This term comes first, so it sets the score and curvature that the others add to."""
    gears, years, ages = predicted.shape
    for gear in range(gears):
        for year in range(years):
            precision = samples.total_precision[gear, year]
            pull = per_total = 0.0
            if precision > 0:
                total = total_of(samples, predicted, gear, year)
                pull = precision * (math.log(total) - samples.log_total[gear, year])
                per_total = 1 / total
            into.strengths[gear, year, 0] = precision - into.exact * pull
            for age in range(0, ages, LANES):
                cells = gear, year, age
                weight = load_part(samples.total_weight, cells)
                share = weight * load_part(predicted, cells) * per_total
                store_part(into.score, cells, pull * share)
                store_part(into.diagonal, cells, into.exact * pull * share)
                store_part(into.directions, (gear, year, 0, age), share)


@lean_kernel
def add_multinomial_ages(samples: Samples, predicted: Floats, into: Derivatives) -> None:
    """With n fish in the sample, the score is n p - counts, and the curvature n (diag p - p p')."""
    gears, years, ages = predicted.shape
    for gear in range(gears):
        for year in range(years):
            sampled, counts = samples.sampled[gear, year], samples.counts[gear, year]
            size, total = sample_sums(sampled, counts, predicted[gear, year])
            per_total = 1 / total if size > 0 else 0.0
            into.strengths[gear, year, 1] = -size
            for age in range(0, ages, LANES):
                cells = gear, year, age
                share = load_part(sampled, (age,)) * load_part(predicted, cells) * per_total
                add_to_part(into.score, cells, size * share - load_part(counts, (age,)))
                add_to_part(into.diagonal, cells, size * share)
                store_part(into.directions, (gear, year, 1, age), share)


@lean_kernel
def add_lognormal_ages(samples: Samples, predicted: Floats, into: Derivatives) -> None:
    gears, years, ages = predicted.shape
    for gear in range(gears):
        for year in range(years):
            for age in range(0, ages, LANES):
                precision, miss = _misses_at_age(samples, predicted, (gear, year, age))
                add_to_part(into.score, (gear, year, age), precision * miss)
                add_to_part(into.diagonal, (gear, year, age), precision)


@lean_kernel
def _misses_at_age(
    samples: Samples, predicted: Floats, cells: tuple[int, int, int]
) -> tuple[Lanes, Lanes]:
    """The precision and log(predicted / observed). Both are zero without an observation."""
    precision = load_part(samples.at_age_precision, cells)
    if lane_sum(precision) == 0:
        return precision, precision
    miss = log(load_part(predicted, cells)) - load_part(samples.log_at_age, cells)
    return precision, if_above(precision, 0.0, miss, 0.0)
