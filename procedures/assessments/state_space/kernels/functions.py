"""The functions that a node may have, each with its first three derivatives."""

import math

from mse.core.arrays import LANES
from mse.core.jit import lean_kernel
from mse.core.kernels.lane_functions import exp, if_above, log
from mse.core.kernels.lanes import Lanes, load_part, store_part
from procedures.assessments.state_space.kernels.records import (
    EXP,
    IDENTITY,
    LOG,
    LOG_MEAN_SURVIVAL,
    POWER,
    TANH,
    Graph,
    Point,
)

_NEAR_ZERO = 1e-2


@lean_kernel
def apply_function(graph: Graph, point: Point, stage: int) -> None:
    """Replace the inputs of a stage's nodes by their values, and keep the derivatives."""
    function, first, end = graph.stages[stage, 0], graph.stages[stage, 1], graph.stages[stage, 2]
    if function in (EXP, LOG_MEAN_SURVIVAL):
        # Every year and age has these two, so they go by lanes.
        for node in range(first, end, LANES):
            x = load_part(point.values[:end], (node,))
            found = _exp(x) if function == EXP else _log_mean_survival(x)
            store_part(point.values[:end], (node,), found[0])
            store_part(point.first[:end], (node,), found[1])
            store_part(point.second[:end], (node,), found[2])
            store_part(point.third[:end], (node,), found[3])
    elif function != IDENTITY:
        for node in range(first, end):
            each = _others(function, point.values[node], graph.exponents[node])
            point.values[node], point.first[node], point.second[node], point.third[node] = each


@lean_kernel
def _exp(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    y = exp(x)
    return y, y, y, y


@lean_kernel
def _log_mean_survival(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """log((1 - exp(-x)) / x). Near 0 its terms cancel, so its series stands in."""
    z = if_above(x, _NEAR_ZERO, x, 1.0)
    dead, per_z = 1.0 - exp(-1.0 * z), 1.0 / z
    odds = 1.0 / dead - 1.0
    spread = odds * (1.0 + odds)
    third = spread * (1.0 + 2.0 * odds) - 2.0 * per_z * per_z * per_z
    return (
        if_above(
            x, _NEAR_ZERO, log(dead * per_z), x * (x * (1 / 24) - 0.5 - x * x * x * (1 / 2880))
        ),
        if_above(x, _NEAR_ZERO, odds - per_z, x * (1 / 12) - 0.5),
        if_above(x, _NEAR_ZERO, per_z * per_z - spread, 1 / 12 - x * x * (1 / 240)),
        if_above(x, _NEAR_ZERO, third, x * (-1 / 120)),
    )


@lean_kernel
def _others(function: int, x: float, exponent: float) -> tuple[float, float, float, float]:
    if function == LOG:
        return math.log(x) if x > 0 else math.nan, 1 / x, -1 / (x * x), 2 / (x * x * x)
    if function == POWER:
        n = int(exponent)
        second = n * (n - 1) * x ** max(n - 2, 0)
        return x**n, n * x ** max(n - 1, 0), second, n * (n - 1) * (n - 2) * x ** max(n - 3, 0)
    if function == TANH:
        y = math.tanh(x)
        return y, 1 - y * y, -2 * y * (1 - y * y), (1 - y * y) * (6 * y * y - 2)
    # log(1 + exp(x)), whose slope is p.
    p = (1 + math.tanh(x / 2)) / 2
    y = max(x, 0.0) + math.log1p(math.exp(-abs(x)))
    return y, p, p * (1 - p), p * (1 - p) * (1 - 2 * p)
