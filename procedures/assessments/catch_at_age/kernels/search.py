"""Fisher scoring while the optimum is far, then Newton's method.

Near the optimum a Hessian costs several gradients, so each is reused for some BFGS steps.
"""

import math
from typing import NamedTuple

from mse.core.arrays import LANES, Flags, Floats
from mse.core.jit import kernel, lean_kernel
from mse.core.kernels.lane_functions import lane_sum
from mse.core.kernels.lanes import add_to_part, load_part, spread
from procedures.assessments.catch_at_age.kernels.members import model_of, point_of
from procedures.assessments.catch_at_age.kernels.objective import differentiate, evaluate
from procedures.assessments.catch_at_age.kernels.records import (
    Model,
    StockRecruitTerm,
    UncommonTerms,
)
from procedures.assessments.catch_at_age.kernels.uncertainty import (
    LastSpawning,
    fill_verdict_errors,
)
from procedures.assessments.catch_at_age.kernels.workspace import (
    Derivatives,
    Outcome,
    Point,
    Steps,
    Workspace,
)
from procedures.assessments.shared.kernels.cholesky import factorise, solve_lower, solve_upper

GRADIENT_TOLERANCE = 1e-4
# Of the Newton decrement, the squared distance to the optimum in standard errors.
DECREMENT_TOLERANCE = 1e-4
NEAR = 20.0
LONGEST_STEP = 3.0


class Patience(NamedTuple):
    """How long a Hessian is reused."""

    largest_decrement: float
    """Beyond this, each step has a Hessian of its own."""
    most_reuses: int
    poor_progress: float
    """It is replaced once a step leaves more than this multiple of the decrement."""


COLD = Patience(largest_decrement=NEAR, most_reuses=8, poor_progress=0.5)
WARM = Patience(largest_decrement=100.0, most_reuses=24, poor_progress=2.0)
"""One more year of data moves the optimum, but changes the curvature little."""


class Search(NamedTuple):
    wanted: Flags
    """By replicate. The others are left as they are."""
    max_iterations: int
    tolerance: float
    """Of the gradient."""
    starts_near: bool
    patience: Patience
    spawning: LastSpawning
    steps: Steps


@kernel
def minimise(
    batch: Model,
    curve: StockRecruitTerm | None,
    uncommon: UncommonTerms | None,
    search: Search,
    work: Workspace,
    points: Point,
    outcome: Outcome,
) -> None:
    """Move each wanted replicate's point from its position to the optimum."""
    for member in range(len(search.wanted)):
        if search.wanted[member]:
            model, point = model_of(batch, member), point_of(points, member)
            _descend(model, curve, uncommon, search, work, point, outcome)
            if outcome.converged[member]:
                fill_verdict_errors(model, uncommon, search.spawning, work, point, outcome)


@lean_kernel
def _descend(
    model: Model,
    curve: StockRecruitTerm | None,
    uncommon: UncommonTerms | None,
    search: Search,
    work: Workspace,
    point: Point,
    outcome: Outcome,
) -> None:
    """Converged means a small gradient and step, and a positive definite exact Hessian."""
    score, diagonal, directions, strengths, gradient, factor, _ = work.derivatives
    steps, patience = search.steps, search.patience
    value, _ = evaluate(model, curve, uncommon, point)
    converged, is_near, iteration = False, search.starts_near, 0
    steepest = decrement = math.inf
    reuses = -1  # how often the factor has been reused, or -1 if a new one is due
    while iteration < search.max_iterations and math.isfinite(value):
        is_fresh = reuses < 0
        hessian, exact = factor[: len(factor) if is_fresh else 0], 1.0 if is_near else 0.0
        into = Derivatives(score, diagonal, directions, strengths, gradient, hessian, exact)
        differentiate(model, curve, uncommon, point, work, into)
        before, reuses = decrement, reuses + 1
        if is_fresh:
            iteration += 1
            if not factorise(factor):
                if not is_near:
                    break
                is_near, reuses = False, -1
                continue
            steepest = _steepest(gradient)
        decrement = _bfgs_step(factor, steps, reuses, gradient)
        is_flat = _steepest(gradient) < search.tolerance
        if is_fresh and is_near and is_flat and decrement < DECREMENT_TOLERANCE:
            converged = True
            break
        if not is_fresh and (is_flat or not 0 < decrement < patience.poor_progress * before):
            reuses = -1
            continue
        is_near = decrement < NEAR
        if not decrement < patience.largest_decrement or reuses == patience.most_reuses:
            reuses = -1
        row = max(reuses, 0)
        value = _line_search(model, curve, uncommon, point, value, gradient, steps, row)
        for i in range(len(gradient)):
            steps.turns[row, i] = -gradient[i]
    member = model.member
    outcome.converged[member], outcome.iterations[member] = converged, iteration
    outcome.objective[member], outcome.max_gradient[member] = value, steepest


@lean_kernel
def _steepest(gradient: Floats) -> float:
    steepest = 0.0
    for i in range(len(gradient)):
        steepest = max(steepest, abs(gradient[i]))
    return steepest


@lean_kernel
def _bfgs_step(factor: Floats, steps: Steps, count: int, gradient: Floats) -> float:
    """Fill the step by the two-loop recursion (Nocedal 1980), and return the decrement.

    It uses the first `count` moves. The last of their turns comes in as minus the gradient before.
    """
    step, _, moves, turns, shares, curvatures = steps
    for i in range(len(step)):
        step[i] = -gradient[i]
        if count:
            turns[count - 1, i] += gradient[i]
    for k in range(count - 1, -1, -1):
        curvatures[k] = _dot(moves[k], turns[k])
        shares[k] = _dot(moves[k], step) / curvatures[k]
        _add_multiple(step, -shares[k], turns[k])
    solve_lower(factor, step)
    solve_upper(factor, step)
    for k in range(count):
        rest = shares[k] - _dot(turns[k], step) / curvatures[k]
        _add_multiple(step, rest, moves[k])
    return -_dot(gradient, step)


@lean_kernel
def _dot(one: Floats, other: Floats) -> float:
    products = spread(0.0)
    for i in range(0, len(one), LANES):
        products += load_part(one, (i,)) * load_part(other, (i,))
    return lane_sum(products)


@lean_kernel
def _add_multiple(vector: Floats, multiple: float, other: Floats) -> None:
    for i in range(0, len(vector), LANES):
        add_to_part(vector, (i,), multiple * load_part(other, (i,)))


@lean_kernel
def _line_search(
    model: Model,
    curve: StockRecruitTerm | None,
    uncommon: UncommonTerms | None,
    point: Point,
    value: float,
    gradient: Floats,
    steps: Steps,
    row: int,
) -> float:
    """Move the point lower and return its value, or NaN if there is no lower."""
    rounding, length, moved = 1e-12 * abs(value) + 1e-8, 1.0, steps.moves[row]
    for i in range(len(moved)):
        steps.origin[i] = point.position[i]
    for _ in range(40):
        # Capping each parameter alone keeps one that no sample informs from holding back the rest.
        expected = 0.0
        for i in range(len(moved)):
            moved[i] = min(max(length * steps.step[i], -LONGEST_STEP), LONGEST_STEP)
            point.position[i] = steps.origin[i] + moved[i]
            expected += gradient[i] * moved[i]
        if expected <= 0:
            lower, _ = evaluate(model, curve, uncommon, point)
            if lower <= value + 1e-4 * expected + rounding:
                return lower
        length /= 2
    return math.nan
