"""The value and the derivatives of all the terms in `Extras`."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.compositions import (
    add_dirichlet,
    add_logistic,
    dirichlet_value,
    logistic_value,
)
from procedures.assessments.catch_at_age.kernels.couplings import (
    add_entry,
    add_total,
    couple_total,
    total_of,
)
from procedures.assessments.catch_at_age.kernels.likelihood import Curvature
from procedures.assessments.catch_at_age.kernels.plus_groups import add_plus_group, plus_group_value
from procedures.assessments.catch_at_age.kernels.records import Couplings, Design, Extras, Samples


@inner_kernel
def extra_likelihood(
    extras: Extras, samples: Samples, parameters: Floats, predicted: Floats
) -> float:
    value = 0.0
    for gear in range(len(predicted)):
        for year in range(predicted.shape[1]):
            counts, fish = extras.counts[gear, year], predicted[gear, year]
            precision = extras.total_precision[gear, year]
            if precision > 0:
                log_sd = parameters[extras.sd_columns[gear]]
                miss = (
                    math.log(total_of(samples, predicted, gear, year))
                    - samples.log_total[gear, year]
                )
                value += log_sd + precision * math.exp(-2 * log_sd) * miss**2 / 2
            column = extras.logistic_columns[gear]
            if column >= 0:
                own = logistic_value(extras.groups[gear, year], counts, fish, parameters[column])
                value += extras.logistic_weights[gear] * own
            column = extras.dirichlet_columns[gear]
            if column >= 0:
                sampled = samples.sampled[gear, year]
                head = extras.plus_groups[gear]
                value += dirichlet_value(sampled, counts, fish, parameters[column], head)
            if extras.plus_groups[gear] >= 0:
                value += plus_group_value(extras, samples, fish, gear, year)
    return value


@inner_kernel
def add_extra_likelihood(
    extras: Extras,
    samples: Samples,
    parameters: Floats,
    predicted: Floats,
    exact: float,
    score: Floats,
    curvature: Curvature,
    couplings: Couplings,
    gradient: Floats,
    hessian: Floats,
) -> None:
    for gear in range(len(predicted)):
        for year in range(predicted.shape[1]):
            precision = extras.total_precision[gear, year]
            if precision > 0:
                column = extras.sd_columns[gear]
                precision *= math.exp(-2 * parameters[column])
                miss = (
                    math.log(total_of(samples, predicted, gear, year))
                    - samples.log_total[gear, year]
                )
                pull = precision * miss
                add_total(samples, predicted, gear, year, pull, precision, exact, score, curvature)
                couple_total(curvature, couplings, gear, year, column, -2 * exact * pull)
                gradient[column] += 1 - pull * miss
                add_entry(hessian, column, column, 2 * pull * miss if exact else 1 + pull * miss)
            head, fish = extras.plus_groups[gear], predicted[gear, year]
            if head >= 0:
                add_plus_group(
                    extras, samples, fish, exact, (gear, year), score, curvature, couplings
                )
            column = max(extras.logistic_columns[gear], extras.dirichlet_columns[gear])
            if column < 0:
                continue
            counts, value = extras.counts[gear, year], parameters[column]
            into = exact, (gear, year, column), score, curvature, couplings
            if extras.logistic_columns[gear] >= 0:
                groups, weight = extras.groups[gear, year], extras.logistic_weights[gear]
                slope, bend = add_logistic(groups, counts, fish, value, weight, *into)
            else:
                sampled = samples.sampled[gear, year]
                slope, bend = add_dirichlet(sampled, counts, fish, value, head, *into)
            gradient[column] += slope
            add_entry(hessian, column, column, bend)


@inner_kernel
def dome_penalty(
    extras: Extras,
    design: Design,
    samples: Samples,
    parameters: Floats,
    gradient: Floats,
    hessian: Floats,
) -> float:
    """Weight x the square of each fall in log selectivity from one age to the next (T2.10).

    It adds its derivatives to those of the last two arrays that are not empty.
    """
    gears, years, ages, terms = design.columns.shape
    value, columns, slopes = 0.0, np.empty(2 * terms, np.int64), np.empty(2 * terms)
    for gear in range(gears):
        weight = extras.dome_weights[gear]
        for year in range(years if weight > 0 else 0):
            for age in range(ages - 1):
                if not np.isfinite(
                    samples.offset[gear, year, age] + samples.offset[gear, year, age + 1]
                ):
                    continue
                fall, count = 0.0, 0
                for older in range(2):
                    for term in range(terms):
                        if design.values[gear, year, age + older, term] != 0:
                            columns[count] = design.columns[gear, year, age + older, term]
                            slopes[count] = (1 - 2 * older) * design.values[
                                gear, year, age + older, term
                            ]
                            fall, count = (
                                fall + slopes[count] * parameters[columns[count]],
                                count + 1,
                            )
                if fall <= 0:
                    continue
                value += weight * fall**2
                for i in range(count if len(gradient) else 0):
                    gradient[columns[i]] += 2 * weight * fall * slopes[i]
                    for j in range(count if len(hessian) else 0):
                        if columns[j] <= columns[i]:
                            hessian[columns[i], columns[j]] += 2 * weight * slopes[i] * slopes[j]
    return value
