"""One replicate's parameters, on their natural scales."""

import math

from mse.contracts.estimate import Estimated
from procedures.assessments.state_space.equations.population import DENSITY_DEPENDENCE
from procedures.assessments.state_space.fitting.fit import Fit


def parameters_of(fit: Fit) -> dict[str, Estimated]:
    """One at a bound has no standard error."""
    positions, found = fit.optima.parameters[0].tolist(), {}
    errors = fit.uncertainty.parameter_errors.tolist()
    for parameter, position, error in zip(fit.problem.parameters, positions, errors, strict=True):
        if parameter.name == DENSITY_DEPENDENCE:
            position = float(fit.value_of(fit.equations.recruitment.log_beta))
        value, slope = _natural(parameter.scale, position)
        found[parameter.name] = Estimated(value, abs(slope) * error)
    return found


def at_bounds(fit: Fit) -> list[str]:
    """Each as its name and its value."""
    return [
        f"{parameter.name} ({_natural(parameter.scale, position)[0]:.4g})"
        for parameter, position in zip(
            fit.problem.parameters, fit.optima.parameters[0], strict=True
        )
        if not parameter.lower < position < parameter.upper
    ]


def _natural(scale: str, position: float) -> tuple[float, float]:
    """The value, and its slope."""
    if scale == "log":
        return math.exp(position), math.exp(position)
    if scale == "correlation":
        return math.tanh(position), 1 - math.tanh(position) ** 2
    if scale == "distance":
        log_correlation = math.log(0.5) * math.exp(position)
        return math.exp(log_correlation), math.exp(log_correlation) * log_correlation
    return position, 1.0
