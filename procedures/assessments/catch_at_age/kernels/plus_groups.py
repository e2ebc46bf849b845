"""Samples whose oldest age, the head, includes all older fish.

With P the predicted fish from the head on, and w their shares of P, log P has the derivatives
w and diag(w) - w w' in log predicted numbers.
"""

import math

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.couplings import new_term
from procedures.assessments.catch_at_age.kernels.likelihood import Curvature
from procedures.assessments.catch_at_age.kernels.records import Couplings, Extras, Samples


@inner_kernel
def pool_of(fish: Floats, head: int) -> float:
    total = 0.0
    for age in range(head, len(fish)):
        total += fish[age]
    return total


@inner_kernel
def plus_group_value(extras: Extras, samples: Samples, fish: Floats, gear: int, year: int) -> float:
    """The multinomial has taken the count for the head's alone, so it gains -count x log(P /
    head). A lognormal observation adds precision x (log P - log observed)^2 / 2."""
    head = extras.plus_groups[gear]
    count, precision = samples.counts[gear, year, head], extras.plus_group_precision[gear, year]
    if count == 0 and precision == 0:
        return 0.0
    log_pool = math.log(pool_of(fish, head))
    miss = log_pool - samples.log_at_age[gear, year, head]
    return float(precision * miss**2 / 2 - count * (log_pool - math.log(fish[head])))


@inner_kernel
def add_plus_group(
    extras: Extras,
    samples: Samples,
    fish: Floats,
    exact: float,
    place: tuple[int, int],
    score: Floats,
    curvature: Curvature,
    couplings: Couplings,
) -> None:
    gear, year = place
    head, size, sampled = extras.plus_groups[gear], 0.0, 0.0
    for age in range(len(fish)):
        size += samples.counts[gear, year, age]
        sampled += samples.sampled[gear, year, age] * fish[age]
    count, precision = samples.counts[gear, year, head], extras.plus_group_precision[gear, year]
    if samples.sampled[gear, year, head] == 0 or size + precision == 0:
        return
    pool = pool_of(fish, head)
    slope = precision * (math.log(pool) - samples.log_at_age[gear, year, head]) - count
    # Fisher scoring takes the expected count, and no residual.
    bend = slope if exact else -size * pool / sampled
    vector = new_term(couplings, gear, year, -1, precision - bend)
    score[gear, year, head] += count
    for age in range(len(fish)):
        vector[age] = fish[age] / pool if age >= head else 0.0
        score[gear, year, age] += slope * vector[age]
        curvature.diagonal[gear, year, age] += bend * vector[age]
