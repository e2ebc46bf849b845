"""The biology and pattern of fishing on which equilibria and forecasts rest."""

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import Schedule, summary_f
from operating_models.fishery.dynamics import Fishery
from operating_models.population.dynamics import Population


def true_schedule(
    population: Population,
    fishery: Fishery,
    mix: Floats,
    where: tuple[int | slice, int | slice],
    landed: bool = True,
) -> Schedule:
    """At the replicates and years `where`, with the fleets' F's in the ratio `mix`.

    Yield is landings, or all removals if not `landed`.
    """
    gears, fleets = fishery.gears, slice(len(fishery.fleets))
    selectivity = (mix[..., None] * gears.selectivity[where][..., fleets, :]).sum(axis=-2)
    weight_by_fleet = mix[..., None] * gears.selected_weight[where][..., fleets, :]
    if landed and fishery.has_discards:
        weight_by_fleet *= gears.landed_share[where]
    unit_f = summary_f(selectivity, population.ages, population.fbar_ages)[..., None]
    unit_f = np.maximum(unit_f, 1e-100)
    return Schedule(
        **{key: table[where] for key, table in population.life._asdict().items()},
        selectivity=selectivity / unit_f,
        selected_weight=weight_by_fleet.sum(axis=-2) / unit_f,
    )
