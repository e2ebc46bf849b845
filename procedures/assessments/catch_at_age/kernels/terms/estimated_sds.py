"""Lognormal totals whose sd is estimated, as a factor exp(v) on the stated one."""

import math

from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import (
    add_entry,
    add_total,
    couple_total,
    total_of,
)
from procedures.assessments.catch_at_age.kernels.records import EstimatedSds, Model
from procedures.assessments.catch_at_age.kernels.workspace import Couplings, Derivatives, Point
from procedures.assessments.shared.kernels.likelihoods import lognormal_value


@lean_kernel
def totals(term: EstimatedSds, model: Model, point: Point) -> float:
    """The sum over gears and years of v + precision x exp(-2 v) x (log T - log observed)^2 / 2."""
    stated, samples, value = term.precision[model.member], model.samples, 0.0
    for gear in range(stated.shape[0]):
        for year in range(stated.shape[1]):
            if stated[gear, year] > 0:
                log_sd = point.parameters[term.columns[gear]]
                precision = stated[gear, year] * math.exp(-2 * log_sd)
                total = total_of(samples, point.state.predicted, gear, year)
                value += log_sd + lognormal_value(total, samples.log_total[gear, year], precision)
    return value


@lean_kernel
def add_totals(
    term: EstimatedSds, model: Model, point: Point, into: Derivatives, couplings: Couplings
) -> None:
    stated, samples, predicted = term.precision[model.member], model.samples, point.state.predicted
    for gear in range(stated.shape[0]):
        for year in range(stated.shape[1]):
            if stated[gear, year] > 0:
                column, total = term.columns[gear], total_of(samples, predicted, gear, year)
                precision = stated[gear, year] * math.exp(-2 * point.parameters[column])
                miss = math.log(total) - samples.log_total[gear, year]
                pull = precision * miss
                add_total(samples, predicted, (gear, year), pull, precision, into)
                couple_total(couplings, (gear, year), column, -2 * into.exact * pull)
                into.gradient[column] += 1 - pull * miss
                bend = 2 * pull * miss if into.exact else 1 + pull * miss
                add_entry(into.hessian, column, column, bend)
