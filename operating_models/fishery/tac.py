"""How a TAC becomes the catch that each fleet intends in each area."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats, ratio
from operating_models.fishery.quotas import CatchEquation, gathered


@dataclass(frozen=True)
class Sharing:
    """Of one year's TAC."""

    equation: CatchEquation
    fixed: Floats | None
    """Each fleet's share, by fleet or by fleet and area. With None the fleets keep their `mix`."""
    mix: Floats
    """Of f, by replicate and fleet."""
    area_shares: Floats | None
    """As in `Orders`."""

    def shares(self, tac: Floats) -> Floats:
        """By replicate, fleet and area, laid out as a catch is.

        They sum to less than 1 if part of the TAC is for an area in which no fleet under it fishes.
        """
        plan = self.equation.plan
        weights = gathered(self._weights(tac), plan.by_area)
        by_fleet = ratio(weights, weights.sum(axis=2).sum(axis=1)[:, None, None])
        if self.area_shares is None:
            return by_fleet
        within_areas = ratio(weights, weights.sum(axis=1, keepdims=True))
        by_area = within_areas * self.area_shares[:, None, :]
        return np.where(np.isnan(by_area), by_fleet, by_area)

    def _weights(self, tac: Floats) -> Floats:
        """In proportion to each fleet's catch in each area."""
        plan = self.equation.plan
        fished = plan.spread.sum(axis=2) * np.isnan(plan.f)[..., None]
        if self.fixed is not None and self.fixed.ndim == 2:
            return np.asarray(self.fixed * (fished > 0))
        if fished.shape[1] == 1 or not fished.any():
            return np.asarray(fished)
        if self.fixed is not None:
            return np.asarray(self.fixed[:, None] * fished)
        totals = np.zeros_like(fished[:, 0])
        totals[:, 0] = tac
        if self.area_shares is not None:
            totals = np.where(np.isnan(self.area_shares), totals, tac[:, None] * self.area_shares)
        catches = self.equation.catches_in_mix(self.mix, totals)
        has_fish = catches.any(axis=(1, 2), keepdims=True)
        return np.where(has_fish, catches, self.mix[..., None] * fished)
