"""One procedure at work in a batch of replicates: when it decides, and what comes into force."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.contracts.estimate import Estimated
from mse.contracts.operating_model import Orders, Simulation, Years
from mse.contracts.procedure import Advice, Context
from mse.contracts.trends import TrendRule, Trends
from mse.contracts.variables import MANAGED, AdviceStatus, Record
from mse.core.arrays import Floats
from mse.core.machine.faults import raise_if_machine_fault
from mse.data.observations import Layout, Observations
from mse.loop.adviser import Adviser, Watcher
from mse.loop.lags import delayed_data, delayed_trends
from mse.study.procedure import Procedure


class Manager:
    """Advice is by member, then one catch or each fleet's effort."""

    def __init__(
        self,
        procedure: Procedure,
        years: Years,
        layout: Layout,
        seed: int,
        replicates: Sequence[int],
        watcher: Watcher | None = None,
    ) -> None:
        self._procedure, self._years = procedure, years
        self._seed, self._replicates = seed, replicates
        self._fleets = [name for name, gear in layout.gears.items() if gear.is_fleet]
        self._shares = procedure.shares(layout)
        self._sets_effort = procedure.rule is not None and procedure.rule.controls == "effort"
        self._first_advice = years.first_projected + procedure.waiting_years
        sizes = {"year": len(years.all), "gear": len(layout.gears)}
        self.record: Record = {n: v.blank(sizes, (len(replicates),)) for n, v in MANAGED.items()}
        self._watcher = watcher
        self.advisers = [
            Adviser(
                procedure,
                years.first,
                list(layout.gears),
                {n: own[member] for n, own in self.record.items()},
            )
            for member in range(0 if procedure.is_batched else len(replicates))
        ]
        self._past_advice: list[dict[int, Advice]] = [{} for _ in self.advisers]
        self._in_force: Floats = np.zeros(0)
        self._first_seen: Trends | None = None
        self._last_seen: Trends | None = None
        self._first_error = ""

    @property
    def first_error(self) -> str:
        errors = (self._first_error, *(adviser.first_error for adviser in self.advisers))
        return next(filter(None, errors), "")

    def decides_in(self, year: int) -> bool:
        waited = year + self._procedure.lead - self._first_advice
        is_due = waited >= 0 and waited % self._procedure.interval == 0
        return is_due and self._first_advice + waited in (self._years.projected or [year])

    def start(self, simulation: Simulation) -> None:
        """Until the first advice: the agreed catches, and then the last catch or effort."""
        procedure, first = self._procedure, self._years.first_projected
        if self._sets_effort:
            seen = (self.data(simulation, member, first) for member in range(len(self._replicates)))
            self._in_force = np.array([list(data.last_effort().values()) for data in seen])
        else:
            self._in_force = self._trends(simulation, first).last_catch()[:, None]
        for waited, year in enumerate(range(first, self._first_advice)):
            if waited < len(procedure.agreed_catches):
                self._in_force = np.full_like(self._in_force, procedure.agreed_catches[waited])
            self._enact(range(year, year + 1))

    def decide(self, year: int, simulation: Simulation) -> None:
        """Assess, advise, and set what will be in force once the management lag has passed."""
        procedure, advice_year = self._procedure, year + self._procedure.lead
        decided = advice_year - procedure.management_lag
        rule, advised = procedure.rule, np.full(self._in_force.shape, np.nan)
        status = np.full(len(self._replicates), AdviceStatus.GIVEN, dtype=np.int8)
        for member, adviser in enumerate(self.advisers):
            self._announce(f"replicate {self._replicates[member]}, advice for {advice_year}")
            data, context = (
                self.data(simulation, member, decided),
                self.context(simulation, member, year),
            )
            estimate = adviser.assess(data, context)
            if rule is None or isinstance(rule, TrendRule) or not self._years.projection:
                continue
            if estimate is None and rule.needs_estimate:
                status[member] = AdviceStatus.FIT_FAILED
                estimate = adviser.previous if procedure.on_failure == "last_estimate" else None
            if estimate is not None or not rule.needs_estimate:
                context = replace(context, truth=None) if context.truth else context
                advised[member] = adviser.advise(estimate, data, context) or np.nan
        self._announce("")
        if not self._years.projection:
            return
        if isinstance(rule, TrendRule):
            self._announce(f"replicates from {self._replicates[0]}, advice for {advice_year}")
            advised[:, 0] = self._advise_all(rule, self._trends(simulation, decided), advice_year)
            self._announce("")
        failed = np.isnan(advised[:, 0])
        status[failed & (status == AdviceStatus.GIVEN)] = AdviceStatus.RULE_FAILED
        self.record["advice_status"][:, advice_year - self._years.first] = status
        self._in_force = procedure.in_force_after(advised, self._in_force)
        self._enact(range(advice_year, advice_year + procedure.interval))

    def orders(self, year: int) -> Orders:
        procedure, position = self._procedure, year - self._years.first
        shares = procedure.allocation
        return Orders(
            catch=self.record["tac"][:, position].copy(),
            effort=self.record["allowed_effort"][:, position, : len(self._fleets)],
            basis=procedure.tac_basis,
            shares=np.array([shares[name] for name in self._fleets]) if shares else None,
            is_exact=year - self._years.first_projected < len(procedure.agreed_catches),
        )

    def finish(self) -> list[Mapping[str, Estimated]]:
        return [adviser.finish() for adviser in self.advisers] or [{}] * len(self._replicates)

    def data(self, simulation: Simulation, member: int, year: int) -> Observations:
        """What a decision in `year` can see."""
        lags = self._procedure.data_lag
        return delayed_data(simulation.observe(member, year - lags.shortest), lags)

    def context(self, simulation: Simulation, member: int, year: int) -> Context:
        return Context(
            year=year + self._procedure.lead,
            past_advice=dict(self._past_advice[member]),
            tac_basis=self._procedure.tac_basis,
            allocation=self._shares,
            previous=self.advisers[member].previous,
            truth=simulation.truth(member) if self._procedure.is_reference else None,
            seed=self._seed,
            replicate=self._replicates[member],
        )

    def _announce(self, place: str) -> None:
        if self._watcher:
            self._watcher(place)

    def _trends(self, simulation: Simulation, year: int) -> Trends:
        lags = self._procedure.data_lag
        catches, indices = simulation.observe_all(
            len(self._replicates), year - lags.shortest, self._procedure.tac_basis
        )
        return delayed_trends(self._years.first, catches, indices, lags)

    def _advise_all(self, rule: TrendRule, trends: Trends, year: int) -> Floats:
        """NaN where it failed."""
        first, previous = self._first_seen, self._last_seen
        self._first_seen, self._last_seen = first or trends, trends
        trends = replace(
            trends, in_force=self._in_force[:, 0].copy(), first=first, previous=previous
        )
        advised = np.full(len(self._replicates), np.nan)
        for members in trends.alike():
            member = members[0]
            try:
                with np.errstate(all="ignore"):
                    advised[members] = rule.advise_all(trends.of(members))
                for member in members[~np.isfinite(advised[members]) | (advised[members] < 0)]:
                    raise ValueError(f"advised a catch of {advised[member]}")
            except Exception as error:
                raise_if_machine_fault(error)
                place = f"replicate {self._replicates[member]}, advice for {year}, rule"
                self._first_error = self._first_error or f"{place}: {type(error).__name__}: {error}"
        return np.where(np.isfinite(advised) & (advised >= 0), advised, np.nan)

    def _enact(self, years: range) -> None:
        positions = slice(years.start - self._years.first, years.stop - self._years.first)
        if self._sets_effort:
            self.record["allowed_effort"][:, positions, : len(self._fleets)] = self._in_force[
                :, None
            ]
        else:
            self.record["tac"][:, positions] = self._in_force
        for past, values in zip(self._past_advice, self._in_force, strict=False):
            effort = dict(zip(self._fleets, values.tolist(), strict=False))
            advice = Advice(effort=effort) if self._sets_effort else Advice(catch=float(values[0]))
            past.update(dict.fromkeys(years, advice))
