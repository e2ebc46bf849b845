"""A Beverton-Holt curve inside the fit, with its priors (Martell & Stewart, T2.8, T2.9 and 3).

Its parameters are a = log asymptote, e = logit((steepness - 0.2) / 0.8) and u = log sd. The SSB at
half the asymptote is then exp(a) x unfished SSB per recruit / (1 + 5 exp(e)).
"""

import math

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import (
    add_entry,
    add_total,
    couple_total,
    total_of,
)
from procedures.assessments.catch_at_age.kernels.records import Model, StockRecruitTerm
from procedures.assessments.catch_at_age.kernels.workspace import Couplings, Derivatives, Point
from procedures.assessments.shared.kernels.functions import sigmoid, softplus

_LOG_5 = math.log(5)
# The positions of a deviation's derivatives. The first four are parameters.
_A, _E, _U, _LOG_RECRUITS, _LOG_SSB = range(5)


@lean_kernel
def recruitment_deviations(term: StockRecruitTerm, model: Model, point: Point) -> float:
    """The sum over years of u + d^2 / (2 sd^2), where d = log recruits - log curve(SSB) + sd^2 / 2.

    Without the bias correction, d lacks its last part.
    """
    u, value = point.parameters[term.columns[_U]], 0.0
    per_variance, half = math.exp(-2 * u), _half_saturation(term, model.member, point)
    for year in range(term.lag, len(model.design.recruit_columns)):
        miss, _ = _deviation(term, model, point, year, half, 1 / per_variance)
        value += u + term.relative_precision[year] * miss**2 * per_variance / 2
    return float(value)


@lean_kernel
def recruitment_priors(term: StockRecruitTerm, member: int, parameters: Floats) -> float:
    """A beta on s = sigmoid(e): -(alpha - 1) log s - (beta - 1) log(1 - s).

    A variance partition adds, with V the sum of the variances of recruitment and of an index, a
    gamma on 1 / V and a beta on the index's share of V.
    """
    e, u = parameters[term.columns[_E]], parameters[term.columns[_U]]
    alpha, beta = term.steepness_prior
    value = (alpha - 1) * softplus(-e) + (beta - 1) * softplus(e)
    if term.partition_column >= 0:
        v = parameters[term.partition_column] + term.partition_offset[member]
        shape, rate, alpha, beta = term.partition_prior
        total = math.exp(2 * u) + math.exp(2 * v)
        value += (shape + alpha + beta - 3) * math.log(total) + rate / total
        value -= 2 * (alpha - 1) * v + 2 * (beta - 1) * u
    return float(value)


@lean_kernel
def add_recruitment_deviations(
    term: StockRecruitTerm,
    model: Model,
    point: Point,
    into: Derivatives,
    couplings: Couplings,
) -> None:
    """`of_miss` holds the derivatives of the deviation, and `of_gap` those of log(H / SSB), where H
    is the half-saturating SSB."""
    recruits, predicted, exact = model.design.recruit_columns, point.state.predicted, into.exact
    variance = math.exp(2 * point.parameters[term.columns[_U]])
    lift, steep = term.correction * variance, sigmoid(point.parameters[term.columns[_E]] + _LOG_5)
    half = _half_saturation(term, model.member, point)
    of_gap = 1.0, -steep, 0.0, 0.0, -1.0
    for year in range(term.lag, len(recruits)):
        columns = term.columns[_A], term.columns[_E], term.columns[_U], recruits[year]
        spawning = len(predicted) - 1, year - term.lag
        miss, share = _deviation(term, model, point, year, half, variance)
        precision = term.relative_precision[year] / variance
        pull = precision * miss
        of_miss = share - 1, -share * steep, lift, 1.0, -share
        by_gap = exact * pull * share * (1 - share)

        into.gradient[columns[_U]] += 1 - pull * miss
        for i in range(_LOG_SSB):
            into.gradient[columns[i]] += pull * of_miss[i]
        ssb_bend = precision * share**2 + by_gap
        add_total(model.samples, predicted, spawning, -pull * share, ssb_bend, into)
        if not len(into.hessian):
            continue

        for i in range(_LOG_SSB + 1):
            for j in range(min(i + 1, _LOG_SSB)):
                bend = precision * of_miss[i] * of_miss[j] + by_gap * of_gap[i] * of_gap[j]
                bend -= exact * 2 * pull * (of_miss[i] * (j == _U) + of_miss[j] * (i == _U))
                if i == _LOG_SSB:
                    couple_total(couplings, spawning, columns[j], bend)
                else:
                    add_entry(into.hessian, columns[i], columns[j], bend)
        steepness_bend = -exact * pull * share * steep * (1 - steep)
        sd_bend = 2 * pull * (miss + lift) if exact else 1 + pull * miss
        add_entry(into.hessian, columns[_E], columns[_E], steepness_bend)
        add_entry(into.hessian, columns[_U], columns[_U], sd_bend)


@lean_kernel
def add_recruitment_priors(
    term: StockRecruitTerm, member: int, parameters: Floats, into: Derivatives
) -> None:
    of_e, of_u, of_v = term.columns[_E], term.columns[_U], term.partition_column
    gradient, hessian = into.gradient, into.hessian
    alpha, beta = term.steepness_prior
    share = sigmoid(parameters[of_e])
    gradient[of_e] += (alpha + beta - 2) * share - (alpha - 1)
    add_entry(hessian, of_e, of_e, (alpha + beta - 2) * share * (1 - share))
    if of_v < 0:
        return
    shape, rate, alpha, beta = term.partition_prior
    of_index = math.exp(2 * (parameters[of_v] + term.partition_offset[member]))
    total = of_index + math.exp(2 * parameters[of_u])
    share, slope = of_index / total, shape + alpha + beta - 3 - rate / total
    gradient[of_v] += 2 * share * slope - 2 * (alpha - 1)
    gradient[of_u] += 2 * (1 - share) * slope - 2 * (beta - 1)
    mixing = 4 * share * (1 - share) * (slope if into.exact else abs(slope))
    bend = 4 * rate / total
    add_entry(hessian, of_v, of_v, mixing + bend * share**2)
    add_entry(hessian, of_u, of_u, mixing + bend * (1 - share) ** 2)
    add_entry(hessian, of_u, of_v, bend * share * (1 - share) - mixing)


@lean_kernel
def _half_saturation(term: StockRecruitTerm, member: int, point: Point) -> float:
    a, e = point.parameters[term.columns[_A]], point.parameters[term.columns[_E]]
    return math.exp(a + term.log_unfished[member] - softplus(e + _LOG_5))


@lean_kernel
def _deviation(
    term: StockRecruitTerm, model: Model, point: Point, year: int, half: float, variance: float
) -> tuple[float, float]:
    """Of a year's log recruits from the curve, exp(a) / (1 + H / SSB), and then H / (H + SSB)."""
    predicted, parameters = point.state.predicted, point.parameters
    ratio = half / total_of(model.samples, predicted, len(predicted) - 1, year - term.lag)
    log_expected = parameters[term.columns[_A]] - math.log(1 + ratio)
    log_recruits = parameters[model.design.recruit_columns[year]]
    return log_recruits - log_expected + term.correction * variance / 2, ratio / (1 + ratio)
