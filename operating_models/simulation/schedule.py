"""The pooled biology and pattern of fishing on which forecasts and simple equilibria rest."""

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import Schedule, summary_f
from operating_models.pooling.view import Pooled
from operating_models.population.dynamics import Population


def true_schedule(
    population: Population,
    pooled: Pooled,
    mix: Floats,
    where: tuple[int | slice, int | slice],
    landed: bool = True,
) -> Schedule:
    """At the replicates and years `where`, with the fleets' F's in the ratio `mix`.

    Yield is landings, or all removals if not `landed`.
    """
    fleets = pooled.fleets
    selectivity = (mix[..., None] * fleets.selectivity[where]).sum(axis=-2)
    weight_by_fleet = mix[..., None] * fleets.selected_weight[where]
    if landed:
        weight_by_fleet *= fleets.landed_share[where]
    unit_f = summary_f(selectivity, population.ages, population.fbar_ages)[..., None]
    unit_f = np.maximum(unit_f, 1e-100)
    return Schedule(
        **{key: table[where] for key, table in pooled.life._asdict().items()},
        selectivity=selectivity / unit_f,
        selected_weight=weight_by_fleet.sum(axis=-2) / unit_f,
    )
