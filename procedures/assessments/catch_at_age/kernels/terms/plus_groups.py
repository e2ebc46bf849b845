"""Samples whose oldest age, the head, includes all older fish.

With P the predicted fish from the head on, and w their shares of P, log P has the derivatives
w and diag(w) - w w' in log predicted numbers.
"""

import math

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import new_term
from procedures.assessments.catch_at_age.kernels.records import Model, PlusGroups
from procedures.assessments.catch_at_age.kernels.workspace import Couplings, Derivatives
from procedures.assessments.shared.kernels.likelihoods import lognormal_value, pool_of, sample_sums


@lean_kernel
def pooled_ages(term: PlusGroups, model: Model, predicted: Floats) -> float:
    """The multinomial has taken the count for the head's alone, so it gains -count x log(P /
    head). A lognormal observation adds precision x (log P - log observed)^2 / 2."""
    samples, value = model.samples, 0.0
    for gear in range(len(predicted)):
        head = term.heads[gear]
        for year in range(predicted.shape[1] if head >= 0 else 0):
            count, precision = (
                samples.counts[gear, year, head],
                term.precision[model.member, gear, year],
            )
            if count != 0 or precision != 0:
                pool = pool_of(predicted[gear, year], head)
                value += lognormal_value(pool, samples.log_at_age[gear, year, head], precision)
                value -= count * math.log(pool / predicted[gear, year, head])
    return value


@lean_kernel
def add_pooled_ages(
    term: PlusGroups,
    model: Model,
    predicted: Floats,
    into: Derivatives,
    couplings: Couplings,
) -> None:
    samples = model.samples
    for gear in range(len(predicted)):
        head = term.heads[gear]
        for year in range(predicted.shape[1] if head >= 0 else 0):
            fish, counts = predicted[gear, year], samples.counts[gear, year]
            size, total = sample_sums(samples.sampled[gear, year], counts, fish)
            precision = term.precision[model.member, gear, year]
            if samples.sampled[gear, year, head] == 0 or size + precision == 0:
                continue
            pool = pool_of(fish, head)
            miss = math.log(pool) - samples.log_at_age[gear, year, head]
            slope = precision * miss - counts[head]
            # Fisher scoring takes the expected count, and no residual.
            bend = slope if into.exact else -size * pool / total
            vector = couplings.vectors[new_term(couplings, (gear, year), -1, precision - bend)]
            into.score[gear, year, head] += counts[head]
            for age in range(len(fish)):
                vector[age] = fish[age] / pool if age >= head else 0.0
                into.score[gear, year, age] += slope * vector[age]
                into.diagonal[gear, year, age] += bend * vector[age]
