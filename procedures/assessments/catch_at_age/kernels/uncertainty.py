"""The standard errors on which a fit's verdict rests, by the delta method."""

import math
from typing import NamedTuple

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel
from procedures.assessments.catch_at_age.kernels.population import fill_z_sensitivity
from procedures.assessments.catch_at_age.kernels.records import Model, UncommonTerms
from procedures.assessments.catch_at_age.kernels.terms.curves import chain_to_position
from procedures.assessments.catch_at_age.kernels.workspace import Outcome, Point, Workspace
from procedures.assessments.shared.kernels.cholesky import solve_lower


class LastSpawning(NamedTuple):
    """By replicate and age. The last year's SSB is the sum of N x weight x exp(-f_before x Z)."""

    weight: Floats
    f_before: Floats


@lean_kernel
def fill_verdict_errors(
    model: Model,
    uncommon: UncommonTerms | None,
    spawning: LastSpawning,
    work: Workspace,
    point: Point,
    outcome: Outcome,
) -> None:
    """Each is sqrt(g' inverse(H) g), for a gradient g. The search has left H's factor in `work`."""
    design, member, state, tangents = model.design, model.member, point.state, work.tangents
    factor, gradient = work.derivatives.hessian, work.derivatives.gradient
    last = len(state.numbers) - 1
    fill_z_sensitivity(design, state, last, tangents)
    for j in range(len(gradient)):
        gradient[j] = 0.0
    ssb = 0.0
    for age in range(state.numbers.shape[1]):
        f_before = spawning.f_before[member, age]
        part = state.numbers[last, age] * spawning.weight[member, age]
        part *= math.exp(-f_before * state.z[last, age])
        ssb += part
        for j in range(len(gradient)):
            change = tangents.d_log_numbers[last, age, j] - f_before * tangents.d_z[age, j]
            gradient[j] += part * change
    if uncommon is not None:
        chain_to_position(uncommon.curves, point.position, gradient)
    outcome.last_log_ssb_error[member] = math.sqrt(solve_lower(factor, gradient)) / ssb
    for gear in range(len(design.power_columns)):
        if design.power_columns[gear] >= 0:
            for j in range(len(gradient)):
                gradient[j] = j == design.power_columns[gear]
            outcome.power_errors[member, gear] = math.sqrt(solve_lower(factor, gradient))
