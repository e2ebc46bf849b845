"""From the catches that the fleets intend to the f that takes them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers, ratio
from operating_models.fishery.kernels import quotas as kernels
from operating_models.fishery.records import Gears, Quotas
from operating_models.population.records import LivingStock


class Plan(NamedTuple):
    """What the fleets set out to do in a year, by replicate and fleet."""

    f: Floats
    """NaN for a fleet that aims at a catch."""
    spread: Floats
    """By season and area."""
    following: Floats
    by_area: Flags
    """By replicate only: whether each fleet aims at a catch in each area, and not at one in all."""


class Fished(NamedTuple):
    """By replicate and fleet, apart from the shortfall, which is of all fleets."""

    f: Floats
    spread: Floats
    shortfall: Floats


@dataclass(frozen=True)
class CatchEquation:
    """Of one year. A catch is by replicate, fleet and area, and NaN for a fleet whose f is given.

    Where the plan is not by area, a fleet's whole catch stands in the first area.
    """

    stock: LivingStock
    gears: Gears
    year: int
    plan: Plan
    counted_weight: Floats
    """As in `Quotas`."""

    def taking(self, catch: Floats, highest: Floats | None = None) -> Quotas:
        """Each fleet goes as far as its `max_f` allows, or to this `highest` f by fleet."""
        quotas = self._quotas(self.plan.spread, self._own_groups(), catch, self.plan.f)
        if highest is None:
            self._cap(quotas)
        else:
            quotas.highest[:] = np.repeat(highest, catch.shape[2])
        return self._solved(quotas)

    def revised(self, first: Quotas, season: int, catch: Floats) -> Quotas:
        """Fish as in `first` before this season, and then take what is left of this catch.

        Those that can still fish share the remainder by what each has left of its own catch.
        """
        is_later = (np.arange(first.effort.shape[2]) >= season)[:, None]
        levels = _levels(first)
        taken = self._by_target(levels * self.exposures(first) * ~is_later)
        can_fish = self._by_target(first.effort * is_later) > 0
        left = np.maximum(catch - taken, 0.0)
        remainder = np.maximum(np.nansum(catch - taken, axis=2).sum(axis=1), 0.0)
        can_fish |= ~(can_fish & (left > 0)).any(axis=(1, 2), keepdims=True)
        left *= can_fish
        total = np.nansum(left, axis=2).sum(axis=1)
        left *= ratio(remainder, total)[:, None, None]
        # One more group holds the earlier seasons, at the level that they had.
        earlier = first.target.shape[1]
        quotas = first._replace(
            effort=np.where(is_later, first.effort, levels * first.effort),
            group=np.where(is_later, first.group, earlier),
            target=_with_column(left.reshape(len(left), -1), np.nan),
            level=_with_column(first.level, 1.0),
            highest=_with_column(np.full_like(first.highest, np.inf), np.inf),
        )
        self._cap(quotas)
        return self._solved(quotas)

    def catches_in_mix(self, mix: Floats, totals: Floats) -> Floats:
        """In proportion to the catch of each fleet and area, if those that aim at a catch keep
        their f in the ratio `mix`. `totals` is their catch together, by replicate and area."""
        plan = self.plan
        replicates, fleets, _, areas = plan.spread.shape
        aims = np.isnan(plan.f)[..., None, None]
        together = fleets * areas + np.arange(areas) * plan.by_area[:, None, None, None]
        quotas = self._quotas(
            np.where(aims, mix[..., None, None], 1.0) * plan.spread,
            np.where(aims, together, self._own_groups()),
            np.concatenate([np.full((replicates, fleets, areas), np.nan), totals[:, None]], axis=1),
            _with_column(plan.f, np.nan),
        )
        quotas.highest[:] = self.gears.max_f.sum()
        return np.asarray((self.exposures(self._solved(quotas)) * aims).sum(axis=2))

    def exposures(self, quotas: Quotas) -> Floats:
        return kernels.exposures(self.stock, self.gears, quotas, self.year)

    def outcome(self, quotas: Quotas) -> Fished:
        """f = the sum of level x effort, and the spread is each place's share of that."""
        levels = _levels(quotas)
        local = levels * quotas.effort
        f = local.sum(axis=3).sum(axis=2)
        spread = ratio(local, f[..., None, None], self.plan.spread)
        shortfall = np.zeros(len(f))
        is_capped = (quotas.target > 0) & (quotas.level >= quotas.highest)
        if is_capped.any():
            caught, taken = levels * self.exposures(quotas), np.zeros_like(quotas.target)
            np.add.at(taken, (np.arange(len(f))[:, None, None, None], quotas.group), caught)
            missed = np.where(is_capped, quotas.target - taken, 0.0)
            shortfall = np.where(missed > 1e-9 * taken, missed, 0.0).sum(axis=1)
        return Fished(f, spread, shortfall)

    def _own_groups(self) -> Integers:
        """A group for each fleet, or for each fleet and area."""
        _, fleets, _, areas = shape = self.plan.spread.shape
        groups = np.empty(shape, np.int64)
        groups[:] = np.arange(areas) * self.plan.by_area[:, None, None, None]
        groups += np.arange(0, fleets * areas, areas)[:, None, None]
        return groups

    def _by_target(self, values: Floats) -> Floats:
        """Sums over the seasons, laid out as a catch is."""
        return gathered(values.sum(axis=2), self.plan.by_area)

    def _quotas(self, effort: Floats, group: Integers, catch: Floats, f: Floats) -> Quotas:
        target = catch.reshape(len(catch), -1)
        return Quotas(
            effort=effort,
            group=group,
            following=self.plan.following,
            counted_weight=self.counted_weight,
            target=target,
            level=np.repeat(np.where(np.isnan(f), 0.0, f), catch.shape[2], axis=1),
            highest=np.full(target.shape, np.inf),
        )

    def _cap(self, quotas: Quotas) -> None:
        kernels.cap_levels(self.gears, self.stock.divisions.area_size, quotas, self.year)
        # A group without effort can take nothing.
        quotas.highest[np.isinf(quotas.highest)] = 0.0

    def _solved(self, quotas: Quotas) -> Quotas:
        is_direct = quotas.effort.shape[2:] == (1, 1)
        solve = kernels.solve_at_once if is_direct else kernels.solve_by_passes
        solve(self.stock, self.gears, quotas, self.year)
        return quotas


def gathered(by_area: Floats, keeps_areas: Flags) -> Floats:
    """In the replicates that do not keep their areas, the sum of all stands in the first."""
    if by_area.shape[-1] == 1:
        return by_area
    together = np.zeros_like(by_area)
    together[..., 0] = by_area.sum(axis=-1)
    return np.where(keeps_areas[:, None, None], by_area, together)


def _levels(quotas: Quotas) -> Floats:
    """By replicate, fleet, season and area."""
    return np.asarray(quotas.level[np.arange(len(quotas.level))[:, None, None, None], quotas.group])


def _with_column(table: Floats, value: float) -> Floats:
    return np.column_stack([table, np.full(len(table), value)])
