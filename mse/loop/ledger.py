"""What is in force in a batch of replicates, year by year, and the orders that follow from it."""

from dataclasses import replace

import numpy as np

from mse.contracts.operating_model import Orders, Years
from mse.contracts.variables import Record
from mse.core.arrays import Floats
from mse.data.observations import Layout
from mse.population.management import Advice
from mse.study.procedure import Procedure


class Ledger:
    """Mutable, and it writes to `record`. Amounts are by member, then any TAC and each effort."""

    def __init__(self, procedure: Procedure, years: Years, layout: Layout, record: Record) -> None:
        self._procedure, self._years, self._record = procedure, years, record
        self._fleets = [name for name, gear in layout.gears.items() if gear.is_fleet]
        self.under_tac = procedure.fleets_under_tac(layout)
        self.under_effort = procedure.fleets_under_effort(layout)
        self.has_bycatch = self._fleets != layout.managed_fleets
        self.in_force: Floats = np.zeros(0)
        self.past_advice: dict[int, Advice[Floats]] = {}
        self._banked = np.zeros(len(record["tac"]))

    def enact(self, years: range) -> None:
        """Let the amounts in force stand in these years."""
        positions = slice(years.start - self._years.first, years.stop - self._years.first)
        amounts = list(self.in_force.T.copy())
        tac = amounts.pop(0) if self.under_tac else None
        if tac is not None:
            self._record["tac"][:, positions] = tac[:, None]
        efforts = dict(zip(self.under_effort, amounts, strict=True))
        for name, effort in efforts.items():
            self._record["allowed_effort"][:, positions, self._fleets.index(name)] = effort[:, None]
        self.past_advice.update(dict.fromkeys(years, Advice(catch=tac, effort=efforts or None)))

    def bank_and_borrow(self, years: range, stock_level: Floats) -> None:
        """In the years of one advice, once it is enacted."""
        banking, rule = self._procedure.banking, self._procedure.rule
        if banking is None or rule is None:
            return
        holds, first = (
            banking.holds(rule, stock_level),
            self._procedure.advice_years(self._years)[0],
        )
        for year in years:
            transfer = banking.transfer(year - first, self.in_force[:, 0], self._banked, holds)
            self._banked = self._banked - transfer
            self._record["quota_transfer"][:, year - self._years.first] = transfer
            self.past_advice[year] = replace(self.past_advice[year], transfer=transfer)

    def orders(self, year: int) -> Orders:
        procedure, record, position = self._procedure, self._record, year - self._years.first
        shares = procedure.allocation
        return Orders(
            catch=record["tac"][:, position] + np.nan_to_num(record["quota_transfer"][:, position]),
            effort=record["allowed_effort"][:, position, : len(self._fleets)],
            basis=procedure.tac_basis,
            shares=np.array([shares.get(name, 0.0) for name in self._fleets]) if shares else None,
            is_exact=year - self._years.first_projected < len(procedure.agreed_catches),
        )
