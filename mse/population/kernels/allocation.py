"""The mix of F that gives each fleet its share of the catch."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import inner_kernel, kernel
from mse.population.kernels.catch import mean_survival
from mse.population.kernels.records import Exposure

_MOST_PASSES = 200


@kernel
def fill_mix(
    exposure: Exposure, shares: Floats, f: Floats, fbar_span: tuple[int, int], mix: Floats
) -> None:
    """Improve `mix`, which is each fleet's F when the summary F is 1, for summary F `f`.

    A fleet's catch is its F times the sum over ages of selectivity x weight x N (1 - exp(-Z)) / Z.
    So F is proportional to its share over that sum, in which only Z needs iterating.
    """
    replicates, fleets, ages = exposure.selectivity.shape
    wanted = np.empty(fleets)
    for member in range(replicates):
        selectivity = exposure.selectivity[member]
        for _ in range(_MOST_PASSES):
            wanted.fill(0.0)
            for age in range(ages):
                z = exposure.natural_mortality[member, age]
                z += f[member] * _f_at(age, mix[member], selectivity)
                alive = exposure.numbers[member, age] * mean_survival(z)
                for fleet in range(fleets):
                    wanted[fleet] += alive * exposure.selected_weight[member, fleet, age]
            for fleet in range(fleets):
                wanted[fleet] = shares[fleet] / wanted[fleet] if wanted[fleet] > 0 else 0.0
            unit = _summary_f(wanted, selectivity, fbar_span)
            if not unit > 0:
                break
            change = largest = 0.0
            for fleet in range(fleets):
                change = max(change, abs(wanted[fleet] / unit - mix[member, fleet]))
                mix[member, fleet] = wanted[fleet] / unit
                largest = max(largest, mix[member, fleet])
            if change <= 1e-11 * largest:
                break


@inner_kernel
def _f_at(age: int, f: Floats, selectivity: Floats) -> float:
    total = 0.0
    for fleet in range(len(f)):
        total += f[fleet] * selectivity[fleet, age]
    return total


@inner_kernel
def _summary_f(f: Floats, selectivity: Floats, fbar_span: tuple[int, int]) -> float:
    """The mean over these positions of age, or if they are below 0 the highest F at any age."""
    first, last = fbar_span
    total = highest = 0.0
    for age in range(selectivity.shape[1]):
        at_age = _f_at(age, f, selectivity)
        total += at_age if first <= age <= last else 0.0
        highest = max(highest, at_age)
    return highest if first < 0 else total / (last - first + 1)
