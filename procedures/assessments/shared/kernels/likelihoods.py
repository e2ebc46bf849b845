"""Minus the log likelihood of one sample, without its constant. Arrays are by age.

`fish` are the predicted numbers, `counts` are sample size x observed share, and `sampled` is 1 at
the ages that a sample covers.
"""

import math

import numpy as np

from mse.core.arrays import LANES, Floats, Integers
from mse.core.jit import inner_kernel, kernel, lean_kernel
from mse.core.kernels.lane_functions import if_above, lane_sum, log
from mse.core.kernels.lanes import load_part, spread


@lean_kernel
def lognormal_value(predicted: float, log_observed: float, precision: float) -> float:
    """precision x (log predicted - log observed)^2 / 2."""
    return precision * (math.log(predicted) - log_observed) ** 2 / 2


@lean_kernel
def multinomial_value(sampled: Floats, counts: Floats, fish: Floats) -> float:
    """-sum of count x log p, where p is an age's share of the predicted fish that are sampled."""
    size, total = sample_sums(sampled, counts, fish)
    values = spread(0.0)
    for age in range(0, len(fish) if size > 0 else 0, LANES):
        count, share = load_part(counts, (age,)), load_part(fish, (age,)) * (1 / total)
        values -= if_above(count, 0.0, count * log(share), 0.0)
    return lane_sum(values)


@kernel
def logistic_value(groups: Integers, counts: Floats, fish: Floats, log_sd: float) -> float:
    """The multivariate logistic: (pools - 1) log sd + sum of residual^2 / (2 sd^2).

    At the best sd, its sum over years is half of Martell & Stewart's T2.7, plus a constant.
    """
    residuals, _, pools = logistic_residuals(groups, counts, fish)
    squares = 0.0
    for residual in residuals:
        squares += residual**2
    return max(pools - 1, 0) * log_sd + squares * math.exp(-2 * log_sd) / 2


@kernel
def dirichlet_value(
    sampled: Floats, counts: Floats, fish: Floats, log_theta: float, head: int = -1
) -> float:
    """The Dirichlet-multinomial, with c = theta x sample size n (Thorson et al. 2017):

    lgamma(n + c) - lgamma(c) - sum of lgamma(count + c p) - lgamma(c p).
    Ages from `head` on are one class, unless it is -1.
    """
    size, total = sample_sums(sampled, counts, fish)
    if size == 0:
        return 0.0
    concentration = math.exp(log_theta) * size
    value = math.lgamma(size + concentration) - math.lgamma(concentration)
    for age in range(len(fish)):
        if counts[age] > 0:
            expected = concentration * (pool_of(fish, head) if age == head else fish[age]) / total
            value -= math.lgamma(counts[age] + expected) - math.lgamma(expected)
    return value


@inner_kernel
def logistic_residuals(
    groups: Integers, counts: Floats, fish: Floats
) -> tuple[Floats, Floats, int]:
    """Centred log(predicted / observed) and predicted numbers at each pool's head, and the number
    of pools (Martell & Stewart, T2.3). `groups` gives each age's head, or -1."""
    residuals, pooled = np.zeros(len(fish)), np.zeros(len(fish))
    for age in range(len(fish)):
        if groups[age] >= 0:
            pooled[groups[age]] += fish[age]
    total, pools = 0.0, 0
    for age in range(len(fish)):
        if groups[age] == age:
            residuals[age] = math.log(pooled[age] / counts[age])
            total += residuals[age]
            pools += 1
    for age in range(len(fish)):
        if groups[age] == age:
            residuals[age] -= total / pools
    return residuals, pooled, pools


@lean_kernel
def sample_sums(sampled: Floats, counts: Floats, fish: Floats) -> tuple[float, float]:
    """The sample size, and the predicted fish at the sampled ages."""
    sizes, totals = spread(0.0), spread(0.0)
    for age in range(0, len(fish), LANES):
        sizes += load_part(counts, (age,))
        totals += load_part(sampled, (age,)) * load_part(fish, (age,))
    return lane_sum(sizes), lane_sum(totals)


@lean_kernel
def pool_of(fish: Floats, head: int) -> float:
    """The fish from this position of age on."""
    total = 0.0
    for age in range(head, len(fish)):
        total += fish[age]
    return total
