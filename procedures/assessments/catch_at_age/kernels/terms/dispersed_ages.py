"""Age samples whose dispersion is estimated. Each term is a sum over gears and years."""

import math

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import inner_kernel, lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import Cell, add_entry, new_term
from procedures.assessments.catch_at_age.kernels.records import DispersedAges, Model, PlusGroups
from procedures.assessments.catch_at_age.kernels.workspace import Couplings, Derivatives, Point
from procedures.assessments.shared.kernels.functions import log_rising_slopes
from procedures.assessments.shared.kernels.likelihoods import (
    dirichlet_value,
    logistic_residuals,
    logistic_value,
    pool_of,
    sample_sums,
)


@lean_kernel
def logistic_ages(term: DispersedAges, member: int, point: Point) -> float:
    """weight x ((pools - 1) log sd + the sum of centred log residuals^2 / (2 sd^2))."""
    predicted, value = point.state.predicted, 0.0
    for gear in range(len(predicted)):
        column, weight = term.logistic_columns[gear], term.logistic_weights[gear]
        for year in range(predicted.shape[1] if column >= 0 else 0):
            groups, counts = term.groups[member, gear, year], term.counts[member, gear, year]
            fish = predicted[gear, year]
            value += weight * logistic_value(groups, counts, fish, point.parameters[column])
    return value


@lean_kernel
def dirichlet_ages(term: DispersedAges, pools: PlusGroups, model: Model, point: Point) -> float:
    """lgamma(n + c) - lgamma(c) - the sum of lgamma(count + c p) - lgamma(c p); c = theta n."""
    predicted, value = point.state.predicted, 0.0
    for gear in range(len(predicted)):
        column, head = term.dirichlet_columns[gear], pools.heads[gear]
        for year in range(predicted.shape[1] if column >= 0 else 0):
            sampled, counts = (
                model.samples.sampled[gear, year],
                term.counts[model.member, gear, year],
            )
            fish = predicted[gear, year]
            value += dirichlet_value(sampled, counts, fish, point.parameters[column], head)
    return value


@inner_kernel
def add_logistic_ages(
    term: DispersedAges, member: int, point: Point, into: Derivatives, couplings: Couplings
) -> None:
    predicted = point.state.predicted
    for gear in range(len(predicted)):
        column, weight = term.logistic_columns[gear], term.logistic_weights[gear]
        for year in range(predicted.shape[1] if column >= 0 else 0):
            groups, fish = term.groups[member, gear, year], predicted[gear, year]
            residuals, pooled, pools = logistic_residuals(
                groups, term.counts[member, gear, year], fish
            )
            if pools < 2:
                continue
            precision = weight * math.exp(-2 * point.parameters[column])
            into.strengths[gear, year, 1] = -precision / pools
            cross = couplings.vectors[new_term(couplings, (gear, year), column, 0.0)]
            squares = 0.0
            for age in range(len(fish)):
                cross[age] = 0.0
            for head in range(len(fish)):
                if groups[head] == head:
                    slope = precision * residuals[head]
                    squares += slope * residuals[head]
                    shares = fish / pooled[head]
                    pool = head, slope, precision
                    _add_pool(groups, shares, pool, (gear, year), cross, into, couplings)
            freedom = weight * (pools - 1)
            into.gradient[column] += freedom - squares
            add_entry(
                into.hessian, column, column, 2 * squares if into.exact else freedom + squares
            )


@lean_kernel
def _add_pool(
    groups: Integers,
    shares: Floats,
    pool: tuple[int, float, float],
    cell: Cell,
    cross: Floats,
    into: Derivatives,
    couplings: Couplings,
) -> None:
    """`pool` has its head, and the term's two derivatives in the log of its predicted fish."""
    (head, slope, precision), (gear, year), members = pool, cell, 0
    for age in range(len(shares)):
        if groups[age] == head:
            members += 1
            into.score[gear, year, age] += slope * shares[age]
            into.diagonal[gear, year, age] += into.exact * slope * shares[age]
            into.directions[gear, year, 1, age] = shares[age]
            cross[age] = -2 * into.exact * slope * shares[age]
    if members == 1:
        into.diagonal[gear, year, head] += precision - into.exact * slope
        return
    vector = couplings.vectors[new_term(couplings, cell, -1, precision - into.exact * slope)]
    for age in range(len(shares)):
        vector[age] = shares[age] if groups[age] == head else 0.0


@inner_kernel
def add_dirichlet_ages(
    term: DispersedAges,
    pools: PlusGroups,
    model: Model,
    point: Point,
    into: Derivatives,
    couplings: Couplings,
) -> None:
    """Far from the optimum, it curves as a multinomial of its effective size."""
    gears, years, ages = point.state.predicted.shape
    slopes, bends, exact = np.zeros(ages), np.zeros(ages), into.exact
    for gear in range(gears):
        column, head = term.dirichlet_columns[gear], pools.heads[gear]
        for year in range(years if column >= 0 else 0):
            cell, fish = (gear, year), point.state.predicted[gear, year]
            sampled, counts = model.samples.sampled[cell], term.counts[model.member, gear, year]
            size, total = sample_sums(sampled, counts, fish)
            if size == 0:
                continue
            theta = math.exp(point.parameters[column])
            slope_sum = bend_sum = 0.0
            for age in range(ages):
                in_class = pool_of(fish, head) if age == head else fish[age]
                expected = theta * size * in_class / total
                slopes[age], bends[age] = log_rising_slopes(expected, counts[age])
                slope_sum += slopes[age]
                bend_sum += bends[age]
            effective = (1 + theta * size) / (1 + theta)
            into.strengths[gear, year, 1] = -(bend_sum + slope_sum) if exact else -effective
            cross = couplings.vectors[new_term(couplings, cell, column, 0.0)]
            # Together these two make bends x shares' + shares x bends'.
            plus = couplings.vectors[new_term(couplings, cell, -1, exact / 2)]
            minus = couplings.vectors[new_term(couplings, cell, -1, -exact / 2)]
            is_pooled = head >= 0 and sampled[head] > 0
            pool = pool_of(fish, head) if is_pooled else 0.0
            if is_pooled:
                strength = slopes[head] - bends[head] if exact else effective * pool / total
                within_pool = couplings.vectors[new_term(couplings, cell, -1, strength)]
                for age in range(ages):
                    within_pool[age] = fish[age] / pool if age >= head else 0.0
            for age in range(ages):
                share = sampled[age] * fish[age] / total
                slope, bend = slopes[age], bends[age]
                diagonal = share * slope_sum - bend if exact else effective * share
                if is_pooled and age >= head:
                    slope, bend = slopes[head] * fish[age] / pool, bends[head] * fish[age] / pool
                    diagonal = exact * (share * slope_sum - slope)
                into.score[gear, year, age] += share * slope_sum - slope
                into.diagonal[gear, year, age] += diagonal
                into.directions[gear, year, 1, age] = share
                cross[age] = exact * (share * bend_sum - bend)
                plus[age], minus[age] = bend + share, bend - share
            slope, bend = log_rising_slopes(theta * size, size)
            slope, bend = slope - slope_sum, bend - bend_sum
            into.gradient[column] += slope
            add_entry(into.hessian, column, column, bend if exact else abs(bend) + abs(slope))
