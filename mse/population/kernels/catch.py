"""The Baranov catch equation and its inverse."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.records import Exposure


@inner_kernel
def mean_survival(mortality: float) -> float:
    """The mean share alive over a period with this total mortality: (1 - exp(-Z)) / Z."""
    return -math.expm1(-mortality) / mortality if mortality > 0 else 1.0


@kernel
def solve_f(
    numbers: Floats,
    natural_mortality: Floats,
    selectivity: Floats,
    selected_weight: Floats,
    target: Floats,
    highest: Floats,
    f: Floats,
) -> None:
    """Set each fleet's `f`, up to `highest`, so that all take their `target` catches together.

    `selectivity` and `selected_weight` (selectivity x weight) are by fleet and age. A fleet whose
    target is NaN keeps its F. Catch is concave in a fleet's own F and falls with the others', so
    Newton steps from zero, fleet by fleet, rise to the solution and never overshoot.
    """
    fleets, ages = selectivity.shape
    for fleet in range(fleets):
        if not np.isnan(target[fleet]):
            f[fleet] = 0.0
    for _ in range(5000):
        settled = True
        for fleet in range(fleets):
            if not target[fleet] > 0:
                continue
            catch = slope = 0.0
            for age in range(ages):
                z = natural_mortality[age]
                for other in range(fleets):
                    z += f[other] * selectivity[other, age]
                alive = mean_survival(z)
                fleet_share = f[fleet] * selectivity[fleet, age] / z if z > 0 else 0.0
                exposed = numbers[age] * selected_weight[fleet, age]
                catch += exposed * f[fleet] * alive
                slope += exposed * (alive + fleet_share * (1 - z * alive - alive))
            step = (target[fleet] - catch) / slope if slope > 0 else np.inf
            updated = min(f[fleet] + step, highest[fleet])
            settled &= abs(updated - f[fleet]) <= 1e-13 * updated
            f[fleet] = updated
        if settled:
            return


@kernel
def fill_f(exposure: Exposure, target: Floats, highest: Floats, f: Floats) -> None:
    """`solve_f` for each replicate. The last three are by replicate and fleet."""
    for member in range(len(f)):
        solve_f(
            exposure.numbers[member],
            exposure.natural_mortality[member],
            exposure.selectivity[member],
            exposure.selected_weight[member],
            target[member],
            highest[member],
            f[member],
        )
