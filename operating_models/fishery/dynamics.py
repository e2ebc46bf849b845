"""The fleets and indices of a batch of replicates."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mse.contracts.operating_model import Orders
from mse.core.arrays import Flags, Floats
from operating_models.fishery.behaviour import Compliance, fleet_mix
from operating_models.fishery.catchability import GearCatchabilities, StockTotals
from operating_models.fishery.kernels import steps
from operating_models.fishery.kernels.sharing import share_by_mix
from operating_models.fishery.records import FisheryState, Gears
from operating_models.fishery.targeting import Targeting, with_writable_selectivity
from operating_models.options.gears import Fleet
from operating_models.population.dynamics import Population

# A trace of landings gives a fleet that discards everything its usual part of F under their TAC.
_LEAST_LANDED = 1e-30


@dataclass
class Fishery:
    """Mutable: its steps write to `state` and, with targeting, to the selectivity of `gears`.

    They only read the population. A `year` is a position.
    """

    fleets: dict[str, Fleet]
    gear_names: tuple[str, ...]
    gears: Gears
    targeting: Targeting | None
    catchability: GearCatchabilities
    catch_weight: Floats
    """By replicate, year, fleet and age."""
    history: Floats
    """Each fleet's effort, F or catch, by replicate, historical year and fleet."""
    compliance: Compliance
    state: FisheryState

    def copy(self) -> Self:
        twin = copy(self)
        twin.state = FisheryState(*(array.copy() for array in self.state))
        if self.targeting:
            twin.gears = with_writable_selectivity(self.gears)
        return twin

    @cached_property
    def has_discards(self) -> bool:
        return any(fleet.retention != 1 for fleet in self.fleets.values())

    @cached_property
    def last_historical_mix(self) -> Floats:
        """Each fleet's share of F, by replicate. Ask for it only once the history is over."""
        return self.managed_mix(slice(self.history.shape[1]))[:, -1].copy()

    @cached_property
    def is_managed(self) -> Flags:
        """By fleet: False for bycatch."""
        return np.array([not fleet.bycatch for fleet in self.fleets.values()])

    def managed_mix(self, years: slice) -> Floats:
        """As `fleet_mix`, with 0 for bycatch."""
        return np.asarray(fleet_mix(self.state.f[:, years] * self.is_managed) * self.is_managed)

    def f_at_age_of(self, fleets: Flags, years: slice) -> Floats:
        """The sum over these fleets, by replicate, year and age."""
        if fleets.all():
            return self.state.f_at_age[:, years]
        selectivity = self.gears.selectivity[:, years, : len(fleets)]
        return np.asarray(((self.state.f[:, years] * fleets)[..., None] * selectivity).sum(axis=2))

    def coming_bycatch_f(self, population: Population, year: int) -> Floats | None:
        """By replicate and age, in a year that has opened. None if there is no bycatch fleet."""
        if self.is_managed.all():
            return None
        f = self._f_of_effort(population, year, np.full(len(self.fleets), np.nan))
        selectivity = self.gears.selectivity[:, year, : len(self.fleets)]
        return np.asarray((np.nan_to_num(f)[..., None] * selectivity).sum(axis=1))

    def stock_totals(self, population: Population) -> StockTotals:
        stock = population.state
        return StockTotals(stock.abundance, stock.biomass, self.state.available)

    def respond_to_stock(self, population: Population, year: int) -> None:
        """At the start of the year, for selectivity and catchability that depend on the stock."""
        if self.targeting:
            biomass = population.state.numbers[:, year] * population.life.weight[:, year]
            self.targeting.aim(self.gears, biomass, year)
        if self.catchability.depend_on_stock:
            steps.count_available(population.state, self.gears, self.state, year)

    def set_f(self, population: Population, year: int, orders: Orders | None) -> None:
        """From management's orders or, with None, from the fleets' history."""
        self.state.counted_weight[:] = self.gears.selected_weight[:, year, : len(self.fleets)]
        if orders is None:
            self._follow_history(population, year)
        else:
            self.state.f[:, year] = self._f_of_effort(population, year, orders.effort)
            self._aim_at_tac(population, year, orders)
        steps.find_f(population.life, population.state, self.gears, self.state, year)

    def encounter(self, population: Population, year: int) -> None:
        steps.encounter(population.life, population.state, self.gears, self.state, year)

    def land(self, year: int) -> None:
        steps.land(self.gears, self.state, year)

    def settle_effort(self, population: Population, year: int) -> None:
        self.catchability.settle(self.stock_totals(population), self.state, year)

    def _follow_history(self, population: Population, year: int) -> None:
        for position, fleet in enumerate(self.fleets.values()):
            cell = slice(None), year, position
            if fleet.history.driver == "catch":
                self.state.intended_catch[cell] = self.history[cell]
            elif fleet.history.driver == "effort":
                self.state.f[cell] = self._f_at(population, year, position, self.history[cell])
            else:
                self.state.f[cell] = self.history[cell]

    def _aim_at_tac(self, population: Population, year: int, orders: Orders) -> None:
        """intended catch = TAC x share / counted share x implementation, where F is not yet set."""
        if orders.basis == "landings" and self.has_discards:
            landed_share = np.maximum(self.gears.landed_share[:, year], _LEAST_LANDED)
            self.state.counted_weight[:] *= landed_share
        intended, under_tac = orders.catch[:, None], np.isnan(self.state.f[:, year])
        if len(self.fleets) > 1 and under_tac.any():
            intended = intended * self._shares(population, year, orders, under_tac)
        if not orders.is_exact:
            intended = intended / self.compliance.counted_share[:, year]
            intended *= self.compliance.implementation[:, year]
        self.state.intended_catch[:, year] = np.where(under_tac, intended, np.nan)

    def _shares(
        self, population: Population, year: int, orders: Orders, under_tac: Flags
    ) -> Floats:
        fixed = self.compliance.shares if orders.shares is None else orders.shares
        if fixed is not None and not np.isnan(fixed).any():
            fixed = fixed * under_tac
            return np.asarray(fixed / fixed.sum(axis=1, keepdims=True).clip(min=1e-300))
        mix, tac = self.last_historical_mix * under_tac, orders.catch
        return share_by_mix(
            population.life, population.state, self.gears, self.state, year, mix, tac
        )

    def _f_of_effort(self, population: Population, year: int, allowed: Floats) -> Floats:
        """By replicate and fleet, up to `max_f`. It is NaN where a TAC applies instead."""
        effort = allowed * self.compliance.implementation[:, year]
        effort = np.where(self.is_managed, effort, self.state.effort[:, self.history.shape[1] - 1])
        f = np.full(effort.shape, np.nan)
        for fleet in np.flatnonzero(~np.isnan(effort).all(axis=0)).tolist():
            peak = self.gears.selectivity[:, year, fleet].max(axis=1).clip(min=1e-100)
            uncapped = self._f_at(population, year, fleet, effort[:, fleet])
            f[:, fleet] = np.minimum(uncapped, self.gears.max_f[fleet] / peak)
        return f

    def _f_at(self, population: Population, year: int, fleet: int, effort: Floats) -> Floats:
        catchability = self.catchability.before_effort(self.stock_totals(population), year, fleet)
        return self.catchability.f_at(fleet, catchability, effort)
