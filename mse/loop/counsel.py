"""A procedure's assessment and rule at work in a batch: from the data to advice, before limits."""

from collections.abc import Sequence

import numpy as np

from mse.contracts.batch import BatchRule
from mse.contracts.operating_model import Simulation, Years
from mse.contracts.trends import TrendRule, Trends
from mse.contracts.variables import AdviceStatus, Record
from mse.core.arrays import Floats, Integers
from mse.data.observations import Layout
from mse.loop.adviser import Adviser, TrendAdviser
from mse.loop.assessor import Assessor
from mse.loop.decision import Decision
from mse.loop.faults import FaultLog
from mse.loop.findings import Finding
from mse.loop.lags import delayed_trends
from mse.loop.ledger import Ledger
from mse.study.procedure import Procedure


class Counsel:
    """It has its own copies of both steps. Advice is by member, then any TAC and each effort."""

    def __init__(
        self,
        procedure: Procedure,
        years: Years,
        layout: Layout,
        ledger: Ledger,
        record: Record,
        log: FaultLog,
        regroups: bool,
    ) -> None:
        """Estimates go to `record`. With `regroups`, replicates part in every other decision."""
        self.procedure, self._first_year = procedure, years.first
        self._under_tac, self._log = ledger.under_tac, log
        self._regroups, self._decisions = regroups, 0
        self._members = np.arange(len(record["fit_status"]))
        self.assessor: Assessor | None = None
        if procedure.assessment:
            self.assessor = Assessor(procedure, years.first, list(layout.gears), record, log)
        self._adviser: Adviser | TrendAdviser | None = None
        if isinstance(procedure.rule, TrendRule) and years.projection:
            self._adviser = TrendAdviser(procedure.rule, log)
        elif procedure.rule and years.projection:
            self._adviser = Adviser(procedure, ledger, log, len(self._members))

    @property
    def stock_level(self) -> Floats:
        """By member: the rule's SSB behind its latest advice, or NaN if that is not known."""
        if isinstance(self._adviser, Adviser):
            return self._adviser.stock_level
        return np.full(len(self._members), np.nan)

    def advise(
        self, decision: Decision, in_force: Floats, is_batched: bool
    ) -> tuple[Floats, Integers]:
        """The advice, which is NaN after a failure, and each member's `AdviceStatus`."""
        year = decision.terms.year
        self._decisions += 1
        advised = np.full(in_force.shape, np.nan)
        status = np.full(len(self._members), AdviceStatus.GIVEN.value)
        if self.assessor or isinstance(self._adviser, Adviser):
            for members in self._groups(decision, is_batched):
                self._log.announce(members, year)
                self._decide_for(members, decision, is_batched, advised, status)
        if isinstance(self._adviser, TrendAdviser):
            self._log.announce(self._members, year)
            trends = self.trends(decision.sampled, decision.last_data_year)
            tacs = self._adviser.advise(trends, in_force[:, 0].copy(), year)
            advised = np.where(np.isnan(tacs), np.nan, np.hstack([tacs, in_force[:, 1:]]))
        self._log.announce_end()
        if self._adviser:
            is_unexplained = np.isnan(advised[:, 0]) & (status == AdviceStatus.GIVEN)
            status[is_unexplained] = AdviceStatus.RULE_FAILED
        return advised, status

    def trends(self, simulation: Simulation, last_year: int) -> Trends:
        procedure, count = self.procedure, len(self._members)
        catches, indices = simulation.observe_all(count, last_year, procedure.tac_basis)
        catches = {name: catches[name] for name in self._under_tac}
        return delayed_trends(self._first_year, catches, indices, procedure.data_lag)

    def _decide_for(
        self,
        members: Integers,
        decision: Decision,
        is_batched: bool,
        advised: Floats,
        status: Integers,
    ) -> None:
        """Assess one group, and fill its rows of `advised` and `status`."""
        procedure, rule = self.procedure, self.procedure.rule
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

    def _groups(self, decision: Decision, is_batched: bool) -> Sequence[Integers]:
        is_parted = self._regroups and self._decisions % 2 == 0
        if is_parted or not is_batched:
            return list(self._members[:, None])
        if self.procedure.assessment is None or self.procedure.is_reference:
            return [self._members]
        return decision.alike()


def _without_estimate(members: Integers, findings: list[Finding]) -> Integers:
    if sum(len(finding.members) for finding in findings) == len(members):
        return members[:0]
    return np.setdiff1d(members, [member for finding in findings for member in finding.members])
