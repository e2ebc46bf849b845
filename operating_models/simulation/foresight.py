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
    """The fleets keep their historical mix and their own grounds, unless shares of the catch or
    closures moved them last year. They then stay as they were."""
    state, mix = fishery.state, fishery.last_historical_mix
    spread, following = fishery.grounds.spread(year), fishery.grounds.following
    if last_orders is not None:
        is_placed = last_orders.closed is not None or last_orders.area_shares is not None
        has_shares = last_orders.shares is not None or fishery.compliance.shares is not None
        if is_placed or has_shares:
            mix = fishery.managed_mix(slice(year))[:, -1]
        if is_placed or (has_shares and fishery.reporting.is_split.any()):
            moved = fishery.grounds.spread(year, state.spread[:, year - 1].sum(axis=2))
            spread = np.where(fishery.is_managed[:, None, None], moved, spread)
            following = state.following[:, year - 1]
    return Pattern(mix, fishery.coming_bycatch_f(population, year), spread, following)


def intend_pattern(fishery: Fishery, year: int, pattern: Pattern) -> None:
    """With the managed fleets' f of last year, in all."""
    total = (fishery.state.f[:, year - 1] * fishery.is_managed).sum(axis=1, keepdims=True)
    f = total * ratio(pattern.mix, pattern.mix.sum(axis=1, keepdims=True)) + pattern.bycatch_f
    fishery.intend(year, Fished(f, pattern.spread, np.zeros(len(f))), pattern.following)
