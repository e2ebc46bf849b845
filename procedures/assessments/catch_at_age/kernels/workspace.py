"""What the kernels write. Python makes these arrays once for a batch. This file needs no Numba."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers, aligned_zeros
from procedures.assessments.catch_at_age.kernels.records import (
    Design,
    StockRecruitTerm,
    UncommonTerms,
)

_MOST_COUPLINGS = 5
"""Of a gear in a year, apart from one for each pool of ages in a multivariate logistic."""
_MOST_TOTAL_COUPLINGS = 4
"""SSB has most: with the curve's three parameters, and with the recruits that it spawns."""


class State(NamedTuple):
    """The population that a parameter vector implies."""

    numbers: Floats
    z: Floats
    survivors: Floats
    rate: Floats
    mean_alive: Floats
    """The mean share alive while a gear works, of those alive when it starts."""
    predicted: Floats
    power: Floats
    log_abundance: Floats
    abundance_share: Floats
    """These three are zero for a gear without density dependence."""


class Point(NamedTuple):
    position: Floats
    """What the search moves. It equals the parameters, apart from selectivity curves."""
    parameters: Floats
    state: State


class Outcome(NamedTuple):
    """Of each replicate's search."""

    converged: Flags
    iterations: Integers
    objective: Floats
    max_gradient: Floats
    last_log_ssb_error: Floats
    power_errors: Floats
    """By gear. These two are standard errors, and NaN without convergence."""


class Derivatives(NamedTuple):
    """Of the objective, which each term adds to.

    A term of the data gives a score, with respect to log predicted numbers. Its curvature, for
    each gear and year, is diag(diagonal) + the sum of two strengths x directions directions'.
    """

    score: Floats
    diagonal: Floats
    directions: Floats
    """By gear, year, which of the two, and age."""
    strengths: Floats
    gradient: Floats
    hessian: Floats
    """Its lower triangle, with rows padded to whole lanes. It has none if it is not wanted."""
    exact: float
    """1 for the exact Hessian. With 0 it is the expected information, or as near as is positive."""


class TotalCouplings(NamedTuple):
    """Mixed derivatives in a gear's log total and a parameter, by gear, year and term."""

    used: Integers
    """How many terms each gear and year has."""
    columns: Integers
    values: Floats


class Couplings(NamedTuple):
    """Further curvature that the optional terms add, by gear, year and term.

    With a column of -1, a term is strength x vector vector'. Otherwise its vector is the
    derivative of the score with respect to that parameter.
    """

    used: Integers
    """How many terms each gear and year has."""
    vectors: Floats
    columns: Integers
    strengths: Floats
    totals: TotalCouplings


class Adjoint(NamedTuple):
    """Derivatives of the objective that the Hessian reuses from the gradient."""

    z_slope: Floats
    """Of log predicted numbers, with respect to Z."""
    log_numbers: Floats
    z: Floats
    level: Floats
    """With respect to a gear's log rate at all ages together."""


class Tangents(NamedTuple):
    """Derivatives with respect to each parameter, on the last axis.

    The first two hold every year, and the rest one year at a time.
    """

    d_log_numbers: Floats
    d_feedback: Floats
    """By year, gear, then 0 for density dependence's part of the log rate or 1 for abundance."""
    d_z: Floats
    d_log_predicted: Floats
    d_by_log_numbers: Floats
    d_by_z: Floats
    d_score: Floats
    d_along: Floats


class Steps(NamedTuple):
    """Of the search. `moves` and `turns` are the changes in position and gradient for BFGS."""

    step: Floats
    origin: Floats
    moves: Floats
    turns: Floats
    shares: Floats
    curvatures: Floats


class Workspace(NamedTuple):
    """The replicates use it in turn. After a search, `derivatives.hessian` holds its factor."""

    derivatives: Derivatives
    adjoint: Adjoint
    tangents: Tangents
    couplings: Couplings | None


def empty_points(design: Design, count: int) -> Point:
    gears, years, ages, _ = design.columns.shape
    by_age, by_gear = (count, years, ages), (count, gears, years, ages)
    state = State(
        numbers=np.empty(by_age),
        z=np.empty(by_age),
        survivors=np.empty(by_age),
        rate=np.empty(by_gear),
        mean_alive=np.empty(by_gear),
        predicted=np.empty(by_gear),
        power=np.zeros((count, gears)),
        log_abundance=np.zeros((count, gears, years)),
        abundance_share=np.zeros(by_gear),
    )
    size = design.in_abundance.shape[1]
    return Point(np.empty((count, size)), np.empty((count, size)), state)


def empty_outcome(design: Design, count: int) -> Outcome:
    return Outcome(
        converged=np.zeros(count, bool),
        iterations=np.zeros(count, np.int64),
        objective=np.empty(count),
        max_gradient=np.empty(count),
        last_log_ssb_error=np.full(count, np.nan),
        power_errors=np.full((count, len(design.columns)), np.nan),
    )


def empty_steps(size: int, reuses: int) -> Steps:
    return Steps(
        step=np.empty(size),
        origin=np.empty(size),
        moves=np.empty((reuses, size)),
        turns=np.empty((reuses, size)),
        shares=np.empty(reuses),
        curvatures=np.empty(reuses),
    )


def empty_workspace(
    design: Design,
    stock_recruit: StockRecruitTerm | None,
    uncommon: UncommonTerms | None,
    has_hessian: bool = True,
) -> Workspace:
    gears, years, ages, _ = design.columns.shape
    size, cells = design.in_abundance.shape[1], (gears, years, ages)
    width = int(design.width[-1]) if has_hessian else 0
    derivatives = Derivatives(
        score=np.empty(cells),
        diagonal=np.empty(cells),
        directions=np.empty((gears, years, 2, ages)),
        strengths=np.empty((gears, years, 2)),
        gradient=np.empty(size),
        hessian=aligned_zeros((size if has_hessian else 0, width)),
        exact=1.0,
    )
    adjoint = Adjoint(
        z_slope=np.empty(cells),
        log_numbers=np.zeros((years + 1, ages)),
        z=np.empty((years, ages)),
        level=np.empty((gears, years)),
    )
    by_age = aligned_zeros((4 + gears + years, ages, width))
    by_pair = aligned_zeros((1 + years * gears, 2, width))
    tangents = Tangents(
        d_log_numbers=by_age[4 + gears :],
        d_feedback=by_pair[1:].reshape(years, gears, 2, width),
        d_z=by_age[0],
        d_log_predicted=by_age[1],
        d_by_log_numbers=by_age[2],
        d_by_z=by_age[3],
        d_score=by_age[4 : 4 + gears],
        d_along=by_pair[0],
    )
    if stock_recruit is None and uncommon is None:
        return Workspace(derivatives, adjoint, tangents, None)
    has_pools = uncommon is not None and uncommon.dispersed_ages.logistic_columns.max() >= 0
    terms = gears, years, _MOST_COUPLINGS + (ages // 2 if has_pools else 1)
    couplings = Couplings(
        used=np.zeros((gears, years), np.int64),
        vectors=np.zeros((*terms, ages)),
        columns=np.zeros(terms, np.int64),
        strengths=np.zeros(terms),
        totals=TotalCouplings(
            used=np.zeros((gears, years), np.int64),
            columns=np.zeros((gears, years, _MOST_TOTAL_COUPLINGS), np.int64),
            values=np.zeros((gears, years, _MOST_TOTAL_COUPLINGS)),
        ),
    )
    return Workspace(derivatives, adjoint, tangents, couplings)
