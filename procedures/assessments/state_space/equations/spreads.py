"""Standard deviations and correlations, which are known, free, or under a prior."""

import math
from collections.abc import Sequence

import numpy as np

from mse.core.parameters import Distribution
from procedures.assessments.shared.catchability.estimable import Estimable
from procedures.assessments.state_space.graph.builder import Builder, Parameter
from procedures.assessments.state_space.graph.expression import Expression, fixed

USUAL_LOG_SD = -0.35
# A variance that vanishes, or a correlation that reaches 1, would stall the search.
SD_BOUNDS = 0.01, 10.0
_MOST_CORRELATION = math.tanh(4.0)


def log_sds(
    builder: Builder,
    names: Sequence[str],
    given: Estimable,
    start: float = USUAL_LOG_SD,
    bounds: tuple[float, float] = SD_BOUNDS,
) -> Expression:
    if isinstance(given, float):
        return fixed(np.full(len(names), math.log(given)))
    if isinstance(given, Distribution):
        bounds = given.uniform or (min(bounds[0], given.anchors[0] / 10), bounds[1])
        start = math.log(sum(given.anchors) / len(given.anchors))
    lower, upper = math.log(bounds[0]), math.log(bounds[1])
    logs = builder.estimated([Parameter(name, "log", start, lower, upper) for name in names])
    if isinstance(given, Distribution) and given.lognormal:
        add_prior(builder, logs, math.log(given.lognormal[0]), given.lognormal[1])
    return logs


def correlation(builder: Builder, name: str, given: Estimable, lowest: float = -1.0) -> Expression:
    """tanh of the parameter."""
    if isinstance(given, float):
        return fixed(given)
    start, bounds = 0.5, (lowest * _MOST_CORRELATION, _MOST_CORRELATION)
    if isinstance(given, Distribution):
        start, bounds = sum(given.anchors) / len(given.anchors), given.uniform or bounds
    lower, upper = (math.atanh(bound) for bound in bounds)
    parameter = Parameter(name, "correlation", math.atanh(start), lower, upper)
    value = builder.tanh(builder.estimated([parameter]))
    if isinstance(given, Distribution) and given.normal:
        add_prior(builder, value, *given.normal)
    return value[0]


def add_prior(builder: Builder, values: Expression, mean: float, sd: float) -> None:
    builder.normal(values - mean, fixed(math.log(sd)), 0)
