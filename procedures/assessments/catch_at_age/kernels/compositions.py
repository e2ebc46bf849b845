"""The multivariate logistic and the Dirichlet-multinomial, for one gear in one year.

Each has a value function, and one that adds its derivatives.
"""

import math

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.catch_at_age.kernels.couplings import new_term
from procedures.assessments.catch_at_age.kernels.likelihood import Curvature
from procedures.assessments.catch_at_age.kernels.plus_groups import pool_of
from procedures.assessments.catch_at_age.kernels.records import Couplings


@inner_kernel
def logistic_residuals(
    groups: Integers, counts: Floats, fish: Floats
) -> tuple[Floats, Floats, int]:
    """Centred log(predicted / observed) and predicted numbers at each pool's head, and the number
    of pools (Martell & Stewart, T2.3)."""
    residuals, pooled = np.zeros(len(fish)), np.zeros(len(fish))
    for age in range(len(fish)):
        if groups[age] >= 0:
            pooled[groups[age]] += fish[age]
    total, pools = 0.0, 0
    for age in range(len(fish)):
        if groups[age] == age:
            residuals[age] = math.log(pooled[age] / counts[age])
            total, pools = total + residuals[age], pools + 1
    for age in range(len(fish)):
        if groups[age] == age:
            residuals[age] -= total / pools
    return residuals, pooled, pools


@kernel
def logistic_value(groups: Integers, counts: Floats, fish: Floats, log_sd: float) -> float:
    """At the best sd, its sum over years is half of T2.7, plus a constant."""
    residuals, _, pools = logistic_residuals(groups, counts, fish)
    squares = 0.0
    for residual in residuals:
        squares += residual**2
    return max(pools - 1, 0) * log_sd + squares * math.exp(-2 * log_sd) / 2


@inner_kernel
def add_logistic(
    groups: Integers,
    counts: Floats,
    fish: Floats,
    log_sd: float,
    weight: float,
    exact: float,
    place: tuple[int, int, int],
    score: Floats,
    curvature: Curvature,
    couplings: Couplings,
) -> tuple[float, float]:
    """`place` is the gear, the year and the sd's column. Gives the sd's two derivatives."""
    gear, year, column = place
    residuals, pooled, pools = logistic_residuals(groups, counts, fish)
    if pools < 2:
        return 0.0, 0.0
    precision, squares = weight * math.exp(-2 * log_sd), 0.0
    curvature.strengths[gear, year, 1] = -precision / pools
    cross = new_term(couplings, gear, year, column, 0.0)
    cross.fill(0.0)
    for head in range(len(fish)):
        if groups[head] != head:
            continue
        slope = precision * residuals[head]
        squares += slope * residuals[head]
        members = 0
        for age in range(len(fish)):
            if groups[age] == head:
                share, members = fish[age] / pooled[head], members + 1
                score[gear, year, age] += slope * share
                curvature.diagonal[gear, year, age] += exact * slope * share
                curvature.directions[gear, year, age, 1] = share
                cross[age] = -2 * exact * slope * share
        if members == 1:
            curvature.diagonal[gear, year, head] += precision - exact * slope
            continue
        vector = new_term(couplings, gear, year, -1, precision - exact * slope)
        for age in range(len(fish)):
            vector[age] = fish[age] / pooled[head] if groups[age] == head else 0.0
    freedom = weight * (pools - 1)
    return freedom - squares, 2 * squares if exact else freedom + squares


@kernel
def dirichlet_value(
    sampled: Floats, counts: Floats, fish: Floats, log_theta: float, head: int = -1
) -> float:
    """The concentration is theta x the sample size (Thorson et al. 2017). Ages from `head` on are
    one class, unless it is -1."""
    size, total = _sums(sampled, counts, fish)
    if size == 0:
        return 0.0
    concentration = math.exp(log_theta) * size
    value = math.lgamma(size + concentration) - math.lgamma(concentration)
    for age in range(len(fish)):
        if counts[age] > 0:
            own = concentration * (pool_of(fish, head) if age == head else fish[age]) / total
            value -= math.lgamma(counts[age] + own) - math.lgamma(own)
    return value


@inner_kernel
def add_dirichlet(
    sampled: Floats,
    counts: Floats,
    fish: Floats,
    log_theta: float,
    head: int,
    exact: float,
    place: tuple[int, int, int],
    score: Floats,
    curvature: Curvature,
    couplings: Couplings,
) -> tuple[float, float]:
    """As `add_logistic`. Far from the optimum, it curves as a multinomial of its effective size."""
    gear, year, column = place
    size, total = _sums(sampled, counts, fish)
    if size == 0:
        return 0.0, 0.0
    theta, ages = math.exp(log_theta), len(fish)
    slopes, bends = np.zeros(ages), np.zeros(ages)
    slope_sum = bend_sum = 0.0
    for age in range(ages):
        in_class = pool_of(fish, head) if age == head else fish[age]
        slopes[age], bends[age] = _rising(theta * size * in_class / total, counts[age])
        slope_sum, bend_sum = slope_sum + slopes[age], bend_sum + bends[age]
    effective = (1 + theta * size) / (1 + theta)
    curvature.strengths[gear, year, 1] = -(bend_sum + slope_sum) if exact else -effective
    cross = new_term(couplings, gear, year, column, 0.0)
    # Together these two make bends x shares' + shares x bends'.
    plus = new_term(couplings, gear, year, -1, exact / 2)
    minus = new_term(couplings, gear, year, -1, -exact / 2)
    is_pooled = head >= 0 and sampled[head] > 0
    pool = pool_of(fish, head) if is_pooled else 0.0
    if is_pooled:
        strength = slopes[head] - bends[head] if exact else effective * pool / total
        within_pool = new_term(couplings, gear, year, -1, strength)
        for age in range(ages):
            within_pool[age] = fish[age] / pool if age >= head else 0.0
    for age in range(ages):
        share = sampled[age] * fish[age] / total
        slope, bend = slopes[age], bends[age]
        own = share * slope_sum - bend if exact else effective * share
        if is_pooled and age >= head:
            slope, bend = slopes[head] * fish[age] / pool, bends[head] * fish[age] / pool
            own = exact * (share * slope_sum - slope)
        score[gear, year, age] += share * slope_sum - slope
        curvature.diagonal[gear, year, age] += own
        curvature.directions[gear, year, age, 1] = share
        cross[age] = exact * (share * bend_sum - bend)
        plus[age], minus[age] = bend + share, bend - share
    slope, bend = _rising(theta * size, size)
    slope, bend = slope - slope_sum, bend - bend_sum
    return slope, bend if exact else abs(bend) + abs(slope)


@inner_kernel
def _sums(sampled: Floats, counts: Floats, fish: Floats) -> tuple[float, float]:
    size = total = 0.0
    for age in range(len(fish)):
        size, total = size + counts[age], total + sampled[age] * fish[age]
    return size, total


@inner_kernel
def _rising(start: float, count: float) -> tuple[float, float]:
    """The two derivatives of lgamma(start + count) - lgamma(start) with respect to log start."""
    if count == 0:
        return 0.0, 0.0
    (high, high_slope), (low, low_slope) = _polygamma(start + count), _polygamma(start)
    slope = start * (high - low)
    return slope, slope + start**2 * (high_slope - low_slope)


@inner_kernel
def _polygamma(x: float) -> tuple[float, float]:
    """Digamma and trigamma, which Numba lacks: recurrence up to 12, then the asymptotic series."""
    first = second = 0.0
    while x < 12:
        first, second, x = first - 1 / x, second + 1 / x**2, x + 1
    u = 1 / x**2
    first += math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u / 240)))
    second += u / 2 + (1 + u * (1 / 6 - u * (1 / 30 - u * (1 / 42 - u / 30)))) / x
    return first, second
