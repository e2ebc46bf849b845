"""One procedure at work in a batch of replicates: when it decides, and what comes into force."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mse.contracts.batch import BatchAssessment, BatchContext, BatchRule, serves_batches
from mse.contracts.operating_model import BatchSimulation, Orders, Simulation, Years
from mse.contracts.trends import TrendRule, Trends
from mse.contracts.variables import MANAGED, AdviceStatus, Record
from mse.core.arrays import Floats, Integers
from mse.data.observations import Layout
from mse.loop.adviser import Adviser, TrendAdviser
from mse.loop.assessor import Assessor
from mse.loop.decision import Decision
from mse.loop.faults import FaultLog, Watcher
from mse.loop.findings import Finding
from mse.loop.lags import delayed_data, delayed_trends
from mse.loop.ledger import Ledger
from mse.study.procedure import Procedure


class Manager:
    """Advice is by member, then any TAC and each effort."""

    def __init__(
        self,
        procedure: Procedure,
        years: Years,
        layout: Layout,
        seed: int,
        replicates: Sequence[int],
        watcher: Watcher | None = None,
        regroups: bool = False,
    ) -> None:
        """With `regroups`, the replicates are parted in every other decision, as a test."""
        self._regroups, self._decisions = regroups, 0
        self._procedure, self._years, self._seed = procedure, years, seed
        self._replicates, self._members = np.array(replicates), np.arange(len(replicates))
        self._shares = procedure.shares(layout)
        starts = procedure.advice_years(years)
        self._periods = {
            start: range(start, end) for start, end in pairwise([*starts, years.projected.stop])
        }
        """By advice year: the years in which that advice stands."""

        sizes = {"year": len(years.all), "gear": len(layout.gears)}
        self.record: Record = {n: v.blank(sizes, (len(replicates),)) for n, v in MANAGED.items()}
        self._ledger = Ledger(procedure, years, layout, self.record)
        self.log = FaultLog(replicates, watcher)
        self.assessor: Assessor | None = None
        if procedure.assessment:
            gears = list(layout.gears)
            self.assessor = Assessor(procedure, years.first, gears, self.record, self.log)
        self._adviser: Adviser | TrendAdviser | None = None
        if isinstance(procedure.rule, TrendRule) and years.projection:
            self._adviser = TrendAdviser(procedure.rule, self.log)
        elif procedure.rule and years.projection:
            self._adviser = Adviser(procedure, self._ledger, self.log, len(replicates))

    def decides_in(self, year: int) -> bool:
        return year + self._procedure.lead in self._periods

    def start(self, simulation: Simulation) -> None:
        """Until the first advice: the agreed catches, and then the last catch and effort."""
        procedure, first, ledger = self._procedure, self._years.first_projected, self._ledger
        last_year, columns = first - procedure.data_lag.shortest, []
        simulation = self._sampled(simulation, first, last_year)
        if ledger.under_tac:
            columns.append(self._trends(simulation, last_year).last_catch())
        if ledger.under_effort:
            arrived = (simulation.observe(member, last_year) for member in self._members.tolist())
            efforts = [delayed_data(data, procedure.data_lag).last_effort() for data in arrived]
            columns += [np.array([last[name] for last in efforts]) for name in ledger.under_effort]
        ledger.in_force = np.column_stack(columns)
        for waited, year in enumerate(range(first, min(self._periods))):
            if waited < len(procedure.agreed_catches):
                ledger.in_force[:, 0] = procedure.agreed_catches[waited]
            ledger.enact(range(year, year + 1))

    def decide(self, year: int, simulation: Simulation) -> Decision:
        """Assess, advise, and set what will be in force once the management lag has passed."""
        procedure, advice_year = self._procedure, year + self._procedure.lead
        self._decisions += 1
        sampled = self._sampled(simulation, year, procedure.last_data_year(advice_year))
        decision = Decision(simulation, sampled, procedure, self._terms(advice_year))
        ledger = self._ledger
        advised = np.full(ledger.in_force.shape, np.nan)
        status = np.full(len(self._members), AdviceStatus.GIVEN.value)
        if self.assessor or isinstance(self._adviser, Adviser):
            is_batched = self._assesses_batches(simulation)
            for members in self._groups(decision, is_batched):
                self.log.announce(members, advice_year)
                self._decide_for(members, decision, is_batched, advised, status)
        if isinstance(self._adviser, TrendAdviser):
            self.log.announce(self._members, advice_year)
            trends = self._trends(sampled, decision.last_data_year)
            tacs = self._adviser.advise(trends, ledger.in_force[:, 0].copy(), advice_year)
            advised = np.where(np.isnan(tacs), np.nan, np.hstack([tacs, ledger.in_force[:, 1:]]))
        self.log.announce_end()
        if self._adviser:
            status[np.isnan(advised[:, 0]) & (status == AdviceStatus.GIVEN)] = (
                AdviceStatus.RULE_FAILED
            )
            self.record["advice_status"][:, advice_year - self._years.first] = status
            ledger.in_force = procedure.in_force_after(advised, ledger.in_force, self._stock_level)
            ledger.enact(self._periods[advice_year])
            ledger.bank_and_borrow(self._periods[advice_year], self._stock_level)
        return decision

    def orders(self, year: int) -> Orders:
        return self._ledger.orders(year)

    def finish(self) -> dict[str, Floats]:
        """The parameters of each member's last converged fit, as `Assessor.finish` gives them."""
        return self.assessor.finish() if self.assessor else {}

    @property
    def _stock_level(self) -> Floats:
        if isinstance(self._adviser, Adviser):
            return self._adviser.stock_level
        return np.full(len(self._members), np.nan)

    def _sampled(self, simulation: Simulation, year: int, last_data_year: int) -> Simulation:
        """One that has the samples up to `last_data_year`, which may be the coming `year`.

        A copy then runs through that year. Its draws are the original's, and so is its survey: it
        fishes as ordered, or the survey precedes all fishing and there are no orders yet.
        """
        if last_data_year < year:
            return simulation
        orders = self.orders(year)
        if year not in self._ledger.past_advice:
            orders = orders._replace(catch=np.zeros(len(self._members)))
        ahead = simulation.copy()
        ahead.advance(orders)
        return ahead

    def _decide_for(
        self,
        members: Integers,
        decision: Decision,
        is_batched: bool,
        advised: Floats,
        status: Integers,
    ) -> None:
        """Assess one group, and fill its rows of `advised` and `status`."""
        procedure, rule = self._procedure, self._procedure.rule
        advises_batches = is_batched and isinstance(rule, BatchRule) and rule.is_batched
        advises_batches &= not procedure.effort_fleets
        if self.assessor and isinstance(self._adviser, Adviser) and not advises_batches:
            # The rule's context holds the estimate from before this decision.
            for member in members.tolist():
                decision.context_of(member, self.assessor.previous(member))
        findings = self.assessor.assess(decision, members, is_batched) if self.assessor else []
        if not isinstance(self._adviser, Adviser) or rule is None:
            return
        failed = _without_estimate(members, findings)
        if len(failed) and not rule.needs_estimate:
            self._adviser.advise(decision, failed, None, advises_batches, advised)
        elif len(failed):
            status[failed] = AdviceStatus.FIT_FAILED
            if self.assessor and procedure.on_failure == "last_estimate":
                findings += self.assessor.latest_findings(failed)
        for finding in findings:
            self._adviser.advise(decision, finding.members, finding, advises_batches, advised)

    def _assesses_batches(self, simulation: Simulation) -> bool:
        """A time limit is for one replicate's decision, so with one each is taken alone."""
        assessment = self._procedure.assessment
        is_able = assessment is None or (
            isinstance(assessment, BatchAssessment) and assessment.is_batched
        )
        is_served = isinstance(simulation, BatchSimulation) and (
            serves_batches(type(simulation), "observe_batch", "observe", "truth")
        )
        return is_able and is_served and self._procedure.time_limit is None

    def _groups(self, decision: Decision, is_batched: bool) -> Sequence[Integers]:
        is_parted = self._regroups and self._decisions % 2 == 0
        if is_parted or not is_batched:
            return list(self._members[:, None])
        if self._procedure.assessment is None or self._procedure.is_reference:
            return [self._members]
        return decision.alike()

    def _terms(self, advice_year: int) -> BatchContext:
        return BatchContext(
            year=advice_year,
            past_advice=dict(self._ledger.past_advice),
            tac_basis=self._procedure.tac_basis,
            allocation=self._shares,
            effort_fleets=self._procedure.effort_fleets,
            replicates=self._replicates,
            seed=self._seed,
        )

    def _trends(self, simulation: Simulation, last_year: int) -> Trends:
        procedure, count = self._procedure, len(self._members)
        catches, indices = simulation.observe_all(count, last_year, procedure.tac_basis)
        catches = {name: catches[name] for name in self._ledger.under_tac}
        return delayed_trends(self._years.first, catches, indices, procedure.data_lag)


def _without_estimate(members: Integers, findings: list[Finding]) -> Integers:
    if sum(len(finding.members) for finding in findings) == len(members):
        return members[:0]
    return np.setdiff1d(members, [member for finding in findings for member in finding.members])
