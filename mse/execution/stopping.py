"""A manager that stops the loop at one decision, and keeps what it saw, for `mse replay`."""

import numpy as np

from mse.contracts.estimate import Estimate
from mse.contracts.operating_model import Simulation
from mse.core.errors import joined
from mse.data.observations import Layout, Observations
from mse.loop.decision import Decision
from mse.loop.lags import delayed_data
from mse.loop.manager import Manager


class ReachedError(Exception):
    """Ends the loop at the decision that was asked for."""


class StoppingManager(Manager):
    """Of one replicate. If the advice is revised within its year, it goes on to that revision."""

    decision_year: int
    seen: Observations
    estimate: Estimate | None
    traceback: str
    notes: tuple[str, ...] = ()

    def decide(self, year: int, simulation: Simulation) -> Decision:
        self.log.last_traceback = ""
        decision = super().decide(year, simulation)
        if year != self.decision_year:
            return decision
        arrived = decision.sampled.observe(0, decision.last_data_year)
        self.seen = delayed_data(arrived, self._procedure.data_lag)
        finding = self.assessor and self.assessor.last_finding
        self.estimate = finding.estimate_of(0) if finding else None
        self.traceback = self.log.last_traceback
        if np.isfinite(level := self._stock_level[0]):
            self.notes = (
                f"The rule's SSB in the advice year, to set against `above`, is {level:,.6g}.",
            )
        if self._procedure.revision and self._years.projection:
            return decision
        raise ReachedError

    def revise(self, year: int, simulation: Simulation) -> Decision:
        self.log.last_traceback = ""
        decision = super().revise(year, simulation)
        if year != self.decision_year + self._procedure.lead:
            return decision
        self.notes += ("The data and the estimate are those from before the TAC's revision.",)
        if self.log.last_traceback and not self.traceback:
            self.traceback = self.log.last_traceback
            self.notes += ("The error arose in the revision.",)
        raise ReachedError

    def in_force(self, year: int, layout: Layout) -> dict[str, float]:
        orders, position = self.orders(year), year - self._years.first
        amounts = {"TAC": self.record["tac"][0, position]}
        if "initial_tac" in self.record:
            amounts["TAC before its revision"] = self.record["initial_tac"][0, position]
        if "tac_by_area" in self.record:
            by_area = zip(layout.areas, self.record["tac_by_area"][0, position], strict=True)
            amounts |= {f"TAC in {area}": amount for area, amount in by_area}
        if self._procedure.banking:
            allowed = orders.revision.catch if orders.revision else orders.catch
            amounts["allowed catch, after banking and borrowing"] = allowed[0]
        amounts |= zip((f"effort of {n}" for n in layout.gears), orders.effort[0], strict=False)
        return {name: float(amount) for name, amount in amounts.items() if np.isfinite(amount)}

    def closures(self, year: int, layout: Layout) -> tuple[str, ...]:
        """A note on the areas that are closed in that year, if any are."""
        if "area_closed" not in self.record or not self._years.projection:
            return ()
        flags = self.record["area_closed"][0, year - self._years.first]
        closed = [f"'{area}'" for area, flag in zip(layout.areas, flags, strict=True) if flag > 0]
        return (f"The advice closes {joined(closed)}.",) if closed else ()
