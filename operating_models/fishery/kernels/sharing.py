"""Sharing a TAC among fleets that have no fixed shares."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel
from mse.population.kernels.catch import mean_survival, solve_f
from operating_models.fishery.records import FisheryState, Gears
from operating_models.population.records import LifeHistory, PopulationState


@kernel
def share_by_mix(
    life: LifeHistory,
    population: PopulationState,
    gears: Gears,
    fishery: FisheryState,
    year: int,
    mix: Floats,
    tac: Floats,
) -> Floats:
    """The fleets' shares of each TAC if they keep their F's in the ratio `mix`.

    The fleets take the TAC as one, which gives Z. A fleet's share is then in proportion to
    mix x sum over ages of N counted_weight (1 - exp(-Z)) / Z. Z includes the fleets whose F is
    already set, and the others have an F of NaN.
    """
    replicates, fleets, ages = fishery.counted_weight.shape
    shares = np.zeros((replicates, fleets))
    f, highest = np.zeros(1), np.full(1, gears.max_f.sum())
    for member in range(replicates):
        counted_weight = fishery.counted_weight[member]
        selectivity, weight = np.zeros((1, ages)), np.zeros((1, ages))
        numbers = population.numbers[member, year]
        mortality = life.natural_mortality[member, year].copy()
        for fleet in range(fleets):
            part, given_f = mix[member, fleet], fishery.f[member, year, fleet]
            for age in range(ages):
                if not np.isnan(given_f):
                    mortality[age] += given_f * gears.selectivity[member, year, fleet, age]
                selectivity[0, age] += part * gears.selectivity[member, year, fleet, age]
                weight[0, age] += part * counted_weight[fleet, age]
        solve_f(numbers, mortality, selectivity, weight, tac[member : member + 1], highest, f)
        for age in range(ages):
            alive = numbers[age] * mean_survival(mortality[age] + f[0] * selectivity[0, age])
            for fleet in range(fleets):
                exposed = alive * counted_weight[fleet, age]
                shares[member, fleet] += mix[member, fleet] * exposed
        total = shares[member].sum()
        for fleet in range(fleets):
            if total > 0:
                shares[member, fleet] /= total
            else:
                shares[member, fleet] = mix[member, fleet]
    return shares
