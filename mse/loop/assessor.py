"""One procedure's assessment at work in a batch: it fits, records, and remembers its last fits."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.contracts.batch import BatchAssessment
from mse.contracts.estimate import Estimate, Estimated, FitStatus
from mse.contracts.procedure import Assessment
from mse.contracts.variables import REFERENCE_POINTS, Record
from mse.core.arrays import Floats, Integers
from mse.loop.adapter import FAULTS, Adapter
from mse.loop.decision import Decision
from mse.loop.faults import FaultLog
from mse.loop.findings import (
    Finding,
    check_estimate,
    check_estimates,
    record_all_years,
    record_last_year,
)
from mse.study.procedure import Procedure


class Assessor:
    def __init__(
        self, procedure: Procedure, first_year: int, gears: list[str], record: Record, log: FaultLog
    ) -> None:
        assert procedure.assessment is not None
        self._adapter = Adapter(procedure.assessment, log)
        self._uses_truth, self._checks = procedure.is_reference, procedure.checks
        self._first_year, self._gears, self._record, self._log = first_year, gears, record, log
        self._count = len(record["fit_status"])
        self._latest: dict[int, Finding] = {}
        """By member: where its latest converged estimate is."""
        self.last_finding: Finding | None = None
        """Of the last call, whether or not it converged. None if that raised."""

    def previous(self, member: int) -> Estimate | None:
        return self._latest[member].estimate_of(member) if member in self._latest else None

    def latest_findings(self, members: Integers) -> list[Finding]:
        """The latest converged estimates of those members that have one."""
        by_finding = defaultdict(list)
        for member in members.tolist():
            if member in self._latest:
                by_finding[self._latest[member]].append(member)
        return [finding.among(np.array(group)) for finding, group in by_finding.items()]

    def assess(self, decision: Decision, members: Integers, is_batched: bool) -> list[Finding]:
        """The estimates that converged."""
        year, converged = decision.terms.year, []
        if is_batched:
            answers = self._adapter.ask_all(partial(self._assess_all, decision), members, year)
        else:
            answers = self._adapter.ask_each(partial(self._assess_one, decision), members, year)
        for asked, findings in answers:
            self.last_finding, usable = findings or (None, None)
            if findings is None:
                position = decision.last_data_year - self._first_year
                self._record["fit_status"][asked, position] = FitStatus.ERROR
            elif usable:
                self._latest.update(dict.fromkeys(usable.members.tolist(), usable))
                converged.append(usable)
        return converged

    def finish(self) -> dict[str, Floats]:
        """Record each last converged fit in full, and give its parameters and checks.

        Each has a row for each member, with the value and its standard error.
        """
        tables: dict[str, Floats] = defaultdict(lambda: np.full((self._count, 2), np.nan))
        for finding in self.latest_findings(np.arange(self._count)):
            try:
                record_all_years(self._record, finding, self._first_year, self._gears)
                for name, rows in self._parameters(finding).items():
                    tables[name][finding.members] = rows
            except FAULTS as error:
                self._note(int(finding.members[0]), finding, error)
            for member in finding.members.tolist() if self._checks else ():
                try:
                    for name, value in self._checked(finding, member).items():
                        tables[name][member, 0] = value
                except FAULTS as error:
                    self._note(member, finding, error)
        return dict(tables)

    def _assess_one(
        self, decision: Decision, assessment: Assessment, member: int
    ) -> tuple[Finding, Finding | None]:
        data = assessment.as_assumed(decision.data_of(member))
        context = decision.context_of(member, self.previous(member))
        if self._uses_truth:
            context = replace(context, truth=decision.simulation.truth(member))
        estimate = assessment.assess(data, context)
        check_estimate(estimate, int((context.truth or data).years[-1]))
        return self._recorded(Finding(np.array([member]), estimate, decision))

    def _assess_all(
        self, decision: Decision, assessment: BatchAssessment, members: Integers
    ) -> tuple[Finding, Finding | None]:
        data: Any = None
        if assessment.needs_data:
            data = assessment.as_assumed(decision.data_for(members))
        context = replace(
            decision.context_for(members),
            truth=decision.truth_for(members) if self._uses_truth else None,
            previous_details=[self._details(member) for member in members.tolist()],
        )
        estimates = assessment.assess_batch(data, context)
        last_year = int(context.truth.years[-1]) if context.truth else decision.last_data_year
        check_estimates(estimates, last_year, len(members))
        return self._recorded(Finding(members, estimates, decision))

    def _details(self, member: int) -> object:
        return self._latest[member].details_of(member) if member in self._latest else None

    def _recorded(self, finding: Finding) -> tuple[Finding, Finding | None]:
        """The finding, and the part of it that converged."""
        position = int(finding.estimates.years[-1]) - self._first_year
        if converged := finding.converged():
            record_last_year(self._record, converged, position, self._gears)
        self._record["fit_status"][finding.members, position] = finding.estimates.status
        return finding, converged

    def _parameters(self, finding: Finding) -> dict[str, Floats]:
        estimates = finding.estimates
        found = {}
        for name, given in estimates.parameters.items():
            if isinstance(estimates, Estimate):
                found[name] = np.array(Estimated(*map(float, given)))
            elif np.shape(given) == (len(finding.members), 2):
                found[name] = np.asarray(given)
            else:
                raise ValueError(f"'{name}' should have a value and an error for each replicate")
        for name in REFERENCE_POINTS if estimates.forecast else ():
            assert estimates.forecast
            values = getattr(estimates.forecast.reference_points, name)
            found[name] = np.stack([values, np.full(np.shape(values), np.nan)], axis=-1)
        return found

    def _checked(self, finding: Finding, member: int) -> dict[str, float]:
        from mse.diagnostics.model_checks import check_model

        assert self._checks is not None
        assessment, decision = self._adapter.copy_for(member), finding.decision
        context = decision.terms.member(member)
        checks = check_model(
            assessment,
            assessment.as_assumed(decision.data_of(member)),
            finding.estimate_of(member),
            context,
            peels=self._checks.peels,
            posterior=context.replicate < self._checks.posterior_replicates,
        )
        return checks.statistics()

    def _note(self, member: int, finding: Finding, error: BaseException) -> None:
        self._log.note(member, finding.decision.terms.year, "assessment", error)
