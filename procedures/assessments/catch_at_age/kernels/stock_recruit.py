"""A Beverton-Holt curve inside the fit, with its priors (Martell & Stewart, T2.8, T2.9 and 3).

Its parameters are a = log asymptote, e = logit((steepness - 0.2) / 0.8) and u = log sd. The SSB at
half the asymptote is then exp(a) x unfished SSB per recruit / (1 + 5 exp(e)).
"""

import math

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.couplings import (
    add_entry,
    add_total,
    couple_total,
    total_of,
)
from procedures.assessments.catch_at_age.kernels.curves import sigmoid, softplus
from procedures.assessments.catch_at_age.kernels.likelihood import Curvature
from procedures.assessments.catch_at_age.kernels.records import (
    Couplings,
    Samples,
    StockRecruitTerms,
)

_LOG_5 = math.log(5)


@inner_kernel
def deviation(
    terms: StockRecruitTerms, parameters: Floats, log_recruits: float, log_ssb: float
) -> tuple[float, float]:
    """Of log recruits from the curve, and log(half-saturating SSB / SSB)."""
    a, e, u = (
        parameters[terms.columns[0]],
        parameters[terms.columns[1]],
        parameters[terms.columns[2]],
    )
    gap = a + terms.log_unfished - softplus(e + _LOG_5) - log_ssb
    return log_recruits - a + softplus(gap) + terms.correction * math.exp(2 * u) / 2, gap


@inner_kernel
def stock_recruit_value(
    terms: StockRecruitTerms,
    recruits: Integers,
    samples: Samples,
    parameters: Floats,
    predicted: Floats,
) -> float:
    e, u = parameters[terms.columns[1]], parameters[terms.columns[2]]
    alpha, beta = terms.steepness_prior[0] - 1, terms.steepness_prior[1] - 1
    value = alpha * softplus(-e) + beta * softplus(e)
    for year in range(len(recruits) - terms.lag):
        log_ssb = math.log(total_of(samples, predicted, len(predicted) - 1, year))
        miss, _ = deviation(terms, parameters, parameters[recruits[year + terms.lag]], log_ssb)
        value += u + terms.relative_precision[year + terms.lag] * miss**2 * math.exp(-2 * u) / 2
    if terms.partition_column >= 0:
        v = parameters[terms.partition_column] + terms.partition_offset
        shape, rate, alpha, beta = terms.partition_prior
        total = math.exp(2 * u) + math.exp(2 * v)
        value += (shape + alpha + beta - 3) * math.log(total) + rate / total
        value -= 2 * (alpha - 1) * v + 2 * (beta - 1) * u
    return float(value)


@inner_kernel
def add_stock_recruit(
    terms: StockRecruitTerms,
    recruits: Integers,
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
    gear, e, u = len(predicted) - 1, parameters[terms.columns[1]], parameters[terms.columns[2]]
    lift, steep = terms.correction * math.exp(2 * u), sigmoid(e + _LOG_5)
    # Derivatives are over a, e, u, log recruits and log SSB.
    columns, of_gap = np.empty(4, np.int64), np.array([1.0, -steep, 0.0, 0.0, -1.0])
    of_miss, bends = np.empty(5), np.empty((5, 5))
    for year in range(len(recruits) - terms.lag):
        for i in range(4):
            columns[i] = terms.columns[i] if i < 3 else recruits[year + terms.lag]
        log_ssb = math.log(total_of(samples, predicted, gear, year))
        miss, gap = deviation(terms, parameters, parameters[columns[3]], log_ssb)
        precision = terms.relative_precision[year + terms.lag] * math.exp(-2 * u)
        share, pull = sigmoid(gap), precision * miss
        for i in range(5):
            of_miss[i] = share * of_gap[i]
        of_miss[0], of_miss[2], of_miss[3] = share - 1, lift, 1.0
        for i in range(5):
            for j in range(5):
                bends[i, j] = precision * of_miss[i] * of_miss[j]
                bends[i, j] += exact * pull * share * (1 - share) * of_gap[i] * of_gap[j]
                bends[i, j] -= exact * 2 * pull * (of_miss[i] * (j == 2) + of_miss[j] * (i == 2))
        bends[1, 1] -= exact * pull * share * steep * (1 - steep)
        bends[2, 2] += 2 * pull * (miss + lift) if exact else 1 + pull * miss
        gradient[columns[2]] += 1 - pull * miss
        add_total(
            samples, predicted, gear, year, pull * of_miss[4], bends[4, 4], exact, score, curvature
        )
        for i in range(4):
            gradient[columns[i]] += pull * of_miss[i]
            couple_total(curvature, couplings, gear, year, columns[i], bends[4, i])
            for j in range(i + 1):
                add_entry(hessian, columns[i], columns[j], bends[i, j])
    _add_priors(terms, parameters, exact, gradient, hessian)


@inner_kernel
def _add_priors(
    terms: StockRecruitTerms, parameters: Floats, exact: float, gradient: Floats, hessian: Floats
) -> None:
    of_e, of_u, of_v = terms.columns[1], terms.columns[2], terms.partition_column
    alpha, beta = terms.steepness_prior[0] - 1, terms.steepness_prior[1] - 1
    share = sigmoid(parameters[of_e])
    gradient[of_e] += (alpha + beta) * share - alpha
    add_entry(hessian, of_e, of_e, (alpha + beta) * share * (1 - share))
    if of_v < 0:
        return
    shape, rate, alpha, beta = terms.partition_prior
    of_index = math.exp(2 * (parameters[of_v] + terms.partition_offset))
    total = of_index + math.exp(2 * parameters[of_u])
    share, slope = of_index / total, shape + alpha + beta - 3 - rate / total
    gradient[of_v] += 2 * share * slope - 2 * (alpha - 1)
    gradient[of_u] += 2 * (1 - share) * slope - 2 * (beta - 1)
    mixing, bend = 4 * share * (1 - share) * (slope if exact else abs(slope)), 4 * rate / total
    add_entry(hessian, of_v, of_v, mixing + bend * share**2)
    add_entry(hessian, of_u, of_u, mixing + bend * (1 - share) ** 2)
    add_entry(hessian, of_u, of_v, bend * share * (1 - share) - mixing)
