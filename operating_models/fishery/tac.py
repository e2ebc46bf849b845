"""How a TAC becomes the catch that each fleet intends in each area."""

from dataclasses import dataclass

import numpy as np

from mse.contracts.operating_model import Orders
from mse.core.arrays import Floats, ratio
from operating_models.fishery.behaviour import Compliance
from operating_models.fishery.quotas import CatchEquation, Fished, gathered


@dataclass(frozen=True)
class Sharing:
    """Of one year's TAC."""

    equation: CatchEquation
    orders: Orders
    compliance: Compliance
    fixed: Floats | None
    """Each fleet's share, by fleet or by fleet and area. With None the fleets keep their `mix`."""
    mix: Floats
    """Of f, by replicate and fleet."""

    def fished(self) -> Fished:
        """The shortfall includes any part of the TAC that no fleet can fish for."""
        equation, revision = self.equation, self.orders.revision
        tac = self.orders.catch
        shares = self._shares(tac)
        quotas = equation.taking(self._intended(tac, shares))
        if revision is not None:
            tac, shares = revision.catch, self._shares(revision.catch)
            quotas = equation.revised(quotas, revision.season, self._intended(tac, shares))
        fished, unshared = equation.outcome(quotas), 1 - shares.sum(axis=2).sum(axis=1)
        left = np.where((unshared > 1e-9) & (tac > 0), tac * unshared, 0.0)
        return fished._replace(shortfall=fished.shortfall + left)

    def _intended(self, tac: Floats, shares: Floats) -> Floats:
        """intended catch = TAC x share / counted share x implementation, where f is not set."""
        intended, year = tac[:, None, None] * shares, self.equation.year
        if not self.orders.is_exact:
            intended /= self.compliance.counted_share[:, year, :, None]
            intended *= self.compliance.implementation[:, year, :, None]
        return np.where(np.isnan(self.equation.plan.f)[..., None], intended, np.nan)

    def _shares(self, tac: Floats) -> Floats:
        """By replicate, fleet and area, laid out as a catch is.

        They sum to less than 1 if part of the TAC is for an area in which no fleet under it fishes.
        """
        plan, area_shares = self.equation.plan, self.orders.area_shares
        weights = gathered(self._weights(tac), plan.by_area)
        by_fleet = ratio(weights, weights.sum(axis=2).sum(axis=1)[:, None, None])
        if area_shares is None:
            return by_fleet
        within_areas = ratio(weights, weights.sum(axis=1, keepdims=True))
        by_area = within_areas * area_shares[:, None, :]
        return np.where(np.isnan(by_area), by_fleet, by_area)

    def _weights(self, tac: Floats) -> Floats:
        """In proportion to each fleet's catch in each area."""
        plan, area_shares = self.equation.plan, self.orders.area_shares
        fished = plan.spread.sum(axis=2) * np.isnan(plan.f)[..., None]
        if self.fixed is not None and self.fixed.ndim == 2:
            return np.asarray(self.fixed * (fished > 0))
        if fished.shape[1] == 1 or not fished.any():
            return np.asarray(fished)
        if self.fixed is not None:
            return np.asarray(self.fixed[:, None] * fished)
        totals = np.zeros_like(fished[:, 0])
        totals[:, 0] = tac
        if area_shares is not None:
            totals = np.where(np.isnan(area_shares), totals, tac[:, None] * area_shares)
        catches = self.equation.catches_in_mix(self.mix, totals)
        has_fish = catches.any(axis=(1, 2), keepdims=True)
        return np.where(has_fish, catches, self.mix[..., None] * fished)
