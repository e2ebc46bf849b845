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
from operating_models.fishery.grounds import Grounds, Reporting
from operating_models.fishery.kernels import steps
from operating_models.fishery.placement import Placement
from operating_models.fishery.quotas import CatchEquation, Fished, Plan
from operating_models.fishery.records import FisheryState, Gears, Met
from operating_models.fishery.tac import Sharing
from operating_models.fishery.targeting import Targeting, with_writable_selectivity
from operating_models.options.gears import Fleet
from operating_models.population.dynamics import Population

# A trace of landings gives a fleet that discards everything its usual part of F under their TAC.
_LEAST_LANDED = 1e-30


@dataclass
class Fishery:
    """Mutable: its steps write to `state` and `met` and, with targeting, to `gears`.

    Of the population they change only the course of the current year. A `year` is a position.
    """

    fleets: dict[str, Fleet]
    gears: Gears
    grounds: Grounds
    reporting: Reporting
    targeting: Targeting | None
    catchability: GearCatchabilities
    history: Floats
    """Each fleet's effort, F or catch, by replicate, historical year and fleet."""
    compliance: Compliance
    state: FisheryState
    met: Met

    def copy(self) -> Self:
        twin = copy(self)
        twin.state = FisheryState(*(array.copy() for array in self.state))
        twin.met = Met.empty(self.gears)
        if self.targeting:
            twin.gears = with_writable_selectivity(self.gears)
        return twin

    @cached_property
    def has_discards(self) -> bool:
        return any(fleet.discards for fleet in self.fleets.values())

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

    def coming_bycatch_f(self, population: Population, year: int) -> Floats:
        """By replicate and fleet, in a year that has opened. It is 0 for the managed fleets."""
        none_allowed = np.full(len(self.fleets), np.nan)
        spread = self.grounds.spread(year)
        return np.nan_to_num(self._f_of_effort(population, year, none_allowed, spread))

    def stock_totals(self, population: Population) -> StockTotals:
        stock = population.state
        return StockTotals(stock.abundance, stock.biomass, self.state.available)

    def respond_to_stock(self, population: Population, year: int) -> None:
        """At the start of the year, for selectivity and catchability that depend on the stock."""
        if self.targeting:
            numbers = population.state.numbers[:, year].sum(axis=1)
            biomass = (numbers * population.life.weight[:, year, 0]).sum(axis=1)
            self.targeting.aim(self.gears, biomass, year)
        if self.catchability.depend_on_stock:
            spread = self.grounds.spread(year)[0]
            steps.count_available(population.stock, self.gears, spread, self.state.available, year)

    def set_f(self, population: Population, year: int, orders: Orders | None) -> None:
        """From management's orders or, with None, from the fleets' history."""
        if orders is None:
            f, catch = self._history_of(population, year)
            equation = self.catch_equation(population, year, self.stated_plan(year, f))
            fished = equation.outcome(equation.taking(catch))
        else:
            plan = self._plan_under(population, year, orders)
            equation = self.catch_equation(population, year, plan, orders.basis == "landings")
            fixed, mix = self._fixed_shares(orders), self.last_historical_mix
            fished = Sharing(equation, orders, self.compliance, fixed, mix).fished()
        self.intend(year, fished, equation.plan.following)

    def intend(self, year: int, fished: Fished, following: Floats) -> None:
        state = self.state
        state.f[:, year], state.spread[:, year], state.shortfall[:, year] = fished
        state.following[:, year] = following

    def fish(self, population: Population, year: int) -> None:
        steps.fish(population.stock, self.gears, self.state, self.met, year)

    def encounter(self, population: Population, year: int) -> None:
        steps.encounter(population.stock, self.gears, self.state, self.met, year)

    def settle_effort(self, population: Population, year: int) -> None:
        self.catchability.settle(self.stock_totals(population), self.state, year)

    def placement(self, orders: Orders, year: int) -> Placement:
        return Placement.under(orders, self.grounds, self.reporting, self.is_managed, year)

    def stated_plan(self, year: int, f: Floats) -> Plan:
        """With the fleets on their own grounds."""
        return Plan(f, self.grounds.spread(year), self.grounds.following, np.zeros(len(f), bool))

    def catch_equation(
        self, population: Population, year: int, plan: Plan, counts_landings: bool = False
    ) -> CatchEquation:
        counted = self.gears.selected_weight[:, year, :, :, : len(self.fleets)].copy()
        if counts_landings and self.has_discards:
            counted *= np.maximum(self.gears.landed_share[:, year], _LEAST_LANDED)
        return CatchEquation(population.stock, self.gears, year, plan, counted)

    def _history_of(self, population: Population, year: int) -> tuple[Floats, Floats]:
        """Each fleet's f and its catch, of which one is NaN."""
        f = self.history[:, year].copy()
        catch = np.full((*f.shape, self.grounds.areas.shape[2]), np.nan)
        for position, fleet in enumerate(self.fleets.values()):
            if fleet.history.driver == "catch":
                catch[:, position, 0], f[:, position] = f[:, position], np.nan
            elif fleet.history.driver == "effort":
                f[:, position] = self._f_at(population, year, position, f[:, position])
        return f, catch

    def _plan_under(self, population: Population, year: int, orders: Orders) -> Plan:
        placed = self.placement(orders, year)
        spread = self.grounds.spread(year, placed.areas)
        f = self._f_of_effort(population, year, placed.effort, spread)
        f[~placed.has_room] = 0.0
        following = placed.following(self.grounds, np.isnan(f))
        return Plan(f, spread, following, placed.has_catch_by_area)

    def _fixed_shares(self, orders: Orders) -> Floats | None:
        """As `Sharing.fixed`."""
        fixed = self.compliance.shares if orders.shares is None else orders.shares
        if fixed is None or np.isnan(fixed).any():
            return None
        is_by_area = orders.shares is not None and self.reporting.splits_fleets
        return self.reporting.by_fleet_and_area(fixed) if is_by_area else fixed

    def _f_of_effort(
        self, population: Population, year: int, allowed: Floats, spread: Floats
    ) -> Floats:
        """By replicate and fleet, up to `max_f`. It is NaN where a TAC applies instead."""
        effort = allowed * self.compliance.implementation[:, year]
        effort = np.where(self.is_managed, effort, self.state.effort[:, self.history.shape[1] - 1])
        f = np.full(effort.shape, np.nan)
        for fleet in np.flatnonzero(~np.isnan(effort).all(axis=0)).tolist():
            peak = self.gears.selectivity[:, year, :, :, fleet].max(axis=(2, 3))
            by_area = (spread[:, fleet] * peak[..., None]).sum(axis=1)
            highest = (by_area / population.divisions.area_size).max(axis=1).clip(min=1e-100)
            uncapped = self._f_at(population, year, fleet, effort[:, fleet])
            f[:, fleet] = np.minimum(uncapped, self.gears.max_f[fleet] / highest)
        return f

    def _f_at(self, population: Population, year: int, fleet: int, effort: Floats) -> Floats:
        catchability = self.catchability.before_effort(self.stock_totals(population), year, fleet)
        return self.catchability.f_at(fleet, catchability, effort)
