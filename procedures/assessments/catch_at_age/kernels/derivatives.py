"""The whole objective and its derivatives, from their parts.

A position is what the search moves. It equals the parameters, apart from selectivity curves.
"""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from procedures.assessments.catch_at_age.kernels import curves, stock_recruit
from procedures.assessments.catch_at_age.kernels.couplings import empty_couplings
from procedures.assessments.catch_at_age.kernels.extras import (
    add_extra_likelihood,
    dome_penalty,
    extra_likelihood,
)
from procedures.assessments.catch_at_age.kernels.hessian import (
    Tangents,
    add_hessian,
    empty_tangents,
)
from procedures.assessments.catch_at_age.kernels.initial_numbers import (
    add_initial_penalty,
    initial_penalty,
)
from procedures.assessments.catch_at_age.kernels.likelihood import (
    negative_log_likelihood,
    score_and_curvature,
)
from procedures.assessments.catch_at_age.kernels.limits import limit_penalty
from procedures.assessments.catch_at_age.kernels.objective import (
    add_gradient,
    quadratic_penalty,
    start_derivatives,
)
from procedures.assessments.catch_at_age.kernels.population import empty_state, project
from procedures.assessments.catch_at_age.kernels.records import Design, Extras, Samples, State


class Point(NamedTuple):
    """What `evaluate` leaves for `differentiate`."""

    position: Floats
    parameters: Floats
    state: State


@inner_kernel
def point_at(position: Floats, samples: Samples) -> Point:
    return Point(position.copy(), position.copy(), empty_state(samples))


@inner_kernel
def evaluate(
    point: Point, design: Design, samples: Samples, extras: Extras | None
) -> tuple[float, float]:
    """The objective, and the part of it that is the likelihood of the data."""
    position, parameters, state = point
    for i in range(len(position)):
        parameters[i] = position[i]
    penalty = 0.0
    if extras is not None:
        penalty += curves.expand(extras, position, parameters)
    project(parameters, design, samples, state)
    value = negative_log_likelihood(samples, state.predicted)
    penalty += quadratic_penalty(parameters, design, samples)
    if extras is not None:
        value += extra_likelihood(extras, samples, parameters, state.predicted)
        penalty += dome_penalty(extras, design, samples, parameters, np.empty(0), np.empty((0, 0)))
        penalty += limit_penalty(extras.limits, position, np.empty(0), np.empty((0, 0)))
        if extras.initial_precision.any():
            penalty += initial_penalty(extras, design, parameters, state)
        if len(extras.recruitment.columns):
            terms, recruits = extras.recruitment, design.recruit_columns
            penalty += stock_recruit.stock_recruit_value(
                terms, recruits, samples, parameters, state.predicted
            )
    return value + penalty, value


@inner_kernel
def differentiate(
    point: Point,
    design: Design,
    samples: Samples,
    extras: Extras | None,
    exact: float,
    tangents: Tangents,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """Fill the gradient, and the Hessian's lower triangle unless it is empty.

    With `exact` at 0, the Hessian is Fisher's expected information, or as near as is positive.
    """
    position, parameters, state = point
    score = np.empty(samples.offset.shape)
    curvature = score_and_curvature(samples, state.predicted, exact, score)
    start_derivatives(parameters, design, samples, gradient, hessian)
    if extras is None:
        adjoint = add_gradient(design, samples, state, score, gradient)
        if len(hessian):
            add_hessian(design, samples, state, adjoint, curvature, None, exact, tangents, hessian)
    if extras is not None:
        couplings = empty_couplings(samples)
        into = (
            samples,
            parameters,
            state.predicted,
            exact,
            score,
            curvature,
            couplings,
            gradient,
            hessian,
        )
        add_extra_likelihood(extras, *into)
        if len(extras.recruitment.columns):
            stock_recruit.add_stock_recruit(extras.recruitment, design.recruit_columns, *into)
        dome_penalty(extras, design, samples, parameters, gradient, hessian)
        if extras.initial_precision.any():
            add_initial_penalty(
                extras, design, samples, parameters, state, exact, gradient, hessian
            )
        adjoint = add_gradient(design, samples, state, score, gradient)
        if len(hessian):
            add_hessian(
                design, samples, state, adjoint, curvature, couplings, exact, tangents, hessian
            )
        curves.contract(extras, position, exact, gradient, hessian)
        limit_penalty(extras.limits, position, gradient, hessian)


@kernel
def derivatives_at(
    position: Floats,
    design: Design,
    samples: Samples,
    extras: Extras | None,
    order: int,
    exact: float,
) -> tuple[float, float, Floats, Floats, Point]:
    """The two values of `evaluate`, the gradient and, if `order` is 2, the Hessian."""
    point, size = point_at(position, samples), len(position) if order == 2 else 0
    value, likelihood = evaluate(point, design, samples, extras)
    gradient, hessian = np.empty(len(position)), np.zeros((size, size))
    tangents = empty_tangents(design, design.width[-1] if size else 0)
    differentiate(point, design, samples, extras, exact, tangents, gradient, hessian)
    return value, likelihood, gradient, hessian, point
