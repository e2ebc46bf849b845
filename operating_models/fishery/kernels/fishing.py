"""How one replicate's effort in one season becomes F. Its fish are by area, sex and age."""

from mse.core.arrays import Floats
from mse.core.jit import lean_kernel


@lean_kernel
def selected_density(numbers: Floats, selected_weight: Floats, fleet: int, size: float) -> float:
    """Of the fish of one area: the sum over sexes and ages of N selectivity weight / size."""
    sexes, ages = numbers.shape
    biomass = 0.0
    for sex in range(sexes):
        for age in range(ages):
            biomass += numbers[sex, age] * selected_weight[sex, fleet, age]
    return biomass / size


@lean_kernel
def follow_catch_rates(
    effort: Floats,
    power: float,
    numbers: Floats,
    selected_weight: Floats,
    fleet: int,
    sizes: Floats,
) -> None:
    """Share a fleet's `effort` by area anew, in the ratio effort x selected density^power.

    Its total stays the same. With no fish in its areas, it stays where it is.
    """
    areas = len(sizes)
    highest = total = weighted = 0.0
    for area in range(areas):
        if effort[area] > 0:
            density = selected_density(numbers[area], selected_weight, fleet, sizes[area])
            highest = max(highest, density)
    if not highest > 0:
        return
    for area in range(areas):
        if effort[area] > 0:
            density = selected_density(numbers[area], selected_weight, fleet, sizes[area])
            total += effort[area]
            effort[area] *= (density / highest) ** power
            weighted += effort[area]
    for area in range(areas):
        effort[area] *= total / weighted


@lean_kernel
def add_f(f: Floats, local_f: float, selectivity: Floats, fleet: int) -> None:
    """In one area, F += the fleet's local f x its selectivity, by sex and age."""
    sexes, ages = f.shape
    for sex in range(sexes if local_f != 0 else 0):
        for age in range(ages):
            f[sex, age] += local_f * selectivity[sex, fleet, age]
