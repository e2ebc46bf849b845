"""The likelihood of samples whose precision is known. Each term is a sum over gears and years.

Totals are lognormal and age compositions multinomial (Wilberg & Bence 2006, table 3), or each age
is lognormal (Bence 2006). Derivatives are with respect to log predicted numbers at age.
"""

import math

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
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
    value = 0.0
    for gear in range(gears):
        for year in range(years):
            for age in range(ages):
                cell = gear, year, age
                precision = samples.at_age_precision[cell]
                if precision > 0:
                    value += lognormal_value(predicted[cell], samples.log_at_age[cell], precision)
    return value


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
            for age in range(ages):
                cell = gear, year, age
                share = samples.total_weight[cell] * predicted[cell] * per_total
                into.score[cell] = pull * share
                into.diagonal[cell] = into.exact * pull * share
                into.directions[gear, year, age, 0] = share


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
            for age in range(ages):
                share = sampled[age] * predicted[gear, year, age] * per_total
                into.score[gear, year, age] += size * share - counts[age]
                into.diagonal[gear, year, age] += size * share
                into.directions[gear, year, age, 1] = share


@lean_kernel
def add_lognormal_ages(samples: Samples, predicted: Floats, into: Derivatives) -> None:
    gears, years, ages = predicted.shape
    for gear in range(gears):
        for year in range(years):
            for age in range(ages):
                cell = gear, year, age
                precision = samples.at_age_precision[cell]
                if precision > 0:
                    miss = math.log(predicted[cell]) - samples.log_at_age[cell]
                    into.score[cell] += precision * miss
                    into.diagonal[cell] += precision
