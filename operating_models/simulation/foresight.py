"""A divided stock's coming year under last year's effort, which perfect information pools."""

import numpy as np

from mse.contracts.operating_model import Orders
from mse.core.arrays import ratio
from operating_models.equilibrium.equilibria import Pattern
from operating_models.fishery.dynamics import Fishery
from operating_models.fishery.quotas import Fished
from operating_models.population.dynamics import Population


def expected_pattern(
    population: Population, fishery: Fishery, year: int, last_orders: Orders | None
) -> Pattern:
    """Last year's closures stay. The fleets keep their historical mix and their own grounds,
    unless a catch or an effort by area moved them last year. They then stay as they were."""
    state, grounds, mix = fishery.state, fishery.grounds, fishery.last_historical_mix
    bycatch_f = fishery.coming_bycatch_f(population, year)
    if last_orders is None:
        return Pattern(mix, bycatch_f, grounds.spread(year), grounds.following)
    placed = fishery.placement(last_orders, year)
    closures = fishery.placement(last_orders._replace(effort=last_orders.effort * np.nan), year)
    by_area = placed.has_catch_by_area[:, None]
    # A forecast follows fixed shares itself, but is told none where fleets are split by area.
    has_shares = fishery.reporting.splits_fleets and fishery.compliance.shares is not None
    still_fishing = mix * placed.has_room
    mix = np.where(still_fishing.any(axis=1, keepdims=True), still_fishing, mix)
    mix = np.where(by_area | has_shares, fishery.managed_mix(slice(year))[:, -1], mix)
    last_areas = state.spread[:, year - 1].sum(axis=2)
    # Effort by area starts afresh if an open area had none, or it would never return there.
    fished_all = ((last_areas > 0) == (closures.areas > 0)).all(axis=2)
    stays = (by_area & fishery.is_managed) | (placed.has_effort_by_area & fished_all)
    areas = np.where(stays[..., None], last_areas, closures.areas)
    return Pattern(mix, bycatch_f, grounds.spread(year, areas), state.following[:, year - 1])


def intend_pattern(fishery: Fishery, year: int, pattern: Pattern) -> None:
    """With the managed fleets' f of last year, in all."""
    total = (fishery.state.f[:, year - 1] * fishery.is_managed).sum(axis=1, keepdims=True)
    f = total * ratio(pattern.mix, pattern.mix.sum(axis=1, keepdims=True)) + pattern.bycatch_f
    fishery.intend(year, Fished(f, pattern.spread, np.zeros(len(f))), pattern.following)
