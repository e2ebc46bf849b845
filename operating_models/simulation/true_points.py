"""The true reference points of each year, under its biology and pattern of fishing."""

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import Schedule, is_within_search
from operating_models.equilibrium.equilibria import Equilibria, Pattern
from operating_models.fishery.dynamics import Fishery
from operating_models.pooling.view import Pooled
from operating_models.population.dynamics import Population
from operating_models.population.kernels.reference_points import NAMES, yearly_reference_points
from operating_models.simulation.schedule import true_schedule


def undivided_points(population: Population, fishery: Fishery, pooled: Pooled) -> dict[str, Floats]:
    """By replicate and year. Those of MSY are NaN if yield has no peak."""
    everywhere = slice(None), slice(None)
    schedule = true_schedule(population, pooled, fishery.managed_mix(slice(None)), everywhere)

    def points_of(schedule: Schedule) -> dict[str, Floats]:
        rows = np.ascontiguousarray(np.stack(schedule, axis=2))
        return dict(zip(NAMES, yearly_reference_points(rows, population.recruitment), strict=True))

    points = points_of(schedule)
    if not fishery.is_managed.all():
        bycatch_f = pooled.f_at_age(~fishery.is_managed, slice(None))
        points = points_of(schedule.with_background(bycatch_f)) | {"ssb0": points["ssb0"]}
    has_no_peak = ~is_within_search(points["f_msy"])
    for name in ("f_msy", "ssb_msy", "msy"):
        points[name][has_no_peak] = np.nan
    return points


def divided_points(
    population: Population, fishery: Fishery, of_history: dict[int, Floats]
) -> dict[str, Floats]:
    """The same for a divided stock. `of_history` keeps those of the years that procedures share."""
    state, mix = fishery.state, fishery.managed_mix(slice(None))
    points, before = np.empty((len(NAMES), *state.shortfall.shape)), None
    for year in range(points.shape[2]):
        if year in of_history:
            points[..., year] = of_history[year]
            continue
        bycatch_f = state.f[:, year] * ~fishery.is_managed
        pattern = Pattern(mix[:, year], bycatch_f, state.spread[:, year], state.following[:, year])
        equilibria = Equilibria.of(population, fishery.gears, pattern, year)
        is_new = equilibria.differs_from(before) if before else np.ones(equilibria.size, bool)
        new, before = equilibria.picked(is_new), equilibria
        points[..., year] = points[..., year - 1]
        points[:, is_new, year] = new.at_msy.f, new.at_msy.ssb, new.at_msy.catch, new.unfished.ssb
        if year < fishery.history.shape[1]:
            of_history[year] = points[..., year].copy()
    return dict(zip(NAMES, points, strict=True))
