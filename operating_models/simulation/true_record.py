"""The true series that results store."""

import numpy as np

from mse.core.arrays import Floats
from mse.population.reference_points import summary_f
from operating_models.fishery.dynamics import Fishery
from operating_models.options.stock import Stock
from operating_models.pooling.pooling import Parts
from operating_models.pooling.view import Pooled
from operating_models.population.dynamics import Population


def true_totals(population: Population, fishery: Fishery, pooled: Pooled) -> dict[str, Floats]:
    """By replicate, year, and any gear or age."""
    stock, fleets, owners = population.state, pooled.fleets, fishery.reporting.fleet_owner
    managed, all_years = fishery.is_managed[owners], slice(None)
    bycatch = {} if managed.all() else {"bycatch": (fleets.catch * ~managed).sum(axis=2)}
    landings = fleets.landings if fishery.has_discards else fleets.catch
    managed_f = pooled.f_at_age(managed, all_years)
    return bycatch | {
        "numbers_at_age": population.numbers_at_age(slice(-1)),
        "f_at_age": pooled.f_at_age(np.ones_like(managed), all_years) if bycatch else managed_f,
        "ssb": stock.ssb,
        "biomass": stock.biomass,
        "recruits": stock.recruits[:, :-1],
        "catch": (fleets.catch * managed).sum(axis=2),
        "catch_shortfall": fishery.state.shortfall,
        "landings": (landings * managed).sum(axis=2),
        "discards": ((fleets.catch - landings) * managed).sum(axis=2),
        "dynamic_ssb0": population.unfished_ssb(),
        "fishing_mortality": summary_f(managed_f, population.ages, population.fbar_ages),
        "catchability": pooled.catchability,
        "fleet_catch": _for_all_gears(fleets.catch, fishery),
        "effort": _for_all_gears(fishery.state.effort[..., owners] * fleets.effort_share, fishery),
    }


def true_parts(
    stock: Stock, population: Population, fishery: Fishery, parts: Parts
) -> dict[str, Floats]:
    """Of a divided stock, for each of the divisions that it names."""
    reporting, ssb = fishery.reporting, population.state.part_ssb
    numbers = population.state.numbers[:, :-1]
    biomass = (numbers * population.life.weight[:, :, :1]).sum(axis=-1)
    catch = parts.catch.sum(axis=2)
    effort = parts.effort[:, :, reporting.fleet_owner] * reporting.covers[: reporting.fleet_count]
    record = {
        "numbers_by_area_and_sex": numbers,
        "local_catchability": fishery.state.catchability[..., reporting.owner],
    }
    for name, table in (("ssb", ssb), ("biomass", biomass), ("catch", catch)):
        if stock.areas:
            record[f"{name}_by_area"] = table.sum(axis=3)
        if stock.sexes:
            record[f"{name}_by_sex"] = table.sum(axis=2)
    if stock.areas:
        record["recruits_by_area"] = numbers[..., 0].sum(axis=3)
        record["effort_by_area"] = _for_all_gears(effort, fishery)
    if stock.seasons:
        record["catch_by_season"] = parts.catch.sum(axis=3).sum(axis=3)
    return record


def _for_all_gears(by_fleet: Floats, fishery: Fishery) -> Floats:
    """With NaN for the indices."""
    table = np.full(
        (*by_fleet.shape[:2], len(fishery.reporting.names), *by_fleet.shape[3:]), np.nan
    )
    table[:, :, : by_fleet.shape[2]] = by_fleet
    return table
