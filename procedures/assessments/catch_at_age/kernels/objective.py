"""The objective, minus the log posterior, as a sum of terms. Each is in a file of `terms`.

`evaluate` adds up their values, and `differentiate` their derivatives, in the same order.
"""

from typing import Any

from mse.core.arrays import Floats
from mse.core.jit import kernel, lean_kernel
from procedures.assessments.catch_at_age.kernels.couplings import clear_couplings
from procedures.assessments.catch_at_age.kernels.gradient import add_gradient
from procedures.assessments.catch_at_age.kernels.hessian import add_hessian
from procedures.assessments.catch_at_age.kernels.members import model_of, point_of
from procedures.assessments.catch_at_age.kernels.population import project
from procedures.assessments.catch_at_age.kernels.records import (
    Model,
    StockRecruitTerm,
    UncommonTerms,
)
from procedures.assessments.catch_at_age.kernels.terms import (
    curves,
    dispersed_ages,
    domes,
    estimated_sds,
    initial_numbers,
    limits,
    plus_groups,
    quadratic,
    samples,
    stock_recruit,
)
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives, Point, Workspace


@lean_kernel
def evaluate(
    model: Model, curve: StockRecruitTerm | None, uncommon: UncommonTerms | None, point: Point
) -> tuple[float, float]:
    """The objective at the point's position, and the part of it that is the data's likelihood."""
    design, known, data, penalties, member = model
    position, parameters, state = point
    for i in range(len(position)):
        parameters[i] = position[i]
    if uncommon is not None:
        curves.expand(uncommon.curves, position, parameters)
    project(parameters, design, known, state)
    predicted = state.predicted

    likelihood = (
        samples.lognormal_totals(data, predicted)
        + samples.multinomial_ages(data, predicted)
        + samples.lognormal_ages(data, predicted)
    )
    penalty = (
        quadratic.processes_and_priors(penalties, parameters)
        + quadratic.squared_residuals(penalties.f_steps, parameters)
        + quadratic.squared_residuals(penalties.imputed_prior, parameters)
        + quadratic.log_recruits(penalties, design.recruit_columns, parameters)
        + quadratic.weak_prior(penalties, parameters)
    )
    if curve is not None:
        penalty += stock_recruit.recruitment_deviations(curve, model, point)
        penalty += stock_recruit.recruitment_priors(curve, member, parameters)
    if uncommon is not None:
        likelihood += (
            estimated_sds.totals(uncommon.estimated_sds, model, point)
            + dispersed_ages.logistic_ages(uncommon.dispersed_ages, member, point)
            + dispersed_ages.dirichlet_ages(
                uncommon.dispersed_ages, uncommon.plus_groups, model, point
            )
            + plus_groups.pooled_ages(uncommon.plus_groups, model, predicted)
        )
        penalty += (
            domes.falls_with_age(uncommon.dome_weights, design, known.offset, parameters)
            + initial_numbers.initial_deviations(uncommon.initial_prior, design, point)
            + curves.curve_priors(uncommon.curves, position)
            + limits.excess(uncommon.limits, position)
        )
    return likelihood + penalty, likelihood


@lean_kernel
def differentiate(
    model: Model,
    curve: StockRecruitTerm | None,
    uncommon: UncommonTerms | None,
    point: Point,
    work: Workspace,
    into: Derivatives,
) -> None:
    """Fill the gradient, and the Hessian unless it is empty, at a point that was evaluated."""
    design, known, data, penalties, member = model
    position, parameters, state = point
    predicted = state.predicted
    couplings: Any = work.couplings  # None unless there are optional terms
    clear_couplings(couplings)

    samples.start_with_lognormal_totals(data, predicted, into)
    samples.add_multinomial_ages(data, predicted, into)
    samples.add_lognormal_ages(data, predicted, into)
    quadratic.start_with_processes_and_priors(penalties, parameters, into)
    quadratic.add_squared_residuals(penalties.f_steps, parameters, into)
    quadratic.add_squared_residuals(penalties.imputed_prior, parameters, into)
    quadratic.add_log_recruits(penalties, design.recruit_columns, into)
    quadratic.add_weak_prior(penalties, parameters, into)
    if curve is not None:
        stock_recruit.add_recruitment_deviations(curve, model, point, into, couplings)
        stock_recruit.add_recruitment_priors(curve, member, parameters, into)
    if uncommon is not None:
        ages, pools = uncommon.dispersed_ages, uncommon.plus_groups
        estimated_sds.add_totals(uncommon.estimated_sds, model, point, into, couplings)
        dispersed_ages.add_logistic_ages(ages, member, point, into, couplings)
        dispersed_ages.add_dirichlet_ages(ages, pools, model, point, into, couplings)
        plus_groups.add_pooled_ages(pools, model, predicted, into, couplings)
        domes.add_falls_with_age(uncommon.dome_weights, design, known.offset, parameters, into)
        initial_numbers.add_initial_deviations(uncommon.initial_prior, design, point, into)

    # So far the data's terms have derivatives in predicted numbers. These carry them back.
    add_gradient(design, state, into, work.adjoint)
    if len(into.hessian):
        add_hessian(design, state, work.adjoint, into, couplings, work.tangents)
    if uncommon is not None:
        curves.contract_with_priors(uncommon.curves, position, into)
        limits.add_excess(uncommon.limits, position, into)


@kernel
def fill_derivatives(
    batch: Model,
    curve: StockRecruitTerm | None,
    uncommon: UncommonTerms | None,
    points: Point,
    work: Workspace,
    values: Floats,
) -> None:
    """For a batch of one. `values` gets the two of `evaluate`."""
    member = len(points.position) - 1  # a literal 0 would compile the inner kernels again
    model, point = model_of(batch, member), point_of(points, member)
    values[0], values[1] = evaluate(model, curve, uncommon, point)
    differentiate(model, curve, uncommon, point, work, work.derivatives)
