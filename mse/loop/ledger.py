"""What is in force in a batch of replicates, year by year, and the orders that follow from it."""

from dataclasses import replace
from itertools import compress

import numpy as np

from mse.contracts.operating_model import Orders, Revision, Years
from mse.contracts.variables import Record
from mse.core.arrays import Floats
from mse.data.observations import Layout
from mse.loop.areas import AreaControl, AreaTerms
from mse.population.management import Advice
from mse.study.procedure import Procedure


class Ledger:
    """Mutable, and it writes to `record`. Amounts are by member, then any TAC and each effort."""

    def __init__(self, procedure: Procedure, years: Years, layout: Layout, record: Record) -> None:
        self._procedure, self._years, self._record = procedure, years, record
        self._layout = layout
        self._fleets = [name for name, gear in layout.gears.items() if gear.is_fleet]
        self.under_tac = procedure.fleets_under_tac(layout)
        self.under_effort = procedure.fleets_under_effort(layout)
        self.has_bycatch = self._fleets != layout.managed_fleets
        self.in_force: Floats = np.zeros(0)
        self.before_advice = self.in_force
        """What was in force before the latest advice, from which its revision also starts."""
        self.past_advice: dict[int, Advice[Floats]] = {}
        self.areas = AreaControl(procedure, layout, len(record["tac"]))
        self._area_terms: dict[int, AreaTerms] = {}
        self._banked = self._banked_before_advice = np.zeros(len(record["tac"]))
        self._stock_level = np.full(len(record["tac"]), np.nan)
        self._unrevised_catch: dict[int, Floats] = {}
        """By year with a revision: what its first orders allowed."""

    def enact(self, years: range) -> None:
        """Let the amounts in force, and the terms for the areas, stand in these years."""
        positions = slice(years.start - self._years.first, years.stop - self._years.first)
        amounts = list(self.in_force.T.copy())
        tac = amounts.pop(0) if self.under_tac else None
        efforts = dict(zip(self.under_effort, amounts, strict=True))
        for name, effort in efforts.items():
            self._record["allowed_effort"][:, positions, self._fleets.index(name)] = effort[:, None]
        advice = Advice(effort=efforts or None)
        if "area_closed" in self._record:
            terms = self.areas.in_force()
            self._area_terms.update(dict.fromkeys(years, terms))
            self._record["area_closed"][:, positions] = terms.closed[:, None]
            advice = self._with_areas(advice, terms)
        self.past_advice.update(dict.fromkeys(years, advice))
        if tac is not None:
            self._set_tac(years, tac)

    def follow_advice(self, years: range, advised: Floats, stock_level: Floats) -> None:
        """Limit the advice, or fall back where it is NaN, and enact it for these years."""
        procedure = self._procedure
        self.before_advice, self._banked_before_advice = self.in_force, self._banked
        self._stock_level = stock_level.copy()
        self.in_force = procedure.in_force_after(advised, self.in_force, stock_level)
        self.areas.follow_stock(stock_level)
        self.enact(years)
        if procedure.revision:
            first_tac = procedure.revision.first_tac(self.in_force[:, 0], procedure.tac_floor)
            self._set_tac(years[:1], first_tac)
        self._bank_and_borrow(years)

    def follow_revision(self, years: range, advised: Floats, stock_level: Floats) -> None:
        """It takes the place of the latest advice, except where it is NaN."""
        procedure, year = self._procedure, years.start
        assert procedure.revision is not None
        self._unrevised_catch[year] = self.orders(year).catch
        first_tac, has_failed = self.past_advice[year].catch, np.isnan(advised[:, 0])
        assert first_tac is not None
        limited = procedure.in_force_after(advised, self.before_advice, stock_level)[:, 0]
        revised = procedure.revision.revised_tac(limited, first_tac)
        # Later years count from the whole first advice, or failures would compound its share.
        self.in_force = np.where(has_failed[:, None], self.in_force, revised[:, None])
        self._set_tac(years[:1], np.where(has_failed, first_tac, revised))
        self._set_tac(years[1:], self.in_force[:, 0].copy())
        self._stock_level = np.where(has_failed, self._stock_level, stock_level)
        self._banked = self._banked_before_advice
        self._bank_and_borrow(years)

    def orders(self, year: int) -> Orders:
        procedure, record, position = self._procedure, self._record, year - self._years.first
        shares = procedure.allocation
        orders = Orders(
            catch=record["tac"][:, position] + np.nan_to_num(record["quota_transfer"][:, position]),
            effort=record["allowed_effort"][:, position, : len(self._fleets)],
            basis=procedure.tac_basis,
            shares=np.array([shares.get(name, 0.0) for name in self._fleets]) if shares else None,
            is_exact=year - self._years.first_projected < len(procedure.agreed_catches),
        )
        if terms := self._area_terms.get(year):
            orders = orders._replace(closed=terms.closed, area_shares=terms.shares)
        if procedure.revision and year in self._unrevised_catch:
            season = list(self._layout.seasons).index(procedure.revision.season)
            revision = Revision(season=season, catch=orders.catch)
            orders = orders._replace(catch=self._unrevised_catch[year], revision=revision)
        return orders

    def _set_tac(self, years: range, tac: Floats) -> None:
        record = self._record
        for year in years:
            position = year - self._years.first
            record["tac"][:, position] = tac
            self.past_advice[year] = replace(self.past_advice[year], catch=tac)
            if terms := self._area_terms.get(year):
                record["tac_by_area"][:, position] = tac[:, None] * terms.shares
            if "initial_tac" in record and year not in self._unrevised_catch:
                record["initial_tac"][:, position] = tac

    def _with_areas(self, advice: Advice[Floats], terms: AreaTerms) -> Advice[Floats]:
        names = list(self._layout.areas)
        return replace(
            advice,
            area_shares=dict(zip(names, terms.shares.T.copy(), strict=True)),
            closed_areas=tuple(tuple(compress(names, closed)) for closed in terms.closed),
        )

    def _bank_and_borrow(self, years: range) -> None:
        """In the years of one advice, once it is enacted."""
        banking, rule = self._procedure.banking, self._procedure.rule
        if banking is None or rule is None:
            return
        holds = banking.holds(rule, self._stock_level)
        first = self._procedure.advice_years(self._years)[0]
        for year in years:
            position = year - self._years.first
            tac = self._record["tac"][:, position]
            transfer = banking.transfer(year - first, tac, self._banked, holds)
            self._banked = self._banked - transfer
            self._record["quota_transfer"][:, position] = transfer
            self.past_advice[year] = replace(self.past_advice[year], transfer=transfer)
