"""Where management's orders leave the fleets to fish."""

from typing import NamedTuple, Self

import numpy as np

from mse.contracts.operating_model import Orders
from mse.core.arrays import Flags, Floats, ratio
from operating_models.fishery.grounds import Grounds, Reporting


class Placement(NamedTuple):
    """By replicate and fleet."""

    areas: Floats
    """The shares of its effort, by area."""
    has_room: Flags
    """False if all of its areas are closed, so that it stops."""
    effort: Floats
    """What it is allowed in all, or NaN."""
    has_effort_by_area: Flags
    has_catch_by_area: Flags
    """By replicate only."""

    @classmethod
    def under(
        cls, orders: Orders, grounds: Grounds, reporting: Reporting, is_managed: Flags, year: int
    ) -> Self:
        """A managed fleet takes its effort from closed areas to its open ones."""
        no_fleets = np.zeros(grounds.following.shape, bool)
        stated = grounds.areas[year] * np.ones((len(no_fleets), 1, 1))
        areas, effort, has_room, is_placed = stated, orders.effort, ~no_fleets, no_fleets
        by_area = np.full(len(no_fleets), reporting.splits_fleets and orders.shares is not None)
        if orders.area_shares is not None:
            by_area |= ~np.isnan(orders.area_shares).any(axis=1)
        is_closed = np.zeros(stated.shape, bool)
        if orders.closed is not None:
            is_closed = orders.closed[:, None, :] & is_managed[:, None]
            left = stated * ~is_closed
            has_room = left.sum(axis=2) > 0
            moved = ratio(left, left.sum(axis=2, keepdims=True), stated)
            areas = np.where(is_closed.any(axis=2, keepdims=True), moved, stated)
        if reporting.splits_fleets:
            allowed = reporting.by_fleet_and_area(effort) * ~is_closed
            effort = allowed.sum(axis=2)
            areas, is_placed = ratio(allowed, effort[..., None], areas), effort > 0
        return cls(areas, has_room, effort, is_placed, by_area)

    def following(self, grounds: Grounds, aims_at_catch: Flags) -> Floats:
        """A catch or an effort for each area leaves a fleet no choice of where to fish."""
        is_bound = self.has_effort_by_area | (self.has_catch_by_area[:, None] & aims_at_catch)
        return np.asarray(grounds.following * ~is_bound)
