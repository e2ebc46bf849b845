"""The penalties that are quadratic in the parameters."""

from mse.core.arrays import LANES, Floats, Integers
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import lane_sum
from mse.core.kernels.lanes import add_to_part, load_part, spread, store
from procedures.assessments.catch_at_age.kernels.records import Penalties, Residuals
from procedures.assessments.catch_at_age.kernels.workspace import Derivatives

WEAK_PRECISION = 1e-6
"""Of the prior that keeps a parameter finite when no sample bears on it."""


@lean_kernel
def processes_and_priors(penalties: Penalties, parameters: Floats) -> float:
    """x' precision x / 2, with x = parameters - mean: the changes in catchability and selectivity,
    and the normal priors on single parameters."""
    precision, mean, value = penalties.precision, penalties.mean, 0.0
    for i in range(len(parameters)):
        # Most parameters have no penalty, and then a row of zeros.
        if precision[i, i]:
            value += (parameters[i] - mean[i]) * _spring(penalties, parameters, i)
    return value / 2


@lean_kernel
def squared_residuals(residuals: Residuals, parameters: Floats) -> float:
    """The sum of residual^2 / 2. For F, a residual is a step in log F over its sd. For the imputed
    prior, the two residuals are the power and the trend, less their means and whitened."""
    value = 0.0
    for row in range(len(residuals.offset)):
        value += _residual(residuals, row, parameters) ** 2 / 2
    return value


@lean_kernel
def log_recruits(penalties: Penalties, recruit_columns: Integers, parameters: Floats) -> float:
    """weight x the sum of log recruits, as in ASAP3's likelihood constants."""
    total = 0.0
    for year in range(len(recruit_columns)):
        total += parameters[recruit_columns[year]]
    return penalties.log_recruit_weight * total


@lean_kernel
def weak_prior(penalties: Penalties, parameters: Floats) -> float:
    """1e-6 x the sum of (parameter - its cold start)^2 / 2."""
    squares = spread(0.0)
    for i in range(0, len(parameters), LANES):
        deviation = load_part(parameters, (i,)) - load_part(penalties.centre, (i,))
        squares += deviation * deviation
    return WEAK_PRECISION * lane_sum(squares) / 2


@lean_kernel
def start_with_processes_and_priors(
    penalties: Penalties, parameters: Floats, into: Derivatives
) -> None:
    """This term comes first, so it sets the gradient and Hessian that the others add to."""
    precision = penalties.precision
    for i in range(len(parameters)):
        into.gradient[i] = _spring(penalties, parameters, i) if precision[i, i] else 0.0
    for i in range(len(into.hessian)):
        for j in range(0, i + 1, LANES):
            store(into.hessian, (i, j), load_part(precision, (i, j)))


@lean_kernel
def add_squared_residuals(residuals: Residuals, parameters: Floats, into: Derivatives) -> None:
    rows, terms = residuals.columns.shape
    for row in range(rows):
        columns, values = residuals.columns[row], residuals.values[row]
        residual = _residual(residuals, row, parameters)
        for i in range(terms):
            into.gradient[columns[i]] += residual * values[i]
            for j in range(terms if len(into.hessian) else 0):
                if columns[j] <= columns[i]:
                    into.hessian[columns[i], columns[j]] += values[i] * values[j]


@lean_kernel
def add_log_recruits(penalties: Penalties, recruit_columns: Integers, into: Derivatives) -> None:
    for year in range(len(recruit_columns)):
        into.gradient[recruit_columns[year]] += penalties.log_recruit_weight


@lean_kernel
def add_weak_prior(penalties: Penalties, parameters: Floats, into: Derivatives) -> None:
    for i in range(0, len(parameters), LANES):
        deviation = load_part(parameters, (i,)) - load_part(penalties.centre, (i,))
        add_to_part(into.gradient, (i,), WEAK_PRECISION * deviation)
    for i in range(len(into.hessian)):
        into.hessian[i, i] += WEAK_PRECISION


@lean_kernel
def _spring(penalties: Penalties, parameters: Floats, row: int) -> float:
    """One element of precision x (parameters - mean)."""
    products = spread(0.0)
    for j in range(0, len(parameters), LANES):
        deviation = load_part(parameters, (j,)) - load_part(penalties.mean, (j,))
        products += load_part(penalties.precision, (row, j)) * deviation
    return lane_sum(products)


@lean_kernel
def _residual(residuals: Residuals, row: int, parameters: Floats) -> float:
    residual: float = residuals.offset[row]
    for term in range(residuals.columns.shape[1]):
        residual += residuals.values[row, term] * parameters[residuals.columns[row, term]]
    return residual
