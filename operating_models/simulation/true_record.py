"""The true series that results store."""

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import Schedule, is_within_search, summary_f
from operating_models.fishery.dynamics import Fishery
from operating_models.population.dynamics import Population
from operating_models.population.kernels.reference_points import NAMES, yearly_reference_points
from operating_models.simulation.schedule import true_schedule


def true_record(population: Population, fishery: Fishery) -> dict[str, Floats]:
    """By replicate, year, and any gear or age."""
    stock, fished, fleets = population.state, fishery.state, len(fishery.fleets)
    fleet_catch = fished.f * fished.exposed[:, :, :fleets]
    fleet_landings = fished.landings if fishery.has_discards else fleet_catch
    of_indices = np.full_like(fished.exposed[:, :, fleets:], np.nan)
    managed, all_years = fishery.is_managed, slice(None)
    bycatch = {} if managed.all() else {"bycatch": (fleet_catch * ~managed).sum(axis=2)}
    managed_f = fishery.f_at_age_of(managed, all_years)
    return bycatch | {
        "numbers_at_age": stock.numbers[:, :-1],
        "f_at_age": fished.f_at_age,
        "ssb": stock.ssb,
        "biomass": stock.biomass,
        "recruits": stock.numbers[:, :-1, 0],
        "catch": (fleet_catch * managed).sum(axis=2),
        "catch_shortfall": fished.shortfall.sum(axis=2),
        "landings": (fleet_landings * managed).sum(axis=2),
        "discards": ((fleet_catch - fleet_landings) * managed).sum(axis=2),
        "dynamic_ssb0": population.unfished_ssb(),
        "fishing_mortality": summary_f(managed_f, population.ages, population.fbar_ages),
        "catchability": fished.catchability,
        "fleet_catch": np.concatenate([fleet_catch, of_indices], axis=2),
        "effort": np.concatenate([fished.effort, of_indices], axis=2),
        **_reference_points(population, fishery),
    }


def _reference_points(population: Population, fishery: Fishery) -> dict[str, Floats]:
    """Under each year's biology and mix of fleets. Those of MSY are NaN if yield has no peak."""
    everywhere = slice(None), slice(None)
    schedule = true_schedule(population, fishery, fishery.managed_mix(slice(None)), everywhere)

    def points_of(schedule: Schedule) -> dict[str, Floats]:
        rows = np.ascontiguousarray(np.stack(schedule, axis=2))
        return dict(zip(NAMES, yearly_reference_points(rows, population.recruitment), strict=True))

    points = points_of(schedule)
    if not fishery.is_managed.all():
        bycatch_f = fishery.f_at_age_of(~fishery.is_managed, slice(None))
        points = points_of(schedule.with_background(bycatch_f)) | {"ssb0": points["ssb0"]}
    has_no_peak = ~is_within_search(points["f_msy"])
    for name in ("f_msy", "ssb_msy", "msy"):
        points[name][has_no_peak] = np.nan
    return points
