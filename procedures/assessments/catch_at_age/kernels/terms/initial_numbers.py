"""The lognormal prior on the first year's numbers, around given ones or around equilibrium.

At equilibrium, log N(a) = mean log recruits - the sum of Z over younger ages, and the plus group
is divided by 1 - exp(-Z). Z is that of the first year.
"""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel
from procedures.assessments.catch_at_age.kernels.couplings import add_entry
from procedures.assessments.catch_at_age.kernels.records import Design, InitialPrior
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives, Point, State


@inner_kernel
def _deviations(prior: InitialPrior, design: Design, parameters: Floats, state: State) -> Floats:
    """Of log numbers from the prior's mean, by age."""
    ages, expected = len(design.initial_columns), 0.0
    for column in design.recruit_columns:
        expected += parameters[column] / len(design.recruit_columns)
    deviations = np.empty(ages)
    for age in range(ages):
        if age == ages - 1:
            expected -= math.log(-math.expm1(-state.z[0, age]))
        mean = prior.mean[age] if len(prior.mean) else expected
        deviations[age] = parameters[design.initial_columns[age]] - mean
        expected -= state.z[0, age]
    return deviations


@inner_kernel
def initial_deviations(prior: InitialPrior, design: Design, point: Point) -> float:
    """The sum over ages of precision x (log N - its mean)^2 / 2 + log_penalty x that mean."""
    if not len(prior.precision):
        return 0.0
    _, parameters, state = point
    deviations, value = _deviations(prior, design, parameters, state), 0.0
    for age in range(len(deviations)):
        value += prior.precision[age] * deviations[age] ** 2 / 2
        log_expected = parameters[design.initial_columns[age]] - deviations[age]
        value += prior.log_penalty * log_expected
    return value


@inner_kernel
def add_initial_deviations(
    prior: InitialPrior, design: Design, point: Point, into: Derivatives
) -> None:
    if not len(prior.precision):
        return
    _, parameters, state = point
    gradient, hessian, exact = into.gradient, into.hessian, into.exact
    deviations = _deviations(prior, design, parameters, state)
    ages, is_equilibrium = len(deviations), len(prior.mean) == 0
    # `slopes` are the derivatives of the age's deviation, and `d_z` those of its Z.
    slopes, d_z = np.zeros(len(parameters)), np.zeros(len(parameters))
    older_pull = 0.0
    for age in range(ages):
        older_pull += prior.precision[age] * deviations[age] - prior.log_penalty
    for column in design.recruit_columns:
        slopes[column] = -1.0 * is_equilibrium / len(design.recruit_columns)
    for age in range(ages):
        precision = prior.precision[age]
        pull = precision * deviations[age] - prior.log_penalty
        gradient[design.initial_columns[age]] += prior.log_penalty
        older_pull -= pull
        if is_equilibrium:
            # Of log(1 - exp(-Z)), which only the plus group has.
            tail = 1 / math.expm1(state.z[0, age]) if age == ages - 1 else 0.0
            by_z = exact * (older_pull + pull * tail)
            _differentiate_z(design, state, age, by_z, d_z, hessian)
            _add_outer(hessian, d_z, -exact * pull * tail * (1 + tail))
            _add_to(slopes, d_z, tail)
        slopes[design.initial_columns[age]] += 1.0
        _add_to(gradient, slopes, pull)
        _add_outer(hessian, slopes, precision)
        slopes[design.initial_columns[age]] -= 1.0
        _add_to(slopes, d_z, 1.0)


@inner_kernel
def _differentiate_z(
    design: Design,
    state: State,
    age: int,
    weight: float,
    d_z: Floats,
    hessian: Floats,
) -> None:
    """Fill `d_z` for the first year, and add weight x its second derivatives to the Hessian."""
    d_z.fill(0.0)
    for fleet in range(design.fleet_count):
        f = state.rate[fleet, 0, age]
        columns, values = design.columns[fleet, 0, age], design.values[fleet, 0, age]
        for i in range(len(columns)):
            d_z[columns[i]] += f * values[i]
            for j in range(i + 1):
                add_entry(hessian, columns[i], columns[j], weight * f * values[i] * values[j])


@inner_kernel
def _add_to(total: Floats, vector: Floats, factor: float) -> None:
    for i in range(len(total)):
        total[i] += factor * vector[i]


@inner_kernel
def _add_outer(hessian: Floats, vector: Floats, strength: float) -> None:
    for i in range(len(hessian) if strength != 0 else 0):
        for j in range(i + 1 if vector[i] != 0 else 0):
            hessian[i, j] += strength * vector[i] * vector[j]
